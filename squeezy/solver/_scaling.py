"""Standardising, for the solver, the estimators and the baselines."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from squeezy._math.linalg import Array, blocks
from squeezy.solver._simd import kernel


@kernel
def standardise_rows(rows: np.ndarray, centre: bool, means: np.ndarray, scales: np.ndarray) -> None:
    """Centre each row and scale it to mean square 1. A constant becomes 0, with scale 0."""
    n = rows.shape[1]
    for j in range(len(rows)):
        x = rows[j]
        first = x[0] if centre else 0.0
        mean = size = square = 0.0
        for i in range(n):
            x[i] -= first
            mean += x[i]
            size += abs(x[i])
        mean /= n if centre else np.inf
        # Dividing by the size first keeps the squares of very large or small values in range.
        shrink = 1 / size if size > 0 else 0.0
        for i in range(n):
            x[i] = (x[i] - mean) * shrink
            square += x[i] * x[i]
        stretch = np.sqrt(n / square) if size > 0 else 0.0
        for i in range(n):
            x[i] *= stretch
        means[j], scales[j] = first + mean, size * np.sqrt(square / n)


class Standardised(NamedTuple):
    """X is `values` × `scales` + `means`. A column that became 0 has scale 1."""

    values: NDArray
    means: Array
    scales: Array


def standardise(X: NDArray, centre: bool = True) -> Standardised:
    """A copy of X, in its precision, whose columns have mean square 1."""
    n, p = X.shape
    rows, means, scales = np.empty((p, n), X.dtype), np.empty(p), np.empty(p)
    for block in blocks(p, n):
        part = rows[block] if X.dtype == np.float64 else np.empty(rows[block].shape)
        part[:] = X[:, block].T
        standardise_rows(part, centre, means[block], scales[block])
        rows[block] = part
    return Standardised(rows.T, means, np.where(scales > 0, scales, 1.0))
