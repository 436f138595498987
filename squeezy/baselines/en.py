"""The cross-validated elastic net, which ignores the co-data (Friedman et al. 2010)."""

from dataclasses import replace
from importlib.util import find_spec

from squeezy._assessment.rivals import Linear, last_within, plain_elastic_net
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
) -> Fit:
    """Fit on glmnet; on our solver if `glmnet` is false, or it is absent or lacks the model.

    glmnet scales a Gaussian y, which divides the L2 term by sd(y); `scale_y=False` is the
    control without that. `max_features` takes the path's last fit with at most that many
    penalised features, in place of the cross-validated one.
    """
    factors = problem.penalized.astype(float)
    options: dict = {
        "l1_ratio": l1_ratio,
        "penalty_factors": factors,
        "scale_y": scale_y,
        "standardize": standardize,
    }
    glmnet_can = scale_y and problem.family in GLMNET_FAMILIES and problem.weights is None
    wants_glmnet = glmnet and glmnet_can
    if wants_glmnet and find_spec("glmnet"):
        return Fit(*_on_glmnet(problem, options, max_features), factors=factors)

    found = plain_elastic_net(
        problem.X, problem.outcome, splits=problem.splits, max_features=max_features, **options
    )
    statistics = (lambda: {"without_glmnet": 1.0}) if wants_glmnet else None
    return Fit(*found, statistics=statistics, factors=factors)


def _on_glmnet(problem: Problem, options: dict, max_features: int | None) -> Linear:
    problem = replace(problem, solver="glmnet")
    if max_features is None:
        tuned = tune_path(problem, **options).fit
        return Linear(tuned.coef, tuned.intercept)
    path = fit_path(problem, **options)
    fits = [Linear(*point) for point in zip(path.coef, path.intercept, strict=True)]
    return last_within(fits, problem.penalized, max_features)
