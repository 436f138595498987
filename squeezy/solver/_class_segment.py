"""`solve_segment` for the multinomial family, which has a linear predictor for every class.

The Newton steps are those of _segment.py, on a quadratic model with the exact Hessian. Take a row
with the weight w, the class probabilities π and the residuals r. When its predictors move by δ,
the model's residual for class c becomes

    r_c − w π_c (1 − π_c) δ_c + w π_c Σ_{d ≠ c} π_d δ_d.

The first two terms are those of logistic regression, and the last is constant while only class c
moves. So coordinate descent visits the classes in turn. A class sees the others through its
residual alone, and a coordinate costs no more than in logistic regression.

Coefficients are sorted by class and followed by an intercept for each.
"""

import numpy as np

from squeezy.solver._compile import kernel, subroutine
from squeezy.solver._descent import descend
from squeezy.solver._likelihood import (
    BINOMIAL,
    CURVATURE,
    LOCAL_ROWS,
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
    MAX_REACH,
    MAX_SWEEPS,
    OBJECTIVE_ROUNDING,
    SINGLE_PRECISION_TOL,
    aligned,
    has_drifted,
    penalty,
)
from squeezy.solver._simd import add_row, dot_row

_SWEEPS_PER_VISIT = 2  # at most, before descent goes on to the next class


@subroutine
def _predict(
    columns: np.ndarray, slots: np.ndarray, bounds: np.ndarray, coef: np.ndarray, eta: np.ndarray
) -> None:
    """Fill `eta`, which has a row per class, with the linear predictors of `coef`."""
    for c in range(len(eta)):
        class_eta = eta[c]
        for i in range(class_eta.size):
            class_eta[i] = coef[slots.size + c]
        for j in range(bounds[c], bounds[c + 1]):
            if coef[j] != 0:
                add_row(columns, class_eta, slots[j], coef[j])


@subroutine
def _extrapolate(lambdas: np.ndarray, coefs: np.ndarray, k: int, n_features: int) -> None:
    """Start fit k on the line in log λ through the two before it; only intercepts cross zero."""
    last_gap = np.log(lambdas[k - 2] / lambdas[k - 1])
    reach = 0.0
    if last_gap > 0:
        next_gap = np.log(lambdas[k - 1] / lambdas[k])
        reach = min(next_gap / last_gap, MAX_REACH)
    for j in range(coefs.shape[1]):
        forecast = coefs[k - 1, j] + reach * (coefs[k - 1, j] - coefs[k - 2, j])
        is_intercept = j >= n_features
        keeps_sign = forecast * coefs[k - 1, j] > 0
        coefs[k, j] = forecast if is_intercept or keeps_sign else 0.0


@subroutine
def _recentre(shared: np.ndarray, l1: np.ndarray, l2: np.ndarray, coef: np.ndarray) -> float:
    """Shift a feature's coefficients in all classes together, and return the fall in the penalty.

    Only the penalty changes along that line, and so single coordinates follow it very slowly.
    Subtracting s from each lowers it by ``s · slope − s² · curvature / 2``, as long as none that
    has an L1 penalty crosses zero, that is for s from `low` to `high`.
    """
    n_classes = shared.shape[1]
    gain = 0.0
    for row in range(len(shared)):
        slope = 0.0
        low = -np.inf
        high = np.inf
        for c in range(n_classes):
            j = shared[row, c]
            slope += l1[j] * np.sign(coef[j]) + l2[j] * coef[j]
            if l1[j] > 0 and coef[j] >= 0:
                high = min(high, coef[j])
            if l1[j] > 0 and coef[j] <= 0:
                low = max(low, coef[j])
        if slope != 0:
            # The lasso has no curvature, so its shift is infinite until it is clipped.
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
    """Fill `out` with one class's residual in the quadratic model: the formula at the top.

    `move` is the class's δ_c, and `mean_move` is Σ_d π_d δ_d over all classes.
    """
    for i in range(out.size):
        probability = anchor[SHARE, i]
        from_others = weights[i] * probability * (mean_move[i] - probability * move[i])
        out[i] = local[RESIDUAL, i] - anchor[CURVATURE, i] * move[i] + from_others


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
    """As `solve_segment`; a row of `etas` or `residuals` holds one class after the other.

    Class c has the coefficients ``bounds[c]:bounds[c + 1]``. `shared` has a row for each column of
    X that every class uses, with the places of its coefficients.
    """
    m = slots.size
    n = columns.shape[1]
    n_classes = bounds.size - 1
    weights = sample[WEIGHT]
    scratch = aligned(m + 2, n)
    Z = scratch[:m]
    working_before = scratch[m]  # a class's working residual before a visit
    working_after = scratch[m + 1]  # and after it
    local = np.zeros((n_classes, LOCAL_ROWS, n))  # the derivatives of the loss at the current fit
    anchor = np.zeros((n_classes, LOCAL_ROWS, n))  # those at the fit where Z was built
    roots = np.empty((n_classes, n))
    moves = np.empty((n_classes, n))  # δ, so far in this Newton step
    expected = np.empty((n_classes, n))  # the model's residuals after the step
    mean_move = np.empty(n)  # Σ_c π_c δ_c
    residual = np.empty(n)  # the model's, for the class that is being visited
    means = np.empty(m)
    norms = np.empty(m)
    l1 = np.empty(m)
    l2 = np.empty(m)
    old_coef = np.empty(m + n_classes)  # before the Newton step
    coef_before_visit = np.empty(m)
    linear_term = np.zeros(m)
    precise = tol < SINGLE_PRECISION_TOL  # Then descent gets the gradient as `linear_term`.

    for k in range(HISTORY, lambdas.size):
        coef = coefs[k]
        eta = etas[k].reshape(n_classes, n)
        for j in range(m):
            l1[j] = lambdas[k] * unit_l1[j]
            l2[j] = lambdas[k] * unit_l2[j]
        _extrapolate(lambdas, coefs, k, m)
        _predict(columns, slots, bounds, coef, eta)
        objective = evaluate_classes(sample, eta, local) + penalty(l1, l2, coef)
        cycles = 0

        for newton_step in range(MAX_NEWTON_STEPS + 1):
            if newton_step == MAX_NEWTON_STEPS:
                return k - HISTORY
            tolerance = tol * (objective + negligible)

            # 1. The quadratic model. Z is renewed for all classes or for none.
            stale = newton_step > 1
            for c in range(n_classes):
                stale = stale or has_drifted(local[c], anchor[c])
            if stale:
                for c in range(n_classes):
                    own = slice(bounds[c], bounds[c + 1])
                    for row in range(LOCAL_ROWS):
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
            for j in range(old_coef.size):
                old_coef[j] = coef[j]
            moves.fill(0.0)
            mean_move.fill(0.0)

            # 2. Its solution: cycle through the classes until a cycle gains too little.
            gain = np.inf
            while gain > tolerance:
                cycles += 1
                if cycles == MAX_SWEEPS:
                    return k - HISTORY
                gain = 0.0
                for c in range(n_classes):
                    # The least-squares problem of class c, with the others where they are now.
                    own = slice(bounds[c], bounds[c + 1])
                    root = roots[c]
                    _model_residual(weights, local[c], anchor[c], moves[c], mean_move, residual)
                    residual_sum = 0.0
                    curvature_sum = 0.0
                    for i in range(n):
                        residual_sum += residual[i]
                        curvature_sum += anchor[c, CURVATURE, i]
                        if root[i] > 0 and not precise:
                            working_before[i] = residual[i] / root[i]
                        else:
                            working_before[i] = 0.0
                        working_after[i] = working_before[i]
                    for j in range(bounds[c], bounds[c + 1]):
                        coef_before_visit[j] = coef[j]
                        if precise:
                            gradient = dot_row(columns, residual, slots[j])
                            linear_term[j] = gradient - means[j] * residual_sum

                    seed = k + cycles
                    descend(
                        Z[own],
                        norms[own],
                        l1[own],
                        l2[own],
                        coef[own],
                        working_after,
                        linear_term[own],
                        tolerance / n_classes,
                        _SWEEPS_PER_VISIT,
                        seed,
                    )

                    # The predictor has moved by the intercept's step, and by what the centred
                    # features took out of the working residual.
                    intercept_step = residual_sum / curvature_sum if fit_intercept else 0.0
                    gain += 0.5 * intercept_step * residual_sum
                    for i in range(n):
                        by_features = 0.0
                        if root[i] > 0:
                            by_features = (working_before[i] - working_after[i]) / root[i]
                        move = intercept_step + by_features
                        moves[c, i] += move
                        mean_move[i] += anchor[c, SHARE, i] * move
                    for j in range(bounds[c], bounds[c + 1]):
                        step = coef[j] - coef_before_visit[j]
                        gain += 0.5 * (norms[j] + l2[j]) * step * step
                        intercept_step -= means[j] * step  # `columns` still have their means.
                    coef[m + c] += intercept_step
                gain += _recentre(shared, l1, l2, coef)
            for c in range(n_classes):
                _model_residual(weights, local[c], anchor[c], moves[c], mean_move, expected[c])

            # 3. Step halving.
            old_objective = objective
            for halvings in range(MAX_HALVINGS + 1):
                if halvings == MAX_HALVINGS:
                    return k - HISTORY
                _predict(columns, slots, bounds, coef, eta)
                objective = evaluate_classes(sample, eta, local) + penalty(l1, l2, coef)
                rounding = OBJECTIVE_ROUNDING * (old_objective + negligible)
                if objective <= old_objective + tolerance + rounding:
                    break
                for j in range(old_coef.size):
                    coef[j] = 0.5 * (coef[j] + old_coef[j])

            # 4. Stop as `solve_segment` does, by the model's error in the working residuals.
            error = 0.0
            for c in range(n_classes):
                for i in range(n):
                    if roots[c, i] > 0:
                        miss = (local[c, RESIDUAL, i] - expected[c, i]) / roots[c, i]
                        error += 0.5 * miss**2
            accurate = error <= tol * (objective + negligible)
            settled = newton_step > 1 and old_objective - objective <= tolerance
            if halvings == 0 and (accurate or settled):
                break

        for c in range(n_classes):
            for i in range(n):
                residuals[k - HISTORY, c * n + i] = local[c, RESIDUAL, i]
    return lambdas.size - HISTORY
