"""The linear algebra of a semismooth Newton step of _newton.py.

The step d solves (I + B Bᵀ) d = right. B holds the m active columns of the whitened design A, each
times the root of its weight, and has n rows. If m < n, Woodbury's identity makes that a ridge
regression in m dimensions:

    c = (I + BᵀB)⁻¹ Bᵀ right,    d = right − B c,    and then Bᵀd = c.

Otherwise the n × n matrix is factorised.
"""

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
_RANK_TOLERANCE = 1e-12  # on the singular values of the whitened unpenalised columns


class WhitenedDesign:
    """The matrix A = Π R X, on which the loss's quadratic model is plain least squares.

    RᵀR is the Hessian of the loss in the linear predictor. Π projects out R·`free`, the whitened
    unpenalised columns, which profiles out their coefficients. `basis` is an orthonormal basis of
    those columns, and `to_free_coef` turns coordinates in it into their coefficients.

    A small A is stored if `store` allows; a large one is applied factor by factor, so that X is
    never copied. Methods that take `weights` want one for every column, chosen or not.
    """

    def __init__(self, X: BlockDesign, free: Array, curvature: Curvature, store: bool) -> None:
        self._X = X
        self._curvature = curvature
        basis, singular, rotation = np.linalg.svd(curvature.whiten(free), full_matrices=False)
        kept = singular > _RANK_TOLERANCE * singular.max(initial=1.0)
        self.basis = basis[:, kept]
        self.to_free_coef = rotation[kept].T / singular[kept]
        self._stored = None
        if store and X.n_rows * X.n_columns <= _MAX_STORED_ENTRIES:
            dense = X.X if X.count == 1 else np.kron(np.eye(X.count), X.X)
            self._stored = np.asfortranarray(self._transform(dense))

    def _transform(self, columns: NDArray) -> Array:
        """Π R·columns."""
        whitened = self._curvature.whiten(columns)
        return add_product(whitened, self.basis, -(self.basis.T @ whitened))

    @cached_property
    def gram(self) -> Array:
        """AᵀA. For n > p it is small, and serves every active set."""
        if self._stored is not None:
            return self._stored.T @ self._stored
        if self._X.count == 1:
            A = self._transform(self._X.X)
            return A.T @ A
        n_columns = self._X.n_columns
        parts = self.columns(np.arange(n_columns), np.ones(n_columns))
        return np.hstack([self.transposed_times(part) for part in parts])

    def residualise(self, vector: Array) -> Array:
        """Π·vector."""
        return vector - self.basis @ (vector @ self.basis)

    def times(self, coef: Array) -> Array:
        """A·coef."""
        if self._stored is not None:
            return self._stored @ coef
        eta = self._X.times(coef)
        return self.residualise(self._curvature.whiten(eta))

    def transposed_times(self, dual: Array) -> Array:
        """Aᵀ·dual, for a `dual` that is already residualised."""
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
            matrix += sign * self._transform(self._transform(kernel).T)  # Π R·kernel·Rᵀ Π
            return
        for part in self.columns(chosen, weights):
            blas.dsyrk(sign, part, 1.0, matrix, lower=True, overwrite_c=True)


class DualSystem:
    """Solves with I + B Bᵀ for one active set after the other, at fixed weights."""

    def __init__(self, design: WhitenedDesign, weights: Array) -> None:
        self._design = design
        self._weights = weights
        self._matrix: Array | None = None  # I + B Bᵀ, for the columns that are `_included`
        self._included = np.zeros(len(weights), dtype=bool)

    def solve(self, active: NDArray[np.bool_], right: Array) -> tuple[Array, Array]:
        """The solution d for the active columns, and Aᵀd. `right` must be residualised."""
        design = self._design
        chosen = np.flatnonzero(active)
        n = len(right)
        if len(chosen) == 0:
            return right, design.transposed_times(right)
        if len(chosen) >= n:
            matrix = self._updated_matrix(active, n)
            direction = design.residualise(Cholesky(matrix.T.copy()).solve(right))
            return direction, design.transposed_times(direction)

        root_weights = np.sqrt(self._weights[chosen])
        ridge_coef, fitted = self._ridge(chosen, root_weights, right)
        direction = design.residualise(right - fitted)
        products = design.transposed_times(direction)
        products[chosen] = ridge_coef / root_weights  # free of the cancellation in right − fitted
        return direction, products

    def _updated_matrix(self, active: NDArray[np.bool_], n: int) -> Array:
        """The lower triangle of I + B Bᵀ. Successive active sets mostly differ in few columns."""
        if self._matrix is None or self._is_cheaper_to_rebuild(active):
            self._matrix = np.eye(n, order="F")
            self._included = np.zeros_like(active)
        entering = np.flatnonzero(active & ~self._included)
        leaving = np.flatnonzero(self._included & ~active)
        self._design.add_outer(self._matrix, 1.0, entering, self._weights)
        self._design.add_outer(self._matrix, -1.0, leaving, self._weights)
        self._included = active
        return self._matrix

    def _is_cheaper_to_rebuild(self, active: NDArray[np.bool_]) -> bool:
        n_changed = (active ^ self._included).sum()
        return bool(n_changed > active.sum())

    def _ridge(self, chosen: Indices, root_weights: Array, right: Array) -> tuple[Array, Array]:
        """The coefficients c and the fitted values B c of the ridge regression on B."""
        design = self._design
        n_columns = len(self._weights)
        if n_columns >= len(right):
            B = np.hstack(list(design.columns(chosen, self._weights)))
            ridge_coef = Cholesky(add_to_diagonal(B.T @ B, 1.0)).solve(right @ B)
            return ridge_coef, B @ ridge_coef

        # A has more rows than columns, so take BᵀB from AᵀA and never form B.
        gram = design.gram[chosen][:, chosen] * root_weights * root_weights[:, None]
        factor = Cholesky(add_to_diagonal(gram, 1.0))
        ridge_coef = factor.solve(root_weights * design.transposed_times(right)[chosen])
        coef = np.zeros(n_columns)
        coef[chosen] = root_weights * ridge_coef
        return ridge_coef, design.times(coef)
