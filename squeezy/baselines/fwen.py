"""The feature-weighted elastic net (Tay et al. 2020).

Feature j's penalty is λ w_j(θ), with w_j(θ) = mean(exp(Cθ)) exp(−c_jᵀθ) for a co-data matrix C
with rows c_j. At θ = 0 that is the plain elastic net. Let q_j be the mean, along the plain path, of
feature j's penalty λ (α |β_j| + (1 − α) β_j² / 2). θ takes one gradient step from 0 on w(θ)ᵀq,
whose gradient there is Σ_j (c̄ − c_j) q_j, with c̄ the mean row. The path is then fitted again.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from squeezy.baselines._interface import Fit, Problem
from squeezy.baselines._paths import AnyPath, cross_validate, fit_path

FAMILIES = ("gaussian", "binomial")


class _WeightedPath(NamedTuple):
    """The plain path's values of λ, the learned θ, and the fits with the penalties λ w(θ)."""

    lambdas: np.ndarray
    theta: np.ndarray
    path: AnyPath


def fit(
    problem: Problem, l1_ratio: float, *, continuous: bool = False, scale_y: bool = True
) -> Fit:
    """Learn the weights and cross-validate λ. Each training set learns its own weights.

    Parameters
    ----------
    problem : Problem
        The training set and its co-data.
    l1_ratio : float in [0, 1]
        0 is ridge and 1 the lasso.
    continuous : bool
        Let C be the score, with its median for a missing value. Otherwise C is the groups'
        `membership`.
    scale_y : bool
        Scale a Gaussian y as glmnet does. False is the control, and runs on our solver.

    Returns
    -------
    Fit
        With the weights as `factors`.
    """
    if not scale_y:
        problem = replace(problem, solver="squeezy")
    codata = _codata_matrix(problem, continuous)
    weighted = _weighted_path(problem, codata, l1_ratio, scale_y=scale_y)

    def refit(part: Problem, lambdas: np.ndarray) -> AnyPath:
        return _weighted_path(part, codata, l1_ratio, lambdas, scale_y=scale_y).path

    tuned = cross_validate(problem, weighted.path, refit, lambdas=weighted.lambdas)
    factors = np.zeros(problem.X.shape[1])
    factors[problem.penalized] = _weights(codata, weighted.theta)
    return replace(tuned.fit, factors=factors)


def _codata_matrix(problem: Problem, continuous: bool) -> np.ndarray:
    """C, with a row per penalised feature."""
    if not continuous:
        return problem.membership[problem.penalized]
    score = problem.required_score()[problem.penalized]
    complete = np.where(np.isnan(score), np.nanmedian(score), score)
    return complete[:, None]


def _weighted_path(
    problem: Problem,
    codata: np.ndarray,
    l1_ratio: float,
    lambdas: np.ndarray | None = None,
    *,
    scale_y: bool = True,
) -> _WeightedPath:
    penalized = problem.penalized
    factors = penalized.astype(float)
    plain = fit_path(
        problem, l1_ratio=l1_ratio, penalty_factors=factors, lambdas=lambdas, scale_y=scale_y
    )
    theta = _gradient_step(codata, plain.lambdas, plain.coef[:, penalized], l1_ratio)
    factors[penalized] = _weights(codata, theta)
    # The solver rescales factors to mean 1, and fwEN does not: put the mean back through λ.
    scaled = plain.lambdas * factors[penalized].mean()
    path = fit_path(
        problem, l1_ratio=l1_ratio, penalty_factors=factors, lambdas=scaled, scale_y=scale_y
    )
    return _WeightedPath(plain.lambdas, theta, path)


def _gradient_step(
    codata: np.ndarray, lambdas: np.ndarray, coef: np.ndarray, l1_ratio: float
) -> np.ndarray:
    """θ, from the plain path's penalised coefficients, which have a row for each λ."""
    total_penalties = lambdas @ (l1_ratio * np.abs(coef) + (1 - l1_ratio) * coef**2 / 2)
    mean_penalties = total_penalties / len(coef)  # q

    def objective(theta: np.ndarray) -> float:
        return _weights(codata, theta) @ mean_penalties

    gradient = mean_penalties @ (codata.mean(axis=0) - codata)
    return _backtrack(objective, -gradient)


def _weights(codata: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """w(θ)."""
    predictor = codata @ theta
    log_mean = logsumexp(predictor) - np.log(len(codata))
    return np.exp(log_mean - predictor)


def _backtrack(objective: Callable[[np.ndarray], float], step: np.ndarray) -> np.ndarray:
    """Halve the step until the objective is no larger than at 0; an overflow is larger."""
    start = objective(np.zeros_like(step))
    with np.errstate(over="ignore", invalid="ignore"):
        while not objective(step) <= start:
            step = step / 2
    return step
