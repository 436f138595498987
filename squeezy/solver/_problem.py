"""The checked inputs of a path, and the sets of rows that it is fitted and scored on."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from squeezy._math.families import Family, family_named
from squeezy._math.outcome import Outcome
from squeezy._math.weights import check_weights
from squeezy.solver._likelihood import DEATHS, LAST, OFFSET, RESPONSE, TIED, WEIGHT
from squeezy.solver._simd import padded_zeros


@dataclass(frozen=True)
class PathProblem:
    """Everything that defines the fits but the path values and the folds."""

    X: np.ndarray
    outcome: Outcome
    l1_ratio: float
    factors: np.ndarray
    scale_y: bool
    standardize: bool  # inside each training set
    units: np.ndarray | None  # else the penalty is on coefficient × unit; None: the column's scale
    fit_intercept: bool
    tol: float
    stop_early: bool = False
    curve_only: bool = False  # of a cross-validation: the path on all rows may stay at its null fit

    @property
    def family(self) -> Family:
        return self.outcome.family

    @cached_property
    def offset(self) -> np.ndarray:
        return self.outcome.with_offset(np.zeros(len(self.outcome)))

    @property
    def n_predictors(self) -> int:
        return math.prod(self.outcome.predictor_shape)

    @property
    def n_samples(self) -> float:
        """What decides the length of a path: rows, or the more samples that they stand for."""
        return max(len(self.outcome), float(self.outcome.counts.sum()))

    @cached_property
    def weight_unit(self) -> float:
        """The kernels' unit of weight, which keeps it in single-precision range."""
        # Efron's rule depends on the weights themselves, not only on their ratios.
        return 1.0 if self.outcome.ties == "efron" else float(self.outcome.counts.mean())

    @property
    def centred(self) -> bool:
        """Whether adding a constant to a column leaves the fit as it is."""
        return self.fit_intercept or self.family.survival

    @cached_property
    def order(self) -> np.ndarray | slice:
        """The order in which the kernels see the rows."""
        if not self.family.survival:
            return slice(None)
        time, event = self.outcome.y.T
        return np.lexsort((-event, time, self._strata))

    @property
    def _strata(self) -> np.ndarray:
        return np.zeros(len(self.outcome)) if self.outcome.strata is None else self.outcome.strata

    @cached_property
    def y_unit(self) -> float:
        """The kernels' unit of a Gaussian response, which keeps it in single-precision range."""
        if not self.family.linear:
            return 1.0
        return float(np.abs(self.outcome.y - self.offset - self.y_origin).max()) or 1.0

    @cached_property
    def y_origin(self) -> float:
        """The kernels' zero of a Gaussian response."""
        shift = self.family.linear and self.fit_intercept
        return float(np.median(self.outcome.y - self.offset)) if shift else 0.0

    @cached_property
    def _all_rows(self) -> tuple[np.ndarray, np.ndarray | None]:
        """What the samples share, and for Cox the first row with each row's stratum and time."""
        y, n = self.outcome.y[self.order], len(self.outcome)
        sample = np.zeros((LAST + 1, n))
        sample[WEIGHT] = self.outcome.counts[self.order] / self.weight_unit
        if self.family.linear:
            sample[RESPONSE] = (y - self.offset - self.y_origin) / self.y_unit
            return sample, None
        sample[OFFSET] = self.offset[self.order]
        if not self.family.survival:
            sample[RESPONSE] = self.family.balance(y) if self.family.per_class else y
            return sample, None
        time, sample[RESPONSE] = y.T
        sample[LAST] = np.diff(self._strata[self.order], append=-1) != 0
        starts = np.append(True, (time[1:] != time[:-1]) | (sample[LAST, :-1] == 1))
        first = np.maximum.accumulate(starts * np.arange(n))
        if self.outcome.ties == "efron":
            sample[TIED] = np.bincount(first, sample[RESPONSE], minlength=n)
        return sample, first

    def sample(self, rows: np.ndarray) -> np.ndarray:
        """The kernels' description of these rows; a repeated row counts as often as it occurs."""
        (shared, first), n = self._all_rows, len(self.outcome)
        sample = padded_zeros(len(shared), n, np.float64)
        sample[:, :n] = shared
        sample[WEIGHT, :n] *= np.bincount(rows, minlength=n)[self.order]
        if first is not None:
            sample[DEATHS, :n] = np.bincount(first, (sample[WEIGHT] * sample[RESPONSE])[:n], n)
        return sample


def as_floats(values: Any, name: str) -> np.ndarray:
    """``values`` as a float64 array, or an error that names the argument."""
    if sparse.issparse(values):
        raise ValueError(f"{name} is a sparse matrix; convert it with .toarray().")
    try:
        if not np.iscomplexobj(values):
            return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers only: {error}") from error
    raise ValueError(f"{name} must hold real numbers, not complex ones.")


def _finite(values: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    array = as_floats(values, name)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} to match X, but has {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity; remove or impute those samples.")
    return array


def _rescale_factors(values: Any, p: int) -> np.ndarray:
    if values is None:
        return np.ones(p)
    factors = as_floats(values, "penalty_factors")
    if factors.shape != (p,):
        raise ValueError(
            f"penalty_factors must have one entry per column of X ({p}); got shape {factors.shape}."
        )
    if not (factors >= 0).all():
        raise ValueError("penalty_factors must be 0, positive or inf, not negative or NaN.")
    finite = factors[np.isfinite(factors)]
    if not finite.any():
        return factors.copy()
    return factors / finite.max() / np.mean(finite / finite.max())


def check_lambdas(values: Any) -> np.ndarray | None:
    """The user's path values, largest first."""
    if values is None:
        return None
    lambdas = np.atleast_1d(as_floats(values, "lambdas"))
    if lambdas.ndim != 1 or not lambdas.size or not (np.isfinite(lambdas) & (lambdas > 0)).all():
        raise ValueError("lambdas must be a non-empty sequence of positive, finite numbers.")
    return -np.sort(-lambdas)


def _label_codes(labels: Any, name: str, n: int) -> np.ndarray:
    """Each label's place among the sorted labels."""
    labels = np.asarray(labels)
    if labels.shape != (n,):
        raise ValueError(f"{name} must have shape {(n,)} to match X, but has {labels.shape}.")
    try:
        if (labels == labels).all():  # NaN differs from itself
            return np.unique(labels, return_inverse=True)[1]
    except TypeError:
        pass
    raise ValueError(f"{name} must hold labels of one type, and none may be missing.")


def read_y(family: Family, y: Any, n: int) -> np.ndarray:
    if not family.per_class:
        return _finite(y, "y", (n, 2) if family.survival else (n,))
    if np.ndim(y) == 2:
        y = _finite(y, "y", (n, np.shape(y)[1]))
        if not (np.isin(y, (0, 1)).all() and (y.sum(axis=1) == 1).all()):
            raise ValueError("y as a matrix must have a single 1 in each row, and else 0.")
    else:
        codes = _label_codes(y, "y", n)
        y = (codes[:, None] == np.arange(codes.max() + 1)).astype(np.float64)
    if not 2 <= y.shape[1] < n:
        raise ValueError(
            f"y must have two or more classes, and fewer than samples; it has {y.shape[1]}."
        )
    return y


def read_matrix(X: Any) -> np.ndarray:
    """X's entries are checked later, in the one pass that reads them."""
    if not (isinstance(X, np.ndarray) and X.dtype == np.float32):
        X = as_floats(X, "X")
    if X.ndim != 2 or X.shape[0] < 2 or X.shape[1] < 1:
        raise ValueError(f"X must be a matrix of at least 2 rows and 1 column; got {X.shape}.")
    return np.asarray(X)


def read_outcome(
    family: str, y: Any, n: int, offset: Any, sample_weight: Any, strata: Any, ties: str
) -> Outcome:
    kind = family_named(family)
    kind.check(y := read_y(kind, y, n))
    return Outcome(
        kind,
        y,
        offset=None if offset is None else _finite(offset, "offset", (n,)),
        weights=check_weights(sample_weight, n),
        strata=None if strata is None else _label_codes(strata, "strata", n),
        ties=ties,
    )


def make_problem(
    X: np.ndarray,
    outcome: Outcome,
    l1_ratio: float,
    penalty_factors: Any,
    scale_y: bool,
    standardize: bool | str,
    fit_intercept: bool,
    tol: float,
) -> PathProblem:
    """Check the other arguments. Every row has a positive weight."""
    kind, p = outcome.family, X.shape[1]
    kind.check(outcome.y)
    outcome.check_events()
    if not (isinstance(l1_ratio, Real) and 0 <= float(l1_ratio) <= 1):
        raise ValueError(f"l1_ratio must be a number in [0, 1]; got {l1_ratio!r}.")
    if not (isinstance(tol, Real) and 0 < float(tol) < 1):
        raise ValueError(f"tol must be a number between 0 and 1; got {tol!r}.")
    if standardize not in (True, False, "once"):
        raise ValueError(f"standardize must be True, False or 'once'; got {standardize!r}.")
    return PathProblem(
        X=X,
        outcome=outcome,
        l1_ratio=float(l1_ratio),
        factors=_rescale_factors(penalty_factors, p),
        scale_y=scale_y and kind.linear,
        standardize=standardize != "once" and bool(standardize),
        units=None if standardize else np.ones(p),
        fit_intercept=fit_intercept and not kind.survival,
        tol=float(tol),
    )
