"""Coordinate descent for penalised least squares, in single precision.

From the coefficients b₀ it minimises, over b,

    |u − Z'(b − b₀)|² / 2 − t'b + Σ_j (l1_j |b_j| + l2_j b_j² / 2).

Z has a row z_j per feature, u is the residual at b₀, and t is a linear term that may be 0. With the
current residual r = u − Z'(b − b₀), and the other coordinates fixed, the best b_j is

    S(z_j'r + t_j + |z_j|² b_j, l1_j) / (|z_j|² + l2_j),    S(x, l) = sign(x) · max(|x| − l, 0),

as in Friedman, Hastie and Tibshirani (2010). A step s to it lowers the objective by at least
(|z_j|² + l2_j) s² / 2. Such a fall is called a gain, and a sweep is one pass over the coordinates.

The caller recomputes the residual in double precision between calls, so rounding errors here stay
relative to the current residual and do not add up.
"""

import numpy as np

from squeezy.solver._compile import subroutine
from squeezy.solver._simd import add_row, add_row_then_dots, dot_row

_SWEEPS_PER_ORDER = 4  # between two shuffles of the coordinates
_ENTRY_SHARE = 0.3  # of the tolerance, which features at zero may leave ungained


@subroutine
def _shuffle(items: np.ndarray, count: int, state: int) -> int:
    """Shuffle ``items[:count]`` by a linear congruential generator, and return its next state."""
    for k in range(count - 1, 0, -1):
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        other = (state * (k + 1)) >> 31  # The state has 31 bits, so this is in 0, …, k.
        items[k], items[other] = items[other], items[k]
    return state


@subroutine
def _sweep(
    Z: np.ndarray,
    norms: np.ndarray,
    l1: np.ndarray,
    inverse_curvatures: np.ndarray,
    coef: np.ndarray,
    residual: np.ndarray,
    linear_term: np.ndarray,
    order: np.ndarray,
    count: int,
) -> float:
    """Update the coordinates ``order[:count]`` in turn; return a lower bound on the gain.

    Each update would wait for the one before to reach the residual, leaving the processor idle.
    So the residual lags one update behind, and z_j'z_previous corrects the gradient for that.
    """
    twice_gain = 0.0
    # The last two coordinates, whose steps are not in the residual yet.
    previous = order[0]
    older = order[0]
    previous_step = 0.0
    older_step = 0.0
    for position in range(count):
        j = order[position]
        # Apply the older step, and in the same pass get z_j'residual and z_j'z_previous.
        lagging, overlap = add_row_then_dots(Z, residual, older, -older_step, j, previous)
        target = lagging + (linear_term[j] + norms[j] * coef[j]) - overlap * previous_step
        soft_thresholded = target - min(max(target, -l1[j]), l1[j])
        new = soft_thresholded * inverse_curvatures[j]
        older = previous
        older_step = previous_step
        previous = j
        previous_step = new - coef[j]
        coef[j] = new
        twice_gain += previous_step * previous_step / inverse_curvatures[j]
    add_row(Z, residual, older, -older_step)
    add_row(Z, residual, previous, -previous_step)
    return 0.5 * twice_gain


@subroutine
def descend(
    Z: np.ndarray,
    norms: np.ndarray,
    l1: np.ndarray,
    l2: np.ndarray,
    coef: np.ndarray,
    residual: np.ndarray,
    linear_term: np.ndarray,
    tolerance: float,
    max_sweeps: int,
    state: int,
) -> int:
    """Solve the problem above in place: `coef` goes from b₀ to b, and `residual` from u to r.

    Sweeps cover only the active features, those that are non-zero or want to be, until one gains
    no more than `tolerance`. Then the features at zero are checked again.

    `norms` holds |z_j|², and a feature of norm 0 is left as it is. `state` seeds the order of the
    coordinates. Returns the number of sweeps, which is `max_sweeps` if they ran out.
    """
    m = norms.size
    # Unsigned positions spare the inner loop Python's negative indexing.
    active = np.empty(m + 1, np.uintp)
    at_zero = np.empty(m + 1, np.uintp)
    inverse_curvatures = np.empty(m)
    for j in range(m):
        inverse_curvatures[j] = 1 / (norms[j] + l2[j])
    sweeps = 0
    while True:
        # Sort without a branch: j is written to both lists, and stays in one whose count goes up.
        n_active = np.intp(0)  # For a plain 0, numba would compile `_sweep` once more.
        n_at_zero = 0
        for j in range(m):
            active[n_active] = j
            at_zero[n_at_zero] = j
            n_active += (coef[j] != 0) & (norms[j] > 0)
            n_at_zero += (coef[j] == 0) & (norms[j] > 0)

        # A feature at zero becomes active if its gradient exceeds its L1 penalty.
        gain_by_entering = 0.0
        for position in range(n_at_zero):
            candidate = at_zero[position]
            gradient = dot_row(Z, residual, candidate) + linear_term[candidate]
            excess = abs(gradient) - l1[candidate]
            if excess > 0:
                gain_by_entering += 0.5 * excess * excess * inverse_curvatures[candidate]
                active[n_active] = candidate
                n_active += 1
        if n_active == 0 or (sweeps > 0 and gain_by_entering <= _ENTRY_SHARE * tolerance):
            return sweeps

        while True:
            # In a fixed order, strongly correlated features take many times more sweeps.
            if sweeps % _SWEEPS_PER_ORDER == 0:
                state = _shuffle(active, n_active, state)
            gain = _sweep(
                Z, norms, l1, inverse_curvatures, coef, residual, linear_term, active, n_active
            )
            sweeps += 1
            if sweeps == max_sweeps:
                return sweeps
            if gain <= tolerance:
                break
