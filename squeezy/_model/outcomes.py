"""Outcomes, in any accepted form, as arrays. Their families check the values."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d

from squeezy._math.linalg import Array, Indices
from squeezy._model.durations import as_days
from squeezy._model.features import from_polars, preview
from squeezy._model.labels import positions_among

_SMALL_WEIGHT = 0.25  # on average
_SURVIVAL_FORMS = "a table with the columns (time, event), or a scikit-survival array"

# Words in the name of a status column which say that 1 means no event,
_NO_EVENT = re.compile(
    r"censored|cnsr|\b(is ?)?(alive|living)|surviv(ed|or)|\bno ?event"
    r"|free\b(?! survival (status|event))"  # "event free", but not "disease free survival status"
)
# words which overrule those,
_EVENT = re.compile(
    r"dead|death|died|deceased"
    r"|\b(un|not ?|non ?)(cens|alive)"  # "uncensored", "not alive"
    r"|event\b.*\b(cens|cnsr)"  # "event or censored"
)
# and "cens" or "censor", by which some mean the event and some its lack.
_AMBIGUOUS = re.compile(r"\bcens")
# In "is_alive" and in "isAlive".
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")


# Numbers, exposures and weights


def numbers(y: Any) -> Array:
    """y as a vector of finite floats."""
    is_plain_vector = type(y) is np.ndarray and y.ndim == 1 and y.dtype.kind in "fi"
    if is_plain_vector and np.isfinite(y).all():
        return y.astype(np.float64)  # scikit-learn's checks would take 3% of a small fit
    return column_or_1d(_floats(y, "y"), warn=True)


def log_exposure(exposure: Any, n_samples: int) -> Array | None:
    """Each sample's offset, from an exposure for each or one for all."""
    if exposure is None:
        return None
    exposure = _floats(np.atleast_1d(exposure), "exposure")
    if exposure.shape not in ((1,), (n_samples,)) or exposure.min() <= 0:
        raise ValueError(f"exposure must hold a positive number for each of {n_samples} samples.")
    return np.log(exposure) + np.zeros(n_samples)


def warn_of_small_weights(counts: Array) -> None:
    """glmnet rescales weights to a mean of 1, so its users may pass them on any scale."""
    if counts.mean() < _SMALL_WEIGHT:
        warnings.warn(
            f"A weight is a number of copies, so these {len(counts):,} samples count as "
            f"{counts.sum():.3g} and carry little evidence. Divide sample_weight by its mean, "
            "unless you mean that.",
            stacklevel=5,
        )


def _floats(values: Any, name: str) -> Array:
    values = as_days(values, name)
    try:
        return check_array(values, dtype=np.float64, input_name=name, ensure_2d=False)
    except ValueError as error:
        raise ValueError(f"{name} must hold finite numbers. {error}") from error


# Labels: classes and strata


def classes(y: Any, known: np.ndarray | None) -> tuple[np.ndarray, Array]:
    """The sorted labels, unless `known`; and y as 0 or 1, in a column for each of three or more."""
    y = column_or_1d(y, warn=True)
    if known is None:
        known, codes = _learn_classes(y)
    else:
        codes = _codes_among(known, y, "y has the classes")
    if len(known) == 2:
        return known, codes.astype(np.float64)
    indicators = codes[:, None] == np.arange(len(known))
    return known, indicators.astype(np.float64)


def require_two_of_each(y: Array, labels: np.ndarray) -> None:
    """Raise if a class has a single sample. y has a column of 0 and 1 for each of `labels`."""
    single = y.sum(axis=0) < 2
    if single.any():
        raise ValueError(
            f"y has a single sample of class {preview(labels[single])}, but cross-validation needs "
            "two. Drop it, or merge it with another class."
        )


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
    labels = np.resize(labels, n_samples)  # A single label is repeated.
    labels = without_weightless(labels, weights)
    if known is None:
        return _sorted_labels(labels, "strata")
    return known, _codes_among(known, labels, "Only a fitted stratum has a baseline: strata holds")


def without_weightless(labels: Any, weights: Array | None) -> Any:
    """Give samples of weight 0 another's label, so that they bring no class or stratum."""
    if weights is None or weights.all():
        return labels
    if len(np.atleast_1d(labels)) != len(weights):  # The caller reports this.
        return labels
    heaviest = weights.argmax()
    label_from = np.where(weights > 0, np.arange(len(weights)), heaviest)
    return np.asarray(labels)[label_from]


def _learn_classes(y: np.ndarray) -> tuple[np.ndarray, Indices]:
    """As `_sorted_labels`, but refuse a y that does not look like classes."""
    labels, codes = _sorted_labels(y, "y")
    is_float = y.dtype.kind == "f"
    if is_float:
        numbers(y)  # It refuses infinity.
    if len(labels) == 1:
        raise ValueError(f"y has only one class ({preview(labels)}); two are needed.")
    if len(labels) > 2:
        check_classification_targets(y if is_float else codes)  # It refuses fractions.
        if len(labels) == len(y):
            raise ValueError(f"y has a class for every sample ({preview(labels)}): is it an ID?")
    return labels, codes


def _sorted_labels(labels: np.ndarray, name: str) -> tuple[np.ndarray, Indices]:
    """The distinct labels in order, and each sample's place among them."""
    if pd.isna(labels).any():
        raise ValueError(f"{name} contains NaN or missing labels. Drop those samples.")
    try:
        return np.unique(labels, return_inverse=True)
    except TypeError as error:
        raise ValueError(
            f"{name} mixes labels of different types. Convert them to strings."
        ) from error


def _codes_among(known: np.ndarray, labels: np.ndarray, opening: str) -> Indices:
    """Each label's place in `known`. An unknown one is an error that starts with `opening`."""
    codes = positions_among(known, labels)
    if (codes < 0).any():
        raise ValueError(f"{opening} {preview(pd.unique(labels))}, but the model {preview(known)}.")
    return codes


# Survival


def survival(y: Any) -> Array:
    """y as the columns time and event. Unless a table shows otherwise, time comes first."""
    structured = is_structured(y)
    y = pd.DataFrame(y) if structured else from_polars(y)
    if isinstance(y, pd.DataFrame) and y.shape[1] == 2:
        if _event_comes_first(y):
            y = y.iloc[:, ::-1]
        _check_status_name(y.columns[1], structured)
    y = _floats(y, "y")
    if y.ndim != 2 or y.shape[1] != 2:
        raise ValueError(f"y must be {_SURVIVAL_FORMS}; got shape {y.shape}.")
    return y


def times(values: Any) -> Array:
    """The times at which survival is asked for, as a vector."""
    values = _floats(np.atleast_1d(values), "times")
    if values.ndim != 1 or values.min() < 0:
        raise ValueError("times must be a list of times from 0.")
    return values


def is_structured(y: Any) -> bool:
    """Whether y is an array with named fields, as scikit-survival's are."""
    return isinstance(y, np.ndarray) and y.dtype.names is not None


def says_no_event(name: Any) -> bool:
    """Whether a status column's name says that 1 marks the samples without the event."""
    words = _words(name)
    if "0" in words.split():  # It spells out the coding, as in "status (0 = alive)".
        return False
    return bool(_NO_EVENT.search(words)) and not _EVENT.search(words)


def _event_comes_first(table: pd.DataFrame) -> bool:
    """Tell two columns apart by name, or else by which alone holds only 0 and 1."""
    first_name, second_name = (str(name).lower() for name in table.columns)
    if first_name in ("event", "status") or second_name == "time":
        return True
    first_is_binary, second_is_binary = table.isin((0, 1)).all().tolist()
    return first_is_binary and not second_is_binary and first_name != "time"


def _check_status_name(status: Any, structured: bool) -> None:
    """Raise if the name says that 1 means no event, and warn if it may."""
    cure = "The status must be 1 for an event and 0 for censoring: if it is, name it 'event'"
    if says_no_event(status):
        raise ValueError(
            f"y has a status column named {status!r}, which says that 1 means no event. {cure}; "
            f"otherwise pass 1 - y[{status!r}] under that name."
        )
    # In scikit-survival's arrays the status is the event by definition, and is often named "cens".
    words = _words(status)
    if not structured and _AMBIGUOUS.search(words) and not _EVENT.search(words):
        warnings.warn(f"1 in y[{status!r}] is taken as the event. {cure}.", stacklevel=2)


def _words(name: Any) -> str:
    """The name in lower case, with spaces between its words."""
    return _WORD_BREAK.sub(" ", str(name)).lower()
