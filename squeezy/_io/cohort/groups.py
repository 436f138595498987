"""--groups: gene sets, or a table's column of labels or of numbers to bin."""

from collections import defaultdict
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from squeezy._io.cohort.aliases import Aliases, link_names, report_link
from squeezy._io.cohort.codata_table import (
    LinkedTable,
    holds_numbers,
    ranked_numbers,
    read_codata_file,
)
from squeezy._io.cohort.columns import Column
from squeezy._io.formats.table import Document, Table
from squeezy._io.names import clean, repeated
from squeezy._io.numbers import is_number
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._model.bounds import without_sign

Groups = dict[str, list[str]]  # the features of each group, by its name


class Grouping(NamedTuple):
    """The members of each group; the table's column that they came from, and its binned numbers."""

    members: Groups
    column: str | None = None
    values: pd.Series | None = None


class _GeneSet(NamedTuple):
    """A line of a GMT file."""

    name: str
    description: str
    members: list[str]


def read_groups(
    path: FileName, aliases: Aliases, features: list[str], options: ReadOptions, log: ReadLog
) -> Grouping:
    """Groups may overlap, and need not cover all features."""
    linked = read_codata_file(path, aliases, options, log)
    table = linked.table
    if isinstance(linked, Document):
        if options.bins or options.group_column:
            raise InputError(f"{table.name} holds gene sets; leave out --bins and --group-column.")
        return Grouping(_groups_from_sets(table, aliases, log))

    column = _group_column(linked, options)
    if options.bins:
        values = linked.numbers(column, features, log)
        bins = _bins(values, options.bins, column.name, log)
        return Grouping(bins, column.name, values)
    if _holds_measurements(column, log):
        raise InputError(
            f"{quoted(column.name)} in {table.name} holds numbers. Cut them into groups with "
            "--bins N, give the file as --codata, or name the column with --categorical."
        )
    groups = linked.groups(column, log)
    in_order = {label: groups[label] for label in column.in_order(groups)}
    return Grouping(in_order, column.name)


def _holds_measurements(column: Column, log: ReadLog) -> bool:
    """Whether the column has numbers that cannot be labels: fractions, or mostly distinct ones."""
    labels = column.labels(log)
    filled = [label for label in labels if label is not None]
    if not (holds_numbers(column) and all(is_number(without_sign(label)) for label in filled)):
        return False
    is_exact = [cell == without_sign(cell) for cell in column.cells]
    has_fractions = bool(np.any(ranked_numbers(column, log)[is_exact] % 1 > 0))
    return has_fractions or len(set(labels)) > max(len(labels) / 2, 2)


def _groups_from_sets(table: Table, aliases: Aliases, log: ReadLog) -> Groups:
    """Each set's features. Sets of one name are merged, and those without a feature dropped."""
    gene_sets = _read_sets(table, log)
    names = list(chain.from_iterable(gene_set.members for gene_set in gene_sets))
    link = link_names(names, aliases)
    report_link(link, names, aliases, table.name, log)
    _warn_of_skipped_members(gene_sets, aliases, table.name, log)
    twice = repeated(gene_set.name for gene_set in gene_sets)
    if twice:
        log.warn(f"{table.name}: sets with the same name were merged: {listed(twice)}.")

    groups: dict[str, dict[str, None]] = defaultdict(dict)  # each an ordered set
    for gene_set in gene_sets:
        of_members = (link.features.get(member, ()) for member in gene_set.members)
        groups[gene_set.name] |= dict.fromkeys(chain.from_iterable(of_members))
    empty = [name for name, features in groups.items() if not features]
    if empty:
        log.note(f"Dropped {counted(len(empty), 'set')} without a feature here: {listed(empty)}.")
    return {name: list(features) for name, features in groups.items() if features}


def _read_sets(table: Table, log: ReadLog) -> list[_GeneSet]:
    gene_sets = []
    without_members = []
    for row in table.rows:
        cells = [clean(cell) for cell in row.cells]
        members = cells[2:]
        if any(members):
            gene_sets.append(_GeneSet(cells[0], cells[1], members))
        else:
            without_members.append(cells[0])
    if without_members:
        log.warn(f"{table.name}: skipped lines without members: {listed(without_members)}.")
    if not gene_sets:
        raise InputError(
            f"{table.name} holds no gene set. Each line of a GMT file has a name, a description "
            "and the members, parted by tabs."
        )
    return gene_sets


def _warn_of_skipped_members(
    gene_sets: list[_GeneSet], aliases: Aliases, file: str, log: ReadLog
) -> None:
    """If most descriptions name features, the file has none, and each set lost its first member."""
    descriptions = [description for name, description, _ in gene_sets if description != name]
    n_matched = len(link_names(descriptions, aliases).features)
    if n_matched > max(len(set(descriptions)) / 2, 1):
        log.warn(
            f"{file}: the second field of each line is a description and was skipped, but "
            f"it looks like a member ({listed(descriptions, 3)}). Insert a description before it."
        )


def _group_column(linked: LinkedTable, options: ReadOptions) -> Column:
    """That of --group-column, or else the only one that varies and, for --bins, holds numbers."""
    if options.group_column:
        return linked.column(str(options.group_column), "--group-column", options)
    table = linked.table
    columns = [Column.at(table, j, options) for j in linked.others]
    # A filter that would leave no column is not applied.
    varying = [column for column in columns if _varies(column)]
    columns = varying or columns
    if options.bins:
        numeric = [column for column in columns if holds_numbers(column)]
        columns = numeric or columns
    if len(columns) != 1:
        headings = [column.name for column in columns]
        raise InputError(
            f"{table.name} has the columns {listed(headings, 12)}. "
            "Name the one that holds the co-data with --group-column."
        )
    return columns[0]


def _varies(column: Column) -> bool:
    levels = set(column.labels(ReadLog())) - {None}
    return len(levels) > 1


def _bins(values: pd.Series, n_bins: int, name: str, log: ReadLog) -> Groups:
    """Groups of equal size, from low values to high; and one of the features without a value."""
    from squeezy._model.groups import quantile_groups

    known = values.dropna()
    if not 1 <= n_bins <= len(known):
        raise InputError(f"--bins must be from 1 to {len(known):,}, the features with a value.")
    bin_of_feature = np.asarray(quantile_groups(known.to_numpy(), n_bins))
    parts = [part for _, part in known.groupby(bin_of_feature)]
    parts.sort(key=lambda part: (part.min(), part.max()))
    if any(low.max() == high.min() for low, high in pairwise(parts)):
        log.note(f"Equal values of {quoted(name)} fall in different bins, in the matrix's order.")
    groups = {}
    for k, part in enumerate(parts, 1):
        groups[f"bin {k} ({part.min():.3g} to {part.max():.3g})"] = part.index.tolist()
    if len(known) < len(values):
        groups["missing"] = values.index[values.isna()].tolist()
    return groups
