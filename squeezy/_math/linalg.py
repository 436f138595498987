"""Products with a data matrix that never copy more than a block of it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, blas, lapack

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

_BLOCK_ENTRIES = 2**18
_MIN_BLOCK_WIDTH = 512


def blocks(length: int, depth: int, entries: int = _BLOCK_ENTRIES) -> Iterator[slice]:
    """Cut range(length) so that a block of `depth` entries per item stays in the cache."""
    width = max(_MIN_BLOCK_WIDTH, entries // max(depth, 1))
    return (slice(start, start + width) for start in range(0, length, width))


def along_rows(vector: Array, like: Array) -> Array:
    """`vector`, shaped to multiply the rows of `like`."""
    return vector if like.ndim == 1 else vector[:, None]


def in_use(coef: Array) -> NDArray[np.bool_]:
    """Which features have a coefficient, in any class."""
    return np.count_nonzero(np.atleast_2d(coef), axis=0) > 0


def sums_by(codes: Indices, values: Array, n_codes: int = 0) -> Array:
    """The sum of the values that have each code."""
    return np.bincount(codes, values, n_codes).astype(np.float64, copy=False)


def project(X: NDArray, vectors: Array) -> Array:
    """Xᵀ·vectors in double precision."""
    if X.dtype == np.float64:
        return X.T @ vectors
    return np.concatenate([X[:, block].T @ vectors for block in blocks(X.shape[1], len(X))])


def combine(X: NDArray, coef: Array) -> Array:
    """X·coef in double precision."""
    if X.dtype == np.float64:
        return X @ coef
    total = np.zeros(len(X))
    for block in blocks(X.shape[1], len(X)):
        total += X[:, block] @ coef[block]
    return total


def squared_norms(X: NDArray, weights: Array | None = None) -> Array:
    """The sum of squares of each column."""
    if weights is None:
        return np.einsum("ij,ij->j", X, X, dtype=np.float64)
    return np.einsum("ij,ij,i->j", X, X, weights, dtype=np.float64)


def scaled_columns(X: NDArray, columns: Indices, weights: Array) -> Iterator[Array]:
    """Blocks of X[:, columns]·diag(√weights)."""
    for block in blocks(len(columns), len(X)):
        chosen = columns[block]
        are_adjacent = chosen[-1] - chosen[0] == len(chosen) - 1
        if are_adjacent:
            yield X[:, chosen[0] : chosen[-1] + 1] * np.sqrt(weights[block])
        else:
            gathered = X.take(chosen, axis=1) if X.flags.c_contiguous else X[:, chosen]
            yield gathered * np.sqrt(weights[block])


def weighted_kernel(X: NDArray, columns: Indices, weights: Array) -> Array:
    """Σ_j weight_j x_j x_jᵀ over the given ascending columns."""
    kernel = np.zeros((len(X), len(X)))
    for part in scaled_columns(X, columns, weights):
        kernel += part @ part.T
    return kernel


class Cholesky:
    """The factor of a positive definite matrix, which it overwrites.

    Calls LAPACK directly: at n = 100 the checks in scipy's wrappers cost more than the work.
    """

    def __init__(self, matrix: Array) -> None:
        self.lower, info = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if info != 0:
            raise LinAlgError("matrix is not positive definite")

    def log_det(self) -> float:
        return 2.0 * float(np.log(self.lower.diagonal()).sum())

    def solve(self, right: Array) -> Array:
        """The inverse of the matrix, times a vector or another matrix."""
        if not right.size:
            return right
        if right.size > len(right):
            return lapack.dpotrs(self.lower, right, lower=True)[0]
        # For one vector, two triangular solves take half the time.
        half = blas.dtrsv(self.lower, right.ravel(), lower=1)
        return blas.dtrsv(self.lower, half, lower=1, trans=1, overwrite_x=1).reshape(right.shape)

    def inverse_root(self) -> Array:
        """L⁻¹, so that the inverse of the matrix is L⁻ᵀL⁻¹."""
        return _invert_lower(self.lower) if self.lower.size else self.lower

    def inverse(self) -> Array:
        half = lapack.dlauum(self.inverse_root(), lower=True, overwrite_c=True)[0]
        inverse = half + half.T
        np.fill_diagonal(inverse, half.diagonal())
        return inverse


def _invert_lower(lower: Array) -> Array:
    # By halves, so that most of the work is matrix products: faster than dtrtri at n = 150.
    if not 48 < len(lower) < 300:
        return lapack.dtrtri(lower, lower=True)[0]
    half = len(lower) // 2
    inverse = np.zeros_like(lower)
    first = _invert_lower(lower[:half, :half])
    second = _invert_lower(lower[half:, half:])
    inverse[:half, :half] = first
    inverse[half:, half:] = second
    inverse[half:, :half] = -second @ (lower[half:, :half] @ first)
    return inverse


def add_to_diagonal(matrix: Array, values: Array | float) -> Array:
    """Add in place, and return the matrix."""
    np.einsum("ii->i", matrix)[...] += values
    return matrix


def add_product(matrix: Array, left: Array, right: Array) -> Array:
    """Add left·right in place, and return the matrix. numpy is slow at thin products."""
    if not (left.size and right.size):
        return matrix
    if matrix.flags.f_contiguous:
        blas.dgemm(1.0, left, right, 1.0, matrix, overwrite_c=True)
    elif matrix.flags.c_contiguous:
        blas.dgemm(1.0, right.T, left.T, 1.0, matrix.T, overwrite_c=True)
    else:
        matrix += left @ right
    return matrix
