"""The n × n kernels K_m, whose weighted sum is the prior covariance of Xβ.

sample_space.py needs three things of them: that sum (`total`), tr(K_m·matrix) for the gradient
(`traces`), and their products with vectors for the information matrices (`images`).
"""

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
_TILE = 32  # samples whose sums stay in the cache
_SPARSE_BLOCK = 2**22  # entries of X: each block costs a pass over all the groups
_TINY = 1e-300  # in place of a divisor of 0


@dataclass
class GroupKernels:
    """One stored matrix per group: a step then costs O(n²) per group, whatever p is."""

    stack: Array  # groups × n × n

    @classmethod
    def of(cls, X: NDArray, membership: sparse.csc_array) -> Self:
        """K_g = X·diag(membership[:, g])·Xᵀ."""
        n = len(X)
        stack = np.empty((membership.shape[1], n, n))
        for group in range(len(stack)):
            entries = slice(membership.indptr[group], membership.indptr[group + 1])
            stack[group] = weighted_kernel(X, membership.indices[entries], membership.data[entries])
        return cls(stack)

    def total(self, weights: Array) -> Array:
        """Σ_m weights[m]·K_m."""
        flat_total = weights @ self.stack.reshape(len(weights), -1)
        return flat_total.reshape(self.stack.shape[1:])

    def traces(self, matrix: Array) -> Array:
        """tr(K_m·matrix) for each kernel."""
        # K_m is symmetric, so it is immaterial whether `matrix` is stored by rows or by columns.
        return self.stack.reshape(len(self.stack), -1) @ matrix.ravel(order="K")

    def images(self, vectors: Array, jacobian: Jacobian) -> Array:
        """Σ_m jacobian[m, k]·K_m·vectors[i], at [i, k]."""
        by_kernel = (vectors @ self.stack).transpose(1, 0, 2)  # K_m·vectors[i], at [i, m]
        return jacobian.T @ by_kernel


class FeatureKernels:
    """K_j = x_j·x_jᵀ, never stored: a step costs O(n²p), whatever the number of groups.

    The methods are those of `GroupKernels`, and pass over X in blocks of columns.

    On large data the derivatives, but never the value, take their products in single precision,
    until the covariance is so ill-conditioned that rounding would mislead the search.
    """

    def __init__(self, X: NDArray) -> None:
        self._X = X
        self._last: tuple[Array, Array] | None = None  # the latest weights, and their total
        self._dtype: type[np.floating] = np.float64
        large = X.size * len(X) > _SINGLE_PAYS_FROM
        # Unlike the other factors X is not rescaled, so its size must suit single precision.
        if large and 1e-6 < max(X.max(), -X.min()) < 1e6:
            self._dtype = np.float32

    def total(self, weights: Array) -> Array:
        total = self._multiple_of_last(weights)
        if total is None:
            columns = np.flatnonzero(weights)
            total = weighted_kernel(self._X, columns, weights[columns])
        self._last = (weights, total)
        return total

    def _multiple_of_last(self, weights: Array) -> Array | None:
        """The total without a pass over X, if the weights are a multiple of the last ones.

        Several classes ask for the same matrix in turn, and a search starts at a multiple of it.
        """
        if self._last is None:
            return None
        last_weights, last_total = self._last
        if not last_weights.any():
            return None
        factor = weights.sum() / last_weights.sum()
        if np.all(np.abs(weights - factor * last_weights) <= 1e-14 * weights):
            return factor * last_total
        return None

    def traces(self, matrix: Array) -> Array:
        # The slope in a log variance is the sum of these products, each of which is rounded.
        if self._last is not None and np.linalg.norm(self._last[1] * matrix) > _MOST_CANCELLATION:
            self._dtype = np.float64
        # tr(K_j·matrix) = x_jᵀ·matrix·x_j. Folding the matrix into a triangle halves the work.
        lower, size = self._normalised(np.asfortranarray(np.tril(matrix) + np.tril(matrix.T, -1)))
        triangle_times = blas.get_blas_funcs("trmm", [lower])
        n, p = self._X.shape
        forms = []
        for block in blocks(p, n):
            columns = self._columns(block)
            forms.append(np.vecdot(columns.T, triangle_times(1.0, lower, columns, lower=1).T))
        return size * np.concatenate(forms, dtype=np.float64)

    def images(self, vectors: Array, jacobian: Jacobian) -> Array:
        """Σ_j jacobian[j, k]·(x_jᵀvectors[i])·x_j, at [i, k]."""
        normalised, size = self._normalised(vectors)
        if sparse.issparse(jacobian):
            images, jacobian_sizes = self._sparse_images(normalised, jacobian)
        else:
            images, jacobian_sizes = self._dense_images(normalised, jacobian)
        images *= size * jacobian_sizes[:, None]
        return images

    def _dense_images(self, vectors: NDArray, jacobian: Array) -> tuple[Array, Array]:
        """The images for a Jacobian whose columns are divided by their sizes, and those sizes."""
        n, p = self._X.shape
        images = np.zeros((len(vectors), jacobian.shape[1], n))
        n_images = len(vectors) * jacobian.shape[1]
        normalised, sizes = self._normalised(jacobian, axis=0)
        for block in blocks(p, max(n_images, n)):
            columns = self._columns(block)
            # The coefficient of x_j in each image, at [i, k, j].
            coef = (vectors @ columns)[:, None] * np.ascontiguousarray(normalised[block].T)
            images += (coef.reshape(-1, columns.shape[1]) @ columns.T).reshape(images.shape)
        return images, sizes

    def _sparse_images(self, vectors: NDArray, jacobian: Jacobian) -> tuple[Array, NDArray]:
        """As `_dense_images`, but one vector at a time."""
        n, p = self._X.shape
        n_parameters = jacobian.shape[1]
        images = np.zeros((len(vectors), n_parameters, n))
        sizes = np.bincount(jacobian.indices, np.abs(jacobian.data), n_parameters) + _TINY
        for block in blocks(p, n, _SPARSE_BLOCK):
            columns = self._columns(block)
            # The coefficient of x_j in each image, at [k, j]. Its entries are stored by feature,
            # and replaced for each vector.
            coef = jacobian[block].T
            normalised = (coef.data / sizes[coef.indices]).astype(self._dtype)
            entries_per_feature = np.diff(coef.indptr)
            for image, inner_products in zip(images, vectors @ columns, strict=True):
                coef.data = normalised * inner_products.repeat(entries_per_feature)
                for start in range(0, n, _TILE):
                    samples = slice(start, start + _TILE)
                    image[:, samples] += coef @ columns[samples].T
        return images, sizes

    def adjoint_images(self, vectors: Array, images: Array) -> Array:
        """Σ_i images[i, k]ᵀK_j·vectors[i], at [j, k]: the transpose of the map `images`."""
        n, p = self._X.shape
        normalised_vectors, vector_size = self._normalised(vectors)
        flat_images, image_size = self._normalised(images.reshape(-1, n))
        by_image = (*images.shape[:2], -1)
        sums = []
        for block in blocks(p, max(len(flat_images), n)):
            columns = self._columns(block)
            block_sums = np.einsum(
                "ikj,ij->kj",
                (flat_images @ columns).reshape(by_image),
                normalised_vectors @ columns,
            )
            sums.append(block_sums)
        return vector_size * image_size * np.hstack(sums, dtype=np.float64).T

    def _columns(self, block: slice) -> NDArray:
        """These columns of X, in the products' precision."""
        return self._X[:, block].astype(self._dtype, copy=False)

    def _normalised(self, values: Array, axis: int | None = None) -> tuple[NDArray, Array]:
        """The values over their largest size, in the products' precision; and that size.

        The division keeps them within the range of single precision.
        """
        size = np.maximum(np.abs(values).max(axis), _TINY)
        return (values / size).astype(self._dtype), size
