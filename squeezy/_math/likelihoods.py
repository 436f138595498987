"""Log-likelihoods of the outcome families and their derivatives in the linear predictor η.

The Hessian of the loss is given through a root R, H = RᵀR. R is diagonal for the generalised
linear models; for the Cox model it is dense, but costs only O(n) to apply.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

from squeezy._math.linalg import Array

_MIN_WEIGHT = 1e-30
_MAX_EXPONENT = 300.0


def _along_rows(vector: Array, like: Array) -> Array:
    return vector if like.ndim == 1 else vector[:, None]


class Curvature(ABC):
    """The loss to second order around η: ½‖working_residual − R·step‖² plus a constant."""

    working_residual: Array

    @abstractmethod
    def whiten(self, values: Array) -> Array:
        """R·values."""

    @abstractmethod
    def unwhiten(self, values: Array) -> Array:
        """Rᵀ·values."""

    @abstractmethod
    def standardise(self, residual: Array) -> Array:
        """The z with Rᵀz = residual."""

    @abstractmethod
    def trace_gradient(self, left: Array, right: Array) -> Array:
        """∂ tr(C H) / ∂η for a fixed symmetric C = left·rightᵀ."""


@dataclass
class DiagonalCurvature(Curvature):
    root: Array
    working_residual: Array
    log_weight_slope: Array | float  # w′ / w

    def whiten(self, values: Array) -> Array:
        return _along_rows(self.root, values) * values

    unwhiten = whiten

    def standardise(self, residual: Array) -> Array:
        return residual / self.root

    def trace_gradient(self, left: Array, right: Array) -> Array:
        return np.einsum("ij,ij->i", left, right) * self.root**2 * self.log_weight_slope


class Likelihood(ABC):
    """An outcome and its likelihood at unit dispersion."""

    quadratic = False  # one Newton step is exact, and there is a dispersion

    def __init__(self, y: Array, offset: Array | None = None) -> None:
        self.y = y
        self.offset: Array | float = 0.0 if offset is None else offset

    @abstractmethod
    def loss(self, eta: Array) -> float:
        """Minus the log-likelihood."""

    @abstractmethod
    def residual(self, eta: Array) -> Array:
        """Minus the gradient of the loss."""

    @abstractmethod
    def curvature(self, eta: Array) -> Curvature: ...

    def initial_intercept(self) -> float:
        """A start for Newton's method on the scale of the outcome."""
        return 0.0


class Gaussian(Likelihood):
    """The loss leaves out (n/2) log 2πσ², which the evidence adds."""

    quadratic = True

    def loss(self, eta: Array) -> float:
        residual = self.residual(eta)
        return 0.5 * float(residual @ residual)

    def residual(self, eta: Array) -> Array:
        return self.y - self.offset - eta

    def curvature(self, eta: Array) -> Curvature:
        return DiagonalCurvature(np.ones(len(eta)), self.residual(eta), 0.0)

    def initial_intercept(self) -> float:
        return float(np.mean(self.y - self.offset))


class Binomial(Likelihood):
    def __init__(self, y: Array, offset: Array | None = None) -> None:
        super().__init__(y, offset)
        self._sign = 2.0 * y - 1.0

    def loss(self, eta: Array) -> float:
        return float(np.logaddexp(0.0, -self._sign * (eta + self.offset)).sum())

    def residual(self, eta: Array) -> Array:
        return self._sign * expit(-self._sign * (eta + self.offset))

    def curvature(self, eta: Array) -> Curvature:
        margin = self._sign * (eta + self.offset)
        right, wrong = expit(margin), expit(-margin)
        root = np.sqrt(np.maximum(right * wrong, _MIN_WEIGHT))
        return DiagonalCurvature(root, self._sign * wrong / root, self._sign * (wrong - right))


class Poisson(Likelihood):
    def __init__(self, y: Array, offset: Array | None = None) -> None:
        super().__init__(y, offset)
        self._log_y = np.log(np.where(y > 0, y, 1.0))
        self._saturated_loss = float((y - y * self._log_y + gammaln(y + 1.0)).sum())

    def _mean(self, eta: Array) -> Array:
        return np.exp(np.minimum(eta + self.offset, _MAX_EXPONENT))

    def loss(self, eta: Array) -> float:
        # Measured from the saturated model, since μ and y·η cancel for large counts.
        excess = np.minimum(eta + self.offset - self._log_y, _MAX_EXPONENT)
        half_deviance = np.where(self.y > 0, self.y * (np.expm1(excess) - excess), np.exp(excess))
        return float(half_deviance.sum()) + self._saturated_loss

    def residual(self, eta: Array) -> Array:
        return self.y - self._mean(eta)

    def curvature(self, eta: Array) -> Curvature:
        mean = self._mean(eta)
        root = np.sqrt(np.maximum(mean, _MIN_WEIGHT))
        return DiagonalCurvature(root, (self.y - mean) / root, 1.0)

    def initial_intercept(self) -> float:
        return float(np.log(max(self.y.sum(), 0.5) / self._mean(np.zeros(len(self.y))).sum()))


class Cox(Likelihood):
    """Breslow's partial likelihood; y has the columns time and event.

    Samples are sorted by descending time, so that each risk set is a leading block.
    """

    def __init__(self, y: Array, offset: Array | None = None) -> None:
        super().__init__(y, offset)
        self.order = np.argsort(-y[:, 0], kind="stable")
        self.rank = np.argsort(self.order)
        self.time, self.event = y[self.order].T
        last_of_tie = np.searchsorted(-self.time, -self.time, side="right") - 1
        # The events of a tie are booked where its risk set ends.
        self.deaths = np.bincount(last_of_tie, weights=self.event, minlength=len(y))

    def _log_risk_sums(self, eta: Array) -> Array:
        return np.logaddexp.accumulate((eta + self.offset)[self.order])

    def loss(self, eta: Array) -> float:
        return float(self.deaths @ self._log_risk_sums(eta) - self.y[:, 1] @ (eta + self.offset))

    def residual(self, eta: Array) -> Array:
        return self.curvature(eta).residual

    def curvature(self, eta: Array) -> "RiskSetCurvature":
        return RiskSetCurvature(self, eta + self.offset)

    def baseline_hazard(self, eta: Array) -> tuple[Array, Array]:
        """The distinct event times, ascending, and Breslow's cumulative hazard at η = 0."""
        ends = np.flatnonzero(self.deaths)[::-1]
        jumps = self.deaths[ends] * np.exp(-self._log_risk_sums(eta)[ends])
        return self.time[ends], np.cumsum(jumps)


def _sum_from_end(values: Array) -> Array:
    return np.cumsum(values[::-1], axis=0)[::-1]


class RiskSetCurvature(Curvature):
    """H is a sum of covariances over nested risk sets.

    Welford's update writes each as a sum of squared contrasts v_m − mean(v_1 … v_{m−1}), the same
    for every risk set. So R is those contrasts, scaled.
    """

    def __init__(self, cox: Cox, eta: Array) -> None:
        self._cox = cox
        # Only ratios of risks matter: use the exponent's range on both sides of 0.
        top = min(np.ptp(eta) / 2.0, _MAX_EXPONENT)
        self._risk = np.exp(np.maximum(eta[cox.order] - eta.max() + top, -_MAX_EXPONENT))
        self._total = np.cumsum(self._risk)
        self._hazard = _sum_from_end(cox.deaths / self._total)
        self._share_before = np.append(0.0, self._total[:-1]) / self._total
        self._scale = np.sqrt(self._hazard * self._risk * self._share_before)
        self.residual = (cox.event - self._risk * self._hazard)[cox.rank]
        self.working_residual = self.standardise(self.residual)

    def standardise(self, residual: Array) -> Array:
        ordered = residual[self._cox.order]
        sum_before = np.append(0.0, np.cumsum(ordered[:-1]))
        scaled = ordered * self._share_before - sum_before * self._risk / self._total
        return scaled / np.where(self._scale > 0, self._scale, np.inf)

    def _running_mean(self, ordered: Array) -> Array:
        sums = np.cumsum(_along_rows(self._risk, ordered) * ordered, axis=0)
        return sums / _along_rows(self._total, ordered)

    def whiten(self, values: Array) -> Array:
        contrasts = values[self._cox.order].astype(np.float64, copy=False)
        contrasts[1:] -= self._running_mean(contrasts)[:-1]
        return _along_rows(self._scale, values) * contrasts

    def unwhiten(self, values: Array) -> Array:
        scaled = _along_rows(self._scale, values) * values
        later = _sum_from_end(scaled[1:] / _along_rows(self._total[:-1], values))
        scaled[:-1] -= _along_rows(self._risk[:-1], values) * later
        return scaled[self._cox.rank]

    def trace_gradient(self, left: Array, right: Array) -> Array:
        # A risk set with shares p adds p_i (‖f_i − f̄‖² − E‖f − f̄‖²), where C = f fᵀ.
        left, right = left[self._cox.order], right[self._cox.order]
        jump = self._cox.deaths / self._total
        left_mean, right_mean = self._running_mean(left), self._running_mean(right)
        diagonal = np.einsum("ij,ij->i", left, right)
        spread = 2.0 * np.einsum("ij,ij->i", left_mean, right_mean) - self._running_mean(diagonal)
        cross = np.einsum("ij,ij->i", left, _sum_from_end(jump[:, None] * right_mean))
        gradient = diagonal * self._hazard - 2.0 * cross + _sum_from_end(jump * spread)
        return (self._risk * gradient)[self._cox.rank]
