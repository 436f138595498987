"""A table of co-data: which of its rows are about which features, and what they say."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from squeezy._io.cohort.aliases import LINEAGE, Aliases, Link, link_names, listed_names, report_link
from squeezy._io.cohort.columns import Column
from squeezy._io.formats import read_document
from squeezy._io.formats.table import Document, Table, sets_document
from squeezy._io.names import is_identifier_heading, is_row_count
from squeezy._io.numbers import MISSING, is_blank, is_number, mostly_numbers
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted


@dataclass(frozen=True)
class LinkedTable:
    """The rows that name features, those features, and the columns that say something of them."""

    table: Table
    members: list[list[str]]
    others: list[int]

    def column(self, name: str, flag: str, options: ReadOptions) -> Column:
        """By its heading, or else by its number."""
        header = self.table.header
        if name.isdecimal() and name not in header and 0 < int(name) <= len(header):
            return Column.at(self.table, int(name) - 1, options)
        return Column.named(self.table, name, flag, options)

    def numbers(self, column: Column, features: list[str], log: ReadLog) -> pd.Series:
        """One number for each feature, missing for those not listed: the mean of its rows."""
        rows = zip(column.numbers(log), self.members, strict=True)
        pairs = [(f, value) for value, found in rows if not np.isnan(value) for f in found]
        if not pairs:
            raise InputError(f"{quoted(column.name)} in {self.table.name} has no values.")
        by_feature = pd.DataFrame(pairs).groupby(0, sort=False)[1]
        differs = by_feature.min() < by_feature.max()
        if differs.any():
            log.warn(
                f"{self.table.name} has several values of {quoted(column.name)} for "
                f"{counted(int(differs.sum()), 'feature')} ({listed(differs.index[differs], 3)}); "
                "each gets their mean."
            )
        values = by_feature.mean().where(differs, by_feature.first())
        return values.reindex(features).rename(column.name).rename_axis(None)

    def groups(self, column: Column, log: ReadLog) -> dict[str, list[str]]:
        """The features that carry each label, on any of their rows."""
        labels = column.labels(log)
        lists = _label_lists(set(filter(None, labels)))
        if example := min((cell for cell, parts in lists.items() if len(parts) > 1), default=None):
            log.note(f"{self.table.name}: a cell such as {quoted(example)} is a list of labels.")
        groups: dict[str, dict[str, None]] = defaultdict(dict)
        for label, found in zip(labels, self.members, strict=True):
            for part in lists[label] if label else ():
                groups[part] |= dict.fromkeys(found)
        if not groups:
            raise InputError(
                f"{quoted(column.name)} in {self.table.name} is empty for every feature."
            )
        return {label: list(members) for label, members in groups.items()}


def _label_lists(cells: set[str]) -> dict[str, list[str]]:
    """The labels in each cell. A lineage is one label, and so is "T cells, CD4"."""

    def split(marks: str) -> dict[str, list[str]]:
        parts = {cell: [part.strip() for part in re.split(marks, _parted(cell))] for cell in cells}
        return {
            c: [p for p in ps if p.casefold() not in MISSING] if ps[1:] else ps
            for c, ps in parts.items()
        }

    lists = split(r"///|[;|]")
    deep = [parts for parts in lists.values() if len(parts) > 2]
    has_one_root = len(deep) > max(len(cells) / 2, 2) and len({parts[0] for parts in deep}) == 1
    if any(map(LINEAGE.match, cells)) or (has_one_root and _is_tree(lists.values())):
        return {cell: [cell] for cell in cells}
    if any(len(parts) > 1 for parts in lists.values()):
        return lists
    # Commas part labels if these have no spaces, or if most also stand first in some cell.
    by_comma = split(",")
    later = {part for parts in by_comma.values() for part in parts[1:]}
    first = {part for parts in by_comma.values() for part in parts[:1]}
    are_names = all(
        len(listed_names(cell)) > 1 and " " not in cell for cell in cells if "," in cell
    )
    return by_comma if are_names or 2 * len(later & first) >= len(later) else lists


def _parted(cell: str) -> str:
    """Semicolons in the lists of Python and R, and between accessions such as "GO:1 GO:2"."""
    if re.fullmatch(r"""(\[|c\()(['"].*['"])?[\])]""", cell):
        return ";".join(item for _, item in re.findall(r"""(['"])(.*?)\1""", cell)) + ";"
    return cell.replace(" ", ";") if re.fullmatch(r"(\w+:)\d+( \1\d+)+", cell) else cell


def _is_tree(lists: Iterable[list[str]]) -> bool:
    steps = {step for parts in lists for step in pairwise(["", *parts])}
    return len({child for _, child in steps}) > 0.9 * len(steps)


def read_codata_file(
    path: FileName, aliases: Aliases, options: ReadOptions, log: ReadLog
) -> LinkedTable | Document:
    """The table's rows on features, or the document of a file that holds gene sets."""
    n_warnings = len(log.warnings)
    document = read_document(path, "co-data", options, log)
    table = document.table
    if document.holds_sets:
        return document
    if not table.rows:
        raise InputError(f"{table.name} holds no values.")
    columns = {j: table.column(j) for j in range(min(len(table.header), 200))}
    counters = [j for j, names in columns.items() if is_row_count(table.header[j], names)]
    links = {
        j: link_names([table.header[j], *names], aliases)
        for j, names in columns.items()
        if j not in counters or len(columns) == 2
        if j <= len(counters) or is_identifier_heading(table.header[j]) or not mostly_numbers(names)
    }
    key = max(links, key=lambda j: links[j].reach)
    members = [link.features.get(table.header[j]) for j, link in links.items()]
    is_by_line = len({found[0] for found in members if found}) > 2 and table.delimiter
    n_titles = 1 if len(table.header) > len(table.rows) else 2  # a name, and a description
    if is_by_line and not any(links[j].features for j in links if j < n_titles):
        del log.warnings[n_warnings:]  # they were about a table
        log.note(f"{table.name}: each line is read as a gene set, as in a GMT file.")
        return read_document(path, "sets", options, log)
    if len(links) == len(columns) and _are_sets(columns, links, key):
        log.note(f"{table.name}: each column is read as a gene set, as in a GMX file.")
        sets = ((name, "", *table.column(j)) for j, name in enumerate(table.header))
        return sets_document(table.name, sets)
    if table.header[key] in links[key].features or _header_is_data(table.header, columns, key):
        table = table.without_header()
        log.note(f"{table.name} has no header; its columns are called 1, 2 and so on.")
    names = table.column(key)
    report_link(links[key], names, aliases, table.name, log)
    rows = [i for i, name in enumerate(names) if name in links[key].features]
    unused = counters + [j for j, cells in columns.items() if not (table.header[j] or any(cells))]
    others = [j for j in range(len(table.header)) if j != key and j not in unused]
    return LinkedTable(table.take(rows), [links[key].features[names[i]] for i in rows], others)


def _are_sets(columns: dict[int, list[str]], links: dict[int, Link], key: int) -> bool:
    """Whether the columns list different features, and none has the repeats of a label."""
    filled = [[cell for cell in cells if not is_blank(cell)] for cells in columns.values()]
    if any(len(set(cells)) < 0.9 * len(cells) for cells in filled):
        return False
    ours = links[key]

    def lists_others(j: int) -> bool:
        pairs = zip(columns[key], columns[j], strict=True)
        found = [
            (ours.features.get(a), links[j].features[b]) for a, b in pairs if b in links[j].features
        ]
        return links[j].label == ours.label and 2 * sum(a != b for a, b in found) > len(found)

    return 2 * sum(map(lists_others, links)) >= max(len(links) - 1, 1)


def _header_is_data(header: list[str], columns: dict[int, list[str]], key: int) -> bool:
    """Whether the first line is like the rest, though it names no feature of the matrix."""
    if is_identifier_heading(header[key]):
        return False
    shapes = Counter(re.sub(r"\d", "0", name) for name in columns[key])
    shape = re.sub(r"\d", "0", header[key])
    has_their_shape = "00" in shape and 2 * shapes[shape] > len(columns[key])
    has_decimals = any(is_number(heading) and not heading.isdigit() for heading in header)
    recurs = [header[j] in cells for j, cells in columns.items() if j != key and header[j]]
    return has_their_shape or has_decimals or 2 * sum(recurs) > len(recurs)
