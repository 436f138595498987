"""Minus the log evidence (marginal likelihood) of the ridge model, as a function of its variances.

`Evidence` holds the data, and `Evidence.at` gives a `Point`: the objective at one setting of the
parameters, with its derivatives. That is minus the log evidence, plus a penalty that is 0 unless
the outcome is all but separated. The searches that minimise it are in search.py and shrinkage.py.

The model
---------
The linear predictor is η = Uγ + Xβ, where X is n × p and U has the q unpenalised ("free") columns.
The coefficients β_j are independent and normal, with mean 0 and variance

    v_j = (Zτ)_j · exp(Bθ)_j.

Z is the p × G membership matrix, and τ has a variance for each group. The columns of B (`basis`)
describe the features by further co-data, if any, and θ are their effects. The dispersion φ is the
noise variance in linear regression, and else 1. Derivatives are in (τ, θ), in this order, followed
in linear regression by φ.

The prior covariance of Xβ is a sum Σ_m v_m·K_m of n × n *kernels*. Either each feature has one,
K_j = x_j·x_jᵀ with variance v_j, or each group has one, K_g = X·diag(Z[:, g])·Xᵀ with variance τ_g.
The choice affects only the cost, and the kernels themselves are in kernels.py.

The value
---------
The evidence is the likelihood with β integrated out. Laplace's approximation expands the integrand
to second order around the posterior mode of (β, γ), and is exact for linear regression. The mode
depends only on the *ratios* v_m / φ. So let Σ = Σ_m (v_m / φ)·K_m, and at the mode let `loss` be
minus the log-likelihood at φ = 1, a minus its gradient in η (the residual), and H its Hessian. In
linear regression `loss` leaves out its constant, and is half the residual sum of squares. Then

    −log evidence = L / φ + ½·D + ½·c·log(2πφ),

    L = loss + ½·aᵀΣa      the loss plus the ridge penalty (`Mode.penalized_loss`),
    D = log det(I + HΣ)    (`Mode.log_det`),
    c = n in linear regression, and else 0    (`Evidence.n_contrasts`).

This *plain* form keeps γ at its mode. The *restricted* form (REML) integrates γ out too, under a
flat prior. That adds log det(UᵀPU) to D, with P = (H⁻¹ + Σ)⁻¹, and lowers c by q: to n − q
in linear regression, and else to −q.

Finding the mode is the costly part. A `SampleSpace` does it with n × n matrices if p ≥ n, and a
`FeatureSpace` with p × p matrices if n > p. Their `Mode` has L, D and the derivatives in the
ratios. This module adds the terms in φ, and carries the derivatives over to (τ, θ, φ).

C ≥ 3 classes are approximated by a logistic model of each class against the rest. `ClassModes` fits
each with C / (C − 1) times the shared variances, adds up their L and their D, and divides those
sums by the same factor.

See van Nee, van de Brug and van de Wiel (2021), and "The evidence" in docs/method.md.
"""

import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from squeezy._math import tuning
from squeezy._math.evidence.classes import ClassModes
from squeezy._math.evidence.feature_space import FeatureSpace
from squeezy._math.evidence.hessian import Dense, Factored, Hessian
from squeezy._math.evidence.kernels import FeatureKernels, GroupKernels
from squeezy._math.evidence.mode import Jacobian, Mode
from squeezy._math.evidence.null_model import NullModel, fit_null_model
from squeezy._math.evidence.sample_space import SampleSpace
from squeezy._math.likelihoods import Gaussian, Likelihood
from squeezy._math.linalg import Array
from squeezy._math.memory import require_memory

_FEW_GROUPS = 16  # Up to so many, a kernel for each group or a dense Z is always affordable.
_MAX_STORED_KERNELS = 100
_SMALL_STACK = 2**23  # Stored kernels with so many entries in all (64 MB) are affordable too.
_MANY_GROUPS = 500  # Beyond this and beyond n, the Hessian is held in low-rank factors.
_COSTLY = 4e8  # multiplications in one evaluation, which then takes tens of milliseconds


class Evidence:
    """The data of one problem: X, the outcome's `likelihood`, U (`free`), Z and B.

    U includes the intercept, if the family has one. A sample of weight w counts as w copies of it.

    Attributes
    ----------
    linear : Whether this is linear regression.
    n_dispersions : 1 if φ is a parameter, else 0.
    tall : Whether n > p.
    factored : Whether the groups are so many that `Point.hessian` avoids a G × G matrix.
    costly : Whether each evaluation takes so long that a search should make few.
    n_samples : The sum of the sample weights.
    n_free : The number of unpenalised coefficients: q, or q·(C − 1) for C classes.
    n_contrasts : c in the module's formula.
    n_copies : In linear regression, how many more samples than rows the weights make. Else 0.
    null_dispersion : φ in the null model, which has U alone.
    min_dispersion : The searches' lower bound on φ.
    unit : The variance, common to all features, at which signal and noise are about equal.
    mean_diagonals : For each kernel, the variance of Xβ across the samples, beyond what U
        explains, that is expected per unit of v_m.
    group_diagonals : The same for each group, per unit of τ_g.
    squared_scores : The z² of each feature's own score test, for codata_weight.py.
    """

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
        n, p = X.shape
        self.n_groups = membership.shape[1]
        self.basis = np.empty((p, 0)) if basis is None else basis
        self.linear = likelihood.quadratic
        self.n_dispersions = 1 if self.linear else 0
        self.tall = n > p
        self.factored = not self.tall and self.n_groups > max(n, _MANY_GROUPS)
        self.costly = n * p * min(n, p) > _COSTLY
        self._require_memory(n, p, likelihood.n_predictors)

        null = fit_null_model(X, likelihood, free)
        n_models = len(null.likelihoods)
        n_independent = max(n_models - 1, 1)  # C classes have C − 1 independent predictors.
        self.n_samples = float(likelihood.weights.sum())
        self.n_free = n_independent * free.shape[1]
        self.n_contrasts = self._count_contrasts(restricted)
        self.n_copies = max(self.n_samples - n, 0.0) if self.linear else 0.0
        self.null_dispersion = null.dispersion
        self.min_dispersion = tuning.DISPERSION_FLOOR * null.dispersion
        self.squared_scores = null.squared_scores
        # The modes work with U made orthonormal. Their D lacks this constant for U as it was given.
        self._log_det_free = n_independent * null.log_det_free if restricted else 0.0

        # A common variance v gives Xβ the variance v·Σ_g group_diagonals, and the noise on the
        # scale of η is φ / curvature. A class against the rest sees C / (C − 1) times v.
        self.group_diagonals = membership.T @ null.column_variances
        signal_per_variance = float(null.mean_curvature * self.group_diagonals.sum())
        self.unit = null.dispersion / signal_per_variance * n_independent / n_models

        self._set_up_spaces(X, null, membership, restricted)
        # The kernels' variances are `_to_kernels`·τ, times exp(Bθ) if there is such co-data.
        self._to_kernels: Jacobian
        if self._kernel_per_group:
            self._to_kernels = np.eye(self.n_groups)
            self.mean_diagonals = self.group_diagonals
        else:
            few = self.n_groups <= _FEW_GROUPS
            self._to_kernels = membership.toarray() if few else membership.tocsr()
            self.mean_diagonals = null.column_variances
        self._last: tuple[Array, Mode] | None = None  # the latest ratios, and their mode

    def _require_memory(self, n: int, p: int, n_predictors: int) -> None:
        """Refuse a problem that will not fit, by a rough count of the arrays held at once."""
        if self.tall:
            mode_entries = (3 + n_predictors) * n * p
        else:
            mode_entries = (12 * n_predictors + min(self.n_groups, _FEW_GROUPS)) * n * n
        n_parameters = self.n_groups + self.basis.shape[1]
        hessian_rows = n * n_predictors if self.factored else n_parameters
        search_entries = 12 * n_parameters * hessian_rows
        require_memory(
            8 * (mode_entries + search_entries),
            f"Learning {n_parameters:,} penalties from {n:,} samples and {p:,} features",
        )

    def _count_contrasts(self, restricted: bool) -> float:
        count = self.n_samples if self.linear else 0.0
        return count - self.n_free if restricted else count

    def _set_up_spaces(
        self, X: NDArray, null: NullModel, membership: sparse.csc_array, restricted: bool
    ) -> None:
        """Choose the kernels, and make a space (a finder of modes) for each model."""
        free = null.orthonormal_free
        likelihoods = null.likelihoods
        etas = list(null.etas)
        if self.linear and likelihoods[0].weighted:
            # The spaces take least squares without weights, so each row is multiplied by √weight.
            weighted = likelihoods[0]
            root_weights = np.sqrt(weighted.weights)
            X = root_weights[:, None] * X
            free = root_weights[:, None] * free
            likelihoods = [Gaussian(root_weights * (weighted.y - weighted.offset))]
            etas = [root_weights * etas[0]]

        self._start_etas = etas  # where each model's next search for a mode starts
        self._kernel_per_group = self._can_store_group_kernels(X)
        self._spaces: list[SampleSpace | FeatureSpace]
        models = zip(likelihoods, etas, strict=True)
        if self.tall:
            self._spaces = [FeatureSpace(X, free, model, eta, restricted) for model, eta in models]
            return
        kernels = GroupKernels.of(X, membership) if self._kernel_per_group else FeatureKernels(X)
        self._spaces = [SampleSpace(kernels, free, model, eta, restricted) for model, eta in models]

    def _can_store_group_kernels(self, X: NDArray) -> bool:
        """They spare each step a pass over X, but cannot follow exp(Bθ) within a group."""
        if self.tall or self.factored or self.basis.size > 0:
            return False
        kernel_entries = len(X) ** 2
        in_half_of_x = X.nbytes // 2 // (8 * kernel_entries)
        affordable = max(in_half_of_x, _SMALL_STACK // kernel_entries, _FEW_GROUPS)
        return self.n_groups <= min(affordable, _MAX_STORED_KERNELS)

    def at(self, variances: Array, effects: Array, dispersion: float = 1.0) -> "Point":
        """Evaluate at τ, θ and φ. Raises LinAlgError if the mode cannot be found."""
        multipliers = np.exp(self.basis @ effects) if effects.size else None
        kernel_variances = self._to_kernels @ variances
        if multipliers is not None:
            kernel_variances = kernel_variances * multipliers
        mode = self._mode_at(kernel_variances / dispersion)
        return Point(self, mode, kernel_variances, multipliers, dispersion)

    def _mode_at(self, ratios: Array) -> Mode:
        """The posterior mode. The last one is reused if the ratios are the same up to rounding."""
        if self._last is not None and _equal_up_to_rounding(ratios, self._last[0]):
            return self._last[1]
        self._last = None  # Let go of its matrices before the next are made.
        n_models = len(self._spaces)
        if n_models == 1:
            mode = self._mode_of_model(0, ratios)
        else:
            mode = ClassModes(self._mode_of_model, n_models, ratios)
        self._last = (ratios, mode)
        return mode

    def _mode_of_model(self, model: int, ratios: Array) -> Mode:
        """Each search for a mode starts where the last one ended."""
        mode = self._spaces[model].mode(ratios, self._start_etas[model])
        self._start_etas[model] = mode.iterate.eta
        return mode

    def minus_log_evidence(self, mode: Mode, dispersion: float) -> float:
        """L / φ + ½·D + ½·c·log(2πφ)."""
        normalisation = self._log_det_free + self.n_contrasts * np.log(2.0 * np.pi * dispersion)
        return mode.penalized_loss / dispersion + 0.5 * (mode.log_det + float(normalisation))

    def jacobian(self, kernel_variances: Array, multipliers: Array | None) -> Jacobian:
        """The derivatives of the kernels' variances (rows) in τ and θ (columns)."""
        if multipliers is None:
            return self._to_kernels
        in_tau = self._to_kernels * multipliers[:, None]
        in_theta = self.basis * kernel_variances[:, None]
        if sparse.issparse(self._to_kernels):
            return sparse.hstack([in_tau, sparse.csr_array(in_theta)], format="csr")
        return np.hstack([in_tau, in_theta])

    def restricted_copy(self) -> "Evidence":
        """The same problem in the restricted form, for its derivatives.

        If this problem is plain, the copy's values lack the constant `_log_det_free`.
        """
        other = self._copy()
        # Its modes must not move this problem's starts. Those of a tied copy are good ones.
        other._start_etas = list(self._start_etas)
        other.n_contrasts = self._count_contrasts(restricted=True)
        for space in other._spaces:
            space.restricted = True
        return other

    def tied_copy(self) -> "Evidence":
        """The same problem with one variance for all groups, and without θ.

        If p ≥ n its kernels are summed to one, so that the cost of a step depends on n alone.
        """
        if self.n_groups == 1 and self._kernel_per_group:
            return self
        unit_variances = self._to_kernels @ np.ones(self.n_groups)  # the kernels' at τ = 1
        other = self._copy()
        other.n_groups = 1
        other.basis = self.basis[:, :0]
        other.factored = False
        if self.tall:
            other._to_kernels = unit_variances[:, None]
            return other
        other._to_kernels = np.eye(1)
        other.mean_diagonals = self.mean_diagonals[None] @ unit_variances
        for space in other._spaces:
            assert isinstance(space, SampleSpace)
            space.kernels = GroupKernels(space.kernels.total(unit_variances)[None])
        return other

    def _copy(self) -> "Evidence":
        """A copy whose spaces may be changed. It shares the arrays, and the list `_start_etas`."""
        other = copy.copy(self)
        other._spaces = [copy.copy(space) for space in self._spaces]
        other._last = None
        return other


def _equal_up_to_rounding(ratios: Array, others: Array) -> bool:
    return bool((np.abs(ratios - others) <= 1e-14 * others).all())


class Point:
    """The objective at one setting of (τ, θ, φ). Its derivatives are computed on demand.

    The objective, `value`, is minus `log_evidence` plus a *ceiling penalty*. Outside linear
    regression the outcome may be separable, and the evidence can then rise for ever with the
    variances. So with s the variance of Xβ that the prior expects, the penalty is

        steepness · excess²,    excess = max(log(s / ceiling), 0),

    which is 0 in any ordinary fit. The gradient and the information matrices include it.

    Two information matrices stand in for the Hessian, and both are positive semi-definite. In their
    formulas K_g = Σ_m (∂v_m / ∂ parameter g)·K_m, and K = I for φ. Q = P − PU(UᵀPU)⁻¹UᵀP is P with
    U projected out. T is Q in the restricted form, and P in the plain one.

    `at_floor` says that φ is a parameter and has reached its lower bound.
    """

    def __init__(
        self,
        evidence: Evidence,
        mode: Mode,
        kernel_variances: Array,
        multipliers: Array | None,
        dispersion: float,
    ) -> None:
        self._evidence = evidence
        self._mode = mode
        self._kernel_variances = kernel_variances
        self._multipliers = multipliers  # exp(Bθ), or None if there is no θ
        self.dispersion = dispersion
        self.at_floor = evidence.linear and dispersion <= evidence.min_dispersion
        self.log_evidence = -evidence.minus_log_evidence(mode, dispersion)

        self._excess = 0.0
        if not evidence.linear:
            over_ceiling = self._predictor_variance / tuning.PREDICTOR_CEILING
            self._excess = float(np.log(max(over_ceiling, 1.0)))
        self.value = tuning.CEILING_STEEPNESS * self._excess**2 - self.log_evidence

    def rescaled(self) -> "Point":
        """The best point with the same ratios v / φ, and so with the same mode.

        There only L / φ + ½·c·log φ varies, which is least at φ = 2L / c.
        """
        evidence = self._evidence
        if not evidence.linear:
            return self
        unbounded = 2.0 * self._mode.penalized_loss / evidence.n_contrasts
        dispersion = max(unbounded, evidence.min_dispersion)
        kernel_variances = self._kernel_variances * (dispersion / self.dispersion)
        return Point(evidence, self._mode, kernel_variances, self._multipliers, dispersion)

    @cached_property
    def gradient(self) -> Array:
        """The derivatives of `value` in τ, θ and, in linear regression, φ."""
        phi = self.dispersion
        in_kernel_variances = self._mode.gradient(phi) / phi  # The mode's are in v / φ.
        gradient = self._jacobian.T @ in_kernel_variances
        if self._excess > 0:
            gradient += 2.0 * tuning.CEILING_STEEPNESS * self._excess * self._excess_gradient
        if not self._evidence.linear:
            return gradient
        # Multiplying φ and every v_m by one factor leaves the ratios, and so L and D, as they are.
        # The slope of the value f in the log of that factor is
        #     φ·∂f/∂φ + Σ_m v_m·∂f/∂v_m = c/2 − L/φ.
        in_log_factor = 0.5 * self._evidence.n_contrasts - self._mode.penalized_loss / phi
        in_dispersion = (in_log_factor - self._kernel_variances @ in_kernel_variances) / phi
        return np.append(gradient, in_dispersion)

    @property
    def traces(self) -> Array:
        """tr(T·K_g) / φ for each of τ and θ: twice the slope of ½·D, if H is held fixed."""
        return self._jacobian.T @ self._mode.traces() / self.dispersion

    @cached_property
    def average_information(self) -> Array:
        """½·(K_g·a)ᵀQ(K_h·a) / φ³, which is cheap enough for every step of a search.

        In linear regression by REML it is the mean of the observed and the expected information
        (Gilmour, Thompson and Cullis, 1995), in which their costly traces cancel.
        """
        information = self._mode.average_information(self._jacobian) / self.dispersion**3
        return self._with_ceiling(information)

    @cached_property
    def hessian(self) -> Hessian:
        """The average information, as a matrix or, with very many groups, as WᵀW for a wide W."""
        if not self._evidence.factored:
            return Dense(self.average_information)
        root = self._mode.average_root(self._jacobian) / self.dispersion**1.5
        ceiling_root = self._ceiling_root
        no_diagonal = np.zeros(root.shape[1])
        return Factored(no_diagonal, [(root, root), (ceiling_root, ceiling_root)])

    def root_along(self, directions: sparse.csc_array) -> Array:
        """W, with WᵀW the average information along a few directions in (τ, θ).

        In linear regression W has a last column for φ.
        """
        jacobian = (self._jacobian @ directions).toarray()
        root = self._mode.average_root(jacobian) / self.dispersion**1.5
        if self._excess > 0:
            return np.vstack([root, self._ceiling_root @ directions])
        return root

    @cached_property
    def expected_information(self) -> Array:
        """½·tr(T·K_g·T·K_h) / φ², for the strength of the shrinkage and for the intervals.

        If p ≥ n, all but small problems estimate the traces from random vectors.
        """
        information = self._mode.expected_information(self._jacobian)
        # The mode sees each row once. Each further copy of it adds 1 / (2φ²) for φ, which is
        # the last parameter. Outside linear regression there is no φ, and `n_copies` is 0.
        information[-1, -1] += 0.5 * self._evidence.n_copies
        return self._with_ceiling(information / self.dispersion**2)

    def expected_product(self, vectors: Array) -> Array:
        """The expected information times the columns of `vectors`, without forming it."""
        product = self._mode.expected_product(self._jacobian, vectors)
        product[-1] += 0.5 * self._evidence.n_copies * vectors[-1]
        ceiling_root = self._ceiling_root
        return product / self.dispersion**2 + ceiling_root.T @ (ceiling_root @ vectors)

    @cached_property
    def _jacobian(self) -> Jacobian:
        return self._evidence.jacobian(self._kernel_variances, self._multipliers)

    @property
    def _predictor_variance(self) -> float:
        """s in the ceiling penalty."""
        return float(self._kernel_variances @ self._evidence.mean_diagonals)

    @cached_property
    def _excess_gradient(self) -> Array:
        """The gradient of log s, which above the ceiling is that of the excess."""
        return self._jacobian.T @ self._evidence.mean_diagonals / self._predictor_variance

    @property
    def _ceiling_root(self) -> Array:
        """W, with WᵀW the penalty's Gauss-Newton curvature: one row, or none below the ceiling."""
        if self._excess > 0:
            return (2.0 * tuning.CEILING_STEEPNESS) ** 0.5 * self._excess_gradient[None]
        return np.empty((0, self._jacobian.shape[1] + self._evidence.n_dispersions))

    def _with_ceiling(self, information: Array) -> Array:
        if self._excess > 0:
            return information + self._ceiling_root.T @ self._ceiling_root
        return information
