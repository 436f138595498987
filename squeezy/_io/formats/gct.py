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
    size = [
        k for k, record in enumerate(records[:3]) if record.packed.strip(JOINT + " ").isdecimal()
    ]
    if not size or not records[0].packed.casefold().startswith(f"description{JOINT}accession"):
        return None
    lines = [(record.line, record.cells) for record in (records[0], *records[size[0] + 1 :])]
    kept = [Record(line, JOINT.join([*cells[1::-1], *cells[2::2]])) for line, cells in lines]
    table = find_table(kept, file.name, file.delimiter, log, is_matrix=True)
    return Document(replace(table, n_label_columns=2), samples_in_columns=True)


def read_gct(file: OpenFile, log: ReadLog) -> Document | None:
    records, name = file.records, file.name
    if not (records and re.fullmatch(r"#1\.[23]", records[0].packed.strip(JOINT + " "))):
        return None
    sizes = records[1].packed.replace(JOINT, " ").split() if len(records) > 2 else []
    if len(sizes) not in (2, 4) or not all(size.isdecimal() for size in sizes):
        raise InputError(f"{name} starts as a GCT file, but line 2 does not give the table's size.")
    n_features, n_samples, n_columns, n_rows = [*map(int, sizes), 1, 0][:4]
    table = find_table(records[2:], name, file.delimiter, log, is_matrix=True)
    found = len(table.rows) - n_rows, len(table.header) - n_columns - 1
    if found != (n_features, n_samples):
        raise InputError(
            f"{name} declares {n_features:,} features and {n_samples:,} samples, but holds "
            f"{found[0]:,} and {found[1]:,}. If it is complete, correct line 2."
        )
    about = {"sample": table.header[-n_samples:]}
    for cells in (row.cells for row in table.rows[:n_rows]):
        values = cells[-n_samples:]
        about[clean(cells[0])] = ["" if _NO_VALUE.fullmatch(v.strip()) else v for v in values]
    return Document(
        replace(table, rows=table.rows[n_rows:], n_label_columns=n_columns + 1),
        samples_in_columns=True,
        sheet=Table.from_columns(name, about) if n_rows else None,
    )
