"""How far to follow the co-data, given what a wrong guess would cost a sparse fit.

The ridge evidence assumes many small effects. Where a few features carry the signal, it favours
whichever group happens to be correlated with them, and a sparse fit then shuts the real ones out.
So the log evidence that the co-data adds, its gain, must outweigh two costs:

    weight = logistic(prior log odds + gain − C² − min(S, a limit)).

With r_j the variance of feature j over the mean variance,

- C = log mean(r²) is the concentration. The variances leave the share e^−C of the features in play.
  The fewer those are, the more small sets could have looked as good, and the more is lost on a
  wrong one.
- S = log(1 + mean(B_j / max(r_j, 1))) is the sparsity: the evidence that single features stand out
  without any co-data. B_j is the Bayes factor for a strong effect of feature j. Features that the
  co-data favours count less.

See "How far the co-data is followed" in docs/method.md.
"""

import numpy as np
from scipy.special import expit, logsumexp

from squeezy._math import tuning
from squeezy._math.linalg import Array


def codata_weight(gain: float, variances: Array, squared_scores: Array) -> float:
    """The weight, from 0 to 1, of the features' log `variances` against a common one.

    `squared_scores` has the z² of each feature's score test, with a column per predictor.
    """
    relative = variances / variances.mean()
    concentration = np.log(np.mean(relative**2))
    sparsity_cost = min(_sparsity(relative, squared_scores), tuning.MAX_SPARSITY_COST)
    log_odds = tuning.CODATA_LOG_ODDS + gain - concentration**2 - sparsity_cost
    return float(expit(log_odds))


def _sparsity(relative: Array, squared_scores: Array) -> float:
    # B_j compares z ~ N(0, 1 + strong) with z ~ N(0, 1).
    strong = tuning.STRONG_EFFECT_VARIANCE
    log_factors = 0.5 * (squared_scores * strong / (1.0 + strong) - np.log1p(strong))
    log_factors -= np.log(np.maximum(relative, 1.0))[:, None]
    log_mean_factor = logsumexp(log_factors) - np.log(log_factors.size)
    return np.logaddexp(0.0, log_mean_factor)
