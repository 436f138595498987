"""The atoms K_m of the prior covariance of Xβ, as n × n operators."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from squeezy._math.evidence.mode import Jacobian
from squeezy._math.linalg import Array, blocks, project, weighted_kernel


class GroupKernels:
    """One stored matrix per group: a step then costs O(n²) per group, whatever p is."""

    def __init__(self, X: NDArray, membership: sparse.csc_array) -> None:
        n, bounds = len(X), membership.indptr
        self._stack = np.empty((membership.shape[1], n, n))
        for group, kernel in enumerate(self._stack):
            members = slice(bounds[group], bounds[group + 1])
            kernel[:] = weighted_kernel(X, membership.indices[members], membership.data[members])
        self._flat = self._stack.reshape(len(self._stack), n * n)

    def total(self, weights: Array) -> Array:
        return (weights @ self._flat).reshape(self._stack.shape[1:])

    def traces(self, matrix: Array) -> Array:
        """tr(K_m·matrix) for each atom."""
        return self._flat @ matrix.ravel(order="K")

    def images(self, vector: Array, jacobian: Jacobian) -> Array:
        """Σ_m jacobian[m, k]·K_m·vector, a column for each k."""
        return (self._stack @ vector).T @ jacobian


class FeatureKernels:
    """K_j = x_j x_jᵀ, never stored: a step costs O(n²p), whatever the number of groups."""

    def __init__(self, X: NDArray) -> None:
        self._X = X
        self._blocks = list(blocks(X.shape[1], len(X)))
        self._last: tuple[Array, Array] | None = None

    def total(self, weights: Array) -> Array:
        # Several classes ask for the same matrix in turn.
        if self._last is None or not np.array_equal(weights, self._last[0]):
            columns = np.flatnonzero(weights)
            self._last = weights, weighted_kernel(self._X, columns, weights[columns])
        return self._last[1]

    def traces(self, matrix: Array) -> Array:
        parts = (self._X[:, block].astype(np.float64, copy=False) for block in self._blocks)
        return np.concatenate([np.einsum("ij,ij->j", part, matrix @ part) for part in parts])

    def images(self, vector: Array, jacobian: Jacobian) -> Array:
        scores = project(self._X, vector)
        total: Any = 0.0
        for block in self._blocks:
            total += jacobian[block].T @ np.multiply(
                self._X[:, block].T, scores[block, None], order="C"
            )
        return total.T
