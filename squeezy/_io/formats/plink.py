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
    first = _first_cells(records)
    if "IID" not in first[:2]:
        is_fam = file.name.lower().endswith(".fam") and len(first) == len(_PEDIGREE)
        if not is_fam:
            return None
        records = [Record(0, JOINT.join(_PEDIGREE)), *records]  # It has no header.
    has_genotypes = first[: len(_PEDIGREE)] == _PEDIGREE and len(first) > len(_PEDIGREE)
    table = find_table(records, file.name, file.delimiter, log, is_matrix=has_genotypes)
    n_own = len(list(takewhile(_OWN_HEADING.fullmatch, table.header)))

    # The codes do not apply to genotypes, which stay packed as each row's last item.
    n_coded = n_own if has_genotypes else len(table.header)
    rows = [row.packed.split(JOINT, n_coded) for row in table.rows]
    for j, heading in enumerate(table.header[:n_coded]):
        absent = _codes_for_no_value({row[j].strip() for row in rows}, heading)
        if absent:
            log.note(f"{file.name}: {listed(sorted(absent))} in {quoted(heading)} means no value.")
            for row in rows:
                if row[j].strip() in absent:
                    row[j] = ""
    packed = [Record(old.line, JOINT.join(row)) for old, row in zip(table.rows, rows, strict=True)]
    return Document(replace(table, rows=packed, n_label_columns=n_own))


def _first_cells(records: list[Record]) -> list[str]:
    """Enough of the first record to tell the layout."""
    if not records:
        return []
    cells = [cell.strip("# ") for cell in records[0].packed.split(JOINT, 8)]
    has_row_numbers = cells[:2] == ["", "FID"]  # from being saved again
    return cells[1:] if has_row_numbers else cells


def _codes_for_no_value(codes: set[str], heading: str) -> set[str]:
    """Those among a column's codes: -9, and 0 in a sex or a phenotype of 1 and 2."""
    absent = {code for code in codes if re.fullmatch(r"-9(\.0*)?", code)}
    if codes - absent - {"NA"} == {"0", "1", "2"} and _CODED_1_AND_2.search(heading):
        absent.add("0")
    return absent
