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
    """In place, scale each row to weighted mean square 1, after centring it if ``centre``.

    A row is a feature, with one of the ``weights`` for each entry. What was subtracted goes to
    ``means``, and the divisor to ``scales``. A row that is 0 after any centring has scale 0.
    """
    n = rows.shape[1]
    total_weight = 0.0
    for i in range(n):
        total_weight += weights[i]
    for j in range(len(rows)):
        x = rows[j]
        # Subtracting the first entry makes a constant exactly 0, which its mean might not.
        first = x[0] if centre else 0.0
        mean = 0.0
        size = 0.0
        for i in range(n):
            x[i] -= first
            mean += weights[i] * x[i]
            size += abs(x[i])
        mean /= total_weight if centre else np.inf  # 0 without centring

        # Dividing by the size first keeps the squares of very large or small values in range.
        inverse_size = 1 / size if size > 0 else 0.0
        squares = 0.0
        for i in range(n):
            x[i] = (x[i] - mean) * inverse_size
            squares += weights[i] * x[i] * x[i]

        inverse_rms = np.sqrt(total_weight / squares) if size > 0 else 0.0
        for i in range(n):
            x[i] *= inverse_rms
        means[j] = first + mean
        scales[j] = size * np.sqrt(squares / total_weight)


class Standardised(NamedTuple):
    """X is `values` × `scales` + `means`. A column that became 0 has scale 1."""

    values: NDArray
    means: Array
    scales: Array


def standardise(X: NDArray, centre: bool = True, weights: Array | None = None) -> Standardised:
    """A copy of X, in its precision, whose columns have weighted mean square 1."""
    n, p = X.shape
    weights = np.ones(n) if weights is None else np.array(weights)
    transposed = np.empty((p, n), X.dtype)
    means = np.empty(p)
    scales = np.empty(p)
    for block in blocks(p, n):
        rows = transposed[block]
        if X.dtype != np.float64:  # The work is done in double precision.
            rows = np.empty(rows.shape)
        rows[:] = X[:, block].T
        standardise_rows(rows, weights, centre, means[block], scales[block])
        transposed[block] = rows
    return Standardised(transposed.T, means, np.where(scales > 0, scales, 1.0))
