"""One sample sheet from several files, or from the rows of the matrix."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from squeezy._io.formats import read_sheet
from squeezy._io.formats.matrix import Matrix
from squeezy._io.formats.table import JOINT, Record, Table
from squeezy._io.names import clean, is_identifier_heading, is_row_count, match_names, repeated
from squeezy._io.numbers import is_blank, mostly_numbers
from squeezy._io.options import InputError, ReadLog, ReadOptions, listed, quoted

_MOST_TEXT_ROWS = 50


def read_sheets(options: ReadOptions, log: ReadLog) -> tuple[Table, bool]:
    """The sheets of --samples as one, and whether it is positional (a CLS file)."""
    (sheet, positional), *others = (read_sheet(path, options, log) for path in options.sheets)
    wanted = [*options.roles, *(options.outcome or "").split(","), *options.unpenalized]
    if options.outcome and not (others or match_names(wanted, sheet.header)):
        sheet = _under_other_header(sheet, [options.outcome, *options.outcome.split(",")], log)
    for other, also_positional in others:
        if positional or also_positional:
            raise InputError(
                "A CLS file or a bare vector has no identifiers to join by. Give it alone."
            )
        sheet = _stacked(sheet, other) or _joined(sheet, other, options, log)
    return sheet, positional


def _under_other_header(sheet: Table, wanted: Sequence[str], log: ReadLog) -> Table:
    """The sheet under the line beside its header, or the first column, that has the names."""
    for row in (*sheet.above, *sheet.rows[:2]):
        header = [clean(cell).lstrip("# ") for cell in row.cells]
        found = match_names(wanted, header).values()
        if any(j and sheet.column(j).count(header[j]) < 2 for j in found):
            log.note(f"{sheet.name}: the names of the columns were taken from line {row.line}.")
            return replace(sheet, header=header, rows=[r for r in sheet.rows if r is not row])
    if match_names(wanted, sheet.column(0)):
        log.note(f"{sheet.name} has its samples in columns.")
        turned = _turned(sheet, sheet.rows)
        return replace(turned, rows=turned.rows[1:])
    return sheet


def identifier_columns(sheet: Table, used: Sequence[str]) -> dict[int, list[str]]:
    """The columns that could hold names. Those `used` for something else do not."""
    taken = set(match_names(used, sheet.header).values())
    first = int(is_row_count(sheet.header[0], sheet.column(0)))
    columns = {j: sheet.column(j) for j in range(min(len(sheet.header), 500)) if j not in taken}
    return {
        j: names
        for j, names in columns.items()
        if j <= first or is_identifier_heading(sheet.header[j]) or not mostly_numbers(names)
    }


def _stacked(one: Table, other: Table) -> Table | None:
    """Sheets with the same columns list different samples."""
    if sorted(one.header) != sorted(other.header) or repeated(one.header):
        return None
    order = [other.header.index(heading) for heading in one.header]
    below = ([cells[j] for j in order] for cells in (row.cells for row in other.rows))
    return _merged(one, other, one.header, [*(row.cells for row in one.rows), *below])


def _merged(one: Table, other: Table, header: list[str], rows: Iterable[Sequence[str]]) -> Table:
    delimiter = one.delimiter if one.delimiter == other.delimiter else "\t"
    records = [Record(0, JOINT.join(row)) for row in rows]
    return Table(f"{one.name} + {other.name}", header, records, delimiter)


class _Key(NamedTuple):
    """For each row of `many`, its row of `single`, through a column of each."""

    many: Table
    single: Table
    headings: tuple[str, str]
    rows: list[int | None]

    @property
    def strength(self) -> tuple[bool, int]:
        n_found = sum(row is not None for row in self.rows)
        return n_found > 0 and self.headings[0].casefold() == self.headings[1].casefold(), n_found


def _keys(many: Table, single: Table, used: Sequence[str]) -> Iterator[_Key]:
    """Row numbers are mere order, and join nothing."""
    ours, theirs = (
        [
            (t.header[j], c)
            for j, c in identifier_columns(t, used).items()
            if not is_row_count(t.header[j], c)
        ]
        for t in (many, single)
    )
    for key, offered in theirs:
        if not repeated(filter(None, offered)):
            for heading, names in ours:
                found = {names[i]: row for i, row in match_names(names, offered).items()}
                yield _Key(many, single, (heading, key), [found.get(name) for name in names])


def _joined(one: Table, other: Table, options: ReadOptions, log: ReadLog) -> Table:
    """Each row of one sheet with its row of the other: a sample with its patient, say."""
    used = [*options.roles, *options.unpenalized]
    keys = [*_keys(one, other, used), *_keys(other, one, used)]
    best = max(keys, key=lambda key: key.strength, default=None)
    if best is None or not best.strength[1]:
        raise InputError(
            f"{one.name} and {other.name} cannot be joined. They need a column of the same "
            "identifiers, and one of them must have a single row for each. To be stacked, they "
            "need the same columns."
        )
    many, single, (heading, _), rows = best
    for key in keys:
        if key.many is many and key.strength == best.strength and key.rows != rows:
            raise InputError(
                f"{one.name} and {other.name} can be joined in two ways, through "
                f"{listed([heading, key.headings[0]])}. Give only the right columns the same name."
            )
    log.note(f"Joined {many.name} with {single.name} through {quoted(heading)}.")
    names = many.column(many.header.index(heading))
    if alone := [name for name, row in zip(names, rows, strict=True) if row is None]:
        log.warn(f"{single.name} has no row for {listed(alone)}.")
    columns = [(name, many.column(j)) for j, name in enumerate(many.header)]
    for j, name in enumerate(single.header):
        theirs = single.column(j)
        cells = ["" if row is None else theirs[row] for row in rows]
        ours = columns[many.header.index(name)][1] if name in many.header else None
        if ours and all(
            a == b or is_blank(a) or is_blank(b) for a, b in zip(ours, cells, strict=True)
        ):
            ours[:] = [b if is_blank(a) and b else a for a, b in zip(ours, cells, strict=True)]
        else:  # a heading that stands twice is refused only if it is used
            columns.append((name, cells))
    header, cells_by_column = zip(*columns, strict=True)
    return _merged(many, single, list(header), zip(*cells_by_column, strict=True))


def rows_as_sheet(matrix: Matrix, wanted: Sequence[str]) -> Table | None:
    """With samples in columns: the header, the rows of text, and the rows that are `wanted`."""
    table = matrix.table
    if table is None:
        return None
    lists = matrix.features.labels.values()
    at, names = min(
        zip(matrix.features.label_position.values(), lists, strict=True),
        key=lambda c: not any(c[1]),
    )
    is_text = matrix.is_text.mean(axis=0) > 0.5
    chosen = {*np.flatnonzero(is_text)[:_MOST_TEXT_ROWS], *match_names(wanted, names).values()}
    return _turned(table, [*table.above, *(table.rows[i] for i in sorted(chosen))], at)


def _turned(table: Table, rows: Sequence[Record], at: int = 0) -> Table:
    """The header and `rows` as columns, named by their cells at `at`."""
    lines = [table.header, *(row.cells for row in rows)]
    records = [Record(0, JOINT.join(cells)) for cells in zip(*lines, strict=True)]
    return Table(table.name, [clean(line[at]) for line in lines], records, table.delimiter)
