"""The linear algebra of a semismooth Newton step: solving with I + A·diag(weights)·Aᵀ."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from squeezy._math.likelihoods import Curvature
from squeezy._math.linalg import (
    Array,
    Cholesky,
    Indices,
    add_product,
    add_to_diagonal,
    scaled_columns,
)
from squeezy.solver._block_design import BlockDesign

_MAX_STORED_ENTRIES = 2**18


class WhitenedDesign:
    """The matrix A = Π R X, where Π projects out the whitened unpenalised columns.

    A small A may be stored; a large one is applied factor by factor, so that X is never copied.
    """

    def __init__(self, X: BlockDesign, free: Array, curvature: Curvature, store: bool) -> None:
        self._X, self._curvature = X, curvature
        basis, singular, rotation = np.linalg.svd(curvature.whiten(free), full_matrices=False)
        kept = singular > 1e-12 * singular.max(initial=1.0)
        self.basis = basis[:, kept]
        self.to_free_coef = rotation[kept].T / singular[kept]
        self._stored = None
        if store and X.n_rows * X.n_columns <= _MAX_STORED_ENTRIES:
            dense = X.X if X.count == 1 else np.kron(np.eye(X.count), X.X)
            self._stored = np.asfortranarray(self._transform(dense))

    def _transform(self, columns: NDArray) -> Array:
        whitened = self._curvature.whiten(columns)
        return add_product(whitened, self.basis, -(self.basis.T @ whitened))

    @cached_property
    def gram(self) -> Array:
        """AᵀA. For n > p it is small, and serves every active set."""
        X = self._X
        if self._stored is None and X.count > 1:
            parts = self.columns(np.arange(X.n_columns), np.ones(X.n_columns))
            return np.hstack([self.transposed_times(part) for part in parts])
        A = self._transform(X.X) if self._stored is None else self._stored
        return A.T @ A

    def residualise(self, vector: Array) -> Array:
        return vector - self.basis @ (vector @ self.basis)

    def times(self, coef: Array) -> Array:
        if self._stored is not None:
            return self._stored @ coef
        return self.residualise(self._curvature.whiten(self._X.times(coef)))

    def transposed_times(self, dual: Array) -> Array:
        if self._stored is not None:
            return dual @ self._stored
        return self._X.transposed_times(self._curvature.unwhiten(dual))

    def columns(self, chosen: Indices, weights: Array) -> Iterator[Array]:
        """Blocks of A[:, chosen]·diag(√weights[chosen])."""
        if self._stored is not None:
            return scaled_columns(self._stored, chosen, weights[chosen])
        return map(self._transform, self._X.columns(chosen, weights[chosen]))

    def add_outer(self, matrix: Array, sign: float, chosen: Indices, weights: Array) -> None:
        """Add ± the outer products of those columns to the lower triangle of `matrix`."""
        if self._X.count > 1 and 2 * len(chosen) > len(matrix):  # cheaper block by block
            kernel = self._X.kernel(chosen, weights[chosen])
            matrix += sign * self._transform(self._transform(kernel).T)
            return
        for part in self.columns(chosen, weights):
            blas.dsyrk(sign, part, 1.0, matrix, lower=True, overwrite_c=True)


class DualSystem:
    """Successive active sets differ in few columns, so the n × n matrix is updated, not rebuilt."""

    def __init__(self, design: WhitenedDesign, weights: Array) -> None:
        self._design, self._weights = design, weights
        self._matrix: Array | None = None
        self._included = np.zeros(len(weights), dtype=bool)

    def _update(self, active: NDArray[np.bool_], n: int) -> Array:
        if self._matrix is None or (active ^ self._included).sum() > active.sum():
            self._matrix, self._included = np.eye(n, order="F"), np.zeros_like(active)
        for sign, chosen in ((1.0, active & ~self._included), (-1.0, self._included & ~active)):
            self._design.add_outer(self._matrix, sign, np.flatnonzero(chosen), self._weights)
        self._included = active
        return self._matrix

    def _ridge(self, chosen: Indices, root: Array, right: Array) -> tuple[Array, Array]:
        """Coefficients and fitted values of a unit ridge regression on A[:, chosen]·diag(root)."""
        design, coef = self._design, np.zeros(len(self._weights))
        if len(coef) >= len(right):
            A = np.hstack(list(design.columns(chosen, self._weights)))
            inner = Cholesky(add_to_diagonal(A.T @ A, 1.0)).solve(right @ A)
            return inner, A @ inner
        gram = add_to_diagonal(design.gram[chosen][:, chosen] * root * root[:, None], 1.0)
        inner = Cholesky(gram).solve(root * design.transposed_times(right)[chosen])
        coef[chosen] = root * inner
        return inner, design.times(coef)

    def solve(self, active: NDArray[np.bool_], right: Array) -> tuple[Array, Array]:
        """The solution d for the active columns, and Aᵀd, in the smaller of the two dimensions."""
        design, chosen = self._design, np.flatnonzero(active)
        if 0 < len(chosen) < len(right):
            root = np.sqrt(self._weights[chosen])
            inner, fitted = self._ridge(chosen, root, right)
            direction = design.residualise(right - fitted)
            change = design.transposed_times(direction)
            change[chosen] = inner / root  # free of the cancellation
            return direction, change
        if len(chosen):
            matrix = self._update(active, len(right))
            right = design.residualise(Cholesky(matrix.T.copy()).solve(right))
        return right, design.transposed_times(right)
