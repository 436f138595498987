"""Proximal Newton along a few consecutive path values, on a fixed set of features."""

import numpy as np

from squeezy.solver._compile import kernel, subroutine
from squeezy.solver._descent import descend
from squeezy.solver._likelihood import (
    CURVATURE,
    GAUSSIAN,
    RESIDUAL,
    evaluate,
    whiten,
    working_residual,
)
from squeezy.solver._simd import LANES, add_row, dot_row

SEGMENT = 10  # path values solved between two checks of all features
HISTORY = 2  # solved path values that precede a segment, for extrapolation
MAX_SWEEPS = 3000
MAX_NEWTON_STEPS = 50
MAX_HALVINGS = 30
_FEATURES_PER_TOL, _MAX_LENIENCE = 25, 5.0
SINGLE_PRECISION_TOL = 1e-10
_MAX_DRIFT = 0.15  # relative change in curvature up to which Z is reused


@subroutine
def aligned(n_rows: int, width: int) -> np.ndarray:
    flat = np.empty(n_rows * width + LANES, np.float32)
    start = (64 - np.intp(flat.ctypes.data) % 64) // 4
    return flat[start : start + n_rows * width].reshape(n_rows, width)


@subroutine
def _predict(columns: np.ndarray, slots: np.ndarray, coef: np.ndarray, eta: np.ndarray) -> None:
    for i in range(eta.size):
        eta[i] = coef[-1]
    for j in range(slots.size):
        if coef[j] != 0:
            add_row(columns, eta, slots[j], coef[j])


@subroutine
def penalty(l1: np.ndarray, l2: np.ndarray, coef: np.ndarray) -> float:
    total = 0.0
    for j in range(l1.size):
        total += l1[j] * abs(coef[j]) + 0.5 * l2[j] * coef[j] * coef[j]
    return total


@subroutine
def _extrapolate(
    columns: np.ndarray,
    slots: np.ndarray,
    lambdas: np.ndarray,
    coefs: np.ndarray,
    etas: np.ndarray,
    k: int,
) -> None:
    """Start fit k on the line in log λ through the two before it; no coefficient crosses zero."""
    gap = np.log(lambdas[k - 2] / lambdas[k - 1])
    reach = min(np.log(lambdas[k - 1] / lambdas[k]) / gap, 2.0) if gap > 0 else 0.0
    eta = etas[k]
    for i in range(eta.size):
        eta[i] = etas[k - 1, i] + reach * (etas[k - 1, i] - etas[k - 2, i])
    for j in range(slots.size + 1):
        coefs[k, j] = coefs[k - 1, j] + reach * (coefs[k - 1, j] - coefs[k - 2, j])
    for j in range(slots.size):
        if coefs[k, j] * coefs[k - 1, j] <= 0 and coefs[k, j] != 0:
            add_row(columns, eta, slots[j], -coefs[k, j])
            coefs[k, j] = 0.0


@subroutine
def has_drifted(local: np.ndarray, anchor: np.ndarray) -> bool:
    change = total = 0.0
    for i in range(local.shape[1]):
        change += abs(local[CURVATURE, i] - anchor[CURVATURE, i])
        total += anchor[CURVATURE, i]
    return change >= _MAX_DRIFT * total


@subroutine
def _lenience(coef: np.ndarray) -> float:
    """glmnet limits each coordinate's gain and we their sum, which may thus grow with the model.

    Not so outside the Gaussian family, where glmnet's outer loop takes it well below its limit.
    """
    count = 0
    for value in coef:
        count += value != 0
    return min(max(count / _FEATURES_PER_TOL, 1.0), _MAX_LENIENCE)


@kernel
def solve_segment(
    family: int,
    fit_intercept: bool,
    sample: np.ndarray,
    columns: np.ndarray,
    slots: np.ndarray,
    unit_l1: np.ndarray,
    unit_l2: np.ndarray,
    lambdas: np.ndarray,
    coefs: np.ndarray,
    etas: np.ndarray,
    residuals: np.ndarray,
    tol: float,
    negligible: float,
) -> int:
    """Solve at ``lambdas[HISTORY:]`` with the features ``columns[slots]``.

    Row k of ``coefs`` (intercept last) and ``etas`` belongs to ``lambdas[k]``; the first HISTORY
    rows of ``coefs`` are given. ``residuals`` gets a row per new fit. The tolerance is about
    ``tol * (objective + negligible)``. Returns how many fits converged before one stalled.
    """
    m, n = slots.size, columns.shape[1]
    scratch = aligned(m + 2, n)
    Z, working, expected = scratch[:m], scratch[m], scratch[m + 1]
    local, anchor, roots = np.zeros((3, n)), np.zeros((3, n)), np.empty(n)
    means, norms, l1, l2 = np.empty(m), np.empty(m), np.empty(m), np.empty(m)
    start, bias = np.empty(m + 1), np.zeros(m)
    for k in range(HISTORY):
        _predict(columns, slots, coefs[k], etas[k])

    for k in range(HISTORY, lambdas.size):
        coef, eta = coefs[k], etas[k]
        for j in range(m):
            l1[j], l2[j] = lambdas[k] * unit_l1[j], lambdas[k] * unit_l2[j]
        _extrapolate(columns, slots, lambdas, coefs, etas, k)
        objective = evaluate(family, sample, eta, local) + penalty(l1, l2, coef)
        sweeps_left = MAX_SWEEPS
        share = tol * (_lenience(coef) if family == GAUSSIAN else 1.0)
        for newton_step in range(MAX_NEWTON_STEPS + 1):
            if newton_step == MAX_NEWTON_STEPS:
                return k - HISTORY
            tolerance = share * (objective + negligible)
            if has_drifted(local, anchor) or (newton_step > 1 and family != GAUSSIAN):
                for row in range(3):
                    for i in range(n):
                        anchor[row, i] = local[row, i]
                whiten(family, fit_intercept, columns, slots, anchor, roots, Z, means, norms)
            working_residual(family, local, anchor, roots, working)
            pull = total = 0.0
            for i in range(n):
                pull += local[RESIDUAL, i]
                total += anchor[CURVATURE, i]
            # Tiny steps would vanish in the rounding of the residual. To keep them, give descent
            # the gradient in double precision, and a residual that holds the steps alone.
            precise = tol < SINGLE_PRECISION_TOL
            for i in range(n):
                expected[i] = 0.0 if precise else working[i]
            for j in range(m if precise else 0):
                bias[j] = dot_row(columns, local[RESIDUAL], slots[j]) - means[j] * pull
            for j in range(m + 1):
                start[j] = coef[j]

            seed = k + sweeps_left
            sweeps_left -= descend(
                Z, norms, l1, l2, coef, expected, bias, tolerance, sweeps_left, seed
            )
            if sweeps_left == 0:
                return k - HISTORY
            for i in range(n if precise else 0):
                expected[i] += working[i]
            if fit_intercept:
                for i in range(n):
                    expected[i] -= roots[i] * (pull / total)
                shift = pull / total
                for j in range(m):
                    shift -= means[j] * (coef[j] - start[j])
                coef[m] += shift

            before = objective
            for halvings in range(MAX_HALVINGS + 1):
                if halvings == MAX_HALVINGS:
                    return k - HISTORY
                _predict(columns, slots, coef, eta)
                objective = evaluate(family, sample, eta, local) + penalty(l1, l2, coef)
                if objective <= before + tolerance + 1e-12 * (before + negligible):
                    break
                for j in range(m + 1):
                    coef[j] = 0.5 * (coef[j] + start[j])

            # A further step can gain no more than the approximation's error in the residual.
            working_residual(family, local, anchor, roots, working)
            error = 0.0
            for i in range(n):
                error += 0.5 * (working[i] - expected[i]) ** 2
            settled = newton_step > 1 and before - objective <= tolerance
            if halvings == 0 and (error <= share * (objective + negligible) or settled):
                break
        for i in range(n):
            residuals[k - HISTORY, i] = local[RESIDUAL, i]
    return lambdas.size - HISTORY
