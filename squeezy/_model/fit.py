"""The way of one fit: the ridge step, then the elastic net with the penalties that it implies."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from squeezy._math.cox import Cox
from squeezy._math.folds import inner_folds
from squeezy._math.linalg import combine, in_use
from squeezy._math.prior import penalty_for_variance
from squeezy._model.blend import Blended, blend_fits, fold_digest
from squeezy._model.design import Design
from squeezy._model.elastic_net import Coefficients, ElasticNet
from squeezy._model.panel import shorten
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


def _elastic_net(net: ElasticNet, prior: Prior, settings: Settings) -> Coefficients:
    recalibrate, limit = settings.recalibrate, settings.max_features
    tune = partial(net.cross_validate, settings.cv, settings.random_state, settings.n_jobs)
    if recalibrate == "1se":
        found = tune("1se")
        return found if limit is None or net.size(found) <= limit else net.largest_within(limit)
    if limit is not None:
        return net.largest_within(limit)
    if recalibrate != "auto":
        return tune() if recalibrate else net.fit()
    if net.design.family.linear:
        return net.fit()
    # Where co-data matters most the signal is weak, and the minimum of a flat curve is noise.
    return tune("min" if prior.codata_weight is None else "middle")


def _auto(
    design: Design, prior: Prior, settings: Settings, earlier: Result | None
) -> tuple[dict[str, Any], float]:
    """The fields of the result, and the α that its penalties belong to."""
    splits = inner_folds(settings.cv, design.outcome, settings.random_state)
    if earlier and earlier.blend and earlier.blend["folds"] == fold_digest(splits):
        learnt = {name: getattr(earlier, name) for name in Blended._fields}
    else:
        learnt = blend_fits(design, prior, splits, settings.n_jobs)._asdict()
    blend, weights = learnt["blend"], learnt["blend_weights"]
    leeway = blend["standard_error"] if settings.recalibrate == "1se" else 0.0
    free = np.isinf(prior.feature_variances)
    coef, intercept = shorten(design, blend, free, settings.max_features, leeway)
    return learnt | {"coef": coef, "intercept": intercept}, max(weights, key=weights.get)


def fit_with_prior(
    design: Design, prior: Prior, settings: Settings, earlier: Result | None = None
) -> Result:
    """An `earlier` result on the same data lends its blend, if the folds are the same too."""
    with _step("Fitted the elastic net", design, settings):
        if settings.l1_ratio == "auto":
            learnt, l1_ratio = _auto(design, prior, settings, earlier)
        else:
            l1_ratio = float(settings.l1_ratio)
            variances, dispersion = prior.feature_variances, prior.dispersion
            net = ElasticNet.from_variances(design, variances, dispersion, l1_ratio)
            learnt = vars(_elastic_net(net, prior, settings)) | {"feature_penalties": net.penalties}
    coef, units = learnt["coef"], design.y_scale**2
    if isinstance(cox := design.outcome.likelihood, Cox):
        # The intercept centres the risk scores, so that the baseline is the average patient's.
        eta = combine(design.X, coef)
        learnt["intercept"] = shift = -float(design.outcome.average(eta))
        learnt["event_times"], learnt["cumulative_hazard"] = cox.baseline_hazard(eta + shift)
    selected = in_use(coef)
    means, sds = design.means_and_sds(np.flatnonzero(selected))
    return Result(
        **vars(prior),
        **learnt,
        group_penalties=penalty_for_variance(prior.group_variances / units, l1_ratio),
        group_n_selected=np.array([np.count_nonzero(selected[m]) for m in prior.members]),
        has_exposure=design.outcome.offset is not None,
        has_weights=design.outcome.weights is not None or None,
        selected_means=means,
        selected_sds=sds,
    )
