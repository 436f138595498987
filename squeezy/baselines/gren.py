"""Group-regularised logistic elastic net by empirical-variational Bayes (Münch et al. 2019).

It learns a multiplier m_g of the penalty for each group g. From glmnet's λ and α, let
λ₁ = 2nλα, λ₂ = nλ(1 − α) and f = λ₁² / (4λ₂). The variational posterior of the coefficients β is
normal, and has a parameter χ_j for each feature and c_i for each sample. It is the posterior of a
linear model for z_i = (y_i − ½) / ω_i, in which

    sample i has the noise precision      ω_i = tanh(c_i / 2) / (2 c_i),
    β_j has the prior precision           λ₂ m_g(j) (1 + √(f / χ_j)).

With e_j = E β_j² and the linear predictor η, an inner loop repeats the updates

    χ_j = λ₂ m_g(j) e_j,    c_i = √(E η_i²).

Once they have settled, an outer loop updates the multipliers:

    m_g ∝ |g| / Σ_{j∈g} e_j (1 + √(f / χ_j)),    scaled so that Σ_g |g| log m_g = 0.
"""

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

    The columns are scaled to unit variance for the fit. The stopping rule is by default that of
    the R package.

    Parameters
    ----------
    problem : Problem
        The training set and its groups. Its `splits` are not used.
    l1_ratio : float
        α, which is clipped to [0.01, 0.99].
    tol : float
        The relative change below which the inner and the outer loop end.
    max_rounds : int
        The most updates of the multipliers. If they have not settled by then, there is a
        `ConvergenceWarning`.

    Returns
    -------
    Fit
        With the features' multipliers as `factors`.
    """
    l1_ratio = float(np.clip(l1_ratio, *_L1_RATIO_RANGE))
    scales = standardise(problem.X).scales
    samples = np.arange(len(problem.y))
    leave_one_out = [(np.delete(samples, left_out), samples[[left_out]]) for left_out in samples]
    problem = replace(problem, X=problem.X / scales, splits=leave_one_out)
    penalized = problem.penalized
    penalty = tune_path(problem, l1_ratio=l1_ratio, penalty_factors=penalized.astype(float)).penalty

    by_group = _multipliers(problem, l1_ratio, penalty, tol=tol, max_rounds=max_rounds)
    by_feature = np.exp(problem.membership @ np.log(by_group))
    factors = np.where(penalized, by_feature, 0.0)
    path = fit_path(
        problem, l1_ratio=l1_ratio, penalty_factors=factors, lambdas=np.array([penalty])
    )
    final = fit_at(path, 0)
    return Fit(final.coef / scales, final.intercept, factors=factors)


def _multipliers(
    problem: Problem, l1_ratio: float, penalty: float, *, tol: float, max_rounds: int
) -> np.ndarray:
    """The outer loop: the group multipliers m at glmnet's penalty λ.

    A feature in several groups counts for an equal share in each, and gets the geometric mean
    of their multipliers.
    """
    n = len(problem.X)
    l1 = 2 * n * penalty * l1_ratio
    l2 = n * penalty * (1 - l1_ratio)
    posterior = _VariationalPosterior(problem, f=l1**2 / (4 * l2))
    membership = problem.membership[problem.penalized]
    sizes = membership.sum(axis=0)

    log_multipliers = np.zeros(len(sizes))
    for _ in range(max_rounds):
        ridge_penalties = l2 * np.exp(membership @ log_multipliers)
        coef_squares = posterior.settle(ridge_penalties, tol)
        group_totals = (coef_squares * posterior.precision_factors()) @ membership
        updated = np.log(sizes / group_totals)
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


class _VariationalPosterior:
    """The inner loop. It keeps χ and c from one round of the outer loop to the next."""

    def __init__(self, problem: Problem, f: float) -> None:
        X = problem.X[:, problem.penalized]
        # The intercept absorbs the means; without them the kernel is well conditioned.
        self._X = X - X.mean(axis=0)
        self._unpenalized = problem.unpenalized_design
        self._y = problem.y
        self._f = f
        self._chi = np.ones(X.shape[1])
        self._c = np.ones(len(X))

    def precision_factors(self) -> np.ndarray:
        """1 + √(f/χ): by how much the L1 term raises each prior precision above λ₂ m."""
        return 1 + np.sqrt(self._f / self._chi)

    def settle(self, ridge_penalties: np.ndarray, tol: float) -> np.ndarray:
        """Update χ and c at these values of λ₂ m, until they hardly change. Returns e."""
        for _ in range(_MAX_INNER_ROUNDS):
            prior_variances = 1 / (ridge_penalties * self.precision_factors())
            coef_squares, eta_squares = self._second_moments(prior_variances)
            chi = ridge_penalties * coef_squares
            c = np.sqrt(eta_squares)
            change = max(_relative_change(chi, self._chi), _relative_change(c, self._c))
            self._chi = chi
            self._c = c
            if change < tol:
                break
        return coef_squares

    def _second_moments(self, prior_variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """E β_j² and E η_i², in O(n²p) by Woodbury's identity."""
        noise_variances = 2 * self._c / np.tanh(self._c / 2)  # 1/ω
        z = (self._y - 0.5) * noise_variances
        scaled = self._X * np.sqrt(prior_variances)

        # P is the precision of z. Q is that with a flat prior on the coefficients of U.
        U = self._unpenalized
        P = np.linalg.inv(scaled @ scaled.T + np.diag(noise_variances))
        PU = P @ U
        Q = P - PU @ np.linalg.solve(U.T @ PU, PU.T)
        dual = Q @ z

        # The posterior of β_j, in units of its prior standard deviation.
        coef_means = dual @ scaled
        coef_variances = 1 - np.einsum("ij,ij->j", scaled, Q @ scaled)
        eta_means = z - noise_variances * dual
        eta_variances = noise_variances - noise_variances**2 * np.diag(Q)
        return prior_variances * (coef_variances + coef_means**2), eta_variances + eta_means**2


def _relative_change(new: np.ndarray, old: np.ndarray) -> float:
    return np.abs(new / old - 1).max()
