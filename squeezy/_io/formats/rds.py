"""R's .rds and .RData files: matrices, data frames, named vectors and lists of gene sets.

rdata parses the file. Its conversion is not used: that loses columns with a repeated name, and
fails on a whole workspace for one function in it. r_vectors.py says what its objects are.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from squeezy._io.formats.column_types import PLAIN
from squeezy._io.formats.file import parsing
from squeezy._io.formats.r_vectors import (
    VECTORS,
    classes_of,
    kind_of,
    members_of,
    read_vector,
    stored_values,
    unreadable,
)
from squeezy._io.formats.table import Document, Table, TypedColumn, cell_text, sets_document
from squeezy._io.options import InputError, ReadLog, listed, quoted


def read_rds(content: bytes, name: str, part: str | None, log: ReadLog) -> Document:
    """The object `part`, as in work.RData::x or list.rds::x$counts, or else the only table."""
    keys = part.split("$") if part else []
    with parsing(name, "R file"):
        found = _parse(content, name)
        for key in keys:
            members = members_of(found)
            if key not in members:
                raise InputError(f"{name} has no object {quoted(key)}, but {listed(members, 12)}.")
            found = members[key]
        return _document(found, name, part, log)


def _parse(content: bytes, name: str) -> Any:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    # rdata 1.1 cuts a falling sequence of integers, such as 4:1, short; one of reals it does not.
    expanders = {**DEFAULT_ALTREP_MAP, b"compact_intseq": DEFAULT_ALTREP_MAP[b"compact_realseq"]}
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    try:
        return parse_data(content, altrep_constructor_dict=expanders, extension=extension).object
    except NotImplementedError as error:
        if "RAW" not in str(error):
            raise
        raise InputError(
            f"{name} holds bytes of R's class 'raw', past which it cannot be read. In R, save "
            "the table alone, and without any column of that class."
        ) from None


def _document(found: Any, name: str, part: str | None, log: ReadLog) -> Document:
    attributes = members_of(found.attributes)
    row_names = _row_names(attributes)
    if _is_matrix(found):
        return _matrix_document(found, row_names, name, log)
    if "row.names" in attributes:
        return Document(Table.from_arrays(name, [*row_names, *_frame_columns(found, "")]))
    if _is_s4_frame(found):
        return Document(Table.from_arrays(name, _s4_frame_columns(attributes)))
    has_one_dimension = "dim" not in attributes or len(attributes["dim"].value) == 1
    if _is_vector(found) and has_one_dimension:
        column = TypedColumn("value", *read_vector(found))
        # Without names it is an outcome, in the order of the matrix.
        return Document(Table.from_arrays(name, [*row_names, column]), by_position=not row_names)
    members = members_of(found)
    if kind_of(found) == "VEC" and members and all(map(_is_vector, members.values())):
        return sets_document(name, _gene_sets(stored_values(attributes["names"]), found.value))
    key = _only_table(members, name, part)
    inner = _within(part, key)
    log.note(f"{name}: read the object {quoted(inner)}.")
    return _document(members[key], name, inner, log)


def _matrix_document(found: Any, row_names: list[TypedColumn], name: str, log: ReadLog) -> Document:
    """Packages often give their matrices of measurements a class, so an unknown one only warns."""
    values, column_type = read_vector(found)
    classes = classes_of(found)
    is_survival = "Surv" in classes
    if column_type.fault:
        if is_survival or kind_of(found) == "CPLX":
            raise InputError(f"The matrix in {name} {column_type.fault}")
        log.warn(f"{name}: the matrix of R's class {quoted(classes[0])} is read as plain numbers.")
        values = stored_values(found)
        column_type = PLAIN
    columns = _matrix_columns(found, TypedColumn("", values, column_type))
    table = Table.from_arrays(name, [*row_names, *columns])
    return Document(table, by_position=is_survival and not row_names, is_bare=not row_names)


def _gene_sets(names: np.ndarray, vectors: list[Any]) -> Iterator[list[str]]:
    """Each set's name, an empty description, and its members."""
    for name, vector in zip(names, vectors, strict=True):
        members, _ = read_vector(vector)
        yield [name, "", *map(cell_text, members)]


def _only_table(members: dict[str, Any], name: str, part: str | None) -> str:
    """The key of the only table, or else of the only member, which may hold one."""
    keys = [key for key, member in members.items() if _is_table(member)] or list(members)
    if not keys:
        raise InputError(
            f"{name} holds no matrix or data frame. In R, save as.data.frame(x) or "
            "as.matrix(x); of an experiment, assay(x) and as.data.frame(colData(x))."
        )
    if len(keys) > 1:
        example = f"{name}::{_within(part, keys[0])}"
        raise InputError(
            f"{name} holds {listed(keys, 12)}. Name one after the file, as in {quoted(example)}."
        )
    return keys[0]


def _within(part: str | None, key: str) -> str:
    return f"{part}${key}" if part else key


def _is_matrix(found: Any) -> bool:
    sizes = members_of(found.attributes).get("dim")
    return kind_of(found) in VECTORS and sizes is not None and len(sizes.value) == 2


def _is_table(found: Any) -> bool:
    return _is_matrix(found) or "row.names" in members_of(found.attributes)


def _is_s4_frame(found: Any) -> bool:
    """Whether it is Bioconductor's DataFrame, as the results of DESeq2 are."""
    return kind_of(found) == "S4" and {"listData", "nrows"} <= members_of(found.attributes).keys()


def _is_vector(found: Any) -> bool:
    return kind_of(found) in VECTORS and not _is_table(found)


def _row_names(attributes: dict[str, Any]) -> list[TypedColumn]:
    """As a column without a heading, unless the rows are merely numbered."""
    names: Any = attributes.get("row.names") or attributes.get("names")
    if "dimnames" in attributes:
        names = attributes["dimnames"].value[0]
    if kind_of(names) == "NILVALUE" or np.ma.is_masked(names.value):
        return []
    return [TypedColumn("", stored_values(names))]


def _frame_columns(frame: Any, prefix: str) -> Iterator[TypedColumn]:
    """A table within a data frame, such as Surv(time, status), gives y.time and y.status."""
    attributes = members_of(frame.attributes)
    rows = attributes["row.names"].value
    n_rows = abs(int(rows[1])) if np.ma.is_masked(rows) else len(rows)  # 1 to n is kept as NA, −n
    return _list_columns(frame, n_rows, prefix)


def _s4_frame_columns(slots: dict[str, Any]) -> list[TypedColumn]:
    names = slots.get("rownames")
    row_names = [TypedColumn("", stored_values(names))] if kind_of(names) == "STR" else []
    n_rows = int(slots["nrows"].value[0])
    return [*row_names, *_list_columns(slots["listData"], n_rows, "")]


def _list_columns(columns: Any, n_rows: int, prefix: str) -> Iterator[TypedColumn]:
    names = stored_values(members_of(columns.attributes)["names"])
    for name, column in zip(names, columns.value, strict=True):
        heading = prefix + name
        if _is_matrix(column):
            yield from _matrix_columns(column, TypedColumn(heading, *read_vector(column)))
        elif _is_table(column):
            yield from _frame_columns(column, f"{heading}.")
        elif _is_vector(column) and len(column.value) == n_rows:
            yield TypedColumn(heading, *read_vector(column))
        else:
            own_classes = [each for each in classes_of(column) if each != "AsIs"]
            own_classes.append("array" if _is_vector(column) else "list")
            yield TypedColumn(heading, *unreadable(own_classes[0], n_rows))


def _matrix_columns(matrix: Any, whole: TypedColumn) -> Iterator[TypedColumn]:
    """`whole` has the matrix's own heading, if any, and its values column by column."""
    attributes = members_of(matrix.attributes)
    n_rows, n_columns = map(int, attributes["dim"].value)
    given = attributes["dimnames"].value[1] if "dimnames" in attributes else None
    numbered = [f"V{j + 1}" for j in range(n_columns)]
    names = stored_values(given) if kind_of(given) == "STR" else numbered
    prefix = f"{whole.heading}." if whole.heading else ""
    for name, values in zip(names, whole.values.reshape(n_columns, n_rows), strict=True):
        heading = whole.heading if whole.heading and n_columns == 1 else prefix + name
        yield TypedColumn(heading, values, whole.type)
