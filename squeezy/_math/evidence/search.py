"""Maximum evidence with no prior on the variances: one common variance, then one per group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError

from squeezy._math.evidence.laplace import Evidence, Point
from squeezy._math.evidence.optimiser import Minimum, minimise
from squeezy._math.linalg import Array

TOLERANCE = 1e-8
ROUGH_TOLERANCE = 1e-3  # for a result that is only a start
MAX_LOG_STEP = 2.0
# Unshrunk co-data effects get this prior sd: enough to keep them finite, too wide to matter else.
FLAT_SD = 10.0
_SIGNAL_TO_NOISE = (0.03, 0.3, 3.0, 30.0, 1e3)


@dataclass
class Unshrunk:
    """The objective in (τ, θ, φ), or in (common τ, φ) if `tie` sums the groups."""

    point: Point
    penalty_gradient: Array
    penalty_curvature: Array
    value: float
    tie: Array | None = None

    @cached_property
    def gradient(self) -> Array:
        gradient = self.point.gradient + self.penalty_gradient
        return gradient if self.tie is None else self.tie @ gradient

    @cached_property
    def hessian(self) -> Array:
        hessian = self.point.average_information + np.diag(self.penalty_curvature)
        return hessian if self.tie is None else self.tie @ hessian @ self.tie.T


def _evaluate(
    evidence: Evidence, x: Array, tie: Array | None = None, point: Point | None = None
) -> Unshrunk:
    effects = slice(evidence.n_groups, evidence.n_groups + evidence.basis.shape[1])
    point = point or evidence.at(x[: effects.start], x[effects], *x[effects.stop :])
    curvature = np.zeros(len(x))
    curvature[effects] = FLAT_SD**-2
    value = point.value + 0.5 * float(curvature @ x**2)
    return Unshrunk(point, curvature * x, curvature, value, tie)


def _scan(evidence: Evidence) -> tuple[float, Point]:
    """The best common variance on a coarse grid, which keeps the search off the noise plateau."""
    no_effects, best = np.zeros(evidence.basis.shape[1]), None
    for signal in _SIGNAL_TO_NOISE:
        ratio = signal * evidence.unit / evidence.null_dispersion
        try:
            point = evidence.at(np.full(evidence.n_groups, ratio), no_effects).rescaled()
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


def fit_common_variance(evidence: Evidence, tolerance: float = TOLERANCE) -> Minimum[Unshrunk]:
    """Search over the common variance and, in linear regression, the dispersion."""
    variance, point = _scan(evidence)
    start = np.array([variance, point.dispersion])[: 1 + evidence.linear]
    tie = np.zeros((len(start), evidence.n_groups + evidence.basis.shape[1] + evidence.linear))
    tie[0, : evidence.n_groups] = 1.0
    tie[1:, -1] = 1.0
    found = minimise(
        lambda x: _evaluate(evidence, x @ tie, tie),
        start,
        _evaluate(evidence, start @ tie, tie, point),
        np.array([0.0, evidence.min_dispersion])[: len(start)],
        np.full(len(start), np.inf),
        tolerance,
    )
    return found._replace(x=found.x @ tie)


def fit_free_variances(evidence: Evidence, common: Minimum[Unshrunk]) -> Minimum[Unshrunk]:
    """Search over all of (τ, θ, φ). On this linear scale a variance reaches 0 in one step."""
    counts = [evidence.n_groups, evidence.basis.shape[1], evidence.linear]
    return minimise(
        lambda x: _evaluate(evidence, x),
        common.x,
        _evaluate(evidence, common.x, None, common.trial.point),
        np.repeat([0.0, -np.inf, evidence.min_dispersion], counts),
        np.repeat([np.inf, MAX_LOG_STEP, np.inf], counts),
        TOLERANCE,
    )
