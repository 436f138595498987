"""Outcomes, in any accepted form, as arrays. Their families check the values."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d

from squeezy._math.linalg import Array, Indices
from squeezy._model.features import from_polars, preview

_SMALL_WEIGHT = 0.25  # on average
_SURVIVAL_FORMS = "a table with the columns (time, event), or a scikit-survival array"
# Words in the name of a status column. By "cens" and "censor" some mean the event, some its lack.
_NO_EVENT = re.compile(
    r"censored|cnsr|\b(is ?)?(alive|living)|surviv(ed|or)|\bno ?event"
    r"|free\b(?! survival (status|event))"
)
_EVENT = re.compile(
    r"dead|death|died|deceased|\b(un|not ?|non ?)(cens|alive)|event\b.*\b(cens|cnsr)"
)


def _floats(values: Any, name: str, **options: Any) -> Array:
    try:
        return check_array(values, dtype=np.float64, input_name=name, **options)
    except ValueError as error:
        raise ValueError(f"{name} must hold finite numbers. {error}") from error


def numbers(y: Any) -> Array:
    if type(y) is np.ndarray and y.ndim == 1 and y.dtype.kind in "fi" and np.isfinite(y).all():
        return y.astype(np.float64)  # scikit-learn's checks would take 3% of a small fit
    return column_or_1d(_floats(y, "y", ensure_2d=False), warn=True)


def log_exposure(exposure: Any, n_samples: int) -> Array | None:
    if exposure is None:
        return None
    exposure = _floats(np.atleast_1d(exposure), "exposure", ensure_2d=False)
    if exposure.shape not in ((1,), (n_samples,)) or exposure.min() <= 0:
        raise ValueError(f"exposure must hold a positive number for each of {n_samples} samples.")
    return np.log(exposure) + np.zeros(n_samples)


def without_weightless(labels: Any, weights: Array | None) -> Any:
    """Give samples of weight 0 another's label, so that they bring no class or stratum."""
    if weights is None or weights.all() or len(np.atleast_1d(labels)) != len(weights):
        return labels
    return np.asarray(labels)[np.where(weights > 0, np.arange(len(weights)), weights.argmax())]


def warn_of_small_weights(counts: Array) -> None:
    """glmnet rescales weights to a mean of 1, so its users may pass them on any scale."""
    if counts.mean() < _SMALL_WEIGHT:
        warnings.warn(
            f"A weight is a number of copies, so these {len(counts):,} samples count as "
            f"{counts.sum():.3g} and carry little evidence. Divide sample_weight by its mean, "
            "unless you mean that.",
            stacklevel=5,
        )


def require_two_of_each(y: Array, labels: np.ndarray) -> None:
    if (single := y.sum(axis=0) < 2).any():
        raise ValueError(
            f"y has a single sample of class {preview(labels[single])}, but cross-validation needs "
            "two. Drop it, or merge it with another class."
        )


def _sorted_labels(labels: np.ndarray, name: str) -> tuple[np.ndarray, Indices]:
    if pd.isna(labels).any():
        raise ValueError(f"{name} contains NaN or missing labels. Drop those samples.")
    try:
        return np.unique(labels, return_inverse=True)
    except TypeError as error:
        raise ValueError(
            f"{name} mixes labels of different types. Convert them to strings."
        ) from error


def _known_labels(labels: np.ndarray, known: np.ndarray, what: str) -> Indices:
    codes = pd.Index(known, dtype=object).get_indexer(labels.astype(object))
    if (codes < 0).any():
        raise ValueError(f"{what} {preview(pd.unique(labels))}, but the model {preview(known)}.")
    return codes


def classes(y: Any, known: np.ndarray | None) -> tuple[np.ndarray, Array]:
    """The sorted labels, unless `known`; and y as 0 or 1, in a column for each of three or more."""
    y = column_or_1d(y, warn=True)
    if known is not None:
        codes = _known_labels(y, known, "y has the classes")
    else:
        known, codes = _sorted_labels(y, "y")
        if y.dtype.kind == "f":
            numbers(y)
        if len(known) == 1:
            raise ValueError(f"y has only one class ({preview(known)}); two are needed.")
        if len(known) > 2:
            check_classification_targets(y if y.dtype.kind == "f" else codes)
        if 2 < len(known) == len(y):
            raise ValueError(f"y has a class for every sample ({preview(known)}): is it an ID?")
    coded = codes if len(known) == 2 else codes[:, None] == np.arange(len(known))
    return known, coded.astype(np.float64)


def strata(
    labels: Any, n_samples: int, weights: Array | None = None, known: np.ndarray | None = None
) -> tuple[np.ndarray, Indices]:
    """The sorted labels, unless `known`, and each sample's place among them."""
    labels = np.asarray(labels)
    if labels.shape not in ((), (n_samples,), (n_samples, 1)):
        raise ValueError(
            f"strata must hold one label for each of {n_samples} samples, but has shape "
            f"{labels.shape}. To stratify by several columns, join them into one."
        )
    labels = without_weightless(np.resize(labels, n_samples), weights)
    if known is None:
        return _sorted_labels(labels, "strata")
    return known, _known_labels(labels, known, "Only a fitted stratum has a baseline: strata holds")


def _words(name: Any) -> str:
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()


def says_no_event(name: Any) -> bool:
    """Whether a status column's name says that 1 marks the samples without the event."""
    words = _words(name)
    return bool(_NO_EVENT.search(words)) and not _EVENT.search(words) and "0" not in words.split()


def is_structured(y: Any) -> bool:
    return isinstance(y, np.ndarray) and y.dtype.names is not None


def _time_and_event(y: Any) -> Any:
    """Tell a table's columns apart by name or by content; else time comes first."""
    table = pd.DataFrame(y) if is_structured(y) else from_polars(y)
    if not isinstance(table, pd.DataFrame) or table.shape[1] != 2:
        return table
    names = [str(name).lower() for name in table.columns]
    binary = table.isin((0, 1)).all().tolist()
    named = names[0] in ("event", "status") or names[1] == "time"
    if named or (binary == [True, False] and names[0] != "time"):
        table = table.iloc[:, ::-1]
    status = table.columns[1]
    cure = "The status must be 1 for an event and 0 for censoring: if it is, name it 'event'"
    if says_no_event(status):
        raise ValueError(
            f"y has a status column named {status!r}, which says that 1 means no event. {cure}; "
            f"otherwise pass 1 - y[{status!r}] under that name."
        )
    # In scikit-survival's arrays the status is the event by definition, and is often named "cens".
    words = _words(status)
    if not is_structured(y) and re.search(r"\bcens", words) and not _EVENT.search(words):
        warnings.warn(f"1 in y[{status!r}] is taken as the event. {cure}.", stacklevel=2)
    return table


def survival(y: Any) -> Array:
    """y as the columns time and event."""
    y = _floats(_time_and_event(y), "y", ensure_2d=False)
    if y.ndim != 2 or y.shape[1] != 2:
        raise ValueError(f"y must be {_SURVIVAL_FORMS}; got shape {y.shape}.")
    return y


def times(values: Any) -> Array:
    values = _floats(np.atleast_1d(values), "times", ensure_2d=False)
    if values.ndim != 1 or values.min() < 0:
        raise ValueError("times must be a list of times from 0.")
    return values
