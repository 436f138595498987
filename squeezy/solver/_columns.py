"""X as the kernels need it, shared by all folds, with each feature centred and normalised."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from squeezy.solver._problem import PathProblem
from squeezy.solver._scaling import standardise_rows
from squeezy.solver._simd import padded_zeros

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_CHUNK_ENTRIES = 2**18  # 2 MB in double precision: a chunk stays in cache between its uses
_MIN_CHUNK = 16


def non_finite_error(column: np.integer) -> ValueError:
    return ValueError(f"X contains NaN or infinity in column {column}; impute or drop it.")


class Columns:
    """``screen`` is all of X in single precision; ``columns`` has the features in use as rows.

    ``spreads`` has a row per training set: the factor by which standardising inside that set
    multiplies the L1 penalty of a normalised feature. Without standardising it has one row.

    With several classes, the solver's features are those of X for the first class, then for the
    second, and so on. ``parts`` cuts them as ``chunks`` cuts X's.
    """

    def __init__(self, problem: PathProblem, weights: np.ndarray, mapper: Mapper) -> None:
        self._problem, self._map = problem, mapper
        n, p = problem.X.shape
        step = max(_CHUNK_ENTRIES // n, _MIN_CHUNK)
        self.chunks = [slice(start, min(start + step, p)) for start in range(0, p, step)]
        self.screen = np.zeros((weights.shape[1], p), np.float32)
        self.means, self.scales = np.empty(p), np.empty(p)
        self.spreads = np.empty((len(weights) if problem.standardize else 1, p))
        self._weights = weights[0, :n]
        self._shares = weights[:, :n] / weights.sum(axis=1, keepdims=True)
        self.slots = np.full(p, -1)
        self._n_loaded = 0
        self.columns = padded_zeros(min(step, p), n, np.float64)
        list(mapper(self._read, self.chunks))
        starts = range(0, problem.n_predictors * p, p)
        self.parts = [slice(k + c.start, k + c.stop) for c in self.chunks for k in starts]
        self.spreads = np.tile(self.spreads, len(starts))

    def gradients(self, residuals: np.ndarray, part: slice) -> np.ndarray:
        """Of one of the ``parts``, in single precision, for each row of ``residuals``."""
        width, p = self.screen.shape
        own, first = divmod(part.start, p)
        chunk = self.screen[:, first : part.stop - own * p]
        return residuals[:, own * width : (own + 1) * width] @ chunk

    def _read(self, chunk: slice) -> None:
        problem, n = self._problem, len(self._problem.X)
        rows = np.array(problem.X[problem.order, chunk].T, dtype=np.float64, order="C")
        means, scales = self.means[chunk], self.scales[chunk]
        standardise_rows(rows, self._weights, problem.centred, means, scales)
        if not np.isfinite(scales).all():
            raise non_finite_error(chunk.start + np.argmin(np.isfinite(scales)))
        self.screen[:n, chunk] = rows.T
        if len(self.chunks) == 1:
            self.columns[:, :n] = rows
            self.slots = np.arange(len(rows))
            self._n_loaded = len(rows)
        if problem.standardize:
            squares = self._shares @ np.square(rows).T
            variances = squares - np.square(self._shares @ rows.T)
            self.spreads[:, chunk] = np.sqrt(np.where(variances > 1e-13 * squares, variances, 0))
        else:
            units = scales if problem.units is None else problem.units[chunk]
            self.spreads[0, chunk] = units / np.where(scales > 0, scales, np.inf)

    def load(self, feature_sets: list[np.ndarray]) -> None:
        """Make sure that ``columns[slots[j % p]]`` holds feature j, for every j in these sets."""
        n, p = self._problem.X.shape
        if self._n_loaded == p:
            return
        wanted = np.concatenate(feature_sets) % p
        new = np.unique(wanted[self.slots[wanted] < 0])
        needed = self._n_loaded + new.size
        if needed > len(self.columns):
            # Pages that are never written take no memory, so growing early is free.
            grown = padded_zeros(min(4 * needed, p), n, np.float64)
            grown[: self._n_loaded] = self.columns[: self._n_loaded]
            self.columns = grown
        self.slots[new] = np.arange(self._n_loaded, needed)
        step = max(self.chunks[0].stop // 8, _MIN_CHUNK)
        list(self._map(self._copy, [new[k : k + step] for k in range(0, new.size, step)]))
        self._n_loaded = needed

    def _copy(self, features: np.ndarray) -> None:
        problem = self._problem
        centred = problem.X[:, features][problem.order] - self.means[features]
        self.columns[self.slots[features], : len(centred)] = (centred / self.scales[features]).T
