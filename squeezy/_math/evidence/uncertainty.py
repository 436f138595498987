"""Confidence limits for ratios of variance components, from the evidence alone, without its prior.

One scoring step from a reference point estimates the components without bias in linear regression,
and may make them negative. An estimate's error grows with the true value v, so that the *pivot*

    (estimate + shift) / (v + shift)

is taken to have a gamma distribution of mean 1. Two such pivots give a confidence region, and its
extremes the limits of their ratio, as in Fieller's method. See "Intervals" in docs/method.md, and
laplace.py for the notation.

A fit stores the pivots, so that limits at any level need no data. A ratio takes a row of 7 numbers:
the numerator's estimate, shift and gamma shape, the same for the denominator, and the correlation
of the two estimates.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import gammaincinv, ndtr, ndtri

from squeezy._math.evidence.laplace import Evidence
from squeezy._math.linalg import Array, Cholesky, add_to_diagonal, squared_norms

MAX_GROUPS = 500  # the work grows with their square
# The reference lies this far from the common variance toward the fit. At the fit itself the errors
# would look too small, since it has adapted to the noise.
_TOWARD_FIT = 1.0 / 3.0
_RELATIVE_PRIOR_SD = 3.0  # the sd that the other groups' variances are allowed, over their size
_EXCESS_KURTOSIS = 3.0  # of Laplace coefficients, the most that an elastic net prior has
# The signal that classes without any noise seem to have. A normal predictor explains 2/π of its own
# sign; simulations call for less.
_SATURATION = 0.4
_KNOWN = 1e6  # the information on a dispersion that is fixed at 1
_ANGLES = np.linspace(0.0, 2.0 * np.pi, 64, endpoint=False)[:, None]


def ratio_limits(pivots: Array, level: float) -> tuple[Array, Array]:
    """The limits of each row's ratio: 0 if its numerator may be 0, ∞ if its denominator may."""
    # In the pivots' normal scores the region is an ellipse. With the correlation ρ, its edge is
    # radius·(cos t, cos(t − arccos ρ)). Arrays have a row for each angle t.
    radius = ndtri(0.5 + level / 2.0)
    phase = np.arccos(pivots[:, 6])
    numerators = _true_values(pivots[:, 0:3], radius * np.cos(_ANGLES))
    denominators = _true_values(pivots[:, 3:6], radius * np.cos(_ANGLES - phase))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = numerators / denominators
    lower = np.where(numerators > 0, ratios, 0.0).min(axis=0)
    upper = np.where(denominators > 0, ratios, np.inf).max(axis=0)
    return lower, upper


def _true_values(pivot: Array, normal_scores: Array) -> Array:
    """The v, but at least 0, at which each pivot would have these normal scores."""
    estimate, shift, shape = pivot.T
    quantiles = gammaincinv(shape, ndtr(normal_scores)) / shape
    return np.maximum((estimate + shift) / np.maximum(quantiles, 1e-30) - shift, 0.0)


@dataclass(frozen=True)
class _Component:
    """A linear combination of (τ_g, mean τ, φ). Each field has a row for each group g."""

    weights: Array
    error: Array  # the standard error, if the truth is the reference point
    pivot: Array  # the estimate, shift and gamma shape


@dataclass(frozen=True)
class _Estimates:
    """For each group g, (τ_g, mean τ, φ) at the reference, its scoring step, and the covariance."""

    reference: Array
    steps: Array
    covariances: Array
    least_error: float

    def component(self, weights: ArrayLike, freedom: Array, n_coefficients: Any) -> _Component:
        """The combination with these weights, which is the variance of so many coefficients."""
        rows = np.broadcast_to(weights, self.reference.shape)
        reference = (rows * self.reference).sum(axis=1)
        estimate = reference + (rows * self.steps).sum(axis=1)
        error = np.sqrt(np.maximum(self._covariance(rows, rows), self.least_error**2))

        # The shift gives the pivot the variance 2 / freedom of a scaled chi-square.
        shift = np.maximum(error * np.sqrt(freedom / 2.0) - reference, 0.0)
        variance_if_normal = (error / (reference + shift)) ** 2
        # Heavy tails in the coefficients add to the error of a large variance, not of a 0.
        variance = variance_if_normal + _EXCESS_KURTOSIS / n_coefficients
        shift = shift * np.sqrt(variance_if_normal / variance)
        pivot = np.column_stack([np.maximum(estimate, 0.0), shift, 1.0 / variance])
        return _Component(rows, error, pivot)

    def ratio(self, numerator: _Component, denominator: _Component) -> Array:
        """The rows that `ratio_limits` takes."""
        covariance = self._covariance(numerator.weights, denominator.weights)
        correlation = np.clip(covariance / (numerator.error * denominator.error), -1.0, 1.0)
        return np.column_stack([numerator.pivot, denominator.pivot, correlation])

    def _covariance(self, left: Array, right: Array) -> Array:
        return np.einsum("gi,gij,gj->g", left, self.covariances, right)


def variance_pivots(
    evidence: Evidence, membership: sparse.csc_array, common: Array, fitted: Array
) -> dict[str, Any]:
    """What the intervals need, from the (τ, φ) of the common fit and the (τ, θ, φ) of this one.

    For each group, "penalty" has the pivots of τ_g / φ, "signal" those of the mean variance over φ,
    and "relative" those of τ_g over the mean variance of the other groups, if there are any. In
    the means, groups count by their "shares" of the features. With classes or survival times,
    Laplace's approximation sees a signal v as about v / (1 + v / "saturation").
    """
    n_groups = evidence.n_groups
    sizes = np.diff(membership.indptr)
    totals = membership.sum(axis=0)  # A feature in several groups counts in part in each.
    n_features = totals.sum()
    shares = totals / n_features

    tau, effects, phi = _reference_point(evidence, membership, common, fitted, n_features)
    point = evidence.restricted_copy().at(tau, effects, phi)
    gradient = point.gradient
    information = point.expected_information
    if not evidence.linear:  # Append φ as a parameter that is known.
        gradient = np.append(gradient, 0.0)
        information = np.pad(information, (0, 1))
        information[-1, -1] = _KNOWN

    mean_tau = shares @ tau
    typical_tau = max(mean_tau, 0.3 * evidence.unit)
    noise_and_signal = phi + evidence.null_dispersion * typical_tau / evidence.unit
    prior_sds = np.r_[
        _RELATIVE_PRIOR_SD * (typical_tau + tau), np.ones(len(effects)), 10.0 * noise_and_signal
    ]
    steps, covariances = _scoring_step(gradient, information, prior_sds, shares)
    reference = np.column_stack(np.broadcast_arrays(tau, mean_tau, phi))
    estimates = _Estimates(reference, steps, covariances, least_error=1e-6 * typical_tau)

    traces = point.traces[:n_groups]
    of_groups = information[:n_groups, :n_groups]
    own = estimates.component([1, 0, 0], _freedom(traces, of_groups.diagonal()), sizes)
    mean = estimates.component([0, 1, 0], _freedom(traces.sum(), of_groups.sum()), n_features)
    # The trace for K = I follows from T·(the covariance of y)·T = T.
    noise_trace = 2.0 * (information[-1, :n_groups] @ tau + information[-1, -1] * phi)
    dispersion = estimates.component([0, 0, 1], _freedom(noise_trace, information[-1, -1]), np.inf)
    pivots = {
        "shares": shares,
        "penalty": estimates.ratio(own, dispersion),
        "signal": estimates.ratio(mean, dispersion),
        # The limit recedes as the samples come to outnumber the features.
        "saturation": _SATURATION * evidence.unit * max(evidence.n_samples / n_features, 1.0) ** 2,
    }
    if n_groups > 1:
        # The other groups' mean is (mean τ − share_g·τ_g) / (1 − share_g).
        weights = np.column_stack([-shares, np.ones(n_groups), np.zeros(n_groups)])
        weights /= 1.0 - shares[:, None]
        of_others = of_groups.sum() - 2.0 * of_groups.sum(axis=1) + of_groups.diagonal()
        freedom = _freedom(traces.sum() - traces, of_others)
        contributions = shares * (tau / typical_tau + 1e-6)
        n_coefficients = np.clip(_effective_size_of_others(contributions, sizes), 1.0, n_features)
        others = estimates.component(weights, freedom, n_coefficients)
        pivots["relative"] = estimates.ratio(own, others)
    return pivots


def _reference_point(
    evidence: Evidence,
    membership: sparse.csc_array,
    common: Array,
    fitted: Array,
    n_features: float,
) -> tuple[Array, Array, float]:
    """(τ, θ, φ): the fitted θ, with τ and φ part of the way from the common fit to this one."""
    n_groups = evidence.n_groups
    effects = fitted[n_groups:-1]
    # The common τ that leaves the features' mean variance as it is, once exp(Bθ) multiplies it.
    total_multiplier = (np.exp(evidence.basis @ effects) @ membership).sum()
    common_tau = common[0] * n_features / total_multiplier
    tau = common_tau + _TOWARD_FIT * (fitted[:n_groups] - common_tau)
    phi = common[-1] + _TOWARD_FIT * (fitted[-1] - common[-1])
    return tau, effects, phi


def _scoring_step(
    gradient: Array, information: Array, prior_sds: Array, shares: Array
) -> tuple[Array, Array]:
    """For each group, the step in (τ_g, mean τ, φ) and its 3 × 3 covariance.

    All parameters but τ_g have a wide normal prior around the reference, which keeps the step
    finite when the groups are too many to tell apart.
    """
    # First with the prior on all parameters. Their covariance is then rootᵀ·root.
    n_groups = len(shares)
    scaled = information * prior_sds * prior_sds[:, None]
    factor = Cholesky(add_to_diagonal(scaled, 1.0 + 1e-9 * np.abs(scaled.diagonal())))
    root = factor.inverse_root() * prior_sds
    own = root[:, :n_groups]  # the columns of each τ_g
    shared = np.column_stack([own @ shares, root[:, -1]])  # those of mean τ and of φ
    whitened_step = -root @ gradient

    steps = np.empty((n_groups, 3))
    steps[:, 0] = whitened_step @ own
    steps[:, 1:] = whitened_step @ shared
    own_with_shared = own.T @ shared
    covariances = np.empty((n_groups, 3, 3))
    covariances[:, 0, 0] = squared_norms(own)
    covariances[:, 0, 1:] = own_with_shared
    covariances[:, 1:, 0] = own_with_shared
    covariances[:, 1:, 1:] = shared.T @ shared

    # Taking out a group's own prior is a change of rank one (Sherman and Morrison's formula).
    with_own = covariances[:, 0]  # the covariances of τ_g with all three
    prior_variances = prior_sds[:n_groups] ** 2
    variance_removed = np.maximum(prior_variances - with_own[:, 0], 1e-9 * prior_variances)
    update = with_own / variance_removed[:, None]
    return steps + update * steps[:, :1], covariances + update[:, :, None] * with_own[:, None]


def _freedom(trace: Array, information: Array) -> Array:
    """Satterthwaite's degrees of freedom, tr(TK)² / tr(TKTK). The information is ½·tr(TKTK)."""
    return np.maximum(trace**2 / np.maximum(2.0 * information, 1e-300), 1.0)


def _effective_size_of_others(contributions: Array, sizes: Array) -> Array:
    """For each group, (Σ v_j)² / Σ v_j² over the other groups' features.

    A group's contribution is the sum of its features' variances v_j, which are taken as equal.
    """
    squares = contributions**2 / sizes
    others_squares = np.maximum(squares.sum() - squares, 1e-300)
    return (contributions.sum() - contributions) ** 2 / others_squares
