"""Standardising, for the solver, the estimators and the baselines."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from squeezy._math.linalg import Array, blocks
from squeezy.solver._compile import kernel


@kernel
def standardise_rows(
    rows: np.ndarray, weights: np.ndarray, centre: bool, means: np.ndarray, scales: np.ndarray
) -> None:
    """Centre each row and scale it to weighted mean square 1. A constant becomes 0, of scale 0."""
    n, count = rows.shape[1], 0.0
    for i in range(n):
        count += weights[i]
    for j in range(len(rows)):
        x = rows[j]
        first = x[0] if centre else 0.0
        mean = size = square = 0.0
        for i in range(n):
            x[i] -= first
            mean += weights[i] * x[i]
            size += abs(x[i])
        mean /= count if centre else np.inf
        # Dividing by the size first keeps the squares of very large or small values in range.
        shrink = 1 / size if size > 0 else 0.0
        for i in range(n):
            x[i] = (x[i] - mean) * shrink
            square += weights[i] * x[i] * x[i]
        stretch = np.sqrt(count / square) if size > 0 else 0.0
        for i in range(n):
            x[i] *= stretch
        means[j], scales[j] = first + mean, size * np.sqrt(square / count)


class Standardised(NamedTuple):
    """X is `values` × `scales` + `means`. A column that became 0 has scale 1."""

    values: NDArray
    means: Array
    scales: Array


def standardise(X: NDArray, centre: bool = True, weights: Array | None = None) -> Standardised:
    """A copy of X, in its precision, whose columns have weighted mean square 1."""
    n, p = X.shape
    weights = np.ones(n) if weights is None else np.array(weights)
    rows, means, scales = np.empty((p, n), X.dtype), np.empty(p), np.empty(p)
    for block in blocks(p, n):
        part = rows[block] if X.dtype == np.float64 else np.empty(rows[block].shape)
        part[:] = X[:, block].T
        standardise_rows(part, weights, centre, means[block], scales[block])
        rows[block] = part
    return Standardised(rows.T, means, np.where(scales > 0, scales, 1.0))
