"""The cross-validated elastic net, which ignores the co-data (Friedman et al. 2010)."""

from dataclasses import replace
from importlib.util import find_spec

from squeezy.baselines._interface import ALL_FAMILIES, Fit, Problem
from squeezy.baselines._paths import GLMNET_FAMILIES, tune_path

FAMILIES = ALL_FAMILIES


def fit(
    problem: Problem, l1_ratio: float, *, scale_y: bool = True, standardize: bool = False
) -> Fit:
    """Fit on glmnet, or on our solver where python-glmnet is absent or lacks the model.

    glmnet scales a Gaussian y, which divides the L2 term by sd(y); `scale_y=False` is the
    control without that.
    """
    for_glmnet = scale_y and problem.family in GLMNET_FAMILIES
    on_glmnet = for_glmnet and find_spec("glmnet") is not None
    found = tune_path(
        replace(problem, solver="glmnet" if on_glmnet else "squeezy"),
        l1_ratio=l1_ratio,
        penalty_factors=problem.penalized.astype(float),
        scale_y=scale_y,
        standardize=standardize,
    ).fit
    if for_glmnet and not on_glmnet:
        return replace(found, statistics=lambda: {"without_glmnet": 1.0})
    return found
