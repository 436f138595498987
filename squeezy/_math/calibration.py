"""Whether predictions can be taken at face value, and whether acting on them pays."""

from dataclasses import replace

import numpy as np

from squeezy._math.evidence.mode import null_predictor
from squeezy._math.linalg import Array, Indices
from squeezy._math.outcome import Outcome


def _regress(outcome: Outcome, basis: Array) -> Array:
    """Maximum likelihood coefficients of orthonormal columns; NaN if they are not finite."""
    if not outcome.family.lacking(outcome.y):
        try:
            return null_predictor(outcome.likelihood, basis) @ basis
        except ValueError:
            pass
    return np.full(basis.shape[1], np.nan)


def calibration_slope(outcome: Outcome, eta: Array) -> float:
    """b in the family's regression of the outcome on a + b·η. Below 1, η is too extreme.

    It is NaN if η is constant, or separates the outcome.
    """
    if not np.ptp(eta) > 1e-12 * np.abs(eta).max():
        return np.nan
    centred = eta - eta.mean()
    length = np.linalg.norm(centred)
    columns = [centred / length]
    if not outcome.family.survival:
        columns.append(np.full(len(eta), len(eta) ** -0.5))
    return float(_regress(outcome, np.column_stack(columns))[0] / length)


def calibration_intercept(outcome: Outcome, eta: Array) -> float:
    """a in the regression on a + η: calibration in the large. Above 0, η is too low."""
    shifted = replace(outcome, offset=outcome.with_offset(eta - eta.mean()))
    unit = len(eta) ** -0.5
    return float(_regress(shifted, np.full((len(eta), 1), unit))[0] * unit - eta.mean())


def bins_of_risk(probability: Array, n_bins: int) -> list[Indices]:
    """The samples from the lowest to the highest probability, in bins of about equal size."""
    edges = np.quantile(probability, np.arange(1, n_bins) / n_bins)
    bins = edges.searchsorted(probability)
    return [np.flatnonzero(bins == k) for k in np.unique(bins)]


def net_benefit(outcome: Outcome, probability: Array, thresholds: Array) -> Array:
    """Vickers and Elkin's (2006) true positives per sample, less false ones at the odds of t.

    Those whose probability is at least the threshold t are treated.
    """
    y = outcome.y[:, None]
    gains = y - (1 - y) * thresholds / (1 - thresholds)
    return outcome.average(gains * (probability[:, None] >= thresholds))
