"""From a researcher's files to everything that a fit needs."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from squeezy._io.cohort.aliases import feature_aliases
from squeezy._io.cohort.cautions import describe_matrix, warn_of_leaks, warn_of_repeated_subjects
from squeezy._io.cohort.codata import read_codata
from squeezy._io.cohort.columns import Column
from squeezy._io.cohort.covariates import code_covariate, coded_names, covariate_levels
from squeezy._io.cohort.features import (
    FeaturePlaces,
    as_frame,
    checked_values,
    choose_feature_label,
    feature_labels,
    find_features,
)
from squeezy._io.cohort.groups import Groups, read_groups
from squeezy._io.cohort.orientation import Samples
from squeezy._io.cohort.other_cohort import shared_features
from squeezy._io.cohort.samples import read_samples, with_outcome
from squeezy._io.formats.table import Table
from squeezy._io.names import find_name, is_row_count, match_names, require_name
from squeezy._io.numbers import NumberStyle
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._math.outcome import Outcome

_COORDINATES = ("chr", "start", "end", "strand", "length")


@dataclass
class Cohort:
    """`X` has the features, then the coded covariates; it holds NaN only with `impute`."""

    X: pd.DataFrame
    outcome: Outcome
    recipe: Recipe
    log: ReadLog
    unpenalized: list[str] = field(default_factory=list)
    groups: Groups | None = None
    group_values: pd.Series | None = None
    codata: pd.DataFrame | None = None
    annotation: pd.Series | None = None  # each feature's other name, such as its gene symbol

    @property
    def y(self) -> np.ndarray:
        return self.outcome.y

    @property
    def family(self) -> str:
        return self.outcome.family.name


def read_cohort(data: FileName, log: ReadLog | None = None, **flags: Any) -> Cohort:
    """Read, match and check a cohort's files. The keywords are those of `ReadOptions`.

    A caller who brings the `log` still has it after an error.
    """
    log = log or ReadLog()
    try:
        return _read(data, ReadOptions(**flags), log)
    except InputError as error:
        raise InputError(" ".join([str(error), *log.drops])) from None


def _read(data: FileName, options: ReadOptions, log: ReadLog) -> Cohort:
    _check_flags(options)
    samples, sheet, options = read_samples(data, options, log)
    samples, sheet, outcome, recipe = with_outcome(samples, sheet, options, log)
    label = choose_feature_label(samples, options)
    covariates = _covariates(sheet, samples.matrix.features.labels[label], options)
    leave_out = _not_features(samples, sheet, label, options, log)
    features = find_features(samples, label, leave_out, log)
    features = _without_sheet_columns(features, samples, sheet, covariates.values(), options, log)
    if options.features_of:
        features = shared_features(features, options.features_of, options, log)
    values = checked_values(samples, features, allow_missing=options.impute)
    X = as_frame(values, samples, features.names, options.duplicates)
    describe_matrix(X, samples, features, options, log)

    recipe.feature_id, recipe.sample_id = label, samples.label
    # A sample that was left out of the fit is still predicted.
    ignore = [name for name in options.ignore if find_name(name, samples.known) is None]
    recipe.remember(replace(options, values=samples.matrix.quantity, ignore=ignore))
    cohort = Cohort(X, outcome, recipe, log)
    used = [
        *_add_codata(cohort, samples, features, options),
        *(c.name for c in covariates.values()),
    ]
    for name in options.categorical:
        if find_name(name, [*used, recipe.outcome]) is None:
            raise InputError(
                f"--categorical {quoted(name)} is not among the covariates and co-data columns "
                f"in use ({listed(used)})."
            )
    _add_unpenalized(cohort, sheet, covariates, options)
    warn_of_leaks(cohort.X, outcome, log)
    if not options.subject:
        warn_of_repeated_subjects(samples, sheet, set(features.names), options, log)
    return cohort


def _covariates(sheet: Table, features: list[str], options: ReadOptions) -> dict[str, Column]:
    """The names in --unpenalized that mean the sheet: the feature AGE goes before its age."""
    covariates = {
        name: Column.named(sheet, name, "--unpenalized", options)
        for name in options.unpenalized
        if name in sheet.header
        or (name not in features and find_name(name, sheet.header) is not None)
    }
    of_outcome = filter(None, (options.outcome, options.follow_up, options.event, options.exposure))
    taken = {sheet.header[j] for j in match_names(list(of_outcome), sheet.header).values()}
    if both := [column.name for column in covariates.values() if column.name in taken]:
        raise InputError(
            f"{quoted(both[0])} describes the outcome, so it cannot be a covariate. Take it out "
            "of --unpenalized."
        )
    return covariates


def _check_flags(options: ReadOptions) -> None:
    for flag, value, needed, present in (
        ("--bins", options.bins, "--groups", options.groups),
        ("--group-column", options.group_column, "--groups", options.groups),
        ("--codata-columns", options.codata_columns or None, "--codata", options.codata),
        ("--match-on", options.match_on, "--groups or --codata", options.groups or options.codata),
    ):
        if value is not None and not present:
            raise InputError(f"{flag} needs {needed}.")


def _not_features(
    samples: Samples, sheet: Table, label: str, options: ReadOptions, log: ReadLog
) -> list[str]:
    """What --ignore names, and the outcome, which must never predict itself."""
    matrix = samples.matrix
    names = matrix.features.labels[label]
    lists = [*matrix.samples.labels.values(), *matrix.features.labels.values()]
    known = list(chain(*lists))
    for name in options.ignore:
        if find_name(name, known) is None:
            raise InputError(f"--ignore {quoted(name)} is no row or column of {matrix.name}.")
    found = []
    for k, j in match_names(options.roles, names).items():
        # The gene MET is not the column "met" if it has more different values.
        column = Column.named(sheet, options.roles[k], "the outcome", options)
        values = matrix.values[samples.positions, j]
        if names[j] == column.name or len(set(values[~np.isnan(values)])) <= len(set(column.cells)):
            found.append(names[j])
    if found and options.sheets:
        log.note(f"{matrix.name} also has {listed(found)}, left out of the features.")
    return found + [names[j] for j in match_names(options.ignore, names).values()]


def _without_sheet_columns(
    features: FeaturePlaces,
    samples: Samples,
    sheet: Table,
    columns: Iterable[Column],
    options: ReadOptions,
    log: ReadLog,
) -> FeaturePlaces:
    """Drop the columns that only repeat the sample sheet, such as age or batch."""
    covariates = {column.name for column in columns}
    if samples.matrix.table and sheet.header is samples.matrix.table.header:
        copies = covariates
    else:
        copies = set()
        for name in set(sheet.header) & set(features.names):
            column = Column.at(sheet, sheet.header.index(name), options)
            position = features.positions[features.names.index(name)]
            ours = samples.matrix.values[samples.positions, position]
            theirs = [NumberStyle().parse(cell.replace(",", ".")) for cell in column.cells]
            if np.allclose(ours, np.array(theirs, dtype=float), equal_nan=True):
                copies.add(name)
            elif name in covariates:
                raise InputError(
                    f"{quoted(name)} is in both {sheet.name} and {samples.matrix.name}, with "
                    "different values. Rename one, or leave out the matrix's with --ignore."
                )
        if copies:
            log.note(f"{listed(sorted(copies))}: as in {sheet.name}, so not among the features.")
    kept = [k for k, name in enumerate(features.names) if name not in copies]
    if not kept:
        raise InputError("Every feature is a covariate, so nothing is left to penalise.")
    names, positions = [features.names[k] for k in kept], [features.positions[k] for k in kept]
    return FeaturePlaces(features.label, names, positions)


def _add_codata(
    cohort: Cohort, samples: Samples, features: FeaturePlaces, options: ReadOptions
) -> list[str]:
    """Read --groups and --codata, and return the names of the columns used."""
    columns = cohort.X.columns.tolist()
    owners = features.names if options.duplicates == "mean" else columns
    labels = {
        heading: [names[j] for j in features.positions]
        for heading, names in feature_labels(samples).items()
        if not is_row_count(heading, names) or heading == features.label
    }
    if options.match_on:
        heading = require_name(options.match_on, labels, "--match-on", samples.matrix.name)
        labels = {heading: labels[heading]}
    others = [h for h in labels if h != features.label and h.lower() not in _COORDINATES]
    if others:
        annotation = pd.Series(labels[others[0]], index=owners, name=others[0])
        cohort.annotation = annotation[~annotation.index.duplicated()]
    aliases = feature_aliases(labels, owners) if options.groups or options.codata else {}
    used: list[str] = []
    if options.groups:
        grouping = read_groups(options.groups, aliases, columns, options, cohort.log)
        cohort.groups, cohort.group_values = grouping.members, grouping.values
        used += filter(None, [grouping.column])
        grouped = len({feature for members in cohort.groups.values() for feature in members})
        rest = len(columns) - grouped
        cohort.log.note(
            f"{counted(len(cohort.groups), 'group')} with {counted(grouped, 'feature')}"
            + (f"; the other {rest:,} form a group of their own." if rest else ".")
        )
    if options.codata:
        cohort.codata = read_codata(options.codata, aliases, columns, options, cohort.log)
        used += [*cohort.codata, *(name.partition("=")[0] for name in cohort.codata if "=" in name)]
    return used


def _add_unpenalized(
    cohort: Cohort, sheet: Table, covariates: dict[str, Column], options: ReadOptions
) -> None:
    """Append the sheet's covariates to X; other names in --unpenalized are features."""
    columns = cohort.X.columns.tolist()
    for name in options.unpenalized:
        if name not in covariates:
            position = find_name(name, columns)
            if position is None:
                raise InputError(
                    f"--unpenalized {quoted(name)} is neither a column of {sheet.name} "
                    f"({listed(filter(None, sheet.header), 12)}) nor a feature."
                )
            cohort.unpenalized.append(columns[position])
    for column in {column.name: column for column in covariates.values()}.values():
        levels = cohort.recipe.covariates[column.name] = covariate_levels(column, cohort.log)
        coded = code_covariate(column, levels, cohort.log, allow_missing=options.impute)
        names = coded_names(column.name, levels)
        cohort.X = pd.concat([cohort.X, pd.DataFrame(coded, cohort.X.index, names)], axis=1)
        cohort.unpenalized += names
        if gaps := int(np.isnan(coded[:, 0]).sum()):
            cohort.log.note(f"{quoted(column.name)}: {counted(gaps, 'missing value')} filled in.")
    cohort.unpenalized = list(dict.fromkeys(cohort.unpenalized))
    if cohort.codata is not None:
        cohort.codata = cohort.codata.reindex(cohort.X.columns)
