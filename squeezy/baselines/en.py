"""The cross-validated elastic net, which ignores the co-data (Friedman et al. 2010)."""

from dataclasses import replace

from squeezy.baselines._interface import ALL_FAMILIES, Fit, Problem
from squeezy.baselines._paths import GLMNET_FAMILIES, tune_path

FAMILIES = ALL_FAMILIES


def fit(
    problem: Problem, l1_ratio: float, *, scale_y: bool = True, standardize: bool = False
) -> Fit:
    """Fit on the real glmnet, or on our solver where python-glmnet cannot do the model.

    glmnet scales a Gaussian y, which divides the L2 term by sd(y); `scale_y=False` is the
    control without that.
    """
    on_glmnet = scale_y and problem.family in GLMNET_FAMILIES
    return tune_path(
        replace(problem, solver="glmnet" if on_glmnet else "squeezy"),
        l1_ratio=l1_ratio,
        penalty_factors=problem.penalized.astype(float),
        scale_y=scale_y,
        standardize=standardize,
    ).fit
