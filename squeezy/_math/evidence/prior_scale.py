"""How strongly to shrink, from a quadratic log-likelihood: scoreᵀu − uᵀ·information·u / 2.

Give one source's entries of u a normal prior of sd s. Let λ_i be the eigenvalues of their
information, and z_i the score along each eigenvector. With u integrated out, up to a constant,

    log likelihood of s = ½·Σ_i (z_i²·s² / (1 + s²λ_i) − log(1 + s²λ_i)).

An estimate with information f is shrunk by the factor B = 1 / (1 + f·s²). We give B a uniform
prior, and take the s of its posterior mean. f is the total information divided by the number of
parameters that the prior expects, which falls as contrasts and sources become many: each is another
chance to look useful by accident. See "Shrinking the penalties" in docs/method.md.

Traces are sums over the rows r of `probes`: tr(M) ≈ Σ_r rᵀMr. The identity matrix makes that exact,
and `compress` supplies random rows where the groups are too many.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.special import expit

from squeezy._math import tuning
from squeezy._math.linalg import Array, Cholesky, add_to_diagonal

TIED = 1e-3  # a scale that leaves no room to differ
_LOG_ODDS = np.linspace(-12.0, 12.0, 193)  # the grid of log(f·s²) = log((1 − B) / B)
_SWEEPS = 3  # over the sources, if there are several
_PROBES = 8
_KRYLOV_STEPS = 3


def choose_scales(
    information: Array, score: Array, probes: Array, terms: list[int]
) -> tuple[Array, Array]:
    """Each source's prior scale, and the error of its logarithm.

    u starts with the groups, on which `probes` acts, and then has so many `terms` for each further
    source. Its last entries have a flat prior. Sources take turns, with all else integrated out.
    A source with a single entry keeps the scale `TIED`.
    """
    sizes = [probes.shape[1], *terms]
    bounds = np.cumsum([0, *sizes])
    sources = [slice(start, stop) for start, stop in pairwise(bounds)]
    scales = np.full(len(sizes), TIED)
    errors = np.zeros(len(sizes))
    learnt = [k for k, size in enumerate(sizes) if size > 1]
    n_sweeps = _SWEEPS if len(learnt) > 1 else 1
    for _ in range(n_sweeps):
        for k in learnt:
            precision = 1e-9 * information.diagonal()  # all but flat
            precision[: bounds[-1]] = np.repeat(scales, sizes) ** -2.0
            scales[k], errors[k] = _posterior_scale(
                *_integrate_out_others(information, score, precision, sources[k]),
                probes=probes if k == 0 else np.eye(sizes[k]),
                n_sources=len(learnt),
            )
    return scales, errors


def _integrate_out_others(
    information: Array, score: Array, precision: Array, own: slice
) -> tuple[Array, Array]:
    """The information and score of u[own], when the rest have normal priors of this precision."""
    others = np.ones(len(score), dtype=bool)
    others[own] = False
    factor = Cholesky(add_to_diagonal(information[others][:, others], precision[others]))
    regression = factor.solve(information[others, own]).T
    own_information = information[own, own] - regression @ information[others, own]
    own_score = score[own] - regression @ score[others]
    return own_information, own_score


def _posterior_scale(
    information: Array, score: Array, probes: Array, n_sources: int
) -> tuple[float, float]:
    """The prior sd s of one source's u, and the standard error of log s."""
    eigenvalues, directions = np.linalg.eigh(information)
    informed = eigenvalues > 1e-8 * max(eigenvalues[-1], 1e-4)
    if not informed.any():
        return TIED, 0.0
    eigenvalues = eigenvalues[informed]
    squared_scores = (score @ directions)[informed] ** 2
    # How often each eigenvalue counts in a trace: once, if the probes are exact.
    counts = np.square(probes @ directions[:, informed]).sum(axis=0)

    total_information = counts @ eigenvalues
    n_contrasts = total_information**2 / (counts @ eigenvalues**2)  # their effective number
    n_expected = min(n_contrasts, tuning.MOST_EXPECTED_CONTRASTS**2 / n_contrasts)
    typical_information = total_information * n_sources / n_expected  # f

    variances = np.exp(_LOG_ODDS)[:, None] / typical_information  # s², a row per grid point
    inflation = 1.0 + variances * eigenvalues
    by_direction = squared_scores * variances / inflation - counts * np.log(inflation)
    log_likelihood = 0.5 * by_direction.sum(axis=1)

    # A uniform B has the density B·(1 − B) in its log odds.
    shrunk = expit(-_LOG_ODDS)  # B
    kept = expit(_LOG_ODDS)  # 1 − B
    posterior = np.exp(log_likelihood - log_likelihood.max()) * shrunk * kept
    posterior /= posterior.sum()

    odds = (posterior @ kept) / (posterior @ shrunk)  # f·s² at the posterior mean of B
    scale = min(np.sqrt(odds / typical_information), tuning.MAX_PRIOR_SCALE)
    mean_log_odds = posterior @ _LOG_ODDS
    sd_log_odds = np.sqrt(posterior @ (_LOG_ODDS - mean_log_odds) ** 2)
    return scale, 0.5 * sd_log_odds


def compress(
    product: Callable[[Array], Array], score: Array, n_groups: int
) -> tuple[Array, Array, Array]:
    """The information, score and probes of a small model that leads to nearly the same scales.

    `product` multiplies columns by the full information. In the result a few combinations of the
    groups take the place of all `n_groups`, and the other parameters stay as they are.

    The groups' prior is the same in every orthonormal basis. Take a block Krylov space, grown from
    the score, the other parameters' columns and random signs: on it, what `_posterior_scale` sums
    is a Gauss quadrature, which errs toward more shrinkage.
    """
    size = len(score)
    n_others = size - n_groups
    # The signs are laid out in the order of the scores, so that the groups' order is immaterial.
    probes = np.empty((_PROBES, n_groups))
    order = np.argsort(score[:n_groups])
    probes[:, order] = np.random.default_rng(0).choice([-1, 1], probes.shape)
    others = np.eye(size, n_others, -n_groups)  # the unit vectors of the other parameters
    other_images = product(others)

    basis = np.empty((size, 0))  # orthonormal, and 0 in the other parameters
    images = np.empty((size, 0))  # information·basis
    block = np.column_stack([score[:n_groups], probes.T, other_images[:n_groups]])
    for _ in range(_KRYLOV_STEPS):
        # The part of the block that is orthogonal to the basis so far.
        new = np.linalg.qr(np.hstack([basis[:n_groups], block])).Q[:, basis.shape[1] :]
        new = np.pad(new, ((0, n_others), (0, 0)))
        new_images = product(new)
        basis = np.hstack([basis, new])
        images = np.hstack([images, new_images])
        block = new_images[:n_groups]

    whole_basis = np.hstack([basis, others])
    small_information = whole_basis.T @ np.hstack([images, other_images])
    small_score = score @ whole_basis
    small_probes = probes @ basis[:n_groups] / _PROBES**0.5
    return small_information, small_score, small_probes
