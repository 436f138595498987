"""A damped Newton-type method with lower bounds, for an objective with an approximate Hessian.

Each iteration corrects the Hessian by the latest changes of the gradient (BFGS), adds a multiple of
its diagonal (Levenberg-Marquardt damping), minimises that quadratic model within the bounds, and
searches along the step. The damping rises when a step fails or is shortened, and else falls.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.linalg import LinAlgError

from squeezy._math.evidence.hessian import Hessian
from squeezy._math.linalg import Array

_MAX_STEPS = 500
_MAX_BOUND_SWAPS = 25
_LINE_SEARCH_TRIALS = 3
_SUFFICIENT_DECREASE = 1e-4  # Armijo's rule: a step must gain this part of what its slope promises,
_VALUE_NOISE = 1e-7  # up to this error in the value.
# Log evidence this small means nothing, and rounding can hide it: a search may get stuck on it.
_NEGLIGIBLE = 1e-5
_PATIENCE = 10  # A search has stalled if so many steps together gain a negligible amount.
_SECANTS = 2
_LEAST_DAMPING = 1e-10
_FIRST_DAMPING = 1e-3  # the least after a step that failed or was shortened
_MOST_DAMPING = 1e12


class Trial(Protocol):
    """The objective at one point. Its derivatives are read only if the point is accepted."""

    @property
    def value(self) -> float: ...
    @property
    def gradient(self) -> Array: ...
    @property
    def hessian(self) -> Hessian: ...


T = TypeVar("T", bound=Trial)


class Minimum(NamedTuple, Generic[T]):
    """Where a search ended, and the objective there."""

    x: Array
    trial: T
    converged: bool


class _Move(NamedTuple, Generic[T]):
    """The point that a line search accepted."""

    x: Array
    trial: T
    shortened: bool


def minimise(
    evaluate: Callable[[Array], T],
    x: Array,
    current: T,
    lower: Array,
    max_step: Array,
    tolerance: float,
) -> Minimum[T]:
    """Descend from x, whose trial is `current`, until a step would gain less than `tolerance`.

    x stays at or above `lower`, and no step exceeds `max_step` in any coordinate. `evaluate` may
    raise LinAlgError where the objective has no value.
    """
    damping = _LEAST_DAMPING
    secants: deque[tuple[Array, Array]] = deque(maxlen=_SECANTS)
    values = deque([current.value], maxlen=_PATIENCE + 1)
    for _ in range(_MAX_STEPS):
        gradient = current.gradient
        hessian = _with_secants(current.hessian, secants)
        positive_diagonal = np.maximum(hessian.diagonal(), 1e-12 * np.abs(gradient) + 1e-100)
        stalled = len(values) > _PATIENCE and values[0] - values[-1] < _NEGLIGIBLE

        while True:  # Raise the damping until a step succeeds.
            try:
                damped = hessian.plus_diagonal(damping * positive_diagonal)
                step = _bounded_step(damped, gradient, lower - x)
                predicted_change = float(step @ (gradient + 0.5 * (damped @ step)))
                # Damping shrinks the predicted gain, which must not pass for convergence.
                gain = -predicted_change * (1.0 + damping)
                if gain < tolerance or (stalled and gain < 10.0 * _NEGLIGIBLE):
                    return Minimum(x, current, converged=True)
                move = _line_search(evaluate, x, current, step, lower, max_step)
                if move is not None:
                    break
                if gain < _NEGLIGIBLE:
                    return Minimum(x, current, converged=True)
            except LinAlgError:
                pass  # As with any failed step, more damping gives a shorter and safer one.
            damping = max(10.0 * damping, _FIRST_DAMPING)
            if damping > _MOST_DAMPING:
                return Minimum(x, current, converged=False)

        secants.append((move.x - x, move.trial.gradient - gradient))
        x = move.x
        current = move.trial
        values.append(current.value)
        if move.shortened:
            damping = max(4.0 * damping, _FIRST_DAMPING)
        else:
            damping = max(damping / 5.0, _LEAST_DAMPING)
    return Minimum(x, current, converged=False)


def _with_secants(hessian: Hessian, secants: Iterable[tuple[Array, Array]]) -> Hessian:
    """BFGS updates, which supply the part of the curvature that the approximation misses.

    A secant is a step s and the change y of the gradient over it. It adds to the Hessian H

        yyᵀ / sᵀy − (Hs)(Hs)ᵀ / sᵀHs.
    """
    for step, change in secants:
        assumed_change = hessian @ step
        assumed = float(step @ assumed_change)
        observed = float(step @ change)
        if not assumed > 0:
            continue
        if observed < 0.2 * assumed:
            # Powell's rule keeps the matrix positive: y is moved toward Hs until sᵀy = 0.2·sᵀHs.
            share = 0.8 * assumed / (assumed - observed)
            change = share * change + (1.0 - share) * assumed_change
            observed = 0.2 * assumed
        added = change / observed**0.5
        removed = assumed_change / assumed**0.5
        hessian = hessian.plus_product(np.array([added, -removed]), np.array([added, removed]))
    return hessian


def _bounded_step(hessian: Hessian, gradient: Array, least: Array) -> Array:
    """Minimise the quadratic model over steps ≥ `least`. Raises LinAlgError on failure.

    This is block principal pivoting: guess which bounds are active, solve for the other
    coordinates, and swap all the guesses that prove wrong.
    """
    active = (least == 0) & (gradient >= 0)
    for _ in range(_MAX_BOUND_SWAPS):
        step = np.where(active, least, 0.0)
        free = np.flatnonzero(~active)
        slope = gradient + hessian @ step
        step[free] = -hessian.solve(slope[free], free)
        would_leave_bound = gradient + hessian @ step < 0
        crosses_bound = step < least
        wrong = np.where(active, would_leave_bound, crosses_bound)
        if not wrong.any():
            return step
        active ^= wrong
    raise LinAlgError("the active bounds were not found")


def _line_search(
    evaluate: Callable[[Array], T], x: Array, current: T, step: Array, lower: Array, max_step: Array
) -> _Move[T] | None:
    """A lower point along the step, or None if a few trials find none."""
    times_too_long = float((np.abs(step) / max_step).max())
    step = step / max(1.0, times_too_long)
    for attempt in range(_LINE_SEARCH_TRIALS):
        moved = np.where(step <= lower - x, lower, x + step)  # A bound is met exactly.
        trial = evaluate(moved)
        slope = float(step @ current.gradient)
        rise = trial.value - current.value
        if rise <= _SUFFICIENT_DECREASE * slope + _VALUE_NOISE:
            return _Move(moved, trial, shortened=attempt > 0)
        if np.isfinite(rise):
            # The minimum of the parabola through both values and the slope.
            parabola_minimum = 0.5 * slope / (slope - rise)
            step = step * max(0.25, parabola_minimum)
        else:
            step = step * 0.1
    return None
