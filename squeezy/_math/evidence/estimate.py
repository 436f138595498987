"""The ridge step from start to end: search, then summarise the optimum.

1. Fit one variance for all features.
2. From there fit the groups' variances τ and the co-data effects θ: freely (search.py), or shrunk
   toward a common value (shrinkage.py).
3. Prepare the intervals (uncertainty.py).
4. With shrink="auto", move the fit part of the way back to a common variance (codata_weight.py).
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import LinAlgError
from sklearn.exceptions import ConvergenceWarning

from squeezy._math.evidence.codata_weight import codata_weight
from squeezy._math.evidence.laplace import Evidence
from squeezy._math.evidence.optimiser import Minimum
from squeezy._math.evidence.search import (
    ROUGH_TOLERANCE,
    Unshrunk,
    final_tolerance,
    fit_common_variance,
    fit_free_variances,
)
from squeezy._math.evidence.shrinkage import (
    DISPERSION_INDEX,
    Shrunk,
    WithoutCodata,
    fit_shrunk_variances,
)
from squeezy._math.evidence.uncertainty import MAX_GROUPS, variance_pivots
from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array


@dataclass
class RidgeEstimate:
    """The fitted τ (`variances`), θ (`effects`) and φ (`dispersion`) of laplace.py.

    `n_parameters` includes unpenalised coefficients; shrunk parameters count in part.
    """

    variances: Array
    effects: Array
    effect_covariance: Array
    dispersion: float
    log_evidence: float
    n_parameters: float
    prior_scales: list[float] | None = None  # for the groups, then for each co-data source
    codata_weight: float | None = None
    pivots: dict[str, Any] | None = None  # for the intervals


def estimate_ridge(
    X: NDArray,
    likelihood: Likelihood,
    free: Array,
    membership: sparse.csc_array,
    terms: list[Array],
    *,
    restricted: bool,
    shrink: str | float | None,
) -> tuple[RidgeEstimate, tuple[float, float]]:
    """The estimate, and the log evidence and parameter count of the single-penalty model.

    `free` holds the unpenalised columns, and `terms` a block of the co-data basis for each source.
    `shrink` is the prior scale of the log variances, "auto" to learn it, or None for no prior.
    """
    basis = np.hstack(terms) if terms else None
    evidence = Evidence(X, likelihood, free, membership, basis, restricted=restricted)
    sizes = [evidence.n_groups, *(block.shape[1] for block in terms)]
    try:
        estimate, single_log_evidence, converged = _fit(evidence, membership, sizes, shrink)
    except LinAlgError as error:
        raise ValueError(
            "The evidence cannot be computed for this X and y. Look for extreme values, and use "
            "standardize=True if the columns differ greatly in scale or lie far from 0."
        ) from error
    if not converged:
        warnings.warn(
            "The search for the group penalties did not converge. Look for extreme values in X "
            "and y, and keep standardize=True and shrink='auto' with many groups.",
            ConvergenceWarning,
            stacklevel=4,
        )
    estimate.n_parameters += evidence.n_free
    single_n_parameters = float(1 + evidence.n_dispersions + evidence.n_free)
    return estimate, (single_log_evidence, single_n_parameters)


def _fit(
    evidence: Evidence, membership: sparse.csc_array, sizes: list[int], shrink: str | float | None
) -> tuple[RidgeEstimate, float, bool]:
    """The estimate, the log evidence of one common variance, and whether the search converged.

    `sizes` has the number of groups, and then the number of terms of each co-data source.
    """
    single_variance = sum(sizes) == 1
    tied = evidence.tied_copy()
    common = fit_common_variance(
        tied, final_tolerance(tied) if single_variance else ROUGH_TOLERANCE
    )
    single_log_evidence = common.trial.point.log_evidence
    common_fit = np.append(common.x[0], common.trial.point.dispersion)

    if single_variance or shrink is None:
        unshrunk = common if single_variance else fit_free_variances(evidence, common)
        estimate = _summarise_unshrunk(evidence, unshrunk)
        _add_pivots(estimate, evidence, membership, common_fit)
        return estimate, single_log_evidence, unshrunk.converged

    sources = [slice(start, stop) for start, stop in pairwise(np.cumsum([0, *sizes]))]
    scale = None if shrink == "auto" else float(shrink)
    start = common.x
    del common  # It holds several n × n matrices.
    shrunk, scale_errors, without_codata = fit_shrunk_variances(
        evidence, tied, start, sources, scale
    )
    estimate = _summarise_shrunk(shrunk.trial, sources, scale_errors)
    _add_pivots(estimate, evidence, membership, common_fit)
    if without_codata is not None:
        _apply_codata_weight(estimate, shrunk.trial, without_codata, membership)
    return estimate, single_log_evidence, shrunk.converged


def _summarise_unshrunk(evidence: Evidence, found: Minimum[Unshrunk]) -> RidgeEstimate:
    n_groups = evidence.n_groups
    effects = slice(n_groups, n_groups + evidence.basis.shape[1])
    point = found.trial.point
    known = [-1] if point.at_floor else []  # φ comes last.
    covariance = found.trial.hessian.covariance(known).matrix
    return RidgeEstimate(
        variances=found.x[:n_groups],
        effects=found.x[effects],
        effect_covariance=covariance[effects, effects],
        dispersion=point.dispersion,
        log_evidence=point.log_evidence,
        n_parameters=len(found.x),
    )


def _summarise_shrunk(optimum: Shrunk, sources: list[slice], scale_errors: Array) -> RidgeEstimate:
    """`scale_errors` has the standard error of each source's log scale: 0 if it was not learnt."""
    x = optimum.x
    n_groups = optimum.evidence.n_groups
    n_effects = optimum.evidence.basis.shape[1]
    effects = slice(n_groups, n_groups + n_effects)
    known = [DISPERSION_INDEX] if optimum.point.at_floor else []
    covariance = optimum.whole_hessian.covariance(known)

    # tr(covariance·information), where the covariance is (information + precision)⁻¹.
    n_effective = len(x) - float(optimum.precision @ covariance.diagonal())
    # A learnt scale is a parameter too, though never more of them than without shrinkage.
    n_without_shrinkage = len(x) - 1.0  # all but μ
    n_parameters = min(n_effective + np.count_nonzero(scale_errors), n_without_shrinkage)

    # The prior scales are uncertain too. Per unit of a source's log scale the prior's gradient
    # falls by about 2·precision·x, and the optimum moves by the covariance times that.
    gradient_change = 2.0 * optimum.precision * x
    effect_rows = (covariance @ np.eye(len(x), n_effects, -n_groups)).T
    moves = np.array([effect_rows[:, source] @ gradient_change[source] for source in sources])
    covariance_from_scales = (moves.T * scale_errors**2) @ moves
    return RidgeEstimate(
        variances=optimum.variances,
        effects=x[effects],
        effect_covariance=effect_rows[:, effects] + covariance_from_scales,
        dispersion=optimum.point.dispersion,
        log_evidence=optimum.point.log_evidence,
        n_parameters=float(n_parameters),
        prior_scales=[float(optimum.scales[source.start]) for source in sources],
    )


def _add_pivots(
    estimate: RidgeEstimate,
    evidence: Evidence,
    membership: sparse.csc_array,
    common_fit: Array,
) -> None:
    if evidence.n_groups > MAX_GROUPS:
        return
    fitted = np.r_[estimate.variances, estimate.effects, estimate.dispersion]
    with suppress(LinAlgError):  # A fit is of use without its intervals.
        estimate.pivots = variance_pivots(evidence, membership, common_fit, fitted)


def _apply_codata_weight(
    estimate: RidgeEstimate,
    optimum: Shrunk,
    without_codata: WithoutCodata,
    membership: sparse.csc_array,
) -> None:
    """Move the estimate back from the `optimum`, keeping the co-data's weight as a part of it."""
    evidence = optimum.evidence
    feature_variances = membership @ optimum.variances * np.exp(evidence.basis @ estimate.effects)
    used = feature_variances > 0
    gain = optimum.point.log_evidence - without_codata.log_evidence
    weight = codata_weight(gain, feature_variances[used], evidence.squared_scores[used])

    x = without_codata.x + weight * (optimum.x - without_codata.x)
    between = Shrunk(evidence, x, optimum.scales)
    effects = x[evidence.n_groups : len(optimum.scales)]
    # The effects' confidence bands are widened, so that they still reach the optimum.
    shift = estimate.effects - effects
    estimate.effect_covariance += np.outer(shift, shift)
    estimate.effects = effects
    estimate.variances = between.variances
    estimate.dispersion = between.point.dispersion
    estimate.log_evidence = between.point.log_evidence
    estimate.codata_weight = weight
    n_without_codata = 1.0 + evidence.n_dispersions
    estimate.n_parameters += (1.0 - weight) * (n_without_codata - estimate.n_parameters)
