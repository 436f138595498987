"""Smaller problems with exactly the same solutions: for wide ridge and for tall Gaussian data."""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh, helmert

from squeezy._math.folds import Split
from squeezy._math.outcome import Outcome
from squeezy.solver._columns import Mapper, non_finite_error
from squeezy.solver._engine import default_lambdas, solve_paths
from squeezy.solver._lockstep import Lockstep
from squeezy.solver._problem import PathProblem
from squeezy.solver._result import Path

_TALL_RATIO, _TALL_ROWS = 4, 1000
_ROW_BLOCK = 1024
_MAX_RANGE = 1e8  # of the features' sizes, beyond which a Gram matrix loses the small ones


def solve_reduced(
    problem: PathProblem, lambdas: np.ndarray | None, splits: list[Split], mapper: Mapper
) -> tuple[Path, list[np.ndarray]]:
    """``solve_paths``, by way of a smaller problem where there is one."""
    n, p = problem.X.shape
    if problem.family.linear and n >= max(_TALL_RATIO * p, _TALL_ROWS):
        return _solve_tall(problem, lambdas, splits, mapper)
    if problem.l1_ratio == 0 and not problem.standardize and p > 2 * n:
        return _solve_wide_ridge(problem, lambdas, splits, mapper)
    return solve_paths(problem, lambdas, splits, mapper)


def _solve_wide_ridge(
    problem: PathProblem, lambdas: np.ndarray | None, splits: list[Split], mapper: Mapper
) -> tuple[Path, list[np.ndarray]]:
    """With X F⁻¹ Xᵀ = U S² Uᵀ, ridge on US is ridge on X, for every subset of the rows."""
    X, factors, n = problem.X, problem.factors, len(problem.X)
    null = Lockstep(problem, [problem.sample(np.arange(n))], [lambda *fits: None], mapper)
    if lambdas is None:
        lambdas = default_lambdas(problem, null.entries[0])
    means, scales, step = null.design.means, null.design.scales, null.design.chunks[0].stop
    del null
    support = np.flatnonzero(np.isfinite(factors) & (scales > 0))
    free, shrunk = support[factors[support] == 0], support[factors[support] > 0]
    factors = problem.factors.copy()
    factors[shrunk] *= (scales if problem.units is None else problem.units)[shrunk] ** 2
    sizes = scales[shrunk] ** 2 / factors[shrunk]
    if np.count_nonzero(sizes * _MAX_RANGE > sizes.sum()) < n:
        return solve_paths(problem, lambdas, splits, mapper)

    parts = [shrunk[start : start + step] for start in range(0, shrunk.size, step)]
    gram = np.zeros((n, n))
    for part in parts:
        weighted = (X[:, part] - means[part]) / np.sqrt(factors[part])
        gram += weighted @ weighted.T
    squares, basis = eigh(gram)
    kept = squares > 1e-14 * squares[-1]
    singular, basis = np.sqrt(squares[kept]), basis[:, kept]
    small = replace(
        problem,
        X=np.hstack([X[:, free] - means[free], basis * singular]),
        factors=np.repeat([0.0, 1.0], [free.size, singular.size]),
        units=np.ones(free.size + singular.size),
    )
    path, observed = solve_paths(small, lambdas, splits, mapper)

    coef = path.coef
    duals = coef[..., free.size :] / singular @ basis.T
    values = np.empty((*path.intercept.shape, support.size))
    values[..., support.searchsorted(free)] = coef[..., : free.size]
    for part in parts:
        found = np.tensordot(duals, X[:, part] - means[part], 1) / factors[part]
        values[..., support.searchsorted(part)] = found
    intercept = path.intercept - problem.fit_intercept * (values @ means[support])
    if problem.family.per_class:
        intercept -= intercept.mean(axis=1, keepdims=True)
    return Path(path.lambdas, intercept, problem.factors, support, values), observed


def _solve_tall(
    problem: PathProblem, lambdas: np.ndarray | None, splits: list[Split], mapper: Mapper
) -> tuple[Path, list[np.ndarray]]:
    """A Gaussian fit depends on the means and covariances alone, which p + 2 rows can carry."""
    X, (n, p) = problem.X, problem.X.shape
    y, counts = problem.outcome.y - problem.offset, problem.outcome.counts
    highest, lowest = np.append(X.max(axis=0), y.max()), np.append(X.min(axis=0), y.min())
    if not (finite := np.isfinite(highest) & np.isfinite(lowest)).all():
        raise non_finite_error(np.argmin(finite))
    origin = np.append(X.mean(axis=0, dtype=np.float64), y.mean()).clip(lowest, highest)
    unit = np.where(highest > lowest, highest - lowest, 1.0)

    def moments(weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the outer products of the rows (x, y, 1)."""
        total, used = np.zeros((p + 2, p + 2)), np.flatnonzero(weights)
        for start in range(0, used.size, _ROW_BLOCK):
            rows = used[start : start + _ROW_BLOCK]
            scaled = (np.column_stack([X[rows], y[rows]]) - origin) / unit
            block = np.column_stack([scaled, np.ones(rows.size)])
            total += (block.T * weights[rows]) @ block
        return total

    def surrogate(sums: np.ndarray) -> PathProblem:
        rows = origin + unit * _rows_with_moments(sums, np.diag(everything)[:-1])
        return replace(problem, X=rows[:, :-1], outcome=Outcome(problem.family, rows[:, -1]))

    def held_out(split: Split) -> np.ndarray:
        train, test = split
        sums = everything + moments(counts * (np.bincount(train, minlength=n) - 1.0))
        fold = solve_paths(surrogate(sums), path.lambdas, [], map)[0]
        blocks = np.array_split(test, -(-test.size // _ROW_BLOCK))
        eta = np.vstack([fold.decision_function(X[rows]) for rows in blocks])
        return (eta.T - problem.y_origin) / problem.y_unit

    everything = moments(counts)
    if problem.units is None and not problem.standardize:
        rows = surrogate(everything).X
        scales = rows.std(axis=0) if problem.centred else np.sqrt(np.mean(rows**2, axis=0))
        problem = replace(problem, units=scales)
    path = solve_paths(surrogate(everything), lambdas, [], mapper)[0]
    return path, list(mapper(held_out, splits))


def _rows_with_moments(sums: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
    """k + 1 rows with the means and covariances of the k variables in ``sums``.

    A sum of squares below the rounding error of its ``magnitudes`` entry marks a constant.
    """
    count, k = sums[-1, -1], len(sums) - 1
    means = sums[-1, :-1] / count
    covariance = sums[:-1, :-1] / count - np.outer(means, means)
    variances = np.diag(covariance)
    spreads = np.sqrt(np.where(count * variances > 1e-13 * magnitudes, variances, 0.0))
    inverse = np.divide(1, spreads, np.zeros(k), where=spreads > 0)
    squares, basis = eigh(covariance * np.outer(inverse, inverse))
    root = (basis * np.sqrt(np.maximum(squares, 0))).T * spreads
    # The columns of Helmert's matrix are orthonormal and sum to 0, which keeps the means.
    return means + np.sqrt(k + 1) * helmert(k + 1).T @ root
