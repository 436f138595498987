"""Maximum evidence with no prior on the variances: one common variance, then one per group."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import LinAlgError

from squeezy._math import tuning
from squeezy._math.evidence.hessian import Dense
from squeezy._math.evidence.laplace import Evidence, Point
from squeezy._math.evidence.optimiser import Minimum, minimise
from squeezy._math.linalg import Array
from squeezy._math.memory import require_memory

TOLERANCE = 1e-8
ROUGH_TOLERANCE = 1e-3  # for a result that is only a start
MAX_LOG_STEP = 2.0
_SIGNAL_TO_NOISE = (0.03, 0.3, 3.0, 30.0, 1e3)


@dataclass
class Unshrunk:
    """The objective in (τ, θ, φ)."""

    point: Point
    penalty_gradient: Array
    penalty_curvature: Array
    value: float

    @cached_property
    def gradient(self) -> Array:
        return self.point.gradient + self.penalty_gradient

    @cached_property
    def hessian(self) -> Dense:
        return Dense(self.point.average_information).plus_diagonal(self.penalty_curvature)


def _evaluate(evidence: Evidence, x: Array, point: Point | None = None) -> Unshrunk:
    effects = slice(evidence.n_groups, evidence.n_groups + evidence.basis.shape[1])
    point = point or evidence.at(x[: effects.start], x[effects], *x[effects.stop :])
    curvature = np.zeros(len(x))
    curvature[effects] = tuning.UNSHRUNK_EFFECT_SD**-2
    value = point.value + 0.5 * float(curvature @ x**2)
    return Unshrunk(point, curvature * x, curvature, value)


def _search(
    evidence: Evidence, x: Array, tolerance: float, point: Point | None = None
) -> Minimum[Unshrunk]:
    counts = [evidence.n_groups, evidence.basis.shape[1], evidence.linear]
    return minimise(
        partial(_evaluate, evidence),
        x,
        _evaluate(evidence, x, point),
        np.repeat([0.0, -np.inf, evidence.min_dispersion], counts),
        np.repeat([np.inf, MAX_LOG_STEP, np.inf], counts),
        tolerance,
    )


def _scan(evidence: Evidence) -> tuple[float, Point]:
    """The best common variance on a coarse grid, which keeps the search off the noise plateau."""
    best = None
    for signal in _SIGNAL_TO_NOISE:
        ratio = signal * evidence.unit / evidence.null_dispersion
        try:
            point = evidence.at(np.array([ratio]), np.empty(0)).rescaled()
        except LinAlgError:
            break
        if best is None or point.value < best[1].value:
            best = ratio * point.dispersion, point
        # Each value costs a search for the mode, and those at large variances cost the most.
        elif not evidence.linear and point.value > best[1].value + 3.0:
            break
    if best is None:
        raise LinAlgError("the evidence has no value even at a small variance")
    return best


def fit_common_variance(tied: Evidence, tolerance: float = TOLERANCE) -> Minimum[Unshrunk]:
    """Search over the one variance of a tied problem and, in linear regression, the dispersion."""
    variance, point = _scan(tied)
    if tied.tall and not tied.linear:
        # Newton's step overshoots to 0 here, far from every mode. Fellner and Schall's does not.
        variance *= max(1.0 - 2.0 * point.gradient[0] / point.traces[0], 0.1)
        point = tied.at(np.array([variance]), np.empty(0))
    return _search(
        tied, np.array([variance, point.dispersion])[: 1 + tied.linear], tolerance, point
    )


def fit_free_variances(evidence: Evidence, common: Minimum[Unshrunk]) -> Minimum[Unshrunk]:
    """Search over all of (τ, θ, φ). On this linear scale a variance reaches 0 in one step."""
    x = np.r_[
        np.full(evidence.n_groups, common.x[0]), np.zeros(evidence.basis.shape[1]), common.x[1:]
    ]
    if evidence.factored:
        require_memory(8 * 12 * len(x) ** 2, f"Learning {len(x):,} penalties with shrink=None")
    return _search(evidence, x, TOLERANCE)
