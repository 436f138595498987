"""Coordinate descent for penalised least squares, in single precision.

The caller recomputes the residual in double precision between calls, so rounding errors here stay
relative to the current residual and do not add up.
"""

import numpy as np

from squeezy.solver._simd import add_row, dot_row, subroutine


@subroutine
def descend(
    Z: np.ndarray,
    norms: np.ndarray,
    l1: np.ndarray,
    l2: np.ndarray,
    coef: np.ndarray,
    residual: np.ndarray,
    tolerance: float,
    max_sweeps: int,
) -> int:
    """Minimise ``|residual - Z'(b - coef)|^2 / 2 + l1'|b| + l2'b^2 / 2`` over b, in place.

    Returns the number of sweeps, which is ``max_sweeps`` if the tolerance was not reached.
    """
    m = norms.size
    active = np.empty(m, np.intp)
    n_active = 0
    for j in range(m):
        if coef[j] != 0:
            active[n_active] = j
            n_active += 1
    for sweep in range(max_sweeps):
        if sweep == 0:
            check = True
        gain = 0.0
        count = m if check else n_active
        if check:
            n_active = 0
        for position in range(count):
            j = position if check else active[position]
            pull = dot_row(Z, j, residual) + norms[j] * coef[j]
            new = (pull - min(max(pull, -l1[j]), l1[j])) * (1 / (norms[j] + l2[j]))
            if norms[j] == 0:
                new = 0.0
            step = new - coef[j]
            if step != 0:
                add_row(Z, j, residual, -step)
                coef[j] = new
                gain += 0.5 * (norms[j] + l2[j]) * step * step
                if check:
                    active[n_active] = j
                    n_active += 1
        if gain <= tolerance and check:
            return sweep + 1
        check = gain <= tolerance
    return max_sweeps
