"""The cross-validated elastic net, which ignores the co-data (Friedman et al. 2010)."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from squeezy._math.linalg import in_use
from squeezy.baselines._interface import ALL_FAMILIES, SAMPLE_FIELDS, Fit, Problem
from squeezy.baselines._paths import GLMNET_FAMILIES, fit_at, fit_path, tune_path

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
    for_glmnet = glmnet and scale_y and problem.family in GLMNET_FAMILIES
    for_glmnet &= problem.weights is None
    on_glmnet = for_glmnet and find_spec("glmnet") is not None
    problem = replace(problem, solver="glmnet" if on_glmnet else "squeezy")
    factors = problem.penalized.astype(float)
    options: dict = {
        "l1_ratio": l1_ratio,
        "penalty_factors": factors,
        "scale_y": scale_y,
        "standardize": standardize,
    }
    if max_features is None:
        found = tune_path(problem, **options).fit
    else:
        path = fit_path(problem, **options)
        penalized = problem.penalized
        within = np.array([in_use(coef)[penalized].sum() for coef in path.coef]) <= max_features
        if not within.any():
            raise ValueError(f"No fit on the path has as few as {max_features} features. Raise α.")
        found = fit_at(path, np.flatnonzero(within)[-1])
    if for_glmnet and not on_glmnet:
        found = replace(found, statistics=lambda: {"without_glmnet": 1.0})
    return replace(found, factors=factors)
