"""The small model: what `covariates` and `prior_effects` predict before any feature is learnt.

Its columns are the covariates, and a score Σ_j z_j³·x_j of the standardised features, where z are
the prior effects. They are few, so the evidence can weigh a whole grid of prior variances for them,
and the model is the posterior mean. The score's coefficient is positive or 0.

The features are then fitted to what this model leaves (beyond_small_model.py). See "Covariates and
prior effects" in docs/method.md.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from squeezy._math import tuning
from squeezy._math.linalg import Array, combine
from squeezy._math.outcome import Outcome
from squeezy._math.small_ridge import Posterior, ridge_posterior
from squeezy._model.design import Design, Intercept, with_ones
from squeezy._model.warning import warn_user
from squeezy.solver import standardise

_REVERSED_BELOW = -2.0  # a z score


@dataclass(frozen=True)
class SmallModel:
    """In the units of X and y. Coefficients have an entry per column of X, in a row per class."""

    unpenalized_coef: Array
    covariate_coef: Array
    score_coef: Array
    intercept: Intercept
    score_probability: float  # that the score has an effect


class _ScorePrior(NamedTuple):
    """One point of the prior on the score's coefficient."""

    column: int | None  # which of the scores, if any, has an effect
    signal: float
    weight: float


def fit_small_model(
    design: Design,
    unpenalized: NDArray[np.bool_],
    covariates: NDArray[np.bool_],
    prior_effects: Array | None,
) -> SmallModel:
    """The masks and `prior_effects` have an entry per column of X."""
    varies = ~(design.constant & design.centred)
    own_columns = np.flatnonzero((unpenalized | covariates) & varies)
    score_weights = _score_weights(design, prior_effects)
    scores = [combine(design.X, weights) for weights in score_weights]
    values = np.column_stack([design.X[:, own_columns], *scores]).astype(np.float64)
    scaled, means, sds = standardise(values, design.centred, design.outcome.weights)

    mean, score_probability = _average_over_priors(
        design, with_ones(scaled, design.fit_intercept), covariates[own_columns], len(scores)
    )

    # Back to the units of X and y.
    mean = mean.reshape((*design.outcome.predictor_shape, -1)) * design.y_scale
    slopes = mean[..., : len(sds)] / sds
    intercept = np.zeros(slopes.shape[:-1])
    if design.fit_intercept:
        intercept = design.y_centre + mean[..., -1] - slopes @ means
    own_coef = np.zeros((*slopes.shape[:-1], design.X.shape[1]))
    own_coef[..., own_columns] = slopes[..., : len(own_columns)]
    return SmallModel(
        unpenalized_coef=own_coef * unpenalized,
        covariate_coef=own_coef * covariates,
        score_coef=slopes[..., len(own_columns) :] @ score_weights,
        intercept=intercept if intercept.ndim else float(intercept),
        score_probability=score_probability,
    )


def _score_weights(design: Design, prior_effects: Array | None) -> Array:
    """What multiplies the columns of X in each score: the cubed effects, and the effects."""
    n_features = design.X.shape[1]
    if prior_effects is None:
        return np.zeros((0, n_features))
    _, sds = design.means_and_sds(np.arange(n_features))
    effects = np.where(sds > 0, prior_effects, 0.0)
    if not effects.any():
        warn_user("Every feature with a prior effect is constant, so prior_effects is set aside.")
        return np.zeros((0, n_features))
    effects /= np.abs(effects).max()
    return np.array([effects**3, effects]) / np.where(sds > 0, sds, 1.0)


def _average_over_priors(
    design: Design, columns: Array, is_covariate: NDArray[np.bool_], n_scores: int
) -> tuple[Array, float]:
    """The posterior mean, and the probability that a score has an effect.

    The columns are those of `is_covariate`, then the scores, and then any intercept.
    """
    outcome = design.scaled_outcome
    covariates = np.flatnonzero(is_covariate)
    scores = len(is_covariate) + np.arange(n_scores)
    null_variances = np.full(columns.shape[1], np.inf)
    null_variances[covariates] = 0.0
    null_variances[scores] = 0.0
    null = ridge_posterior(outcome, columns, null_variances)
    null_eta = null.mean.reshape(outcome.likelihood.n_predictors, -1) @ columns.T
    noise = 1 / outcome.curvature_per_sample(null_eta.ravel())

    covariate_signals = tuning.KNOWN_SIGNALS if len(covariates) else (0.0,)
    priors = list(product(covariate_signals, _score_priors(scores)))
    posteriors: list[Posterior] = []
    z_scores = []
    latest = null
    for covariate_signal, score in priors:
        variances = null_variances.copy()
        variances[covariates] = noise * covariate_signal / max(len(covariates), 1)
        if score.column is not None:
            variances[score.column] = noise * score.signal
        latest = ridge_posterior(outcome, columns, variances, latest.mean)
        if score.column is None:  # This comes first for each prior of the covariates.
            without_score = latest
            posteriors.append(latest)
            continue
        posteriors.append(latest.given_positive(score.column, without_score))
        if score.column == scores[0]:
            z_scores.append(latest.z_score(score.column, without_score))

    prior_weights = np.array([score.weight for _, score in priors])
    log_evidences = np.array([each.log_evidence for each in posteriors])
    weights = softmax(log_evidences + np.log(prior_weights))
    mean = weights @ np.array([each.mean for each in posteriors])
    mean = _with_free_refitted(outcome, columns, mean, null_variances)
    has_score = np.array([score.column is not None for _, score in priors])
    score_probability = float(weights[has_score].sum())
    # The last z has the widest priors. It is of the cubes, which one wrong effect can reverse.
    if z_scores and z_scores[-1] < _REVERSED_BELOW and score_probability < 0.5:
        _warn_of_reversed_signs(z_scores[-1])
    return mean, score_probability


def _with_free_refitted(
    outcome: Outcome, columns: Array, mean: Array, null_variances: Array
) -> Array:
    """Maximum likelihood for what has no prior, given the rest: a mean of fits misses that."""
    eta = columns @ mean.reshape((*outcome.predictor_shape, -1)).T
    return mean + ridge_posterior(outcome.beyond(eta), columns, null_variances).mean


def _score_priors(scores: NDArray[np.intp]) -> list[_ScorePrior]:
    """Half of the weight is on no effect. `scores` are the columns of `_score_weights`."""
    priors = [_ScorePrior(None, 0.0, 1.0)]
    shares = (1 - tuning.UNCUBED_SCORE_SHARE, tuning.UNCUBED_SCORE_SHARE)
    for column, share in zip(scores, shares, strict=False):
        for signal in tuning.KNOWN_SIGNALS:
            priors.append(_ScorePrior(int(column), signal, share / len(tuning.KNOWN_SIGNALS)))
    return priors


def _warn_of_reversed_signs(z: float) -> None:
    warn_user(
        f"The signs of the prior effects look reversed: together they predict the opposite of "
        f"this outcome (z = {z:.1f}), so they get little or no weight. A positive effect must go "
        "with a higher outcome, the positive class or a higher hazard. If the other study compared "
        "its groups the other way round, change all the signs."
    )
