"""The accuracy of linear predictors on held-out samples: one scorer for every caller."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logit, logsumexp

from squeezy._math.families import FAMILIES, Family
from squeezy._math.linalg import Array, Indices
from squeezy._math.outcome import Outcome

_LEAST = 1e-5  # probability: keeps one confident mistake from deciding a whole curve
_MAX_LOGIT = logit(1 - _LEAST)


def tuning_losses(family: Family, y: Array, eta: Array, measure: str = "deviance") -> Array:
    """Each sample's loss as glmnet's cross-validation takes it: deviance, or "class" errors."""
    if measure == "class":
        wrong = eta.argmax(axis=-1) != y.argmax(axis=-1) if family.per_class else (eta > 0) != y
        return wrong.astype(float)
    if family.per_class:
        return family.deviances(y, eta).clip(-2 * np.log1p(-_LEAST), -2 * np.log(_LEAST))
    return family.deviances(y, eta.clip(-_MAX_LOGIT, _MAX_LOGIT) if family.has_classes else eta)


def stratum_rows(outcome: Outcome) -> list[Indices]:
    """The rows of each stratum; without strata, all rows as one."""
    strata = np.zeros(len(outcome)) if outcome.strata is None else outcome.strata
    return [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]


def concordance(outcome: Outcome, risk: Array, emphasis: Array | None = None) -> float:
    """Harrell's C: the share of comparable pairs in which the earlier event has the higher risk.

    A sample censored at the time of an event counts as outliving it; tied risks count a half.
    Pairs are formed within strata, and count in proportion to the earlier sample's `emphasis`.
    """
    pairs = 0.0
    surplus = 0.0  # the pairs in order, less those out of order
    as_earlier = outcome.counts * outcome.y[:, 1] * (1.0 if emphasis is None else emphasis)
    for rows in stratum_rows(outcome):
        by_time_events_first = np.lexsort((-outcome.y[rows, 1], outcome.y[rows, 0]))
        rows = rows[by_time_events_first]
        time, event = outcome.y[rows].T
        risks = risk[rows]
        counts = outcome.counts[rows]
        weights = as_earlier[rows]

        # An event is compared with all the rows after the events at its own time.
        event_times = time[event == 1]
        tied_events = event_times.searchsorted(time, "right") - event_times.searchsorted(time)
        first_later = time.searchsorted(time) + tied_events
        count_from = np.append(np.cumsum(counts[::-1])[::-1], 0.0)
        pairs += weights @ count_from[first_later]
        for i in np.flatnonzero(weights):
            later = slice(first_later[i], None)
            surplus += weights[i] * (np.sign(risks[i] - risks[later]) @ counts[later])
    return float(0.5 + 0.5 * surplus / pairs) if pairs else np.nan


def ranked_pairs(cases: Array, controls: Array, risk: Array) -> Array:
    """The weight of the case-control pairs that `risk` puts in order, and of all of them.

    `cases` and `controls` are weights with a row per sample. Tied risks count a half.
    """
    order = np.argsort(risk)
    controls_before = np.concatenate(
        [np.zeros_like(controls[:1]), np.cumsum(controls[order], axis=0)]
    )
    lower = controls_before[risk[order].searchsorted(risk, "left")]
    lower_or_tied = controls_before[risk[order].searchsorted(risk, "right")]
    beaten = (lower + lower_or_tied) / 2
    return np.array([(cases * beaten).sum(axis=0), cases.sum(axis=0) * controls_before[-1]])


def against_the_rest(outcome: Outcome, eta: Array) -> list[tuple[Outcome, Array]]:
    """Each of several classes as a binary outcome, with its log odds; else the outcome as it is."""
    if eta.ndim == 1:
        return [(outcome, eta)]
    binary_problems = []
    for k in range(eta.shape[1]):
        binary = replace(outcome, family=FAMILIES["binomial"], y=outcome.y[:, k])
        log_odds = eta[:, k] - logsumexp(np.delete(eta, k, axis=1), axis=1)
        binary_problems.append((binary, log_odds))
    return binary_problems


def _auc(outcome: Outcome, eta: Array) -> float:
    """With several classes, the mean of each against the rest."""
    shares = []
    for binary, odds in against_the_rest(outcome, eta):
        cases = binary.counts * binary.y
        controls = binary.counts * (1 - binary.y)
        in_order, pairs = ranked_pairs(cases, controls, odds)
        shares.append(in_order / pairs if pairs else np.nan)
    return float(np.mean(shares))


def _squared_error(outcome: Outcome, eta: Array) -> float:
    """Summed over the classes, if there are several."""
    return float(np.sum(outcome.average((outcome.y - outcome.family.mean(eta)) ** 2)))


def _deviance(outcome: Outcome, eta: Array) -> float:
    return float(outcome.average(outcome.family.deviances(outcome.y, eta)))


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
    "concordance": Metric("concordance", concordance, True),
}


def score(outcome: Outcome, eta: Array, names: Iterable[str] | None = None) -> dict[str, float]:
    """The named metrics, by default the family's, of a linear predictor without its offset.

    AUC and concordance are NaN if no two samples can be compared.
    """
    eta = outcome.with_offset(eta)
    return {name: METRICS[name].compute(outcome, eta) for name in names or outcome.family.metrics}
