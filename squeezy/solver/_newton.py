"""One elastic net fit to high accuracy, by proximal Newton steps solved in the dual.

Coordinate descent crawls when the fit nearly interpolates. Here each quadratic model, with a
proximal term that shrinks from step to step, is solved by semismooth Newton on its n-dimensional
dual, which is piecewise quadratic and indifferent to that ill-conditioning.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from squeezy._math.cox import Cox
from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array, combine, project, squared_norms
from squeezy.solver._dual_system import DualSystem, WhitenedDesign

_TOLERANCE = 1e-8  # on the optimality conditions, relative to each penalty's slope
_ROUNDING = 1e-13
_MAX_STEPS = 200
_MAX_DUAL_STEPS = 50
_MAX_MOVE = 50.0  # in η: a quadratic model says nothing that far away
_FIRST_PROXIMITY, _PROXIMITY_DECAY, _LAST_PROXIMITY = 3e-3, 0.1, 1e-8


@dataclass
class _Penalty:
    l1: Array
    l2: Array

    def __call__(self, coef: Array) -> float:
        active = np.flatnonzero(coef)
        size = np.abs(coef[active])
        return float(size @ (self.l1[active] + 0.5 * self.l2[active] * size))

    def excess(self, scores: Array) -> Array:
        """Soft thresholding."""
        return scores - np.minimum(np.maximum(scores, -self.l1), self.l1)


def _line_minimum(
    penalty: _Penalty, scores: Array, change: Array, slope: float, curvature: float
) -> float:
    """The step that minimises the dual along a line, by safeguarded Newton on its derivative."""
    step, low, high = 1.0, 0.0, np.inf
    weighted = change / penalty.l2
    start = abs(slope + penalty.excess(scores) @ weighted)
    for _ in range(30):
        excess = penalty.excess(scores + step * change)
        derivative = slope + step * curvature + excess @ weighted
        if abs(derivative) <= 0.01 * start:
            break
        low, high = (step, high) if derivative < 0 else (low, step)
        step -= derivative / (curvature + (change * weighted) @ (excess != 0))
        if not low < step < high:
            step = 0.5 * (low + high) if high < np.inf else 2.0 * low
    return step


def _solve_quadratic(
    design: WhitenedDesign, target: Array, penalty: _Penalty, pull: Array, dual: Array
) -> tuple[Array, Array]:
    """Minimise ½‖target − Aβ‖² + penalty(β) − pullᵀβ. Returns β and the residual.

    The dual is ½‖r‖² − targetᵀr + Σ_j soft(a_jᵀr + pull_j)² / (2 l2_j).
    """
    scores = design.transposed_times(dual) + pull
    excess, smooth = penalty.excess(scores), penalty.l1 == 0
    system = DualSystem(design, 1.0 / penalty.l2)
    for _ in range(_MAX_DUAL_STEPS):
        gradient = dual - target + design.times(excess / penalty.l2)
        direction, change = system.solve((excess != 0) | smooth, -gradient)
        reached = penalty.excess(scores + change)
        # The dual is quadratic while no sign changes, and the full step is then exact. Adding it
        # to the excess, not to the far larger scores, keeps its digits.
        if ((np.sign(reached) == np.sign(excess)) | smooth).all():
            return (excess + change * (reached != 0)) / penalty.l2, dual + direction
        step = _line_minimum(
            penalty,
            scores,
            change,
            float((dual - target) @ direction),
            float(direction @ direction),
        )
        dual, scores = dual + step * direction, scores + step * change
        excess = penalty.excess(scores)
    return excess / penalty.l2, dual


def _minimise(
    X: NDArray,
    free: Array,
    likelihood: Likelihood,
    penalty: _Penalty,
    coef: Array,
    free_coef: Array,
) -> tuple[Array, Array, bool]:
    sizes, free_sizes = squared_norms(X), np.sqrt(squared_norms(free))
    centred = np.maximum(sizes - project(X, np.ones(len(X))) ** 2 / len(X), 1e-8 * sizes)
    eta = combine(X, coef) + free @ free_coef
    objective = likelihood.loss(eta) + penalty(coef)
    signs = np.resize([1.0, -1.0], len(X))
    proximity, design, dual = _FIRST_PROXIMITY, None, np.zeros(len(X))
    if coef.any():  # a warm start needs less holding back, and brings its own dual
        proximity, dual = _FIRST_PROXIMITY * _PROXIMITY_DECAY, likelihood.residual(eta)
    for _ in range(_MAX_STEPS):
        curvature = likelihood.curvature(eta)
        residual = likelihood.residual(eta)
        scores = project(X, residual)
        # Rounding in η reaches the residual through H, and a score through its column's norm.
        rounding = curvature.unwhiten(curvature.whiten(signs * np.abs(eta)))
        noise = _ROUNDING * (np.linalg.norm(rounding) + np.linalg.norm(residual))
        violation = np.abs(penalty.excess(scores))
        active = np.flatnonzero(coef)
        slope = penalty.l1[active] * np.sign(coef[active]) + penalty.l2[active] * coef[active]
        violation[active] = np.abs(scores[active] - slope)
        allowed = _TOLERANCE * (penalty.l1 + penalty.l2 * np.abs(coef)) + noise * np.sqrt(sizes)
        free_allowed = (1e-2 * _TOLERANCE * np.linalg.norm(residual) + noise) * free_sizes
        if (violation <= allowed).all() and (np.abs(residual @ free) <= free_allowed).all():
            return coef, free_coef, True

        if design is None or not likelihood.quadratic:
            design = WhitenedDesign(X, free, curvature)
        # The proximal term tops each l2 up to a fraction of the column's own curvature.
        weight = np.mean(curvature.whiten(signs) ** 2)
        anchor = np.maximum(proximity * weight * centred + 1e-300 - penalty.l2, 0.0)
        target = design.residualise(curvature.working_residual) + design.times(coef)
        proposal, dual = _solve_quadratic(
            design,
            target,
            _Penalty(penalty.l1, penalty.l2 + anchor),
            anchor * coef,
            design.residualise(curvature.standardise(dual)),
        )
        dual = curvature.unwhiten(dual)
        move = combine(X, proposal - coef)
        unexplained = curvature.working_residual - curvature.whiten(move)
        free_move = design.to_free_coef @ (design.basis.T @ unexplained)
        move += free @ free_move

        reach = np.inf if likelihood.quadratic else _MAX_MOVE
        step = 1.0 / max(1.0, float(np.abs(move).max()) / reach)
        while True:
            trial = proposal if step == 1.0 else coef + step * (proposal - coef)
            value = likelihood.loss(eta + step * move) + penalty(trial)
            if value <= objective + 1e-11 * abs(objective) or step < 1e-10:
                break
            step /= 2.0
        coef, free_coef, eta, objective = (
            trial,
            free_coef + step * free_move,
            eta + step * move,
            value,
        )
        proximity = max(proximity * _PROXIMITY_DECAY, _LAST_PROXIMITY)
    return coef, free_coef, False


def solve(
    X: NDArray,
    likelihood: Likelihood,
    l1: Array,
    l2: Array,
    *,
    fit_intercept: bool,
    coef: Array | None = None,
    intercept: float | None = None,
) -> tuple[Array, float]:
    """Minimise loss(intercept + Xβ) + Σ_j l1_j |β_j| + l2_j β_j² / 2, from an optional start.

    A column is unpenalised if both its penalties are 0, and left out if either is ∞.
    """
    n, p = X.shape
    excluded = np.isinf(l1) | np.isinf(l2)
    unpenalized = np.flatnonzero((l1 == 0) & (l2 == 0))
    start = np.zeros(p) if coef is None else np.where(excluded, 0.0, coef)
    free, free_coef = X[:, unpenalized].astype(np.float64), start[unpenalized]
    if fit_intercept := fit_intercept and not isinstance(likelihood, Cox):
        free = np.column_stack([free, np.ones(n)])
        free_coef = np.append(
            free_coef, likelihood.initial_intercept() if intercept is None else intercept
        )
    units = np.sqrt(np.maximum(squared_norms(free), 1e-300))
    excluded[unpenalized] = True
    start[unpenalized] = 0.0

    # Gather the remaining columns if that copies little; otherwise give the rest a threshold
    # that no score reaches.
    columns = np.flatnonzero(~excluded) if excluded.mean() > 0.75 else slice(None)
    penalty = _Penalty(np.where(excluded, 1e300, l1)[columns], np.where(excluded, 1.0, l2)[columns])
    found, free_coef, converged = _minimise(
        X[:, columns], free / units, likelihood, penalty, start[columns], free_coef * units
    )
    if not converged:
        warnings.warn(
            f"The elastic net fit did not converge in {_MAX_STEPS} Newton steps. Check for "
            "unpenalised columns that separate the outcome, or for extreme values in X.",
            ConvergenceWarning,
            stacklevel=2,
        )
    free_coef = free_coef / units
    start[columns] = found
    start[unpenalized] = free_coef[: len(unpenalized)]
    return start, float(free_coef[-1]) if fit_intercept else 0.0
