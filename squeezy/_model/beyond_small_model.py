"""The two steps of a fit, on top of the small model of `covariates` and `prior_effects`.

Let C be the covariates, and γ and s the small model's coefficients of them and of the score.

1. The features are fitted with the offset Cγ + h·Xs, where h is `tuning.SCORE_IN_OFFSET`. That
   gives their coefficients β. It may also correct γ, by δ: see `ElasticNet.from_variances`.
2. The features' whole predictor is X(β + m·s). The multiplier m is learnt by a blend (blend.py)
   or in `_score_multiplier`. That predictor is shortened, beside the offset C(γ + δ).
3. The covariates are fitted once more, with the features' final predictor as the offset.

See "Covariates and prior effects" in docs/method.md.
"""

from dataclasses import replace

import numpy as np

from squeezy._math import tuning
from squeezy._math.linalg import Array
from squeezy._math.small_ridge import ridge_posterior
from squeezy._model.design import Design, with_ones
from squeezy._model.elastic_net import error_at_minimum
from squeezy._model.parameters import Settings
from squeezy._model.result import Blend, Known, Prior, Result
from squeezy._model.ridge_step import Codata, learn_prior
from squeezy._model.small_model import fit_small_model
from squeezy._model.solution import Solution, fit_features, shortened
from squeezy._model.unpenalized import estimable_unpenalized

_NEARLY_FLAT = 1e3  # a prior variance that keeps the multiplier finite if the outcome is separated


def learn_prior_beyond(design: Design, codata: Codata, settings: Settings) -> Prior:
    """Fit the small model, and learn the features' variances from what it leaves."""
    features = codata.features
    estimable_unpenalized(design, features)  # It raises if they have no estimate.
    small = fit_small_model(design, features.free, features.covariates, codata.prior_effects)
    is_followed = small.score_probability >= tuning.LEAST_SCORE_PROBABILITY
    known = Known(
        covariates=features.covariates,
        covariate_coef=small.covariate_coef,
        score_coef=small.score_coef * is_followed,
    )
    prior = learn_prior(design.beyond(_offset_coef(known)), codata, settings)
    weight = None if codata.prior_effects is None else small.score_probability
    return replace(prior, known=known, prior_effects_weight=weight)


def solve_beyond(
    design: Design, prior: Prior, known: Known, settings: Settings, earlier: Result | None
) -> Solution:
    """The three steps above."""
    solution = fit_features(design.beyond(_offset_coef(known)), prior, settings, earlier)
    corrections = solution.coef * prior.covariates
    solution = _plus(design, solution, -corrections)

    beyond_covariates = design.beyond(known["covariate_coef"] + corrections)
    multiplier = _score_multiplier(beyond_covariates, prior, known, solution)
    score_coef = multiplier * known["score_coef"]
    own_coef = solution.coef * ~prior.unpenalized
    solution = _plus(design, solution, score_coef)
    # The score uses every feature with a prior effect, which only ridge regression should.
    if solution.blend is not None or (known["score_coef"].any() and settings.l1_ratio != 0):
        solution = _shortened(beyond_covariates, prior, settings, solution)

    feature_coef = solution.coef * ~prior.unpenalized
    if prior.prior_effects_weight is not None:
        share = _share_of(design, score_coef, own_coef) if feature_coef.any() else 0.0
        solution = replace(solution, score_share=share)
    if prior.covariates.any():
        solution = _with_covariates(design, prior, solution, feature_coef)
    return solution


def _offset_coef(known: Known) -> Array:
    return known["covariate_coef"] + tuning.SCORE_IN_OFFSET * known["score_coef"]


def _score_multiplier(design: Design, prior: Prior, known: Known, solution: Solution) -> float:
    """The multiple of the small model's score that is added to the features' own predictor.

    Ridge regression can learn by itself the part of the score that its offset lacked. A sparse fit
    cannot, so a score that is all but sure to have an effect is fitted again, given that fit.
    """
    if solution.blend is not None:
        return solution.blend["score_multiplier"]
    is_sure = (prior.prior_effects_weight or 0.0) > 1 - tuning.LEAST_SCORE_PROBABILITY
    if solution.l1_ratio == 0 or not is_sure:
        return tuning.SCORE_IN_OFFSET
    rest = design.beyond(solution.coef)
    score, _ = design.predictor(known["score_coef"] / rest.y_scale)
    columns = with_ones(score[:, None], design.fit_intercept)
    variances = np.array([_NEARLY_FLAT, np.inf])[: columns.shape[1]]
    multiplier = ridge_posterior(rest.scaled_outcome, columns, variances).mean[0]
    return float(np.clip(multiplier, 0.0, 1.0))


def _shortened(design: Design, prior: Prior, settings: Settings, solution: Solution) -> Solution:
    """A limit alters the steps of the shortening, so a single net gets it only if it binds."""
    whole = _before_shortening(design, solution)
    limit = settings.max_features
    if solution.blend is None and limit is not None:
        unlimited = shortened(design, prior, replace(settings, max_features=None), solution, whole)
        if np.count_nonzero(unlimited.coef[~prior.unpenalized]) <= limit:
            return unlimited
    return shortened(design, prior, settings, solution, whole)


def _with_covariates(
    design: Design, prior: Prior, solution: Solution, feature_coef: Array
) -> Solution:
    """Given the features' coefficients, fit all the others."""
    rest = fit_small_model(design.beyond(feature_coef), prior.unpenalized, prior.covariates, None)
    without_features = replace(
        solution,
        coef=rest.unpenalized_coef + rest.covariate_coef,
        intercept=rest.intercept,
        feature_penalties=np.where(prior.covariates, np.inf, solution.feature_penalties),
    )
    return _plus(design, without_features, feature_coef)


def _plus(design: Design, solution: Solution, coef: Array) -> Solution:
    """With coefficients that the fit took as given, as in `Design.beyond`."""
    _, intercept = design.predictor(coef)
    total = solution.intercept + intercept
    return replace(
        solution, coef=solution.coef + coef, intercept=total if total.ndim else float(total)
    )


def _share_of(design: Design, coef: Array, other_coef: Array) -> float:
    """The SD of the first predictor, over the sum of both SDs."""
    predictors = [design.predictor(each)[0] for each in (coef, other_coef)]
    size, other_size = (np.sqrt(design.outcome.average(eta**2)) for eta in predictors)
    return float(size / (size + other_size)) if size > 0 else 0.0


def _before_shortening(design: Design, solution: Solution) -> Blend:
    """A solution as `shorten` takes it.

    A single elastic net has no held-out predictors, so its curvature is that of the null model.
    """
    coef = solution.coef / design.y_scale
    intercept = (solution.intercept - design.y_centre) / design.y_scale
    if solution.blend is not None:
        return solution.blend | {"coef": coef, "intercept": intercept}
    outcome = design.scaled_outcome
    null_eta = np.full(len(outcome), outcome.likelihood.initial_intercept())
    dispersion = outcome.dispersion(null_eta)
    curve = solution.cv_results
    error = 0.0 if curve is None else error_at_minimum(design, curve)
    return Blend(
        coef=coef,
        intercept=intercept,
        curvature=outcome.curvature_per_sample(null_eta) / dispersion,
        standard_error=error / dispersion,
        folds=0,
    )
