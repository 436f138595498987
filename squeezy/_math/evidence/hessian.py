"""The Hessian of a search, in full or, with more parameters than samples, in factors."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError

from squeezy._math.linalg import Array, Cholesky, Indices, add_to_diagonal, along_rows

_WEAK = 1e-6  # a diagonal part this small, of the whole entry, is unsafe to divide by
# Before the information is inverted its diagonal is raised, in units of itself:
_JITTER = 1e-9  # a little everywhere, so that the inverse exists,
_KNOWN = 1e30  # and so much for a known parameter that its variance vanishes.
_TINY = 1e-200  # stands in for an information of 0


@dataclass
class Dense:
    """A symmetric matrix, held in full."""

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
        """Solve the system that has the rows and columns `kept` alone."""
        return Cholesky(self.matrix[kept][:, kept]).solve(right)

    def covariance(self, known: list[int]) -> "Dense":
        """The inverse, given the `known` parameters. Undetermined ones get a huge variance."""
        try:
            return self._inverse(known, floor=_TINY)
        except LinAlgError:
            # On a group that the unpenalised columns all but explain, the information is rounding.
            return self._inverse(known, floor=1e-10 * self.diagonal().max())

    def _inverse(self, known: list[int], floor: float) -> "Dense":
        """Add `floor` to the diagonal, scale it to 1, invert, and scale back."""
        size = np.sqrt(np.maximum(self.diagonal(), 0.0) + floor)
        scaled = self.matrix / size / size[:, None]
        add_to_diagonal(scaled, _JITTER + floor / size**2)
        scaled[known, known] = _KNOWN
        root = Cholesky(scaled).inverse_root() / size
        return Dense(root.T @ root)


@dataclass
class Factored:
    """diag(`diagonal_part`) + Σ leftᵀ·right over `terms`, whose matrices have few rows.

    Its methods are those of `Dense`, and none of them forms the square matrix.
    """

    diagonal_part: Array
    terms: list[tuple[Array, Array]]

    def __matmul__(self, values: Array) -> Array:
        product = along_rows(self.diagonal_part, values) * values
        for left, right in self.terms:
            product = product + left.T @ (right @ values)
        return product

    def diagonal(self) -> Array:
        diagonal = self.diagonal_part
        for left, right in self.terms:
            diagonal = diagonal + np.einsum("ij,ij->j", left, right)
        return diagonal

    def plus_diagonal(self, values: Array) -> "Factored":
        return Factored(self.diagonal_part + values, self.terms)

    def plus_product(self, left: Array, right: Array) -> "Factored":
        return Factored(self.diagonal_part, [*self.terms, (left, right)])

    def solve(self, right: Array, kept: Indices) -> Array:
        reciprocals, before, core, after = self._submatrix(kept)._woodbury()
        return reciprocals * right - np.linalg.solve(core, after @ right) @ before

    def covariance(self, known: list[int]) -> "Factored":
        size = self.diagonal() + _TINY
        added = _JITTER * size
        added[known] = _KNOWN * size[known]
        reciprocals, before, core, after = self.plus_diagonal(added)._woodbury()
        solved = np.asarray(np.linalg.solve(core, after), float)
        solved *= -1.0
        return Factored(reciprocals, [(before, solved)])

    def _submatrix(self, kept: Indices) -> "Factored":
        if len(kept) == len(self.diagonal_part):
            return self
        terms = [(left[:, kept], right[:, kept]) for left, right in self.terms]
        return Factored(self.diagonal_part[kept], terms)

    def _woodbury(self) -> tuple[Array, Array, Array, Array]:
        """(d, A, C, B), with which the inverse is diag(d) − AᵀC⁻¹B.

        By Woodbury's identity, (D + LᵀR)⁻¹ = D⁻¹ − (LD⁻¹)ᵀ(I + RD⁻¹Lᵀ)⁻¹(RD⁻¹).
        """
        # A parameter with a flat prior has nothing in D. Its whole diagonal entry is added to D,
        # and a further row of L and R subtracts it again.
        whole = self.diagonal()
        weak = np.flatnonzero(self.diagonal_part <= _WEAK * whole)
        extra_rows = np.zeros((len(weak), len(whole)))
        extra_rows[np.arange(len(weak)), weak] = np.sqrt(whole[weak])
        lefts, rights = zip(*self.terms, (extra_rows, -extra_rows), strict=True)
        left = np.vstack(lefts)
        right = np.vstack(rights)

        reciprocals = 1.0 / (self.diagonal_part + np.square(extra_rows).sum(axis=0))
        right *= reciprocals
        core = add_to_diagonal(right @ left.T, 1.0)
        left *= reciprocals
        return reciprocals, left, core, right


Hessian = Dense | Factored
