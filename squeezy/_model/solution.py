"""The second step of a fit: from the prior variances to the features' coefficients.

That is one elastic net (elastic_net.py) or, for `l1_ratio="auto"`, a blend of many (blend.py).
"""

from dataclasses import dataclass, replace
from functools import partial

from squeezy._math.folds import inner_folds
from squeezy._math.linalg import Array
from squeezy._model.blend import Blended, blend_fits, fold_digest
from squeezy._model.design import Design, Intercept
from squeezy._model.elastic_net import Coefficients, ElasticNet
from squeezy._model.panel import shorten
from squeezy._model.parameters import Settings
from squeezy._model.path_panel import largest_within, warn_if_overfitted
from squeezy._model.result import Blend, Prior, Result


@dataclass(frozen=True)
class Solution:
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


def fit_features(
    design: Design, prior: Prior, settings: Settings, earlier: Result | None
) -> Solution:
    """A blend is not shortened yet. An `earlier` result on these data and folds lends its own."""
    if settings.l1_ratio == "auto":
        return _whole_blend(design, prior, settings, earlier)
    return _single_elastic_net(design, prior, settings)


def _single_elastic_net(design: Design, prior: Prior, settings: Settings) -> Solution:
    l1_ratio = float(settings.l1_ratio)
    net = ElasticNet.from_variances(
        design, prior.feature_variances, prior.dispersion, l1_ratio, prior.covariates
    )
    found = _at_chosen_scale(net, prior, settings)
    return Solution(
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
) -> Solution:
    splits = inner_folds(settings.cv, design.outcome, settings.random_state)
    blended = _blend_of(earlier, fold_digest(splits))
    if blended is None:
        blended = blend_fits(design, prior, splits, settings.n_jobs)
    return Solution(
        coef=blended.blend["coef"] * design.y_scale,
        intercept=design.y_centre + blended.blend["intercept"] * design.y_scale,
        l1_ratio=max(blended.blend_weights, key=blended.blend_weights.__getitem__),
        feature_penalties=blended.feature_penalties,
        penalty_scale=blended.penalty_scale,
        cv_results=blended.cv_results,
        blend=blended.blend,
        blend_weights=blended.blend_weights,
    )


def shortened(
    design: Design, prior: Prior, settings: Settings, solution: Solution, whole: Blend
) -> Solution:
    """The solution with the coefficients of the `whole` model's best short version."""
    tolerated_loss = whole["standard_error"] if settings.recalibrate == "1se" else 0.0
    limit = settings.max_features
    quickly = solution.blend is None  # A single net takes less time than a full pruning would.
    coef, intercept = shorten(design, whole, prior.unpenalized, limit, tolerated_loss, quickly)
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
