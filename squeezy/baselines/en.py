"""The cross-validated elastic net, which ignores the co-data (Friedman et al. 2010)."""

from dataclasses import replace
from importlib.util import find_spec

from squeezy._assessment.rivals import Linear, first_within, plain_elastic_net
from squeezy.baselines._interface import ALL_FAMILIES, SAMPLE_FIELDS, Fit, Problem
from squeezy.baselines._paths import GLMNET_FAMILIES, fit_path, tune_path

FAMILIES = ALL_FAMILIES
TAKES = SAMPLE_FIELDS


def fit(
    problem: Problem,
    l1_ratio: float,
    *,
    scale_y: bool = True,
    standardize: bool | str = False,
    glmnet: bool = True,
    max_features: int | None = None,
    recalibrate: bool = False,
) -> Fit:
    """Fit the elastic net with the same penalty on all penalised columns.

    Parameters
    ----------
    problem : Problem
        The training set.
    l1_ratio : float in [0, 1]
        0 is ridge and 1 the lasso.
    scale_y : bool
        Scale a Gaussian y as glmnet does, which divides the L2 term by sd(y). False is the control.
    standardize : bool or "once"
        As in `squeezy.solver.elastic_net_cv`. "once" runs on our solver.
    glmnet : bool
        Fit on glmnet. Our solver is used if this is false, or glmnet is absent or lacks the model.
    max_features : int, optional
        Take the path's last fit with at most this many penalised features, in place of the
        cross-validated one.
    recalibrate : bool
        Make `max_features` only an upper limit: take the fit within it that has the least
        cross-validated deviance, as `evaluate` does. This runs on our solver.

    Returns
    -------
    Fit
        With `factors`. If glmnet was wanted and is absent, `statistics` records that.
    """
    factors = problem.penalized.astype(float)
    options: dict = {
        "l1_ratio": l1_ratio,
        "penalty_factors": factors,
        "scale_y": scale_y,
        "standardize": standardize,
    }
    if recalibrate and max_features is None:
        raise ValueError("recalibrate is for max_features: without it, en is cross-validated.")
    glmnet_has_model = scale_y and problem.family in GLMNET_FAMILIES and problem.weights is None
    wants_glmnet = glmnet and glmnet_has_model and standardize != "once" and not recalibrate
    on_glmnet = wants_glmnet and find_spec("glmnet") is not None
    problem = replace(problem, solver="glmnet" if on_glmnet else "squeezy")

    if max_features is not None and not recalibrate:
        coef, intercept = _last_within(problem, options, max_features)
    elif on_glmnet:
        best = tune_path(problem, **options).fit
        coef, intercept = Linear(best.coef, best.intercept)
    else:
        coef, intercept = plain_elastic_net(
            problem.X, problem.outcome, splits=problem.splits, max_features=max_features, **options
        )
    statistics = _without_glmnet if wants_glmnet and not on_glmnet else None
    return Fit(coef, intercept, statistics=statistics, factors=factors)


def _without_glmnet() -> dict[str, float]:
    return {"without_glmnet": 1.0}


def _last_within(problem: Problem, options: dict, max_features: int) -> Linear:
    path = fit_path(problem, **options)
    least_penalised_first = map(Linear, path.coef[::-1], path.intercept[::-1])
    return first_within(least_penalised_first, problem.penalized, max_features)
