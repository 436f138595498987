"""Dates and durations among a user's numbers.

As floats they would be ticks of some clock, often nanoseconds, and dates would count from 1970.
So a duration is read as days, as it is in a file, and a date is refused.
"""

import datetime
import warnings
from typing import Any

import numpy as np
import pandas as pd

from squeezy._model.features import from_polars

_DATES = (datetime.date, datetime.time, np.datetime64, pd.Period)
_DURATIONS = (datetime.timedelta, np.timedelta64)


def as_days(values: Any, name: str) -> Any:
    """A number, vector or table with its durations in days. Without any, it stays as it is."""
    table = from_polars(values)
    if isinstance(table, pd.DataFrame):
        columns = [column for _, column in table.items()]
        if not any(_holds(column, (*_DATES, *_DURATIONS)) for column in columns):
            return values
        return pd.concat(
            [as_days(column, f"{name}[{column.name!r}]") for column in columns], axis=1
        )
    if _holds(table, _DATES):
        raise ValueError(
            f"{name} holds dates, not durations or other numbers. Subtract the date from which "
            "time is counted, as in (end - start) / pandas.Timedelta(days=1)."
        )
    if not _holds(table, _DURATIONS):
        return values

    cells = np.asarray(table)
    days = np.array([_days(cell, name) for cell in cells.flat]).reshape(cells.shape)
    warnings.warn(
        f"{name} holds durations, which are read as days. To choose the unit, divide by it, as in "
        "durations / pandas.Timedelta(days=1). All times of one model must be in the same unit.",
        stacklevel=2,
    )
    if isinstance(table, pd.Series):
        return pd.Series(days, table.index, name=table.name)
    return days[()]


def holds_times(values: Any) -> bool:
    """Whether an array, a column or a polars table has dates or durations."""
    if hasattr(values, "get_columns"):  # Beside numbers, polars would turn them into floats.
        return any(dtype.is_temporal() for dtype in values.dtypes)
    return _holds(values, (*_DATES, *_DURATIONS))


def _holds(values: Any, types: tuple[type, ...]) -> bool:
    if getattr(getattr(values, "dtype", None), "kind", "O") in "fiub":  # the quick case
        return False
    try:
        cells = np.asarray(values)
    except (TypeError, ValueError):  # The caller has the message for what is no array.
        return False
    if cells.dtype.kind != "O":
        return issubclass(cells.dtype.type, types)
    # pandas' missing time stands in columns of either kind.
    return any(isinstance(cell, types) and cell is not pd.NaT for cell in cells.flat)


def _days(cell: Any, name: str) -> float:
    """A number beside durations, such as a status, stays."""
    if pd.isna(cell):
        return np.nan
    if not isinstance(cell, _DURATIONS):
        return float(cell)
    try:
        return float(cell / np.timedelta64(1, "D"))
    except TypeError:
        raise ValueError(
            f"{name} holds months or years, which have no fixed length. Pass their number, as in "
            ".astype(float)."
        ) from None
