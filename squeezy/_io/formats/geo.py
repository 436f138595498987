"""GEO's series matrix, and the sample sheet that its !Sample_ lines make."""

from collections import Counter, defaultdict
from dataclasses import replace

from squeezy._io.formats.delimited import detect_delimiter, text_records
from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.header import find_table
from squeezy._io.formats.table import JOINT, Document, Record, Table
from squeezy._io.names import clean
from squeezy._io.options import InputError, ReadLog

_BEGIN, _END = "!series_matrix_table_begin", "!series_matrix_table_end"
_DESCRIPTIONS = ("characteristics", "title", "source_name", "description", "supplementary_file")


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
    body = records[begin + 1 : end]
    sheet = _sample_sheet(name, records[:begin], body[0].cells[1:] if body else [])
    if len(body) < 2:  # sequencing series keep their counts in another file
        return Document(Table(name, [], []), True, sheet)
    table = find_table(body, name, delimiter, log, is_matrix=True)
    return Document(replace(table, n_label_columns=1), True, sheet)


def _sample_sheet(name: str, records: list[Record], accessions: list[str]) -> Table:
    """A tag that a sample has twice is told apart as GEOquery does: tag:ch2, or tag.1."""
    lines = [(key.strip().removeprefix("!Sample_"), c) for key, *c in (r.cells for r in records)]
    accessions = accessions or dict(lines).get("geo_accession", [])
    n_samples = len(JOINT.join(accessions).rstrip(JOINT + " ").split(JOINT))
    found: dict[tuple[str, str, int], list[str]] = defaultdict(lambda: [""] * n_samples)
    found["geo_accession", "", 0][: len(accessions)] = accessions
    seen: Counter[tuple[str, str, int]] = Counter()
    for key, cells in lines:
        # Each cell names its own characteristic: lines are ragged where a sample lacks one.
        for i, cell in enumerate(cells[:n_samples] if key.startswith(_DESCRIPTIONS) else ()):
            tag, colon, value = cell.partition(":")
            is_tagged = colon and key.startswith("characteristics")
            tag, channel, value = (clean(tag), key[-3:], value) if is_tagged else (key, "", cell)
            if is_tagged or "characteristics" not in key or cell.strip():
                found[tag, channel, seen[tag, channel, i]][i] = value
                seen[tag, channel, i] += 1
    about = {}
    for (tag, channel, repeat), cells in found.items():
        differs = any(t == tag and c != channel and v != cells for (t, c, _), v in found.items())
        heading = f"{tag}:{channel}" if differs and channel else tag
        about[f"{heading}.{repeat}" if repeat else heading] = cells[:n_samples]
    return Table.from_columns(name, about)
