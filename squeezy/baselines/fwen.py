"""The feature-weighted elastic net (Tay et al. 2020).

Feature j's penalty is λ w_j(θ), with w_j(θ) = mean(exp(Cθ)) exp(−c_jᵀθ) for a co-data matrix C.
θ takes one gradient step from 0 on the path's mean penalty.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from squeezy.baselines._interface import Fit, Problem
from squeezy.baselines._paths import AnyPath, cross_validate, fit_path

FAMILIES = ("gaussian", "binomial")


def fit(
    problem: Problem, l1_ratio: float, *, continuous: bool = False, scale_y: bool = True
) -> Fit:
    """C holds the group indicators or, if `continuous`, the score (missing: its median).

    `scale_y=False` is the control without glmnet's scaling of y, on our solver.
    """
    if not scale_y:
        problem = replace(problem, solver="squeezy")
    penalized = problem.penalized
    if continuous:
        score = problem.required_score()[penalized]
        codata = np.where(np.isnan(score), np.nanmedian(score), score)[:, None]
    else:
        codata = problem.membership[penalized]
    lambdas, theta, path = _weighted_path(problem, codata, l1_ratio, scale_y=scale_y)

    def refit(part: Problem, lambdas: np.ndarray) -> AnyPath:
        return _weighted_path(part, codata, l1_ratio, lambdas, scale_y=scale_y)[2]

    factors = penalized.astype(float)
    factors[penalized] = _weights(codata, theta)
    return replace(cross_validate(problem, path, refit, lambdas=lambdas).fit, factors=factors)


def _weighted_path(
    problem: Problem,
    codata: np.ndarray,
    l1_ratio: float,
    lambdas: np.ndarray | None = None,
    *,
    scale_y: bool = True,
) -> tuple[np.ndarray, np.ndarray, AnyPath]:
    """The plain path's penalties, θ, and the weighted path at those penalties."""
    penalized = problem.penalized
    factors = penalized.astype(float)
    plain = fit_path(
        problem, l1_ratio=l1_ratio, penalty_factors=factors, lambdas=lambdas, scale_y=scale_y
    )
    coef = plain.coef[:, penalized]
    penalties = plain.lambdas @ (l1_ratio * np.abs(coef) + (1 - l1_ratio) * coef**2 / 2)

    mean_penalties = penalties / len(coef)
    gradient = mean_penalties @ (codata.mean(axis=0) - codata)
    theta = _backtrack(lambda theta: _weights(codata, theta) @ mean_penalties, -gradient)
    factors[penalized] = _weights(codata, theta)
    # The solver rescales factors to mean 1, and fwEN does not: put the mean back through λ.
    scaled = plain.lambdas * factors[penalized].mean()
    path = fit_path(
        problem, l1_ratio=l1_ratio, penalty_factors=factors, lambdas=scaled, scale_y=scale_y
    )
    return plain.lambdas, theta, path


def _weights(codata: np.ndarray, theta: np.ndarray) -> np.ndarray:
    predictor = codata @ theta
    return np.exp(logsumexp(predictor) - np.log(len(codata)) - predictor)


def _backtrack(objective: Callable[[np.ndarray], float], step: np.ndarray) -> np.ndarray:
    """Halve the step until the objective is no larger than at 0; an overflow is larger."""
    start = objective(np.zeros_like(step))
    with np.errstate(over="ignore", invalid="ignore"):
        while not objective(step) <= start:
            step = step / 2
    return step
