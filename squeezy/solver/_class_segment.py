"""``solve_segment`` for the multinomial family, which has a predictor for every class.

Coefficients are sorted by class and followed by an intercept for each. Descent visits the classes
in turn on one quadratic model with the exact Hessian. A class sees the others through its residual
alone, so a coordinate costs no more than in logistic regression.
"""

import numpy as np

from squeezy.solver._compile import kernel, subroutine
from squeezy.solver._descent import descend
from squeezy.solver._likelihood import (
    BINOMIAL,
    CURVATURE,
    RESIDUAL,
    SHARE,
    WEIGHT,
    evaluate_classes,
    whiten,
)
from squeezy.solver._segment import (
    HISTORY,
    MAX_HALVINGS,
    MAX_NEWTON_STEPS,
    MAX_SWEEPS,
    SINGLE_PRECISION_TOL,
    aligned,
    has_drifted,
    penalty,
)
from squeezy.solver._simd import add_row, dot_row

_SWEEPS_PER_VISIT = 2


@subroutine
def _predict(
    columns: np.ndarray, slots: np.ndarray, bounds: np.ndarray, coef: np.ndarray, eta: np.ndarray
) -> None:
    for c in range(len(eta)):
        own = eta[c]
        for i in range(own.size):
            own[i] = coef[slots.size + c]
        for j in range(bounds[c], bounds[c + 1]):
            if coef[j] != 0:
                add_row(columns, own, slots[j], coef[j])


@subroutine
def _extrapolate(lambdas: np.ndarray, coefs: np.ndarray, k: int, m: int) -> None:
    """Start fit k on the line in log λ through the two before it; no coefficient crosses zero."""
    gap = np.log(lambdas[k - 2] / lambdas[k - 1])
    reach = min(np.log(lambdas[k - 1] / lambdas[k]) / gap, 2.0) if gap > 0 else 0.0
    for j in range(coefs.shape[1]):
        ahead = coefs[k - 1, j] + reach * (coefs[k - 1, j] - coefs[k - 2, j])
        coefs[k, j] = ahead if j >= m or ahead * coefs[k - 1, j] > 0 else 0.0


@subroutine
def _recentre(shared: np.ndarray, l1: np.ndarray, l2: np.ndarray, coef: np.ndarray) -> float:
    """Shift a feature's coefficients in all classes together, and return the gain.

    Only the penalty changes along that line, and so single coordinates follow it very slowly.
    """
    gain, n_classes = 0.0, shared.shape[1]
    for row in range(len(shared)):
        slope, low, high = 0.0, -np.inf, np.inf
        for c in range(n_classes):
            j = shared[row, c]
            slope += l1[j] * np.sign(coef[j]) + l2[j] * coef[j]
            if l1[j] > 0 and coef[j] >= 0:
                high = min(high, coef[j])
            if l1[j] > 0 and coef[j] <= 0:
                low = max(low, coef[j])
        if slope != 0:
            curvature = n_classes * l2[shared[row, 0]]
            shift = min(max(slope / curvature, low), high)
            gain += shift * (slope - 0.5 * curvature * shift)
            for c in range(n_classes):
                coef[shared[row, c]] -= shift
    return gain


@subroutine
def _model_residual(
    weights: np.ndarray,
    local: np.ndarray,
    anchor: np.ndarray,
    move: np.ndarray,
    mean_move: np.ndarray,
    out: np.ndarray,
) -> None:
    """One class's residual in the quadratic model, after its predictor has made this ``move``."""
    for i in range(out.size):
        share = anchor[SHARE, i]
        others = weights[i] * share * (mean_move[i] - share * move[i])
        out[i] = local[RESIDUAL, i] - anchor[CURVATURE, i] * move[i] + others


@kernel
def solve_class_segment(
    bounds: np.ndarray,
    shared: np.ndarray,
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
    """As ``solve_segment``; a row of ``etas`` or ``residuals`` holds one class after the other.

    Class c has the coefficients ``bounds[c]:bounds[c + 1]``. A row of ``shared`` lists those of a
    feature that every class has.
    """
    m, n, n_classes, weights = slots.size, columns.shape[1], bounds.size - 1, sample[WEIGHT]
    scratch = aligned(m + 2, n)
    Z, given, left = scratch[:m], scratch[m], scratch[m + 1]
    local, anchor = np.zeros((n_classes, 3, n)), np.zeros((n_classes, 3, n))
    roots, moves = np.empty((n_classes, n)), np.empty((n_classes, n))
    expected, mean_move, residual = np.empty((n_classes, n)), np.empty(n), np.empty(n)
    means, norms, l1, l2 = np.empty(m), np.empty(m), np.empty(m), np.empty(m)
    start, visited, bias = np.empty(m + n_classes), np.empty(m), np.zeros(m)
    precise = tol < SINGLE_PRECISION_TOL

    for k in range(HISTORY, lambdas.size):
        coef, eta = coefs[k], etas[k].reshape(n_classes, n)
        for j in range(m):
            l1[j], l2[j] = lambdas[k] * unit_l1[j], lambdas[k] * unit_l2[j]
        _extrapolate(lambdas, coefs, k, m)
        _predict(columns, slots, bounds, coef, eta)
        objective = evaluate_classes(sample, eta, local) + penalty(l1, l2, coef)
        rounds = 0
        for newton_step in range(MAX_NEWTON_STEPS + 1):
            if newton_step == MAX_NEWTON_STEPS:
                return k - HISTORY
            tolerance, stale = tol * (objective + negligible), newton_step > 1
            for c in range(n_classes):
                stale = stale or has_drifted(local[c], anchor[c])
            for c in range(n_classes if stale else 0):
                own = slice(bounds[c], bounds[c + 1])
                for row in range(3):
                    for i in range(n):
                        anchor[c, row, i] = local[c, row, i]
                whiten(
                    BINOMIAL,
                    fit_intercept,
                    columns,
                    slots[own],
                    anchor[c],
                    roots[c],
                    Z[own],
                    means[own],
                    norms[own],
                )
            for j in range(start.size):
                start[j] = coef[j]
            moves.fill(0.0)
            mean_move.fill(0.0)

            gain = np.inf
            while gain > tolerance:
                rounds += 1
                if rounds == MAX_SWEEPS:
                    return k - HISTORY
                gain = 0.0
                for c in range(n_classes):
                    own, root = slice(bounds[c], bounds[c + 1]), roots[c]
                    _model_residual(weights, local[c], anchor[c], moves[c], mean_move, residual)
                    pull = total = 0.0
                    for i in range(n):
                        pull += residual[i]
                        total += anchor[c, CURVATURE, i]
                        given[i] = residual[i] / root[i] if root[i] > 0 and not precise else 0.0
                        left[i] = given[i]
                    for j in range(bounds[c], bounds[c + 1]):
                        visited[j] = coef[j]
                        if precise:
                            bias[j] = dot_row(columns, residual, slots[j]) - means[j] * pull
                    descend(
                        Z[own],
                        norms[own],
                        l1[own],
                        l2[own],
                        coef[own],
                        left,
                        bias[own],
                        tolerance / n_classes,
                        _SWEEPS_PER_VISIT,
                        k + rounds,
                    )
                    shift = pull / total if fit_intercept else 0.0
                    gain += 0.5 * shift * pull
                    for i in range(n):
                        move = shift + ((given[i] - left[i]) / root[i] if root[i] > 0 else 0.0)
                        moves[c, i] += move
                        mean_move[i] += anchor[c, SHARE, i] * move
                    for j in range(bounds[c], bounds[c + 1]):
                        step = coef[j] - visited[j]
                        gain += 0.5 * (norms[j] + l2[j]) * step * step
                        shift -= means[j] * step
                    coef[m + c] += shift
                gain += _recentre(shared, l1, l2, coef)
            for c in range(n_classes):
                _model_residual(weights, local[c], anchor[c], moves[c], mean_move, expected[c])

            before = objective
            for halvings in range(MAX_HALVINGS + 1):
                if halvings == MAX_HALVINGS:
                    return k - HISTORY
                _predict(columns, slots, bounds, coef, eta)
                objective = evaluate_classes(sample, eta, local) + penalty(l1, l2, coef)
                if objective <= before + tolerance + 1e-12 * (before + negligible):
                    break
                for j in range(start.size):
                    coef[j] = 0.5 * (coef[j] + start[j])

            error = 0.0
            for c in range(n_classes):
                for i in range(n):
                    if roots[c, i] > 0:
                        error += 0.5 * ((local[c, RESIDUAL, i] - expected[c, i]) / roots[c, i]) ** 2
            settled = newton_step > 1 and before - objective <= tolerance
            if halvings == 0 and (error <= tol * (objective + negligible) or settled):
                break
        for c in range(n_classes):
            for i in range(n):
                residuals[k - HISTORY, c * n + i] = local[c, RESIDUAL, i]
    return lambdas.size - HISTORY
