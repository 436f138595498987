"""The accuracy of linear predictors on held-out samples: one scorer for every caller."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from squeezy._math.families import Family
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome

_MAX_LOGIT = logit(1 - 1e-5)  # keeps one confident mistake from deciding a whole curve


def tuning_losses(family: Family, y: Array, eta: Array, measure: str = "deviance") -> Array:
    """Each sample's loss as glmnet's cross-validation takes it: deviance, or "class" errors."""
    if measure == "class":
        return ((eta > 0) != y).astype(float)
    return family.deviances(y, eta.clip(-_MAX_LOGIT, _MAX_LOGIT) if family.has_classes else eta)


def concordance(y: Array, risk: Array) -> float:
    """Harrell's C: the share of comparable pairs in which the earlier event has the higher risk.

    A sample censored at the time of an event counts as outliving it; tied risks count a half.
    """
    order = np.lexsort((-y[:, 1], y[:, 0]))
    (time, event), risk = y[order].T, risk[order]
    event_times, pairs, agreeing = time[event == 1], 0, 0.0
    for i in np.flatnonzero(event):
        tied = event_times.searchsorted(time[i], "right") - event_times.searchsorted(time[i])
        later = risk[time.searchsorted(time[i]) + tied :]
        pairs += len(later)
        agreeing += np.count_nonzero(later < risk[i]) + 0.5 * np.count_nonzero(later == risk[i])
    return agreeing / pairs if pairs else np.nan


def _auc(outcome: Outcome, eta: Array) -> float:
    cases, controls = eta[outcome.y == 1], np.sort(eta[outcome.y == 0])
    beaten = controls.searchsorted(cases, "left") + controls.searchsorted(cases, "right")
    return beaten.mean() / (2 * len(controls)) if len(cases) and len(controls) else np.nan


def _squared_error(outcome: Outcome, eta: Array) -> float:
    return float(np.mean((outcome.y - outcome.family.mean(eta)) ** 2))


def _deviance(outcome: Outcome, eta: Array) -> float:
    return float(np.mean(outcome.family.deviances(outcome.y, eta)))


class Metric(NamedTuple):
    label: str
    compute: Callable[[Outcome, Array], float]
    higher_is_better: bool = False


METRICS = {
    "mse": Metric("MSE", _squared_error),
    "auc": Metric("AUC", _auc, True),
    "brier": Metric("Brier score", _squared_error),
    "log_loss": Metric("log loss", lambda outcome, eta: _deviance(outcome, eta) / 2),
    "deviance": Metric("deviance", _deviance),
    "concordance": Metric("concordance", lambda outcome, eta: concordance(outcome.y, eta), True),
}


def score(outcome: Outcome, eta: Array, names: Iterable[str] | None = None) -> dict[str, float]:
    """The named metrics, by default the family's, of a linear predictor without its offset.

    AUC and concordance are NaN if no two samples can be compared.
    """
    eta = outcome.with_offset(eta)
    return {name: METRICS[name].compute(outcome, eta) for name in names or outcome.family.metrics}
