"""Minus the log evidence of the ridge model, as a function of its variances.

Feature j has prior variance (Zτ)_j·exp(Bθ)_j, for the membership matrix Z and the co-data basis B.
The parameters are (τ, θ), followed in linear regression by the dispersion φ.
"""

import copy
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from squeezy._math import tuning
from squeezy._math.evidence.classes import ClassModes
from squeezy._math.evidence.feature_space import FeatureSpace
from squeezy._math.evidence.hessian import Dense, Factored, Hessian
from squeezy._math.evidence.kernels import FeatureKernels, GroupKernels
from squeezy._math.evidence.mode import Jacobian, Mode, null_predictor
from squeezy._math.evidence.sample_space import SampleSpace
from squeezy._math.likelihoods import Gaussian, Likelihood
from squeezy._math.linalg import Array, project, squared_norms
from squeezy._math.memory import require_memory

_MAX_STORED_KERNELS = 100
_FEW_GROUPS = 16
_MANY_GROUPS = 500  # beyond this and beyond n, matrices over the groups are held in factors
_SMALL_STACK = 2**23  # entries


class Evidence:
    """The data of one problem. `free` holds the unpenalised columns, the intercept included."""

    def __init__(
        self,
        X: NDArray,
        likelihood: Likelihood,
        free: Array,
        membership: sparse.csc_array,
        basis: Array | None = None,
        *,
        restricted: bool,
    ) -> None:
        (n, p), self.n_groups = X.shape, membership.shape[1]
        self.basis = np.empty((p, 0)) if basis is None else basis
        self.linear = likelihood.quadratic
        n_parameters = self.n_groups + self.basis.shape[1]
        workspace = (
            (12 * likelihood.n_predictors + min(self.n_groups, _FEW_GROUPS)) * n * n
            if n <= p
            else (3 + likelihood.n_predictors) * n * p
        )
        self.tall = n > p
        self.factored = not self.tall and self.n_groups > max(n, _MANY_GROUPS)
        rank = n * likelihood.n_predictors if self.factored else n_parameters
        require_memory(
            8 * (workspace + 12 * n_parameters * rank),
            f"Learning {n_parameters:,} penalties from {n:,} samples and {p:,} features",
        )
        weights, count = likelihood.weights, float(likelihood.weights.sum())
        self.n_samples = count
        roots = np.sqrt(weights)[:, None]
        orthonormal, triangle = np.linalg.qr(roots * free)
        orthonormal /= roots  # in the weighted inner product
        parts = likelihood.against_the_rest()
        self._etas = [null_predictor(part, orthonormal) for part in parts]  # of the last modes
        n_odds = max(len(parts) - 1, 1)
        self.n_free = n_odds * free.shape[1]
        self._log_det_free = restricted * n_odds * float(np.log(triangle.diagonal() ** 2).sum())
        # The power of (2πφ)^½ in the evidence.
        self.n_contrasts = count * self.linear - restricted * self.n_free
        if self.linear and likelihood.weighted and count <= free.shape[1] + 1e-6:
            raise ValueError(
                f"The weights count as {count:g} samples in all, too few to estimate the residual "
                "variance. Divide sample_weight by its mean."
            )
        self.null_dispersion = 2.0 * likelihood.loss(self._etas[0]) / count if self.linear else 1.0
        if self.linear and self.null_dispersion <= 1e-24 * np.mean(likelihood.y**2):
            raise ValueError(
                "The columns in `unpenalized` explain y exactly, which leaves nothing for the "
                "features. Is the outcome itself among them?"
            )
        self.min_dispersion = tuning.DISPERSION_FLOOR * self.null_dispersion
        sizes = squared_norms(X, weights if likelihood.weighted else None)
        explained = (project(X, weights[:, None] * orthonormal) ** 2).sum(axis=1)
        spreads = np.maximum(sizes - explained, 1e-12 * sizes) / count
        group_spreads = membership.T @ spreads
        # The common variance at which signal and noise are about equally large.
        nulls = list(zip(parts, self._etas, strict=True))
        weight = np.mean([part.typical_curvature(eta) for part, eta in nulls]) / count
        self.unit = self.null_dispersion / float(weight * group_spreads.sum()) * n_odds / len(parts)

        residuals = np.column_stack([part.residual(eta) for part, eta in nulls])
        noise = np.outer(spreads, (residuals**2 / weights[:, None]).sum(axis=0))
        # The z² of each feature's own score test, a column for each predictor.
        self.squared_scores = project(X, residuals) ** 2 / np.where(noise > 0, noise, np.inf)

        # Copies of a row beyond the first are contrasts that hold nothing but noise.
        self.n_copies = max(count - n, 0.0) * self.linear
        if self.linear and likelihood.weighted:  # the spaces take least squares without weights
            X, orthonormal = roots * X, roots * orthonormal
            parts = [Gaussian(roots[:, 0] * (likelihood.y - likelihood.offset))]
            self._etas[0] *= roots[:, 0]

        self._stored = (
            n <= p
            and not self.factored
            and self.basis.size == 0
            and self.n_groups <= _MAX_STORED_KERNELS
            and self.n_groups <= max(X.nbytes // 16 // n**2, _SMALL_STACK // n**2, _FEW_GROUPS)
        )
        space: Callable[[Likelihood, Array, bool], SampleSpace | FeatureSpace]
        if n > p:
            space = partial(FeatureSpace, X, orthonormal)
        else:
            kernels = GroupKernels.of(X, membership) if self._stored else FeatureKernels(X)
            space = partial(SampleSpace, kernels, orthonormal)
        self._spaces = [space(*null, restricted) for null in zip(parts, self._etas, strict=True)]
        self.atom_spreads = group_spreads if self._stored else spreads
        self._loadings: Jacobian
        if self._stored:
            self._loadings = np.eye(self.n_groups)
        else:
            dense = self.n_groups <= _FEW_GROUPS
            self._loadings = membership.toarray() if dense else membership.tocsr()
        self._last: tuple[Array, Mode] | None = None

    def at(self, variances: Array, effects: Array, dispersion: float = 1.0) -> "Point":
        """Evaluate at τ, θ and φ."""
        multiplier = np.exp(self.basis @ effects) if effects.size else None
        weights = self._loadings @ variances
        if multiplier is not None:
            weights = weights * multiplier
        ratios, count = weights / dispersion, len(self._spaces)
        # Each search starts where the last one ended.
        if self._last is None or not (abs(ratios - self._last[0]) <= 1e-14 * self._last[0]).all():
            self._last = None
            mode = self._mode(0, ratios) if count == 1 else ClassModes(self._mode, count, ratios)
            self._last = ratios, mode
        return Point(self, self._last[1], weights, multiplier, dispersion)

    def _mode(self, part: int, ratios: Array) -> Mode:
        mode = self._spaces[part].mode(ratios, self._etas[part])
        self._etas[part] = mode.iterate.eta
        return mode

    def _copy(self) -> "Evidence":
        other = copy.copy(self)
        other._spaces, other._last = [copy.copy(space) for space in self._spaces], None
        return other

    def restricted_copy(self) -> "Evidence":
        """The same problem, with the unpenalised coefficients integrated out."""
        other = self._copy()
        other._etas = [*self._etas]
        for space in other._spaces:
            space.restricted = True
        other.n_contrasts = self.n_samples * self.linear - self.n_free
        return other

    def tied_copy(self) -> "Evidence":
        """The same problem with one group and no co-data, whose steps do not depend on p or G."""
        if self.n_groups == 1 and self._stored:
            return self
        other, shares = self._copy(), self._loadings @ np.ones(self.n_groups)
        other.n_groups, other.basis, other.factored = 1, self.basis[:, :0], False
        other._loadings = shares[:, None]
        for space in other._spaces:
            if isinstance(space, SampleSpace):
                space.kernels = GroupKernels(space.kernels.total(shares)[None])
                other._loadings = np.eye(1)
                other.atom_spreads = self.atom_spreads[None] @ shares
        return other

    def value(self, mode: Mode, dispersion: float) -> float:
        constant = self._log_det_free + self.n_contrasts * np.log(2.0 * np.pi * dispersion)
        return mode.penalized_loss / dispersion + 0.5 * (mode.log_det + float(constant))

    def jacobian(self, weights: Array, multiplier: Array | None) -> Jacobian:
        """Derivatives of the atoms' variances in τ and θ."""
        if multiplier is None:
            return self._loadings
        parts = [self._loadings * multiplier[:, None], self.basis * weights[:, None]]
        if sparse.issparse(self._loadings):
            return sparse.hstack([parts[0], sparse.csr_array(parts[1])], format="csr")
        return np.hstack(parts)


class Point:
    """The value at one setting of the parameters, and its derivatives on demand."""

    def __init__(
        self,
        evidence: Evidence,
        mode: Mode,
        weights: Array,
        multiplier: Array | None,
        dispersion: float,
    ) -> None:
        self._evidence, self._mode = evidence, mode
        self._weights, self._multiplier, self.dispersion = weights, multiplier, dispersion
        self.at_floor = evidence.linear and dispersion <= evidence.min_dispersion
        self.log_evidence = -evidence.value(mode, dispersion)
        self._spread = 0.0 if evidence.linear else float(weights @ evidence.atom_spreads)
        self._overshoot = float(np.log(max(self._spread / tuning.PREDICTOR_CEILING, 1.0)))
        self.value = tuning.CEILING_STEEPNESS * self._overshoot**2 - self.log_evidence

    def rescaled(self) -> "Point":
        """The best point with the same ratios of variance to dispersion."""
        evidence = self._evidence
        if not evidence.linear:
            return self
        best = max(2.0 * self._mode.penalized_loss / evidence.n_contrasts, evidence.min_dispersion)
        weights = self._weights * (best / self.dispersion)
        return Point(evidence, self._mode, weights, self._multiplier, best)

    @cached_property
    def _jacobian(self) -> Jacobian:
        return self._evidence.jacobian(self._weights, self._multiplier)

    @cached_property
    def _overshoot_gradient(self) -> Array:
        return self._jacobian.T @ self._evidence.atom_spreads / self._spread

    @property
    def _wall_root(self) -> Array:
        """No row or one: a root of the wall's curvature."""
        if not self._overshoot:
            return np.empty((0, self._jacobian.shape[1] + self._evidence.linear))
        return (2.0 * tuning.CEILING_STEEPNESS) ** 0.5 * self._overshoot_gradient[None]

    def _with_wall(self, information: Array) -> Array:
        return information + self._wall_root.T @ self._wall_root if self._overshoot else information

    @cached_property
    def gradient(self) -> Array:
        phi = self.dispersion
        by_atom = self._mode.gradient(phi) / phi
        gradient = self._jacobian.T @ by_atom
        if self._overshoot:
            gradient += 2.0 * tuning.CEILING_STEEPNESS * self._overshoot * self._overshoot_gradient
        if not self._evidence.linear:
            return gradient
        # Scaling every variance and φ together changes only the terms that hold φ explicitly.
        together = 0.5 * self._evidence.n_contrasts - self._mode.penalized_loss / phi
        return np.append(gradient, (together - self._weights @ by_atom) / phi)

    @property
    def traces(self) -> Array:
        """tr(T K) for the K of each of τ and θ."""
        return self._jacobian.T @ self._mode.traces() / self.dispersion

    @cached_property
    def average_information(self) -> Array:
        """A positive semi-definite stand-in for the Hessian that costs less than the gradient."""
        return self._with_wall(self._mode.average_information(self._jacobian) / self.dispersion**3)

    @cached_property
    def hessian(self) -> Hessian:
        """The average information, in the form that suits its size."""
        if not self._evidence.factored:
            return Dense(self.average_information)
        root, wall = self._mode.average_root(self._jacobian) / self.dispersion**1.5, self._wall_root
        return Factored(np.zeros(root.shape[1]), [(root, root), (wall, wall)])

    def expected_product(self, vectors: Array) -> Array:
        """The expected information times `vectors`, where it is too large to form."""
        product = self._mode.expected_product(self._jacobian, vectors)
        product[-1] += 0.5 * self._evidence.n_copies * vectors[-1]
        return product / self.dispersion**2 + self._wall_root.T @ (self._wall_root @ vectors)

    @cached_property
    def expected_information(self) -> Array:
        information = self._mode.expected_information(self._jacobian)
        information[-1, -1] += 0.5 * self._evidence.n_copies
        return self._with_wall(information / self.dispersion**2)
