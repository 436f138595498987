"""The way of one fit: the ridge step, then the elastic net with the penalties that it implies."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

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
from squeezy._model.result import Blend, Prior, Result
from squeezy._model.ridge_step import Codata, learn_prior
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


def fit(design: Design, codata: Codata, settings: Settings) -> Result:
    """Learn the prior variances, and then the coefficients."""
    with _step("Learnt the penalties", design, settings):
        prior = learn_prior(design, codata, settings)
    return fit_with_prior(design, prior, settings)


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
        covariates_only=covariates_only(design, selected & np.isinf(prior.feature_variances)),
        training_averages=training_averages(design.outcome, eta),
    )


def _solve(design: Design, prior: Prior, settings: Settings, earlier: Result | None) -> _Solution:
    # The paths are solved only to a tolerance, so copies must become weights to equal them.
    X, outcome, cv = copies_as_weights(design.X, design.outcome, settings.cv)
    if len(X) < len(design.X):
        design = Design(X, outcome, design.fit_intercept, design.standardize)
        settings = replace(settings, cv=cv)
    if settings.l1_ratio == "auto":
        return _pruned_blend(design, prior, settings, earlier)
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


def _pruned_blend(
    design: Design, prior: Prior, settings: Settings, earlier: Result | None
) -> _Solution:
    splits = inner_folds(settings.cv, design.outcome, settings.random_state)
    blended = _blend_of(earlier, fold_digest(splits))
    if blended is None:
        blended = blend_fits(design, prior, splits, settings.n_jobs)
    tolerated_loss = blended.blend["standard_error"] if settings.recalibrate == "1se" else 0.0
    unpenalized = np.isinf(prior.feature_variances)
    coef, intercept = shorten(
        design, blended.blend, unpenalized, settings.max_features, tolerated_loss
    )
    return _Solution(
        coef=coef,
        intercept=intercept,
        l1_ratio=max(blended.blend_weights, key=blended.blend_weights.__getitem__),
        feature_penalties=blended.feature_penalties,
        penalty_scale=blended.penalty_scale,
        cv_results=blended.cv_results,
        blend=blended.blend,
        blend_weights=blended.blend_weights,
    )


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
