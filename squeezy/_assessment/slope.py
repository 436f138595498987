"""The calibration slope of held-out predictions, which may come from several folds.

It is b in the family's regression of the outcome on η₀ + a + b·(η − η₀), where η₀ is what the null
model of a sample's training set predicts. Folds split one finite sample, so whatever a training set
has too much of, its test set lacks. A plain regression on η is therefore too low, in two ways:

1. Holding out high outcomes lowers the training mean. So η₀ is an offset, and not in the regressor.
2. A training set that happens to show a strong signal gives widely spread predictions, and leaves
   a test set with a weak one. A regression weighs a fold by the square of that spread. So each
   fold's samples get the weight 1 / spread, which leaves the first power.

docs/evaluation.md has the bias that remains.
"""

from dataclasses import replace

import numpy as np

from squeezy._math import calibration
from squeezy._math.linalg import Array, Indices, sums_by
from squeezy._math.metrics import against_the_rest
from squeezy._math.outcome import Outcome

_ROUNDING = 1e-6  # in standard deviations of a linear outcome, else on the scale of η
# Of the spread of all folds. Without this floor, a nearly empty model's fold would set a alone.
_LEAST_SPREAD = 0.1


def calibration_slopes(
    outcome: Outcome, eta: Array, null_eta: Array, folds: np.ndarray | None = None
) -> list[float]:
    """One b, or one for each of several classes against the rest. `folds` has a label per row.

    b is NaN if the features add nothing to η₀, or separate the outcome.
    """
    labels = np.zeros(len(outcome)) if folds is None else folds
    _, fold_of_row = np.unique(labels, return_inverse=True)
    by_class = zip(against_the_rest(outcome, eta), against_the_rest(outcome, null_eta), strict=True)
    slopes = []
    for (target, predicted), (_, baseline) in by_class:
        around_baseline = replace(target, offset=target.with_offset(baseline))
        slopes.append(_slope(around_baseline, predicted - baseline, fold_of_row))
    return slopes


def _slope(outcome: Outcome, added: Array, fold_of_row: Indices) -> float:
    unit = outcome.y.std() if outcome.family.linear else 1.0
    fold_sizes = np.bincount(fold_of_row)
    within_folds = added - (sums_by(fold_of_row, added) / fold_sizes)[fold_of_row]
    # Predictions that differ only between folds have a slope that reflects only the folds.
    varying = added if fold_sizes.max() == 1 else within_folds
    if varying.std() <= _ROUNDING * unit:
        return np.nan
    if len(fold_sizes) == 1:
        return calibration.calibration_slope(outcome, added)

    counts = outcome.counts
    mean_squares = sums_by(fold_of_row, counts * added**2) / sums_by(fold_of_row, counts)
    spreads = np.sqrt(mean_squares)[fold_of_row]
    overall = np.sqrt(outcome.average(added**2))
    weights = counts * overall / np.maximum(spreads, _LEAST_SPREAD * overall)
    has_features = spreads > _ROUNDING * unit  # The other folds say nothing of a slope.
    weighted = replace(outcome, weights=weights)[has_features]
    return calibration.calibration_slope(weighted, added[has_features])
