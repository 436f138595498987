"""Open a file in any accepted format, told by its content and not by its name."""

import os
import re
from dataclasses import dataclass, replace

from squeezy._io.formats.records import (
    JOINT,
    Record,
    detect_delimiter,
    text_records,
    worksheet_records,
)
from squeezy._io.formats.table import Table, find_table
from squeezy._io.formats.text import decode, read_bytes, split_lines
from squeezy._io.names import clean
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, quoted

_GEO_BEGIN, _GEO_END = "!series_matrix_table_begin", "!series_matrix_table_end"


@dataclass(frozen=True)
class OpenFile:
    """An opened file: the lines of a text, or the records of a worksheet."""

    name: str
    lines: list[str] | None = None
    worksheet: list[Record] | None = None

    def records(self, delimiter: str | None = None) -> tuple[list[Record], str | None]:
        if self.lines is None:
            return self.worksheet or [], None
        delimiter = delimiter or detect_delimiter(self.lines)
        return text_records(self.lines, delimiter, self.name), delimiter


@dataclass(frozen=True)
class Document:
    """A file's table. GCT and GEO files have samples in columns, and may describe them."""

    table: Table
    samples_in_columns: bool = False
    sheet: Table | None = None


def split_part(path: FileName) -> tuple[str, str | None]:
    """book.xlsx::Sheet2 as the file and its worksheet, or an h5ad file and its layer."""
    path = os.fspath(path)
    file, separator, part = path.rpartition("::")
    return (file, part) if separator and not os.path.exists(path) else (path, None)


def is_hdf5(path: FileName) -> bool:
    file, _ = split_part(path)
    if not os.path.isfile(file):
        return False
    with open(file, "rb") as stream:
        return stream.read(4) == b"\x89HDF"


def open_file(path: FileName, options: ReadOptions, log: ReadLog) -> OpenFile:
    file, part = split_part(path)
    name = os.path.basename(file)
    content = read_bytes(file)
    if content.startswith(b"PK\x03\x04"):
        return OpenFile(name, worksheet=worksheet_records(content, name, part, log))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or locked Excel file. Save it as plain .xlsx or CSV.")
    if part is not None:
        raise InputError(f"{name} is not a workbook, so it has no part {quoted(part)}.")
    text = decode(content, name, options.encoding, log)
    del content
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML, not a table. Download the file itself.")
    return OpenFile(name, lines=split_lines(text, name))


def read_document(source: OpenFile, log: ReadLog, *, is_matrix: bool) -> Document:
    is_geo = any(line.lstrip('" ').startswith(_GEO_BEGIN) for line in (source.lines or [])[:5000])
    if is_geo and source.lines:
        # The series' free text has quotes that need not be closed.
        lines = ["" if line.startswith("!Series_") else line for line in source.lines]
        table_start = next(i for i, line in enumerate(lines) if _GEO_BEGIN in line)
        delimiter = detect_delimiter([*lines[table_start + 1 :], ""])
        return _read_geo(*replace(source, lines=lines).records(delimiter), source.name, log)
    records, delimiter_found = source.records()
    if any(record.packed.startswith(_GEO_BEGIN) for record in records[:5000]):
        return _read_geo(records, delimiter_found, source.name, log)
    if records and re.fullmatch(r"#1\.[23]", records[0].packed.strip(JOINT + " ")):
        return _read_gct(records, delimiter_found, source.name, log)
    return Document(find_table(records, source.name, delimiter_found, log, is_matrix=is_matrix))


def _read_gct(records: list[Record], delimiter: str | None, name: str, log: ReadLog) -> Document:
    """GCT 1.2, or 1.3 with its extra columns on features and rows on samples."""
    sizes = records[1].packed.replace(JOINT, " ").split() if len(records) > 2 else []
    if len(sizes) not in (2, 4) or not all(size.isdecimal() for size in sizes):
        raise InputError(f"{name} starts as a GCT file, but line 2 does not give the table's size.")
    n_features, n_samples, n_columns, n_rows = [*map(int, sizes), 1, 0][:4]
    table = find_table(records[2:], name, delimiter, log, is_matrix=True)
    found = len(table.rows) - n_rows, len(table.header) - n_columns - 1
    if found != (n_features, n_samples):
        raise InputError(
            f"{name} declares {n_features:,} features and {n_samples:,} samples, but holds "
            f"{found[0]:,} and {found[1]:,}. If it is complete, correct line 2."
        )
    about = {"sample": table.header[-n_samples:]}
    about |= {clean(row.cells[0]): row.cells[-n_samples:] for row in table.rows[:n_rows]}
    return Document(
        replace(table, rows=table.rows[n_rows:], n_label_columns=n_columns + 1),
        samples_in_columns=True,
        sheet=Table.from_columns(name, about) if n_rows else None,
    )


def _read_geo(records: list[Record], delimiter: str | None, name: str, log: ReadLog) -> Document:
    """A series matrix, and the sample sheet that its !Sample_ lines make."""
    keys = [record.packed.partition(JOINT)[0].strip() for record in records]
    if _GEO_BEGIN not in keys or _GEO_END not in keys:
        raise InputError(f"{name} is cut short: it lacks {_GEO_END}. Download it again.")
    begin, end = keys.index(_GEO_BEGIN), keys.index(_GEO_END)
    if end - begin < 3:
        raise InputError(
            f"{name} holds no values, as is usual for sequencing series. Give the series' "
            "supplementary count table as DATA, and a sample sheet."
        )
    table = find_table(records[begin + 1 : end], name, delimiter, log, is_matrix=True)
    n_samples = len(table.header) - 1
    about = {"geo_accession": table.header[1:]}
    for key, record in zip(keys[:begin], records, strict=False):
        cells = (record.cells[1:] + [""] * n_samples)[:n_samples]
        if key.startswith("!Sample_characteristics"):
            # Each cell names its own characteristic: lines are ragged where a sample lacks one.
            for i, cell in enumerate(cells):
                label, colon, value = cell.partition(":")
                heading = clean(label) if colon else key.removeprefix("!Sample_")
                about.setdefault(heading, [""] * n_samples)[i] = value if colon else cell
        elif key.startswith(("!Sample_title", "!Sample_source_name", "!Sample_description")):
            about.setdefault(key.removeprefix("!Sample_"), cells)
    return Document(replace(table, n_label_columns=1), True, Table.from_columns(name, about))
