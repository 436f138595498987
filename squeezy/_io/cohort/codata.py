"""Co-data files: gene sets, tables of groups, and tables of numbers or categories."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from squeezy._io.cohort.aliases import Aliases, link_names, report_link
from squeezy._io.cohort.columns import Column
from squeezy._io.formats import read_document
from squeezy._io.formats.table import Document, Table
from squeezy._io.names import clean, is_identifier_heading, is_row_count, repeated, require_name
from squeezy._io.numbers import mostly_numbers
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted

Groups = dict[str, list[str]]

_MOST_CATEGORIES = 200


class Grouping(NamedTuple):
    """The members of each group; the table's column that they came from, and its binned numbers."""

    members: Groups
    column: str | None = None
    values: pd.Series | None = None


def read_groups(
    path: FileName, aliases: Aliases, features: list[str], options: ReadOptions, log: ReadLog
) -> Grouping:
    document = read_document(path, "co-data", options, log)
    table = document.table
    if document.holds_sets:
        if options.bins or options.group_column:
            raise InputError(f"{table.name} holds gene sets; leave out --bins and --group-column.")
        return Grouping(_gene_sets(table, aliases, log))
    table, members, others = _linked_table(document, aliases, log)
    column = _group_column(table, others, options)
    if options.bins:
        values = _per_feature(column, column.numbers(log).tolist(), members, features).astype(float)
        return Grouping(_bins(values, options.bins, column.name, log), column.name, values)
    labels = column.labels(log)
    if column.is_numeric:
        n_levels = len(set(labels))
        if np.any(column.numbers(log) % 1 > 0) or n_levels > max(len(labels) / 2, 2):
            raise InputError(
                f"{quoted(column.name)} in {table.name} holds numbers. Cut them into groups with "
                "--bins N, give the file as --codata, or name the column with --categorical."
            )
    groups = defaultdict(list)
    for label, found in zip(labels, members, strict=True):
        if label is not None:
            groups[label].extend(found)
    if not groups:
        raise InputError(f"{quoted(column.name)} in {table.name} is empty for every feature.")
    in_order = sorted(groups, key=_natural)
    return Grouping({label: list(dict.fromkeys(groups[label])) for label in in_order}, column.name)


def _natural(label: str) -> list[str]:
    """A sort key that puts 2 before 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", label)]


def _gene_sets(table: Table, aliases: Aliases, log: ReadLog) -> Groups:
    rows = [[clean(cell) for cell in row.cells] for row in table.rows]
    if short := [row[0] for row in rows if not any(row[2:])]:
        log.warn(f"{table.name}: skipped lines without members: {listed(short)}.")
    rows = [row for row in rows if any(row[2:])]
    if not rows:
        raise InputError(
            f"{table.name} holds no gene set. Each line of a GMT file has a name, a description "
            "and the members, parted by tabs."
        )
    names = [name for row in rows for name in row[2:]]
    link = link_names(names, aliases)
    report_link(link, names, aliases, table.name, log)
    described = [row[1] for row in rows if row[1] != row[0]]
    if len(link_names(described, aliases).features) > max(len(set(described)) / 2, 1):
        log.warn(
            f"{table.name}: the second field of each line is a description and was skipped, but "
            f"it looks like a member ({listed(described, 3)}). Insert a description before it."
        )
    if twice := repeated(row[0] for row in rows):
        log.warn(f"{table.name}: sets with the same name were merged: {listed(twice)}.")
    sets: dict[str, dict[str, None]] = defaultdict(dict)
    for row in rows:
        sets[row[0]] |= {f: None for name in row[2:] for f in link.features.get(name, ())}
    if empty := [name for name, members in sets.items() if not members]:
        log.note(f"Dropped {counted(len(empty), 'set')} without a feature here: {listed(empty)}.")
    return {name: list(members) for name, members in sets.items() if members}


def _linked_table(
    document: Document, aliases: Aliases, log: ReadLog
) -> tuple[Table, list[list[str]], list[int]]:
    """The rows that name features, those features, and the columns that say something of them."""
    table = document.table
    if document.holds_sets:
        raise InputError(f"{table.name} holds gene sets. Give it as --groups, not --codata.")
    columns = {j: table.column(j) for j in range(min(len(table.header), 200))}
    counters = [j for j, names in columns.items() if is_row_count(table.header[j], names)]
    links = {
        j: link_names([table.header[j], *names], aliases)
        for j, names in columns.items()
        if j not in counters or len(columns) == 2
        if j <= len(counters) or is_identifier_heading(table.header[j]) or not mostly_numbers(names)
    }
    key = max(links, key=lambda j: links[j].n_features)
    if table.header[key] in links[key].features:
        table = table.without_header()
        log.note(f"{table.name} has no header; its columns are called 1, 2 and so on.")
    names = table.column(key)
    report_link(links[key], names, aliases, table.name, log)
    rows = [i for i, name in enumerate(names) if name in links[key].features]
    unused = counters + [j for j, cells in columns.items() if not (table.header[j] or any(cells))]
    others = [j for j in range(len(table.header)) if j != key and j not in unused]
    return table.take(rows), [links[key].features[names[i]] for i in rows], others


def _group_column(table: Table, others: list[int], options: ReadOptions) -> Column:
    if options.group_column:
        return Column.named(table, options.group_column, "--group-column", options)
    columns = [Column.at(table, j, options) for j in others]
    fitting = [column for column in columns if column.is_numeric or not options.bins] or columns
    if len(fitting) != 1:
        raise InputError(
            f"{table.name} has the columns {listed((c.name for c in fitting), 12)}. "
            "Name the one that holds the co-data with --group-column."
        )
    return fitting[0]


def _per_feature(
    column: Column, values: list, members: list[list[str]], features: list[str]
) -> pd.Series:
    """One value for each feature; missing for those that the file does not list."""
    known: dict[str, object] = {}
    for i, (value, found) in enumerate(zip(values, members, strict=True)):
        for feature in () if pd.isna(value) else found:
            if known.setdefault(feature, value) != value:
                raise column.error(
                    i, f"is a second value for {quoted(feature)}. Keep one row for each feature."
                )
    if not known:
        raise InputError(f"{quoted(column.name)} in {column.table.name} has no values.")
    return pd.Series(known, name=column.name).reindex(features)


def _bins(values: pd.Series, n_bins: int, name: str, log: ReadLog) -> Groups:
    from squeezy._model.groups import quantile_groups

    known = values.dropna()
    if not 1 <= n_bins <= len(known):
        raise InputError(f"--bins must be from 1 to {len(known):,}, the features with a value.")
    parts = [
        part for _, part in known.groupby(np.asarray(quantile_groups(known.to_numpy(), n_bins)))
    ]
    parts.sort(key=lambda part: (part.min(), part.max()))
    if any(low.max() == high.min() for low, high in pairwise(parts)):
        log.note(f"Equal values of {quoted(name)} fall in different bins, in the matrix's order.")
    groups = {
        f"bin {k} ({part.min():.3g} to {part.max():.3g})": part.index.tolist()
        for k, part in enumerate(parts, 1)
    }
    if len(known) < len(values):
        groups["missing"] = values.index[values.isna()].tolist()
    return groups


def read_codata(
    path: FileName, aliases: Aliases, features: list[str], options: ReadOptions, log: ReadLog
) -> pd.DataFrame:
    """A row for each feature and a column for each source: numbers, or categories."""
    document = read_document(path, "co-data", options, log)
    table, members, others = _linked_table(document, aliases, log)
    named = options.codata_columns
    chosen = [require_name(name, table.header, "--codata-columns", table.name) for name in named]
    sources = {}
    for column in (Column.at(table, j, options) for j in chosen or others):
        values = column.numbers(log).tolist() if column.is_numeric else column.labels(log)
        n_levels = len(set(values))
        is_label = not column.is_numeric and n_levels > min(_MOST_CATEGORIES, len(values) / 2)
        if not chosen and (is_label or is_identifier_heading(column.name)):
            log.note(f"{table.name}: {quoted(column.name)} holds names and is not used as co-data.")
            continue
        series = _per_feature(column, values, members, features)
        sources[column.name] = series.astype(float if column.is_numeric else "category")
        log.note(
            f"Co-data {quoted(column.name)}: {'numbers' if column.is_numeric else 'categories'}, "
            f"missing for {counted(int(series.isna().sum()), 'feature')}."
        )
    if not sources:
        raise InputError(f"{table.name} has no column to use. Name some with --codata-columns.")
    return pd.DataFrame(sources)
