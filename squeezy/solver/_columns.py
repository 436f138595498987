"""X as the kernels need it, shared by all folds, with each feature centred and normalised."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from squeezy.solver._problem import PathProblem
from squeezy.solver._scaling import standardise_rows
from squeezy.solver._simd import padded_zeros

# The built-in ``map``, or one that works on several threads.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_CHUNK_ENTRIES = 2**18  # 2 MB in double precision: a chunk stays in cache between its uses
_MIN_CHUNK = 16
_ZERO_VARIANCE = 1e-13  # a variance this small a part of the mean square is rounding error


def non_finite_error(column: np.integer) -> ValueError:
    return ValueError(f"X contains NaN or infinity in column {column}; impute or drop it.")


class Columns:
    """Two copies of the normalised X: all of it roughly, and the features in use exactly.

    ``weights`` has a row of sample weights for each training set, padded with zeros. The first is
    that of all rows, by which the features are normalised. Samples are in the kernels' order.

    With several classes, the solver's features are those of X for the first class, then for the
    second, and so on: feature j is column j % p of X.

    Attributes
    ----------
    screen
        All of the normalised X in single precision, with rows of zeros as padding.
    columns, slots
        ``columns[slots[j]]`` is column j in double precision. A slot is -1 until ``load`` fills it.
    means, scales
        What was subtracted from each column of X, and what it was then divided by.
    spreads
        The factor on the L1 penalty of each normalised feature, or 0 if the feature is constant.
        When each training set standardises, it has a row of standard deviations for each.
        Otherwise it has one row, which turns the penalty back to the problem's ``units``.
    chunks, parts
        Slices that cut the columns of X, and likewise the solver's features, to the cache's size.
    """

    def __init__(self, problem: PathProblem, weights: np.ndarray, mapper: Mapper) -> None:
        n, p = problem.X.shape
        n_sets, padded_n = weights.shape
        self._problem = problem
        self._map = mapper
        self._weights = weights[0, :n]
        self._relative_weights = weights[:, :n] / weights.sum(axis=1, keepdims=True)

        width = max(_CHUNK_ENTRIES // n, _MIN_CHUNK)
        self.chunks = [slice(start, min(start + width, p)) for start in range(0, p, width)]
        self.parts: list[slice] = []
        for chunk in self.chunks:
            for first_of_class in range(0, problem.n_predictors * p, p):
                self.parts.append(slice(first_of_class + chunk.start, first_of_class + chunk.stop))

        self.screen = np.zeros((padded_n, p), np.float32)
        self.means = np.empty(p)
        self.scales = np.empty(p)
        self.spreads = np.empty((n_sets if problem.standardize else 1, p))
        self.slots = np.full(p, -1)
        self._n_loaded = 0
        self.columns = padded_zeros(min(width, p), n, np.float64)
        list(mapper(self._read, self.chunks))
        self.spreads = np.tile(self.spreads, problem.n_predictors)

    def gradients(self, residuals: np.ndarray, part: slice) -> np.ndarray:
        """Of one of the ``parts``, in single precision, for each row of ``residuals``.

        Such a row holds the padded residuals of one class after the other.
        """
        padded_n, p = self.screen.shape
        k, first_column = divmod(part.start, p)  # The part lies within class k.
        stop_column = part.stop - k * p
        of_class = residuals[:, k * padded_n : (k + 1) * padded_n]
        return of_class @ self.screen[:, first_column:stop_column]

    def load(self, feature_sets: list[np.ndarray]) -> None:
        """Make sure that ``columns[slots[j % p]]`` holds feature j, for every j in these sets."""
        n, p = self._problem.X.shape
        if self._n_loaded == p:
            return
        wanted = np.concatenate(feature_sets) % p
        new = np.unique(wanted[self.slots[wanted] < 0])
        n_needed = self._n_loaded + new.size
        if n_needed > len(self.columns):
            # Pages that are never written take no memory, so growing early is free.
            grown = padded_zeros(min(4 * n_needed, p), n, np.float64)
            grown[: self._n_loaded] = self.columns[: self._n_loaded]
            self.columns = grown
        self.slots[new] = np.arange(self._n_loaded, n_needed)
        width = max(self.chunks[0].stop // 8, _MIN_CHUNK)
        batches = [new[start : start + width] for start in range(0, new.size, width)]
        list(self._map(self._copy, batches))
        self._n_loaded = n_needed

    def _read(self, chunk: slice) -> None:
        """Check and normalise these columns of X, and fill in all that is kept of them."""
        problem = self._problem
        n = len(problem.X)
        rows = np.array(problem.X[problem.order, chunk].T, dtype=np.float64, order="C")
        scales = self.scales[chunk]
        standardise_rows(rows, self._weights, problem.centred, self.means[chunk], scales)
        finite = np.isfinite(scales)
        if not finite.all():
            raise non_finite_error(chunk.start + np.argmin(finite))

        self.screen[:n, chunk] = rows.T
        if len(self.chunks) == 1:  # A small X is loaded whole.
            self.columns[:, :n] = rows
            self.slots = np.arange(len(rows))
            self._n_loaded = len(rows)
        if problem.standardize:
            self.spreads[:, chunk] = self._sds_by_training_set(rows)
        else:
            units = scales if problem.units is None else problem.units[chunk]
            self.spreads[0, chunk] = units / np.where(scales > 0, scales, np.inf)

    def _sds_by_training_set(self, rows: np.ndarray) -> np.ndarray:
        mean_squares = self._relative_weights @ np.square(rows).T
        means = self._relative_weights @ rows.T
        variances = mean_squares - np.square(means)
        varies = variances > _ZERO_VARIANCE * mean_squares
        return np.sqrt(np.where(varies, variances, 0))

    def _copy(self, features: np.ndarray) -> None:
        """Normalise these columns of X into their slots."""
        problem = self._problem
        n = len(problem.X)
        centred = problem.X[:, features][problem.order] - self.means[features]
        self.columns[self.slots[features], :n] = (centred / self.scales[features]).T
