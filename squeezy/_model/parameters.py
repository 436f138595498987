"""Checks of the estimators' parameters, and of X."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from squeezy._math.memory import require_memory
from squeezy._model.features import Features, is_default_index

_KEEP_FLOAT32_FROM = 10**7  # entries


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _is_cv(value: Any) -> bool:
    # scikit-learn's group splitters need the patient of each sample, which fit does not take.
    if type(value).__module__.startswith("sklearn.") and "Group" in type(value).__name__:
        return False
    if isinstance(value, Integral):
        return int(value) >= 2
    return not isinstance(value, str) and (hasattr(value, "split") or hasattr(value, "__iter__"))


_FLAG = (_is_flag, "True or False")
_RULES = {
    "l1_ratio": (
        lambda value: _is_auto(value) or (_is_number(value) and 0 <= value <= 1),
        "a number from 0 to 1, or 'auto'",
    ),
    "recalibrate": (
        lambda value: _is_flag(value) or (isinstance(value, str) and value in ("auto", "1se")),
        "True, False, 'auto' or '1se'",
    ),
    "shrink": (
        lambda value: (
            value is None or _is_auto(value) or (_is_number(value) and 1e-6 <= value <= 1e3)
        ),
        "'auto', None, or the prior scale of the log penalties, from 1e-6 to 1000",
    ),
    "max_features": (
        lambda value: (
            value is None or (_is_number(value) and isinstance(value, Integral) and int(value) >= 0)
        ),
        "a whole number from 0",
    ),
    "exposure_column": (
        lambda value: value is None or (isinstance(value, str | Integral) and not _is_flag(value)),
        "the name or position of a column of X. The exposures themselves go to fit",
    ),
    "restricted": _FLAG,
    "standardize": _FLAG,
    "fit_intercept": _FLAG,
    "cv": (
        _is_cv,
        "a number of folds from 2, a splitter, or a list of (train, test) pairs. To keep a "
        "patient's samples together, pass list(splitter.split(X, y, patients))",
    ),
    "random_state": (
        lambda value: (
            value is None
            or isinstance(value, np.random.RandomState | np.random.Generator)
            or (isinstance(value, Integral) and 0 <= int(value) < 2**32)
        ),
        "None, a whole number from 0, or a numpy random generator",
    ),
    "n_jobs": (
        lambda value: value is None or (isinstance(value, Integral) and value != 0),
        "None or a non-zero whole number",
    ),
    "verbose": (lambda value: _is_flag(value) or isinstance(value, Integral), "True or False"),
}


@dataclass(frozen=True)
class Settings:
    """The parameters that steer the steps of a fit."""

    l1_ratio: float | str
    recalibrate: bool | str
    shrink: str | float | None
    restricted: bool
    cv: Any
    random_state: Any
    n_jobs: int | None
    verbose: bool
    max_features: int | None = None

    @property
    def cross_validates(self) -> bool:
        """Whether a fit of any family but the linear one uses the folds."""
        tunes = self.recalibrate and self.max_features is None
        return bool(tunes or self.recalibrate == "1se" or self.l1_ratio == "auto")

    @classmethod
    def checked(cls, parameters: Mapping[str, Any]) -> Self:
        for name, (is_valid, expected) in _RULES.items():
            if name in parameters and not is_valid(value := parameters[name]):
                raise ValueError(f"{name} must be {expected}; got {value!r}.")
        if parameters.get("max_features") is not None and parameters["l1_ratio"] == 0:
            raise ValueError("max_features needs l1_ratio above 0: ridge keeps every feature.")
        if parameters["l1_ratio"] == "auto" and not parameters["recalibrate"]:
            raise ValueError(
                "l1_ratio='auto' weighs its fits by cross-validation, which recalibrate=False "
                "turns off. Drop one of the two."
            )
        return cls(**{f.name: parameters[f.name] for f in fields(cls) if f.name in parameters})


def has_integer_labels(X: Any) -> bool:
    """Whether X's columns are identifiers such as Entrez numbers, which scikit-learn ignores."""
    return (
        isinstance(X, pd.DataFrame)
        and X.columns.dtype.kind in "iu"
        and not is_default_index(X.columns)
    )


def check_matrix(estimator: BaseEstimator, X: Any, *, reset: bool, fitting: bool) -> Any:
    """X as floats, checked against or recorded in the estimator. For a fit it is made dense."""
    if has_integer_labels(X):
        X = X.set_axis(X.columns.astype(str), axis=1)
    if isinstance(X, pd.DataFrame):
        for dtype in set(X.dtypes):
            if dtype.kind not in "fiub":
                for name in X.columns[X.dtypes == dtype]:
                    _require_numbers(X[name], name)
    shape: tuple[int, ...] = getattr(X, "shape", ())
    if fitting and len(shape) == 2:
        copies = 1 + (sparse.issparse(X) or isinstance(X, pd.DataFrame))
        size = 4 if getattr(X, "dtype", None) == np.float32 else 8
        require_memory(
            int(1.2 * copies * size * shape[0] * shape[1]),
            f"Fitting {shape[0]:,} samples × {shape[1]:,} features",
        )
    X = validate_data(
        estimator,
        X,
        reset=reset,
        accept_sparse=["csr", "csc"],
        dtype=[np.float64, np.float32],
        ensure_min_samples=2 if fitting else 1,
        ensure_all_finite=False,
    )
    _require_finite(X, getattr(estimator, "feature_names_in_", None))
    if fitting and sparse.issparse(X):
        X = X.toarray()
    return X.astype(np.float64, copy=False) if X.size < _KEEP_FLOAT32_FROM else X


def _require_finite(X: Any, names: Any) -> None:
    values = X.data if sparse.issparse(X) else X
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isfinite(values.sum()) or np.isfinite(values).all():
            return
    if sparse.issparse(X):
        entries = X.tocoo()
        rows, columns = np.array(entries.coords)[:, ~np.isfinite(entries.data)]
    else:
        rows, columns = np.nonzero(~np.isfinite(X))
    column = Features(X.shape[1], names).describe(columns[:1])
    raise ValueError(
        f"X contains NaN or infinity in {len(rows):,} place(s), first in row {rows[0]} of column "
        f"{column}. Drop those features, or impute them with SimpleImputer in a Pipeline."
    )


def warn_if_rows_differ(X: Any, **others: Any) -> None:
    """Samples are paired by position, which is a likely slip if the labels say otherwise."""
    for name, other in others.items():
        if (
            isinstance(X, pd.DataFrame)
            and isinstance(other, pd.Series | pd.DataFrame)
            and len(X) == len(other)
            and not X.index.equals(other.index)
            and set(X.index) == set(other.index)
        ):
            warnings.warn(
                f"X and {name} have the same row labels in different orders, but samples are "
                f"paired by position. Pass {name}.loc[X.index] to pair them by label, or "
                f"{name}.to_numpy() if you mean it.",
                stacklevel=6,
            )


def column_of(X: Any, position: int) -> np.ndarray:
    """One column of X, in any form that `check_matrix` takes."""
    if sparse.issparse(X):
        return X.tocsc()[:, [position]].toarray().ravel()
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, position].to_numpy()
    return np.asarray(X)[:, position]


def _require_numbers(column: pd.Series, name: Any) -> None:
    try:
        if column.dtype.kind in "mM":
            raise TypeError("it holds dates or durations")
        column.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"X must be numeric, but column {name!r} is not: {error}. Drop it, or code it with "
            "pandas.get_dummies(..., drop_first=True)."
        ) from error
