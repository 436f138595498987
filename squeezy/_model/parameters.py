"""Checks of the estimators' parameters, and of X."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from squeezy._math.families import Family
from squeezy._math.memory import require_memory
from squeezy._model.durations import holds_times
from squeezy._model.features import Features, is_default_index
from squeezy._model.normalization import METHODS
from squeezy._model.warning import warn_user

_KEEP_FLOAT32_FROM = 10**7  # entries
_MEMORY_MARGIN = 1.2  # a fit's memory over that of its copies of X


# The parameters


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def _is_word(value: Any, *words: str) -> bool:
    return isinstance(value, str) and value in words


def _is_l1_ratio(value: Any) -> bool:
    return _is_word(value, "auto") or (_is_number(value) and 0 <= value <= 1)


def _is_recalibrate(value: Any) -> bool:
    return _is_flag(value) or _is_word(value, "auto", "1se")


def _is_shrink(value: Any) -> bool:
    if value is None or _is_word(value, "auto"):
        return True
    return _is_number(value) and 1e-6 <= value <= 1e3


def _is_max_features(value: Any) -> bool:
    if value is None:
        return True
    return _is_number(value) and isinstance(value, Integral) and int(value) >= 0


def _is_normalize(value: Any) -> bool:
    return value is None or _is_word(value, *METHODS)


def _is_share(value: Any) -> bool:
    return value is None or (_is_number(value) and 0 <= value <= 1)


def _is_exposure_column(value: Any) -> bool:
    return value is None or (isinstance(value, str | Integral) and not _is_flag(value))


def _is_cv(value: Any) -> bool:
    # scikit-learn's group splitters need the patient of each sample, which fit does not take.
    if type(value).__module__.startswith("sklearn.") and "Group" in type(value).__name__:
        return False
    if isinstance(value, Integral):
        return int(value) >= 2
    return not isinstance(value, str) and (hasattr(value, "split") or hasattr(value, "__iter__"))


def _is_random_state(value: Any) -> bool:
    if value is None or isinstance(value, np.random.RandomState | np.random.Generator):
        return True
    return isinstance(value, Integral) and 0 <= int(value) < 2**32


def _is_n_jobs(value: Any) -> bool:
    return value is None or (isinstance(value, Integral) and value != 0)


def _is_verbose(value: Any) -> bool:
    return _is_flag(value) or isinstance(value, Integral)


# For each parameter: its check, and the words that follow "must be" if that fails.
_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "l1_ratio": (_is_l1_ratio, "a number from 0 to 1, or 'auto'"),
    "recalibrate": (_is_recalibrate, "True, False, 'auto' or '1se'"),
    "shrink": (
        _is_shrink,
        "'auto', None, or the prior scale of the log penalties, from 1e-6 to 1000",
    ),
    "max_features": (_is_max_features, "a whole number from 0"),
    "exposure_column": (
        _is_exposure_column,
        "the name or position of a column of X. The exposures themselves go to fit",
    ),
    "normalize": (_is_normalize, "None, 'logcpm', 'clr' or 'log'"),
    "min_prevalence": (_is_share, "a share of the samples, from 0 to 1"),
    "restricted": (_is_flag, "True or False"),
    "standardize": (_is_flag, "True or False"),
    "fit_intercept": (_is_flag, "True or False"),
    "cv": (
        _is_cv,
        "a number of folds from 2, a splitter, or a list of (train, test) pairs. To keep a "
        "patient's samples together, pass list(splitter.split(X, y, patients))",
    ),
    "random_state": (_is_random_state, "None, a whole number from 0, or a numpy random generator"),
    "n_jobs": (_is_n_jobs, "None or a non-zero whole number"),
    "verbose": (_is_verbose, "True or False"),
}


@dataclass(frozen=True)
class Settings:
    """The parameters that steer the steps of a fit. The estimators document them."""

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
        """Whether a fit of any family but the linear one needs the folds."""
        if self.l1_ratio == "auto":
            return True
        if self.recalibrate == "auto":
            return self.max_features is None
        return bool(self.recalibrate)

    @classmethod
    def checked(cls, parameters: Mapping[str, Any]) -> Self:
        """From an estimator's parameters. Raises if one is invalid, or if two conflict."""
        for name, (is_valid, expected) in _RULES.items():
            if name in parameters and not is_valid(parameters[name]):
                raise ValueError(f"{name} must be {expected}; got {parameters[name]!r}.")
        if parameters.get("max_features") is not None and parameters["l1_ratio"] == 0:
            raise ValueError("max_features needs l1_ratio above 0: ridge keeps every feature.")
        if parameters["l1_ratio"] == "auto" and not parameters["recalibrate"]:
            raise ValueError(
                "l1_ratio='auto' weighs its fits by cross-validation, which recalibrate=False "
                "turns off. Drop one of the two."
            )
        if parameters.get("min_prevalence") is not None and parameters["normalize"] is None:
            raise ValueError("min_prevalence belongs to normalize: give both, or neither.")
        names = [field.name for field in fields(cls)]
        return cls(**{name: parameters[name] for name in names if name in parameters})


def check_threshold(threshold: object, family: Family) -> None:
    """Raise unless it is None, or a probability for a model of two classes."""
    if threshold is None:
        return
    if not family.has_classes or family.per_class:
        raise ValueError(f"A threshold is for a model of two classes, not for {family.title}.")
    if not (isinstance(threshold, Real) and 0 < float(threshold) < 1):
        raise ValueError(f"The threshold must be a probability between 0 and 1; got {threshold!r}.")


# X


def has_integer_labels(X: Any) -> bool:
    """Whether X's columns are identifiers such as Entrez numbers, which scikit-learn ignores."""
    if not isinstance(X, pd.DataFrame):
        return False
    labels = X.columns.infer_objects()  # They stay objects after a column of names is dropped.
    return labels.dtype.kind in "iu" and not is_default_index(labels)


def check_matrix(estimator: BaseEstimator, X: Any, *, reset: bool, fitting: bool) -> Any:
    """X as finite floats: float64, unless it is large and float32.

    With `reset` the estimator records the number and names of the columns; otherwise they must
    match those it has. With `fitting`, a sparse X is made dense.
    """
    if has_integer_labels(X):
        X = X.set_axis(X.columns.astype(str), axis=1)
    if isinstance(X, pd.DataFrame):
        _require_numeric_columns(X)
    elif holds_times(X):
        raise ValueError(
            "X must be numeric, but holds dates or durations. Drop them, or give them as numbers, "
            "as in (end - start) / numpy.timedelta64(1, 'D')."
        )
    if fitting:
        _require_memory_for_fit(X)
    if hasattr(X, "get_columns"):  # scikit-learn 1.8 does not see the names of a polars table.
        X = pd.DataFrame(X.to_numpy(), columns=X.columns, copy=False)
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


def warn_if_rows_differ(X: Any, **others: Any) -> None:
    """Samples are paired by position, which is a likely slip if the labels say otherwise."""
    for name, other in others.items():
        if _same_rows_in_another_order(X, other):
            warn_user(
                f"X and {name} have the same row labels in different orders, but samples are "
                f"paired by position. Pass {name}.loc[X.index] to pair them by label, or "
                f"{name}.to_numpy() if you mean it."
            )


def column_of(X: Any, position: int) -> np.ndarray:
    """One column of X, in any form that `check_matrix` takes."""
    if sparse.issparse(X):
        return X.tocsc()[:, [position]].toarray().ravel()
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, position].to_numpy()
    return np.asarray(X)[:, position]


def _same_rows_in_another_order(X: Any, other: Any) -> bool:
    if not (isinstance(X, pd.DataFrame) and isinstance(other, pd.Series | pd.DataFrame)):
        return False
    if len(X) != len(other) or X.index.equals(other.index):
        return False
    return set(X.index) == set(other.index)


def _require_numeric_columns(X: pd.DataFrame) -> None:
    # A table has many columns but few types, and only those that are not numeric need a look.
    for dtype in set(X.dtypes):
        if dtype.kind not in "fiub":
            for name in X.columns[X.dtypes == dtype]:
                _require_numbers(X[name], name)


def _require_numbers(column: pd.Series, name: Any) -> None:
    try:
        if holds_times(column):
            raise TypeError("it holds dates or durations")
        column.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"X must be numeric, but column {name!r} is not: {error}. Drop it, or code it as "
            "columns of 0 and 1. If you use pandas.get_dummies(..., drop_first=True), fill its "
            "gaps first: they would count as the first category."
        ) from error


def _require_memory_for_fit(X: Any) -> None:
    """A fit needs a working copy of X, and before that an array if X is sparse or a table."""
    shape: tuple[int, ...] = getattr(X, "shape", ())
    if len(shape) != 2:
        return
    n, p = shape
    copies = 2 if sparse.issparse(X) or isinstance(X, pd.DataFrame) else 1
    bytes_per_entry = 4 if getattr(X, "dtype", None) == np.float32 else 8
    needed = int(_MEMORY_MARGIN * copies * bytes_per_entry * n * p)
    require_memory(needed, f"Fitting {n:,} samples × {p:,} features")


def _require_finite(X: Any, names: Any) -> None:
    values = X.data if sparse.issparse(X) else X
    # A finite sum settles it without a temporary array. An infinite one may be mere overflow.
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
        f"{column}. Drop those features, or fill the gaps, with fillna or with SimpleImputer in a "
        "Pipeline."
    )
