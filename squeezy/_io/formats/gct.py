"""GSEA's matrices: GCT 1.2, 1.3 with its extra columns and rows of annotation, and RES."""

import re
from dataclasses import replace

from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.header import find_table
from squeezy._io.formats.table import JOINT, Document, Record, Table
from squeezy._io.names import clean
from squeezy._io.options import InputError, ReadLog

_NO_VALUE = re.compile(r"-666(\.0*)?")


def read_res(file: OpenFile, log: ReadLog) -> Document | None:
    """A line of names, one of descriptions, the number of genes; a call follows each value."""
    records = file.records
    size_lines = [k for k, record in enumerate(records[:3]) if _stripped(record).isdecimal()]
    if not size_lines:
        return None
    header = records[0]
    if not header.packed.casefold().startswith(f"description{JOINT}accession"):
        return None
    rows = records[size_lines[0] + 1 :]
    kept = [_without_calls(record) for record in (header, *rows)]
    table = find_table(kept, file.name, file.delimiter, log, is_matrix=True)
    return Document(replace(table, n_label_columns=2), samples_in_columns=True)


def _without_calls(record: Record) -> Record:
    """A line of a RES file as its accession, its description and its values."""
    cells = record.cells
    labels = reversed(cells[:2])
    values = cells[2::2]
    return Record(record.line, JOINT.join([*labels, *values]))


def read_gct(file: OpenFile, log: ReadLog) -> Document | None:
    """A line with the version, one with the sizes, and the table."""
    records = file.records
    name = file.name
    if not (records and re.fullmatch(r"#1\.[23]", _stripped(records[0]))):
        return None
    n_features, n_samples, n_annotation_columns, n_annotation_rows = _declared_sizes(records, name)
    n_label_columns = 1 + n_annotation_columns
    table = find_table(records[2:], name, file.delimiter, log, is_matrix=True)
    features_found = len(table.rows) - n_annotation_rows
    samples_found = len(table.header) - n_label_columns
    if (features_found, samples_found) != (n_features, n_samples):
        raise InputError(
            f"{name} declares {n_features:,} features and {n_samples:,} samples, but holds "
            f"{features_found:,} and {samples_found:,}. If it is complete, correct line 2."
        )
    sheet = _sample_sheet(table, n_annotation_rows, n_samples) if n_annotation_rows else None
    matrix = replace(table, rows=table.rows[n_annotation_rows:], n_label_columns=n_label_columns)
    return Document(matrix, samples_in_columns=True, sheet=sheet)


def _declared_sizes(records: list[Record], name: str) -> list[int]:
    """The numbers of features, of samples, and of columns and rows of annotation."""
    words = records[1].packed.replace(JOINT, " ").split() if len(records) > 2 else []
    if len(words) not in (2, 4) or not all(word.isdecimal() for word in words):
        raise InputError(f"{name} starts as a GCT file, but line 2 does not give the table's size.")
    sizes = [int(word) for word in words]
    if len(sizes) == 2:  # Version 1.2 has a column of descriptions, and no such rows.
        sizes += [1, 0]
    return sizes


def _sample_sheet(table: Table, n_annotation_rows: int, n_samples: int) -> Table:
    columns = {"sample": table.header[-n_samples:]}
    for row in table.rows[:n_annotation_rows]:
        cells = row.cells
        values = cells[-n_samples:]
        columns[clean(cells[0])] = ["" if _NO_VALUE.fullmatch(v.strip()) else v for v in values]
    return Table.from_columns(table.name, columns)


def _stripped(record: Record) -> str:
    return record.packed.strip(JOINT + " ")
