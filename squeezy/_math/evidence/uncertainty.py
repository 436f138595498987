"""Confidence limits for ratios of variance components, from the evidence alone, without its prior.

One scoring step from a reference point estimates the components without bias in linear regression,
and may make them negative. An estimate's error grows with the true value v, so that
(estimate + shift) / (v + shift) is taken to have a gamma distribution of mean 1. Two such pivots
give a confidence region, and its extremes the limits of their ratio, as in Fieller's method.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaincinv, ndtr, ndtri

from squeezy._math.evidence.laplace import Evidence
from squeezy._math.linalg import Array, Cholesky, add_to_diagonal, squared_norms

MAX_GROUPS = 500  # the work grows with their square
# The reference lies this far from the common variance toward the fit. At the fit itself the errors
# would look too small, since it has adapted to the noise.
_TOWARD_FIT = 1.0 / 3.0
_LEEWAY = 3.0  # the sd that the other groups' variances are allowed, over their size
_EXCESS_KURTOSIS = 3.0  # of Laplace coefficients, the most that an elastic net prior has
# The signal that classes without any noise seem to have. A normal predictor explains 2/π of its own
# sign; simulations call for less.
_SATURATION = 0.4
_KNOWN = 1e6  # the information on a dispersion that is fixed at 1
_ANGLES = np.linspace(0.0, 2.0 * np.pi, 64, endpoint=False)[:, None]


def ratio_limits(pivots: Array, level: float) -> tuple[Array, Array]:
    """The limits of each row's ratio: 0 if its numerator may be 0, ∞ if its denominator may."""
    reach, sides = ndtri(0.5 + level / 2.0), []
    for columns, phase in ((slice(0, 3), 0.0), (slice(3, 6), np.arccos(pivots[:, 6]))):
        estimate, shift, shape = pivots[:, columns].T
        draws = gammaincinv(shape, ndtr(reach * np.cos(_ANGLES - phase))) / shape
        sides.append(np.maximum((estimate + shift) / np.maximum(draws, 1e-30) - shift, 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = sides[0] / sides[1]
    lower = np.where(sides[0] > 0, ratios, 0.0).min(axis=0)
    return lower, np.where(sides[1] > 0, ratios, np.inf).max(axis=0)


def variance_pivots(
    evidence: Evidence, membership: sparse.csc_array, common: Array, fitted: Array
) -> dict[str, Any]:
    """What the intervals need, from the (τ, φ) of the common fit and the (τ, θ, φ) of this one.

    For each group, "penalty" has the pivots of τ_g / φ, "signal" those of the mean variance over φ,
    and "relative" those of τ_g over the mean variance of the other groups, if there are any. In
    the means, groups count by their "shares" of the features.
    """
    sizes, totals = np.diff(membership.indptr), membership.sum(axis=0)
    n_groups, n_features, shares = len(sizes), totals.sum(), totals / totals.sum()
    effects, phi = fitted[n_groups:-1], common[-1] + _TOWARD_FIT * (fitted[-1] - common[-1])
    level = common[0] * n_features / (np.exp(evidence.basis @ effects) @ membership).sum()
    tau = level + _TOWARD_FIT * (fitted[:n_groups] - level)
    point = evidence.restricted_copy().at(tau, effects, phi)
    gradient, information = point.gradient, point.expected_information
    if not evidence.linear:
        gradient, information = np.append(gradient, 0.0), np.pad(information, (0, 1))
        information[-1, -1] = _KNOWN

    typical = max(shares @ tau, 0.3 * evidence.unit)
    noise = phi + evidence.null_dispersion * typical / evidence.unit
    leeway = np.r_[_LEEWAY * (typical + tau), np.ones(len(effects)), 10.0 * noise]
    steps, covariances = _scoring_step(gradient, information, leeway, shares)
    reference = np.column_stack(np.broadcast_arrays(tau, shares @ tau, phi))

    def component(weights: Any, trace: Any, curvature: Any, n_coefficients: Any) -> tuple:
        """A combination of (τ_g, mean τ, φ): its weights and errors, and its pivot."""
        weights = np.broadcast_to(weights, reference.shape)
        at, step = (weights * reference).sum(axis=1), (weights * steps).sum(axis=1)
        error = np.sqrt(np.maximum(_between(weights, covariances, weights), (1e-6 * typical) ** 2))
        # Satterthwaite's degrees of freedom, tr(TK)² / tr(TKTK).
        freedom = np.maximum(trace**2 / np.maximum(2.0 * curvature, 1e-300), 1.0)
        return weights, error, _pivot(at + step, error, at, freedom, n_coefficients)

    def pair(top: tuple, bottom: tuple) -> Array:
        correlation = _between(top[0], covariances, bottom[0]) / (top[1] * bottom[1])
        return np.column_stack([*top[2], *bottom[2], np.clip(correlation, -1.0, 1.0)])

    traces, block = point.traces[:n_groups], information[:n_groups, :n_groups]
    own = component([1, 0, 0], traces, block.diagonal(), sizes)
    mean = component([0, 1, 0], traces.sum(), block.sum(), n_features)
    noise_trace = 2.0 * (information[-1, :n_groups] @ tau + information[-1, -1] * phi)  # TΣT = T
    dispersion = component([0, 0, 1], noise_trace, information[-1, -1], np.inf)
    pivots = {
        "shares": shares,
        "penalty": pair(own, dispersion),
        "signal": pair(mean, dispersion),
        # The limit recedes as the samples come to outnumber the features.
        "saturation": _SATURATION * evidence.unit * max(evidence.n_samples / n_features, 1.0) ** 2,
    }
    if n_groups > 1:
        parts = shares * (tau / typical + 1e-6)
        squares = np.maximum((parts**2 / sizes).sum() - parts**2 / sizes, 1e-300)
        rest = component(
            np.column_stack([-shares, np.ones(n_groups), 0.0 * shares]) / (1.0 - shares[:, None]),
            traces.sum() - traces,
            block.sum() - 2.0 * block.sum(axis=1) + block.diagonal(),
            np.clip((parts.sum() - parts) ** 2 / squares, 1.0, n_features),
        )
        pivots["relative"] = pair(own, rest)
    return pivots


def _scoring_step(
    gradient: Array, information: Array, leeway: Array, shares: Array
) -> tuple[Array, Array]:
    """For each group, the step in (τ_g, mean τ, φ) and its covariance.

    All parameters but τ_g have a wide normal prior of sd `leeway`, which keeps the step finite when
    the groups are too many to tell apart.
    """
    n_groups, scaled = len(shares), information * leeway * leeway[:, None]
    factor = Cholesky(add_to_diagonal(scaled, 1.0 + 1e-9 * np.abs(scaled.diagonal())))
    root = factor.inverse_root() * leeway
    own, shared = root[:, :n_groups], np.column_stack([root[:, :n_groups] @ shares, root[:, -1]])
    whitened = -root @ gradient
    steps, covariances = np.empty((n_groups, 3)), np.empty((n_groups, 3, 3))
    steps[:, 0], steps[:, 1:] = whitened @ own, whitened @ shared
    covariances[:, 0, 0], covariances[:, 1:, 1:] = squared_norms(own), shared.T @ shared
    covariances[:, 0, 1:] = covariances[:, 1:, 0] = own.T @ shared
    # Taking out a group's own prior is a change of rank one.
    links, prior = covariances[:, 0], leeway[:n_groups] ** 2
    pull = links / np.maximum(prior - links[:, 0], 1e-9 * prior)[:, None]
    return steps + pull * steps[:, :1], covariances + pull[:, :, None] * links[:, None]


def _between(left: Array, covariances: Array, right: Array) -> Array:
    return np.einsum("gi,gij,gj->g", left, covariances, right)


def _pivot(estimate: Array, error: Array, at: Array, freedom: Any, count: Any) -> list[Array]:
    """The estimate, shift and gamma shape, from the `error` that holds if the truth is `at`."""
    shift = np.maximum(error * np.sqrt(freedom / 2.0) - at, 0.0)
    normal = (error / (at + shift)) ** 2
    # Heavy tails in its `count` coefficients add to the error of a large variance, not of a 0.
    total = normal + _EXCESS_KURTOSIS / count
    return [np.maximum(estimate, 0.0), shift * np.sqrt(normal / total), 1.0 / total]
