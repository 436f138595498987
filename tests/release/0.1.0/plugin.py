"""A method as docs/workflow.md describes it, whose result depends on each documented field."""

import numpy as np
from sklearn.linear_model import Ridge

from squeezy.baselines import Fit, Problem

FAMILIES = ("gaussian",)


def fit(problem: Problem, l1_ratio: float, *, penalty: float = 1.0) -> Fit:
    sizes = np.array([len(members) for members in problem.groups.values()])
    scale = 1 + problem.membership @ (sizes / sizes.sum())
    if problem.score is not None:
        scale *= np.exp(problem.score / 4)
    train, _ = problem.splits[0]
    model = Ridge(alpha=penalty + l1_ratio).fit(problem.X[train] * scale, problem.y[train])
    return Fit(model.coef_ * scale, model.intercept_)
