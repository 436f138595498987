"""--prior-effects: another study's table of results, or its squeezy model."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from squeezy._io.cohort.aliases import Aliases, link_names, report_link
from squeezy._io.cohort.codata_table import LinkedTable, holds_numbers, read_codata_file
from squeezy._io.cohort.columns import Column
from squeezy._io.formats.table import Document
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed
from squeezy._model.bounds import without_sign
from squeezy._model.prior_effects import Effects, effects_in, effects_of_column, with_finite_values

# The caller brings this, so that reading a cohort does not depend on the code that fits models.
ModelReader = Callable[[FileName], Effects]


def read_prior_effects(
    path: FileName,
    read_model: ModelReader | None,
    aliases: Aliases,
    features: list[str],
    options: ReadOptions,
    log: ReadLog,
) -> pd.Series:
    """An effect for each feature, or NaN. One that several rows name gets their mean."""
    if os.path.isdir(path) or os.fspath(path).lower().endswith(".json"):
        effects, members = _of_model(path, read_model, aliases, options, log)
    else:
        effects, members = _of_table(path, aliases, options, log)

    rows = pd.DataFrame(
        {"feature": members, "effect": with_finite_values(effects.values.to_numpy())}
    )
    by_feature = rows.explode("feature").dropna().groupby("feature")["effect"]
    n_repeated = int((by_feature.nunique() > 1).sum())
    if n_repeated:
        log.warn(f"{counted(n_repeated, 'feature')} had several prior effects, and got their mean.")
    values = by_feature.mean().reindex(features).rename_axis(None)
    n_given = int(np.count_nonzero(values.fillna(0)))
    if n_given == 0:
        raise InputError(f"In {path}, {effects.origin} is 0 or missing for every feature.")
    log.note(f"Prior effects: {effects.origin}, for {counted(n_given, 'feature')}.")
    return values


def _of_table(
    path: FileName, aliases: Aliases, options: ReadOptions, log: ReadLog
) -> tuple[Effects, list[list[str]]]:
    """The effect and the features of each row."""
    linked = read_codata_file(path, aliases, options, log)
    file = linked.table.name
    if isinstance(linked, Document):
        raise InputError(f"{file} holds gene sets. Give it as --groups, not --prior-effects.")
    if options.prior_effects_column:
        named = linked.column(options.prior_effects_column, "--prior-effects-column", options)
        _comment_on(named, log)
        return effects_of_column(_numbers(named)), linked.members

    columns = list(_numeric_columns(linked, options))
    effects = effects_in(pd.concat(map(_numbers, columns), axis=1)) if columns else None
    if effects is None:
        raise InputError(
            f"It is not plain which column of {file} holds signed effects "
            f"({listed(linked.table.header[j] for j in linked.others)}). Name it with "
            "--prior-effects-column."
        )
    for column in columns:
        if column.name in effects.headings:
            _comment_on(column, log)
    return effects, linked.members


def _comment_on(column: Column, log: ReadLog) -> None:
    """The warnings that the column would get as co-data."""
    numbers = _numbers(column).to_numpy()
    column.comment_on(numbers[np.isfinite(numbers)], log)


def _numeric_columns(linked: LinkedTable, options: ReadOptions) -> Iterable[Column]:
    return filter(holds_numbers, (Column.at(linked.table, j, options) for j in linked.others))


def _numbers(column: Column) -> pd.Series:
    """A bound such as <0.001 counts as that number."""
    column.require_readable()
    unsigned = replace(column, cells=[without_sign(cell) for cell in column.cells])
    return pd.Series(unsigned.parsed(), name=column.name)


def _of_model(
    path: FileName,
    read_model: ModelReader | None,
    aliases: Aliases,
    options: ReadOptions,
    log: ReadLog,
) -> tuple[Effects, list[list[str]]]:
    """Likewise for each feature that the model selected."""
    if read_model is None:
        raise InputError(
            f"A model cannot be read here. In place of {path}, give its coefficients.tsv."
        )
    if options.prior_effects_column:
        raise InputError(f"--prior-effects-column is for a table, but {path} is a model.")
    effects = read_model(path)
    names = effects.values.index.tolist()
    link = link_names(names, aliases)
    report_link(link, names, aliases, str(path), log)
    return effects, [link.features.get(name, []) for name in names]
