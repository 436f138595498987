"""The evidence in n dimensions, for p ≥ n: one Cholesky factor of B = I + RΣRᵀ serves all."""

from functools import cached_property, partial

import numpy as np

from squeezy._math.evidence.kernels import FeatureKernels, GroupKernels
from squeezy._math.evidence.mode import Iterate, Jacobian, Mode, find_mode
from squeezy._math.likelihoods import Curvature, DiagonalCurvature, Likelihood
from squeezy._math.linalg import Array, Cholesky, add_product, add_to_diagonal

_PROBES = 32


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
        return find_mode(self.likelihood, newton, self._null, start)


class _SampleMode(Mode):
    def __init__(self, space: SampleSpace, prior: Array, curvature: Curvature, eta: Array) -> None:
        self._space, self._prior, self._curvature = space, prior, curvature
        whitened = prior.copy() if space.linear else curvature.whiten(curvature.whiten(prior).T).T
        self._factor = Cholesky(add_to_diagonal(whitened, 1.0))
        self._free = curvature.whiten(space.free)
        self._solved_free = self._factor.solve(self._free)
        self._free_factor = Cholesky(self._free.T @ self._solved_free)  # UᵀPU
        self.log_det = self._factor.log_det() + space.restricted * self._free_factor.log_det()

        solved, free_coef = self._project(curvature.whiten(eta) + curvature.working_residual)
        self._residual = curvature.unwhiten(solved)
        penalized = prior @ self._residual
        self.iterate = Iterate(space.free @ free_coef + penalized, self._residual, penalized)

    def _project(self, whitened: Array) -> tuple[Array, Array]:
        """Q in whitened coordinates, applied; and the unpenalised coefficients that it removes."""
        free_coef = self._free_factor.solve(self._solved_free.T @ whitened)
        return self._factor.solve(whitened) - self._solved_free @ free_coef, free_coef

    @cached_property
    def _whitened_precision(self) -> Array:
        root = self._factor.inverse_root()
        inverse = root.T @ root
        if self._space.restricted:
            add_product(inverse, self._solved_free, -self._free_factor.solve(self._solved_free.T))
        return inverse

    @cached_property
    def _precision(self) -> Array:
        """T."""
        if self._space.linear:
            return self._whitened_precision
        unwhiten = self._curvature.unwhiten
        return unwhiten(unwhiten(self._whitened_precision).T).T

    def _log_det_slope(self) -> Array:
        """∂(½ log det) / ∂η = ½ ∂tr(CH) / ∂η, with C the posterior covariance of η."""
        curvature, prior, free = self._curvature, self._prior, self._space.free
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
            slope = self._curvature.standardise(self._log_det_slope())
            partner += 2.0 * self._curvature.unwhiten(self._project(slope)[0])
        matrix = add_product(self._precision.copy(), partner[:, None], self._residual[None])
        return 0.5 * self._space.kernels.traces(matrix)

    def traces(self) -> Array:
        return self._space.kernels.traces(self._precision)

    def _images(self, vector: Array, jacobian: Jacobian) -> Array:
        images = self._space.kernels.images(vector, jacobian)
        return np.column_stack([images, vector]) if self._space.linear else images

    def average_information(self, jacobian: Jacobian) -> Array:
        images = self._curvature.whiten(self._images(self._residual, jacobian))
        return 0.5 * images.T @ self._project(images)[0]

    def expected_information(self, jacobian: Jacobian) -> Array:
        # tr(T K_g T K_h) is the mean of (K_g r)ᵀT(K_h r) for r ~ (0, T). Fixed probes r, laid out
        # in the order of T's diagonal, keep the estimate independent of the order of the samples.
        precision = self._precision
        n, order = len(precision), np.argsort(precision.diagonal())
        jitter = 1e-9 * precision.diagonal().max()
        root = np.empty((n, n))
        root[order] = Cholesky(add_to_diagonal(precision[np.ix_(order, order)], jitter)).lower
        probes = root.T
        if n > _PROBES:
            probes = np.random.default_rng(0).choice([-1, 1], (_PROBES, n)) @ probes / _PROBES**0.5
        parts = (root.T @ self._images(probe, jacobian) for probe in probes)
        return 0.5 * np.asarray(sum(part.T @ part for part in parts))
