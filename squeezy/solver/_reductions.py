"""Smaller problems with exactly the same solutions: for wide ridge and for tall Gaussian data.

Wide ridge. Let the penalty be ½ bᵀFb with F diagonal, and write the n × n matrix X F⁻¹ Xᵀ as
U S² Uᵀ. Ridge on the at most n columns of U S, with the penalty ½‖θ‖², has the same linear
predictors as ridge on X, for every subset of the rows. The coefficients are b = F⁻¹ Xᵀ U S⁻¹ θ.

Tall Gaussian data. The mean squared error depends on the rows only through the means and
covariances of (x, y). So p + 2 made-up rows with the same moments give the same fits.
"""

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

# A Gaussian problem is reduced from this many rows per feature, and this many in all.
_TALL_RATIO = 4
_TALL_ROWS = 1000
_ROW_BLOCK = 1024
_MAX_RANGE = 1e8  # of the features' sizes, beyond which a Gram matrix loses the small ones
# An eigenvalue or a sum of squares that is this small a part of its reference is rounding error.
_ZERO_EIGENVALUE = 1e-14
_ZERO_SQUARES = 1e-13


def solve_reduced(
    problem: PathProblem, lambdas: np.ndarray | None, splits: list[Split], mapper: Mapper
) -> tuple[Path, list[np.ndarray]]:
    """``solve_paths``, by way of a smaller problem where there is one."""
    n, p = problem.X.shape
    if problem.family.linear and n >= max(_TALL_RATIO * p, _TALL_ROWS):
        return _solve_tall(problem, lambdas, splits, mapper)
    # Standardising inside each training set would give each of them another F.
    if problem.l1_ratio == 0 and not problem.standardize and p > 2 * n:
        return _solve_wide_ridge(problem, lambdas, splits, mapper)
    return solve_paths(problem, lambdas, splits, mapper)


def _solve_wide_ridge(
    problem: PathProblem, lambdas: np.ndarray | None, splits: list[Split], mapper: Mapper
) -> tuple[Path, list[np.ndarray]]:
    ridge = _WideRidge(problem, mapper)
    if lambdas is None:
        lambdas = default_lambdas(problem, ridge.entry)
    if not ridge.is_accurate():
        return solve_paths(problem, lambdas, splits, mapper)
    basis, singular = ridge.decompose()
    small = ridge.small_problem(basis, singular)
    small_path, observed = solve_paths(small, lambdas, splits, mapper)
    return ridge.expand(small_path, basis, singular), observed


class _WideRidge:
    """The way from X to U S and back. Unpenalised columns stay as they are, in front of U S."""

    def __init__(self, problem: PathProblem, mapper: Mapper) -> None:
        self._problem = problem
        # Setting up the null fit reads X once, for its means and scales and the path's start.
        all_rows = problem.sample(np.arange(len(problem.X)))
        null = Lockstep(problem, [all_rows], [lambda *fits: None], mapper)
        self.entry = null.entries[0]
        self._means = null.design.means
        self._scales = null.design.scales
        width = null.design.chunks[0].stop
        del null  # It holds a copy of X.

        self._support = np.flatnonzero(np.isfinite(problem.factors) & (self._scales > 0))
        self._unpenalized = self._support[problem.factors[self._support] == 0]
        self._penalized = self._support[problem.factors[self._support] > 0]
        starts = range(0, self._penalized.size, width)
        self._chunks = [self._penalized[start : start + width] for start in starts]

        units = self._scales if problem.units is None else problem.units
        self._penalties = problem.factors.copy()  # the diagonal of F
        self._penalties[self._penalized] *= units[self._penalized] ** 2

    def is_accurate(self) -> bool:
        """Whether at least n features are large enough to keep their digits in X F⁻¹ Xᵀ."""
        sizes = self._scales[self._penalized] ** 2 / self._penalties[self._penalized]
        n_large = np.count_nonzero(sizes * _MAX_RANGE > sizes.sum())
        return bool(n_large >= len(self._problem.X))

    def decompose(self) -> tuple[np.ndarray, np.ndarray]:
        """U and the diagonal of S, without the directions in which S is 0."""
        n = len(self._problem.X)
        gram = np.zeros((n, n))
        for chunk in self._chunks:
            weighted = self._centred(chunk) / np.sqrt(self._penalties[chunk])
            gram += weighted @ weighted.T
        eigenvalues, basis = eigh(gram)
        kept = eigenvalues > _ZERO_EIGENVALUE * eigenvalues[-1]
        return basis[:, kept], np.sqrt(eigenvalues[kept])

    def small_problem(self, basis: np.ndarray, singular: np.ndarray) -> PathProblem:
        n_unpenalized = self._unpenalized.size
        return replace(
            self._problem,
            X=np.hstack([self._centred(self._unpenalized), basis * singular]),
            factors=np.repeat([0.0, 1.0], [n_unpenalized, singular.size]),
            units=np.ones(n_unpenalized + singular.size),
        )

    def expand(self, small_path: Path, basis: np.ndarray, singular: np.ndarray) -> Path:
        """The path on X, from that of the small problem."""
        problem = self._problem
        support = self._support
        n_unpenalized = self._unpenalized.size
        small_coef = small_path.coef
        duals = (small_coef[..., n_unpenalized:] / singular) @ basis.T  # U S⁻¹ θ

        values = np.empty((*small_path.intercept.shape, support.size))
        values[..., support.searchsorted(self._unpenalized)] = small_coef[..., :n_unpenalized]
        for chunk in self._chunks:
            coef = np.tensordot(duals, self._centred(chunk), 1) / self._penalties[chunk]
            values[..., support.searchsorted(chunk)] = coef

        intercept = small_path.intercept.copy()
        if problem.fit_intercept:
            intercept -= values @ self._means[support]
        if problem.family.per_class:
            intercept -= intercept.mean(axis=1, keepdims=True)
        return Path(small_path.lambdas, intercept, problem.factors, support, values)

    def _centred(self, columns: np.ndarray) -> np.ndarray:
        return self._problem.X[:, columns] - self._means[columns]


def _solve_tall(
    problem: PathProblem, lambdas: np.ndarray | None, splits: list[Split], mapper: Mapper
) -> tuple[Path, list[np.ndarray]]:
    """Each training set has its own made-up rows, and so is solved on its own."""
    moments = _Moments(problem)
    all_rows = moments.of_all_rows()
    if problem.units is None and not problem.standardize:
        # Every training set is to use the scales of all rows, which it could not find itself.
        X = all_rows[:, :-1]
        scales = X.std(axis=0) if problem.centred else np.sqrt(np.mean(X**2, axis=0))
        problem = replace(problem, units=scales)
    path, _ = solve_paths(_with_rows(problem, all_rows), lambdas, [], mapper)

    def held_out(split: Split) -> np.ndarray:
        """The test rows' linear predictors as an observer keeps them: in the kernels' units."""
        train, test = split
        small = _with_rows(problem, moments.of_training_set(train))
        fold_path, _ = solve_paths(small, path.lambdas, [], map)
        n_blocks = -(-test.size // _ROW_BLOCK)  # rounded up
        blocks = np.array_split(test, n_blocks)
        eta = np.vstack([fold_path.decision_function(problem.X[rows]) for rows in blocks])
        return (eta.T - problem.y_origin) / problem.y_unit

    return path, list(mapper(held_out, splits))


def _with_rows(problem: PathProblem, rows: np.ndarray) -> PathProblem:
    """The same problem on these rows (x, y), which need neither weights nor an offset."""
    return replace(problem, X=rows[:, :-1], outcome=Outcome(problem.family, rows[:, -1]))


class _Moments:
    """Makes p + 2 rows (x, y) that have the weighted means and covariances of a set of rows.

    Each variable is centred and divided by its range first, so that the sums keep their digits.
    """

    def __init__(self, problem: PathProblem) -> None:
        X = problem.X
        y = problem.outcome.y - problem.offset
        highest = np.append(X.max(axis=0), y.max())
        lowest = np.append(X.min(axis=0), y.min())
        finite = np.isfinite(highest) & np.isfinite(lowest)
        if not finite.all():
            raise non_finite_error(np.argmin(finite))
        means = np.append(X.mean(axis=0, dtype=np.float64), y.mean())

        self._X = X
        self._y = y
        self._counts = problem.outcome.counts
        self._origin = means.clip(lowest, highest)  # A constant then becomes exactly 0.
        self._unit = np.where(highest > lowest, highest - lowest, 1.0)
        self._total = self._sums(self._counts)

    def of_all_rows(self) -> np.ndarray:
        return self._rows(self._total)

    def of_training_set(self, train: np.ndarray) -> np.ndarray:
        """By correcting the total, which reads only the rows that are left out or repeated."""
        extra_copies = np.bincount(train, minlength=len(self._X)) - 1.0
        return self._rows(self._total + self._sums(self._counts * extra_copies))

    def _sums(self, weights: np.ndarray) -> np.ndarray:
        """The weighted sum of the outer products of the rows (x, y, 1)."""
        size = self._X.shape[1] + 2
        sums = np.zeros((size, size))
        used = np.flatnonzero(weights)
        for start in range(0, used.size, _ROW_BLOCK):
            rows = used[start : start + _ROW_BLOCK]
            scaled = (np.column_stack([self._X[rows], self._y[rows]]) - self._origin) / self._unit
            block = np.column_stack([scaled, np.ones(rows.size)])
            sums += (block.T * weights[rows]) @ block
        return sums

    def _rows(self, sums: np.ndarray) -> np.ndarray:
        total_squares = np.diag(self._total)[:-1]
        return self._origin + self._unit * _rows_with_moments(sums, total_squares)


def _rows_with_moments(sums: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
    """k + 1 rows with the means and covariances of the k variables in ``sums``.

    A sum of squares below the rounding error of its ``magnitudes`` entry marks a constant.
    """
    k = len(sums) - 1
    count = sums[-1, -1]
    means = sums[-1, :-1] / count
    covariance = sums[:-1, :-1] / count - np.outer(means, means)
    variances = np.diag(covariance)
    varies = count * variances > _ZERO_SQUARES * magnitudes
    sds = np.sqrt(np.where(varies, variances, 0.0))

    # A square root of the covariance, rootᵀ·root, by way of the correlation matrix.
    inverse_sds = np.divide(1, sds, out=np.zeros(k), where=sds > 0)
    eigenvalues, basis = eigh(covariance * np.outer(inverse_sds, inverse_sds))
    root = (basis * np.sqrt(np.maximum(eigenvalues, 0))).T * sds
    # The rows of Helmert's matrix are orthonormal and sum to 0, which keeps the means.
    return means + np.sqrt(k + 1) * helmert(k + 1).T @ root
