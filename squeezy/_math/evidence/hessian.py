"""The Hessian of a search, in full or, with more parameters than samples, in factors."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError

from squeezy._math.linalg import Array, Cholesky, Indices, add_to_diagonal, along_rows

_WEAK = 1e-6  # a diagonal part this small, of the whole entry, is unsafe to divide by
_FLOOR, _KNOWN = 1e-9, 1e30  # added to the information, in units of itself, before it is inverted


@dataclass
class Dense:
    matrix: Array

    def __matmul__(self, values: Array) -> Array:
        return self.matrix @ values

    def diagonal(self) -> Array:
        return self.matrix.diagonal()

    def plus_diagonal(self, values: Array) -> "Dense":
        return Dense(add_to_diagonal(self.matrix.copy(), values))

    def plus_product(self, left: Array, right: Array) -> "Dense":
        """Add leftᵀ·right."""
        return Dense(self.matrix + left.T @ right)

    def solve(self, right: Array, kept: Indices) -> Array:
        """With the rows and columns `kept` alone."""
        return Cholesky(self.matrix[kept][:, kept]).solve(right)

    def covariance(self, known: list[int]) -> "Dense":
        """The inverse, given the `known` parameters. Undetermined ones get a huge variance."""

        def inverse(floor: float) -> Dense:
            size = np.sqrt(np.maximum(self.diagonal(), 0.0) + floor)
            scaled = add_to_diagonal(self.matrix / size / size[:, None], _FLOOR + floor / size**2)
            scaled[known, known] = _KNOWN
            root = Cholesky(scaled).inverse_root() / size
            return Dense(root.T @ root)

        try:
            return inverse(1e-200)
        except LinAlgError:
            # On a group that the unpenalised columns all but explain, the information is rounding.
            return inverse(1e-10 * self.diagonal().max())


@dataclass
class Factored:
    """diag(`own`) + Σ leftᵀ·right over `terms` with few rows. Its methods are those of `Dense`."""

    own: Array
    terms: list[tuple[Array, Array]]

    def __matmul__(self, values: Array) -> Array:
        products = (left.T @ (right @ values) for left, right in self.terms)
        return sum(products, along_rows(self.own, values) * values)

    def diagonal(self) -> Array:
        return sum((np.einsum("ij,ij->j", *term) for term in self.terms), self.own)

    def plus_diagonal(self, values: Array) -> "Factored":
        return Factored(self.own + values, self.terms)

    def plus_product(self, left: Array, right: Array) -> "Factored":
        return Factored(self.own, [*self.terms, (left, right)])

    def _woodbury(self) -> tuple[Array, Array, Array, Array]:
        """(d, A, C, B), with which the inverse is diag(d) − AᵀC⁻¹B."""
        # A parameter with a flat prior borrows a diagonal entry, which a further row takes back.
        whole = self.diagonal()
        weak = np.flatnonzero(self.own <= _WEAK * whole)
        loans = np.zeros((len(weak), len(whole)))
        loans[np.arange(len(weak)), weak] = np.sqrt(whole[weak])
        left, right = map(np.vstack, zip(*self.terms, (loans, -loans), strict=True))
        inverse = 1.0 / (self.own + np.square(loans).sum(axis=0))
        right *= inverse
        core = add_to_diagonal(right @ left.T, 1.0)
        left *= inverse
        return inverse, left, core, right

    def solve(self, right: Array, kept: Indices) -> Array:
        part = self
        if len(kept) < len(self.own):
            part = Factored(self.own[kept], [(a[:, kept], b[:, kept]) for a, b in self.terms])
        inverse, before, core, after = part._woodbury()
        return inverse * right - np.linalg.solve(core, after @ right) @ before

    def covariance(self, known: list[int]) -> "Factored":
        size = self.diagonal() + 1e-200
        extra = _FLOOR * size
        extra[known] = _KNOWN * size[known]
        inverse, before, core, after = self.plus_diagonal(extra)._woodbury()
        return Factored(inverse, [(before, -np.asarray(np.linalg.solve(core, after), float))])


Hessian = Dense | Factored
