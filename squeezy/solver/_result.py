"""What the path functions return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from squeezy.solver._inputs import as_floats

_TIE = 1e-14  # Equal error counts can differ by this part once they are averaged over folds.


@dataclass(frozen=True, eq=False)
class Path:
    """Elastic net fits along decreasing penalties, in the units of X and y.

    Attributes
    ----------
    lambdas : array of shape (n_lambdas,)
        The path values, largest first.
    intercept : array of shape (n_lambdas,), or (n_lambdas, n_classes) if multinomial
        The intercept of each fit.
    penalty_factors : array of shape (p,)
        The factors as used: rescaled to mean 1 over the finite ones.
    """

    lambdas: np.ndarray
    intercept: np.ndarray
    penalty_factors: np.ndarray
    _support: np.ndarray = field(repr=False)  # the features that are in any fit
    _values: np.ndarray = field(repr=False)  # their coefficients, a row per fit

    @property
    def coef(self) -> np.ndarray:
        """All coefficients. They are built on each access, so for one fit use ``coef_at``.

        Returns
        -------
        array of shape (n_lambdas, p), or (n_lambdas, n_classes, p) if multinomial
        """
        coef = np.zeros((*self.intercept.shape, self.penalty_factors.size))
        coef[..., self._support] = self._values
        return coef

    def coef_at(self, index: int) -> np.ndarray:
        """The coefficients of one fit.

        Parameters
        ----------
        index : int
            The fit's position in ``lambdas``.

        Returns
        -------
        array of shape (p,), or (n_classes, p) if multinomial
        """
        coef = np.zeros((*self.intercept.shape[1:], self.penalty_factors.size))
        coef[..., self._support] = self._values[index]
        return coef

    @property
    def n_selected(self) -> np.ndarray:
        """The number of features that each fit uses, in any class, unpenalised ones included.

        Returns
        -------
        array of shape (n_lambdas,)
        """
        return n_selected_among(self, np.ones(self.penalty_factors.size, dtype=bool))

    def decision_function(self, X: Any) -> np.ndarray:
        """The linear predictors of every fit, without any offset.

        Parameters
        ----------
        X : array of shape (n, p)
            Samples with the columns that the path was fitted on.

        Returns
        -------
        array of shape (n, n_lambdas), or (n, n_lambdas, n_classes) if multinomial
        """
        X = np.asarray(X)
        p = self.penalty_factors.size
        if X.ndim != 2 or X.shape[1] != p:
            raise ValueError(f"X must be a matrix with {p} columns; got shape {X.shape}.")
        return np.inner(as_floats(X[:, self._support], "X"), self._values) + self.intercept


@dataclass(frozen=True, eq=False)
class CVPath:
    """A path with its cross-validated loss.

    Attributes
    ----------
    path : Path
        The fits to all samples.
    cv_mean : array of shape (n_lambdas,)
        The mean held-out loss at each path value.
    cv_se : array of shape (n_lambdas,)
        Its standard error over the splits, which is 0 if there is only one.
    """

    path: Path
    cv_mean: np.ndarray
    cv_se: np.ndarray
    _held_out: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)

    @property
    def lambdas(self) -> np.ndarray:
        """The path values, largest first.

        Returns
        -------
        array of shape (n_lambdas,)
        """
        return self.path.lambdas

    @property
    def index_min(self) -> int:
        """Position of the smallest mean loss; of ties, the most penalised.

        Returns
        -------
        int
        """
        lowest = self.cv_mean.min()
        return self._first_at_most(lowest + _TIE * abs(lowest))

    @property
    def index_1se(self) -> int:
        """Position of the most penalised fit within one standard error of the minimum.

        Returns
        -------
        int
        """
        best = self.index_min
        return self._first_at_most(self.cv_mean[best] + self.cv_se[best])

    @property
    def coef(self) -> np.ndarray:
        """The coefficients at ``index_min``.

        Returns
        -------
        array of shape (p,), or (n_classes, p) if multinomial
        """
        return self.path.coef_at(self.index_min)

    @property
    def intercept(self) -> Any:
        """The intercept at ``index_min``.

        Returns
        -------
        float, or array of shape (n_classes,) if multinomial
        """
        intercept = self.path.intercept[self.index_min]
        return intercept if intercept.ndim else float(intercept)

    def _first_at_most(self, loss: float) -> int:
        return int(np.argmax(self.cv_mean <= loss))


def n_selected_among(path: Path, features: np.ndarray) -> np.ndarray:
    """How many of the features in this mask each fit uses, in any class."""
    has_classes = path.intercept.ndim > 1
    by_class = path._values if has_classes else path._values[:, None]
    in_use = by_class.any(axis=1)
    return np.count_nonzero(in_use & features[path._support], axis=1)


def weighted_sum(path: Path, weights: np.ndarray) -> tuple[np.ndarray, Any]:
    """The coefficients and the intercept of Σ_k weights[k] · (fit k of the path)."""
    coef = np.zeros_like(path.coef_at(0))
    coef[..., path._support] = np.tensordot(weights, path._values, 1)
    return coef, weights @ path.intercept


def held_out_of(cv_path: CVPath) -> np.ndarray:
    """The held-out linear predictors: a row per fit, with one split's samples after the other."""
    return cv_path._held_out
