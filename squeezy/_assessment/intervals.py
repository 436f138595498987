"""Intervals for scores and their differences, over the folds of a cross-validation."""

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from squeezy._math.linalg import Array, sums_by
from squeezy._math.outcome import Outcome

_ROUNDING = 1e-6  # a relative difference between two solvers' answers to the same problem
_Z = ndtri(0.975)
_FOLDS_WITH_ONE_CALL = 2  # A single fold may call all its samples alike by chance.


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


def effective_count(outcome: Outcome, among: Array) -> float:
    """Kish's (Σ w)² / Σ w² of the samples in `among`, where w is a subject's total weight."""
    labels = [each for each in (outcome.subjects, outcome.copies) if each is not None]
    _, subjects = np.unique(labels[0] if labels else np.arange(len(outcome)), return_inverse=True)
    by_subject = sums_by(subjects, outcome.counts * among)
    whole_subjects = sums_by(subjects, outcome.counts * (among > 0))
    return float(by_subject.sum() ** 2 / (by_subject @ whole_subjects))


def wilson_limits(share: float, n: float) -> tuple[float, float]:
    """The 95% interval of a share of n. It is not empty when the share is 0 or 1."""
    centre = (share + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    margin = _Z * np.sqrt(share * (1 - share) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    return np.clip(centre - margin, 0.0, share), np.clip(centre + margin, share, 1.0)


def interval_of_score(
    values: pd.Series, folds: int, is_share: bool, outcome: Outcome
) -> dict[str, float]:
    """A model's mean score over the folds, with a 95% interval.

    A share, such as the AUC, ends at 1. The folds may agree on it by luck, so its interval is at
    least that of a share of all subjects. Any other score is a loss, whose error grows with its
    size, so that interval is symmetric in its logarithm.
    """
    mean = values.mean()
    margin = margin_over_folds(values, folds, level=0.95)
    if is_share:
        lower, upper = wilson_limits(mean, effective_count(outcome, np.ones(len(outcome))))
        return {
            "estimate": mean,
            "lower": np.clip(mean - margin, 0.0, lower),
            "upper": np.clip(mean + margin, upper, 1.0),
        }
    factor = np.exp(margin / mean) if mean > 0 else 1.0
    return {"estimate": mean, "lower": mean / factor, "upper": mean * factor}


def widened_by_folds(shares: pd.DataFrame, in_folds: pd.DataFrame, folds: int) -> pd.DataFrame:
    """Shares with intervals that are at least as wide as their spread over the folds asks.

    An interval for a share of the samples takes the model as given. But near a threshold, another
    fit may class many samples otherwise. `in_folds` has a column for each row of `shares`.

    The margin over the folds is turned into an effective sample size: the n at which a binomial
    share has that margin. Wilson's interval for that n reaches 0 or 1 only if the share does.

    But a fit that selects nothing calls everyone positive, or everyone negative, and then its true
    sensitivity and specificity are 0 and 1. If the folds show such fits, those two intervals also
    span the margin itself.
    """
    has_one_call = (in_folds["sensitivity"] - in_folds["specificity"]).abs() == 1
    may_be_empty = has_one_call.sum() >= _FOLDS_WITH_ONE_CALL
    widened = shares.copy()
    for measure, (share, *limits) in shares[["estimate", "lower", "upper"]].iterrows():
        margin = margin_over_folds(in_folds[measure].dropna(), folds, level=0.95)
        if not (0 < share < 1 and margin > 0):
            continue
        effective_n = share * (1 - share) * (_Z / margin) ** 2
        limits += wilson_limits(share, effective_n)
        if may_be_empty and measure in ("sensitivity", "specificity"):
            limits += [max(share - margin, 0.0), min(share + margin, 1.0)]
        widened.loc[measure, ["lower", "upper"]] = min(limits), max(limits)
    return widened
