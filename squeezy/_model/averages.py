"""The few averages of its training samples by which a model checks new data."""

from typing import Any

import numpy as np

from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome


def training_averages(outcome: Outcome, eta: Array) -> dict[str, Any]:
    """Of the linear predictor η, a linear model's outcome, and any exposure."""
    averages: dict[str, Any] = {"predictor_moments": predictor_moments(eta, outcome)}
    if outcome.family.linear:
        mean = outcome.average(outcome.y)
        averages["outcome_mean"] = float(mean)
        averages["outcome_sd"] = float(_root_mean_square(outcome.y - mean, outcome))
    if outcome.offset is not None:
        averages["log_exposure"] = float(outcome.average(outcome.offset))
    return averages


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
