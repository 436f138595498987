"""One training set's progress along the path."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from squeezy._math.families import FAMILIES
from squeezy.solver import _newton as newton
from squeezy.solver._class_segment import solve_class_segment
from squeezy.solver._columns import Columns
from squeezy.solver._compile import kernel
from squeezy.solver._likelihood import OFFSET, RESPONSE, WEIGHT
from squeezy.solver._problem import PathProblem
from squeezy.solver._segment import HISTORY, SEGMENT, solve_segment

# Receives the next fits of the path: the features, their coefficients (intercepts last) and the
# linear predictors of all rows, in the kernels' units. The predictors are valid during the call.
Recorder = Callable[[np.ndarray, np.ndarray, np.ndarray], None]

_NULL_TOL = 1e-13
_MIN_TOL = 1e-15
_PERFECT_FIT = 1e-10


@kernel
def _regroup(
    features: np.ndarray, coefs: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The wanted features and those with a coefficient, in order, and ``coefs`` moved to match.

    The new ``coefs`` has room for a segment.
    """
    for j in range(features.size):
        for k in range(HISTORY):
            wanted[features[j]] |= coefs[k, j] != 0
    count, n_intercepts = 0, coefs.shape[1] - features.size
    for feature in range(wanted.size):
        count += wanted[feature]
    chosen = np.empty(count + 1, np.intp)
    moved = np.zeros((HISTORY + SEGMENT, count + n_intercepts))
    count = 0
    for feature in range(wanted.size):
        chosen[count] = feature
        count += wanted[feature]
    place = 0
    for j in range(features.size):
        if wanted[features[j]]:
            while chosen[place] < features[j]:
                place += 1
            for k in range(HISTORY):
                moved[k, place] = coefs[k, j]
    for k in range(HISTORY):
        for c in range(n_intercepts):
            moved[k, count + c] = coefs[k, features.size + c]
    return chosen[:count], moved


class Fold:
    """Solves a segment of path values on a working set, then keeps the fits that pass the check.

    With normalised feature j, the penalty at path value λ is
    ``λ (l1_scale · strength_j |b| + l2_scale · strength_j · spread_j · b² / 2)``, where the
    strength is the penalty factor times the spread.
    """

    def __init__(
        self,
        problem: PathProblem,
        design: Columns,
        sample: np.ndarray,
        spreads: np.ndarray,
        strengths: np.ndarray,
        record: Recorder,
    ) -> None:
        self._problem, self._design, self.sample, self._record = problem, design, sample, record
        self._spreads, self._strengths = spreads, strengths
        self.size = float(sample[WEIGHT].sum())
        mean = float(sample[WEIGHT] @ sample[RESPONSE]) / self.size
        deviations = sample[RESPONSE] - (mean if problem.fit_intercept else 0.0)
        variance = float(sample[WEIGHT] @ deviations**2) / self.size
        self.l1_scale = self.size * problem.l1_ratio / problem.y_unit
        self._l2_scale = self.size * (1 - problem.l1_ratio)
        if problem.scale_y and variance > 0:
            self._l2_scale /= np.sqrt(variance) * problem.y_unit
        # Lets a fit end whose objective tends to 0: exact, or separated by unpenalised features.
        self._negligible = 1e-12 * self.size

        self.position = 0
        self.features = np.flatnonzero(strengths == 0)
        self._lambdas = np.ones(HISTORY)
        self._coefs = np.zeros((HISTORY + 1, self.features.size + problem.n_predictors))
        self._etas = np.empty((HISTORY + SEGMENT, problem.n_predictors * sample.shape[1]))
        if problem.fit_intercept:
            self._coefs[:, self.features.size :] = self._first_intercept(mean)

    def _first_intercept(self, mean: float) -> np.ndarray | float:
        if self._problem.family.linear:
            return mean
        offsets = self.sample[OFFSET][self.sample[WEIGHT] > 0]
        if self._problem.family.has_classes:
            return np.log(mean / (1 - mean)) - offsets.mean()
        return np.log(mean / np.exp(offsets - offsets.max()).mean()) - offsets.max()

    def solve_null(self, residual: np.ndarray) -> None:
        """Fit the intercept and the unpenalised features alone."""
        self.solve(np.ones(1), residual, min(_NULL_TOL, self._problem.tol))
        if np.abs(residual).max() > _PERFECT_FIT:
            return
        # Only rounding error is left, and no penalised feature should enter to explain that.
        residual[:] = 0
        family = self._problem.family
        if (family.has_classes or family.survival) and self.features.size:
            warnings.warn(
                "The unpenalised features predict the outcome perfectly, on all samples or in a "
                "training set, so their coefficients have no finite optimum. Penalise some.",
                ConvergenceWarning,
                stacklevel=2,
            )

    def start(self, lambdas: np.ndarray, entry: float) -> None:
        """Record the null fit for the path values from ``entry`` up, where it is the solution."""
        self.position = int(np.count_nonzero(lambdas >= entry * (1 - 1e-6)))
        null = np.full(max(self.position, HISTORY), HISTORY)
        coefs, etas = self._coefs[null], self._etas[null]
        self._record(self.features, coefs[: self.position], etas[: self.position])
        self._coefs = coefs[:HISTORY]
        self._lambdas = np.full(HISTORY, min(entry, 2 * lambdas[0]))

    def select(self, wanted: np.ndarray) -> None:
        """Make the working set the ``wanted`` features (a mask) and those in recent fits."""
        self.features, self._coefs = _regroup(self.features, self._coefs, wanted)

    def unit_penalties(self) -> tuple[np.ndarray, np.ndarray]:
        """The working set's L1 and L2 penalties at λ = 1."""
        strengths = self._strengths[self.features]
        return self.l1_scale * strengths, self._l2_scale * strengths * self._spreads[self.features]

    @property
    def last_coef(self) -> np.ndarray:
        return self._coefs[HISTORY - 1]

    def adopt(self, value: float, coef: np.ndarray, eta: np.ndarray) -> None:
        """Keep a fit at the next path value that was solved elsewhere, on this working set."""
        self._lambdas = np.append(self._lambdas, value)
        self._coefs, self._etas[HISTORY] = np.vstack([self._coefs[:HISTORY], coef]), eta
        self.accept(1)

    def solve(self, lambdas: np.ndarray, residuals: np.ndarray, tol: float) -> None:
        """Fit these path values on the working set and write their residuals."""
        self._lambdas = np.concatenate((self._lambdas, lambdas))
        l1, l2 = self.unit_penalties()
        slots = self._design.slots[self.features % self._design.slots.size]
        done, solve = 0, self._kernel()
        while done < lambdas.size:
            done += solve(
                self._problem.fit_intercept,
                self.sample,
                self._design.columns,
                slots,
                l1,
                l2,
                self._lambdas[done:],
                self._coefs[done:],
                self._etas[done:],
                residuals[done:],
                max(tol, _MIN_TOL),
                self._negligible,
            )
            if done < lambdas.size:
                residuals[done] = self._rescue(HISTORY + done, l1, l2)
                done += 1

    def _kernel(self) -> Callable[..., int]:
        return partial(solve_segment, list(FAMILIES).index(self._problem.family.name))

    def _rescue(self, k: int, l1: np.ndarray, l2: np.ndarray) -> np.ndarray:
        """Redo the stalled fit k by Newton's method, which may warn; return its residual."""
        problem, sample, count = self._problem, self.sample, self._problem.n_predictors
        rows = np.flatnonzero(sample[WEIGHT])
        outcome = replace(problem.outcome[problem.order][rows], weights=sample[WEIGHT, rows])
        if problem.family.linear:
            outcome = replace(outcome, y=sample[RESPONSE, rows], offset=None)
        # Newton's solver takes a matrix of coefficients: leave out those not in the working set.
        own, column = np.divmod(self.features, self._design.slots.size)
        used, place = np.unique(column, return_inverse=True)
        columns = self._design.columns[self._design.slots[used]]
        X, penalties = columns[:, rows].T, np.full((2, count, len(used)), np.inf)
        penalties[:, own, place] = self._lambdas[k] * np.array([l1, l2])
        penalties[..., problem.centred & (np.ptp(X, axis=0) == 0)] = np.inf
        start = np.zeros(penalties.shape[1:])
        start[own, place] = self._coefs[k - 1, :-count]
        coef, intercept = newton.solve_exactly(
            X,
            outcome.likelihood,
            *penalties,
            fit_intercept=problem.fit_intercept,
            coef=start,
            intercept=self._coefs[k - 1, -count:],
        )
        coef = np.atleast_2d(coef)
        self._coefs[k] = np.append(coef[own, place], intercept)
        eta = coef @ columns + self._coefs[k, -count:, None]
        self._etas[k], residual = eta.ravel(), np.zeros(eta.shape)
        residual[:, rows] = outcome.likelihood.residual(eta[:, rows].ravel()).reshape(count, -1)
        return residual.ravel()

    def accept(self, count: int) -> None:
        """Keep the first ``count`` fits of the segment."""
        new = slice(HISTORY, HISTORY + count)
        self._record(self.features, self._coefs[new], self._etas[new])
        self.position += count
        self._coefs = self._coefs[count : count + HISTORY]
        self._lambdas = self._lambdas[count : count + HISTORY]


class ClassFold(Fold):
    """For the multinomial family."""

    def _first_intercept(self, mean: float) -> np.ndarray:
        return np.log(np.bincount(self.sample[RESPONSE].astype(int), self.sample[WEIGHT]))

    def _kernel(self) -> Callable[..., int]:
        count, p = self._problem.n_predictors, self._design.slots.size
        starts, column = p * np.arange(count + 1), self.features % p
        in_all = np.flatnonzero(np.bincount(column) == count)
        shared = self.features.searchsorted(in_all[:, None] + starts[:-1])
        return partial(solve_class_segment, self.features.searchsorted(starts), shared)
