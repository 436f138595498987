"""A table of co-data: which of its rows are about which features, and what they say.

The *key* is the table's column that names the features. It is found by trying each column's cells
against the matrix's names. The same trial shows if the file holds gene sets and is no such table.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from squeezy._io.cohort.aliases import Aliases, Link, link_names, report_link
from squeezy._io.cohort.columns import Column
from squeezy._io.cohort.key_columns import (
    counts_rows,
    is_marked_as_names,
    mostly_distinct,
    whole_number_columns,
)
from squeezy._io.cohort.label_lists import label_lists
from squeezy._io.formats import read_document
from squeezy._io.formats.table import Document, Table, sets_document
from squeezy._io.names import (
    find_name,
    is_identifier_heading,
    is_row_count,
    natural_order,
    repeated,
)
from squeezy._io.numbers import is_blank, is_number, mostly_numbers
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._model.bounds import are_bounded_numbers, beyond_bounds, without_sign

_MOST_COLUMNS_SEARCHED = 200
_CLOSE_RIVAL = 0.8  # the share of the key's score at which any other column cannot be dismissed


@dataclass(frozen=True)
class LinkedTable:
    """The rows that name features, those features, and the columns that say something of them."""

    table: Table
    members: list[list[str]]  # the features of each row
    others: list[int]  # the columns but the key, row numbers and empty ones

    def column(self, name: str, flag: str, options: ReadOptions) -> Column:
        """By its heading, or else by its number, counted from 1."""
        header = self.table.header
        if name.isdecimal() and name not in header and 0 < int(name) <= len(header):
            return Column.at(self.table, int(name) - 1, options)
        return Column.named(self.table, name, flag, options)

    def numbers(self, column: Column, features: list[str], log: ReadLog) -> pd.Series:
        """One number for each feature, missing for those not listed: the mean of its rows."""
        column.require_readable()
        pairs = []
        for value, members in zip(ranked_numbers(column, log), self.members, strict=True):
            if not np.isnan(value):
                for feature in members:
                    pairs.append((feature, value))
        if not pairs:
            raise InputError(f"{quoted(column.name)} in {self.table.name} has no values.")
        frame = pd.DataFrame(pairs, columns=["feature", "value"])
        by_feature = frame.groupby("feature", sort=False)["value"]
        differs = by_feature.min() < by_feature.max()
        if differs.any():
            log.warn(
                f"{self.table.name} has several values of {quoted(column.name)} for "
                f"{counted(int(differs.sum()), 'feature')} ({listed(differs.index[differs], 3)}); "
                "each gets their mean."
            )
        # The mean of equal values could differ from them by rounding.
        values = by_feature.mean().where(differs, by_feature.first())
        return values.reindex(features).rename(column.name).rename_axis(None)

    def groups(self, column: Column, log: ReadLog) -> dict[str, list[str]]:
        """The features that carry each label, on any of their rows."""
        column.require_readable()
        cells = column.labels(log)
        labels_in_cell = label_lists({cell for cell in cells if cell})
        lists = [cell for cell, labels in labels_in_cell.items() if len(labels) > 1]
        if lists:
            log.note(f"{self.table.name}: a cell such as {quoted(min(lists))} is a list of labels.")
        groups: dict[str, dict[str, None]] = defaultdict(dict)  # each an ordered set
        for cell, members in zip(cells, self.members, strict=True):
            if cell:
                for label in labels_in_cell[cell]:
                    groups[label] |= dict.fromkeys(members)
        if not groups:
            raise InputError(
                f"{quoted(column.name)} in {self.table.name} is empty for every feature."
            )
        return {label: list(members) for label, members in groups.items()}


def holds_numbers(column: Column) -> bool:
    """As `Column.is_numeric`, but bounds such as <0.001 may be most of the cells."""
    if column.is_numeric:
        return True
    filled = [cell for cell in column.cells if not is_blank(cell)]
    all_are_numbers = all(is_number(without_sign(cell)) for cell in filled)
    return all_are_numbers and are_bounded_numbers(filled) and _unsigned(column).is_numeric


def ranked_numbers(column: Column, log: ReadLog) -> np.ndarray:
    """Numbers in the order of the cells, among which may be bounds, and the logarithm of p = 0."""
    if column.unit:
        return column.numbers(log)
    unsigned = _unsigned(column)
    numbers = beyond_bounds(unsigned.parsed(), column.cells)
    is_infinite = np.isinf(numbers)
    finite = numbers[np.isfinite(numbers)]
    column.comment_on(finite, log)
    if len(finite):
        lowest = np.nextafter(finite.min(), -np.inf)
        highest = np.nextafter(finite.max(), np.inf)
        numbers = numbers.clip(lowest, highest)
    special = np.array(column.cells)[is_infinite | np.not_equal(column.cells, unsigned.cells)]
    if len(special):
        log.note(
            f"{quoted(column.name)} has bounds or infinities, such as {quoted(special[0])}. They "
            "are used, as only the order of the values counts."
        )
    return numbers


def _unsigned(column: Column) -> Column:
    return replace(column, cells=[without_sign(cell) for cell in column.cells])


def read_codata_file(
    path: FileName, aliases: Aliases, options: ReadOptions, log: ReadLog
) -> LinkedTable | Document:
    """The table's rows on features, or the document of a file that holds gene sets."""
    n_earlier_warnings = len(log.warnings)
    document = read_document(path, "co-data", options, log)
    if document.holds_sets:
        return document
    table = document.table
    if not table.rows:
        raise InputError(f"{table.name} holds no values.")

    columns = {j: table.column(j) for j in range(min(len(table.header), _MOST_COLUMNS_SEARCHED))}
    counters = [j for j, cells in columns.items() if is_row_count(table.header[j], cells)]
    links = _link_columns(table.header, columns, counters, aliases)
    key = max(links, key=lambda j: links[j].score)

    if _lines_are_sets(table, links):
        del log.warnings[n_earlier_warnings:]  # They were about a table.
        log.note(f"{table.name}: each line is read as a gene set, as in a GMT file.")
        return read_document(path, "sets", options, log)
    if _columns_are_sets(columns, links, key):
        log.note(f"{table.name}: each column is read as a gene set, as in a GMX file.")
        sets = ((name, "", *table.column(j)) for j, name in enumerate(table.header))
        return sets_document(table.name, sets)

    rivals = _rivals_of_key(table, links, key, counters, aliases)
    links |= rivals
    if rivals:
        key = _key_by_flag(table, [key, *rivals], options)
    link = links[key]
    if table.header[key] in link.features or _header_is_data(table.header, columns, key):
        table = table.without_header()
        log.note(f"{table.name} has no header; its columns are called 1, 2 and so on.")
    names = table.column(key)
    report_link(link, names, aliases, table.name, log, _heading(table, key))
    rows = [i for i, name in enumerate(names) if name in link.features]
    members = [link.features[names[i]] for i in rows]
    empty = [j for j, cells in columns.items() if not (table.header[j] or any(cells))]
    unused = {key, *counters, *empty}
    others = [j for j in range(len(table.header)) if j not in unused]
    return LinkedTable(table.take(rows), members, others)


def _link_columns(
    header: list[str], columns: dict[int, list[str]], counters: list[int], aliases: Aliases
) -> dict[int, Link]:
    """A link for each column that could name features. `counters` are columns of row numbers.

    Each heading is tried as a name too, for the table may have no header.
    """
    links = {}
    for j, cells in columns.items():
        if j in counters and len(columns) != 2:  # Beside one column, they may be all the names.
            continue
        is_leading = j <= len(counters)
        if is_leading or is_identifier_heading(header[j]) or not mostly_numbers(cells):
            links[j] = link_names([header[j], *cells], aliases)
    return links


def _rivals_of_key(
    table: Table, links: dict[int, Link], key: int, counters: list[int], aliases: Aliases
) -> dict[int, Link]:
    """The columns that may be the true key, and give most rows to other features.

    Ranks and row names match numbered features by accident, and a count of the rows often matches
    more of them than their identifiers do. Names that are text do not, so they have no rivals.
    """
    key_cells = table.column(key)
    is_counter = counts_rows(key_cells)
    if not (is_counter or mostly_numbers(key_cells)):
        return {}
    key_is_marked = is_marked_as_names(table.header[key])
    # R keeps the row numbers of a table that it sorts.
    may_be_row_numbers = not key_is_marked and counts_rows(sorted(key_cells, key=natural_order))
    candidates = dict(links)
    if is_counter and not key_is_marked:
        for j, cells in whole_number_columns(table, (), _MOST_COLUMNS_SEARCHED).items():
            if j not in links and not repeated(filter(None, cells)):
                candidates[j] = link_names(cells, aliases)

    rivals = {}
    for j, link in candidates.items():
        cells = table.column(j)
        is_marked = is_marked_as_names(table.header[j])
        if j == key or j in counters or (key_is_marked and not is_marked):
            continue
        holds_names = is_marked or (mostly_distinct(cells) and not mostly_numbers(cells))
        is_close = link.score >= _CLOSE_RIVAL * links[key].score
        is_credible = is_close or (holds_names and may_be_row_numbers)
        if is_credible and _names_other_features(cells, link, key_cells, links[key]):
            rivals[j] = link
    return rivals


def _names_other_features(
    cells: list[str], link: Link, key_cells: list[str], key_link: Link
) -> bool:
    """Whether most rows that a column links have none of the key's features: it is no synonym."""
    differs = [
        set(link.features[cell]).isdisjoint(key_link.features.get(key_cell, ()))
        for key_cell, cell in zip(key_cells, cells, strict=True)
        if cell in link.features
    ]
    return 2 * sum(differs) > len(differs)


def _key_by_flag(table: Table, contestants: list[int], options: ReadOptions) -> int:
    """The one that has the heading of --match-on. Without that, the choice is an error."""
    headings = [_heading(table, j) for j in contestants]
    named = find_name(options.match_on, headings) if options.match_on else None
    if named is not None:
        return contestants[named]
    raise InputError(
        f"The rows of {table.name} can be matched to the features in two ways, through "
        f"{listed(headings)}. Remove the column that does not name them and put the other first, "
        "or give the right one the heading that it has in the matrix, and that as --match-on."
    )


def _heading(table: Table, j: int) -> str:
    return table.header[j] or f"column {j + 1}"


def _lines_are_sets(table: Table, links: dict[int, Link]) -> bool:
    """Whether a text's first line names three or more features, and its first columns none."""
    in_first_line = set()
    for j, link in links.items():
        features = link.features.get(table.header[j])
        if features:
            in_first_line.add(features[0])
    # A set starts with its name, and in a table that is not wide also with a description.
    n_titles = 1 if len(table.header) > len(table.rows) else 2
    titles_name_features = any(link.features for j, link in links.items() if j < n_titles)
    return bool(table.delimiter) and len(in_first_line) > 2 and not titles_name_features


def _columns_are_sets(columns: dict[int, list[str]], links: dict[int, Link], key: int) -> bool:
    """Whether the columns list different features, and none has the repeats of a label."""
    if len(links) != len(columns):
        return False
    for cells in columns.values():
        filled = [cell for cell in cells if not is_blank(cell)]
        if len(set(filled)) < 0.9 * len(filled):
            return False
    key_link = links[key]

    def lists_other_features(j: int) -> bool:
        """Whether most of its features differ from the key's in the same row: it is no synonym."""
        link = links[j]
        if link.label != key_link.label:
            return False
        differs = [
            link.features[cell] != key_link.features.get(key_cell)
            for key_cell, cell in zip(columns[key], columns[j], strict=True)
            if cell in link.features
        ]
        return 2 * sum(differs) > len(differs)

    n_other_sets = sum(lists_other_features(j) for j in links)
    return 2 * n_other_sets >= max(len(links) - 1, 1)


def _header_is_data(header: list[str], columns: dict[int, list[str]], key: int) -> bool:
    """Whether the first line is like the rest, though it names no feature of the matrix."""
    if is_identifier_heading(header[key]):
        return False
    # The key's heading is built like most names below it, as cg0012 is like cg0345.
    shapes = Counter(_shape(name) for name in columns[key])
    shape = _shape(header[key])
    has_their_shape = "00" in shape and 2 * shapes[shape] > len(columns[key])
    has_decimals = any(is_number(heading) and not heading.isdigit() for heading in header)
    # Most other headings recur in their columns, as labels do.
    recurs = [header[j] in cells for j, cells in columns.items() if j != key and header[j]]
    return has_their_shape or has_decimals or 2 * sum(recurs) > len(recurs)


def _shape(name: str) -> str:
    return re.sub(r"\d", "0", name)
