"""Whether a cohort is, in the main, the model's own training samples.

A model keeps no sample's data, only averages. So this shows as averages that agree with those of
training better than chance allows, and a cohort that shares only a few samples passes unnoticed.
"""

import warnings
from dataclasses import replace

import numpy as np
from scipy.special import chdtr

from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome
from squeezy._model.averages import predictor_moments
from squeezy._model.new_data import CHANCE, Scales
from squeezy._model.result import Result

_MOMENTS = ("predictor_moments", "unweighted_moments")  # among the training averages
_ROUNDING = 1e-4  # in standard deviations
_CENTRED = 0.05  # Means this near to 0, in standard deviations, come from centring each cohort.


def warn_of_training_samples(
    values: Array, eta: Array, outcome: Outcome, scales: Scales, result: Result
) -> None:
    """`values` has the model's columns as the cohort gave them, and `eta` its predictions."""
    if _same_predictions(eta, outcome, result) or _means_too_close(values, outcome, scales, result):
        warnings.warn(
            "These seem to be the model's training samples, or mostly so: their averages agree "
            "with those of training far better than chance allows. Unless a batch correction "
            "explains that, the scores overstate the accuracy. Validate on other patients, or "
            "cross-validate these with evaluate.",
            stacklevel=2,
        )


def _same_predictions(eta: Array, outcome: Outcome, result: Result) -> bool:
    """With or without the weights, which either side may lack."""
    averages = result.training_averages or {}
    stored = [averages[key] for key in _MOMENTS if key in averages]
    found = [predictor_moments(eta, each) for each in (outcome, replace(outcome, weights=None))]
    return any(_same_moments(here, there) for here in found for there in stored)


def _same_moments(moments: Array, in_training: Array) -> bool:
    if in_training[0] == 0:
        return False
    spread, *shape = moments
    same_spread = abs(spread / in_training[0] - 1) < _ROUNDING
    return bool(same_spread and np.allclose(shape, in_training[1:], rtol=0, atol=_ROUNDING))


def _means_too_close(values: Array, outcome: Outcome, scales: Scales, result: Result) -> bool:
    """Test Σ z² against the lower tail of its distribution, with z the shift of a column's mean.

    Of k columns with the correlations R, Σ z² / k is about χ²_f / f, with f = k² / Σ R².
    """
    is_complete = ~np.isnan(values).any(axis=0)
    usable = is_complete & (np.ptp(values, axis=0) > 0) & (scales.sds > 0)
    all_means = (result.training_averages or {}).get("unweighted_means")
    # Rows are compared, whatever their weights, unless a model has kept only weighted means.
    weights = outcome.weights if all_means is None and result.has_weights else None
    means = (scales.means if all_means is None else all_means)[usable]
    sds = scales.sds[usable]
    # With a few discrete columns, equal means are no rare chance.
    if result.fingerprint is None or len(means) < 4 or (np.abs(means) < _CENTRED * sds).all():
        return False
    values = values[:, usable]
    n = len(values)
    variance_of_shift = 1 / n + 1 / result.fingerprint["n_samples"]
    shifts = (np.average(values, 0, weights) - means) / sds
    mean_square = np.mean(shifts**2) / variance_of_shift

    standardised = (values - values.mean(axis=0)) / values.std(axis=0)
    tall = standardised if n >= len(means) else standardised.T
    squared_correlations = np.square(tall.T @ tall / n).sum()
    freedom = len(means) ** 2 / squared_correlations
    return bool(chdtr(freedom, freedom * mean_square) < CHANCE)
