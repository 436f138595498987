"""Checking what a user passes to the path functions, and making a ``PathProblem`` of it."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from squeezy._math.families import Family, family_named
from squeezy._math.outcome import Outcome
from squeezy._math.weights import check_weights
from squeezy.solver._problem import PathProblem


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


def read_matrix(X: Any) -> np.ndarray:
    """X in single or double precision. Its entries are checked later, as they are first read."""
    is_single_precision = isinstance(X, np.ndarray) and X.dtype == np.float32
    if not is_single_precision:
        X = as_floats(X, "X")
    if X.ndim != 2 or X.shape[0] < 2 or X.shape[1] < 1:
        raise ValueError(f"X must be a matrix of at least 2 rows and 1 column; got {X.shape}.")
    return np.asarray(X)


def read_outcome(
    family: str, y: Any, n: int, offset: Any, sample_weight: Any, strata: Any, ties: str
) -> Outcome:
    """Check all that belongs to the n samples but their features."""
    kind = family_named(family)
    y = read_y(kind, y, n)
    kind.check(y)
    predictor_shape = y.shape if kind.per_class else (n,)
    return Outcome(
        kind,
        y,
        offset=None if offset is None else _finite(offset, "offset", predictor_shape),
        weights=check_weights(sample_weight, n),
        strata=None if strata is None else _label_codes(strata, "strata", n),
        ties=ties,
    )


def read_y(family: Family, y: Any, n: int) -> np.ndarray:
    """y as floats: a vector, or columns of time and event, or a column of 0 and 1 per class."""
    if family.per_class:
        return _class_indicators(y, n)
    shape = (n, 2) if family.survival else (n,)
    return _finite(y, "y", shape)


def check_lambdas(values: Any) -> np.ndarray | None:
    """The user's path values, largest first."""
    if values is None:
        return None
    lambdas = np.atleast_1d(as_floats(values, "lambdas"))
    valid = np.isfinite(lambdas) & (lambdas > 0)
    if lambdas.ndim != 1 or not lambdas.size or not valid.all():
        raise ValueError("lambdas must be a non-empty sequence of positive, finite numbers.")
    return -np.sort(-lambdas)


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
    """Check the other arguments. X and the outcome must have no rows of weight 0."""
    family = outcome.family
    p = X.shape[1]
    family.check(outcome.y)  # again, since rows may have been dropped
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
        scale_y=scale_y and family.linear,
        standardize=standardize != "once" and bool(standardize),
        units=None if standardize else np.ones(p),
        fit_intercept=fit_intercept and not family.survival,
        tol=float(tol),
    )


def _finite(values: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    array = as_floats(values, name)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} to match X, but has {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity; remove or impute those samples.")
    return array


def _class_indicators(y: Any, n: int) -> np.ndarray:
    """A column of 0 and 1 for each class, from labels or from such a matrix."""
    if np.ndim(y) == 2:
        indicators = _finite(y, "y", (n, np.shape(y)[1]))
        is_binary = np.isin(indicators, (0, 1)).all()
        if not (is_binary and (indicators.sum(axis=1) == 1).all()):
            raise ValueError("y as a matrix must have a single 1 in each row, and else 0.")
    else:
        codes = _label_codes(y, "y", n)
        indicators = (codes[:, None] == np.arange(codes.max() + 1)).astype(np.float64)
    n_classes = indicators.shape[1]
    if not 2 <= n_classes < n:
        raise ValueError(
            f"y must have two or more classes, and fewer than samples; it has {n_classes}."
        )
    return indicators


def _label_codes(labels: Any, name: str, n: int) -> np.ndarray:
    """Each label's place among the sorted labels."""
    labels = np.asarray(labels)
    if labels.shape != (n,):
        raise ValueError(f"{name} must have shape {(n,)} to match X, but has {labels.shape}.")
    try:
        if (labels == labels).all():  # NaN differs from itself
            _, codes = np.unique(labels, return_inverse=True)
            return codes
    except TypeError:  # labels that cannot be compared
        pass
    raise ValueError(f"{name} must hold labels of one type, and none may be missing.")


def _rescale_factors(values: Any, p: int) -> np.ndarray:
    """The penalty factors, with mean 1 over the finite ones unless those are all 0."""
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
    largest = finite.max()  # Dividing by it first keeps the mean from overflowing.
    return factors / largest / np.mean(finite / largest)
