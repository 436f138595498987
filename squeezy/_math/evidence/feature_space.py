"""The evidence in p dimensions, for n > p: no n × n matrix is formed. The atoms are features."""

from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from squeezy._math.evidence.mode import Iterate, Jacobian, Mode, NewtonSystem, find_mode
from squeezy._math.likelihoods import Curvature, Likelihood
from squeezy._math.linalg import Array, Cholesky, add_to_diagonal


class FeatureSpace:
    def __init__(
        self, X: NDArray, free: Array, likelihood: Likelihood, null_eta: Array, restricted: bool
    ) -> None:
        self.design, self.p = np.vstack([X.T, free.T], dtype=np.float64).T, X.shape[1]
        self.likelihood, self.restricted = likelihood, restricted
        self.linear = likelihood.quadratic
        self._null = Iterate(null_eta, np.zeros(self.p), np.zeros(self.p))
        self._last_gram: tuple[Array, Array] | None = None

    def gram(self, curvature: Curvature, eta: Array) -> Array:
        """AᵀHA for the design A. A search starts where the last one ended, so keep the last."""
        if self._last_gram is None or not (
            self.linear or np.abs(eta - self._last_gram[0]).max() < 1e-7
        ):
            whitened = self.design if self.linear else curvature.whiten(self.design)
            self._last_gram = eta, whitened.T @ whitened
        return self._last_gram[1]

    def mode(self, ratios: Array, start: Array) -> Mode:
        newton = partial(_FeatureMode, self, ratios)
        return find_mode(self.likelihood, newton, self._null, start, self.design.size * self.p)


class _FeatureMode(NewtonSystem):
    """Coefficients are divided by their prior sd, so that a variance of 0 needs no special case."""

    def __init__(
        self, space: FeatureSpace, ratios: Array, curvature: Curvature, eta: Array
    ) -> None:
        self._space, self._ratios, self.curvature = space, ratios, curvature
        p, size = space.p, space.design.shape[1]
        self._gram = space.gram(curvature, eta)
        self._sd = sd = np.append(np.sqrt(ratios), np.ones(size - p))
        hessian = self._gram * sd * sd[:, None]
        add_to_diagonal(hessian[:p, :p], 1.0)
        self._factor = Cholesky(hessian)
        # The plain evidence integrates over the leading, penalised block alone.
        self._integrated = slice(size if space.restricted else p)
        self.log_det = 2.0 * float(np.log(self._factor.lower.diagonal()[self._integrated]).sum())
        self.iterate = self.solve(curvature.whiten(eta) + curvature.working_residual)

    def solve(self, target: Array) -> Iterate:
        design, p = self._space.design, self._space.p
        coef = self._factor.solve(self._sd * (self.curvature.unwhiten(target) @ design))
        return Iterate(design @ (self._sd * coef), coef[:p], coef[:p])

    @cached_property
    def _covariance_root(self) -> Array:
        """F, with FᵀF the posterior covariance of the coefficients."""
        return self._factor.inverse_root() * self._sd

    @cached_property
    def _explained(self) -> Array:
        return self._covariance_root @ self._gram[:, : self._space.p]

    @cached_property
    def _residual(self) -> Array:
        return self._space.likelihood.residual(self.iterate.eta)

    @cached_property
    def _scores(self) -> Array:
        return (self._residual @ self._space.design)[: self._space.p]

    def _sandwich(self, rows: slice) -> Array:
        """XᵀQX from all rows, XᵀPX from the penalised ones."""
        p, explained = self._space.p, self._explained[rows]
        return self._gram[:p, :p] - explained.T @ explained

    def traces(self) -> Array:
        p, explained = self._space.p, self._explained[self._integrated]
        return self._gram.diagonal()[:p] - np.einsum("ij,ij->j", explained, explained)

    def gradient(self, dispersion: float) -> Array:
        p = self._space.p
        gradient = 0.5 * (self.traces() - self._scores**2 / dispersion)
        if not self._space.linear:
            # The mode moves, and the determinant with it.
            root = blas.dtrmm(1.0, self._covariance_root.T, self._space.design, side=1)
            root = root[:, self._integrated]
            slope = 0.5 * self.curvature.trace_gradient(root, root) @ self._space.design
            moved = slope[:p] - (self._covariance_root @ slope) @ self._explained
            gradient += moved * self._scores
        return gradient

    def _assemble(self, between: Array, cross: Array, corner: float, jacobian: Jacobian) -> Array:
        information = jacobian.T @ (jacobian.T @ between).T
        if self._space.linear:
            edge = (jacobian.T @ cross)[:, None]
            information = np.block([[information, edge], [edge.T, np.array(corner)]])
        return 0.5 * information

    # In linear regression T(Σ + I)T = T and Q(Σ + I)a = a give the terms for K = I.

    def average_information(self, jacobian: Jacobian) -> Array:
        scores, sandwich = self._scores, self._sandwich(slice(None))
        coef = self._ratios * scores
        cross = scores - sandwich @ coef
        corner = float(self._residual @ self._residual - coef @ cross)
        return self._assemble(sandwich * scores * scores[:, None], scores * cross, corner, jacobian)

    def expected_information(self, jacobian: Jacobian) -> Array:
        sandwich = self._sandwich(self._integrated)
        traces, squares = sandwich.diagonal(), sandwich**2
        cross = traces - squares @ self._ratios
        rank = len(self._residual) - (len(self._sd[self._integrated]) - self._space.p)
        corner = float(rank - self._ratios @ (traces + cross))
        return self._assemble(squares, cross, corner, jacobian)
