"""A sheet with several rows for a sample: one for each visit, say, or for each treatment.

They describe one sample if, in each column that is used, the cells that are filled agree. Other
columns, such as the visit's name, are expected to differ.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from squeezy._io.cohort.columns import Column, as_code
from squeezy._io.formats.table import JOINT, Record, Table
from squeezy._io.names import match_names
from squeezy._io.options import InputError, ReadLog, ReadOptions, listed, quoted


def one_row_each(
    sheet: Table,
    identifiers: list[str],
    samples: list[str],
    used: Sequence[str],
    options: ReadOptions,
    log: ReadLog,
) -> Table:
    """A row for each of `samples`: its first, with the gaps in `used` filled from its others."""
    rows_of = defaultdict(list)
    for row, identifier in enumerate(identifiers):
        rows_of[identifier].append(row)
    several = {sample: rows_of[sample] for sample in samples if len(rows_of[sample]) > 1}
    if not several:
        return sheet.take([rows_of[sample][0] for sample in samples])

    cells_of = {sample: sheet.rows[rows_of[sample][0]].cells for sample in samples}
    for j in match_names(used, sheet.header).values():
        for sample, cell in _agreed_cells(Column.at(sheet, j, options), several).items():
            cells_of[sample][j] = cell
    log.note(
        f"{sheet.name} has several rows for {listed(several, 3)}, which agree in all that is used."
    )
    lines = [sheet.rows[rows_of[sample][0]].line for sample in samples]
    packed = [JOINT.join(cells_of[sample]) for sample in samples]
    return replace(sheet, rows=list(map(Record, lines, packed)))


def _agreed_cells(column: Column, rows_of: dict[str, list[int]]) -> dict[str, str]:
    """The one value of each sample that has any. 61.5 and 61.50 agree, as do Yes and yes."""
    column.require_readable()
    labels = column.labels(ReadLog())
    agreed = {}
    for sample, rows in rows_of.items():
        filled: dict[float | str, str] = {}
        for row in rows:
            label = labels[row]
            if label is not None:
                filled.setdefault(as_code(label), column.cells[row])
        if len(filled) > 1:
            raise InputError(
                f"{column.table.name} has the sample {quoted(sample)} more than once, with "
                f"different values of {quoted(column.name)}: {listed(filled.values())}. Keep the "
                "row that belongs to the matrix. If they are different samples, give each its own "
                "name in both files; --subject keeps one patient's samples together."
            )
        if filled:
            (agreed[sample],) = filled.values()
    return agreed
