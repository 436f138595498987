"""From a researcher's files to everything that a fit needs."""

import re
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from squeezy._io.cohort.aliases import feature_aliases
from squeezy._io.cohort.codata import Groups, read_codata, read_groups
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
from squeezy._io.cohort.orientation import Samples
from squeezy._io.cohort.samples import outcome_columns, read_samples, with_outcome
from squeezy._io.formats.matrix import HEADER
from squeezy._io.formats.table import Table
from squeezy._io.names import (
    find_name,
    is_row_count,
    match_names,
    repeated,
    require_name,
    warn_of_dates,
)
from squeezy._io.numbers import NumberStyle
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._math.outcome import Outcome

_SUBJECT_HEADING = re.compile(r"(patient|subject|donor|individual|participant)[ _.]?(id)?", re.I)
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


def read_cohort(data: FileName, **flags: Any) -> Cohort:
    """Read, match and check a cohort's files. The keywords are those of `ReadOptions`."""
    options, log = ReadOptions(**flags), ReadLog()
    _check_flags(options)
    samples, sheet, options = read_samples(data, options, log)
    samples, sheet, outcome, recipe = with_outcome(samples, sheet, options, log)

    covariates = [
        Column.named(sheet, name, "--unpenalized", options)
        for name in dict.fromkeys(options.unpenalized)
        if find_name(name, sheet.header) is not None
    ]
    label = choose_feature_label(samples, options)
    features = find_features(samples, label, _not_features(samples, label, options, log), log)
    features = _without_sheet_columns(features, samples, sheet, options, log)
    values = checked_values(samples, features, allow_missing=options.impute)
    X = as_frame(values, samples, features.names, options.duplicates)
    _describe_matrix(X, samples, features, options, log)

    recipe.feature_id, recipe.sample_id = label, samples.label
    recipe.duplicates = options.duplicates
    cohort = Cohort(X, outcome, recipe, log)
    _warn_of_leaks(cohort)
    used = [*_add_codata(cohort, samples, features, options), *(c.name for c in covariates)]
    for name in options.categorical:
        if find_name(name, [*used, recipe.outcome]) is None:
            raise InputError(
                f"--categorical {quoted(name)} is not among the covariates and co-data columns "
                f"in use ({listed(used)})."
            )
    _add_unpenalized(cohort, sheet, covariates, options)
    if not options.subject:
        _warn_of_repeated_subjects(sheet, options, log)
    return cohort


def _check_flags(options: ReadOptions) -> None:
    for flag, value, needed, present in (
        ("--bins", options.bins, "--groups", options.groups),
        ("--group-column", options.group_column, "--groups", options.groups),
        ("--codata-columns", options.codata_columns or None, "--codata", options.codata),
        ("--match-on", options.match_on, "--groups or --codata", options.groups or options.codata),
    ):
        if value is not None and not present:
            raise InputError(f"{flag} needs {needed}.")
    if both := list(match_names(outcome_columns(options), options.unpenalized)):
        raise InputError(
            f"{quoted(outcome_columns(options)[both[0]])} describes the outcome, so it cannot be a "
            "covariate. Take it out of --unpenalized."
        )


def _not_features(samples: Samples, label: str, options: ReadOptions, log: ReadLog) -> list[str]:
    """What --ignore names, and the outcome, which must never predict itself."""
    matrix = samples.matrix
    names = matrix.features.labels[label]
    lists = [*matrix.samples.labels.values(), *matrix.features.labels.values()]
    known = list(chain(*lists))
    for name in options.ignore:
        if find_name(name, known) is None:
            raise InputError(f"--ignore {quoted(name)} is no row or column of {matrix.name}.")
    roles = [*outcome_columns(options), *filter(None, [options.subject])]
    found = [names[j] for j in match_names(roles, names).values()]
    if found and options.samples is not None:
        log.note(f"{matrix.name} also has {listed(found)}, left out of the features.")
    return found + [names[j] for j in match_names(options.ignore, names).values()]


def _without_sheet_columns(
    features: FeaturePlaces, samples: Samples, sheet: Table, options: ReadOptions, log: ReadLog
) -> FeaturePlaces:
    """Drop the columns that only repeat the sample sheet, such as age or batch."""
    covariates = {sheet.header[j] for j in match_names(options.unpenalized, sheet.header).values()}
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


def _describe_matrix(
    X: pd.DataFrame, samples: Samples, features: FeaturePlaces, options: ReadOptions, log: ReadLog
) -> None:
    matrix = samples.matrix
    named_by = "" if features.label == HEADER else f", named by {quoted(features.label)}"
    log.notes.insert(
        0,
        f"{matrix.name}: {counted(len(X), 'sample')} in {matrix.samples.kind} and "
        f"{counted(X.shape[1], 'feature')} in {matrix.features.kind}{named_by}.",
    )
    warn_of_dates(features.names, matrix.name, log)
    if twice := repeated(features.names):
        actions = {"mean": "averaged", "keep": "numbered (--duplicates mean averages them)"}
        log.warn(f"Features that share a name were {actions[options.duplicates]}: {listed(twice)}.")
    if gaps := int(np.isnan(X.to_numpy()).sum()):
        log.note(f"{counted(gaps, 'missing value')} filled with the training samples' medians.")
        for axis, names in ((1, X.index), (0, X.columns)):
            if len(sparse := names[X.isna().to_numpy().mean(axis=axis) > 0.5]):
                log.warn(f"More than half of the values are missing for {listed(sparse)}.")
    glance = X.to_numpy()[:, :: X.shape[1] // 1000 + 1]
    if np.all(glance >= 0) and not np.any(glance % 1) and glance.max() > 1000:
        log.note(
            "The values look like raw counts. They are not normalised or log-transformed here."
        )
    first = X.iloc[:, 0].to_numpy()
    if samples.label is None and len(set(first)) == len(first) and not np.any(first % 1):
        log.warn(
            f"{quoted(X.columns[0])} is used as a feature. If it names the samples, "
            "give it as --sample-id."
        )


def _warn_of_repeated_subjects(sheet: Table, options: ReadOptions, log: ReadLog) -> None:
    for j, heading in enumerate(sheet.header):
        if _SUBJECT_HEADING.fullmatch(heading):
            subjects = list(filter(None, Column.at(sheet, j, options).labels(ReadLog())))
            if 2 < len(set(subjects)) < len(subjects):
                log.warn(
                    f"Some samples share their {quoted(heading)}. Name that column with "
                    "--subject, or cross-validation will be too optimistic."
                )


def _warn_of_leaks(cohort: Cohort) -> None:
    """Warn of a feature that is the outcome under another name."""
    y = cohort.outcome.y.reshape(len(cohort.X), -1)[:, 0]
    centred = cohort.X.to_numpy() - cohort.X.to_numpy().mean(axis=0)
    with np.errstate(all="ignore"):
        spread = np.sqrt(np.einsum("ij,ij->j", centred, centred) * len(y)) * y.std()
        copies = cohort.X.columns[np.abs((y - y.mean()) @ centred / spread) > 1 - 1e-9]
    if len(copies):
        cohort.log.warn(
            f"{listed(copies)} equals the outcome but for its units. If it is a copy of the "
            "outcome, leave it out with --ignore."
        )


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
        at = require_name(options.match_on, list(labels), "--match-on", samples.matrix.name)
        labels = dict([list(labels.items())[at]])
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
        used += list(cohort.codata.columns)
    return used


def _add_unpenalized(
    cohort: Cohort, sheet: Table, covariates: list[Column], options: ReadOptions
) -> None:
    """Append the sheet's covariates to X; other names in --unpenalized are features."""
    columns = cohort.X.columns.tolist()
    for name in options.unpenalized:
        if find_name(name, sheet.header) is None:
            position = find_name(name, columns)
            if position is None:
                raise InputError(
                    f"--unpenalized {quoted(name)} is neither a column of {sheet.name} "
                    f"({listed(filter(None, sheet.header), 12)}) nor a feature."
                )
            cohort.unpenalized.append(columns[position])
    for column in covariates:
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
