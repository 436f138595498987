"""What the values of an R vector mean, by its class.

An object here is rdata's `RObject`. Its kind is R's internal type: one of `VECTORS`, "VEC" for a
list (and so for a data frame), "LIST" for the linked list that holds a workspace or an object's
attributes, and "NILVALUE" for NULL.

R stores dates, categories and big integers as plain numbers, and only the class tells them from
measurements. So numbers of a class that is not known here are not taken at face value.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from squeezy._io.formats.column_types import PLAIN, ColumnType, factor_type
from squeezy._io.formats.table import cell_text
from squeezy._io.names import clean
from squeezy._io.options import quoted

VECTORS = ("STR", "INT", "LGL", "REAL", "CPLX")

_LATIN_1_FLAG = 4  # in the general-purpose bits of a string
_SECONDS_PER_DAY = 86_400
_NA_INTEGER64 = np.iinfo(np.int64).min
# Classes that are put around any other, and those that say that a number is just a number.
_WRAPPERS = {"AsIs", "labelled", "labelled_spss", "avector", "impute", "noquote", "matrix", "array"}
_NUMBERS = {"numeric", "double", "integer", "logical", "haven_labelled", "table", "ts", "units"}
_SECONDS = {"Duration", "ITime"}  # of lubridate and data.table


def kind_of(found: Any) -> str:
    return found.info.type.name if found else "NILVALUE"


def members_of(found: Any) -> dict[str, Any]:
    """The objects of a workspace, of a named list or of a list of attributes."""
    if kind_of(found) == "VEC":
        names = _attribute(found, "names")
        return dict(zip(names, found.value, strict=True)) if names else {}
    members = {}
    while kind_of(found) == "LIST":
        symbol = found.tag.referenced_object or found.tag
        member, rest = found.value
        members[_text(symbol.value)] = member
        found = rest
    return members


def classes_of(found: Any) -> list[str]:
    return _attribute(found, "class")


def stored_values(vector: Any) -> np.ndarray:
    """Text, or numbers with NaN for NA, whatever the class."""
    if kind_of(vector) == "STR":
        return np.array([_text(characters) for characters in vector.value], object)
    values = np.ma.filled(vector.value.astype(float), np.nan)
    if kind_of(vector) == "LGL":
        return _labels_of(values + 1, ["FALSE", "TRUE"])
    return values


def read_vector(vector: Any) -> tuple[np.ndarray, ColumnType]:
    """The values as a CSV file would hold them, and what else the class says of them."""
    classes = set(classes_of(vector)) - _WRAPPERS
    if kind_of(vector) == "CPLX":
        return unreadable("complex", len(vector.value))
    if "integer64" in classes and kind_of(vector) == "REAL":
        integers = vector.value.view(np.int64)
        exact = integers.astype(object)  # A float would round a long identifier.
        exact[integers == _NA_INTEGER64] = None
        return exact, PLAIN

    values = stored_values(vector)
    levels = _attribute(vector, "levels")
    if "factor" in classes or (levels and kind_of(vector) == "INT"):
        labels = [clean(level) for level in levels]
        return _labels_of(values, labels), factor_type(labels, "ordered" in classes)
    is_text = values.dtype == object
    if is_text or not classes or classes & _NUMBERS:
        return _without_user_missing(values, vector), _labelled_type(_value_labels(vector))
    if "Date" in classes:
        return _dates(np.floor(values) * _SECONDS_PER_DAY), PLAIN
    if "POSIXct" in classes:
        return _dates(values), PLAIN
    if "difftime" in classes:
        (unit,) = _attribute(vector, "units")
        return values, ColumnType(unit=unit)
    if classes & _SECONDS:
        return values, ColumnType(unit="secs")
    if "Surv" in classes:
        return _survival(values, vector)
    own_class = next(name for name in classes_of(vector) if name in classes)
    return unreadable(own_class, len(values))


def unreadable(r_class: str, length: int, cure: str = "") -> tuple[np.ndarray, ColumnType]:
    """Cells that pass for no number, and a type that refuses any use of them."""
    cure = cure or "In R, make it a column of plain numbers or text."
    fault = f"is of R's class {quoted(r_class)}, which is not read. {cure}"
    return np.full(length, f"<{r_class}>", object), ColumnType(fault=fault)


def _attribute(found: Any, name: str) -> list[Any]:
    """Its values; none if it is absent or no vector."""
    vector = members_of(found.attributes).get(name)
    return stored_values(vector).tolist() if kind_of(vector) in VECTORS else []


def _text(characters: Any) -> str:
    encoding = "latin-1" if characters.info.gp & _LATIN_1_FLAG else "utf-8"
    return (characters.value or b"").decode(encoding, "replace")


def _labels_of(codes: np.ndarray, levels: Iterable[str]) -> np.ndarray:
    """The codes count from 1, as in R. NaN gets an empty label."""
    return np.array(["", *levels], object)[np.nan_to_num(codes).astype(int)]


def _dates(seconds: np.ndarray) -> np.ndarray:
    """From seconds since 1970, in UTC. NaN and infinity are no dates."""
    known = np.where(np.isfinite(seconds), seconds, np.nan)
    return known.astype("datetime64[s]")


def _survival(values: np.ndarray, vector: Any) -> tuple[np.ndarray, ColumnType]:
    """The other types have columns of the same names, which mean something else."""
    (censoring,) = _attribute(vector, "type") or ["right"]
    if censoring in ("right", "mright"):
        return values, PLAIN
    cure = "Only right-censored times from one origin are fitted: Surv(time, status)."
    return unreadable(f"Surv, type {censoring}", len(values), cure)


def _without_user_missing(values: np.ndarray, vector: Any) -> np.ndarray:
    """SPSS lets a file declare single codes, and a range of them, as missing."""
    codes = _attribute(vector, "na_values")
    limits = _attribute(vector, "na_range")
    if not (codes or limits):
        return values
    is_missing = np.isin(values, codes)
    if limits:
        is_missing |= (values >= limits[0]) & (values <= limits[1])
    return np.where(is_missing, np.nan, values)


def _value_labels(vector: Any) -> dict[str, str]:
    """By code, in the codes' order. They are "labels" to haven, and "value.labels" to foreign."""
    attributes = members_of(vector.attributes)
    codes = attributes.get("labels") or attributes.get("value.labels")
    if kind_of(codes) not in VECTORS:
        return {}
    pairs = zip(stored_values(codes).tolist(), _attribute(codes, "names"), strict=False)
    known = [(code, label) for code, label in pairs if code == code and label]  # without NaN
    return {clean(cell_text(code)): clean(label) for code, label in sorted(known)}


def _labelled_type(value_labels: dict[str, str]) -> ColumnType:
    """A label that only repeats its code says nothing, and does not make a number a category."""
    telling = {code: label for code, label in value_labels.items() if label != code}
    return (
        ColumnType(order=tuple(value_labels.values()), value_labels=telling) if telling else PLAIN
    )
