"""GEO's series matrix, and the sample sheet that its !Sample_ lines make."""

from dataclasses import replace

from squeezy._io.formats.delimited import detect_delimiter, text_records
from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.header import find_table
from squeezy._io.formats.table import JOINT, Document, Table
from squeezy._io.names import clean
from squeezy._io.options import InputError, ReadLog

_BEGIN, _END = "!series_matrix_table_begin", "!series_matrix_table_end"


def read_geo(file: OpenFile, log: ReadLog) -> Document | None:
    name, records, delimiter = file.name, file.worksheet or [], None
    starts = file.lines[:5000] or [record.packed for record in records[:5000]]
    found = [i for i, line in enumerate(starts) if line.lstrip('" ').startswith(_BEGIN)]
    if not found:
        return None
    if file.lines:
        # The series' free text has quotes that need not be closed.
        lines = ["" if line.startswith("!Series_") else line for line in file.lines]
        delimiter = detect_delimiter([*lines[found[0] + 1 :], ""])
        records = text_records(lines, delimiter, name)
    keys = [record.packed.partition(JOINT)[0].strip() for record in records]
    if _BEGIN not in keys or _END not in keys:
        raise InputError(f"{name} is cut short: it lacks {_END}. Download it again.")
    begin, end = keys.index(_BEGIN), keys.index(_END)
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
