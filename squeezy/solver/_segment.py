"""Proximal Newton along a few consecutive path values, on a fixed set of features.

At each path value, the coefficients b and the intercept minimise the objective

    loss(η) + Σ_j (l1_j |b_j| + l2_j b_j² / 2),    η = intercept + Xb.

The scheme is glmnet's (Friedman, Hastie and Tibshirani, 2010): approximate the loss by least
squares, and solve that by coordinate descent. A fit starts on the line through the two before it,
and each Newton step then does this:

1. Set up the least-squares problem of _likelihood.py: a matrix Z and a working residual. Z is
   costly, so it is kept from step to step and from fit to fit while the curvature changes little.
   The gradient is always the current one, so an old Z does not change the solution.
2. Solve it with the penalty, by `descend`.
3. Halve the step until the objective does not rise by more than the tolerance.
4. Stop if the step was a full one, and left the working residual about where the approximation
   expected it. For then a further step has next to nothing to gain.

docs/performance.md, "How the path solver works", has the reasons for these devices.
"""

import numpy as np

from squeezy.solver._compile import kernel, subroutine
from squeezy.solver._descent import descend
from squeezy.solver._likelihood import (
    CURVATURE,
    GAUSSIAN,
    LOCAL_ROWS,
    RESIDUAL,
    evaluate,
    whiten,
    working_residual,
)
from squeezy.solver._simd import CACHE_LINE, LANES, add_row, dot_row

SEGMENT = 10  # path values solved between two checks of all features
HISTORY = 2  # solved path values that precede a segment, for extrapolation
MAX_REACH = 2.0  # the longest extrapolation, in multiples of the last step in log λ

# A fit that reaches one of these limits has stalled.
MAX_SWEEPS = 3000
MAX_NEWTON_STEPS = 50
MAX_HALVINGS = 30

SINGLE_PRECISION_TOL = 1e-10  # a smaller `tol` needs the gradient in double precision
OBJECTIVE_ROUNDING = 1e-12  # a relative rise of the objective that may be rounding error
_MAX_DRIFT = 0.15  # relative change in curvature up to which Z is reused
_FEATURES_PER_TOL = 25
_MAX_TOL_FACTOR = 5.0


@subroutine
def aligned(n_rows: int, width: int) -> np.ndarray:
    """An uninitialised single-precision matrix that starts on a cache line."""
    flat = np.empty(n_rows * width + LANES, np.float32)
    bytes_to_skip = CACHE_LINE - np.intp(flat.ctypes.data) % CACHE_LINE
    start = bytes_to_skip // 4
    return flat[start : start + n_rows * width].reshape(n_rows, width)


@subroutine
def _predict(columns: np.ndarray, slots: np.ndarray, coef: np.ndarray, eta: np.ndarray) -> None:
    """Fill `eta` with the linear predictor of `coef`, whose last entry is the intercept."""
    for i in range(eta.size):
        eta[i] = coef[-1]
    for j in range(slots.size):
        if coef[j] != 0:
            add_row(columns, eta, slots[j], coef[j])


@subroutine
def penalty(l1: np.ndarray, l2: np.ndarray, coef: np.ndarray) -> float:
    """The elastic net penalty of the first ``l1.size`` coefficients."""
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
    last_gap = np.log(lambdas[k - 2] / lambdas[k - 1])
    reach = 0.0
    if last_gap > 0:
        next_gap = np.log(lambdas[k - 1] / lambdas[k])
        reach = min(next_gap / last_gap, MAX_REACH)
    eta = etas[k]
    for i in range(eta.size):
        eta[i] = etas[k - 1, i] + reach * (etas[k - 1, i] - etas[k - 2, i])
    for j in range(slots.size + 1):
        coefs[k, j] = coefs[k - 1, j] + reach * (coefs[k - 1, j] - coefs[k - 2, j])
    # Put back to zero what has changed sign or has left zero, in the predictor too.
    for j in range(slots.size):
        if coefs[k, j] * coefs[k - 1, j] <= 0 and coefs[k, j] != 0:
            add_row(columns, eta, slots[j], -coefs[k, j])
            coefs[k, j] = 0.0


@subroutine
def has_drifted(local: np.ndarray, anchor: np.ndarray) -> bool:
    """Whether the rows' curvature is too far from that at `anchor` to reuse its Z.

    True for an `anchor` of zeros, so that the first step builds Z.
    """
    change = 0.0
    total = 0.0
    for i in range(local.shape[1]):
        change += abs(local[CURVATURE, i] - anchor[CURVATURE, i])
        total += anchor[CURVATURE, i]
    return change >= _MAX_DRIFT * total


@subroutine
def _gaussian_tol_factor(coef: np.ndarray) -> float:
    """The factor by which a Gaussian fit with many non-zero coefficients loosens the tolerance.

    glmnet limits each coordinate's gain and we their sum, which may thus grow with the model.
    Not so outside the Gaussian family, where glmnet's outer loop takes it well below its limit.
    """
    n_nonzero = 0
    for value in coef:
        n_nonzero += value != 0
    return min(max(n_nonzero / _FEATURES_PER_TOL, 1.0), _MAX_TOL_FACTOR)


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
    """Solve at ``lambdas[HISTORY:]``, and return how many fits converged before one stalled.

    Parameters
    ----------
    family, sample
        The family's code, and the rows' weights and response: see _likelihood.py.
    columns, slots
        Feature j has the values ``columns[slots[j]]``.
    unit_l1, unit_l2
        The features' penalties at λ = 1.
    coefs, etas
        Row k gets the coefficients (intercept last) and the linear predictor at ``lambdas[k]``.
        The first HISTORY rows of `coefs` are given.
    residuals
        Gets a row per new fit, so row k − HISTORY belongs to ``lambdas[k]``.
    tol, negligible
        A fit ends when about ``tol * (objective + negligible)`` is left to gain.
    """
    m = slots.size
    n = columns.shape[1]
    scratch = aligned(m + 2, n)
    Z = scratch[:m]
    working = scratch[m]  # the working residual
    expected = scratch[m + 1]  # what the approximation makes of it after the step
    local = np.zeros((LOCAL_ROWS, n))  # the derivatives of the loss at the current fit
    anchor = np.zeros((LOCAL_ROWS, n))  # those at the fit where Z was built
    roots = np.empty(n)  # these three come with Z: see `whiten`
    means = np.empty(m)
    norms = np.empty(m)
    l1 = np.empty(m)
    l2 = np.empty(m)
    old_coef = np.empty(m + 1)  # before the Newton step
    linear_term = np.zeros(m)
    for k in range(HISTORY):
        _predict(columns, slots, coefs[k], etas[k])

    for k in range(HISTORY, lambdas.size):
        coef = coefs[k]
        eta = etas[k]
        for j in range(m):
            l1[j] = lambdas[k] * unit_l1[j]
            l2[j] = lambdas[k] * unit_l2[j]
        _extrapolate(columns, slots, lambdas, coefs, etas, k)
        objective = evaluate(family, sample, eta, local) + penalty(l1, l2, coef)
        sweeps_left = np.intp(MAX_SWEEPS)  # For a constant, numba would compile `descend` twice.
        tol_factor = _gaussian_tol_factor(coef) if family == GAUSSIAN else 1.0
        relative_tol = tol * tol_factor

        for newton_step in range(MAX_NEWTON_STEPS + 1):
            if newton_step == MAX_NEWTON_STEPS:
                return k - HISTORY
            tolerance = relative_tol * (objective + negligible)

            # 1. The least-squares problem. A slow fit gets a new Z at every step from its third
            # on, but for the Gaussian family, whose curvature never changes.
            if has_drifted(local, anchor) or (newton_step > 1 and family != GAUSSIAN):
                for row in range(LOCAL_ROWS):
                    for i in range(n):
                        anchor[row, i] = local[row, i]
                whiten(family, fit_intercept, columns, slots, anchor, roots, Z, means, norms)
            working_residual(family, local, anchor, roots, working)
            residual_sum = 0.0
            curvature_sum = 0.0
            for i in range(n):
                residual_sum += local[RESIDUAL, i]
                curvature_sum += anchor[CURVATURE, i]
            # Tiny steps would vanish in the rounding of the residual. To keep them, give descent
            # the gradient in double precision, and a residual that holds the steps alone.
            precise = tol < SINGLE_PRECISION_TOL
            for i in range(n):
                expected[i] = 0.0 if precise else working[i]
            if precise:
                for j in range(m):
                    gradient = dot_row(columns, local[RESIDUAL], slots[j])
                    linear_term[j] = gradient - means[j] * residual_sum
            for j in range(m + 1):
                old_coef[j] = coef[j]

            # 2. Its solution.
            seed = k + sweeps_left
            sweeps_left -= descend(
                Z, norms, l1, l2, coef, expected, linear_term, tolerance, sweeps_left, seed
            )
            if sweeps_left == 0:
                return k - HISTORY
            if precise:
                for i in range(n):
                    expected[i] += working[i]
            if fit_intercept:
                # Z holds centred features, so the intercept has a Newton step of its own. It also
                # makes up for the means, which the features in `columns` still have.
                for i in range(n):
                    expected[i] -= roots[i] * (residual_sum / curvature_sum)
                intercept_step = residual_sum / curvature_sum
                for j in range(m):
                    intercept_step -= means[j] * (coef[j] - old_coef[j])
                coef[m] += intercept_step

            # 3. Step halving.
            old_objective = objective
            for halvings in range(MAX_HALVINGS + 1):
                if halvings == MAX_HALVINGS:
                    return k - HISTORY
                _predict(columns, slots, coef, eta)
                objective = evaluate(family, sample, eta, local) + penalty(l1, l2, coef)
                rounding = OBJECTIVE_ROUNDING * (old_objective + negligible)
                if objective <= old_objective + tolerance + rounding:
                    break
                for j in range(m + 1):
                    coef[j] = 0.5 * (coef[j] + old_coef[j])

            # 4. A further step can gain no more than the approximation's error in the residual.
            # A slow fit also ends once a full step has gained no more than the tolerance.
            working_residual(family, local, anchor, roots, working)
            error = 0.0
            for i in range(n):
                error += 0.5 * (working[i] - expected[i]) ** 2
            accurate = error <= relative_tol * (objective + negligible)
            settled = newton_step > 1 and old_objective - objective <= tolerance
            if halvings == 0 and (accurate or settled):
                break

        for i in range(n):
            residuals[k - HISTORY, i] = local[RESIDUAL, i]
    return lambdas.size - HISTORY
