"""Estimates with intervals, and what an interval says of a statement."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, nan

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from squeezy._assessment.intervals import margin_over_folds

SHOWN = "shown"
TOO_FEW = "too few data"
TIE = "tie"
CONTRADICTED = "contradicted"
FEWEST_REPLICATES = 3


@dataclass(frozen=True)
class Estimate:
    """A value and its interval, which is NaN if there is none."""

    value: float
    lower: float = nan
    upper: float = nan

    def __format__(self, digits: str) -> str:
        interval = f" [{self.lower:{digits}}, {self.upper:{digits}}]"
        return f"{self.value:{digits}}{interval if self.lower < self.upper else ''}"


def mean(values: pd.Series, level: float, folds: int | None = None) -> Estimate:
    """The mean with its t interval: over independent replicates, or over sets of `folds` folds."""
    values = values.dropna()
    if len(values) < 2:
        return Estimate(values.mean())
    if folds:
        margin = margin_over_folds(values, folds, level)
    else:
        margin = stdtrit(len(values) - 1, (1 + level) / 2) * values.sem()
    return Estimate(values.mean(), values.mean() - margin, values.mean() + margin)


def ratio(top: pd.Series, bottom: pd.Series, level: float, folds: int | None = None) -> Estimate:
    """The ratio of the means over the replicates that both have, with a paired interval.

    By the delta method, the log of the ratio varies as the mean of top/t̄ − bottom/b̄ does.
    """
    top, bottom = top.dropna().align(bottom.dropna(), join="inner")
    if bottom.mean() == 0:
        return Estimate(nan)
    value = top.mean() / bottom.mean()
    log_error = mean(top / top.mean() - bottom / bottom.mean(), level, folds)
    return Estimate(value, value * np.exp(log_error.lower), value * np.exp(log_error.upper))


def from_bootstrap(draws: np.ndarray, level: float) -> Estimate:
    """The first of the `draws` is the value itself, and the rest give a percentile interval."""
    tail = (1 - level) / 2
    return Estimate(draws[0], *np.quantile(draws[1:], [tail, 1 - tail]))


def supported_by(estimate: Estimate, replicates: int) -> Estimate:
    """The estimate, without its interval if the replicates are too few to rest a verdict on."""
    return estimate if replicates >= FEWEST_REPLICATES else Estimate(estimate.value)


def weigh(estimate: Estimate, *, at_least: float = -inf, at_most: float = inf) -> str:
    """The evidence that the true value is within the bounds. A missing interval gives none."""
    if at_least <= estimate.lower and estimate.upper <= at_most:
        return SHOWN
    if estimate.upper < at_least or estimate.lower > at_most:
        return CONTRADICTED
    return TOO_FEW


def weigh_gain(gain: Estimate, margin: float) -> str:
    """The evidence that a gain is above 0. An interval wholly within ±`margin` shows a tie."""
    if weigh(gain, at_least=-margin, at_most=margin) == SHOWN:
        return TIE
    return weigh(gain, at_least=0)


def jointly(evidence: Iterable[str]) -> str:
    """The evidence that several statements are all true: that of the worst off."""
    return max(evidence, key=(SHOWN, TOO_FEW, TIE, CONTRADICTED).index)
