"""The path of tall data, by Newton steps that keep one Hessian for many path values and all folds.

A step d from a fold's coefficients b minimises the quadratic model

    −score'd + d'Hd / 2 + penalty(b + d),

where the score is the exact gradient of −loss at b. The Hessian H need only be roughly right, since
it sets the speed of convergence and not the solution.

With far more rows than features H changes slowly along the path, and a fold's is about that of all
rows less its test rows' part. So H is computed at the fit on all rows, and again only when the
rows' curvature has drifted. Coordinate descent runs on its p × p Cholesky factor, and the rows are
read only for the scores: two matrix products a step, for all folds at once. A fold for which that
model is poor stops here, and the general solver (_lockstep.py) takes it on from its last fit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from squeezy._math.families import FAMILIES
from squeezy.solver._columns import Columns, Mapper
from squeezy.solver._compile import kernel
from squeezy.solver._descent import descend
from squeezy.solver._fold import Fold
from squeezy.solver._likelihood import CURVATURE, LOCAL_ROWS, RESIDUAL, WEIGHT, evaluate, whiten
from squeezy.solver._problem import PathProblem
from squeezy.solver._segment import MAX_REACH, MAX_SWEEPS, SEGMENT, SINGLE_PRECISION_TOL, penalty
from squeezy.solver._simd import padded_zeros

# The least size and shape of an X that counts as tall.
_MIN_ENTRIES = 200_000
_ROWS_PER_FEATURE = 10

# Drift is the relative change in the rows' curvature since the Hessian was computed.
_RENEWAL_DRIFT = 0.12  # beyond it, at the fit on all rows, the Hessian is computed anew
_MAX_DRIFT = 0.4  # a fold that reaches it stops

_MAX_STEPS = 8  # Newton steps at one path value, after which a fold stops
_DAMPING = 1e-5  # of the diagonal: more than the rounding error of single precision
_MIN_SPREAD = 0.05  # of a feature in a fold, relative to all rows
_DESCENT_SHARE = 0.03  # of the tolerance

# The rows of a model's `point`.
_COEF = 0
_SCORE = 1


def is_tall(problem: PathProblem, n_folds: int) -> bool:
    """Whether `SharedHessian` suits the problem."""
    n, p = problem.X.shape
    large = n * p >= _MIN_ENTRIES
    tall = n >= max(_ROWS_PER_FEATURE, n_folds) * p
    supported = not problem.family.per_class and problem.tol >= SINGLE_PRECISION_TOL
    return large and tall and supported


@kernel
def _loss_and_drift(
    family: int,
    sample: np.ndarray,
    eta: np.ndarray,
    assumed: np.ndarray,
    local: np.ndarray,
    residual: np.ndarray,
) -> tuple[float, float]:
    """The loss at `eta`, and the curvature's drift from that `assumed` for a unit of weight.

    Also fills `local` and `residual`.
    """
    loss = evaluate(family, sample, eta, local)
    change = 0.0
    total = 0.0
    for i in range(eta.size):
        residual[i] = local[RESIDUAL, i]
        change += abs(local[CURVATURE, i] - sample[WEIGHT, i] * assumed[i])
        total += sample[WEIGHT, i] * assumed[i]
    return loss, change / total


@kernel
def _hessian_root(
    family: int, columns: np.ndarray, slots: np.ndarray, local: np.ndarray, Z: np.ndarray
) -> np.ndarray:
    """Fill Z so that H = ZZ', with the intercept's row last; return the features' squared norms."""
    roots = np.empty(Z.shape[1])
    means = np.empty(slots.size)
    norms = np.empty(slots.size)
    centre = False
    whiten(family, centre, columns, slots, local, roots, Z, means, norms)
    for i in range(roots.size):
        Z[-1, i] = roots[i]
    return norms


@kernel
def _minimise_model(
    root: np.ndarray,
    norms: np.ndarray,
    l1: np.ndarray,
    l2: np.ndarray,
    coef: np.ndarray,
    score: np.ndarray,
    residual: np.ndarray,
    tolerance: float,
) -> float:
    """Move `coef` to the minimum of the model with H = root·root', and return how far it fell.

    `residual` must be zero, and becomes −root'd for the step d. The result is NaN if descent did
    not converge.
    """
    # gain = penalty(b) − penalty(b + d) + score'd − |root'd|² / 2
    gain = penalty(l1, l2, coef)
    for j in range(coef.size):
        gain -= score[j] * coef[j]
    seed = 1
    sweeps = descend(root, norms, l1, l2, coef, residual, score, tolerance, MAX_SWEEPS, seed)
    if sweeps == MAX_SWEEPS:
        return np.nan
    for j in range(coef.size):
        gain += score[j] * coef[j]
    for value in residual:
        gain -= 0.5 * value * value
    return gain - penalty(l1, l2, coef)


class _Fit(NamedTuple):
    """A model's solution at the path value `value`."""

    value: float
    point: np.ndarray


class _Model:
    """A fold's quadratic model, on all the features that it can use.

    Attributes
    ----------
    places
        Where the fold's features and its intercept are among X's p columns and the intercept.
    point
        The current coefficients and the score there, as two rows with an entry for each place.
    local, drift, tolerance
        From the last evaluation: the loss's derivatives by row, the drift of their curvature, and
        the gain that is small enough to end a fit.
    fits
        The solutions so far, recorded or not.
    alive
        False once the fold has been left to the general solver.
    """

    def __init__(self, problem: PathProblem, fold: Fold, usable: np.ndarray) -> None:
        fold.select(usable)
        self.fold = fold
        self._problem = problem
        self.places = np.append(fold.features, problem.X.shape[1])
        unit_l1, unit_l2 = fold.unit_penalties()
        self._unit_l1 = np.append(unit_l1, 0.0)
        self._unit_l2 = np.append(unit_l2, 0.0)
        self.point = np.array([fold.last_coef, np.zeros(self.places.size)])
        self.local = np.zeros((LOCAL_ROWS, fold.sample.shape[1]))
        self.drift = 0.0
        self.tolerance = 0.0
        self.fits: list[_Fit] = []
        self.alive = True

    def renew(self, Z: np.ndarray, full_hessian: np.ndarray, full_fold: Fold) -> None:
        """Derive this fold's Hessian from ZZ', that of the fold on all rows, and factorise it."""
        hessian = self._own_hessian(Z, full_hessian, full_fold)
        full_diagonal = np.diag(full_hessian)[self.places]

        # Of a feature that is nearly constant in the fold, the subtraction leaves too little.
        spreads = np.diag(hessian)
        if self._problem.fit_intercept:
            spreads = spreads - hessian[-1] ** 2 / hessian[-1, -1]
        least_spreads = _MIN_SPREAD * self.fold.size / full_fold.size * full_diagonal
        if not (spreads[:-1] > least_spreads[:-1]).all():
            self.alive = False

        try:
            lower = np.linalg.cholesky(hessian + np.diag(_DAMPING * full_diagonal))
        except np.linalg.LinAlgError:
            self.alive = False
            return
        self._root = padded_zeros(len(lower), len(lower), np.float32)
        self._root[:, : len(lower)] = lower
        self._norms = np.square(lower).sum(axis=1)
        if not self._problem.fit_intercept:
            self._norms[-1] = 0.0  # Descent skips a coordinate of norm 0.

    def _own_hessian(self, Z: np.ndarray, full_hessian: np.ndarray, full_fold: Fold) -> np.ndarray:
        """Reweigh the term zz' of each row whose weight differs here: a test row's drops out."""
        own_weights = self.fold.sample[WEIGHT]
        full_weights = full_fold.sample[WEIGHT]
        rows = np.flatnonzero(own_weights != full_weights)
        relative_change = (own_weights[rows] / full_weights[rows] - 1).astype(np.float32)
        Z_rows = Z.take(rows, axis=1)
        hessian = full_hessian + (Z_rows * relative_change) @ Z_rows.T
        return hessian[np.ix_(self.places, self.places)]

    def step(self, value: float) -> float:
        """Move to the model's minimum at this path value, and return the gain that it predicts."""
        coef, score = self.point
        l1 = value * self._unit_l1
        l2 = value * self._unit_l2
        residual = np.zeros(self._root.shape[1], np.float32)
        tolerance = _DESCENT_SHARE * self.tolerance
        gain = _minimise_model(self._root, self._norms, l1, l2, coef, score, residual, tolerance)
        score += self._root @ residual  # The model's score after the step d is score − Hd.
        return gain

    def warm_start(self, value: float) -> None:
        """Continue coefficients and score in log λ; the model then finds who enters or leaves."""
        if len(self.fits) > 1:
            before, last = self.fits[-2:]
            last_gap = np.log(before.value / last.value)
            reach = 0.0
            if last_gap > 0:
                next_gap = np.log(last.value / value)
                reach = min(next_gap / last_gap, MAX_REACH)
            self.point = last.point + reach * (last.point - before.point)
        if self.fits:
            self.step(value)

    def objective(self, loss: float, value: float) -> float:
        """The loss plus the penalty of the current coefficients at this path value."""
        size = np.abs(self.point[_COEF])
        unit_penalty = float(size @ (self._unit_l1 + 0.5 * self._unit_l2 * size))
        return loss + value * unit_penalty


class SharedHessian:
    """Advances the folds along the path for as long as the shared Hessian suits them.

    The first of the folds is that on all rows, whose fit the Hessian belongs to. When it stops, all
    do. `usable` is a mask of folds × features, of those that may have a coefficient.
    """

    def __init__(
        self,
        problem: PathProblem,
        design: Columns,
        folds: list[Fold],
        usable: np.ndarray,
        mapper: Mapper,
    ) -> None:
        self._problem = problem
        self._design = design
        self._map = mapper
        self._family = list(FAMILIES).index(problem.family.name)
        masks = usable.copy()  # `Fold.select` writes to its mask.
        self._models = [
            _Model(problem, fold, mask) for fold, mask in zip(folds, masks, strict=True)
        ]
        # Each row's curvature in the Hessian, per unit of weight.
        self._assumed_curvature = np.ones(len(design.screen))
        design.load([folds[0].features])

    def advance(self, lambdas: np.ndarray) -> Iterator[None]:
        """Take each fold as far as its model holds. Yields after recording a segment."""
        full = self._models[0]
        # Before its start, a fold has recorded its null fit.
        starts = [model.fold.position for model in self._models]
        self._evaluate([full], lambdas[0])
        full.drift = np.inf  # There is no Hessian yet.
        for k in range(min(starts), lambdas.size):
            if full.drift > _RENEWAL_DRIFT:
                self._renew()
                full.drift = 0.0
            by_start = zip(self._models, starts, strict=True)
            running = [model for model, start in by_start if model.alive and start <= k]
            if full.alive and running:
                self._solve(running, lambdas[k])
                for model in running:
                    if model.alive:
                        model.fits.append(_Fit(lambdas[k], model.point.copy()))
            ends_segment = (k + 1) % SEGMENT == 0 or k + 1 == lambdas.size
            if ends_segment or not full.alive:
                self._record(starts)
                yield
            if not full.alive:
                return

    def _renew(self) -> None:
        """Compute the Hessian at the last evaluated fit on all rows, and give each fold its own."""
        full = self._models[0]
        features = full.fold.features
        weights = full.fold.sample[WEIGHT]
        p = self._problem.X.shape[1]

        Z = padded_zeros(features.size + 1, weights.size, np.float32)
        slots = self._design.slots[features]
        norms = _hessian_root(self._family, self._design.columns, slots, full.local, Z)
        self._assumed_curvature = full.local[CURVATURE] / np.where(weights > 0, weights, 1.0)
        if not norms.all():
            full.alive = False
        if features.size < p:  # Give every column of X its row, so that `places` can index Z.
            usable_rows = Z
            Z = np.zeros((p + 1, weights.size), np.float32)
            Z[full.places] = usable_rows
        hessian = (Z @ Z.T).astype(np.float64)

        if full.alive:
            alive = [model for model in self._models if model.alive]
            list(self._map(lambda model: model.renew(Z, hessian, full.fold), alive))

    def _solve(self, models: list[_Model], value: float) -> None:
        """Take Newton steps at this path value until each model has converged or has stopped."""
        list(self._map(lambda model: model.warm_start(value), models))
        for _ in range(_MAX_STEPS):
            self._evaluate(models, value)
            # Both tests are negated so that NaN fails them.
            for model in models:
                if not model.drift < _MAX_DRIFT:
                    model.alive = False
            models = [model for model in models if model.alive]
            gains = list(self._map(lambda model: model.step(value), models))
            by_gain = zip(models, gains, strict=True)
            models = [model for model, gain in by_gain if not gain <= model.tolerance]
            if not models:
                return
        for model in models:
            model.alive = False

    def _evaluate(self, models: list[_Model], value: float) -> None:
        """Give each model the exact score at its coefficients, and its drift and tolerance."""
        etas = self._predictors(models, [model.point[_COEF] for model in models])
        residuals = np.empty(etas.shape, np.float32)

        def measure(k: int) -> None:
            model = models[k]
            sample = model.fold.sample
            loss, model.drift = _loss_and_drift(
                self._family, sample, etas[k], self._assumed_curvature, model.local, residuals[k]
            )
            model.tolerance = self._problem.tol * model.objective(loss, value)

        list(self._map(measure, range(len(models))))
        overflowed = ~np.isfinite(residuals.sum(axis=1))
        residuals[overflowed] = 0  # Such a model has drifted, and stops.
        for model, feature_scores in zip(models, residuals @ self._design.screen, strict=True):
            intercept_score = model.local[RESIDUAL].sum()
            model.point[_SCORE] = np.append(feature_scores, intercept_score)[model.places]

    def _predictors(self, models: list[_Model], coefs: list[np.ndarray]) -> np.ndarray:
        """The linear predictors of all rows, with a row for each model and its item of `coefs`."""
        padded = np.zeros((len(models), self._problem.X.shape[1] + 1))
        for row, model, coef in zip(padded, models, coefs, strict=True):
            row[model.places] = coef
        intercepts = padded[:, -1:]
        return padded[:, :-1].astype(np.float32) @ self._design.screen.T + intercepts

    def _record(self, starts: list[int]) -> None:
        """Hand each fold the fits that it does not have yet."""
        owners = []
        new_fits = []
        for model, start in zip(self._models, starts, strict=True):
            n_recorded = model.fold.position - start
            for fit in model.fits[n_recorded:]:
                owners.append(model)
                new_fits.append(fit)
        etas = self._predictors(owners, [fit.point[_COEF] for fit in new_fits])
        for model, fit, eta in zip(owners, new_fits, etas, strict=True):
            model.fold.adopt(fit.value, fit.point[_COEF], eta)
