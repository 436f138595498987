"""GSEA's gene sets: a name, a description and the members, by line (GMT) or by column (GMX)."""

import re
from itertools import zip_longest

from squeezy._io.formats.delimited import text_records
from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.table import Document, sets_document
from squeezy._io.options import ReadLog


def read_gmt(file: OpenFile, log: ReadLog) -> Document | None:
    """Told by its name, its descriptions, or lines much longer than the first."""
    start = [line.rstrip().split("\t") for line in file.lines[:20] if line.strip()]
    described = all(len(row) > 2 and re.match(r"https?:|na$|$", row[1], re.I) for row in start)
    widths = [line.count("\t") for line in file.lines[:20] if line.strip()]
    is_ragged = start and min(widths) > 2 and max(map(len, start)) > widths[0] + 3
    is_ragged = is_ragged and len(set(widths)) > max(len(widths) / 2, 1)
    is_named = re.search(r"\.gmt(\.\w+)?$", file.name, re.IGNORECASE)
    return sets_by_line(file, log) if (start and described) or is_ragged or is_named else None


def sets_by_line(file: OpenFile, log: ReadLog) -> Document:
    has_tabs = any("\t" in line for line in file.lines)
    records = text_records(file.lines, "\t", file.name) if has_tabs else file.records
    return sets_document(file.name, (r.cells for r in records if not r.packed.startswith("#")))


def read_gmx(file: OpenFile, log: ReadLog) -> Document | None:
    if not re.search(r"\.gmx(\.\w+)?$", file.name, re.IGNORECASE):
        return None
    first = next((line for line in file.lines if line.strip()), "")
    delimiter = next((mark for mark in "\t;," if mark in first), "\t")
    records = file.worksheet or text_records(file.lines, delimiter, file.name)
    # A description matches no feature, so it can stay among the members: some files have none.
    columns = zip_longest(*(record.cells for record in records), fillvalue="")
    sets = ((name, "", *cells) for name, *cells in columns if name or any(cells))
    return sets_document(file.name, sets)
