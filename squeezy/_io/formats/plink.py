"""PLINK's text files (.raw, .fam, .psam, phenotypes), whose codes for no value are -9 and 0."""

import re
from dataclasses import replace
from itertools import takewhile

from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.header import find_table
from squeezy._io.formats.table import JOINT, Document, Record
from squeezy._io.options import ReadLog, listed, quoted

_PEDIGREE = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
_OWN_HEADING = re.compile(r"|[FIS]ID|PAT|MAT|SEX|PHENO(TYPE|\d*)")
_CODED_1_AND_2 = re.compile(r"pheno|sex|status|case|affect|disease", re.IGNORECASE)


def read_plink(file: OpenFile, log: ReadLog) -> Document | None:
    records = file.records
    first = [cell.strip("# ") for cell in records[0].packed.split(JOINT, 8)] if records else []
    first = first[1:] if first[:2] == ["", "FID"] else first  # saved again, with row numbers
    if "IID" not in first[:2]:
        if not (file.name.lower().endswith(".fam") and len(first) == len(_PEDIGREE)):
            return None
        records = [Record(0, JOINT.join(_PEDIGREE)), *records]
    has_genotypes = first[:6] == _PEDIGREE and len(first) > 6
    table = find_table(records, file.name, file.delimiter, log, is_matrix=has_genotypes)
    n_own = len(list(takewhile(_OWN_HEADING.fullmatch, table.header)))
    rows = [row.packed.split(JOINT, n_own if has_genotypes else -1) for row in table.rows]
    for j, heading in enumerate(table.header[: n_own if has_genotypes else None]):
        codes = {row[j].strip() for row in rows}
        absent = {code for code in codes if re.fullmatch(r"-9(\.0*)?", code)}
        if codes - absent - {"NA"} == {"0", "1", "2"} and _CODED_1_AND_2.search(heading):
            absent.add("0")
        if absent:
            log.note(f"{file.name}: {listed(sorted(absent))} in {quoted(heading)} means no value.")
            for row in rows:
                row[j] = "" if row[j].strip() in absent else row[j]
    packed = [Record(old.line, JOINT.join(row)) for old, row in zip(table.rows, rows, strict=True)]
    return Document(replace(table, rows=packed, n_label_columns=n_own))
