"""How far to follow the co-data, given what a wrong guess would cost a sparse fit.

The ridge evidence assumes many small effects. Where a few features carry the signal, it favours
whichever group happens to be correlated with them, and a sparse fit then shuts the real ones out.
"""

import numpy as np
from scipy.special import expit, logsumexp

from squeezy._math import tuning
from squeezy._math.linalg import Array


def codata_weight(gain: float, variances: Array, squared_scores: Array) -> float:
    """The weight, from 0 to 1, of the co-data's log variances against a common one.

    `gain` is the log evidence that they add. It must outweigh two hurdles:

    - Concentration. The variances leave the share e^−C of the features in play. The fewer those
      are, the more small sets could have looked as good, and the more is lost on a wrong one.
    - Sparsity: the evidence that single features stand out without any co-data, from the z² of
      each one's score test, a column per predictor. Those that the co-data favours count less.
    """
    relative = variances / variances.mean()
    concentration = np.log(np.mean(relative**2))
    log_factors = 0.5 * (
        squared_scores * tuning.STRONG_EFFECT_VARIANCE / (1.0 + tuning.STRONG_EFFECT_VARIANCE)
        - np.log1p(tuning.STRONG_EFFECT_VARIANCE)
    )
    log_factors -= np.log(np.maximum(relative, 1.0))[:, None]
    sparsity = np.logaddexp(0.0, logsumexp(log_factors) - np.log(log_factors.size))
    return float(
        expit(
            tuning.CODATA_LOG_ODDS
            + gain
            - concentration**2
            - min(sparsity, tuning.MAX_SPARSITY_COST)
        )
    )
