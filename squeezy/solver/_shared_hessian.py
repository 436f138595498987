"""The path of tall data, by Newton steps that keep one Hessian for many path values and all folds.

With far more rows than features the Hessian changes slowly along the path, and a fold's is that of
all rows less its test rows' part. So coordinate descent runs on a p × p root of it, and the rows
are read only for the gradients: two matrix products a step, for all folds at once. A fold for which
that model is poor stops here, and the general solver takes it on from its last fit.
"""

from collections.abc import Iterator

import numpy as np

from squeezy._math.families import FAMILIES
from squeezy.solver._columns import Columns, Mapper
from squeezy.solver._compile import kernel
from squeezy.solver._descent import descend
from squeezy.solver._fold import Fold
from squeezy.solver._likelihood import CURVATURE, RESIDUAL, WEIGHT, evaluate, whiten
from squeezy.solver._problem import PathProblem
from squeezy.solver._segment import MAX_SWEEPS, SEGMENT, SINGLE_PRECISION_TOL, penalty
from squeezy.solver._simd import padded_zeros

_MIN_ENTRIES, _ROWS_PER_FEATURE = 200_000, 10
_MAX_STEPS = 8
_RENEW, _GIVE_UP = 0.12, 0.4  # relative changes in the rows' curvature
_DAMPING = 1e-5  # of the diagonal: more than the rounding error of single precision
_MIN_SPREAD = 0.05  # of a feature in a fold, relative to all rows
_DESCENT_SHARE = 0.03  # of the tolerance


def is_tall(problem: PathProblem, n_folds: int) -> bool:
    n, p = problem.X.shape
    enough = n * p >= _MIN_ENTRIES and n >= max(_ROWS_PER_FEATURE, n_folds) * p
    return enough and not problem.family.per_class and problem.tol >= SINGLE_PRECISION_TOL


@kernel
def _measure(
    family: int,
    sample: np.ndarray,
    eta: np.ndarray,
    assumed: np.ndarray,
    local: np.ndarray,
    residual: np.ndarray,
) -> tuple[float, float]:
    """The loss, and the curvature's drift from that ``assumed`` for a unit of weight."""
    loss, change, total = evaluate(family, sample, eta, local), 0.0, 0.0
    for i in range(eta.size):
        residual[i] = local[RESIDUAL, i]
        change += abs(local[CURVATURE, i] - sample[WEIGHT, i] * assumed[i])
        total += sample[WEIGHT, i] * assumed[i]
    return loss, change / total


@kernel
def _hessian_root(
    family: int, columns: np.ndarray, slots: np.ndarray, local: np.ndarray, Z: np.ndarray
) -> np.ndarray:
    """Fill Z, with the intercept's row last, and return the features' squared norms."""
    roots, means, norms = np.empty(Z.shape[1]), np.empty(slots.size), np.empty(slots.size)
    whiten(family, False, columns, slots, local, roots, Z, means, norms)
    for i in range(roots.size):
        Z[-1, i] = roots[i]
    return norms


@kernel
def _step(
    root: np.ndarray,
    norms: np.ndarray,
    l1: np.ndarray,
    l2: np.ndarray,
    coef: np.ndarray,
    score: np.ndarray,
    moved: np.ndarray,
    tolerance: float,
) -> float:
    """Move ``coef`` to the model's minimum, fill ``moved`` with -root'step, and return the gain."""
    gain = penalty(l1, l2, coef)
    for j in range(coef.size):
        gain -= score[j] * coef[j]
    if descend(root, norms, l1, l2, coef, moved, score, tolerance, MAX_SWEEPS, 1) == MAX_SWEEPS:
        return np.nan
    for j in range(coef.size):
        gain += score[j] * coef[j]
    for value in moved:
        gain -= 0.5 * value * value
    return gain - penalty(l1, l2, coef)


class _Model:
    """A fold's quadratic model. ``point`` holds the coefficients and the score, intercept last."""

    def __init__(self, problem: PathProblem, fold: Fold, usable: np.ndarray) -> None:
        fold.select(usable)
        self.fold, self._problem, self.alive = fold, problem, True
        self.places = np.append(fold.features, problem.X.shape[1])
        self._l1, self._l2 = (np.append(unit, 0.0) for unit in fold.unit_penalties())
        self.point = np.array([fold.last_coef, np.zeros(self.places.size)])
        self.local = np.zeros((3, fold.sample.shape[1]))
        self.fits: list[tuple[float, np.ndarray]] = []
        self.tolerance = self.drift = 0.0

    def renew(self, Z: np.ndarray, hessian: np.ndarray, everyone: Fold) -> None:
        own, full = self.fold.sample[WEIGHT], everyone.sample[WEIGHT]
        rows = np.flatnonzero(own != full)
        part, diagonal = Z.take(rows, axis=1), np.diag(hessian)[self.places]
        hessian = hessian + (part * (own[rows] / full[rows] - 1).astype(np.float32)) @ part.T
        hessian = hessian[np.ix_(self.places, self.places)]
        spreads = (
            np.diag(hessian) - self._problem.fit_intercept * hessian[-1] ** 2 / hessian[-1, -1]
        )
        least = _MIN_SPREAD * self.fold.size / everyone.size * diagonal
        self.alive &= bool((spreads > least)[:-1].all())
        try:
            lower = np.linalg.cholesky(hessian + np.diag(_DAMPING * diagonal))
        except np.linalg.LinAlgError:
            self.alive = False
            return
        self._root = padded_zeros(len(lower), len(lower), np.float32)
        self._root[:, : len(lower)] = lower
        self._norms = np.square(lower).sum(axis=1)
        self._norms[-1] *= self._problem.fit_intercept  # descent skips a norm of 0

    def step(self, value: float) -> float:
        moved, (coef, score) = np.zeros(self._root.shape[1], np.float32), self.point
        l1, l2, tolerance = value * self._l1, value * self._l2, _DESCENT_SHARE * self.tolerance
        gain = _step(self._root, self._norms, l1, l2, coef, score, moved, tolerance)
        score += self._root @ moved
        return gain

    def predict(self, value: float) -> None:
        """Continue coefficients and score in log λ; the model then finds who enters or leaves."""
        if len(self.fits) > 1:
            (older, before), (newer, last) = self.fits[-2:]
            gap = np.log(older / newer)
            reach = min(np.log(newer / value) / gap, 2.0) if gap > 0 else 0.0
            self.point = last + reach * (last - before)
        if self.fits:
            self.step(value)

    def objective(self, loss: float, value: float) -> float:
        size = np.abs(self.point[0])
        return loss + value * float(size @ (self._l1 + 0.5 * self._l2 * size))


class SharedHessian:
    """The first of the folds is that on all rows, whose fit the Hessian belongs to."""

    def __init__(
        self,
        problem: PathProblem,
        design: Columns,
        folds: list[Fold],
        usable: np.ndarray,
        mapper: Mapper,
    ) -> None:
        self._problem, self._design, self._map = problem, design, mapper
        self._family = list(FAMILIES).index(problem.family.name)
        self._models = [_Model(problem, *pair) for pair in zip(folds, usable.copy(), strict=True)]
        self._assumed = np.ones(len(design.screen))
        design.load([folds[0].features])

    def _predictors(self, fits: list[tuple[_Model, np.ndarray]]) -> np.ndarray:
        coefs = np.zeros((len(fits), self._problem.X.shape[1] + 1))
        for row, (model, point) in zip(coefs, fits, strict=True):
            row[model.places] = point[0]
        return coefs[:, :-1].astype(np.float32) @ self._design.screen.T + coefs[:, -1:]

    def _evaluate(self, models: list[_Model], value: float) -> None:
        """Give each model the exact score at its coefficients."""
        etas = self._predictors([(model, model.point) for model in models])
        residuals = np.empty(etas.shape, np.float32)

        def measure(k: int) -> None:
            model = models[k]
            loss, model.drift = _measure(
                self._family, model.fold.sample, etas[k], self._assumed, model.local, residuals[k]
            )
            model.tolerance = self._problem.tol * model.objective(loss, value)

        list(self._map(measure, range(len(models))))
        residuals[~np.isfinite(residuals.sum(axis=1))] = 0  # such a model has drifted, and stops
        for model, scores in zip(models, residuals @ self._design.screen, strict=True):
            model.point[1] = np.append(scores, model.local[RESIDUAL].sum())[model.places]

    def _renew(self) -> None:
        first, design = self._models[0], self._design
        features, weights = first.fold.features, first.fold.sample[WEIGHT]
        Z = padded_zeros(features.size + 1, weights.size, np.float32)
        norms = _hessian_root(self._family, design.columns, design.slots[features], first.local, Z)
        self._assumed = first.local[CURVATURE] / np.where(weights > 0, weights, 1.0)
        first.alive &= bool(norms.all())
        if features.size < self._problem.X.shape[1]:
            Z, used = np.zeros((first.places[-1] + 1, weights.size), np.float32), Z
            Z[first.places] = used
        hessian = (Z @ Z.T).astype(np.float64)
        alive = [model for model in self._models if model.alive and first.alive]
        list(self._map(lambda model: model.renew(Z, hessian, first.fold), alive))

    def _solve(self, models: list[_Model], value: float) -> None:
        list(self._map(lambda model: model.predict(value), models))
        for _ in range(_MAX_STEPS):
            self._evaluate(models, value)
            for model in models:
                model.alive &= model.drift < _GIVE_UP
            models = [model for model in models if model.alive]
            gains = list(self._map(lambda model: model.step(value), models))
            models = [m for m, gain in zip(models, gains, strict=True) if not gain <= m.tolerance]
            if not models:
                return
        for model in models:
            model.alive = False

    def advance(self, lambdas: np.ndarray) -> Iterator[None]:
        """Take each fold as far as its model holds. Yields after recording a segment."""
        first, starts = self._models[0], [model.fold.position for model in self._models]
        self._evaluate([first], lambdas[0])
        first.drift = np.inf
        for k in range(min(starts), lambdas.size):
            if first.drift > _RENEW:
                self._renew()
                first.drift = 0.0
            due = [m for m, start in zip(self._models, starts, strict=True) if start <= k]
            if first.alive and (running := [model for model in due if model.alive]):
                self._solve(running, lambdas[k])
                for model in running:
                    if model.alive:
                        model.fits.append((lambdas[k], model.point.copy()))
            if (k + 1) % SEGMENT == 0 or k + 1 == lambdas.size or not first.alive:
                self._record(starts)
                yield
            if not first.alive:
                return

    def _record(self, starts: list[int]) -> None:
        models = zip(self._models, starts, strict=True)
        new = [(m, fit) for m, start in models for fit in m.fits[m.fold.position - start :]]
        etas = self._predictors([(model, point) for model, (_, point) in new])
        for (model, (value, point)), eta in zip(new, etas, strict=True):
            model.fold.adopt(value, point[0], eta)
