"""--groups: gene sets, or a table's column of labels or of numbers to bin."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from squeezy._io.cohort.aliases import Aliases, link_names, report_link
from squeezy._io.cohort.codata_table import LinkedTable, read_codata_file
from squeezy._io.cohort.columns import Column
from squeezy._io.formats.table import Document, Table
from squeezy._io.names import clean, natural_order, repeated
from squeezy._io.numbers import is_number
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted

Groups = dict[str, list[str]]


class Grouping(NamedTuple):
    """The members of each group; the table's column that they came from, and its binned numbers."""

    members: Groups
    column: str | None = None
    values: pd.Series | None = None


def read_groups(
    path: FileName, aliases: Aliases, features: list[str], options: ReadOptions, log: ReadLog
) -> Grouping:
    linked = read_codata_file(path, aliases, options, log)
    table = linked.table
    if isinstance(linked, Document):
        if options.bins or options.group_column:
            raise InputError(f"{table.name} holds gene sets; leave out --bins and --group-column.")
        return Grouping(_gene_sets(table, aliases, log))
    column = _group_column(linked, options)
    if options.bins:
        values = linked.numbers(column, features, log)
        return Grouping(_bins(values, options.bins, column.name, log), column.name, values)
    labels = column.labels(log)
    if column.is_numeric and all(label is None or is_number(label) for label in labels):
        n_levels = len(set(labels))
        if np.any(column.numbers(log) % 1 > 0) or n_levels > max(len(labels) / 2, 2):
            raise InputError(
                f"{quoted(column.name)} in {table.name} holds numbers. Cut them into groups with "
                "--bins N, give the file as --codata, or name the column with --categorical."
            )
    groups = linked.groups(column, log)
    return Grouping(
        {label: groups[label] for label in sorted(groups, key=natural_order)}, column.name
    )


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


def _group_column(linked: LinkedTable, options: ReadOptions) -> Column:
    if options.group_column:
        return linked.column(str(options.group_column), "--group-column", options)
    table = linked.table
    columns = [Column.at(table, j, options) for j in linked.others]
    columns = [c for c in columns if len(set(c.labels(ReadLog())) - {None}) > 1] or columns
    fitting = [column for column in columns if column.is_numeric or not options.bins] or columns
    if len(fitting) != 1:
        raise InputError(
            f"{table.name} has the columns {listed((c.name for c in fitting), 12)}. "
            "Name the one that holds the co-data with --group-column."
        )
    return fitting[0]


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
