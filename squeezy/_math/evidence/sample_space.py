"""The evidence in n dimensions, for p ≥ n: one Cholesky factor of B = I + RΣRᵀ serves all."""

from functools import cached_property, partial

import numpy as np
from scipy.linalg import blas

from squeezy._math.evidence.kernels import FeatureKernels, GroupKernels
from squeezy._math.evidence.mode import Iterate, Jacobian, Mode, NewtonSystem, find_mode
from squeezy._math.likelihoods import Curvature, DiagonalCurvature, Likelihood
from squeezy._math.linalg import Array, Cholesky, add_product, add_to_diagonal

_PROBES = 32
_BATCH = 2**22  # entries of the images that are held at once


class SampleSpace:
    def __init__(
        self,
        kernels: GroupKernels | FeatureKernels,
        free: Array,
        likelihood: Likelihood,
        null_eta: Array,
        restricted: bool,
    ) -> None:
        self.kernels, self.free, self.likelihood, self.restricted = (
            kernels,
            free,
            likelihood,
            restricted,
        )
        self.linear = likelihood.quadratic
        self._null = Iterate(null_eta, np.zeros_like(null_eta), np.zeros_like(null_eta))

    def mode(self, ratios: Array, start: Array) -> Mode:
        newton = partial(_SampleMode, self, self.kernels.total(ratios))
        return find_mode(self.likelihood, newton, self._null, start, len(start) ** 3 // 3)


class _SampleMode(NewtonSystem):
    def __init__(self, space: SampleSpace, prior: Array, curvature: Curvature, eta: Array) -> None:
        self._space, self._prior, self.curvature = space, prior, curvature
        whitened = prior.copy() if space.linear else curvature.whiten(curvature.whiten(prior).T).T
        self._factor = Cholesky(add_to_diagonal(whitened, 1.0))
        self._free = curvature.whiten(space.free)
        self._solved_free = self._factor.solve(self._free)
        self._free_factor = Cholesky(self._free.T @ self._solved_free)  # UᵀPU
        self.iterate = self.solve(curvature.whiten(eta) + curvature.working_residual)
        self._residual = self.iterate.dual

    @cached_property
    def log_det(self) -> float:  # type: ignore[override]
        return self._factor.log_det() + self._space.restricted * self._free_factor.log_det()

    def solve(self, target: Array) -> Iterate:
        solved, free_coef = self._project(target)
        residual = self.curvature.unwhiten(solved)
        penalized = self._prior @ residual
        return Iterate(self._space.free @ free_coef + penalized, residual, penalized)

    def _project(self, whitened: Array) -> tuple[Array, Array]:
        """Q in whitened coordinates, applied; and the unpenalised coefficients that it removes."""
        free_coef = self._free_factor.solve(self._solved_free.T @ whitened)
        return self._factor.solve(whitened) - self._solved_free @ free_coef, free_coef

    @cached_property
    def _whitened_precision(self) -> Array:
        inverse = self._factor.inverse()
        if self._space.restricted:
            add_product(inverse, self._solved_free, -self._free_factor.solve(self._solved_free.T))
        return inverse

    @cached_property
    def _precision(self) -> Array:
        """T."""
        if self._space.linear:
            return self._whitened_precision
        unwhiten = self.curvature.unwhiten
        return unwhiten(unwhiten(self._whitened_precision).T).T

    def _log_det_slope(self) -> Array:
        """∂(½ log det) / ∂η = ½ ∂tr(CH) / ∂η, with C the posterior covariance of η."""
        curvature, prior, free = self.curvature, self._prior, self._space.free
        if isinstance(curvature, DiagonalCurvature):
            return 0.5 * (1.0 - self._whitened_precision.diagonal()) * curvature.log_weight_slope
        whitened = curvature.whiten(prior)
        covariance = prior - whitened.T @ self._factor.solve(whitened)
        if self._space.restricted:
            unexplained = free - whitened.T @ self._solved_free
            covariance += unexplained @ self._free_factor.solve(unexplained.T)
        return 0.5 * curvature.trace_gradient(covariance, np.eye(len(prior)))

    def gradient(self, dispersion: float) -> Array:
        partner = -self._residual / dispersion
        if not self._space.linear:
            # The mode moves by H⁻¹Q·dΣ·a, and the determinant with it.
            slope = self.curvature.standardise(self._log_det_slope())
            partner += 2.0 * self.curvature.unwhiten(self._project(slope)[0])
        matrix = add_product(self._precision.copy(), partner[:, None], self._residual[None])
        return 0.5 * self._space.kernels.traces(matrix)

    def traces(self) -> Array:
        return self._space.kernels.traces(self._precision)

    def _images(self, vectors: Array, jacobian: Jacobian) -> Array:
        """K_k·vectors[i], at [i, k]."""
        images = self._space.kernels.images(vectors, jacobian)
        return np.hstack([images, vectors[:, None]]) if self._space.linear else images

    def average_root(self, jacobian: Jacobian) -> Array:
        images = self.curvature.whiten(self._images(self._residual[None], jacobian)[0].T)
        images -= self._free @ self._free_factor.solve(self._solved_free.T @ images)
        return blas.dtrsm(0.5**0.5, self._factor.lower, images, lower=1, overwrite_b=1)

    def average_information(self, jacobian: Jacobian) -> Array:
        root = self.average_root(jacobian)
        return root.T @ root

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        """A root of T, and rows r whose outer products sum to about T.

        tr(T K_g T K_h) is the mean of (K_g r)ᵀT(K_h r) for r ~ (0, T). Fixed probes, laid out in
        the order of T's diagonal, keep the estimate independent of the order of the samples.
        """
        precision = self._precision
        n, order = len(precision), np.argsort(precision.diagonal())
        jitter = 1e-9 * precision.diagonal().max()
        root = np.empty((n, n))
        root[order] = Cholesky(add_to_diagonal(precision[order][:, order], jitter)).lower
        if n <= _PROBES:
            return root, root.T
        return root, np.random.default_rng(0).choice([-1, 1], (_PROBES, n)) @ root.T / _PROBES**0.5

    def expected_information(self, jacobian: Jacobian) -> Array:
        root, probes = self._probes
        batches = np.array_split(
            probes, min(probes.size * jacobian.shape[1] // _BATCH + 1, len(probes))
        )
        parts = (self._images(batch, jacobian).reshape(-1, len(root)) @ root for batch in batches)
        count = jacobian.shape[1] + self._space.linear
        whitened = (np.hstack(list(part.reshape(-1, count, len(root)))) for part in parts)
        return 0.5 * np.asarray(sum(batch @ batch.T for batch in whitened))

    def expected_product(self, jacobian: Jacobian, vectors: Array) -> Array:
        kernels, probes, count = self._space.kernels, self._probes[1], jacobian.shape[1]
        assert isinstance(kernels, FeatureKernels)
        images = kernels.images(probes, jacobian @ vectors[:count])
        if self._space.linear:
            images += probes[:, None] * vectors[count, :, None]
        images = 0.5 * images @ self._precision
        product = jacobian.T @ kernels.adjoint_images(probes, images)
        edge = np.einsum("ikn,in->k", images, probes)
        return np.vstack([product, edge]) if self._space.linear else product
