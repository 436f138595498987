"""GEO's series matrix, and the sample sheet that its !Sample_ lines make."""

from collections import Counter, defaultdict
from dataclasses import replace

from squeezy._io.formats.delimited import detect_delimiter, text_records
from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.header import find_table
from squeezy._io.formats.table import JOINT, Document, Record, Table
from squeezy._io.names import clean
from squeezy._io.options import InputError, ReadLog

_BEGIN = "!series_matrix_table_begin"
_END = "!series_matrix_table_end"
_LINES_SEARCHED = 5000
_DESCRIPTIONS = ("characteristics", "title", "source_name", "description", "supplementary_file")

# A value per sample, by tag, channel, and how often the sample had that tag before.
_Columns = dict[tuple[str, str, int], list[str]]


def read_geo(file: OpenFile, log: ReadLog) -> Document | None:
    name = file.name
    begin_line = _find_begin(file)
    if begin_line is None:
        return None
    if file.lines:
        # The series' free text has quotes that need not be closed.
        lines = ["" if line.startswith("!Series_") else line for line in file.lines]
        delimiter = detect_delimiter([*lines[begin_line + 1 :], ""])
        records = text_records(lines, delimiter, name)
    else:
        delimiter = None
        records = file.worksheet or []

    keys = [record.packed.partition(JOINT)[0].strip() for record in records]
    if _BEGIN not in keys or _END not in keys:
        raise InputError(f"{name} is cut short: it lacks {_END}. Download it again.")
    begin = keys.index(_BEGIN)
    body = records[begin + 1 : keys.index(_END)]
    accessions = body[0].cells[1:] if body else []
    sheet = _sample_sheet(name, records[:begin], accessions)
    if len(body) < 2:  # sequencing series keep their counts in another file
        return Document(Table(name, [], []), samples_in_columns=True, sheet=sheet)
    table = find_table(body, name, delimiter, log, is_matrix=True)
    return Document(replace(table, n_label_columns=1), samples_in_columns=True, sheet=sheet)


def _find_begin(file: OpenFile) -> int | None:
    """The position of the line that announces the table, if this is a series matrix."""
    lines = file.lines[:_LINES_SEARCHED]
    if file.worksheet:
        lines = [record.packed for record in file.worksheet[:_LINES_SEARCHED]]
    return next((i for i, line in enumerate(lines) if line.lstrip('" ').startswith(_BEGIN)), None)


def _sample_sheet(name: str, records: list[Record], accessions: list[str]) -> Table:
    """From the records above the table, which have a key and then a cell for each sample."""
    lines = []
    for record in records:
        key, *cells = record.cells
        lines.append((key.strip().removeprefix("!Sample_"), cells))
    accessions = accessions or dict(lines).get("geo_accession", [])
    n_samples = Record(0, JOINT.join(accessions)).used_width

    columns: _Columns = defaultdict(lambda: [""] * n_samples)
    columns["geo_accession", "", 0][: len(accessions)] = accessions[:n_samples]
    times_seen: Counter[tuple[str, str, int]] = Counter()
    for key, cells in lines:
        if not key.startswith(_DESCRIPTIONS):
            continue
        # Each cell names its own characteristic: lines are ragged where a sample lacks one.
        for sample, cell in enumerate(cells[:n_samples]):
            if "characteristics" in key and not cell.strip():
                continue
            tag, channel, value = _tagged_value(key, cell)
            repeat = times_seen[tag, channel, sample]
            columns[tag, channel, repeat][sample] = value
            times_seen[tag, channel, sample] += 1
    return Table.from_columns(name, _with_headings(columns))


def _tagged_value(key: str, cell: str) -> tuple[str, str, str]:
    """The tag, channel and value, as in "age: 61" on the line characteristics_ch1."""
    tag, colon, value = cell.partition(":")
    if colon and key.startswith("characteristics"):
        return clean(tag), key[-3:], value
    return key, "", cell


def _with_headings(columns: _Columns) -> dict[str, list[str]]:
    """A tag that a sample has twice is told apart as GEOquery does: tag:ch2, or tag.1."""
    by_heading = {}
    for (tag, channel, repeat), cells in columns.items():
        channels_differ = any(
            other_tag == tag and other_channel != channel and other_cells != cells
            for (other_tag, other_channel, _), other_cells in columns.items()
        )
        heading = tag
        if channel and channels_differ:
            heading += f":{channel}"
        if repeat:
            heading += f".{repeat}"
        by_heading[heading] = cells
    return by_heading
