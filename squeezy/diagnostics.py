"""Checks of a fitted model: its normal approximation, and how well the data fix its penalties."""

import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from squeezy._base import BaseSqueezy, family_of, result_of
from squeezy._math.evidence.uncertainty import MAX_GROUPS, ratio_limits
from squeezy._math.linalg import Array, blocks, scaled_columns, weighted_kernel
from squeezy._math.prior import prior_variance, sample_prior
from squeezy._model.groups import membership_matrix
from squeezy._model.parameters import check_matrix
from squeezy._model.result import Result
from squeezy.solver import standardise

__all__ = [
    "NormalityCheck",
    "compare_aic",
    "normality_check",
    "penalty_intervals",
    "relative_variances",
]


@dataclass(frozen=True)
class NormalityCheck:
    """Points of a Q-Q plot, ascending. They lie on the diagonal if Xβ is normal."""

    theoretical: Array
    observed: Array
    degrees_of_freedom: int


def normality_check(
    model: BaseSqueezy, X: Any, n_draws: int = 1000, random_state: Any = 0
) -> NormalityCheck:
    """Check that Xβ is normal under the fitted prior, which the evidence assumes.

    Draws β from the elastic net prior, and compares the squared Mahalanobis distances of Xβ with
    the chi-square distribution whose degrees of freedom are the rank of its covariance.
    """
    result = result_of(model)
    if not isinstance(n_draws, Integral) or n_draws < 2:
        raise ValueError(f"n_draws must be a whole number from 2; got {n_draws!r}.")
    X = check_matrix(model, X, reset=False, fitting=True)
    if result.standardized:
        X = standardise(X, getattr(model, "fit_intercept", True)).values
    columns = np.flatnonzero((result.feature_penalties > 0) & (result.feature_penalties < np.inf))
    if len(columns) == 0:
        raise ValueError(
            "Every group has variance 0, so Xβ is constant: there is nothing to check."
        )
    penalties, rng = result.feature_penalties[columns], np.random.default_rng(random_state)
    shares = result.blend_weights
    l1_ratio = max(shares, key=shares.__getitem__) if shares else float(model.l1_ratio)
    variances = prior_variance(penalties, l1_ratio)

    # With A = X·diag(sd) and b = β / sd, the distance is the length of b in the row space of A.
    wide = len(columns) >= len(X)
    draws = np.zeros((len(X), n_draws))
    if wide:
        gram = weighted_kernel(X, columns, variances)
        for block in blocks(len(columns), n_draws):
            draws += X[:, columns[block]] @ sample_prior(penalties[block], l1_ratio, n_draws, rng)
    else:
        A = np.hstack(list(scaled_columns(X, columns, variances)))
        gram = A.T @ A
        draws = sample_prior(penalties, l1_ratio, n_draws, rng) / np.sqrt(variances)[:, None]
    strengths, directions = np.linalg.eigh(gram)
    kept = strengths > 1e-11 * strengths[-1]
    squares = (directions[:, kept].T @ draws) ** 2
    distances = (squares / strengths[kept, None] if wide else squares).sum(axis=0)
    rank, upper_tail = int(kept.sum()), (np.arange(n_draws, 0, -1) - 0.5) / n_draws
    return NormalityCheck(chdtri(rank, upper_tail), np.sort(distances), rank)


def compare_aic(model: BaseSqueezy) -> pd.DataFrame:
    """The marginal AIC of one common penalty and of the model with co-data. Lower is better."""
    result = result_of(model)
    own = {
        "log_evidence": result.log_evidence,
        "n_parameters": result.aic / 2 + result.log_evidence,
    }
    table = pd.DataFrame([result.single_model, own], index=["single", "co-data"])
    return table.assign(aic=2.0 * (table["n_parameters"] - table["log_evidence"]))


def relative_variances(model: BaseSqueezy, level: float = 0.95) -> pd.DataFrame:
    """Each group's variance over the mean variance of all penalised features, with an interval.

    A group whose `lower` exceeds 1 matters more than average. The intervals come from the data
    alone, whatever `shrink` is, and are stretched to hold the fitted `ratio`.
    """
    result, variances = _checked(model, level), model.group_variances_
    limits = np.full((2, len(variances)), np.nan)
    if pivots := result.pivots:
        own, shares = pivots["groups"], pivots["shares"]
        limits[:] = own
        if "relative" in pivots:
            with np.errstate(divide="ignore"):
                others = (1.0 - shares) / np.array(ratio_limits(pivots["relative"], level))
            limits[:, own] = 1.0 / (shares + others)
        mean = shares @ variances[own]
    else:
        totals = membership_matrix(result.members, np.isfinite(result.feature_variances)).sum(
            axis=0
        )
        own, mean = totals > 0, np.average(variances, weights=totals)
    ratio = variances / mean if mean > 0 else own.astype(float)
    ends = {"lower": np.minimum(limits[0], ratio), "upper": np.maximum(limits[1], ratio)}
    return pd.DataFrame({"ratio": ratio, **ends}, index=model.summary().index)


def penalty_intervals(model: BaseSqueezy, level: float = 0.95) -> pd.DataFrame:
    """Approximate intervals for the log ridge penalties, log(dispersion / variance).

    An upper end of ∞ means that the variance may be 0. A lower end of −∞ means that the outcome
    may be free of noise, which is common with more features than samples; in linear regression
    that comes with a warning. `relative_variances` compares the groups even then.
    """
    result, family = _checked(model, level), family_of(model)
    fitted = result.group_variances / result.dispersion
    if pivots := result.pivots:
        limits = np.zeros((2, len(fitted)))
        low, high = ratio_limits(pivots["penalty"], level)
        if family.has_classes or family.survival:
            # Laplace's approximation sees a signal v as about v / (1 + v / saturation).
            room = 1.0 - ratio_limits(pivots["signal"], level)[1] / pivots["saturation"]
            high = np.divide(high, room, out=np.full(len(high), np.inf), where=room > 0)
        limits[:, pivots["groups"]] = low, high
        if family.linear and np.isinf(high).any():
            warnings.warn(
                "The data do not determine σ²: it may be 0, whatever dispersion_ is. So the "
                "penalties have no lower limit. relative_variances compares the groups without it.",
                stacklevel=2,
            )
    else:
        limits = _rough_limits(result, level) / result.dispersion
    ends = {
        "log_penalty": fitted,
        "lower": np.maximum(limits[1], fitted),
        "upper": np.minimum(limits[0], fitted),
    }
    with np.errstate(divide="ignore"):
        return -np.log(pd.DataFrame(ends, index=model.summary().index))


def _checked(model: BaseSqueezy, level: float) -> Result:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1; got {level!r}.")
    result = result_of(model)
    if result.variance_errors is not None:
        message = (
            "This model is from squeezy 0.1.0, which kept too little: its penalties' intervals are "
            "too narrow, and its relative variances have none. Fit it again."
        )
    elif result.pivots is None:
        message = (
            f"This model has no intervals: they need at most {MAX_GROUPS} groups, and X and y "
            "without extreme values. Merge groups, or choose some without looking at y."
        )
    else:
        return result
    warnings.warn(message, stacklevel=3)
    return result


def _rough_limits(result: Result, level: float) -> Array:
    """Limits of the variances in a model of release 0.1.0, which kept only standard errors."""
    variances, errors = result.group_variances, result.variance_errors
    if errors is None:
        return np.full((2, 1), np.nan)
    shifted = variances + errors  # the interval is symmetric in the logarithm of this
    reach = ndtri(0.5 + level / 2.0) * errors / np.where(shifted > 0, shifted, 1.0)
    return np.maximum(shifted * np.exp([-reach, reach]) - errors, 0.0)
