"""ecpcEN squeezy: moment estimates of the group variances (van Nee et al. 2020), which are then
turned into elastic net penalties and recalibrated as in squeezy."""

from dataclasses import replace

import numpy as np
from scipy.linalg import lstsq, orth, qr, solve
from scipy.special import expit

from squeezy.baselines._interface import Fit, Problem
from squeezy.baselines._paths import tune_path
from squeezy.baselines._variances import fit_with_variances
from squeezy.estimators import SqueezyRegressor

FAMILIES = ("gaussian", "binomial")
# Ridge penalties to cross-validate, in units of the mean squared length of a sample.
_RIDGE_GRID = np.geomspace(1e2, 1e-4, 100)


def fit(problem: Problem, l1_ratio: float, *, scale_y: bool = True) -> Fit:
    """As in R the last fit scales a Gaussian y; `scale_y=False` is the control without that."""
    if problem.outcome.family.linear:
        penalty, dispersion = _ridge_by_evidence(problem)
    else:
        penalty, dispersion = _ridge_by_cross_validation(problem), 1.0
    by_group = group_variances(problem, penalty, dispersion)
    if not by_group.any():
        by_group[:] = dispersion / penalty
    return fit_with_variances(
        problem,
        l1_ratio,
        problem.membership @ by_group,
        dispersion,
        recalibrate=True,
        scale_y=scale_y,
    )


def group_variances(problem: Problem, penalty: float, dispersion: float) -> np.ndarray:
    """Solve Σ_{k∈g} (b_k²/v_k − 1) = Σ_h τ_h Σ_{k∈g} Σ_{l∈h} C_kl²/v_k, and clip τ at 0.

    b is the ridge estimate, v its sampling variance and C = E b / β its shrinkage matrix.
    """
    n, p = problem.X.shape
    ridge = fit_with_variances(problem, 0.0, np.full(p, dispersion / penalty), dispersion)
    root_weights = np.ones((n, 1))
    if problem.outcome.family.has_classes:
        mean = expit(problem.X @ ridge.coef + ridge.intercept)
        root_weights = np.sqrt(mean * (1 - mean))[:, None]
    used = problem.penalized & (np.ptp(problem.X, axis=0) > 0)
    basis = orth(root_weights * problem.unpenalized_design)
    X = root_weights * problem.X[:, used]
    X -= basis @ (basis.T @ X)
    smoother = solve(X @ X.T + penalty * np.eye(n), X, assume_a="pos")  # Lᵀ, so that C = L X
    sampling_variance = dispersion * np.einsum("ij,ij->j", smoother, smoother)
    membership = problem.membership[used]
    belongs = membership > 0

    def scatter(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
        scaled = columns[:, weights > 0] * np.sqrt(weights[weights > 0])
        return (scaled @ scaled.T).ravel()

    # Σ_kl C_kl²/v_k is the trace of a product of two n × n matrices, so C is never formed.
    left = np.array([scatter(smoother, group / sampling_variance) for group in belongs.T])
    right = np.array([scatter(X, group) for group in membership.T])
    excess = (ridge.coef[used] ** 2 / sampling_variance - 1) @ belongs
    return np.maximum(lstsq(left @ right.T, excess)[0], 0.0)


def _ridge_by_evidence(problem: Problem) -> tuple[float, float]:
    model = SqueezyRegressor(
        l1_ratio=0.0,
        unpenalized=np.flatnonzero(~problem.penalized).tolist(),
        shrink=None,
        restricted=False,
        standardize=False,
        recalibrate=False,
    ).fit(problem.X, problem.y)
    # Without any signal the penalty is infinite, where the moments have no value but a limit.
    largest = _RIDGE_GRID[0] * _mean_squared_length(problem)
    return min(float(model.ridge_penalties_[0]), largest), float(model.dispersion_)


def _ridge_by_cross_validation(problem: Problem) -> float:
    # A ridge fit is the same in any orthonormal basis, so n columns can stand for all p.
    penalized = problem.penalized
    X = problem.X[:, penalized]
    scores = qr((X - X.mean(axis=0)).T, mode="economic")[1].T
    reduced = np.column_stack([scores, problem.X[:, ~penalized]])
    factors = (np.arange(reduced.shape[1]) < scores.shape[1]).astype(float)
    # glmnet divides the loss by n and the factors by their mean.
    to_glmnet = factors.mean() / len(X)
    tuned = tune_path(
        replace(problem, X=reduced),
        l1_ratio=0.0,
        penalty_factors=factors,
        lambdas=_RIDGE_GRID * _mean_squared_length(problem) * to_glmnet,
    )
    return tuned.penalty / to_glmnet


def _mean_squared_length(problem: Problem) -> float:
    return float(problem.X.var(axis=0)[problem.penalized].sum())
