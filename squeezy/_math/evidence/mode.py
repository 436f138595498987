"""The posterior mode of the ridge model, and what the evidence needs from it.

Everything here is at unit dispersion. The prior covariance of Xβ is Σ = Σ_m ratio_m K_m, where an
*atom* K_m belongs to a group or to one feature, and ratio_m is its variance over the dispersion.
With H the Hessian of the loss, P = (H⁻¹ + Σ)⁻¹ and Q = P − PU(UᵀPU)⁻¹UᵀP; T stands for Q in the
restricted evidence and for P in the plain one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from squeezy._math.likelihoods import Curvature, Likelihood
from squeezy._math.linalg import Array

Jacobian = Any  # atoms × parameters, a dense or a sparse array

_MAX_STEPS = 100
_MAX_NULL_STEPS = 50
_TOLERANCE = 1e-7
_CHORDS_PAY_FROM, _CONTRACTION = 10**8, 0.4


class SeparationError(ValueError):
    """The likelihood rises for ever along a combination of the unpenalised columns."""


class Iterate(NamedTuple):
    """A linear predictor, with the ridge penalty dualᵀprimal / 2. All three are linear in β."""

    eta: Array
    dual: Array
    primal: Array

    def objective(self, likelihood: Likelihood) -> float:
        return likelihood.loss(self.eta) + 0.5 * float(self.dual @ self.primal)

    def toward(self, other: "Iterate", step: float) -> "Iterate":
        return Iterate(*(old + step * (new - old) for old, new in zip(self, other, strict=True)))


class Mode(ABC):
    """One Newton system, solved. At convergence it describes the posterior."""

    iterate: Iterate
    log_det: float
    penalized_loss: float

    @abstractmethod
    def gradient(self, dispersion: float) -> Array:
        """Derivatives of minus the log evidence in each atom's ratio."""

    @abstractmethod
    def traces(self) -> Array:
        """tr(T K_m) for each atom."""

    def average_root(self, jacobian: Jacobian) -> Array:
        """W, with WᵀW the average information and a row per sample. Only for p ≥ n."""
        raise NotImplementedError

    def expected_product(self, jacobian: Jacobian, vectors: Array) -> Array:
        """The expected information times `vectors`, without forming it. Only for p ≥ n."""
        raise NotImplementedError

    @abstractmethod
    def average_information(self, jacobian: Jacobian) -> Array:
        """½ (K_g a)ᵀQ(K_h a). For linear regression K = I is added as a last parameter."""

    @abstractmethod
    def expected_information(self, jacobian: Jacobian) -> Array:
        """½ tr(T K_g T K_h), with the same parameters."""


class NewtonSystem(Mode):
    curvature: Curvature

    @abstractmethod
    def solve(self, target: Array) -> Iterate:
        """The ridge regression of a whitened working response."""


def _follow_chords(likelihood: Likelihood, system: NewtonSystem, moved: float) -> Iterate:
    """Further steps with the same factor, for as long as each is much shorter than the last."""
    current, curvature = system.iterate, system.curvature
    while moved > 0.1 * _TOLERANCE:
        residual = curvature.standardise(likelihood.residual(current.eta))
        trial = system.solve(curvature.whiten(current.eta) + residual)
        before, moved = moved, np.abs(trial.eta - current.eta).max()
        if not moved < _CONTRACTION * before:
            break
        current = trial
    return current


def find_mode(
    likelihood: Likelihood,
    newton: Callable[[Curvature, Array], NewtonSystem],
    null: Iterate,
    start: Array,
    work: int,
) -> Mode:
    """Damped Newton steps, linearising first around `start`. Raises LinAlgError on failure.

    `work` counts the multiplications of one factorisation.
    """
    current, objective, eta = null, null.objective(likelihood), start
    for _ in range(_MAX_STEPS):
        mode = newton(likelihood.curvature(eta), eta)
        trial, step = mode.iterate, 1.0
        mode.penalized_loss = value = trial.objective(likelihood)
        if likelihood.quadratic or (moved := np.abs(trial.eta - eta).max()) < _TOLERANCE:
            return mode
        if work > _CHORDS_PAY_FROM:
            further = _follow_chords(likelihood, mode, moved)
            if (lower := further.objective(likelihood)) <= value + 1e-10 * abs(value):
                trial, value = further, lower
        while not value <= objective + 1e-10 * abs(objective) and step > 1e-9:
            step /= 2.0
            trial = current.toward(mode.iterate, step)
            value = trial.objective(likelihood)
        current, objective, eta = trial, value, trial.eta
    raise LinAlgError("the posterior mode was not found")


def null_predictor(likelihood: Likelihood, basis: Array) -> Array:
    """The maximum likelihood η in the span of a basis that is orthonormal with the weights."""
    eta = basis @ (likelihood.weights @ basis * likelihood.initial_intercept())
    if basis.shape[1] == 0:
        return eta
    for _ in range(_MAX_NULL_STEPS):
        curvature = likelihood.curvature(eta)
        coef, _, _, singular = np.linalg.lstsq(curvature.whiten(basis), curvature.working_residual)
        move, loss = basis @ coef, likelihood.loss(eta)
        if likelihood.quadratic:
            return eta + move
        if singular[-1] < 1e-6:
            break
        if np.abs(move).max() < _TOLERANCE:
            return eta + move
        while likelihood.loss(eta + move) > loss + 1e-10 * abs(loss):
            move /= 2.0
        eta = eta + move
    raise SeparationError(
        "The columns in `unpenalized` separate the outcome (for instance a category with one "
        "class only, or without events), so their coefficients have no finite estimate. Merge "
        "rare categories, or take the column out of `unpenalized`."
    )
