"""GSEA's gene sets by column: a line of names, a line of descriptions, and the members."""

import re
from itertools import zip_longest

from squeezy._io.formats.delimited import text_records
from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.table import Document, sets_document
from squeezy._io.options import ReadLog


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
