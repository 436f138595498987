"""Maximum evidence with no prior on the variances: one common variance, then one per group.

A search's vector x is (τ, θ, φ) as in laplace.py, with φ only in linear regression. The co-data
effects θ have a wide normal prior, which only keeps them finite.
"""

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

TOLERANCE = 1e-8  # of the log evidence
# Where steps are costly. It leaves the variances within about 0.02 standard errors of the maximum.
_COSTLY_TOLERANCE = 1e-4
ROUGH_TOLERANCE = 1e-3  # for a result that is only a start
MAX_LOG_STEP = 2.0  # the longest step in a parameter that acts on a log variance
_SIGNAL_TO_NOISE = (0.03, 0.3, 3.0, 30.0, 1e3)  # the grid of starts
_CLEARLY_WORSE = 3.0  # a loss of log evidence at which the grid may be left early


@dataclass
class Unshrunk:
    """The objective at one x: the `point`'s value, plus the penalty from the prior on θ."""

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


def final_tolerance(evidence: Evidence) -> float:
    """For a search whose result is the estimate."""
    return _COSTLY_TOLERANCE if evidence.costly else TOLERANCE


def fit_common_variance(tied: Evidence, tolerance: float = TOLERANCE) -> Minimum[Unshrunk]:
    """Search over the one variance of a `tied_copy` and, in linear regression, the dispersion."""
    variance, point = _best_on_grid(tied)
    if tied.tall and not tied.linear:
        # Newton's step overshoots to 0 here, far from every mode. Fellner and Schall's does not:
        # it multiplies by aᵀKa / tr(TK), where the gradient is about ½·(tr(TK) − aᵀKa).
        factor = 1.0 - 2.0 * point.gradient[0] / point.traces[0]
        variance *= max(factor, 0.1)
        point = tied.at(np.array([variance]), np.empty(0))
    start = [variance, point.dispersion] if tied.linear else [variance]
    return _search(tied, np.array(start), tolerance, point)


def fit_free_variances(evidence: Evidence, common: Minimum[Unshrunk]) -> Minimum[Unshrunk]:
    """Search over all of (τ, θ, φ). On this linear scale a variance reaches 0 in one step."""
    variances = np.full(evidence.n_groups, common.x[0])
    effects = np.zeros(evidence.basis.shape[1])
    dispersion = common.x[1:]  # empty outside linear regression
    x = np.concatenate([variances, effects, dispersion])
    if evidence.factored:  # This search needs full matrices, which `Evidence` did not allow for.
        require_memory(8 * 12 * len(x) ** 2, f"Learning {len(x):,} penalties with shrink=None")
    return _search(evidence, x, TOLERANCE)


def _best_on_grid(tied: Evidence) -> tuple[float, Point]:
    """The best common variance on a coarse grid, and its point.

    From a poor start the search could end where the evidence is flat, with all of y as noise.
    """
    best = None
    best_variance = 0.0
    for signal_to_noise in _SIGNAL_TO_NOISE:
        ratio = signal_to_noise * tied.unit / tied.null_dispersion
        try:
            point = tied.at(np.array([ratio]), np.empty(0)).rescaled()
        except LinAlgError:
            break
        if best is None or point.value < best.value:
            best = point
            best_variance = ratio * point.dispersion
        elif not tied.linear and point.value > best.value + _CLEARLY_WORSE:
            break  # Each value costs a search for the mode, the most at large variances.
    if best is None:
        raise LinAlgError("the evidence has no value even at a small variance")
    return best_variance, best


def _search(
    evidence: Evidence, x: Array, tolerance: float, point: Point | None = None
) -> Minimum[Unshrunk]:
    """Minimise from x. `point` is the evidence there, if it is known already."""
    counts = [evidence.n_groups, evidence.basis.shape[1], evidence.n_dispersions]  # of τ, θ and φ
    return minimise(
        partial(_evaluate, evidence),
        x,
        _evaluate(evidence, x, point),
        lower=np.repeat([0.0, -np.inf, evidence.min_dispersion], counts),
        max_step=np.repeat([np.inf, MAX_LOG_STEP, np.inf], counts),
        tolerance=tolerance,
    )


def _evaluate(evidence: Evidence, x: Array, point: Point | None = None) -> Unshrunk:
    n_groups = evidence.n_groups
    effects = slice(n_groups, n_groups + evidence.basis.shape[1])
    if point is None:
        dispersion = x[-1] if evidence.linear else 1.0
        point = evidence.at(x[:n_groups], x[effects], dispersion)
    precision = np.zeros(len(x))
    precision[effects] = tuning.UNSHRUNK_EFFECT_SD**-2
    penalty = 0.5 * float(precision @ x**2)
    return Unshrunk(
        point,
        penalty_gradient=precision * x,
        penalty_curvature=precision,
        value=point.value + penalty,
    )
