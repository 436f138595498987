"""The way of one fit: the ridge step, then the elastic net with the penalties that it implies.

With `covariates` or `prior_effects`, their small model comes first. Both steps then fit the
features to what it leaves, and its coefficients are added at the end.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from squeezy._math import tuning
from squeezy._math.copies import copies_as_weights
from squeezy._math.cox import Cox
from squeezy._math.folds import inner_folds
from squeezy._math.linalg import Array, combine, in_use
from squeezy._math.prior import penalty_for_variance
from squeezy._model.averages import training_averages
from squeezy._model.blend import Blended, blend_fits, fold_digest
from squeezy._model.covariates_only import covariates_only
from squeezy._model.design import Design, Intercept
from squeezy._model.elastic_net import Coefficients, ElasticNet
from squeezy._model.panel import shorten
from squeezy._model.parameters import Settings
from squeezy._model.path_panel import largest_within, warn_if_overfitted
from squeezy._model.result import Blend, Known, Prior, Result
from squeezy._model.ridge_step import Codata, learn_prior
from squeezy._model.small_model import fit_small_model
from squeezy._model.unpenalized import estimable_unpenalized
from squeezy.solver import workers

_THREADS_PAY_FROM = 10**9  # n·p·min(n, p)


@dataclass(frozen=True)
class _Solution:
    """What the second step finds. The penalties belong to `l1_ratio`: of a blend, its main one."""

    coef: Array
    intercept: Intercept
    l1_ratio: float
    feature_penalties: Array
    penalty_scale: float
    cv_results: dict[str, Array] | None
    blend: Blend | None = None
    blend_weights: dict[float, float] | None = None
    score_share: float | None = None


def fit(design: Design, codata: Codata, settings: Settings) -> Result:
    """Learn the prior variances, and then the coefficients."""
    with _step("Learnt the penalties", design, settings):
        if codata.prior_effects is None and not codata.features.covariates.any():
            prior = learn_prior(design, codata, settings)
        else:
            prior = _learn_prior_beyond_small_model(design, codata, settings)
    return fit_with_prior(design, prior, settings)


def _learn_prior_beyond_small_model(design: Design, codata: Codata, settings: Settings) -> Prior:
    features = codata.features
    estimable_unpenalized(design, features)  # It raises if they have no estimate.
    small = fit_small_model(design, features.free, features.covariates, codata.prior_effects)
    known = Known(
        covariates=features.covariates,
        covariate_coef=small.covariate_coef,
        score_coef=small.score_coef,
    )
    prior = learn_prior(design.beyond(_offset_coef(known)), codata, settings)
    weight = None if codata.prior_effects is None else small.score_probability
    return replace(prior, known=known, prior_effects_weight=weight)


def _offset_coef(known: Known) -> Array:
    """The part of the small model that the features are fitted on top of."""
    return known["covariate_coef"] + tuning.SCORE_IN_OFFSET * known["score_coef"]


def fit_with_prior(
    design: Design, prior: Prior, settings: Settings, earlier: Result | None = None
) -> Result:
    """The second step alone. An `earlier` result on the same data and folds lends its blend."""
    with _step("Fitted the elastic net", design, settings):
        solution = _solve(design, prior, settings, earlier)

    eta = np.column_stack([combine(design.X, own) for own in np.atleast_2d(solution.coef)])
    intercept = solution.intercept
    event_times = None
    cumulative_hazard = None
    likelihood = design.outcome.likelihood
    if isinstance(likelihood, Cox):
        # The intercept centres the risk scores, so that the baseline is the average patient's.
        risk_scores = eta[:, 0]
        intercept = -float(design.outcome.average(risk_scores))
        event_times, cumulative_hazard = likelihood.baseline_hazard(risk_scores + intercept)

    selected = in_use(solution.coef)
    means, sds = design.means_and_sds(np.flatnonzero(selected))
    scaled_variances = prior.group_variances / design.y_scale**2
    return Result(
        **vars(prior),
        coef=solution.coef,
        intercept=intercept,
        group_penalties=penalty_for_variance(scaled_variances, solution.l1_ratio),
        feature_penalties=solution.feature_penalties,
        group_n_selected=np.array([np.count_nonzero(selected[group]) for group in prior.members]),
        penalty_scale=solution.penalty_scale,
        cv_results=solution.cv_results,
        blend=solution.blend,
        blend_weights=solution.blend_weights,
        event_times=event_times,
        cumulative_hazard=cumulative_hazard,
        has_exposure=design.outcome.offset is not None,
        has_weights=None if design.outcome.weights is None else True,
        selected_means=means,
        selected_sds=sds,
        covariates_only=covariates_only(
            design, selected & prior.unpenalized, selected & prior.covariates
        ),
        prior_effects_share=solution.score_share,
        training_averages=training_averages(design.outcome, eta),
    )


def _solve(design: Design, prior: Prior, settings: Settings, earlier: Result | None) -> _Solution:
    # The paths are solved only to a tolerance, so copies must become weights to equal them.
    X, outcome, cv = copies_as_weights(design.X, design.outcome, settings.cv)
    if len(X) < len(design.X):
        design = Design(X, outcome, design.fit_intercept, design.standardize)
        settings = replace(settings, cv=cv)
    if prior.known is not None:
        return _on_top_of_small_model(design, prior, prior.known, settings, earlier)
    solution = _fit_features(design, prior, settings, earlier)
    if solution.blend is None:
        return solution
    return _shortened(design, prior, settings, solution, solution.blend)


def _on_top_of_small_model(
    design: Design, prior: Prior, known: Known, settings: Settings, earlier: Result | None
) -> _Solution:
    """Fit the features, add the score, shorten the sum, and add the covariates."""
    solution = _fit_features(design.beyond(_offset_coef(known)), prior, settings, earlier)
    beyond_covariates = design.beyond(known["covariate_coef"])
    blend = solution.blend
    multiplier = tuning.SCORE_IN_OFFSET if blend is None else blend["score_multiplier"]
    score_coef = multiplier * known["score_coef"]
    if prior.prior_effects_weight is not None:
        own_coef = solution.coef * ~prior.unpenalized
        solution = replace(solution, score_share=_share_of(design, score_coef, own_coef))
    solution = _plus(design, solution, score_coef)

    # The score uses every feature with a prior effect, which only ridge regression should.
    if blend is not None or (score_coef.any() and settings.l1_ratio != 0):
        whole = _as_blend(beyond_covariates, solution)
        solution = _shortened(beyond_covariates, prior, settings, solution, whole)
    return _plus(design, solution, known["covariate_coef"])


def _plus(design: Design, solution: _Solution, coef: Array) -> _Solution:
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


def _as_blend(design: Design, solution: _Solution) -> Blend:
    """A solution as `shorten` takes it. One without held-out predictors is judged as the null's."""
    coef = solution.coef / design.y_scale
    intercept = (solution.intercept - design.y_centre) / design.y_scale
    if solution.blend is not None:
        return solution.blend | {"coef": coef, "intercept": intercept}
    outcome = design.scaled_outcome
    null_eta = np.full(len(outcome), outcome.likelihood.initial_intercept())
    curvature = outcome.curvature_per_sample(null_eta) / outcome.dispersion(null_eta)
    return Blend(coef=coef, intercept=intercept, curvature=curvature, standard_error=0.0, folds=0)


def _fit_features(
    design: Design, prior: Prior, settings: Settings, earlier: Result | None
) -> _Solution:
    if settings.l1_ratio == "auto":
        return _whole_blend(design, prior, settings, earlier)
    return _single_elastic_net(design, prior, settings)


def _single_elastic_net(design: Design, prior: Prior, settings: Settings) -> _Solution:
    l1_ratio = float(settings.l1_ratio)
    net = ElasticNet.from_variances(design, prior.feature_variances, prior.dispersion, l1_ratio)
    found = _at_chosen_scale(net, prior, settings)
    return _Solution(
        coef=found.coef,
        intercept=found.intercept,
        l1_ratio=l1_ratio,
        feature_penalties=net.penalties,
        penalty_scale=found.penalty_scale,
        cv_results=found.cv_results,
    )


def _at_chosen_scale(net: ElasticNet, prior: Prior, settings: Settings) -> Coefficients:
    """The fit whose penalties have the common factor that `recalibrate` and `max_features` ask."""
    recalibrate = settings.recalibrate
    limit = settings.max_features
    cross_validate = partial(
        net.cross_validate, settings.cv, settings.random_state, settings.n_jobs
    )
    if recalibrate and recalibrate != "auto":
        found = cross_validate("1se" if recalibrate == "1se" else "min")
        return found if limit is None or net.size(found) <= limit else largest_within(net, limit)
    if limit is not None:
        panel = largest_within(net, limit)
        warn_if_overfitted(net, panel, settings)
        return panel
    # The evidence of a linear model is exact, unless it takes repeats for independent samples.
    evidence_is_exact = net.design.family.linear and net.design.outcome.copies is None
    if not recalibrate or evidence_is_exact:
        return net.fit()
    # Where co-data matters most the signal is weak, and the minimum of a flat curve is noise.
    return cross_validate("min" if prior.codata_weight is None else "middle")


def _whole_blend(
    design: Design, prior: Prior, settings: Settings, earlier: Result | None
) -> _Solution:
    splits = inner_folds(settings.cv, design.outcome, settings.random_state)
    blended = _blend_of(earlier, fold_digest(splits))
    if blended is None:
        blended = blend_fits(design, prior, splits, settings.n_jobs)
    return _Solution(
        coef=blended.blend["coef"] * design.y_scale,
        intercept=design.y_centre + blended.blend["intercept"] * design.y_scale,
        l1_ratio=max(blended.blend_weights, key=blended.blend_weights.__getitem__),
        feature_penalties=blended.feature_penalties,
        penalty_scale=blended.penalty_scale,
        cv_results=blended.cv_results,
        blend=blended.blend,
        blend_weights=blended.blend_weights,
    )


def _shortened(
    design: Design, prior: Prior, settings: Settings, solution: _Solution, whole: Blend
) -> _Solution:
    tolerated_loss = whole["standard_error"] if settings.recalibrate == "1se" else 0.0
    limit = settings.max_features
    coef, intercept = shorten(design, whole, prior.unpenalized, limit, tolerated_loss)
    return replace(solution, coef=coef, intercept=intercept)


def _blend_of(earlier: Result | None, folds: int) -> Blended | None:
    """The blend of an earlier result, if it has one that was made on these folds."""
    if earlier is None or earlier.blend is None or earlier.blend["folds"] != folds:
        return None
    assert earlier.blend_weights is not None and earlier.cv_results is not None
    return Blended(
        blend=earlier.blend,
        blend_weights=earlier.blend_weights,
        feature_penalties=earlier.feature_penalties,
        penalty_scale=earlier.penalty_scale,
        cv_results=earlier.cv_results,
    )


@contextmanager
def _step(description: str, design: Design, settings: Settings) -> Iterator[None]:
    """Run a step of the fit, on one BLAS thread if it is small, and time it if `verbose`."""
    started = time.perf_counter()
    is_small = design.X.size * min(design.X.shape) < _THREADS_PAY_FROM
    with workers(None) if is_small else nullcontext():
        yield
    if settings.verbose:
        print(f"{description} in {time.perf_counter() - started:.2f} s", file=sys.stderr)
