"""Arrays, tables and splitters as strict JSON, and back, without running anything from the file."""

import datetime
import inspect
import math
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import pandas as pd
from sklearn import model_selection

from squeezy._model.features import from_polars

_NUMERIC_TYPES = frozenset(
    {"bool", "float16", "float32", "float64"}
    | {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
)
# Each type, and what reads its ISO 8601 text. A timestamp is a date too, so it comes first.
_TIMES: dict[str, tuple[Any, Any]] = {
    "timestamp": (datetime.datetime, pd.Timestamp),
    "date": (datetime.date, datetime.date.fromisoformat),
    "duration": (datetime.timedelta, pd.Timedelta),
}
_SPLITTERS = {
    name: getattr(model_selection, name)
    for name in (
        *("KFold", "StratifiedKFold", "GroupKFold", "StratifiedGroupKFold", "LeaveOneOut"),
        *("ShuffleSplit", "StratifiedShuffleSplit", "TimeSeriesSplit", "PredefinedSplit"),
        *("RepeatedKFold", "RepeatedStratifiedKFold"),
    )
}


def encode(value: Any) -> Any:
    """Lists and scalars stay as they are; all else becomes an object with a "type"."""
    if isinstance(value, np.generic):
        value = pd.Index([value])[0] if _holds_times(value) else value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if isinstance(value, bool | int | float | str):
        return value
    for name, (kind, _) in _TIMES.items():
        if isinstance(value, kind):
            time = pd.Timedelta(value) if name == "duration" else value
            return {"type": name, "value": time.isoformat()}
    if isinstance(value, pd.Period):
        return {"type": "period", "items": [str(value.start_time), value.freqstr]}
    return _encode_container(from_polars(value))


def encode_values(parts: Mapping[str, Any]) -> dict[str, Any]:
    """The same keys, with each value encoded."""
    return {key: encode(part) for key, part in parts.items()}


def _encode_container(value: Any) -> Any:
    if isinstance(value, list | range | Set):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return {"type": "tuple", "items": encode(list(value))}
    if isinstance(value, Mapping):
        return _typed("dict", keys=list(value), values=list(value.values()))
    if isinstance(value, pd.DataFrame):
        arrays = [column.array for _, column in value.items()]
        return _typed("frame", index=value.index, columns=value.columns, data=arrays)
    if isinstance(value, pd.Series):
        return _typed("series", name=value.name, index=value.index, data=value.array)
    if isinstance(value, pd.Index):
        return _typed("index", name=value.name, data=value.to_numpy())
    if isinstance(value, pd.Categorical):
        return _typed(
            "categorical", categories=value.categories, codes=value.codes, ordered=value.ordered
        )
    if isinstance(value, pd.Interval):
        return _typed("interval", items=[value.left, value.right, value.closed])
    if isinstance(value, np.ndarray | pd.api.extensions.ExtensionArray):
        return _encode_array(np.asarray(value))
    if _SPLITTERS.get(type(value).__name__) is type(value):
        return _encode_splitter(value)
    raise TypeError(f"a {type(value).__name__} cannot be stored in a model file")


def _typed(kind: str, **parts: Any) -> dict[str, Any]:
    return {"type": kind, **encode_values(parts)}


def _holds_times(values: np.ndarray | np.generic) -> bool:
    """numpy's `item` and `tolist` would turn times in nanoseconds into integers."""
    return values.dtype.kind in "mM"


def _encode_array(array: np.ndarray) -> dict[str, Any]:
    items = list(array.ravel()) if _holds_times(array) else array.ravel().tolist()
    if array.dtype.name in _NUMERIC_TYPES:
        dtype = array.dtype.name
        data = [x if math.isfinite(x) else str(x) for x in items]
    else:
        dtype = "str" if array.dtype.kind == "U" else "object"
        data = encode(items)
    return {"type": "array", "dtype": dtype, "shape": list(array.shape), "data": data}


def _encode_splitter(splitter: Any) -> dict[str, Any]:
    # A repeated splitter keeps the arguments of the one that it repeats in `cvargs`.
    settings = getattr(splitter, "cvargs", {}) | vars(splitter)
    names = inspect.signature(type(splitter)).parameters
    arguments = {name: encode(settings[name]) for name in names}
    return {"type": "splitter", "name": type(splitter).__name__, "arguments": arguments}


def decode(value: Any) -> Any:
    """The inverse of `encode`. Malformed input raises KeyError, TypeError or ValueError."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    match value["type"]:
        case "float":
            return float(value["value"])
        case name if name in _TIMES:
            _, from_text = _TIMES[name]
            return from_text(value["value"])
        case "period":
            return pd.Period(*value["items"])
        case "tuple":
            return tuple(decode(value["items"]))
        case "dict":
            return dict(zip(decode(value["keys"]), decode(value["values"]), strict=True))
        case "array":
            shape = [int(size) for size in value["shape"]]
            return _decode_array(value["dtype"], value["data"]).reshape(shape)
        case "index":
            return pd.Index(decode(value["data"]), name=decode(value["name"]))
        case "series":
            column = _column(decode(value["data"]), decode(value["index"]))
            column.name = decode(value["name"])
            return column
        case "frame":
            index = decode(value["index"])
            columns = [_column(data, index) for data in decode(value["data"])]
            frame = pd.DataFrame(dict(enumerate(columns)), index=index)  # Names may repeat.
            return frame.set_axis(decode(value["columns"]), axis=1)
        case "categorical":
            parts = decode([value["codes"], value["categories"], value["ordered"]])
            return pd.Categorical.from_codes(*parts)
        case "interval":
            return pd.Interval(*decode(value["items"]))
        case "splitter":
            arguments = decode_values(value["arguments"])
            return _SPLITTERS[value["name"]](**arguments)
    raise ValueError(f"unknown type {value['type']!r}")


def decode_values(parts: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `encode_values`."""
    return {key: decode(part) for key, part in parts.items()}


def _column(data: Any, index: pd.Index) -> pd.Series:
    """Left to itself, pandas 3 would turn None among text into NaN."""
    has_none = data.dtype == object and any(entry is None for entry in data)
    return pd.Series(data, index=index, dtype=object if has_none else None)


def _decode_array(dtype: str, data: list[Any]) -> np.ndarray:
    if dtype == "object":
        return np.fromiter(decode(data), dtype=object, count=len(data))
    if dtype != "str" and dtype not in _NUMERIC_TYPES:
        raise ValueError(f"unknown dtype {dtype!r}")
    return np.array(data, dtype=dtype)
