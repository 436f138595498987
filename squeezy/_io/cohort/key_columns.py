"""The columns of a table that could identify its rows."""

from collections.abc import Sequence

from squeezy._io.cohort.columns import as_code
from squeezy._io.formats.table import Table
from squeezy._io.names import is_identifier_heading, is_row_count, match_names, repeated
from squeezy._io.numbers import is_blank, mostly_numbers

_MANY_NAMES = 10  # so many different cells may be names, however often each is repeated
_LEAST_DISTINCT_SHARE = 0.45  # a little under half, so that a list with each name twice passes
_MOST_COLUMNS_SEARCHED = 500


def identifier_columns(sheet: Table, used: Sequence[str]) -> dict[int, list[str]]:
    """The columns that could hold names, by position. Those `used` for something else do not.

    Numbers count as names only under a heading such as "id", or in the first column; if that holds
    row numbers, also in the second.
    """
    taken = set(match_names(used, sheet.header).values())
    n_leading = 2 if is_row_count(sheet.header[0], sheet.column(0)) else 1
    columns = {}
    for j, heading in enumerate(sheet.header[:_MOST_COLUMNS_SEARCHED]):
        if j in taken:
            continue
        cells = sheet.column(j)
        if j < n_leading or is_identifier_heading(heading) or not mostly_numbers(cells):
            columns[j] = cells
    return columns


def whole_number_columns(
    table: Table, used: Sequence[str], n_searched: int = _MOST_COLUMNS_SEARCHED
) -> dict[int, list[str]]:
    """The columns of varied whole numbers: any of them may hold identifiers, or a measurement."""
    taken = set(match_names(used, table.header).values())
    columns = {}
    for j in range(min(len(table.header), n_searched)):
        cells = ["" if is_blank(cell) else cell for cell in table.column(j)]
        are_whole = all(cell.removesuffix(".0").isdigit() for cell in cells if cell)
        are_varied = mostly_distinct(cells) or len(set(cells)) >= _MANY_NAMES
        if j not in taken and are_whole and are_varied:
            columns[j] = cells
    return columns


def has_rows_per_name(sheet: Table, j: int, used: Sequence[str]) -> bool:
    """Whether a column of many repeats is like a record's number at each visit, and not like ages.

    Numbers need a sign of that: their heading, or rows that agree in all that is `used`.
    """
    cells = sheet.column(j)
    if mostly_distinct(cells) or len(set(cells)) < _MANY_NAMES:
        return False
    if not mostly_numbers(cells) or says_identifier(sheet.header[j]):
        return True
    others = [sheet.column(k) for k in match_names(used, sheet.header).values() if k != j]
    return bool(others) and all(_determines(cells, other) for other in others)


def _determines(names: list[str], values: list[str]) -> bool:
    rows = zip(names, values, strict=True)
    distinct = {(name, as_code(value)) for name, value in rows if name and not is_blank(value)}
    return not repeated(name for name, _ in distinct)


def says_identifier(heading: str) -> bool:
    """As `is_identifier_heading`, and also for "record_id" and "PID"."""
    return is_identifier_heading(heading) or heading.casefold().endswith("id")


def mostly_distinct(names: list[str]) -> bool:
    """Whether the cells vary as names do (S1, S2, S3), and not as classes do (case, control)."""
    filled = [name for name in names if name]
    return bool(filled) and len(set(filled)) >= _LEAST_DISTINCT_SHARE * len(filled)
