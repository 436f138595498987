"""What the path functions return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from squeezy.solver._problem import as_floats


@dataclass(frozen=True, eq=False)
class Path:
    """Elastic net fits at the decreasing ``lambdas``, in the units of X and y.

    ``penalty_factors`` are the factors as used: rescaled to mean 1 over the finite ones. In the
    multinomial family ``intercept`` and ``coef`` have the classes as their second axis.
    """

    lambdas: np.ndarray
    intercept: np.ndarray
    penalty_factors: np.ndarray
    _support: np.ndarray = field(repr=False)  # the features that are in any fit
    _values: np.ndarray = field(repr=False)  # their coefficients, a row per fit

    @property
    def coef(self) -> np.ndarray:
        """All coefficients, a row per path value. Built on each access: see ``coef_at``."""
        coef = np.zeros((*self.intercept.shape, self.penalty_factors.size))
        coef[..., self._support] = self._values
        return coef

    def coef_at(self, index: int) -> np.ndarray:
        """The coefficients at ``lambdas[index]``."""
        coef = np.zeros((*self.intercept.shape[1:], self.penalty_factors.size))
        coef[..., self._support] = self._values[index]
        return coef

    @property
    def n_selected(self) -> np.ndarray:
        """The number of features in use at each path value, unpenalised ones included."""
        by_class = self._values if self.intercept.ndim > 1 else self._values[:, None]
        return np.count_nonzero(by_class.any(axis=1), axis=1)

    def decision_function(self, X: Any) -> np.ndarray:
        """Linear predictors without any offset: by sample, path value and, if several, class."""
        X, p = np.asarray(X), self.penalty_factors.size
        if X.ndim != 2 or X.shape[1] != p:
            raise ValueError(f"X must be a matrix with {p} columns; got shape {X.shape}.")
        return np.inner(as_floats(X[:, self._support], "X"), self._values) + self.intercept


@dataclass(frozen=True, eq=False)
class CVPath:
    """The path on all samples, with the mean held-out loss and its standard error at each value."""

    path: Path
    cv_mean: np.ndarray
    cv_se: np.ndarray
    _held_out: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)

    @property
    def lambdas(self) -> np.ndarray:
        return self.path.lambdas

    @property
    def index_min(self) -> int:
        """Position of the smallest mean loss; of ties, the most penalised."""
        # Equal error counts can differ by rounding once they are averaged over folds.
        lowest = self.cv_mean.min()
        return int(np.argmax(self.cv_mean <= lowest + 1e-14 * abs(lowest)))

    @property
    def index_1se(self) -> int:
        """Position of the most penalised fit within one standard error of the minimum."""
        best = self.index_min
        return int(np.argmax(self.cv_mean <= self.cv_mean[best] + self.cv_se[best]))

    @property
    def coef(self) -> np.ndarray:
        """The coefficients at ``index_min``."""
        return self.path.coef_at(self.index_min)

    @property
    def intercept(self) -> Any:
        """The intercept at ``index_min``, or one for each class."""
        intercept = self.path.intercept[self.index_min]
        return intercept if intercept.ndim else float(intercept)


def weighted_sum(path: Path, weights: np.ndarray) -> tuple[np.ndarray, Any]:
    """The coefficients and the intercept of Σ_k weights[k] · (fit k of the path)."""
    coef = np.zeros_like(path.coef_at(0))
    coef[..., path._support] = np.tensordot(weights, path._values, 1)
    return coef, weights @ path.intercept


def held_out_of(cv_path: CVPath) -> np.ndarray:
    """The held-out linear predictors: a row per fit, with one split's samples after the other."""
    return cv_path._held_out
