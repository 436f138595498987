"""The ridge step from start to end: search, then summarise the optimum."""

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
    TOLERANCE,
    Unshrunk,
    fit_common_variance,
    fit_free_variances,
)
from squeezy._math.evidence.shrinkage import Shrunk, fit_shrunk_variances
from squeezy._math.evidence.uncertainty import MAX_GROUPS, variance_pivots
from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array


@dataclass
class RidgeEstimate:
    """`n_parameters` includes unpenalised coefficients; shrunk parameters count in part."""

    variances: Array
    effects: Array
    effect_covariance: Array
    dispersion: float
    log_evidence: float
    n_parameters: float
    prior_scales: list[float] | None = None  # for the groups, then for each co-data source
    codata_weight: float | None = None
    pivots: dict[str, Any] | None = None  # for the intervals


def _summarise_unshrunk(evidence: Evidence, found: Minimum[Unshrunk]) -> RidgeEstimate:
    n_groups, point = evidence.n_groups, found.trial.point
    effects = slice(n_groups, n_groups + evidence.basis.shape[1])
    covariance = found.trial.hessian.covariance([-1] if point.at_floor else []).matrix
    return RidgeEstimate(
        variances=found.x[:n_groups],
        effects=found.x[effects],
        effect_covariance=covariance[effects, effects],
        dispersion=point.dispersion,
        log_evidence=point.log_evidence,
        n_parameters=len(found.x),
    )


def _summarise_shrunk(
    evidence: Evidence, found: Minimum[Shrunk], sources: list[slice], scale_errors: Array
) -> RidgeEstimate:
    n_groups, trial = evidence.n_groups, found.trial
    effects = slice(n_groups, len(trial.scales))
    covariance = trial.hessian.covariance([-2] if trial.point.at_floor else [])
    effective = len(found.x) - float(trial.precision @ covariance.diagonal())
    # A learnt scale is a parameter too, though never more of them than without shrinkage.
    n_parameters = min(effective + np.count_nonzero(scale_errors), len(found.x) - 1.0)
    # The prior scales are uncertain too, and the mode moves with them.
    pull = 2.0 * trial.precision * found.x
    rows = (covariance @ np.eye(len(pull), effects.stop - n_groups, -n_groups)).T
    moves = np.array([rows[:, source] @ pull[source] for source in sources])
    return RidgeEstimate(
        variances=trial.variances,
        effects=found.x[effects],
        effect_covariance=rows[:, effects] + (moves.T * scale_errors**2) @ moves,
        dispersion=trial.point.dispersion,
        log_evidence=trial.point.log_evidence,
        n_parameters=float(n_parameters),
        prior_scales=[float(trial.scales[source.start]) for source in sources],
    )


def _temper(
    estimate: RidgeEstimate, mode: Shrunk, tied: Shrunk, membership: sparse.csc_array
) -> None:
    """Move the estimate from the `mode` back toward the `tied` fit, as far as it is distrusted."""
    evidence, effects = mode.evidence, estimate.effects
    variances = membership @ mode.variances * np.exp(evidence.basis @ effects)
    gain, used = mode.point.log_evidence - tied.point.log_evidence, variances > 0
    estimate.codata_weight = weight = codata_weight(
        gain, variances[used], evidence.squared_scores[used]
    )
    between = Shrunk(evidence, tied.x + weight * (mode.x - tied.x), mode.scales)
    estimate.variances = between.variances
    estimate.effects = between.x[evidence.n_groups : len(mode.scales)]
    # The bands still reach what the mode says.
    estimate.effect_covariance += np.outer(effects - estimate.effects, effects - estimate.effects)
    estimate.dispersion, estimate.log_evidence = (
        between.point.dispersion,
        between.point.log_evidence,
    )
    estimate.n_parameters += (1.0 - weight) * (1.0 + evidence.linear - estimate.n_parameters)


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

    `terms` holds a block of the co-data basis for each source.
    """
    n_groups = membership.shape[1]
    basis = np.hstack(terms) if terms else None
    evidence = Evidence(X, likelihood, free, membership, basis, restricted=restricted)
    bounds = np.cumsum([0, n_groups, *(block.shape[1] for block in terms)])
    sources = [slice(start, stop) for start, stop in pairwise(bounds)]
    found: Minimum
    tied = None
    try:
        alone = bounds[-1] == 1
        plain = evidence.tied_copy()
        found = common = fit_common_variance(plain, TOLERANCE if alone else ROUGH_TOLERANCE)
        if alone:
            estimate = _summarise_unshrunk(evidence, found)
        elif shrink is None:
            found = fit_free_variances(evidence, common)
            estimate = _summarise_unshrunk(evidence, found)
        else:
            scale = None if shrink == "auto" else float(shrink)
            found, scale_errors, tied = fit_shrunk_variances(
                evidence, plain, common.x, sources, scale
            )
            estimate = _summarise_shrunk(evidence, found, sources, scale_errors)
        start = np.append(common.x[0], common.trial.point.dispersion)
        fitted = np.r_[estimate.variances, estimate.effects, estimate.dispersion]
        if n_groups <= MAX_GROUPS:
            with suppress(LinAlgError):  # a fit is of use without its intervals
                estimate.pivots = variance_pivots(evidence, membership, start, fitted)
        if tied is not None and isinstance(found.trial, Shrunk):
            _temper(estimate, found.trial, tied, membership)
    except LinAlgError as error:
        raise ValueError(
            "The evidence cannot be computed for this X and y. Look for extreme values, and use "
            "standardize=True if the columns differ greatly in scale or lie far from 0."
        ) from error
    if not found.converged:
        warnings.warn(
            "The search for the group penalties did not converge. Look for extreme values in X "
            "and y, and keep standardize=True and shrink='auto' with many groups.",
            ConvergenceWarning,
            stacklevel=4,
        )
    estimate.n_parameters += evidence.n_free
    return estimate, (common.trial.point.log_evidence, float(1 + evidence.linear + evidence.n_free))
