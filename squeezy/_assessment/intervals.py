"""Comparisons of models over the folds of a cross-validation."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

_ROUNDING = 1e-6  # a relative difference between two solvers' answers to the same problem


def paired_differences(ours: pd.Series, theirs: pd.Series) -> pd.Series:
    """Two models' difference in each fold; 0 where it is only rounding."""
    is_tie = np.isclose(ours, theirs, rtol=_ROUNDING, atol=0)
    return (ours - theirs).mask(is_tie, 0.0)


def margin_over_folds(values: pd.Series, folds: int, level: float) -> float:
    """Half the interval of a mean over the folds of a repeated cross-validation.

    The training sets overlap, so the m values are correlated. Nadeau and Bengio (2003) take the
    variance of their mean as s² · (1/m + n_test/n_train), and n_test/n_train is 1/(folds − 1).
    """
    count = len(values)
    if count < 2:
        return np.nan
    quantile = stdtrit(count - 1, (1 + level) / 2)
    return quantile * values.std() * np.sqrt(1 / count + 1 / (folds - 1))


def interval_of_score(values: pd.Series, folds: int, is_share: bool) -> dict[str, float]:
    """A model's mean score over the folds, with a 95% interval.

    A share, such as the AUC, ends at 1. Any other score is a loss, whose error grows with its size,
    so that interval is symmetric in its logarithm.
    """
    mean = values.mean()
    margin = margin_over_folds(values, folds, level=0.95)
    if is_share:
        return {
            "estimate": mean,
            "lower": max(mean - margin, 0.0),
            "upper": min(mean + margin, 1.0),
        }
    factor = np.exp(margin / mean) if mean > 0 else 1.0
    return {"estimate": mean, "lower": mean / factor, "upper": mean * factor}


def widened_by_folds(shares: pd.DataFrame, in_folds: pd.DataFrame, folds: int) -> pd.DataFrame:
    """Shares with intervals that are at least as wide as their spread over the folds asks.

    An interval for a share of the samples takes the model as given. But near a threshold, another
    fit may class many samples otherwise. `in_folds` has a column for each row of `shares`.
    """
    margins = in_folds.apply(lambda values: margin_over_folds(values.dropna(), folds, level=0.95))
    lower = np.fmin(shares["lower"], shares["estimate"] - margins)
    upper = np.fmax(shares["upper"], shares["estimate"] + margins)
    return shares.assign(lower=lower.clip(lower=0.0), upper=upper.clip(upper=1.0))
