"""Maximum evidence with no prior on the variances: one common variance, then one per group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError

from squeezy._arrays import Array
from squeezy.evidence.laplace import Evidence, Point
from squeezy.evidence.optimiser import Minimum, minimise

TOLERANCE = 1e-9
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


def _evaluate(evidence: Evidence, x: Array, tie: Array | None = None) -> Unshrunk:
    effects = slice(evidence.n_groups, evidence.n_groups + evidence.basis.shape[1])
    point = evidence.at(x[: effects.start], x[effects], *x[effects.stop :])
    curvature = np.zeros(len(x))
    curvature[effects] = FLAT_SD**-2
    return Unshrunk(
        point, curvature * x, curvature, point.value + 0.5 * float(curvature @ x**2), tie
    )


def _scan(evidence: Evidence) -> Array:
    """The best common variance on a coarse grid, which keeps the search off the noise plateau."""
    no_effects, tried = np.zeros(evidence.basis.shape[1]), []
    for signal in _SIGNAL_TO_NOISE:
        ratio = signal * evidence.unit / evidence.null_dispersion
        try:
            point = evidence.at(np.full(evidence.n_groups, ratio), no_effects).rescaled()
        except LinAlgError:
            if tried:
                break
            raise
        tried.append((point.value, ratio * point.dispersion, point.dispersion))
        # Each value costs a search for the mode, and those at large variances cost the most.
        if not evidence.linear and point.value > min(tried)[0] + 3.0:
            break
    return np.array(min(tried)[1 : 2 + evidence.linear])


def fit_common_variance(evidence: Evidence) -> Minimum[Unshrunk]:
    """Search over the common variance and, in linear regression, the dispersion."""
    start = _scan(evidence)
    tie = np.zeros((len(start), evidence.n_groups + evidence.basis.shape[1] + evidence.linear))
    tie[0, : evidence.n_groups] = 1.0
    tie[1:, -1] = 1.0
    lower = np.array([0.0, evidence.min_dispersion])[: len(start)]
    found = minimise(
        lambda x: _evaluate(evidence, x @ tie, tie),
        start,
        lower,
        np.full(len(start), np.inf),
        TOLERANCE,
    )
    return found._replace(x=found.x @ tie)


def fit_free_variances(evidence: Evidence, start: Array) -> Minimum[Unshrunk]:
    """Search over all of (τ, θ, φ). On this linear scale a variance reaches 0 in one step."""
    counts = [evidence.n_groups, evidence.basis.shape[1], evidence.linear]
    lower = np.repeat([0.0, -np.inf, evidence.min_dispersion], counts)
    reach = np.repeat([np.inf, MAX_LOG_STEP, np.inf], counts)
    return minimise(lambda x: _evaluate(evidence, x), start, lower, reach, TOLERANCE)
