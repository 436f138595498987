"""One sample sheet from several files, or from the rows of the matrix.

Sheets with the same columns are stacked. Others are joined through a column of identifiers in each,
as a sheet of samples is with one of patients.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from squeezy._io.cohort.key_columns import (
    counts_rows,
    identifier_columns,
    says_identifier,
    whole_number_columns,
)
from squeezy._io.durations import is_date
from squeezy._io.formats import read_sheet
from squeezy._io.formats.column_types import PLAIN
from squeezy._io.formats.matrix import Matrix
from squeezy._io.formats.table import JOINT, Record, Table
from squeezy._io.names import clean, is_row_count, match_names, repeated
from squeezy._io.numbers import is_blank, mostly_numbers
from squeezy._io.options import InputError, ReadLog, ReadOptions, listed, quoted

_MOST_TEXT_ROWS = 50
_CLOSE_RIVAL = 0.8  # the share of the best join's rows at which another cannot be dismissed
_RIVAL_OF_COUNTER = 0.5  # the same, if the best join is through a count of the rows

_Key = tuple[str, list[str]]  # the heading and the cells of a column to join by


def read_sheets(options: ReadOptions, log: ReadLog) -> tuple[Table, bool]:
    """The sheets of --samples as one, and whether it is positional (a CLS file)."""
    first, *others = [read_sheet(path, options, log) for path in options.sheets]
    sheet, is_positional = first
    if options.outcome and not others:
        outcome_names = options.outcome.split(",")
        wanted = [*options.roles, *outcome_names, *options.clinical]
        if not match_names(wanted, sheet.header):
            sheet = _under_other_header(sheet, [options.outcome, *outcome_names], log)
    for other, other_is_positional in others:
        if is_positional or other_is_positional:
            raise InputError(
                "A CLS file or a bare vector has no identifiers to join by. Give it alone."
            )
        if _have_same_columns(sheet, other):
            sheet = _stacked(sheet, other)
        else:
            sheet = _joined(sheet, other, options, log)
    return sheet, is_positional


def _under_other_header(sheet: Table, wanted: Sequence[str], log: ReadLog) -> Table:
    """The sheet under the line beside its header, or the first column, that has a wanted name."""
    for row in (*sheet.above, *sheet.rows[:2]):
        header = [clean(cell).lstrip("# ") for cell in row.cells]
        found = match_names(wanted, header).values()
        # A name that recurs in its column is a value, and one in the first column names a row.
        if any(j > 0 and sheet.column(j).count(header[j]) < 2 for j in found):
            log.note(f"{sheet.name}: the names of the columns were taken from line {row.line}.")
            other_rows = [other for other in sheet.rows if other is not row]
            return replace(sheet, header=header, rows=other_rows)
    if match_names(wanted, sheet.column(0)):
        log.note(f"{sheet.name} has its samples in columns.")
        transposed = _transposed(sheet, sheet.rows)
        return replace(transposed, rows=transposed.rows[1:])  # The first repeats the header.
    return sheet


def _have_same_columns(one: Table, other: Table) -> bool:
    return sorted(one.header) == sorted(other.header) and not repeated(one.header)


def _stacked(one: Table, other: Table) -> Table:
    """The rows of `other` below those of `one`, with their cells in its order."""
    order = [other.header.index(heading) for heading in one.header]
    rows = [row.cells for row in one.rows]
    for row in other.rows:
        cells = row.cells
        rows.append([cells[j] for j in order])
    return _merged(one, other, one.header, rows)


def _merged(one: Table, other: Table, header: list[str], rows: Iterable[Sequence[str]]) -> Table:
    """A table of these rows, named after the two that they came from."""
    delimiter = one.delimiter if one.delimiter == other.delimiter else "\t"
    records = [Record(0, JOINT.join(row)) for row in rows]
    types = {**one.types, **other.types}
    for heading in set(types).intersection(one.header, other.header):
        types[heading] = one.types.get(heading, PLAIN).stacked_on(other.types.get(heading, PLAIN))
    return Table(f"{one.name} + {other.name}", header, records, delimiter, types=types)


class _Join(NamedTuple):
    """A many-to-one join through a column of each sheet: of samples to patients, say."""

    many: Table
    single: Table
    many_heading: str
    single_heading: str
    rows: list[int | None]  # for each row of `many`, its row of `single`

    @property
    def n_found(self) -> int:
        return sum(row is not None for row in self.rows)

    @property
    def merit(self) -> tuple[bool, int]:
        """Columns of the same name go first, if they join anything; then the most rows joined."""
        same_name = self.many_heading.casefold() == self.single_heading.casefold()
        return same_name and self.n_found > 0, self.n_found

    def seen_from(self, sheet: Table) -> tuple[tuple[str, str], set[tuple[int, int]]]:
        """The two headings, and the pairs of rows that it joins, with those of `sheet` first."""
        pairs = {(i, row) for i, row in enumerate(self.rows) if row is not None}
        if sheet is self.many:
            return (self.many_heading, self.single_heading), pairs
        return (self.single_heading, self.many_heading), {(row, i) for i, row in pairs}


def _joined(one: Table, other: Table, options: ReadOptions, log: ReadLog) -> Table:
    """Each row of one sheet with its row of the other: a sample with its patient, say."""
    join = _best_join(one, other, options)
    many = join.many
    single = join.single
    log.note(f"Joined {many.name} with {single.name} through {quoted(join.many_heading)}.")
    names = many.column(many.header.index(join.many_heading))
    unjoined = [name for name, row in zip(names, join.rows, strict=True) if row is None]
    if unjoined:
        log.warn(f"{single.name} has no row for {listed(unjoined)}.")

    header = list(many.header)
    columns = [many.column(j) for j in range(len(header))]
    for j, heading in enumerate(single.header):
        cells = single.column(j)
        added = ["" if row is None else cells[row] for row in join.rows]
        if heading in many.header:
            at = many.header.index(heading)
            if _agree_where_filled(columns[at], added):
                columns[at] = _fill_blanks(columns[at], added)
                continue
        # A heading that now stands twice is refused only if it is used.
        header.append(heading)
        columns.append(added)
    return _merged(many, single, header, zip(*columns, strict=True))


def _best_join(one: Table, other: Table, options: ReadOptions) -> _Join:
    """The join of most merit, in either direction. No credible rival may give other rows."""
    used = [*options.roles, *options.clinical]
    joins = _joins(one, other, identifier_columns(one, used), identifier_columns(other, used))
    # Numbers that nothing marks as identifiers are never chosen, but they may be the true ones.
    rivals = _joins(one, other, _all_keys(one, used), _all_keys(other, used))
    named = [
        join for join in rivals if join.many_heading == join.single_heading == options.sample_id
    ]
    if named:
        return max(named, key=lambda join: join.merit)
    best = max(joins, key=lambda join: join.merit, default=None)
    if best is None or best.n_found == 0:
        raise InputError(
            f"{one.name} and {other.name} cannot be joined. They need a column of the same "
            "identifiers, and one of them must have a single row for each. To be stacked, they "
            "need the same columns."
        )
    for rival in rivals:
        if _contradicts(rival, best):
            ways = [" with ".join(map(quoted, join.seen_from(one)[0])) for join in (best, rival)]
            raise InputError(
                f"{one.name} and {other.name} can be joined in two ways: {ways[0]}, or {ways[1]}. "
                "Remove a column that does not identify the rows. Or, if the right ones name the "
                "matrix's samples, give them the same name and that as --sample-id."
            )
    return best


def _contradicts(rival: _Join, best: _Join) -> bool:
    """Whether a rival joins enough rows, and some differently.

    Two columns of one name are trusted against a third, as numbered patients are against numbered
    samples; but not if the third would take the place of a mere count of the rows.
    """
    headings, pairs = best.seen_from(best.many)
    rival_headings, rival_pairs = rival.seen_from(best.many)
    sides = zip((best.many, best.single), headings, rival_headings, strict=True)
    replaced = [_key(sheet, ours) for sheet, ours, theirs in sides if ours != theirs]
    if rival.n_found < _least_share(rival, replaced) * best.n_found:
        return False
    has_one_name, _ = best.merit
    if has_one_name and len(replaced) == 1 and not is_row_count("", replaced[0][1]):
        return False
    joined_rows = {i for i, _ in pairs}
    joined_partners = {row for _, row in pairs}
    others = rival_pairs - pairs
    if rival.merit == best.merit:
        return bool(others)
    return any(i in joined_rows or row in joined_partners for i, row in others)


def _least_share(rival: _Join, replaced: list[_Key]) -> float:
    """The share of the best join's rows that a rival needs, to replace those columns of it.

    A counter joins every row, so the number of them is no evidence for it. Two other columns of
    names then count however few they share, as the patients of a study and of a registry do.
    """
    if not any(map(_may_be_counter, replaced)):
        return _CLOSE_RIVAL
    keys = (_key(rival.many, rival.many_heading), _key(rival.single, rival.single_heading))
    partners = set(rival.rows) - {None}
    # One cell in common may be a remark, or a word for no value.
    if len(replaced) == 2 and all(map(_holds_names, keys)) and len(partners) > 1:
        return 0.0
    return _RIVAL_OF_COUNTER


def _key(sheet: Table, heading: str) -> _Key:
    return heading, sheet.column(sheet.header.index(heading))


def _may_be_counter(key: _Key) -> bool:
    """A sheet may have been sorted or filtered since its rows were numbered."""
    heading, cells = key
    return counts_rows(cells) or (mostly_numbers(cells) and not says_identifier(heading))


def _holds_names(key: _Key) -> bool:
    """Measurements and dates share a few values by chance."""
    heading, cells = key
    return says_identifier(heading) or not (mostly_numbers(cells) or any(map(is_date, cells)))


def _all_keys(sheet: Table, used: Sequence[str]) -> dict[int, list[str]]:
    numeric = whole_number_columns(sheet, used)
    distinct = {j: cells for j, cells in numeric.items() if not repeated(filter(None, cells))}
    return distinct | identifier_columns(sheet, used)


def _joins(
    one: Table, other: Table, keys: dict[int, list[str]], other_keys: dict[int, list[str]]
) -> list[_Join]:
    """Through these columns of each sheet, in both directions."""
    named = _with_headings(one, keys)
    other_named = _with_headings(other, other_keys)
    forwards = _many_to_one(one, other, named, other_named)
    backwards = _many_to_one(other, one, other_named, named)
    return [*forwards, *backwards]


def _with_headings(sheet: Table, keys: dict[int, list[str]]) -> list[_Key]:
    """Without row numbers, which are mere order."""
    columns = [(sheet.header[j], cells) for j, cells in keys.items()]
    return [(heading, cells) for heading, cells in columns if not is_row_count(heading, cells)]


def _many_to_one(
    many: Table, single: Table, many_keys: list[_Key], single_keys: list[_Key]
) -> Iterator[_Join]:
    """A join for each key of `many` with each of `single` that has no repeats."""
    for single_heading, offered in single_keys:
        if repeated(filter(None, offered)):
            continue
        for many_heading, names in many_keys:
            row_of_name = {names[i]: row for i, row in match_names(names, offered).items()}
            rows = [row_of_name.get(name) for name in names]
            yield _Join(many, single, many_heading, single_heading, rows)


def _agree_where_filled(one: list[str], other: list[str]) -> bool:
    return all(a == b or is_blank(a) or is_blank(b) for a, b in zip(one, other, strict=True))


def _fill_blanks(cells: list[str], spares: list[str]) -> list[str]:
    pairs = zip(cells, spares, strict=True)
    return [spare if is_blank(cell) and spare else cell for cell, spare in pairs]


def rows_as_sheet(matrix: Matrix, wanted: Sequence[str]) -> Table | None:
    """With samples in columns: the header, the rows of text, and the rows that are `wanted`."""
    table = matrix.table
    if table is None:
        return None
    # The rows are named by the first column of labels that is not empty.
    axis = matrix.features
    label_columns = list(zip(axis.label_position.values(), axis.labels.values(), strict=True))
    filled = [(j, cells) for j, cells in label_columns if any(cells)]
    names_column, names = (filled or label_columns)[0]

    is_mostly_text = matrix.is_text.mean(axis=0) > 0.5
    text_rows = np.flatnonzero(is_mostly_text)[:_MOST_TEXT_ROWS]
    wanted_rows = match_names(wanted, names).values()
    chosen = [table.rows[i] for i in sorted({*text_rows, *wanted_rows})]
    return _transposed(table, [*table.above, *chosen], names_column)


def _transposed(table: Table, rows: Sequence[Record], names_column: int = 0) -> Table:
    """The header and `rows` as columns, each named by its cell in `names_column`."""
    lines = [table.header, *(row.cells for row in rows)]
    records = [Record(0, JOINT.join(cells)) for cells in zip(*lines, strict=True)]
    header = [clean(line[names_column]) for line in lines]
    return Table(table.name, header, records, table.delimiter)
