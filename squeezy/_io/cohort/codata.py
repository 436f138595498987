"""--codata: a table with a source of numbers or categories in each column."""

import pandas as pd

from squeezy._io.cohort.aliases import Aliases
from squeezy._io.cohort.codata_table import LinkedTable, read_codata_file
from squeezy._io.cohort.columns import Column
from squeezy._io.formats.table import Document
from squeezy._io.names import is_identifier_heading
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, quoted

_MOST_CATEGORIES = 200
_MOST_INDICATORS = 20


def read_codata(
    path: FileName, aliases: Aliases, features: list[str], options: ReadOptions, log: ReadLog
) -> pd.DataFrame:
    """A row for each feature and a column for each source: numbers, or categories."""
    linked = read_codata_file(path, aliases, options, log)
    file = linked.table.name
    if isinstance(linked, Document):
        raise InputError(f"{file} holds gene sets. Give it as --groups, not --codata.")
    chosen = [linked.column(name, "--codata-columns", options) for name in options.codata_columns]
    sources = {}
    for column in chosen or (Column.at(linked.table, j, options) for j in linked.others):
        try:
            if not chosen and (reason := _why_useless(linked, column)):
                log.note(f"{file}: {quoted(column.name)} {reason} and is not used as co-data.")
                continue
            found = _sources(linked, column, features, log)
        except InputError as error:
            if chosen:
                raise
            log.warn(f"{quoted(column.name)} is not used as co-data. {error}")
            continue
        for name, series in found.items():
            sources[name] = series
            log.note(
                f"Co-data {quoted(name)}: {'numbers' if column.is_numeric else 'categories'}, "
                f"missing for {counted(int(series.isna().sum()), 'feature')}."
            )
    if not sources:
        causes = [warning for warning in log.warnings if "is not used as co-data" in warning]
        raise InputError(
            " ".join(
                [f"{file} has no column to use. Name some with --codata-columns.", *causes[:1]]
            )
        )
    return pd.DataFrame(sources)


def _why_useless(linked: LinkedTable, column: Column) -> str | None:
    levels = set(column.labels(ReadLog()))
    if len(levels - {None}) < 2:
        return "does not vary"
    n_groups = 0 if column.is_numeric else len(linked.groups(column, ReadLog())) + (None in levels)
    too_many = n_groups > min(_MOST_CATEGORIES, len(column.cells) / 2)
    return "holds names" if too_many or is_identifier_heading(column.name) else None


def _sources(
    linked: LinkedTable, column: Column, features: list[str], log: ReadLog
) -> dict[str, pd.Series]:
    """One source; or one of yes and no for each label, if a feature can have several."""
    if column.is_numeric:
        return {column.name: linked.numbers(column, features, log)}
    groups = linked.groups(column, log)
    labels = {feature: label for label, members in groups.items() for feature in members}
    if len(labels) == sum(map(len, groups.values())):
        return {column.name: pd.Series(labels).reindex(features).astype("category")}
    cause = f"{quoted(column.name)} in {linked.table.name} gives some features several labels"
    if len(groups) > _MOST_INDICATORS:
        raise InputError(f"{cause}, of {len(groups):,} in all. Give it as --groups.")
    log.warn(f"{cause}, so each label is a source of yes and no.")
    return {
        f"{column.name}={label}": pd.Series(
            dict.fromkeys(labels, "no") | dict.fromkeys(members, "yes")
        )
        .reindex(features)
        .astype("category")
        for label, members in groups.items()
    }
