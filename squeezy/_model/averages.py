"""The few averages of its training samples by which a model checks new data."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from squeezy._math.linalg import Array, blocks, in_use
from squeezy._math.outcome import Outcome
from squeezy._model.design import Design


def training_averages(outcome: Outcome, eta: Array) -> dict[str, Any]:
    """Of the linear predictor η, a linear model's outcome, any exposure, and any strata."""
    averages: dict[str, Any] = {"predictor_moments": predictor_moments(eta, outcome)}
    if outcome.family.linear:
        mean = outcome.average(outcome.y)
        averages["outcome_mean"] = float(mean)
        averages["outcome_sd"] = float(_root_mean_square(outcome.y - mean, outcome))
    if outcome.offset is not None:
        averages["log_exposure"] = float(outcome.average(outcome.offset))
    if outcome.strata is not None:
        last_times = np.zeros(outcome.strata.max() + 1)
        np.maximum.at(last_times, outcome.strata, outcome.y[:, 0])
        averages["last_times"] = last_times
    return averages


def row_averages(design: Design, coef: Array, eta: Array) -> dict[str, Any]:
    """Of the columns in use, with each row counted once: new data need not have the weights."""
    used = np.flatnonzero(in_use(coef))
    means = np.empty(len(used))
    shares = np.empty(len(used))
    for block in blocks(len(used), len(design.X)):
        values = design.X[:, used[block]]
        means[block] = values.mean(axis=0, dtype=np.float64)
        shares[block] = _shares_of_commonest(values)
    averages = {"commonest_shares": shares}
    if design.outcome.weights is not None:
        unweighted = replace(design.outcome, weights=None)
        averages["unweighted_moments"] = predictor_moments(eta, unweighted)
        averages["unweighted_means"] = means
    return averages


def _shares_of_commonest(values: NDArray) -> Array:
    """For each column, the share of the rows that have its commonest value."""
    ordered = np.sort(values, axis=0)
    positions = np.arange(len(values))[:, None]
    starts_run = np.ones(values.shape, dtype=bool)
    starts_run[1:] = ordered[1:] != ordered[:-1]
    run_starts = np.maximum.accumulate(positions * starts_run, axis=0)
    run_lengths = positions - run_starts + 1
    return run_lengths.max(axis=0) / len(values)


def predictor_moments(eta: Array, outcome: Outcome) -> Array:
    """The SD, skewness and kurtosis of η, or of the first class's; all 0 if it is constant."""
    first = eta if eta.ndim == 1 else eta[:, 0]
    if np.ptp(first) == 0:
        return np.zeros(3)
    centred = first - outcome.average(first)
    sd = _root_mean_square(centred, outcome)
    scaled = centred / sd
    return np.array([sd, outcome.average(scaled**3), outcome.average(scaled**4)])


def _root_mean_square(values: Array, outcome: Outcome) -> float:
    """Without overflow or underflow, whatever the unit."""
    largest = np.abs(values).max()
    return float(largest * np.sqrt(outcome.average((values / largest) ** 2)))
