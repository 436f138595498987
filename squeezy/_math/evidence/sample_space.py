"""The evidence in n dimensions, for p ≥ n: one Cholesky factor of B = I + RΣRᵀ serves all.

The notation is that of mode.py. To *whiten* is to multiply by R, and a tilde marks the result.
With Ũ = RU,

    P = RᵀB⁻¹R,    Q = RᵀQ̃R,    Q̃ = B⁻¹ − B⁻¹Ũ(UᵀPU)⁻¹ŨᵀB⁻¹.

A Newton step toward the whitened working response z gives

    γ = (UᵀPU)⁻¹ŨᵀB⁻¹z,    a = RᵀQ̃z,    η = Uγ + Σa.

At the mode, the derivative of minus the log evidence in a kernel's ratio is

    ½·tr(T·K_m) − aᵀK_m·a / (2φ) + sᵀH⁻¹Q·K_m·a,

where s is the gradient of ½·log_det in η. The last term is there because the mode moves by
H⁻¹Q·K_m·a, and H with it. It is 0 in linear regression, where R = I.
"""

from functools import cached_property, partial

import numpy as np
from scipy.linalg import blas

from squeezy._math.evidence.kernels import FeatureKernels, GroupKernels
from squeezy._math.evidence.mode import Iterate, Jacobian, Mode, NewtonSystem, find_mode
from squeezy._math.likelihoods import Curvature, DiagonalCurvature, Likelihood
from squeezy._math.linalg import Array, Cholesky, add_product, add_to_diagonal

_PROBES = 32  # random vectors, from which the expected information is estimated
_BATCH = 2**22  # entries of the images that are held at once


class SampleSpace:
    """Finds the modes of one model. `free` is U, and `null_eta` the fit of U alone."""

    def __init__(
        self,
        kernels: GroupKernels | FeatureKernels,
        free: Array,
        likelihood: Likelihood,
        null_eta: Array,
        restricted: bool,
    ) -> None:
        self.kernels = kernels
        self.free = free
        self.likelihood = likelihood
        self.restricted = restricted
        self.linear = likelihood.quadratic
        self._null = Iterate(null_eta, np.zeros_like(null_eta), np.zeros_like(null_eta))

    def mode(self, ratios: Array, start: Array) -> Mode:
        """The mode for these ratios of the kernels, searched from the linear predictor `start`."""
        newton = partial(_SampleMode, self, self.kernels.total(ratios))
        return find_mode(self.likelihood, newton, self._null, start, work=len(start) ** 3 // 3)


class _SampleMode(NewtonSystem):
    """The Newton step from `eta`, under the prior covariance Σ (`prior`)."""

    def __init__(self, space: SampleSpace, prior: Array, curvature: Curvature, eta: Array) -> None:
        self._space = space
        self._prior = prior
        self.curvature = curvature
        whiten = curvature.whiten
        whitened_prior = prior.copy() if space.linear else whiten(whiten(prior).T).T  # RΣRᵀ
        self._factor = Cholesky(add_to_diagonal(whitened_prior, 1.0))  # of B
        self._whitened_free = whiten(space.free)  # Ũ
        self._solved_free = self._factor.solve(self._whitened_free)  # B⁻¹Ũ
        self._free_factor = Cholesky(self._whitened_free.T @ self._solved_free)  # of UᵀPU
        self.iterate = self.solve(whiten(eta) + curvature.working_residual)
        self._residual = self.iterate.dual  # a

    @cached_property
    def log_det(self) -> float:  # type: ignore[override]
        if self._space.restricted:
            return self._factor.log_det() + self._free_factor.log_det()
        return self._factor.log_det()

    def solve(self, target: Array) -> Iterate:
        projected, free_coef = self._project(target)
        residual = self.curvature.unwhiten(projected)
        penalized_eta = self._prior @ residual
        eta = self._space.free @ free_coef + penalized_eta
        return Iterate(eta, dual=residual, primal=penalized_eta)

    def _project(self, whitened: Array) -> tuple[Array, Array]:
        """Q̃z and γ, for z = `whitened`."""
        free_coef = self._free_factor.solve(self._solved_free.T @ whitened)
        projected = self._factor.solve(whitened) - self._solved_free @ free_coef
        return projected, free_coef

    @cached_property
    def _whitened_precision(self) -> Array:
        """T̃, which is Q̃ in the restricted evidence and B⁻¹ in the plain one."""
        inverse = self._factor.inverse()
        if self._space.restricted:
            add_product(inverse, self._solved_free, -self._free_factor.solve(self._solved_free.T))
        return inverse

    @cached_property
    def _precision(self) -> Array:
        """T = RᵀT̃R."""
        if self._space.linear:
            return self._whitened_precision
        unwhiten = self.curvature.unwhiten
        return unwhiten(unwhiten(self._whitened_precision).T).T

    def _log_det_slope(self) -> Array:
        """s = ∂(½·log_det) / ∂η = ½·∂tr(CH) / ∂η, with C the posterior covariance of η."""
        curvature = self.curvature
        if isinstance(curvature, DiagonalCurvature):
            leverages = 1.0 - self._whitened_precision.diagonal()  # C_ii·H_ii
            return 0.5 * leverages * curvature.log_weight_slope
        whitened_rows = curvature.whiten(self._prior)  # RΣ
        covariance = self._prior - whitened_rows.T @ self._factor.solve(whitened_rows)  # Σ − ΣPΣ
        if self._space.restricted:  # γ is uncertain too.
            unexplained = self._space.free - whitened_rows.T @ self._solved_free  # U − ΣPU
            covariance += unexplained @ self._free_factor.solve(unexplained.T)
        return 0.5 * curvature.trace_gradient(covariance, np.eye(len(covariance)))

    def gradient(self, dispersion: float) -> Array:
        # All three terms are ½·tr(K_m·(T + left·aᵀ)), which takes one pass over the kernels.
        left = -self._residual / dispersion
        if not self._space.linear:
            slope = self.curvature.standardise(self._log_det_slope())
            projected, _ = self._project(slope)
            left += 2.0 * self.curvature.unwhiten(projected)  # 2·QH⁻¹s
        matrix = add_product(self._precision.copy(), left[:, None], self._residual[None])
        return 0.5 * self._space.kernels.traces(matrix)

    def traces(self) -> Array:
        return self._space.kernels.traces(self._precision)

    def _images(self, vectors: Array, jacobian: Jacobian) -> Array:
        """K_g·vectors[i] for each parameter g, at [i, g]."""
        images = self._space.kernels.images(vectors, jacobian)
        if self._space.linear:  # The dispersion has K = I.
            return np.hstack([images, vectors[:, None]])
        return images

    def average_root(self, jacobian: Jacobian) -> Array:
        # With B = LLᵀ, Q̃ = MᵀM for M = L⁻¹(I − Ũ(UᵀPU)⁻¹ŨᵀB⁻¹). Column g is M·R·K_g·a / √2.
        images = self.curvature.whiten(self._images(self._residual[None], jacobian)[0].T)
        images -= self._whitened_free @ self._free_factor.solve(self._solved_free.T @ images)
        return blas.dtrsm(0.5**0.5, self._factor.lower, images, lower=1, overwrite_b=1)

    def average_information(self, jacobian: Jacobian) -> Array:
        root = self.average_root(jacobian)
        return root.T @ root

    @cached_property
    def _root_and_probes(self) -> tuple[Array, Array]:
        """A root F with FFᵀ = T, and rows r whose outer products sum to about T.

        Then tr(T·K_g·T·K_h) is about Σ_r (K_g·r)ᵀT(K_h·r), as in Hutchinson's estimator. The rows
        are F times fixed random signs or, for small n, all of F's columns, which is exact.
        Factorising in the order of T's diagonal keeps them independent of the samples' order.
        """
        precision = self._precision
        n = len(precision)
        order = np.argsort(precision.diagonal())
        jitter = 1e-9 * precision.diagonal().max()  # T can be singular.
        root = np.empty((n, n))
        root[order] = Cholesky(add_to_diagonal(precision[order][:, order], jitter)).lower
        if n <= _PROBES:
            return root, root.T
        signs = np.random.default_rng(0).choice([-1, 1], (_PROBES, n))
        return root, signs @ root.T / _PROBES**0.5

    def expected_information(self, jacobian: Jacobian) -> Array:
        root, probes = self._root_and_probes
        n_entries = probes.size * jacobian.shape[1]
        n_batches = min(n_entries // _BATCH + 1, len(probes))
        batches = np.array_split(probes, n_batches)
        parts = (self._sum_over_probes(batch, root, jacobian) for batch in batches)
        return 0.5 * np.asarray(sum(parts))

    def _sum_over_probes(self, probes: Array, root: Array, jacobian: Jacobian) -> Array:
        """Σ_r (K_g·r)ᵀT(K_h·r), at [g, h]."""
        n = len(root)
        rooted = self._images(probes, jacobian).reshape(-1, n) @ root  # a row for each FᵀK_g·r
        by_probe = rooted.reshape(len(probes), -1, n)
        by_parameter = np.hstack(list(by_probe))  # Row g has all its probes' rows side by side.
        return by_parameter @ by_parameter.T

    def expected_product(self, jacobian: Jacobian, vectors: Array) -> Array:
        # For a column u of `vectors`, entry g is Σ_r (K_g·r)ᵀ·½·T·K_u·r, with K_u = Σ_h u_h·K_h.
        kernels = self._space.kernels
        assert isinstance(kernels, FeatureKernels)
        _, probes = self._root_and_probes
        dispersion_row = jacobian.shape[1]  # It follows the rows of τ and θ.
        images = kernels.images(probes, jacobian @ vectors[:dispersion_row])
        if self._space.linear:
            images += probes[:, None] * vectors[dispersion_row, :, None]
        images = 0.5 * images @ self._precision
        product = jacobian.T @ kernels.adjoint_images(probes, images)
        if not self._space.linear:
            return product
        for_dispersion = np.einsum("ikn,in->k", images, probes)
        return np.vstack([product, for_dispersion])
