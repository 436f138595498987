"""--codata: a table with a source of numbers or categories in each column."""

import pandas as pd

from squeezy._io.cohort.aliases import Aliases
from squeezy._io.cohort.codata_table import LinkedTable, holds_numbers, read_codata_file
from squeezy._io.cohort.columns import Column
from squeezy._io.formats.table import Document
from squeezy._io.names import is_identifier_heading
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, quoted

_MOST_CATEGORIES = 200
_MOST_INDICATORS = 20


def read_codata(
    path: FileName, aliases: Aliases, features: list[str], options: ReadOptions, log: ReadLog
) -> pd.DataFrame:
    """A row for each feature and a column for each source: numbers, or categories.

    A column that cannot be used is an error if --codata-columns names it, and is otherwise skipped.
    """
    linked = read_codata_file(path, aliases, options, log)
    file = linked.table.name
    if isinstance(linked, Document):
        raise InputError(f"{file} holds gene sets. Give it as --groups, not --codata.")

    sources: dict[str, pd.Series] = {}
    if options.codata_columns:
        named = [
            linked.column(name, "--codata-columns", options) for name in options.codata_columns
        ]
        for column in named:
            sources |= _described_sources(linked, column, features, log)
    else:
        for j in linked.others:
            column = Column.at(linked.table, j, options)
            sources |= _sources_if_usable(linked, column, features, log)
    if not sources:
        message = f"{file} has no column to use. Name some with --codata-columns."
        causes = [warning for warning in log.warnings if "is not used as co-data" in warning]
        raise InputError(" ".join([message, *causes[:1]]))
    return pd.DataFrame(sources)


def _sources_if_usable(
    linked: LinkedTable, column: Column, features: list[str], log: ReadLog
) -> dict[str, pd.Series]:
    """The column's sources; or none, with the reason in the log."""
    try:
        reason = _why_useless(linked, column)
        if not reason:
            return _described_sources(linked, column, features, log)
        log.note(f"{linked.table.name}: {quoted(column.name)} {reason} and is not used as co-data.")
    except InputError as error:
        log.warn(f"{quoted(column.name)} is not used as co-data. {error}")
    return {}


def _why_useless(linked: LinkedTable, column: Column) -> str | None:
    """Why the column says nothing that features could share, if that is so."""
    column.require_readable()
    levels = set(column.labels(ReadLog()))
    if len(levels - {None}) < 2:
        return "does not vary"
    if not holds_numbers(column):
        n_categories = len(linked.groups(column, ReadLog()))
        if None in levels:
            n_categories += 1
        if n_categories > min(_MOST_CATEGORIES, len(column.cells) / 2):
            return "holds dates" if column.holds_dates else "holds names"
    return "holds names" if is_identifier_heading(column.name) else None


def _described_sources(
    linked: LinkedTable, column: Column, features: list[str], log: ReadLog
) -> dict[str, pd.Series]:
    """The column's sources by name, each with a note in the log."""
    if holds_numbers(column):
        kind = "numbers"
        sources = {column.name: linked.numbers(column, features, log)}
    else:
        kind = "categories"
        sources = _categorical_sources(linked, column, features, log)
    for name, source in sources.items():
        n_missing = int(source.isna().sum())
        log.note(f"Co-data {quoted(name)}: {kind}, missing for {counted(n_missing, 'feature')}.")
    return sources


def _categorical_sources(
    linked: LinkedTable, column: Column, features: list[str], log: ReadLog
) -> dict[str, pd.Series]:
    """One source; or one of yes and no for each label, if a feature can have several."""
    groups = linked.groups(column, log)
    label_of_feature: dict[str, str] = {}
    for label, members in groups.items():
        label_of_feature |= dict.fromkeys(members, label)
    n_memberships = sum(len(members) for members in groups.values())
    if n_memberships == len(label_of_feature):
        source = _as_categories(label_of_feature, features)
        if column.type.order:
            source = source.cat.set_categories(column.in_order(source.cat.categories))
        return {column.name: source}

    cause = f"{quoted(column.name)} in {linked.table.name} gives some features several labels"
    if len(groups) > _MOST_INDICATORS:
        raise InputError(f"{cause}, of {len(groups):,} in all. Give it as --groups.")
    log.warn(f"{cause}, so each label is a source of yes and no.")
    sources = {}
    for label, members in groups.items():
        # A feature without any label stays missing.
        answers = dict.fromkeys(label_of_feature, "no") | dict.fromkeys(members, "yes")
        sources[f"{column.name}={label}"] = _as_categories(answers, features)
    return sources


def _as_categories(label_of_feature: dict[str, str], features: list[str]) -> pd.Series:
    return pd.Series(label_of_feature).reindex(features).astype("category")
