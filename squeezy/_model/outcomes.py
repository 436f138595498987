"""Outcomes, in any accepted form, as arrays. Their families check the values."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d

from squeezy._math.linalg import Array
from squeezy._model.features import preview

_SURVIVAL_FORMS = "a table with the columns (time, event), or a scikit-survival array"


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


def two_classes(y: Any) -> tuple[np.ndarray, Array]:
    """The sorted labels, and y as 0 for the first and 1 for the second."""
    y = column_or_1d(y, warn=True)
    if pd.isna(y).any():
        raise ValueError("y contains NaN or missing labels. Drop those samples.")
    if y.dtype.kind == "f":
        numbers(y)
    try:
        classes, codes = np.unique(y, return_inverse=True)
    except TypeError as error:
        raise ValueError("y mixes labels of different types. Convert them to strings.") from error
    if len(classes) == 1:
        raise ValueError(f"y has only one class ({preview(classes)}); two are needed.")
    if len(classes) > 2:
        check_classification_targets(y)
        raise ValueError(
            f"Only binary classification is supported, but y has {len(classes)} classes "
            f"({preview(classes)}). Merge classes, or use OneVsRestClassifier."
        )
    return classes, codes.astype(np.float64)


def _time_and_event(y: Any) -> Any:
    """Tell a table's columns apart by name or by content; else time comes first."""
    if isinstance(y, np.ndarray) and y.dtype.names:
        y = pd.DataFrame(y)
    if not isinstance(y, pd.DataFrame) or y.shape[1] != 2:
        return y
    names = [str(name).lower() for name in y.columns]
    binary = y.isin((0, 1)).all().tolist()
    named = names[0] in ("event", "status") or names[1] == "time"
    return y.iloc[:, ::-1] if named or (binary == [True, False] and names[0] != "time") else y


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
