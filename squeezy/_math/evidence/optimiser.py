"""A damped Newton-type method with lower bounds, for an objective with an approximate Hessian."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.linalg import LinAlgError

from squeezy._math.evidence.hessian import Hessian
from squeezy._math.linalg import Array

_MAX_STEPS = 500
_VALUE_NOISE = 1e-7
# Log evidence this small means nothing, and rounding can hide it: a search may get stuck on it.
_NEGLIGIBLE, _PATIENCE = 1e-5, 10
_SECANTS = 2
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-10, 1e-3, 1e12


class Trial(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def gradient(self) -> Array: ...
    @property
    def hessian(self) -> Hessian: ...


T = TypeVar("T", bound=Trial)


class Minimum(NamedTuple, Generic[T]):
    x: Array
    trial: T
    converged: bool


def _with_secants(hessian: Hessian, secants: Iterable[tuple[Array, Array]]) -> Hessian:
    """BFGS updates, which supply the part of the curvature that the approximation misses."""
    for step, change in secants:
        image = hessian @ step
        assumed, observed = float(step @ image), float(step @ change)
        if assumed > 0 and observed < 0.2 * assumed:  # Powell's rule keeps the matrix positive
            share = 0.8 * assumed / (assumed - observed)
            change, observed = share * change + (1.0 - share) * image, 0.2 * assumed
        if assumed > 0:
            sides = np.array([change / observed**0.5, image / assumed**0.5])
            hessian = hessian.plus_product(sides * [[1.0], [-1.0]], sides)
    return hessian


def _bounded_step(hessian: Hessian, gradient: Array, room: Array) -> Array | None:
    """Minimise the quadratic model over steps ≥ room, by swapping blocks of active bounds."""
    held = (room == 0) & (gradient >= 0)
    for _ in range(25):
        step, free = np.where(held, room, 0.0), np.flatnonzero(~held)
        right = (gradient + hessian @ step)[free]
        step[free] = -hessian.solve(right, free)
        wrong = np.where(held, gradient + hessian @ step < 0, step < room)
        if not wrong.any():
            return step
        held ^= wrong
    return None


def minimise(
    evaluate: Callable[[Array], T],
    x: Array,
    current: T,
    lower: Array,
    reach: Array,
    tolerance: float,
) -> Minimum[T]:
    """Descend from x, whose trial is `current`, until a step would gain less than `tolerance`.

    No step exceeds `reach` in any coordinate.
    """
    damping = _LEAST_DAMPING
    secants: deque[tuple[Array, Array]] = deque(maxlen=_SECANTS)
    values = deque([current.value], maxlen=_PATIENCE + 1)
    for _ in range(_MAX_STEPS):
        gradient, hessian = current.gradient, _with_secants(current.hessian, secants)
        scale = np.maximum(hessian.diagonal(), 1e-12 * np.abs(gradient) + 1e-100)
        while True:
            found = None
            try:
                damped = hessian.plus_diagonal(damping * scale)
                step = _bounded_step(damped, gradient, lower - x)
                if step is not None:
                    gain = -float(step @ (gradient + 0.5 * (damped @ step))) * (1.0 + damping)
                    stuck = len(values) > _PATIENCE and values[0] - values[-1] < _NEGLIGIBLE
                    if gain < tolerance or (stuck and gain < 10.0 * _NEGLIGIBLE):
                        return Minimum(x, current, True)
                    found = _line_search(evaluate, x, current, step, lower, reach)
                    if found is None and gain < _NEGLIGIBLE:
                        return Minimum(x, current, True)
            except LinAlgError:
                pass  # as with any failed step, more damping gives a shorter and safer one
            if found is not None:
                break
            damping = max(10.0 * damping, _FIRST_DAMPING)
            if damping > _MOST_DAMPING:
                return Minimum(x, current, False)
        secants.append((found[0] - x, found[1].gradient - gradient))
        x, current, shortened = found
        damping = (
            max(4.0 * damping, _FIRST_DAMPING) if shortened else max(damping / 5.0, _LEAST_DAMPING)
        )
        values.append(current.value)
    return Minimum(x, current, False)


def _line_search(
    evaluate: Callable[[Array], T], x: Array, current: T, step: Array, lower: Array, reach: Array
) -> tuple[Array, T, bool] | None:
    """A lower point, its trial, and whether the step had to be shortened."""
    step = step / max(1.0, float((np.abs(step) / reach).max()))
    for attempt in range(3):
        moved = np.where(step <= lower - x, lower, x + step)
        trial, slope = evaluate(moved), float(step @ current.gradient)
        rise = trial.value - current.value
        if rise <= 1e-4 * slope + _VALUE_NOISE:
            return moved, trial, attempt > 0
        # The minimum of the parabola through both values and the slope.
        step = step * (max(0.25, 0.5 * slope / (slope - rise)) if np.isfinite(rise) else 0.1)
    return None
