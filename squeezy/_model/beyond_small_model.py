"""The two steps of a fit, on top of the small model of `covariates` and `prior_effects`.

Let C be the covariates, and γ and s the small model's coefficients of them and of the score.

1. The features are fitted with the offset Cγ + h·Xs, where h is `tuning.SCORE_IN_OFFSET`. That
   gives their coefficients β. It may also correct γ, by δ: see `ElasticNet.from_variances`.
2. The features' whole predictor is X(β + m·s). The multiplier m is h, or for a blend between h
   and 1 (blend.py). That predictor is shortened, beside the offset C(γ + δ).
3. The covariates are fitted once more, with the features' final predictor as the offset.

See "Covariates and prior effects" in docs/method.md.
"""

from dataclasses import replace

import numpy as np

from squeezy._math import tuning
from squeezy._math.linalg import Array
from squeezy._model.design import Design
from squeezy._model.parameters import Settings
from squeezy._model.result import Blend, Known, Prior, Result
from squeezy._model.ridge_step import Codata, learn_prior
from squeezy._model.small_model import fit_small_model
from squeezy._model.solution import Solution, fit_features, shortened
from squeezy._model.unpenalized import estimable_unpenalized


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

    blend = solution.blend
    multiplier = tuning.SCORE_IN_OFFSET if blend is None else blend["score_multiplier"]
    score_coef = multiplier * known["score_coef"]
    own_coef = solution.coef * ~prior.unpenalized
    solution = _plus(design, solution, score_coef)
    # The score uses every feature with a prior effect, which only ridge regression should.
    if blend is not None or (score_coef.any() and settings.l1_ratio != 0):
        beyond_covariates = design.beyond(known["covariate_coef"] + corrections)
        whole = _before_shortening(beyond_covariates, solution)
        solution = shortened(beyond_covariates, prior, settings, solution, whole)

    feature_coef = solution.coef * ~prior.unpenalized
    if prior.prior_effects_weight is not None:
        share = _share_of(design, score_coef, own_coef) if feature_coef.any() else 0.0
        solution = replace(solution, score_share=share)
    if prior.covariates.any():
        solution = _with_covariates(design, prior, solution, feature_coef)
    return solution


def _offset_coef(known: Known) -> Array:
    return known["covariate_coef"] + tuning.SCORE_IN_OFFSET * known["score_coef"]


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
    curvature = outcome.curvature_per_sample(null_eta) / outcome.dispersion(null_eta)
    return Blend(coef=coef, intercept=intercept, curvature=curvature, standard_error=0.0, folds=0)
