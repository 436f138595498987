"""ecpcEN squeezy: moment estimates of the group variances (van Nee et al. 2020).

Fit ridge with one penalty λ, and call its coefficients b. Let X̃ be the penalised columns, weighted
by the root of the likelihood's curvature and with the unpenalised ones projected out. Then

    L = X̃ᵀ (X̃ X̃ᵀ + λI)⁻¹,    C = L X̃,    v_k = φ ‖row k of L‖²

give b's mean Cβ and its sampling variances v, at the dispersion φ. If the true coefficients β in
group h have variance τ_h, then E b_k² = v_k + Σ_h τ_h Σ_{l∈h} C_kl². Dividing by v_k and summing
over each group g gives as many linear equations as there are unknown τ:

    Σ_{k∈g} (b_k²/v_k − 1) = Σ_h τ_h Σ_{k∈g} Σ_{l∈h} C_kl²/v_k.

The variances are then turned into elastic net penalties and recalibrated as in squeezy.
"""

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
    """Estimate the group variances by moments, and fit the elastic net that has them.

    Parameters
    ----------
    problem : Problem
        The training set and its groups.
    l1_ratio : float in [0, 1]
        0 is ridge and 1 the lasso.
    scale_y : bool
        Scale a Gaussian y to unit variance for the last fit, as in R. False is the control.

    Returns
    -------
    Fit
        With `variances` and `refit`.
    """
    if problem.outcome.family.linear:
        penalty, dispersion = _ridge_by_evidence(problem)
    else:
        penalty = _ridge_by_cross_validation(problem)
        dispersion = 1.0
    by_group = group_variances(problem, penalty, dispersion)
    if not by_group.any():  # Fall back on the variance of the ridge fit.
        by_group[:] = dispersion / penalty
    by_feature = problem.membership @ by_group
    return fit_with_variances(
        problem, l1_ratio, by_feature, dispersion, recalibrate=True, scale_y=scale_y
    )


def group_variances(problem: Problem, penalty: float, dispersion: float) -> np.ndarray:
    """Solve the moment equations, which the module's docstring states.

    Parameters
    ----------
    problem : Problem
        The training set and its groups.
    penalty : float
        The ridge penalty λ, which stands for the prior variance φ/λ.
    dispersion : float
        φ: the noise variance of a Gaussian outcome, and otherwise 1.

    Returns
    -------
    array of shape (n_groups,)
        The variances τ, with 0 in place of a negative one.
    """
    n, p = problem.X.shape
    ridge = fit_with_variances(problem, 0.0, np.full(p, dispersion / penalty), dispersion)
    used = problem.penalized & (np.ptp(problem.X, axis=0) > 0)
    X = _weighted_and_projected(problem, ridge, used)
    smoother = solve(X @ X.T + penalty * np.eye(n), X, assume_a="pos")  # Lᵀ
    sampling_variance = dispersion * np.einsum("ij,ij->j", smoother, smoother)
    membership = problem.membership[used]
    belongs = membership > 0

    # Σ_kl C_kl²/v_k is the trace of a product of two n × n matrices, so C is never formed.
    over_k = np.array([_flat_gram(smoother, group / sampling_variance) for group in belongs.T])
    over_l = np.array([_flat_gram(X, group) for group in membership.T])
    excess = (ridge.coef[used] ** 2 / sampling_variance - 1) @ belongs
    variances = lstsq(over_k @ over_l.T, excess)[0]
    return np.maximum(variances, 0.0)


def _weighted_and_projected(problem: Problem, ridge: Fit, used: np.ndarray) -> np.ndarray:
    """X̃, for the `used` columns and the curvature at the ridge fit."""
    if problem.outcome.family.has_classes:
        probability = expit(problem.X @ ridge.coef + ridge.intercept)
        root_weights = np.sqrt(probability * (1 - probability))[:, None]
    else:
        root_weights = np.ones((len(problem.X), 1))
    basis = orth(root_weights * problem.unpenalized_design)
    X = root_weights * problem.X[:, used]
    X -= basis @ (basis.T @ X)
    return X


def _flat_gram(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ_j weight_j x_j x_jᵀ as a vector. The dot product of two is the trace of their product."""
    positive = weights > 0
    scaled = columns[:, positive] * np.sqrt(weights[positive])
    return (scaled @ scaled.T).ravel()


def _ridge_by_evidence(problem: Problem) -> tuple[float, float]:
    """The λ and φ that maximise the marginal likelihood of a linear model."""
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
    penalty = min(float(model.ridge_penalties_[0]), largest)
    return penalty, float(model.dispersion_)


def _ridge_by_cross_validation(problem: Problem) -> float:
    """The λ of the grid with the least held-out deviance."""
    # A ridge fit is the same in any orthonormal basis, so n columns can stand for all p.
    penalized = problem.penalized
    X = problem.X[:, penalized]
    rotated = qr((X - X.mean(axis=0)).T, mode="economic")[1].T
    reduced = np.column_stack([rotated, problem.X[:, ~penalized]])
    factors = np.zeros(reduced.shape[1])
    factors[: rotated.shape[1]] = 1.0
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
    """Of a sample's centred, penalised features: the sum of their variances."""
    return float(problem.X.var(axis=0)[problem.penalized].sum())
