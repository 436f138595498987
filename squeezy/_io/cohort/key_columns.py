"""The columns of a table that could identify its rows."""

import re
from collections import Counter
from collections.abc import Sequence

from squeezy._io.cohort.columns import as_code
from squeezy._io.formats.table import Table
from squeezy._io.names import is_identifier_heading, is_row_count, match_names, repeated
from squeezy._io.numbers import is_blank, mostly_numbers

_MANY_NAMES = 10  # so many different cells may be names, however often each is repeated
_LEAST_DISTINCT_SHARE = 0.45  # a little under half, so that a list with each name twice passes
_MOST_COLUMNS_SEARCHED = 500
_NUMBERED_NAME = re.compile(r"(\D*)0*(\d+)(?:\.0)?(\D*)")
_LEAST_NUMBERED_SHARE = 0.8  # leaves room for a few controls, but not for the wells A1 to B12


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

    Numbers need a sign of that: their heading, or rows that agree in all that is `used`. A few
    different cells may be classes, so they need such rows, and the heading or the first place.
    """
    cells = sheet.column(j)
    if mostly_distinct(cells):
        return False
    is_marked = says_identifier(sheet.header[j])
    if len(set(cells)) < _MANY_NAMES:
        if not (is_marked or j == 0):
            return False
    elif is_marked or not mostly_numbers(cells):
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


def is_marked_as_names(heading: str) -> bool:
    """As `says_identifier`, but the lack of a heading says nothing."""
    return bool(heading) and says_identifier(heading)


def bare_numbers(names: Sequence[str]) -> list[str]:
    """7 for P007, if nearly all names have that text around a number. Any other name gives ""."""
    matches = [_NUMBERED_NAME.fullmatch(name) for name in names]
    n_by_text = Counter(match.group(1, 3) for match in matches if match)
    n_filled = sum(not is_blank(name) for name in names)
    for text, n_names in n_by_text.most_common(1):
        if n_names >= _LEAST_NUMBERED_SHARE * n_filled:
            return [match[2] if match and match.group(1, 3) == text else "" for match in matches]
    return [""] * len(names)


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells run 1, 2, 3 or S1, S2, S3, as both a counter and sorted identifiers do."""
    return is_row_count("", bare_numbers(cells))


def mostly_distinct(names: list[str]) -> bool:
    """Whether the cells vary as names do (S1, S2, S3), and not as classes do (case, control)."""
    filled = [name for name in names if name]
    return bool(filled) and len(set(filled)) >= _LEAST_DISTINCT_SHARE * len(filled)
