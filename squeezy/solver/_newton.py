"""One elastic net fit to high accuracy, by proximal Newton steps solved in the dual.

Coordinate descent crawls when the fit nearly interpolates, and this method is indifferent to that
ill-conditioning. See "The fit" in docs/method.md. It minimises

    loss(η) + Σ_j (l1_j |β_j| + l2_j β_j² / 2),    η = X β + free·γ,

where `free` holds the unpenalised columns and the intercept.

Each step replaces the loss by its quadratic model around the current fit β⁰. With γ profiled out,
that is ½‖t − Aβ‖², for the whitened design A of _dual_system.py and a target t. A proximal term
½ Σ_j ρ_j (β_j − β⁰_j)², which shrinks from step to step, gives every coefficient an L2 penalty
q_j = l2_j + ρ_j > 0. The step's problem then has a smooth dual in the n residuals r,

    minimise ½‖r‖² − tᵀr + Σ_j soft(s_j)² / (2 q_j),    with the scores s_j = a_jᵀr + ρ_j β⁰_j.

Here soft() moves a score toward 0 by l1_j, and β_j = soft(s_j) / q_j. The dual is piecewise
quadratic, so semismooth Newton solves it exactly once it has found the signs of β.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from sklearn.exceptions import ConvergenceWarning

from squeezy._math.cox import Cox
from squeezy._math.likelihoods import Curvature, Likelihood
from squeezy._math.linalg import Array, project, squared_norms
from squeezy._math.memory import require_memory
from squeezy.solver._block_design import BlockDesign
from squeezy.solver._dual_system import DualSystem, WhitenedDesign

_TOLERANCE = 1e-8  # on the optimality conditions, relative to each penalty's slope
_ROUNDING = 1e-13  # the relative error to allow for in η and in the residual
_MAX_STEPS = 200
_MAX_DUAL_STEPS = 50
_MAX_LINE_STEPS = 30
_LINE_TOLERANCE = 0.01  # a search along a line ends at this part of its initial derivative
_MAX_MOVE = 50.0  # in η: a quadratic model says nothing that far away
_ALLOWED_RISE = 1e-11  # of the objective in a step, relative to it
_MIN_STEP = 1e-10
# The least q_j, as a part of column j's own curvature: at first, its factor per step, and at last.
_FIRST_PROXIMAL = 3e-3
_PROXIMAL_DECAY = 0.1
_LAST_PROXIMAL = 1e-8
_TINY = 1e-300  # keeps a divisor positive
_HUGE = 1e300  # an L1 penalty that no score reaches
_GATHER_ABOVE = 0.75  # the part of X's columns that must be unused before the rest is copied


@dataclass
class _Penalty:
    """Σ_j l1_j |β_j| + l2_j β_j² / 2."""

    l1: Array
    l2: Array

    def __call__(self, coef: Array) -> float:
        active = np.flatnonzero(coef)
        size = np.abs(coef[active])
        return float(size @ (self.l1[active] + 0.5 * self.l2[active] * size))

    def soft_threshold(self, scores: Array) -> Array:
        """By how much each score lies outside [−l1, l1], with its sign."""
        return scores - np.minimum(np.maximum(scores, -self.l1), self.l1)


def solve_exactly(
    X: NDArray,
    likelihood: Likelihood,
    l1: Array,
    l2: Array,
    *,
    fit_intercept: bool,
    coef: Array | None = None,
    intercept: Any = None,
) -> tuple[Array, Any]:
    """Minimise loss(intercept + Xβ) + Σ_j l1_j |β_j| + l2_j β_j² / 2, from an optional start.

    A column is unpenalised if both its penalties are 0, and left out if either is ∞. With several
    classes β has a row and the intercept an entry for each; unpenalised ones sum to 0 over them.
    Returns β and the intercept.
    """
    n, p = X.shape
    count = likelihood.n_predictors
    if count > 1:
        require_memory(48 * (count * min(n, p)) ** 2, f"Fitting {count} classes to {n:,} samples")
    fit_intercept = fit_intercept and not isinstance(likelihood, Cox)

    # From here on, `excluded` and `coef` have a row per linear predictor.
    excluded = np.zeros((count, p), dtype=bool) | np.isinf(l1) | np.isinf(l2)
    coef = np.where(excluded, 0.0, 0.0 if coef is None else coef)

    # Move the unpenalised columns from X to `free`.
    has_no_penalty = np.atleast_2d((l1 == 0) & (l2 == 0))
    unpenalized = np.flatnonzero(has_no_penalty.all(axis=0))
    free = X[:, unpenalized].astype(np.float64)
    free_coef = coef[:, unpenalized]
    excluded[:, unpenalized] = True
    coef[:, unpenalized] = 0.0
    if fit_intercept:
        if intercept is None:
            intercept = likelihood.initial_intercept()
        free = np.column_stack([free, np.ones(n)])
        free_coef = np.column_stack([free_coef, intercept + np.zeros(count)])
    free_norms = np.sqrt(np.maximum(squared_norms(free), _TINY))

    columns = _columns_to_keep(excluded)
    l1 = np.where(excluded, _HUGE, l1)
    l2 = np.where(excluded, 1.0, l2)
    found, free_coef, converged = _minimise(
        BlockDesign(X[:, columns], count),
        _repeat_on_diagonal(free / free_norms, count),
        likelihood,
        _Penalty(l1[:, columns].ravel(), l2[:, columns].ravel()),
        coef[:, columns].ravel(),
        (free_coef * free_norms).ravel(),
    )
    if not converged:
        warnings.warn(
            f"The elastic net fit did not converge in {_MAX_STEPS} Newton steps. Check for "
            "unpenalised columns that separate the outcome, or for extreme values in X.",
            ConvergenceWarning,
            stacklevel=2,
        )

    free_coef = free_coef.reshape(count, -1) / free_norms
    if count > 1:
        free_coef -= free_coef.mean(axis=0)
    coef[:, columns] = found.reshape(count, -1)
    coef[:, unpenalized] = free_coef[:, : len(unpenalized)]
    intercepts = free_coef[:, -1] if fit_intercept else np.zeros(count)
    if count > 1:
        return coef, intercepts
    return coef[0], float(intercepts[0])


def _columns_to_keep(excluded: NDArray[np.bool_]) -> NDArray[np.intp] | slice:
    """Those that some predictor uses, if that copies little of X. Otherwise all of them."""
    unused = excluded.all(axis=0)
    if unused.mean() > _GATHER_ABOVE:
        return np.flatnonzero(~unused)
    return slice(None)


def _repeat_on_diagonal(matrix: Array, count: int) -> Array:
    return matrix if count == 1 else block_diag(*[matrix] * count)


def _minimise(
    X: BlockDesign,
    free: Array,
    likelihood: Likelihood,
    penalty: _Penalty,
    coef: Array,
    free_coef: Array,
) -> tuple[Array, Array, bool]:
    """Take proximal Newton steps from this start. Returns β, γ and whether they are optimal."""
    eta = X.times(coef) + free @ free_coef
    objective = likelihood.loss(eta) + penalty(coef)
    signs = _irregular_signs(len(eta))
    column_norms, centred_squares = _column_sizes(X)
    optimality = _Optimality(X, free, penalty, column_norms, signs)

    # The dual is carried from step to step as Rᵀr, on the scale of the loss's residual.
    is_warm_start = coef.any()
    if is_warm_start:  # It needs less holding back, and brings its own dual.
        proximal_fraction = _FIRST_PROXIMAL * _PROXIMAL_DECAY
        dual = likelihood.residual(eta)
    else:
        proximal_fraction = _FIRST_PROXIMAL
        dual = np.zeros(len(eta))

    design = None
    for _ in range(_MAX_STEPS):
        curvature = likelihood.curvature(eta)
        if optimality.holds(coef, eta, curvature):
            return coef, free_coef, True
        if design is None or not likelihood.quadratic:
            # From a warm start there are too few products with it to repay storing it.
            design = WhitenedDesign(X, free, curvature, store=not is_warm_start)

        # ρ tops each l2 up to a fraction of the column's own curvature.
        mean_curvature = np.mean(curvature.whiten(signs) ** 2)
        least_l2 = proximal_fraction * mean_curvature * centred_squares + _TINY
        proximal = np.maximum(least_l2 - penalty.l2, 0.0)

        # Minimise the quadratic model over β.
        working_residual = curvature.working_residual
        proposal, dual = _solve_quadratic(
            design,
            target=design.residualise(working_residual) + design.times(coef),
            penalty=_Penalty(penalty.l1, penalty.l2 + proximal),
            linear_term=proximal * coef,
            dual=design.residualise(curvature.standardise(dual)),
        )
        dual = curvature.unwhiten(dual)

        # γ follows by least squares on what the change in β leaves of the working residual.
        eta_move = X.times(proposal - coef)
        unexplained = working_residual - curvature.whiten(eta_move)
        free_move = design.to_free_coef @ (design.basis.T @ unexplained)
        eta_move += free @ free_move

        step, coef, objective = _backtrack(
            likelihood, penalty, objective, coef, proposal, eta, eta_move
        )
        free_coef = free_coef + step * free_move
        eta = eta + step * eta_move
        proximal_fraction = max(proximal_fraction * _PROXIMAL_DECAY, _LAST_PROXIMAL)
    return coef, free_coef, False


def _irregular_signs(length: int) -> Array:
    """Fixed values ±1 that act like random ones, for probing the Hessian.

    They have no pattern that classes or strata could share, which would hide the curvature.
    """
    fractions = (np.arange(length) ** 2 * np.sqrt(2.0)) % 1.0
    return np.where(fractions < 0.5, 1.0, -1.0)


def _column_sizes(X: BlockDesign) -> tuple[Array, Array]:
    """Each column's norm, and its sum of squares about its mean, kept above rounding error."""
    n = len(X.X)
    squares = squared_norms(X.X)
    sums = project(X.X, np.ones(n))
    centred_squares = np.maximum(squares - sums**2 / n, 1e-8 * squares)
    return np.tile(np.sqrt(squares), X.count), np.tile(centred_squares, X.count)


class _Optimality:
    """The optimality (KKT) conditions, to within the tolerance and the rounding error.

    Column j's score is its product with the residual. It must equal the slope of the penalty if
    β_j ≠ 0, lie within ±l1_j if β_j = 0, and be 0 for an unpenalised column.
    """

    def __init__(
        self, X: BlockDesign, free: Array, penalty: _Penalty, column_norms: Array, signs: Array
    ) -> None:
        self._X = X
        self._free = free
        self._penalty = penalty
        self._column_norms = column_norms
        self._free_norms = np.sqrt(squared_norms(free))
        self._signs = signs

    def holds(self, coef: Array, eta: Array, curvature: Curvature) -> bool:
        penalty = self._penalty
        residual = curvature.residual
        residual_norm = np.linalg.norm(residual)
        # Rounding in η reaches the residual through H, and a score through its column's norm.
        from_eta = curvature.unwhiten(curvature.whiten(self._signs * np.abs(eta)))
        noise = _ROUNDING * (np.linalg.norm(from_eta) + residual_norm)

        scores = self._X.transposed_times(residual)
        violation = np.abs(penalty.soft_threshold(scores))
        active = np.flatnonzero(coef)
        slope = penalty.l1[active] * np.sign(coef[active]) + penalty.l2[active] * coef[active]
        violation[active] = np.abs(scores[active] - slope)
        allowed = _TOLERANCE * (penalty.l1 + penalty.l2 * np.abs(coef)) + noise * self._column_norms
        if not (violation <= allowed).all():
            return False

        free_violation = np.abs(residual @ self._free)
        free_allowed = (1e-2 * _TOLERANCE * residual_norm + noise) * self._free_norms
        return bool((free_violation <= free_allowed).all())


def _backtrack(
    likelihood: Likelihood,
    penalty: _Penalty,
    objective: float,
    coef: Array,
    proposal: Array,
    eta: Array,
    eta_move: Array,
) -> tuple[float, Array, float]:
    """Halve the step from `coef` to `proposal` until the objective does not rise.

    The full step changes η by `eta_move`. Returns the part of it to take, and β and the objective
    there.
    """
    max_move = np.inf if likelihood.quadratic else _MAX_MOVE
    largest_move = float(np.abs(eta_move).max())
    step = 1.0 / max(1.0, largest_move / max_move)
    acceptable = objective + _ALLOWED_RISE * abs(objective)
    while True:
        trial = proposal if step == 1.0 else coef + step * (proposal - coef)
        value = likelihood.loss(eta + step * eta_move) + penalty(trial)
        if value <= acceptable or step < _MIN_STEP:
            return step, trial, value
        step /= 2.0


def _solve_quadratic(
    design: WhitenedDesign, target: Array, penalty: _Penalty, linear_term: Array, dual: Array
) -> tuple[Array, Array]:
    """Minimise ½‖target − Aβ‖² + penalty(β) − linear_termᵀβ, by semismooth Newton on its dual.

    `dual` is a guess at the residual r = target − Aβ. Returns β and r.
    """
    scores = design.transposed_times(dual) + linear_term
    excess = penalty.soft_threshold(scores)  # β·l2
    has_no_kink = penalty.l1 == 0
    system = DualSystem(design, 1.0 / penalty.l2)
    for _ in range(_MAX_DUAL_STEPS):
        gradient = dual - target + design.times(excess / penalty.l2)
        active = (excess != 0) | has_no_kink
        direction, score_change = system.solve(active, -gradient)

        # The dual is quadratic while no sign changes, and the full step is then exact. Adding it
        # to the excess, not to the far larger scores, keeps its digits.
        full_step_excess = penalty.soft_threshold(scores + score_change)
        keeps_sign = np.sign(full_step_excess) == np.sign(excess)
        if (keeps_sign | has_no_kink).all():
            excess = excess + np.where(full_step_excess != 0, score_change, 0.0)
            return excess / penalty.l2, dual + direction

        slope = float((dual - target) @ direction)
        curvature = float(direction @ direction)
        step = _line_minimum(penalty, scores, score_change, slope, curvature)
        dual = dual + step * direction
        scores = scores + step * score_change
        excess = penalty.soft_threshold(scores)
    return excess / penalty.l2, dual


def _line_minimum(
    penalty: _Penalty, scores: Array, change: Array, slope: float, curvature: float
) -> float:
    """The step that minimises the dual along a line, by safeguarded Newton on its derivative.

    `slope` and `curvature` are those of ½‖r‖² − targetᵀr at step 0, so that the derivative is

        slope + step·curvature + Σ_j soft(scores_j + step·change_j)·change_j / l2_j.
    """
    coef_change = change / penalty.l2
    initial_size = abs(slope + penalty.soft_threshold(scores) @ coef_change)
    step = 1.0
    # The minimum lies between these two.
    low = 0.0
    high = np.inf
    for _ in range(_MAX_LINE_STEPS):
        excess = penalty.soft_threshold(scores + step * change)
        derivative = slope + step * curvature + excess @ coef_change
        if abs(derivative) <= _LINE_TOLERANCE * initial_size:
            break
        if derivative < 0:
            low = step
        else:
            high = step
        second_derivative = curvature + (change * coef_change) @ (excess != 0)
        step -= derivative / second_derivative
        if not low < step < high:
            step = 0.5 * (low + high) if high < np.inf else 2.0 * low
    return step
