"""Scores of survival predictions up to a horizon, by inverse probability of censoring weights.

G(t), the chance of being followed beyond t, is the Kaplan-Meier curve of the censoring times in
each stratum. An event at T then stands for 1 / G(T−) samples, and a survivor at t for 1 / G(t).
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from squeezy._math.linalg import Array
from squeezy._math.metrics import concordance, ranked_pairs, stratum_rows
from squeezy._math.outcome import Outcome

_STEPS = 100  # of the integral over time


def _product_limit(outcome: Outcome, *, of_censoring: bool) -> tuple[Array, Array]:
    """The distinct times, and the Kaplan-Meier curve before the first and after each of them."""
    times, at = np.unique(outcome.y[:, 0], return_inverse=True)
    events = np.bincount(at, outcome.counts * (outcome.y[:, 1] == 1))
    censored = np.bincount(at, outcome.counts * (outcome.y[:, 1] == 0))
    from_the_end = np.cumsum((events + censored)[:0:-1])
    later = np.append(from_the_end[::-1], 0.0)
    # At a tie the events come first, so they are not at risk of being censored.
    lost = censored if of_censoring else events
    left = later if of_censoring else later + censored
    steps = np.divide(left, left + lost, out=np.ones(len(times)), where=lost > 0)
    return times, np.append(1.0, np.cumprod(steps))


def kaplan_meier(outcome: Outcome) -> tuple[Array, Array]:
    """Time 0 and each distinct time, and the share without the event from then on."""
    times, curve = _product_limit(outcome, of_censoring=False)
    return np.append(0.0, times), curve


def observed_risk(outcome: Outcome, time: float) -> float:
    """One minus the Kaplan-Meier curve at `time`; NaN if nobody was followed that far."""
    times, curve = kaplan_meier(outcome)
    survival = curve[times.searchsorted(time, "right") - 1]
    return float(1.0 - survival) if time <= times[-1] or survival == 0 else np.nan


def end_of_follow_up(outcome: Outcome) -> float:
    """From when on nobody is known to survive, in all samples or in a stratum that lost some."""
    time, event = outcome.y.T
    end = time.max()
    for rows in stratum_rows(outcome):
        last_time = time[rows].max()
        last_rows = rows[time[rows] == last_time]
        if not event[last_rows].all():
            end = min(end, last_time)
    return float(end)


def default_horizon(outcome: Outcome) -> float | None:
    """The last event up to the times' upper quartile, else the first. None if none is outlived."""
    time, event = outcome.y.T
    usable = time[(event == 1) & (time > 0) & (time < end_of_follow_up(outcome))]
    if not len(usable):
        return None
    return float(usable[usable <= np.quantile(time, 0.75)].max(initial=usable.min()))


def time_grid(horizon: float) -> Array:
    """The times at which scores are computed, from 0 to the horizon."""
    return np.linspace(0.0, horizon, _STEPS + 1)


@dataclass(frozen=True, eq=False)
class FollowUp:
    """What each sample (row) stands for at each of the ascending `times` (columns).

    A subset of the rows keeps the censoring curve of the whole.
    """

    outcome: Outcome
    times: Array
    followed: Array  # G(T−)
    cases: Array  # the weights of those who have had the event
    controls: Array  # and of those who are known to be free of it

    @classmethod
    def of(cls, outcome: Outcome, times: Array) -> Self:
        """Estimate the censoring curve from these samples, and weigh them by it."""
        time, event = outcome.y.T
        counts = outcome.counts
        before = np.empty(len(time))  # G(T−)
        at_times = np.empty((len(time), len(times)))  # G(t)
        for rows in stratum_rows(outcome):
            steps, curve = _product_limit(outcome[rows], of_censoring=True)
            before[rows] = curve[steps.searchsorted(time[rows], "left")]
            at_times[rows] = curve[steps.searchsorted(times, "right")]
        ended = time[:, None] <= times
        # Where G is 0 the survivors are unknown, and so is every score that needs them.
        controls = ~ended * counts[:, None] / np.where(at_times > 0, at_times, np.nan)
        cases = ended * (event * counts / before)[:, None]
        return cls(outcome, times, before, cases, controls)

    def __getitem__(self, rows: Any) -> Self:
        per_sample = ("outcome", "followed", "cases", "controls")
        return replace(self, **{name: getattr(self, name)[rows] for name in per_sample})

    def uno_concordance(self, risk: Array) -> float:
        """Uno and others' (2011) C, of the events up to the last of the times."""
        in_time = self.outcome.y[:, 0] <= self.times[-1]
        return concordance(self.outcome, risk, in_time / self.followed**2)

    def auc(self, risk: Array) -> Array:
        """At each time, how well `risk` ranks the cases so far above their stratum's survivors."""
        strata = stratum_rows(self.outcome)
        counted = [ranked_pairs(self.cases[s], self.controls[s], risk[s]) for s in strata]
        in_order, pairs = np.sum(counted, axis=0)
        return in_order / np.where(pairs > 0, pairs, np.nan)

    def brier(self, survival: Array) -> Array:
        """Graf and others' (1999) squared error of the survival probabilities at each time."""
        errors = self.cases * survival**2 + self.controls * (1.0 - survival) ** 2
        return errors.sum(axis=0) / self.outcome.counts.sum()

    def integrated_brier(self, survival: Array) -> float:
        """Its mean over the span of the times, by the trapezoid rule."""
        brier = self.brier(survival)
        return float(np.average((brier[1:] + brier[:-1]) / 2, weights=np.diff(self.times)))

    def observed_risks(self) -> Array:
        """One minus the Kaplan-Meier curve, averaged over the strata."""
        risks = self.cases.sum(axis=0) / self.outcome.counts.sum()
        return np.where(np.isnan(self.controls).any(axis=0), np.nan, risks)
