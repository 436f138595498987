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
        value = pd.Index([value])[0] if value.dtype.kind in "mM" else value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if isinstance(value, bool | int | float | str):
        return value
    for name, (kind, _) in _TIMES.items():
        if isinstance(value, kind):
            text = (pd.Timedelta(value) if name == "duration" else value).isoformat()
            return {"type": name, "value": text}
    if isinstance(value, pd.Period):
        return {"type": "period", "items": [str(value.start_time), value.freqstr]}
    value = from_polars(value)
    if isinstance(value, list | range | Set):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return {"type": "tuple", "items": encode(list(value))}
    if isinstance(value, Mapping):
        return {"type": "dict", "keys": encode(list(value)), "values": encode(list(value.values()))}
    if isinstance(value, pd.DataFrame):
        columns = [encode(column.array) for _, column in value.items()]
        axes = {"index": encode(value.index), "columns": encode(value.columns)}
        return {"type": "frame", **axes, "data": columns}
    if isinstance(value, pd.Series):
        parts = {"name": value.name, "index": value.index, "data": value.array}
        return {"type": "series", **{key: encode(part) for key, part in parts.items()}}
    if isinstance(value, pd.Index):
        return {"type": "index", "name": encode(value.name), "data": encode(value.to_numpy())}
    if isinstance(value, pd.Categorical):
        parts = {"categories": value.categories, "codes": value.codes, "ordered": value.ordered}
        return {"type": "categorical", **{key: encode(part) for key, part in parts.items()}}
    if isinstance(value, pd.Interval):
        return {"type": "interval", "items": encode([value.left, value.right, value.closed])}
    if isinstance(value, np.ndarray | pd.api.extensions.ExtensionArray):
        return _encode_array(np.asarray(value))
    if _SPLITTERS.get(type(value).__name__) is type(value):
        settings = getattr(value, "cvargs", {}) | vars(value)
        names = inspect.signature(type(value)).parameters
        arguments = {name: encode(settings[name]) for name in names}
        return {"type": "splitter", "name": type(value).__name__, "arguments": arguments}
    raise TypeError(f"a {type(value).__name__} cannot be stored in a model file")


def _encode_array(array: np.ndarray) -> dict[str, Any]:
    items = list(array.ravel()) if array.dtype.kind in "mM" else array.ravel().tolist()
    if array.dtype.name in _NUMERIC_TYPES:
        dtype, data = array.dtype.name, [x if math.isfinite(x) else str(x) for x in items]
    else:
        dtype, data = "str" if array.dtype.kind == "U" else "object", encode(items)
    return {"type": "array", "dtype": dtype, "shape": list(array.shape), "data": data}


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
            return _TIMES[name][1](value["value"])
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
            return pd.Series(*decode([value["data"], value["index"]]), name=decode(value["name"]))
        case "frame":
            frame = pd.DataFrame(dict(enumerate(decode(value["data"]))), decode(value["index"]))
            return frame.set_axis(decode(value["columns"]), axis=1)
        case "categorical":
            parts = decode([value["codes"], value["categories"], value["ordered"]])
            return pd.Categorical.from_codes(*parts)
        case "interval":
            return pd.Interval(*decode(value["items"]))
        case "splitter":
            arguments = {name: decode(item) for name, item in value["arguments"].items()}
            return _SPLITTERS[value["name"]](**arguments)
    raise ValueError(f"unknown type {value['type']!r}")


def _decode_array(dtype: str, data: list[Any]) -> np.ndarray:
    if dtype == "object":
        return np.fromiter(decode(data), dtype=object, count=len(data))
    if dtype != "str" and dtype not in _NUMERIC_TYPES:
        raise ValueError(f"unknown dtype {dtype!r}")
    return np.array(data, dtype=dtype)
