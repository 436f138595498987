"""Coordinate descent for penalised least squares, in single precision.

The caller recomputes the residual in double precision between calls, so rounding errors here stay
relative to the current residual and do not add up.
"""

import numpy as np

from squeezy.solver._compile import subroutine
from squeezy.solver._simd import add_row, add_row_then_dots, dot_row

_SWEEPS_PER_ORDER = 4
_ENTRY_SHARE = 0.3  # of the tolerance, which features at zero may leave ungained


@subroutine
def _shuffle(items: np.ndarray, count: int, state: int) -> int:
    """Shuffle ``items[:count]`` by a linear congruential generator, and return its next state."""
    for k in range(count - 1, 0, -1):
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        other = (state * (k + 1)) >> 31
        items[k], items[other] = items[other], items[k]
    return state


@subroutine
def _sweep(
    Z: np.ndarray,
    norms: np.ndarray,
    l1: np.ndarray,
    rates: np.ndarray,
    coef: np.ndarray,
    residual: np.ndarray,
    bias: np.ndarray,
    order: np.ndarray,
    count: int,
) -> float:
    """Update the coordinates ``order[:count]`` in turn; return a lower bound on the gain.

    Each update would wait for the one before to reach the residual, leaving the processor idle.
    So the residual lags one update behind, and z_j'z_previous corrects the gradient for that.
    """
    gain = 0.0
    previous = older = order[0]
    previous_step = older_step = 0.0
    for position in range(count):
        j = order[position]
        lagging, overlap = add_row_then_dots(Z, residual, older, -older_step, j, previous)
        pull = lagging + (bias[j] + norms[j] * coef[j]) - overlap * previous_step
        new = (pull - min(max(pull, -l1[j]), l1[j])) * rates[j]
        older, older_step = previous, previous_step
        previous, previous_step = j, new - coef[j]
        coef[j] = new
        gain += previous_step * previous_step / rates[j]
    add_row(Z, residual, older, -older_step)
    add_row(Z, residual, previous, -previous_step)
    return 0.5 * gain


@subroutine
def descend(
    Z: np.ndarray,
    norms: np.ndarray,
    l1: np.ndarray,
    l2: np.ndarray,
    coef: np.ndarray,
    residual: np.ndarray,
    bias: np.ndarray,
    tolerance: float,
    max_sweeps: int,
    state: int,
) -> int:
    """Minimise ``|residual - Z'(b - coef)|^2 / 2 - bias'b + l1'|b| + l2'b^2 / 2``, in place.

    ``state`` seeds the order of the coordinates.
    Returns the number of sweeps, which is ``max_sweeps`` if the tolerance was not reached.
    """
    m = norms.size
    # Unsigned positions spare the inner loop Python's negative indexing.
    active, idle = np.empty(m + 1, np.uintp), np.empty(m + 1, np.uintp)
    rates = np.empty(m)
    for j in range(m):
        rates[j] = 1 / (norms[j] + l2[j])
    sweeps = 0
    while True:
        n_active = n_idle = 0
        for j in range(m):
            active[n_active] = idle[n_idle] = j
            n_active += (coef[j] != 0) & (norms[j] > 0)
            n_idle += (coef[j] == 0) & (norms[j] > 0)
        promised = 0.0
        for position in range(n_idle):
            entrant = idle[position]
            excess = abs(dot_row(Z, residual, entrant) + bias[entrant]) - l1[entrant]
            if excess > 0:
                promised += 0.5 * excess * excess * rates[entrant]
                active[n_active] = entrant
                n_active += 1
        if n_active == 0 or (sweeps > 0 and promised <= _ENTRY_SHARE * tolerance):
            return sweeps
        while True:
            # In a fixed order, strongly correlated features take many times more sweeps.
            if sweeps % _SWEEPS_PER_ORDER == 0:
                state = _shuffle(active, n_active, state)
            gain = _sweep(Z, norms, l1, rates, coef, residual, bias, active, n_active)
            sweeps += 1
            if sweeps == max_sweeps:
                return sweeps
            if gain <= tolerance:
                break
