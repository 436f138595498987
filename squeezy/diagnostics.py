"""Checks of a fitted model: its normal approximation, and how well the data fix its penalties.

The sections Diagnostics and Intervals of docs/method.md have the method. The intervals start from
the pivots that a fit keeps, which `squeezy._math.evidence.uncertainty` defines.
"""

import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from squeezy._base import BaseSqueezy, family_of, normalization_of, result_of
from squeezy._math.evidence.uncertainty import MAX_GROUPS, ratio_limits
from squeezy._math.families import Family
from squeezy._math.linalg import Array, Indices, blocks, scaled_columns, weighted_kernel
from squeezy._math.prior import prior_variance, sample_prior
from squeezy._model.groups import membership_matrix
from squeezy._model.parameters import check_matrix
from squeezy._model.result import Result
from squeezy._model.warning import warn_user
from squeezy.solver import standardise

__all__ = [
    "NormalityCheck",
    "compare_aic",
    "normality_check",
    "penalty_intervals",
    "relative_variances",
]

_RANK_TOLERANCE = 1e-11  # An eigenvalue up to this share of the largest counts as 0.


@dataclass(frozen=True)
class NormalityCheck:
    """Points of a Q-Q plot, ascending. They lie on the diagonal if Xβ is normal.

    Attributes
    ----------
    theoretical : ndarray of shape (n_draws,)
        The quantiles of the chi-square distribution.
    observed : ndarray of shape (n_draws,)
        The squared Mahalanobis distances of the draws of Xβ.
    degrees_of_freedom : int
        Those of the chi-square distribution: the rank of the covariance of Xβ.
    """

    theoretical: Array
    observed: Array
    degrees_of_freedom: int


def normality_check(
    model: BaseSqueezy, X: Any, n_draws: int = 1000, random_state: Any = 0
) -> NormalityCheck:
    """Check that Xβ is normal under the fitted prior, which the evidence assumes.

    Draws β from the elastic net prior, and compares the squared Mahalanobis distances of Xβ with
    the chi-square distribution whose degrees of freedom are the rank of its covariance. A heavier
    upper tail means that few features carry the variance, and the evidence is a rougher guide.

    Parameters
    ----------
    model : estimator
        One of squeezy's estimators, fitted. Of a blend, the α with the most weight is checked.
    X : array-like or DataFrame of shape (n_samples, n_features)
        The features that it was fitted on.
    n_draws : int, default 1000
        The number of draws of β.
    random_state : int, Generator or None, default 0
        The seed of the draws.

    Returns
    -------
    NormalityCheck
        The points of a Q-Q plot, which `squeezy.plots.plot_normality` draws.
    """
    result = result_of(model)
    if not isinstance(n_draws, Integral) or n_draws < 2:
        raise ValueError(f"n_draws must be a whole number from 2; got {n_draws!r}.")
    X = check_matrix(model, X, reset=False, fitting=True)
    normalization = normalization_of(model)
    if normalization is not None:
        X = normalization.apply(X)
    if result.standardized:
        X = standardise(X, getattr(model, "fit_intercept", True)).values
    columns = np.flatnonzero((result.feature_penalties > 0) & (result.feature_penalties < np.inf))
    if len(columns) == 0:
        raise ValueError(
            "Every group has variance 0, so Xβ is constant: there is nothing to check."
        )
    penalties = result.feature_penalties[columns]
    rng = np.random.default_rng(random_state)
    l1_ratio = _main_l1_ratio(model)

    if len(columns) >= len(X):
        distances, rank = _distances_if_wide(X, columns, penalties, l1_ratio, n_draws, rng)
    else:
        distances, rank = _distances_if_tall(X, columns, penalties, l1_ratio, n_draws, rng)
    upper_tail = (np.arange(n_draws, 0, -1) - 0.5) / n_draws
    return NormalityCheck(chdtri(rank, upper_tail), np.sort(distances), rank)


def _main_l1_ratio(model: BaseSqueezy) -> float:
    """The model's α; of a blend, the one with the most weight."""
    weights = result_of(model).blend_weights
    if weights:
        return max(weights, key=lambda l1_ratio: weights[l1_ratio])
    return float(model.l1_ratio)


def _distances_if_wide(
    X: Array,
    columns: Indices,
    penalties: Array,
    l1_ratio: float,
    n_draws: int,
    rng: np.random.Generator,
) -> tuple[Array, int]:
    """The squared Mahalanobis distances of draws of Xβ, and the rank of its covariance.

    The covariance X·diag(var β)·Xᵀ has a row per sample. With its eigenvalues λ and eigenvectors u,
    the squared distance is Σ (uᵀXβ)² / λ.
    """
    covariance = weighted_kernel(X, columns, prior_variance(penalties, l1_ratio))
    predictors = np.zeros((len(X), n_draws))
    for block in blocks(len(columns), n_draws):
        predictors += X[:, columns[block]] @ sample_prior(penalties[block], l1_ratio, n_draws, rng)
    eigenvalues, eigenvectors = _positive_eigenpairs(covariance)
    squares = (eigenvectors.T @ predictors) ** 2
    return (squares / eigenvalues[:, None]).sum(axis=0), len(eigenvalues)


def _distances_if_tall(
    X: Array,
    columns: Indices,
    penalties: Array,
    l1_ratio: float,
    n_draws: int,
    rng: np.random.Generator,
) -> tuple[Array, int]:
    """The same from a matrix with a row per feature, for when those are fewer than the samples.

    With A = X·diag(sd β) and b = β / sd β, the distance is the length of b's projection on the row
    space of A. The eigenvectors of AᵀA with a positive eigenvalue span that space.
    """
    variances = prior_variance(penalties, l1_ratio)
    A = np.hstack(list(scaled_columns(X, columns, variances)))
    b = sample_prior(penalties, l1_ratio, n_draws, rng) / np.sqrt(variances)[:, None]
    eigenvalues, row_space = _positive_eigenpairs(A.T @ A)
    squares = (row_space.T @ b) ** 2
    return squares.sum(axis=0), len(eigenvalues)


def _positive_eigenpairs(gram: Array) -> tuple[Array, Array]:
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    positive = eigenvalues > _RANK_TOLERANCE * eigenvalues[-1]
    return eigenvalues[positive], eigenvectors[:, positive]


def compare_aic(model: BaseSqueezy) -> pd.DataFrame:
    """The marginal AIC of one common penalty and of the model with co-data. Lower is better.

    AIC is 2 × (parameters − log evidence). The parameters are the variances, σ² and the
    unpenalised coefficients; those that are shrunk count by their effective number.

    Parameters
    ----------
    model : estimator
        One of squeezy's estimators, fitted.

    Returns
    -------
    DataFrame
        ``log_evidence``, ``n_parameters`` and ``aic``, in the rows ``single`` and ``co-data``.

    Examples
    --------
    >>> from squeezy import SqueezyRegressor
    >>> from squeezy.datasets import simulate
    >>> from squeezy.diagnostics import compare_aic
    >>> data = simulate(n=100, p=60, group_variances=[0.01, 1.0], random_state=0)
    >>> model = SqueezyRegressor(groups=data.groups).fit(data.X, data.y)
    >>> compare_aic(model)["aic"].idxmin()
    'co-data'
    """
    result = result_of(model)
    _warn_of_repeats(result)
    with_codata = {
        "log_evidence": result.log_evidence,
        "n_parameters": result.aic / 2 + result.log_evidence,
    }
    table = pd.DataFrame([result.single_model, with_codata], index=["single", "co-data"])
    return table.assign(aic=2.0 * (table["n_parameters"] - table["log_evidence"]))


def relative_variances(model: BaseSqueezy, level: float = 0.95) -> pd.DataFrame:
    """Each group's variance over the mean variance of all penalised features, with an interval.

    A group whose `lower` exceeds 1 matters more than average. The intervals come from the data
    alone, whatever `shrink` is, and are widened to hold the fitted `ratio`. With `codata`, they
    describe the groups' factors, given the sources.

    Parameters
    ----------
    model : estimator
        One of squeezy's estimators, fitted.
    level : float, default 0.95
        The confidence level, between 0 and 1.

    Returns
    -------
    DataFrame
        A row per group: the fitted ``ratio``, and the limits ``lower`` and ``upper``. Above 500
        groups the limits are NaN, with a warning.

    Examples
    --------
    >>> from squeezy import SqueezyRegressor
    >>> from squeezy.datasets import simulate
    >>> from squeezy.diagnostics import relative_variances
    >>> data = simulate(n=100, p=60, group_variances=[0.01, 1.0], random_state=0)
    >>> model = SqueezyRegressor(groups=data.groups).fit(data.X, data.y)
    >>> table = relative_variances(model)
    >>> (table["lower"] > 1).tolist()  # the second group matters more than average
    [False, True]
    """
    result = _result_for_intervals(model, level)
    variances = model.group_variances_
    if result.pivots:
        has_features = result.pivots["groups"]
        mean = result.pivots["shares"] @ variances[has_features]
        lower, upper = _relative_limits(result.pivots, level)
    else:
        penalized = np.isfinite(result.feature_variances)
        sizes = membership_matrix(result.members, penalized).sum(axis=0)
        has_features = sizes > 0
        mean = np.average(variances, weights=sizes)
        lower, upper = np.full((2, len(variances)), np.nan)

    # If all variances are 0, every group with features is average.
    ratio = variances / mean if mean > 0 else np.where(has_features, 1.0, 0.0)
    columns = {"ratio": ratio, "lower": np.minimum(lower, ratio), "upper": np.maximum(upper, ratio)}
    return pd.DataFrame(columns, index=model.summary().index)


def _relative_limits(pivots: dict[str, Any], level: float) -> Array:
    """The lower limits of the relative variances in one row, and the upper limits in another.

    The pivots give limits for ρ, a group's variance over the mean of the other groups. If the group
    has the share s of the features, its variance over the mean of all is 1 / (s + (1 − s)/ρ).
    """
    has_features = pivots["groups"]
    limits = np.zeros((2, len(has_features)))
    if "relative" not in pivots:  # A sole group is its own mean.
        limits[:, has_features] = 1.0
        return limits
    shares = pivots["shares"]
    with np.errstate(divide="ignore"):
        others = (1.0 - shares) / np.array(ratio_limits(pivots["relative"], level))
    limits[:, has_features] = 1.0 / (shares + others)
    return limits


def penalty_intervals(model: BaseSqueezy, level: float = 0.95) -> pd.DataFrame:
    """Approximate intervals for the log ridge penalties, log(dispersion / variance).

    An upper end of ∞ means that the variance may be 0. A lower end of −∞ means that the outcome
    may be free of noise, which is common with more features than samples; in linear regression
    that comes with a warning. `relative_variances` compares the groups even then.

    Parameters
    ----------
    model : estimator
        One of squeezy's estimators, fitted.
    level : float, default 0.95
        The confidence level, between 0 and 1.

    Returns
    -------
    DataFrame
        A row per group: the fitted ``log_penalty``, and the limits ``lower`` and ``upper``. Above
        500 groups the limits are NaN, with a warning.
    """
    result = _result_for_intervals(model, level)
    family = family_of(model)
    # Up to the last step all is in terms of variance / dispersion, the inverse of the penalty.
    fitted = result.group_variances / result.dispersion
    if result.pivots:
        low, high = _inverse_penalty_limits(result.pivots, family, level)
        if family.linear and np.isinf(high).any():
            warnings.warn(
                "The data do not determine σ²: it may be 0, whatever dispersion_ is. So the "
                "penalties have no lower limit. relative_variances compares the groups without it.",
                stacklevel=2,
            )
    else:
        low, high = _rough_limits(result, level) / result.dispersion
    inverses = {
        "log_penalty": fitted,
        "lower": np.maximum(high, fitted),
        "upper": np.minimum(low, fitted),
    }
    with np.errstate(divide="ignore"):
        return -np.log(pd.DataFrame(inverses, index=model.summary().index))


def _inverse_penalty_limits(pivots: dict[str, Any], family: Family, level: float) -> Array:
    """The lower limits of variance / dispersion in one row, and the upper limits in another."""
    low, high = ratio_limits(pivots["penalty"], level)
    if family.has_classes or family.survival:
        # Laplace's approximation sees a signal v as about v′ = v / (1 + v / saturation). So
        # v′ / v is 1 − v′ / saturation, and a v′ at the saturation puts no limit on v.
        _, highest_signal = ratio_limits(pivots["signal"], level)
        attenuation = 1.0 - highest_signal / pivots["saturation"]
        high = np.divide(high, attenuation, out=np.full(len(high), np.inf), where=attenuation > 0)
    has_features = pivots["groups"]
    limits = np.zeros((2, len(has_features)))
    limits[0, has_features] = low
    limits[1, has_features] = high
    return limits


def _result_for_intervals(model: BaseSqueezy, level: float) -> Result:
    """Check the level, and warn if the fit has no pivots to make intervals from."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1; got {level!r}.")
    result = result_of(model)
    if result.variance_errors is not None:
        warnings.warn(
            "This model is from squeezy 0.1.0, which kept too little: its penalties' intervals are "
            "too narrow, and its relative variances have none. Fit it again.",
            stacklevel=3,
        )
    elif result.pivots is None:
        warnings.warn(
            f"This model has no intervals: they need at most {MAX_GROUPS} groups, and X and y "
            "without extreme values. Merge groups, or choose some without looking at y.",
            stacklevel=3,
        )
    _warn_of_repeats(result)
    return result


def _warn_of_repeats(result: Result) -> None:
    """There is no sandwich correction: the evidence takes a weight for so many samples."""
    # A model of release 0.2.0 records only whether it had weights.
    counts_repeats = result.has_weights if result.counts_repeats is None else result.counts_repeats
    if counts_repeats:
        warn_user(
            "Weights and repeated rows count as further, independent samples. If they are class "
            "weights, survey weights or oversampling, the groups' intervals are too narrow and "
            "the AIC favours the co-data too much. To compare groups, fit without them."
        )


def _rough_limits(result: Result, level: float) -> Array:
    """Limits of the variances in a model of release 0.1.0, which kept only standard errors.

    The lower limits are in one row and the upper in another. They are NaN without such errors.
    """
    errors = result.variance_errors
    if errors is None:
        return np.full((2, 1), np.nan)
    shifted = result.group_variances + errors  # The interval is symmetric in the logarithm of this.
    half_width = ndtri(0.5 + level / 2.0) * errors / np.where(shifted > 0, shifted, 1.0)
    return np.maximum(shifted * np.exp([-half_width, half_width]) - errors, 0.0)
