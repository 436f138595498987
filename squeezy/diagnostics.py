"""Checks of a fitted model: its normal approximation, and how well the data fix its penalties."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri, ndtri

from squeezy._base import BaseSqueezy
from squeezy._math.linalg import Array, blocks, scaled_columns, weighted_kernel
from squeezy._math.prior import prior_variance, sample_prior
from squeezy._model.parameters import check_matrix
from squeezy.solver._scaling import standardise

__all__ = ["NormalityCheck", "compare_aic", "normality_check", "penalty_intervals"]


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
    result = model._result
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
    result = model._result
    own = {
        "log_evidence": result.log_evidence,
        "n_parameters": result.aic / 2 + result.log_evidence,
    }
    table = pd.DataFrame([result.single_model, own], index=["single", "co-data"])
    return table.assign(aic=2.0 * (table["n_parameters"] - table["log_evidence"]))


def penalty_intervals(model: BaseSqueezy, level: float = 0.95) -> pd.DataFrame:
    """Approximate intervals for the log ridge penalties, from the curvature of the evidence.

    They carry the uncertainty of each group's variance; the dispersion in the numerator of the
    penalty is held at its estimate. An upper end of infinity means that the variance may be 0.
    """
    result = model._result
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1; got {level!r}.")
    variances, errors = result.group_variances, result.variance_errors
    reach = ndtri(0.5 + level / 2.0) * errors

    def end(shift: Array | float, sign: float) -> Array:
        """One end of an interval that is symmetric in log(variance + shift)."""
        shifted = variances + shift
        return variances + shifted * np.expm1(sign * reach / np.where(shifted > 0, shifted, 1.0))

    # The evidence levels off toward variance 0, which the shift allows for. Upward, a shrunk
    # estimate needs the wider reach of the plain logarithm.
    with np.errstate(divide="ignore", over="ignore"):
        ends = {
            "log_penalty": variances,
            "lower": end(errors if result.shrinkage is None else 0.0, 1.0),
            "upper": np.maximum(end(errors, -1.0), 0.0),
        }
        columns = {name: np.log(result.dispersion / value) for name, value in ends.items()}
    return pd.DataFrame(columns, index=model.summary().index)
