"""The way of one fit: the ridge step, then the elastic net with the penalties that it implies.

With `covariates` or `prior_effects`, their small model comes first. Both steps then fit the
features to what it leaves: see beyond_small_model.py.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np

from squeezy._math.copies import copies_as_weights
from squeezy._math.cox import Cox
from squeezy._math.folds import inner_folds
from squeezy._math.linalg import combine, in_use
from squeezy._math.prior import penalty_for_variance
from squeezy._model.averages import row_averages, training_averages
from squeezy._model.beyond_small_model import learn_prior_beyond, solve_beyond
from squeezy._model.covariates_only import covariates_only
from squeezy._model.design import Design
from squeezy._model.features import Features
from squeezy._model.parameters import Settings
from squeezy._model.result import Prior, Result
from squeezy._model.ridge_step import Codata, learn_prior
from squeezy._model.solution import Solution, fit_features, shortened
from squeezy._model.unpenalized import warn_of_folds_without_estimate
from squeezy.solver import workers

_THREADS_PAY_FROM = 10**9  # n·p·min(n, p)


def fit(design: Design, codata: Codata, settings: Settings) -> Result:
    """Learn the prior variances, and then the coefficients."""
    with _step("Learnt the penalties", design, settings):
        if codata.prior_effects is None and not codata.features.covariates.any():
            prior = learn_prior(design, codata, settings)
        else:
            prior = learn_prior_beyond(design, codata, settings)
    return fit_with_prior(design, codata.features, prior, settings)


def fit_with_prior(
    design: Design,
    features: Features,
    prior: Prior,
    settings: Settings,
    earlier: Result | None = None,
) -> Result:
    """The second step alone. An `earlier` result on the same data and folds lends its blend."""
    with _step("Fitted the elastic net", design, settings):
        solution = _solve(design, features, prior, settings, earlier)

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
    averages = training_averages(design.outcome, eta) | row_averages(design, solution.coef, eta)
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
        training_averages=averages,
    )


def _solve(
    design: Design, features: Features, prior: Prior, settings: Settings, earlier: Result | None
) -> Solution:
    # The paths are solved only to a tolerance, so copies must become weights to equal them.
    X, outcome, cv = copies_as_weights(design.X, design.outcome, settings.cv)
    if len(X) < len(design.X):
        design = Design(X, outcome, design.fit_intercept, design.standardize)
        settings = replace(settings, cv=cv)
    may_separate = features.free.any() and not design.family.linear
    if may_separate and settings.cross_validates:
        splits = inner_folds(settings.cv, design.outcome, settings.random_state)
        warn_of_folds_without_estimate(design, features, splits)
        settings = replace(settings, cv=splits)
    if prior.known is not None:
        return solve_beyond(design, prior, prior.known, settings, earlier)
    solution = fit_features(design, prior, settings, earlier)
    if solution.blend is None:
        return solution
    return shortened(design, prior, settings, solution, solution.blend)


@contextmanager
def _step(description: str, design: Design, settings: Settings) -> Iterator[None]:
    """Run a step of the fit, on one BLAS thread if it is small, and time it if `verbose`."""
    started = time.perf_counter()
    is_small = design.X.size * min(design.X.shape) < _THREADS_PAY_FROM
    with workers(None) if is_small else nullcontext():
        yield
    if settings.verbose:
        print(f"{description} in {time.perf_counter() - started:.2f} s", file=sys.stderr)
