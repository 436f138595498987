"""Log-likelihoods of the outcome families and their derivatives in the linear predictor η.

The Hessian of the loss is given through a square root R, H = RᵀR, that costs O(n) to apply. R is
diagonal for the generalised linear models. A sample of weight w counts as w copies of it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, gammaln

from squeezy._math.linalg import Array, along_rows

_MIN_WEIGHT = 1e-30
MAX_EXPONENT = 300.0


class Curvature(ABC):
    """The loss to second order around η: ½‖working_residual − R·step‖² plus a constant.

    `residual` is minus the loss's gradient in η.
    """

    residual: Array

    @property
    def working_residual(self) -> Array:
        return self.standardise(self.residual)

    @abstractmethod
    def whiten(self, values: Array) -> Array:
        """R·values."""

    @abstractmethod
    def unwhiten(self, values: Array) -> Array:
        """Rᵀ·values."""

    @abstractmethod
    def standardise(self, residual: Array) -> Array:
        """The z with Rᵀz = residual."""

    def trace_gradient(self, left: Array, right: Array) -> Array:
        """∂ tr(C H) / ∂η for a fixed symmetric C = left·rightᵀ. Only the evidence needs it."""
        raise NotImplementedError


@dataclass
class DiagonalCurvature(Curvature):
    """For independent samples: H = diag(w), and `root` is √w."""

    root: Array
    residual: Array
    log_weight_slope: Array | float  # w′ / w

    def whiten(self, values: Array) -> Array:
        return along_rows(self.root, values) * values

    unwhiten = whiten

    def standardise(self, residual: Array) -> Array:
        return residual / self.root

    def trace_gradient(self, left: Array, right: Array) -> Array:
        return np.einsum("ij,ij->i", left, right) * self.root**2 * self.log_weight_slope


class Likelihood(ABC):
    """An outcome and its likelihood at unit dispersion."""

    quadratic = False  # one Newton step is exact, and there is a dispersion

    def __init__(self, y: Array, offset: Array | None = None, weights: Array | None = None) -> None:
        self.y = y
        self.offset: Array | float = 0.0 if offset is None else offset
        self.weighted = weights is not None
        self.weights = np.ones(len(y)) if weights is None else weights

    @property
    def n_predictors(self) -> int:
        """How many linear predictors a sample has."""
        return 1

    def against_the_rest(self) -> list["Likelihood"]:
        """The likelihoods of one predictor each that stand in for this one in the evidence."""
        return [self]

    @abstractmethod
    def loss(self, eta: Array) -> float:
        """Minus the log-likelihood."""

    def residual(self, eta: Array) -> Array:
        """Minus the gradient of the loss."""
        return self.curvature(eta).residual

    @abstractmethod
    def curvature(self, eta: Array) -> Curvature: ...

    def typical_curvature(self, eta: Array) -> float:
        """The curvature along the signs of the residual: about the trace of the Hessian."""
        curvature = self.curvature(eta)
        return float(np.sum(curvature.whiten(np.where(curvature.residual > 0, 1.0, -1.0)) ** 2))

    def initial_intercept(self) -> float:
        """A start for Newton's method on the scale of the outcome."""
        return 0.0


class Gaussian(Likelihood):
    """The loss leaves out (n/2) log 2πσ², which the evidence adds."""

    quadratic = True

    def loss(self, eta: Array) -> float:
        error = self.y - self.offset - eta
        return 0.5 * float((self.weights * error) @ error)

    def curvature(self, eta: Array) -> Curvature:
        residual = self.weights * (self.y - self.offset - eta)
        return DiagonalCurvature(np.sqrt(self.weights), residual, 0.0)

    def initial_intercept(self) -> float:
        return float((self.weights * (self.y - self.offset)).sum() / self.weights.sum())


class Binomial(Likelihood):
    """With s = ±1 for the two classes, the loss is Σ log(1 + exp(−s·η))."""

    @cached_property
    def _sign(self) -> Array:
        return 2.0 * self.y - 1.0

    def loss(self, eta: Array) -> float:
        return float(self.weights @ np.logaddexp(0.0, -self._sign * (eta + self.offset)))

    def curvature(self, eta: Array) -> Curvature:
        margin = self._sign * (eta + self.offset)
        # The probabilities of the observed class and of the other. 1 − p would lose digits.
        right = expit(margin)
        wrong = expit(-margin)
        root = np.sqrt(self.weights * np.maximum(right * wrong, _MIN_WEIGHT))
        residual = self.weights * self._sign * wrong
        return DiagonalCurvature(root, residual, self._sign * (wrong - right))


class Poisson(Likelihood):
    """With μ = exp(η + offset), the loss is Σ (μ − y·log μ + log y!)."""

    def __init__(self, y: Array, offset: Array | None = None, weights: Array | None = None) -> None:
        super().__init__(y, offset, weights)
        self._log_y = np.log(np.where(y > 0, y, 1.0))
        self._saturated_loss = float(self.weights @ (y - y * self._log_y + gammaln(y + 1.0)))

    def _mean(self, eta: Array) -> Array:
        return np.exp(np.minimum(eta + self.offset, MAX_EXPONENT))

    def loss(self, eta: Array) -> float:
        # Measured from the saturated model, since μ and y·η cancel for large counts.
        excess = np.minimum(eta + self.offset - self._log_y, MAX_EXPONENT)
        half_deviance = np.where(self.y > 0, self.y * (np.expm1(excess) - excess), np.exp(excess))
        return float(self.weights @ half_deviance) + self._saturated_loss

    def curvature(self, eta: Array) -> Curvature:
        mean = self._mean(eta)
        root = np.sqrt(self.weights * np.maximum(mean, _MIN_WEIGHT))
        return DiagonalCurvature(root, self.weights * (self.y - mean), 1.0)

    def initial_intercept(self) -> float:
        expected = self.weights @ self._mean(np.zeros(len(self.y)))
        observed = self.weights @ self.y or 0.5  # Half a count keeps the start finite.
        return float(np.log(observed / expected))
