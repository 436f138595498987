"""One training set's progress along the path."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from squeezy._math.families import FAMILIES
from squeezy.solver import _newton as newton
from squeezy.solver._columns import Columns
from squeezy.solver._compile import kernel
from squeezy.solver._likelihood import OFFSET, RESPONSE, WEIGHT
from squeezy.solver._problem import PathProblem
from squeezy.solver._segment import HISTORY, SEGMENT, solve_segment

# Receives the next fits of the path: the features, their coefficients (intercept last) and the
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
    count = 0
    for feature in range(wanted.size):
        count += wanted[feature]
    chosen, moved = np.empty(count + 1, np.intp), np.zeros((HISTORY + SEGMENT, count + 1))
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
        moved[k, count] = coefs[k, features.size]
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
        self._problem, self._design, self._sample, self._record = problem, design, sample, record
        self._family = list(FAMILIES).index(problem.family.name)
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
        self._coefs = np.zeros((HISTORY + 1, self.features.size + 1))
        self._etas = np.empty((HISTORY + SEGMENT, sample.shape[1]))
        if problem.fit_intercept:
            self._coefs[:, -1] = self._first_intercept(mean)

    def _first_intercept(self, mean: float) -> float:
        if self._problem.family.linear:
            return mean
        offsets = self._sample[OFFSET][self._sample[WEIGHT] > 0]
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

    def solve(self, lambdas: np.ndarray, residuals: np.ndarray, tol: float) -> None:
        """Fit these path values on the working set and write their residuals."""
        self._lambdas = np.concatenate((self._lambdas, lambdas))
        strengths = self._strengths[self.features]
        l1 = self.l1_scale * strengths
        l2 = self._l2_scale * strengths * self._spreads[self.features]
        slots = self._design.slots[self.features]
        done = 0
        while done < lambdas.size:
            done += solve_segment(
                self._family,
                self._problem.fit_intercept,
                self._sample,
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
                residuals[done] = self._rescue(HISTORY + done, slots, l1, l2)
                done += 1

    def _rescue(self, k: int, slots: np.ndarray, l1: np.ndarray, l2: np.ndarray) -> np.ndarray:
        """Redo the stalled fit k by Newton's method, which may warn; return its residual."""
        problem, sample, coef = self._problem, self._sample, self._coefs[k]
        rows = np.flatnonzero(sample[WEIGHT])
        outcome = replace(problem.outcome[problem.order][rows], weights=sample[WEIGHT, rows])
        if problem.family.linear:
            outcome = replace(outcome, y=sample[RESPONSE, rows], offset=None)
        likelihood = outcome.likelihood
        columns = self._design.columns[slots]
        X = columns[:, rows].T
        if problem.centred:
            l1 = np.where(np.ptp(X, axis=0) == 0, np.inf, l1)
        start = self._coefs[k - 1]
        coef[:-1], coef[-1] = newton.solve(
            X,
            likelihood,
            self._lambdas[k] * l1,
            self._lambdas[k] * l2,
            fit_intercept=problem.fit_intercept,
            coef=start[:-1].copy(),
            intercept=start[-1],
        )
        self._etas[k] = coef[:-1] @ columns + coef[-1]
        return np.bincount(rows, likelihood.residual(self._etas[k, rows]), sample.shape[1])

    def accept(self, count: int) -> None:
        """Keep the first ``count`` fits of the segment."""
        new = slice(HISTORY, HISTORY + count)
        self._record(self.features, self._coefs[new], self._etas[new])
        self.position += count
        self._coefs = self._coefs[count : count + HISTORY]
        self._lambdas = self._lambdas[count : count + HISTORY]
