"""The calibration slope of held-out predictions, which may come from several folds."""

from dataclasses import replace

import numpy as np

from squeezy._math import calibration
from squeezy._math.linalg import Array
from squeezy._math.metrics import against_the_rest
from squeezy._math.outcome import Outcome

_ROUNDING = 1e-6  # in standard deviations of a linear outcome, else on the scale of η


def calibration_slopes(outcome: Outcome, eta: Array, null_eta: Array) -> list[float]:
    """b in the family's regression of the outcome on η₀ + a + b·(η − η₀), for each class.

    η₀ is what the null model of a sample's training set predicts. Holding out samples with high
    outcomes lowers that set's mean, so the folds' intercepts move against their own test samples.
    Left in the regressor they would pull b down; as an offset they do not.

    b is NaN if the features add nothing to η₀, or separate the outcome. There is one b, or one for
    each of several classes against the rest.
    """
    by_class = zip(against_the_rest(outcome, eta), against_the_rest(outcome, null_eta), strict=True)
    slopes = []
    for (target, predicted), (_, baseline) in by_class:
        added = predicted - baseline
        unit = target.y.std() if target.family.linear else 1.0
        if added.std() <= _ROUNDING * unit:
            slopes.append(np.nan)
        else:
            around_baseline = replace(target, offset=target.with_offset(baseline))
            slopes.append(calibration.calibration_slope(around_baseline, added))
    return slopes
