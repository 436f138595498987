"""One training set's progress along the path: its working set, and its most recent fits.

_lockstep.py drives the folds. It calls `solve_null` and `start` once, and then in each round
`select`, `solve` and `accept`.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from squeezy._math.families import FAMILIES
from squeezy._math.outcome import Outcome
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

_NULL_TOL = 1e-13  # for the null fit, whose gradients decide where the path starts
_MIN_TOL = 1e-15
_PERFECT_FIT = 1e-10  # residuals up to this size are rounding error
_NEGLIGIBLE_LOSS = 1e-12  # per unit of weight
_ENTRY_ROUNDING = 1e-6  # a path value this little below the entry, relatively, counts as on it


class Fold:
    """Solves a segment of path values on a working set, then keeps the fits that pass the check.

    With the coefficient b of normalised feature j, the penalty at path value λ is
    ``λ (l1_scale · strength_j |b| + l2_scale · strength_j · spread_j · b² / 2)``, where the
    strength is the penalty factor times the spread (see `Columns`).

    `_lambdas`, `_coefs` and `_etas` (the linear predictors) have a row per fit. The first HISTORY
    rows are for the last accepted fits, from which the next ones start. The segment follows them.

    Attributes
    ----------
    sample
        The rows' weights and response, as _likelihood.py describes.
    size
        The total weight of the rows.
    features
        The working set, in increasing order. With p columns in X, column j is feature c·p + j of
        class c. A row of `_coefs` has an entry for each of these, and then the intercepts.
    position
        How many path values have been recorded.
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
        self._problem = problem
        self._design = design
        self.sample = sample
        self._spreads = spreads
        self._strengths = strengths
        self._record = record

        self.size = float(sample[WEIGHT].sum())
        mean = float(sample[WEIGHT] @ sample[RESPONSE]) / self.size
        centre = mean if problem.fit_intercept else 0.0
        deviations = sample[RESPONSE] - centre
        variance = float(sample[WEIGHT] @ deviations**2) / self.size

        # λ weighs the penalty against the mean loss, and the kernels add up the loss of y / y_unit.
        self.l1_scale = self.size * problem.l1_ratio / problem.y_unit
        self._l2_scale = self.size * (1 - problem.l1_ratio)
        if problem.scale_y and variance > 0:
            self._l2_scale /= np.sqrt(variance) * problem.y_unit  # By sd(y), as in glmnet.
        # Lets a fit end whose objective tends to 0: exact, or separated by unpenalised features.
        self._negligible = _NEGLIGIBLE_LOSS * self.size

        self.position = 0
        self.features = np.flatnonzero(strengths == 0)
        self._lambdas = np.ones(HISTORY)
        self._coefs = np.zeros((HISTORY + 1, self.features.size + problem.n_predictors))
        self._etas = np.empty((HISTORY + SEGMENT, problem.n_predictors * sample.shape[1]))
        if problem.fit_intercept:
            self._coefs[:, self.features.size :] = self._first_intercept(mean)

    def _first_intercept(self, mean: float) -> np.ndarray | float:
        """A starting value for the null fit, given the mean response."""
        if self._problem.family.linear:
            return mean
        offsets = self.sample[OFFSET][self.sample[WEIGHT] > 0]
        if self._problem.family.has_classes:
            return np.log(mean / (1 - mean)) - offsets.mean()
        # Poisson: log(mean / mean exposure), without overflow.
        largest = offsets.max()
        relative_exposure = np.exp(offsets - largest).mean()
        return np.log(mean / relative_exposure) - largest

    def solve_null(self, residual: np.ndarray) -> None:
        """Fit the intercept and the unpenalised features alone. `residual` has one row to fill."""
        any_lambda = np.ones(1)  # Nothing in the working set is penalised yet.
        self.solve(any_lambda, residual, min(_NULL_TOL, self._problem.tol))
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
        """Record the null fit for the path values from `entry` up, where it is the solution."""
        self.position = int(np.count_nonzero(lambdas >= entry * (1 - _ENTRY_ROUNDING)))
        # `solve_null` left its fit in row HISTORY. Copies of it are also the first history.
        n_copies = max(self.position, HISTORY)
        null_rows = np.full(n_copies, HISTORY)
        coefs = self._coefs[null_rows]
        etas = self._etas[null_rows]
        self._record(self.features, coefs[: self.position], etas[: self.position])
        self._coefs = coefs[:HISTORY]
        null_lambda = min(entry, 2 * lambdas[0])  # Finite, though the entry of ridge is not.
        self._lambdas = np.full(HISTORY, null_lambda)

    def select(self, wanted: np.ndarray) -> None:
        """Make the working set the `wanted` features and those in recent fits.

        `wanted` is a mask over all features, and marks the whole working set afterwards.
        """
        self.features, self._coefs = _change_working_set(self.features, self._coefs, wanted)

    def unit_penalties(self) -> tuple[np.ndarray, np.ndarray]:
        """The working set's L1 and L2 penalties at λ = 1."""
        strengths = self._strengths[self.features]
        l1 = self.l1_scale * strengths
        l2 = self._l2_scale * strengths * self._spreads[self.features]
        return l1, l2

    @property
    def last_coef(self) -> np.ndarray:
        """The coefficients of the last accepted fit, intercepts last."""
        return self._coefs[HISTORY - 1]

    def solve(self, lambdas: np.ndarray, residuals: np.ndarray, tol: float) -> None:
        """Fit these path values on the working set, and write a row of `residuals` for each."""
        self._lambdas = np.concatenate((self._lambdas, lambdas))
        l1, l2 = self.unit_penalties()
        p = self._design.slots.size
        slots = self._design.slots[self.features % p]
        solve_until_stalled = self._kernel()
        done = 0
        while done < lambdas.size:
            done += solve_until_stalled(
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
                residuals[done] = self._redo_stalled(HISTORY + done, l1, l2)
                done += 1

    def accept(self, count: int) -> None:
        """Record the first `count` fits of the segment, and drop the rest."""
        accepted = slice(HISTORY, HISTORY + count)
        self._record(self.features, self._coefs[accepted], self._etas[accepted])
        self.position += count
        # `_etas` needs no history: a kernel computes what it needs from the coefficients.
        history = slice(count, count + HISTORY)
        self._coefs = self._coefs[history]
        self._lambdas = self._lambdas[history]

    def adopt(self, value: float, coef: np.ndarray, eta: np.ndarray) -> None:
        """Accept a fit at the next path value that was solved elsewhere, on this working set."""
        self._lambdas = np.append(self._lambdas, value)
        self._coefs = np.vstack([self._coefs[:HISTORY], coef])
        self._etas[HISTORY] = eta
        self.accept(1)

    def _kernel(self) -> Callable[..., int]:
        """The family's segment solver, with the arguments that only it takes filled in."""
        family_code = list(FAMILIES).index(self._problem.family.name)
        return partial(solve_segment, family_code)

    def _redo_stalled(self, k: int, unit_l1: np.ndarray, unit_l2: np.ndarray) -> np.ndarray:
        """Solve the fit in row k by the exact Newton solver, which may warn; return its residual.

        That solver takes only the fold's own rows, and matrices of classes × columns for penalties
        and coefficients. An infinite penalty leaves out what is not in the working set.
        """
        problem = self._problem
        n_predictors = problem.n_predictors
        rows = np.flatnonzero(self.sample[WEIGHT])
        outcome = self._outcome_of(rows)

        feature_class, feature_column = np.divmod(self.features, self._design.slots.size)
        used_columns, place = np.unique(feature_column, return_inverse=True)
        columns = self._design.columns[self._design.slots[used_columns]]
        X = columns[:, rows].T

        shape = (n_predictors, len(used_columns))
        l1 = np.full(shape, np.inf)
        l2 = np.full(shape, np.inf)
        l1[feature_class, place] = self._lambdas[k] * unit_l1
        l2[feature_class, place] = self._lambdas[k] * unit_l2
        if problem.centred:
            constant = np.ptp(X, axis=0) == 0
            l1[:, constant] = np.inf
            l2[:, constant] = np.inf

        previous = self._coefs[k - 1]
        start = np.zeros(shape)
        start[feature_class, place] = previous[:-n_predictors]
        coef, intercept = newton.solve_exactly(
            X,
            outcome.likelihood,
            l1,
            l2,
            fit_intercept=problem.fit_intercept,
            coef=start,
            intercept=previous[-n_predictors:],
        )

        coef = np.atleast_2d(coef)
        self._coefs[k] = np.append(coef[feature_class, place], intercept)
        eta = coef @ columns + self._coefs[k, -n_predictors:, None]
        self._etas[k] = eta.ravel()
        own_residual = outcome.likelihood.residual(eta[:, rows].ravel())
        residual = np.zeros(eta.shape)
        residual[:, rows] = own_residual.reshape(n_predictors, -1)
        return residual.ravel()

    def _outcome_of(self, rows: np.ndarray) -> Outcome:
        """The outcome of these rows, in the kernels' order and units, with the fold's weights."""
        problem = self._problem
        outcome = replace(problem.outcome[problem.order][rows], weights=self.sample[WEIGHT, rows])
        if problem.family.linear:  # The sample's response has the offset taken out already.
            outcome = replace(outcome, y=self.sample[RESPONSE, rows], offset=None)
        return outcome


class ClassFold(Fold):
    """For the multinomial family, whose sample has each row's class number as its response."""

    def _first_intercept(self, mean: float) -> np.ndarray:
        classes = self.sample[RESPONSE].astype(int)
        class_weights = np.bincount(classes, self.sample[WEIGHT])
        return np.log(class_weights)

    def _kernel(self) -> Callable[..., int]:
        n_classes = self._problem.n_predictors
        p = self._design.slots.size
        class_starts = p * np.arange(n_classes + 1)
        bounds = self.features.searchsorted(class_starts)

        # The columns of X that are in the working set for every class, and their places in it.
        classes_per_column = np.bincount(self.features % p)
        shared_columns = np.flatnonzero(classes_per_column == n_classes)
        shared = self.features.searchsorted(shared_columns[:, None] + class_starts[:-1])
        return partial(solve_class_segment, bounds, shared)


@kernel
def _change_working_set(
    features: np.ndarray, coefs: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The wanted features and those with a coefficient, in order, and `coefs` moved to match.

    Only the first HISTORY rows of `coefs` count, and the new array has room for a segment after
    them. The features with a coefficient are also marked in `wanted`.
    """
    for j in range(features.size):
        for k in range(HISTORY):
            wanted[features[j]] |= coefs[k, j] != 0

    n_intercepts = coefs.shape[1] - features.size
    count = 0
    for feature in range(wanted.size):
        count += wanted[feature]
    new_features = np.empty(count + 1, np.intp)
    new_coefs = np.zeros((HISTORY + SEGMENT, count + n_intercepts))
    # List them without a branch: each feature is written, and the next overwrites an unwanted one.
    count = 0
    for feature in range(wanted.size):
        new_features[count] = feature
        count += wanted[feature]

    # Both lists are sorted, so one pass finds the new place of each feature that stays.
    place = 0
    for j in range(features.size):
        if wanted[features[j]]:
            while new_features[place] < features[j]:
                place += 1
            for k in range(HISTORY):
                new_coefs[k, place] = coefs[k, j]
    for k in range(HISTORY):
        for c in range(n_intercepts):
            new_coefs[k, count + c] = coefs[k, features.size + c]
    return new_features[:count], new_coefs
