"""One training set's progress along the path."""

from collections.abc import Callable

import numpy as np

from squeezy.solver._design import Design
from squeezy.solver._likelihood import OFFSET, RESPONSE, WEIGHT
from squeezy.solver._problem import FAMILIES, Problem
from squeezy.solver._segment import HISTORY, solve_segment

# Receives the next fits of the path: the features, their coefficients (intercept last) and the
# linear predictors of all rows, in the kernels' units.
Recorder = Callable[[np.ndarray, np.ndarray, np.ndarray], None]

_NULL_TOL = 1e-13
_MIN_TOL = 1e-15


class Fold:
    """Solves a segment of path values on a working set, then keeps the fits that pass the check.

    With normalised feature j, the penalty at path value λ is
    ``λ (l1_scale · strength_j |b| + l2_scale · strength_j · spread_j · b² / 2)``.
    """

    def __init__(
        self,
        problem: Problem,
        design: Design,
        sample: np.ndarray,
        spreads: np.ndarray,
        strengths: np.ndarray,
        record: Recorder,
    ) -> None:
        self._problem, self._design, self._sample, self._record = problem, design, sample, record
        self._family = FAMILIES.index(problem.family)
        self._spreads, self.strengths = spreads, strengths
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
        self._coefs = np.zeros((HISTORY, self.features.size + 1))
        if problem.fit_intercept:
            self._coefs[:, -1] = self._first_intercept(mean)

    def _first_intercept(self, mean: float) -> float:
        if self._problem.family == "gaussian":
            return mean
        offsets = self._sample[OFFSET][self._sample[WEIGHT] > 0]
        if self._problem.family == "binomial":
            return np.log(mean / (1 - mean)) - offsets.mean()
        return np.log(mean / np.exp(offsets - offsets.max()).mean()) - offsets.max()

    def solve_null(self, residual: np.ndarray) -> None:
        """Fit the intercept and the unpenalised features alone."""
        self.solve(np.ones(1), residual, min(_NULL_TOL, self._problem.tol))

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
        used = self._coefs[:, :-1].any(axis=0).nonzero()[0]
        kept = self.features[used]
        wanted[kept] = True
        self.features = wanted.nonzero()[0]
        coefs = np.zeros((HISTORY, self.features.size + 1))
        coefs[:, self.features.searchsorted(kept)] = self._coefs[:, used]
        coefs[:, -1] = self._coefs[:, -1]
        self._coefs = coefs

    def solve(self, lambdas: np.ndarray, residuals: np.ndarray, tol: float) -> None:
        """Fit these path values on the working set and write their residuals."""
        self._lambdas = np.concatenate((self._lambdas, lambdas))
        coefs = np.empty((self._lambdas.size, self.features.size + 1))
        coefs[:HISTORY] = self._coefs
        self._coefs = coefs
        self._etas = np.empty((self._lambdas.size, residuals.shape[1]))
        strengths = self.strengths[self.features]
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
                coefs[done:],
                self._etas[done:],
                residuals[done:],
                max(tol, _MIN_TOL),
                self._negligible,
            )
            if done < lambdas.size:
                self._rescue(HISTORY + done, slots, lambdas[done] * l1, lambdas[done] * l2)
                residuals[done] = self._residual
                done += 1

    def _rescue(self, k: int, slots: np.ndarray, l1: np.ndarray, l2: np.ndarray) -> None:
        """Replace fit k, where coordinate descent stalled, by Newton's method, which may warn."""
        from squeezy.families import make_family
        from squeezy.solver import newton

        problem, sample, coef = self._problem, self._sample, self._coefs[k]
        rows = np.repeat(np.arange(sample.shape[1]), sample[WEIGHT].astype(int))
        y = problem.y[problem.order][rows] if problem.family == "cox" else sample[RESPONSE, rows]
        offset = sample[OFFSET, rows]
        family = make_family(problem.family, y, offset if offset.any() else None)
        columns = self._design.columns[slots]
        X = columns[:, rows].T
        if problem.centred:
            l1 = np.where(np.ptp(X, axis=0) == 0, np.inf, l1)
        start = self._coefs[k - 1]
        coef[:-1], coef[-1] = newton.solve(
            X,
            family,
            l1,
            l2,
            fit_intercept=problem.fit_intercept,
            coef=start[:-1].copy(),
            intercept=start[-1],
        )
        self._etas[k] = coef[:-1] @ columns + coef[-1]
        self._residual = np.bincount(rows, family.residual(self._etas[k, rows]), sample.shape[1])

    def accept(self, count: int) -> None:
        """Keep the first ``count`` fits of the segment."""
        new = slice(HISTORY, HISTORY + count)
        self._record(self.features, self._coefs[new], self._etas[new])
        self.position += count
        self._coefs = self._coefs[count : count + HISTORY]
        self._lambdas = self._lambdas[count : count + HISTORY]
