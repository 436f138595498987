"""GSEA's gene sets: a name, a description and the members, by line (GMT) or by column (GMX)."""

import re
from itertools import zip_longest

from squeezy._io.formats.delimited import text_records
from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.table import Document, sets_document
from squeezy._io.options import ReadLog

_LINES_SAMPLED = 20


def read_gmt(file: OpenFile, log: ReadLog) -> Document | None:
    """Told by its name, its descriptions, or lines much longer than the first."""
    is_named = re.search(r"\.gmt(\.\w+)?$", file.name, re.IGNORECASE)
    lines = [line for line in file.lines[:_LINES_SAMPLED] if line.strip()]
    looks_like_gmt = lines and (all(map(_has_description, lines)) or _are_ragged(lines))
    return sets_by_line(file, log) if is_named or looks_like_gmt else None


def _has_description(line: str) -> bool:
    """Whether the second of three or more cells is a link, "na" or empty."""
    cells = line.rstrip().split("\t")
    return len(cells) > 2 and bool(re.match(r"https?:|na$|$", cells[1], re.IGNORECASE))


def _are_ragged(lines: list[str]) -> bool:
    """Whether the lines vary too much in length for a table with the first as its header."""
    n_tabs = [line.count("\t") for line in lines]
    most_cells = max(line.rstrip().count("\t") + 1 for line in lines)
    lengths_vary = len(set(n_tabs)) > max(len(lines) / 2, 1)
    return min(n_tabs) > 2 and most_cells > n_tabs[0] + 3 and lengths_vary


def sets_by_line(file: OpenFile, log: ReadLog) -> Document:
    has_tabs = any("\t" in line for line in file.lines)
    records = text_records(file.lines, "\t", file.name) if has_tabs else file.records
    sets = (record.cells for record in records if not record.packed.startswith("#"))
    return sets_document(file.name, sets)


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
