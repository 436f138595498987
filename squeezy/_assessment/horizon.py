"""The time up to which survival predictions are judged."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from squeezy._math.follow_up import FollowUp, default_horizon, end_of_follow_up, time_grid
from squeezy._math.outcome import Outcome
from squeezy._model.durations import as_days
from squeezy._model.features import preview


def follow_up_to(
    horizon: float | None,
    outcome: Outcome,
    stratum_names: Sequence[object] | None = None,
    latest: float = np.inf,
) -> FollowUp | None:
    """The censoring weights up to the horizon; None unless there are survival times to score.

    A default horizon is not after `latest`, the last event that the model has seen.
    """
    if horizon is not None:
        horizon = as_days(horizon, "horizon")
        _check_horizon(horizon, outcome, stratum_names)
        return FollowUp.of(outcome, time_grid(horizon))
    if not outcome.family.survival:
        return None
    default = default_horizon(outcome)
    _warn_of_short_strata(default, outcome, stratum_names)
    if default is None or latest == 0:
        return None
    if latest < default:
        warnings.warn(
            f"The horizon is {latest:g} and not {default:g}, because the model's training samples "
            "had no later event.",
            stacklevel=2,
        )
    return FollowUp.of(outcome, time_grid(min(default, latest)))


def _check_horizon(horizon: float, outcome: Outcome, names: Sequence[object] | None) -> None:
    if not outcome.family.survival:
        raise ValueError(f"A horizon is for cox models, and this one is {outcome.family.name}.")
    time, event = outcome.y.T
    first = time[event == 1].min()
    end = end_of_follow_up(outcome)
    if isinstance(horizon, Real) and first <= horizon < end and horizon > 0:
        return
    where = "" if outcome.strata is None else " in a stratum"
    message = (
        f"The horizon must lie between the first event, at {first:g}, and the end of "
        f"follow-up{where}, at {end:g}; got {horizon!r}. It is in the units of the times."
    )
    if outcome.strata is not None and isinstance(horizon, Real) and end <= horizon < time.max():
        message += f" {_describe_short_strata(float(horizon), outcome, names)}"
    raise ValueError(message)


def _warn_of_short_strata(
    default: float | None, outcome: Outcome, names: Sequence[object] | None
) -> None:
    without_strata = default_horizon(replace(outcome, strata=None))
    if without_strata is None or default == without_strata:
        return
    if default is None:
        consequence = "The scores that need a horizon are left out"
    else:
        consequence = f"The horizon is {default:.3g} and not {without_strata:.3g}"
    cause = _describe_short_strata(without_strata, outcome, names)
    warnings.warn(
        f"{consequence}, as it must lie within the follow-up of every stratum. {cause}",
        stacklevel=3,
    )


def _describe_short_strata(time: float, outcome: Outcome, names: Sequence[object] | None) -> str:
    """Those in which the last sample is censored by `time`, and the cure."""
    assert outcome.strata is not None
    short = []
    for code in np.unique(outcome.strata):
        times, events = outcome.y[outcome.strata == code].T
        ends_in_censoring = not events[times == times.max()].all()
        if ends_in_censoring and times.max() <= time:
            short.append(code if names is None else names[code])
    return (
        f"Follow-up ends earlier in {preview(short)}. To judge the predictions later, leave those "
        "samples out, or merge them with another stratum."
    )
