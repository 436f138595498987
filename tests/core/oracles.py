"""Slow, dense answers written straight from the definitions."""

import numpy as np
from scipy.special import expit, gammaln

from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor

ESTIMATORS = {
    "gaussian": SqueezyRegressor,
    "binomial": SqueezyClassifier,
    "poisson": SqueezyPoisson,
    "cox": SqueezyCox,
}
FAMILIES = list(ESTIMATORS)
PAPER = {"shrink": None, "restricted": False, "standardize": False, "recalibrate": False}


def derivatives(family, y, eta):
    """Minus the log-likelihood at unit dispersion, its gradient and its Hessian in eta."""
    if family == "gaussian":
        return 0.5 * np.sum((y - eta) ** 2), eta - y, np.eye(len(y))
    if family == "binomial":
        mu = expit(eta)
        return np.sum(np.logaddexp(0, eta) - y * eta), mu - y, np.diag(mu * (1 - mu))
    if family == "poisson":
        mu = np.exp(eta)
        return np.sum(mu - y * eta + gammaln(y + 1)), mu - y, np.diag(mu)
    loss, gradient, hessian = 0.0, -y[:, 1].copy(), np.zeros((len(y), len(y)))
    for i in np.flatnonzero(y[:, 1]):
        risk = np.exp(eta) * (y[:, 0] >= y[i, 0])
        share = risk / risk.sum()
        loss += np.log(risk.sum()) - eta[i]
        gradient += share
        hessian += np.diag(share) - np.outer(share, share)
    return loss, gradient, hessian


def laplace_evidence(family, y, X, U, variances, dispersion, restricted):
    """Minus the log evidence by Laplace's method in all p + q coefficients."""
    q = U.shape[1]
    A = np.column_stack([U, X[:, variances > 0] * np.sqrt(variances[variances > 0])])
    precision = np.diag([0.0] * q + [1.0] * (A.shape[1] - q))
    coef = np.zeros(A.shape[1])
    for iteration in range(60):
        loss, gradient, hessian = derivatives(family, y, A @ coef)
        curvature = A.T @ hessian @ A / dispersion + precision
        step = np.linalg.solve(curvature, A.T @ gradient / dispersion + precision @ coef)
        if np.abs(step).max() < 1e-12:
            break
        coef -= step * (0.2 if iteration < 10 else 1.0)
    value = loss / dispersion + coef @ precision @ coef / 2
    if family == "gaussian":
        value += len(y) / 2 * np.log(2 * np.pi * dispersion)
    if restricted:
        return value + np.linalg.slogdet(curvature)[1] / 2 - q / 2 * np.log(2 * np.pi)
    return value + np.linalg.slogdet(curvature[q:, q:])[1] / 2


def assert_optimal(family, y, X, coef, intercept, l1, l2, offset=0.0, rtol=1e-6):
    """The KKT conditions of loss + l1 |b| + l2 b^2 / 2; intercept None means that there is none."""
    eta = X @ coef + (intercept or 0.0) + offset
    residual = -derivatives(family, y, eta)[1]
    scores, floor = X.T @ residual, 1e-9 * np.linalg.norm(X, axis=0) * np.linalg.norm(y)
    usable = np.isfinite(l1 + l2)
    assert np.all(coef[~usable] == 0)
    active, idle = usable & (coef != 0), usable & (coef == 0)
    slope = l1[active] * np.sign(coef[active]) + l2[active] * coef[active]
    assert np.all(np.abs(scores[active] - slope) <= rtol * np.abs(slope) + floor[active])
    assert np.all(np.abs(scores[idle]) <= l1[idle] * (1 + rtol) + floor[idle])
    if intercept is not None:
        assert abs(residual.sum()) <= 1e-8 * np.sqrt(len(y)) * np.linalg.norm(y)


def draw_outcome(family, eta, rng):
    if family == "gaussian":
        return eta + rng.normal(size=len(eta))
    if family == "binomial":
        return (rng.random(len(eta)) < expit(eta)).astype(float)
    if family == "poisson":
        return rng.poisson(np.exp(np.minimum(eta, 6))).astype(float)
    time, censored = rng.exponential(np.exp(-eta)), rng.exponential(3, len(eta))
    # Rounded, so that there are ties.
    return np.column_stack([np.ceil(20 * np.minimum(time, censored)), time <= censored])
