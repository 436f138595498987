"""The way of one fit: the ridge step, then the elastic net with the penalties that it implies."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from squeezy._math.cox import Cox
from squeezy._math.linalg import combine, in_use
from squeezy._math.prior import penalty_for_variance
from squeezy._model.design import Design
from squeezy._model.elastic_net import ElasticNet
from squeezy._model.parameters import Settings
from squeezy._model.result import Prior, Result
from squeezy._model.ridge_step import Annotation, learn_prior
from squeezy.solver._engine import workers

_THREADS_PAY_FROM = 10**9  # n·p·min(n, p)


@contextmanager
def _step(description: str, design: Design, settings: Settings) -> Iterator[None]:
    started, small = time.perf_counter(), design.X.size * min(design.X.shape) < _THREADS_PAY_FROM
    with workers(None) if small else nullcontext():
        yield
    if settings.verbose:
        print(f"{description} in {time.perf_counter() - started:.2f} s", file=sys.stderr)


def fit(design: Design, annotation: Annotation, settings: Settings) -> Result:
    with _step("Learnt the penalties", design, settings):
        prior = learn_prior(design, annotation, settings)
    return fit_with_prior(design, prior, settings)


def fit_with_prior(design: Design, prior: Prior, settings: Settings) -> Result:
    units, l1_ratio = design.y_scale**2, float(settings.l1_ratio)
    problem = ElasticNet.from_variances(design, prior.feature_variances, prior.dispersion, l1_ratio)
    recalibrate = settings.recalibrate
    with _step("Fitted the elastic net", design, settings):
        if settings.max_features is not None:
            found = problem.largest_within(settings.max_features)
        elif not design.family.linear if recalibrate == "auto" else recalibrate:
            found = problem.cross_validate(settings.cv, settings.random_state, settings.n_jobs)
        else:
            found = problem.fit()
    learnt: dict[str, Any] = vars(prior) | vars(found)
    if isinstance(cox := design.outcome.likelihood, Cox):
        # The intercept centres the risk scores, so that the baseline is the average patient's.
        eta = combine(design.X, found.coef)
        learnt["intercept"] = shift = -float(design.outcome.average(eta))
        learnt["event_times"], learnt["cumulative_hazard"] = cox.baseline_hazard(eta + shift)
    selected = in_use(found.coef)
    means, sds = design.means_and_sds(np.flatnonzero(selected))
    return Result(
        **learnt,
        group_penalties=penalty_for_variance(prior.group_variances / units, l1_ratio),
        feature_penalties=problem.penalties,
        group_n_selected=np.array([np.count_nonzero(selected[m]) for m in prior.members]),
        has_exposure=design.outcome.offset is not None,
        has_weights=design.outcome.weights is not None or None,
        selected_means=means,
        selected_sds=sds,
    )
