"""Slow, direct versions of what the path solver optimises, and data to try it on."""

import numpy as np
from scipy.special import expit, logsumexp

FAMILIES = ["gaussian", "binomial", "poisson", "cox"]
TIGHT = 1e-15


def draw(family, n, p, seed=0):
    """Correlated columns of unequal location and scale, a sparse signal, and tied Cox times."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    eta = X[:, :4] @ np.array([0.9, -0.7, 0.5, -0.4])[:p]
    X = X * rng.uniform(0.5, 2, p) + rng.normal(size=p)
    if family == "gaussian":
        return X, 3 * eta + 5 + rng.normal(size=n)
    if family == "binomial":
        return X, (rng.random(n) < expit(2 * eta)).astype(float)
    if family == "poisson":
        return X, rng.poisson(np.exp(eta + 0.5)).astype(float)
    time = np.round(rng.exponential(np.exp(-eta)), 1) + 0.1
    return X, np.column_stack([time, rng.random(n) < 0.75])


def cox_deviance(y, eta):
    time, event = y.T
    ties = np.unique(time[event == 1], return_counts=True)[1]
    loglik = sum(eta[i] - logsumexp(eta[time >= time[i]]) for i in np.flatnonzero(event))
    return -2 * (loglik + ties @ np.log(ties))


def residual(family, y, eta):
    """The derivative of the log-likelihood in eta."""
    if family == "cox":
        risks = (y[None, :, 0] >= y[:, None, 0]) * np.exp(eta - eta.max())
        return y[:, 1] - y[:, 1] @ (risks / risks.sum(axis=1, keepdims=True))
    return y - {"gaussian": lambda x: x, "binomial": expit, "poisson": np.exp}[family](eta)


def kkt_violation(
    path,
    X,
    y,
    family="gaussian",
    l1_ratio=0.5,
    penalty_factors=None,
    offset=0.0,
    scale_y=True,
    standardize=False,
    fit_intercept=True,
):
    """The worst optimality gap on the path, as a cosine between a column and the residual."""
    X = np.asarray(X, float)
    n, p = X.shape
    factors = np.ones(p) if penalty_factors is None else np.array(penalty_factors, float)
    usable = np.isfinite(factors)
    factors = factors[usable] / (factors[usable].mean() or 1)
    coefs = path.coef
    assert not coefs[:, ~usable].any()
    X, coefs = X[:, usable], coefs[:, usable]
    spread = X.std(axis=0) if standardize else 1.0
    y_scale = 1.0
    if family == "gaussian" and scale_y:
        y_scale = np.std(y - offset) if fit_intercept else np.sqrt(np.mean((y - offset) ** 2))
    centred = fit_intercept or family == "cox"
    columns = X - centred * X.mean(axis=0)
    sizes = np.maximum(np.sqrt(np.mean(columns**2, axis=0)), 1e-8 * np.abs(X).max(axis=0) + 1e-300)
    worst = 0.0
    for lam, coef, intercept in zip(path.lambdas, coefs, path.intercept, strict=True):
        r = residual(family, y, X @ coef + intercept + offset)
        l1, l2 = lam * l1_ratio * factors * spread, lam * (1 - l1_ratio) * factors * spread**2
        slope = columns.T @ r / n - l2 * coef / y_scale
        gap = np.where(coef == 0, np.abs(slope) - l1, np.abs(slope - l1 * np.sign(coef))) / sizes
        worst = max(worst, max(gap.max(), centred * abs(r.mean())) / np.sqrt(np.mean(r**2)))
        assert intercept == 0 or (fit_intercept and family != "cox")
    return worst
