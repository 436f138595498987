"""R's .rds and .RData files: matrices, data frames, named vectors and lists of gene sets.

rdata parses the file. Its conversion is not used: that loses columns with a repeated name, and
fails on a whole workspace for one function in it.

An object here is rdata's `RObject`. Its kind is R's internal type: one of `_VECTORS`, "VEC" for a
list (and so for a data frame), "LIST" for the linked list that holds a workspace or an object's
attributes, and "NILVALUE" for NULL.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from squeezy._io.formats.file import parsing
from squeezy._io.formats.table import Document, Table, cell_text, sets_document
from squeezy._io.options import InputError, ReadLog, listed, quoted

_VECTORS = ("STR", "INT", "LGL", "REAL")
_LATIN_1_FLAG = 4  # in the general-purpose bits of a string


def read_rds(content: bytes, name: str, part: str | None, log: ReadLog) -> Document:
    """The object `part`, as in work.RData::x or list.rds::x$counts, or else the only table."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    # rdata 1.1 cuts a falling sequence of integers, such as 4:1, short; one of reals it does not.
    expanders = {**DEFAULT_ALTREP_MAP, b"compact_intseq": DEFAULT_ALTREP_MAP[b"compact_realseq"]}
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    keys = part.split("$") if part else []
    with parsing(name, "R file"):
        found = parse_data(content, altrep_constructor_dict=expanders, extension=extension).object
        for key in keys:
            members = _members(found)
            if key not in members:
                raise InputError(f"{name} has no object {quoted(key)}, but {listed(members, 12)}.")
            found = members[key]
        return _document(found, name, part, log)


def _document(found: Any, name: str, part: str | None, log: ReadLog) -> Document:
    attributes = _members(found.attributes)
    is_named_vector = _is_vector(found) and "names" in attributes
    if _is_table(found) or is_named_vector:
        columns = _columns(found, "value" if is_named_vector else "")
        return Document(Table.from_arrays(name, [*_row_names(attributes), *columns]))
    if _is_vector(found) and "dim" not in attributes:  # an outcome, in the order of the matrix
        return Document(Table.from_arrays(name, list(_columns(found, "value"))), by_position=True)
    members = _members(found)
    if _kind(found) == "VEC" and members and all(map(_is_vector, members.values())):
        return sets_document(name, _gene_sets(_values(attributes["names"]), found.value))
    key = _only_table(members, name, part)
    inner = _within(part, key)
    log.note(f"{name}: read the object {quoted(inner)}.")
    return _document(members[key], name, inner, log)


def _gene_sets(names: np.ndarray, vectors: list[Any]) -> Iterator[list[str]]:
    """Each set's name, an empty description, and its members."""
    for name, vector in zip(names, vectors, strict=True):
        yield [name, "", *map(cell_text, _values(vector))]


def _only_table(members: dict[str, Any], name: str, part: str | None) -> str:
    """The key of the only table, or else of the only member, which may hold one."""
    keys = [key for key, member in members.items() if _is_table(member)] or list(members)
    if not keys:
        raise InputError(
            f"{name} holds no matrix or data frame. In R, save as.matrix(x), or "
            "assay(x) and as.data.frame(colData(x))."
        )
    if len(keys) > 1:
        example = f"{name}::{_within(part, keys[0])}"
        raise InputError(
            f"{name} holds {listed(keys, 12)}. Name one after the file, as in {quoted(example)}."
        )
    return keys[0]


def _within(part: str | None, key: str) -> str:
    return f"{part}${key}" if part else key


def _kind(found: Any) -> str:
    return found.info.type.name if found else "NILVALUE"


def _is_table(found: Any) -> bool:
    attributes = _members(found.attributes)
    is_matrix = (
        _kind(found) in _VECTORS and "dim" in attributes and len(attributes["dim"].value) == 2
    )
    return is_matrix or "row.names" in attributes


def _is_vector(found: Any) -> bool:
    return _kind(found) in _VECTORS and not _is_table(found)


def _members(found: Any) -> dict[str, Any]:
    """The objects of a workspace, of a named list or of a list of attributes."""
    if _kind(found) == "VEC":
        names = _members(found.attributes).get("names")
        return dict(zip(_values(names), found.value, strict=True)) if names else {}
    members = {}
    while _kind(found) == "LIST":
        symbol = found.tag.referenced_object or found.tag
        member, rest = found.value
        members[_text(symbol.value)] = member
        found = rest
    return members


def _text(characters: Any) -> str:
    encoding = "latin-1" if characters.info.gp & _LATIN_1_FLAG else "utf-8"
    return (characters.value or b"").decode(encoding, "replace")


def _values(vector: Any) -> np.ndarray:
    """Numbers with NaN for NA, or text; a factor gives its labels."""
    if _kind(vector) == "STR":
        return np.array([_text(characters) for characters in vector.value], object)
    values = np.ma.filled(vector.value.astype(float), np.nan)
    levels = _members(vector.attributes).get("levels")
    if levels is not None:
        return _labels_of(values, _values(levels))
    if _kind(vector) == "LGL":
        return _labels_of(values + 1, ["FALSE", "TRUE"])
    return values


def _labels_of(codes: np.ndarray, levels: Iterable[str]) -> np.ndarray:
    """The codes count from 1, as in R. NaN gets an empty label."""
    return np.array(["", *levels], object)[np.nan_to_num(codes).astype(int)]


def _row_names(attributes: dict[str, Any]) -> list[tuple[str, np.ndarray]]:
    """As a column without a heading, unless the rows are merely numbered."""
    names: Any = attributes.get("row.names") or attributes.get("names")
    if "dimnames" in attributes:
        names = attributes["dimnames"].value[0]
    if _kind(names) == "NILVALUE" or np.ma.is_masked(names.value):
        return []
    return [("", _values(names))]


def _columns(found: Any, heading: str) -> Iterator[tuple[str, np.ndarray]]:
    """A table within a data frame, such as Surv(time, status), gives y.time and y.status."""
    attributes = _members(found.attributes)
    prefix = f"{heading}." if heading else ""
    if "row.names" in attributes:  # a data frame
        for name, column in zip(_values(attributes["names"]), found.value, strict=True):
            yield from _columns(column, prefix + name)
    elif _is_table(found):  # a matrix, which R stores column by column
        n_rows, n_columns = map(int, attributes["dim"].value)
        given = attributes["dimnames"].value[1] if "dimnames" in attributes else None
        names = _values(given) if _kind(given) == "STR" else [f"V{j + 1}" for j in range(n_columns)]
        for name, column in zip(names, _values(found).reshape(n_columns, n_rows), strict=True):
            full_name = heading if heading and n_columns == 1 else prefix + name
            yield full_name, column
    elif _kind(found) in _VECTORS:
        yield heading, _values(found)
