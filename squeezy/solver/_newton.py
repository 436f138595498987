"""One elastic net fit to high accuracy, by proximal Newton steps solved in the dual.

Coordinate descent crawls when the fit nearly interpolates. Here each quadratic model, with a
proximal term that shrinks from step to step, is solved by semismooth Newton on its n-dimensional
dual, which is piecewise quadratic and indifferent to that ill-conditioning.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from sklearn.exceptions import ConvergenceWarning

from squeezy._math.cox import Cox
from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array, project, squared_norms
from squeezy._math.memory import require_memory
from squeezy.solver._block_design import BlockDesign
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
    X: BlockDesign,
    free: Array,
    likelihood: Likelihood,
    penalty: _Penalty,
    coef: Array,
    free_coef: Array,
) -> tuple[Array, Array, bool]:
    sizes, free_sizes, n = squared_norms(X.X), np.sqrt(squared_norms(free)), len(X.X)
    centred = np.maximum(sizes - project(X.X, np.ones(n)) ** 2 / n, 1e-8 * sizes)
    sizes, centred = np.tile([sizes, centred], X.count)
    eta = X.times(coef) + free @ free_coef
    objective = likelihood.loss(eta) + penalty(coef)
    # Without a pattern that classes or strata could share, which would hide the curvature.
    signs = np.where(np.arange(len(eta)) ** 2 * np.sqrt(2.0) % 1.0 < 0.5, 1.0, -1.0)
    proximity, design, dual = _FIRST_PROXIMITY, None, np.zeros(len(eta))
    if warm := coef.any():  # a warm start needs less holding back, and brings its own dual
        proximity, dual = _FIRST_PROXIMITY * _PROXIMITY_DECAY, likelihood.residual(eta)
    for _ in range(_MAX_STEPS):
        curvature = likelihood.curvature(eta)
        residual = curvature.residual
        scores = X.transposed_times(residual)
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
            # From a warm start there are too few products with it to repay storing it.
            design = WhitenedDesign(X, free, curvature, store=not warm)
        # The proximal term tops each l2 up to a fraction of the column's own curvature.
        weight = np.mean(curvature.whiten(signs) ** 2)
        anchor = np.maximum(proximity * weight * centred + 1e-300 - penalty.l2, 0.0)
        working_residual = curvature.working_residual
        target = design.residualise(working_residual) + design.times(coef)
        proposal, dual = _solve_quadratic(
            design,
            target,
            _Penalty(penalty.l1, penalty.l2 + anchor),
            anchor * coef,
            design.residualise(curvature.standardise(dual)),
        )
        dual = curvature.unwhiten(dual)
        move = X.times(proposal - coef)
        unexplained = working_residual - curvature.whiten(move)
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
    """
    (n, p), count = X.shape, likelihood.n_predictors
    if count > 1:
        require_memory(48 * (count * min(n, p)) ** 2, f"Fitting {count} classes to {n:,} samples")
    excluded = np.isinf(l1) | np.isinf(l2) | np.zeros((count, p), dtype=bool)
    unpenalized = np.flatnonzero(np.atleast_2d((l1 == 0) & (l2 == 0)).all(axis=0))
    start = np.where(excluded, 0.0, 0.0 if coef is None else coef)
    free, free_coef = X[:, unpenalized].astype(np.float64), start[:, unpenalized]
    if fit_intercept := fit_intercept and not isinstance(likelihood, Cox):
        free = np.column_stack([free, np.ones(n)])
        first = likelihood.initial_intercept() if intercept is None else intercept
        free_coef = np.column_stack([free_coef, first + np.zeros(count)])
    units = np.sqrt(np.maximum(squared_norms(free), 1e-300))
    excluded[:, unpenalized], start[:, unpenalized] = True, 0.0

    # Gather the remaining columns if that copies little; otherwise give the rest a threshold
    # that no score reaches.
    unused = excluded.all(axis=0)
    columns = np.flatnonzero(~unused) if unused.mean() > 0.75 else slice(None)
    l1, l2 = np.where(excluded, 1e300, l1), np.where(excluded, 1.0, l2)
    found, free_coef, converged = _minimise(
        BlockDesign(X[:, columns], count),
        free / units if count == 1 else block_diag(*[free / units] * count),
        likelihood,
        _Penalty(l1[:, columns].ravel(), l2[:, columns].ravel()),
        start[:, columns].ravel(),
        (free_coef * units).ravel(),
    )
    if not converged:
        warnings.warn(
            f"The elastic net fit did not converge in {_MAX_STEPS} Newton steps. Check for "
            "unpenalised columns that separate the outcome, or for extreme values in X.",
            ConvergenceWarning,
            stacklevel=2,
        )
    free_coef = free_coef.reshape(count, -1) / units
    if count > 1:
        free_coef -= free_coef.mean(axis=0)
    start[:, columns] = found.reshape(count, -1)
    start[:, unpenalized] = free_coef[:, : len(unpenalized)]
    intercepts = free_coef[:, -1] if fit_intercept else np.zeros(count)
    return (start, intercepts) if count > 1 else (start[0], float(intercepts[0]))
