"""The checked inputs of a path, and the sets of rows that it is fitted and scored on."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from squeezy._math.families import Family, family_named
from squeezy.solver._likelihood import DEATHS, OFFSET, RESPONSE, WEIGHT
from squeezy.solver._simd import padded_zeros


@dataclass(frozen=True)
class PathProblem:
    """Everything that defines the fits but the path values and the folds."""

    X: np.ndarray
    y: np.ndarray
    family: Family
    l1_ratio: float
    factors: np.ndarray
    offset: np.ndarray
    scale_y: bool
    standardize: bool  # inside each training set
    units: np.ndarray | None  # else the penalty is on coefficient × unit; None: the column's scale
    fit_intercept: bool
    tol: float

    @property
    def centred(self) -> bool:
        """Whether adding a constant to a column leaves the fit as it is."""
        return self.fit_intercept or self.family.survival

    @cached_property
    def order(self) -> np.ndarray | slice:
        """The order in which the kernels see the rows."""
        return np.argsort(self.y[:, 0], kind="stable") if self.family.survival else slice(None)

    @cached_property
    def y_unit(self) -> float:
        """The kernels' unit of a Gaussian response, which keeps it in single-precision range."""
        if not self.family.linear:
            return 1.0
        return float(np.abs(self.y - self.offset - self.y_origin).max()) or 1.0

    @cached_property
    def y_origin(self) -> float:
        """The kernels' zero of a Gaussian response."""
        shift = self.family.linear and self.fit_intercept
        return float(np.median(self.y - self.offset)) if shift else 0.0

    def sample(self, rows: np.ndarray) -> np.ndarray:
        """The kernels' description of these rows; a repeated row counts as often as it occurs."""
        n = len(self.y)
        sample = padded_zeros(4, n, np.float64)
        sample[WEIGHT, :n] = np.bincount(rows, minlength=n)[self.order]
        if self.family.linear:
            sample[RESPONSE, :n] = (self.y - self.offset - self.y_origin) / self.y_unit
            return sample
        sample[OFFSET, :n] = self.offset[self.order]
        if self.family.survival:
            time, sample[RESPONSE, :n] = self.y[self.order].T
            events = (sample[WEIGHT] * sample[RESPONSE])[:n]
            sample[DEATHS, :n] = np.bincount(np.searchsorted(time, time), events, minlength=n)
        else:
            sample[RESPONSE, :n] = self.y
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


def make_problem(
    X: Any,
    y: Any,
    family: str,
    l1_ratio: float,
    penalty_factors: Any,
    offset: Any,
    scale_y: bool,
    standardize: bool | str,
    fit_intercept: bool,
    tol: float,
) -> PathProblem:
    """Check the arguments. X's entries are checked later, in the one pass that reads them."""
    kind = family_named(family)
    if not (isinstance(l1_ratio, Real) and 0 <= float(l1_ratio) <= 1):
        raise ValueError(f"l1_ratio must be a number in [0, 1]; got {l1_ratio!r}.")
    if not (isinstance(tol, Real) and 0 < float(tol) < 1):
        raise ValueError(f"tol must be a number between 0 and 1; got {tol!r}.")
    if standardize not in (True, False, "once"):
        raise ValueError(f"standardize must be True, False or 'once'; got {standardize!r}.")
    if not (isinstance(X, np.ndarray) and X.dtype == np.float32):
        X = as_floats(X, "X")
    if X.ndim != 2 or X.shape[0] < 2 or X.shape[1] < 1:
        raise ValueError(f"X must be a matrix of at least 2 rows and 1 column; got {X.shape}.")
    n, p = X.shape
    kind.check(y := _finite(y, "y", (n, 2) if kind.survival else (n,)))
    return PathProblem(
        X=np.asarray(X),
        y=y,
        family=kind,
        l1_ratio=float(l1_ratio),
        factors=_rescale_factors(penalty_factors, p),
        offset=np.zeros(n) if offset is None else _finite(offset, "offset", (n,)),
        scale_y=scale_y and kind.linear,
        standardize=standardize != "once" and bool(standardize),
        units=None if standardize else np.ones(p),
        fit_intercept=fit_intercept and not kind.survival,
        tol=float(tol),
    )
