"""The posterior mode of the ridge model, and what the evidence needs from it.

Everything here is at unit dispersion, in the notation of laplace.py. The prior covariance of Xβ is
Σ = Σ_m ratio_m·K_m, where the kernel K_m belongs to a group or to one feature, and ratio_m is its
variance over the dispersion. U holds the unpenalised columns, H = RᵀR is the Hessian of the loss
in η, and the residual a is minus its gradient. Then

    P = (H⁻¹ + Σ)⁻¹,    Q = P − PU(UᵀPU)⁻¹UᵀP,

and T stands for Q in the restricted evidence and for P in the plain one.

The mode is found by Newton's method (iteratively reweighted least squares). Each step is a ridge
regression, which sample_space.py solves in n dimensions and feature_space.py in p.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from squeezy._math.likelihoods import Curvature, Likelihood
from squeezy._math.linalg import Array

Jacobian = Any  # ∂(kernels' variances) / ∂(parameters): kernels × parameters, dense or sparse

_MAX_STEPS = 100
_MAX_NULL_STEPS = 50
_TOLERANCE = 1e-7  # of the largest change in η
_ROUNDING = 1e-10  # a relative rise of the objective that does not count as one
_SHORTEST_STEP = 1e-9  # as a part of Newton's step
_CHORDS_PAY_FROM = 10**8  # multiplications in one factorisation
_CONTRACTION = 0.4  # A chord step must be shorter than this part of the step before it.


class SeparationError(ValueError):
    """The likelihood rises for ever along a combination of the unpenalised columns."""


class Iterate(NamedTuple):
    """A linear predictor, and two vectors that give its ridge penalty as dualᵀprimal / 2.

    In n dimensions they are a and Σa. In p dimensions both are β over its prior sd. All three are
    linear in the coefficients, so a point between two iterates needs no product with X.
    """

    eta: Array
    dual: Array
    primal: Array

    def objective(self, likelihood: Likelihood) -> float:
        return likelihood.loss(self.eta) + 0.5 * float(self.dual @ self.primal)

    def toward(self, other: "Iterate", step: float) -> "Iterate":
        """The iterate that lies the part `step` of the way to `other`."""
        return Iterate(
            eta=self.eta + step * (other.eta - self.eta),
            dual=self.dual + step * (other.dual - self.dual),
            primal=self.primal + step * (other.primal - self.primal),
        )


class Mode(ABC):
    """One Newton system, solved. At convergence it describes the posterior.

    The information matrices have a row and a column for each column g of `jacobian`, with
    K_g = Σ_m jacobian[m, g]·K_m. Linear regression adds a last one for the dispersion, with K = I.
    """

    iterate: Iterate
    log_det: float  # log det(I + RΣRᵀ), plus log det(UᵀPU) in the restricted evidence
    penalized_loss: float  # the iterate's objective, which `find_mode` fills in

    @abstractmethod
    def gradient(self, dispersion: float) -> Array:
        """Derivatives of minus the log evidence in each kernel's ratio."""

    @abstractmethod
    def traces(self) -> Array:
        """tr(T·K_m) for each kernel."""

    def average_root(self, jacobian: Jacobian) -> Array:
        """W, with WᵀW the average information and a row per sample. Only for p ≥ n."""
        raise NotImplementedError

    def expected_product(self, jacobian: Jacobian, vectors: Array) -> Array:
        """The expected information times `vectors`, without forming it. Only for p ≥ n."""
        raise NotImplementedError

    @abstractmethod
    def average_information(self, jacobian: Jacobian) -> Array:
        """½·(K_g·a)ᵀQ(K_h·a)."""

    @abstractmethod
    def expected_information(self, jacobian: Jacobian) -> Array:
        """½·tr(T·K_g·T·K_h)."""


class NewtonSystem(Mode):
    """The ridge regression of one Newton step, factorised at one `curvature` of the loss."""

    curvature: Curvature

    @abstractmethod
    def solve(self, target: Array) -> Iterate:
        """Minimise ½‖target − Rη‖² plus the ridge penalty."""


def find_mode(
    likelihood: Likelihood,
    newton: Callable[[Curvature, Array], NewtonSystem],
    null: Iterate,
    start: Array,
    work: int,
) -> Mode:
    """Damped Newton steps, linearising first around the η `start`. Raises LinAlgError on failure.

    `newton(curvature, eta)` factorises and solves one step, in about `work` multiplications.
    The penalty of `start` is not known, so the first step has to improve on `null`, where β = 0.
    """
    current = null
    current_value = null.objective(likelihood)
    eta = start
    for _ in range(_MAX_STEPS):
        system = newton(likelihood.curvature(eta), eta)
        trial = system.iterate
        value = trial.objective(likelihood)
        system.penalized_loss = value
        if likelihood.quadratic:
            return system
        moved = np.abs(trial.eta - eta).max()
        if moved < _TOLERANCE:
            return system

        if work > _CHORDS_PAY_FROM:
            further = _follow_chords(likelihood, system, moved)
            further_value = further.objective(likelihood)
            if _is_no_higher(further_value, value):
                trial = further
                value = further_value

        step = 1.0
        while not _is_no_higher(value, current_value) and step > _SHORTEST_STEP:
            step /= 2.0
            trial = current.toward(system.iterate, step)
            value = trial.objective(likelihood)
        current = trial
        current_value = value
        eta = trial.eta
    raise LinAlgError("the posterior mode was not found")


def _is_no_higher(value: float, reference: float) -> bool:
    """Up to rounding. False if either is NaN."""
    return value <= reference + _ROUNDING * abs(reference)


def _follow_chords(likelihood: Likelihood, system: NewtonSystem, moved: float) -> Iterate:
    """The chord method: further steps with the new gradient but the old factorisation.

    They go on for as long as each is much shorter than the last. `moved` is Newton's own step.
    """
    current = system.iterate
    curvature = system.curvature
    while moved > 0.1 * _TOLERANCE:
        working_residual = curvature.standardise(likelihood.residual(current.eta))
        trial = system.solve(curvature.whiten(current.eta) + working_residual)
        moved_before = moved
        moved = np.abs(trial.eta - current.eta).max()
        if not moved < _CONTRACTION * moved_before:
            break
        current = trial
    return current


def null_predictor(likelihood: Likelihood, basis: Array) -> Array:
    """The maximum likelihood η in the span of a basis that is orthonormal with the weights."""
    weights = np.tile(likelihood.weights, likelihood.n_predictors)
    eta = basis @ (weights @ basis * likelihood.initial_intercept())
    if basis.shape[1] == 0:
        return eta
    for _ in range(_MAX_NULL_STEPS):
        curvature = likelihood.curvature(eta)
        coef, _, _, singular_values = np.linalg.lstsq(
            curvature.whiten(basis), curvature.working_residual
        )
        move = basis @ coef
        if likelihood.quadratic:
            return eta + move
        if singular_values[-1] < 1e-6:  # The loss has become flat along a direction.
            break
        if np.abs(move).max() < _TOLERANCE:
            return eta + move
        loss = likelihood.loss(eta)
        while likelihood.loss(eta + move) > loss + _ROUNDING * abs(loss):
            move /= 2.0
        eta = eta + move
    raise SeparationError(
        "The columns in `unpenalized` separate the outcome (for instance a category with one "
        "class only, or without events), so their coefficients have no finite estimate. Merge "
        "rare categories, or take the column out of `unpenalized`."
    )
