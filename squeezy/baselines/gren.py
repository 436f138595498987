"""Group-regularised logistic elastic net by empirical-variational Bayes (Münch et al. 2019)."""

import warnings
from dataclasses import replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from squeezy.baselines._interface import Fit, Problem
from squeezy.baselines._paths import fit_at, fit_path, tune_path
from squeezy.solver import standardise

FAMILIES = ("binomial",)
# The variational model needs both an L1 and an L2 term.
_L1_RATIO_RANGE = (0.01, 0.99)
_MAX_INNER_ROUNDS = 100


def fit(problem: Problem, l1_ratio: float, *, tol: float = 1e-3, max_rounds: int = 500) -> Fit:
    """Take λ from leave-one-out CV, learn the multipliers, and use them as penalty factors.

    The stopping rule, `tol` and `max_rounds`, is by default that of the R package.
    """
    l1_ratio = float(np.clip(l1_ratio, *_L1_RATIO_RANGE))
    scales = standardise(problem.X).scales
    samples = np.arange(len(problem.y))
    problem = replace(
        problem,
        X=problem.X / scales,
        splits=[(np.delete(samples, left_out), samples[[left_out]]) for left_out in samples],
    )
    penalized = problem.penalized
    penalty = tune_path(problem, l1_ratio=l1_ratio, penalty_factors=penalized * 1.0).penalty
    by_group = _multipliers(problem, l1_ratio, penalty, tol=tol, max_rounds=max_rounds)
    factors = np.exp(problem.membership @ np.log(by_group)) * penalized
    path = fit_path(
        problem, l1_ratio=l1_ratio, penalty_factors=factors, lambdas=np.array([penalty])
    )
    final = fit_at(path, 0)
    return Fit(final.coef / scales, final.intercept, factors=factors)


def _multipliers(
    problem: Problem, l1_ratio: float, penalty: float, *, tol: float, max_rounds: int
) -> np.ndarray:
    """The group multipliers m, with Σ_g |g| log m_g = 0, at glmnet's penalty λ.

    A feature in several groups counts for an equal share in each, and gets the geometric mean
    of their multipliers.
    """
    X = problem.X[:, problem.penalized]
    X = X - X.mean(axis=0)  # The intercept absorbs this; it keeps the kernel well conditioned.
    unpenalized = problem.unpenalized_design
    membership = problem.membership[problem.penalized]
    sizes = membership.sum(axis=0)
    l1, l2 = 2 * len(X) * penalty * l1_ratio, len(X) * penalty * (1 - l1_ratio)
    f = l1**2 / (4 * l2)

    log_multipliers, chi, c = np.zeros(len(sizes)), np.ones(X.shape[1]), np.ones(len(X))
    for _ in range(max_rounds):
        ridge = l2 * np.exp(membership @ log_multipliers)
        for _ in range(_MAX_INNER_ROUNDS):
            prior_variances = 1 / (ridge * (1 + np.sqrt(f / chi)))
            e, new_c = _second_moments(X, unpenalized, problem.y, prior_variances, c)
            change = max(np.abs(ridge * e / chi - 1).max(), np.abs(new_c / c - 1).max())
            chi, c = ridge * e, new_c
            if change < tol:
                break
        updated = np.log(sizes / ((e * (1 + np.sqrt(f / chi))) @ membership))
        updated -= sizes @ updated / sizes.sum()
        change = np.abs(np.expm1(updated - log_multipliers)).max()
        log_multipliers = updated
        if change < tol:
            break
    else:
        warnings.warn(
            f"gren's multipliers still changed by {change:.2g} after max_rounds = {max_rounds}.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return np.exp(log_multipliers)


def _second_moments(
    X: np.ndarray, U: np.ndarray, y: np.ndarray, prior_variances: np.ndarray, c: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """E β_j² and √(E η_i²) under the variational posterior, in O(n²p) by Woodbury.

    That posterior is the one of a linear model for z = (y − ½)/ω with noise variances 1/ω.
    """
    noise = 2 * c / np.tanh(c / 2)
    scaled = X * np.sqrt(prior_variances)
    P = np.linalg.inv(scaled @ scaled.T + np.diag(noise))
    PU = P @ U
    Q = P - PU @ np.linalg.solve(U.T @ PU, PU.T)
    z = (y - 0.5) * noise
    dual = Q @ z
    explained = np.einsum("ij,ij->j", scaled, Q @ scaled)
    coef_moment = prior_variances * (1 - explained + (dual @ scaled) ** 2)
    eta_moment = noise - noise**2 * np.diag(Q) + (z - noise * dual) ** 2
    return coef_moment, np.sqrt(eta_moment)
