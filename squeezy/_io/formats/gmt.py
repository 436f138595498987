"""GSEA's gene sets: on each line a name, a description and the members."""

import re

from squeezy._io.formats.delimited import text_records
from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.table import Document, sets_document
from squeezy._io.options import ReadLog


def read_gmt(file: OpenFile, log: ReadLog) -> Document | None:
    start = [line.rstrip().split("\t") for line in file.lines[:20] if line.strip()]
    described = all(len(row) > 2 and re.match(r"https?:|na$|$", row[1], re.I) for row in start)
    if not ((start and described) or re.search(r"\.gmt(\.\w+)?$", file.name, re.IGNORECASE)):
        return None
    has_tabs = any("\t" in line for line in file.lines)
    records = text_records(file.lines, "\t", file.name) if has_tabs else file.records
    return sets_document(file.name, (r.cells for r in records if not r.packed.startswith("#")))
