"""The atoms K_m of the prior covariance of Xβ, as n × n operators."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import blas

from squeezy._math.evidence.mode import Jacobian
from squeezy._math.linalg import Array, blocks, weighted_kernel

_SINGLE_PAYS_FROM = 4e8  # n²p
_MOST_CANCELLATION = 1e3  # leaves a slope's error below the root of the search's tolerance
_TILE = 32  # samples
_SPARSE_BLOCK = 2**22  # entries of X: each block costs a pass over all the groups


@dataclass
class GroupKernels:
    """One stored matrix per group: a step then costs O(n²) per group, whatever p is."""

    stack: Array

    @classmethod
    def of(cls, X: NDArray, membership: sparse.csc_array) -> Self:
        n, bounds = len(X), membership.indptr
        stack = np.empty((membership.shape[1], n, n))
        for group, kernel in enumerate(stack):
            members = slice(bounds[group], bounds[group + 1])
            kernel[:] = weighted_kernel(X, membership.indices[members], membership.data[members])
        return cls(stack)

    def total(self, weights: Array) -> Array:
        return (weights @ self.stack.reshape(len(weights), -1)).reshape(self.stack.shape[1:])

    def traces(self, matrix: Array) -> Array:
        """tr(K_m·matrix) for each atom."""
        return self.stack.reshape(len(self.stack), -1) @ matrix.ravel(order="K")

    def images(self, vectors: Array, jacobian: Jacobian) -> Array:
        """Σ_m jacobian[m, k]·K_m·vectors[i], at [i, k]."""
        return jacobian.T @ (vectors @ self.stack).transpose(1, 0, 2)


class FeatureKernels:
    """K_j = x_j x_jᵀ, never stored: a step costs O(n²p), whatever the number of groups.

    On large data the derivatives, but never the value, take their products in single precision,
    until the covariance is so ill-conditioned that rounding would mislead the search.
    """

    def __init__(self, X: NDArray) -> None:
        self._X = X
        self._last: tuple[Array, Array] | None = None
        large = X.size * len(X) > _SINGLE_PAYS_FROM
        self._type = np.float32 if large and 1e-6 < max(X.max(), -X.min()) < 1e6 else np.float64

    def _parts(self, depth: int, *entries: int) -> Iterator[tuple[slice, NDArray]]:
        for block in blocks(self._X.shape[1], max(depth, len(self._X)), *entries):
            yield block, self._X[:, block].astype(self._type, copy=False)

    def _narrow(self, values: Array, axis: int | None = None) -> tuple[NDArray, Array]:
        """The values in the products' precision, and the size that was taken out to fit them."""
        size = np.maximum(np.abs(values).max(axis), 1e-300)
        return (values / size).astype(self._type), size

    def total(self, weights: Array) -> Array:
        # Several classes ask for the same matrix in turn, and a search starts at a multiple of it.
        if self._last is not None and self._last[0].any():
            factor = weights.sum() / self._last[0].sum()
            if np.all(np.abs(weights - factor * self._last[0]) <= 1e-14 * weights):
                self._last = weights, factor * self._last[1]
                return self._last[1]
        columns = np.flatnonzero(weights)
        self._last = weights, weighted_kernel(self._X, columns, weights[columns])
        return self._last[1]

    def traces(self, matrix: Array) -> Array:
        # The slope in a log variance is the sum of these products, each of which is rounded.
        if self._last is not None and np.linalg.norm(self._last[1] * matrix) > _MOST_CANCELLATION:
            self._type = np.float64
        # A quadratic form needs only a triangle, which halves the work.
        lower, size = self._narrow(np.asfortranarray(np.tril(matrix) + np.tril(matrix.T, -1)))
        times = blas.get_blas_funcs("trmm", [lower])
        forms = [np.vecdot(x.T, times(1.0, lower, x, lower=1).T) for _, x in self._parts(0)]
        return size * np.concatenate(forms, dtype=np.float64)

    def images(self, vectors: Array, jacobian: Jacobian) -> Array:
        images = np.zeros((len(vectors), jacobian.shape[1], len(self._X)))
        narrow, size = self._narrow(vectors)
        if sparse.issparse(jacobian):
            units = np.bincount(jacobian.indices, np.abs(jacobian.data), images.shape[1]) + 1e-300
            for block, part in self._parts(0, _SPARSE_BLOCK):
                weights = jacobian[block].T
                entries = (weights.data / units[weights.indices]).astype(self._type)
                for image, scores in zip(images, narrow @ part, strict=True):
                    weights.data = entries * scores.repeat(np.diff(weights.indptr))
                    for start in range(0, len(part), _TILE):  # so that the sums stay in the cache
                        image[:, start : start + _TILE] += weights @ part[start : start + _TILE].T
        else:
            columns, units = self._narrow(jacobian, 0)
            for block, part in self._parts(images[..., 0].size):
                weights = (narrow @ part)[:, None] * np.ascontiguousarray(columns[block].T)
                images += (weights.reshape(-1, part.shape[1]) @ part.T).reshape(images.shape)
        images *= size * units[:, None]
        return images

    def adjoint_images(self, vectors: Array, images: Array) -> Array:
        """Σ_i images[i, k]ᵀK_m·vectors[i], at [m, k]."""
        (narrow, size), (flat, unit) = self._narrow(vectors), self._narrow(np.vstack(list(images)))
        sums = [
            np.einsum("ikm,im->km", (flat @ x).reshape(*images.shape[:2], -1), narrow @ x)
            for _, x in self._parts(len(flat))
        ]
        return size * unit * np.hstack(sums, dtype=np.float64).T
