"""From a researcher's files to everything that a fit needs."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from squeezy._io.aliases import feature_aliases
from squeezy._io.codata_files import Groups, read_codata, read_groups
from squeezy._io.cohort import outcome_columns, read_samples, with_outcome
from squeezy._io.covariates import code_covariate, coded_names, covariate_levels
from squeezy._io.grid import HEADER
from squeezy._io.impute import training_medians
from squeezy._io.matching import (
    Samples,
)
from squeezy._io.matrix import (
    Features,
    as_frame,
    checked_values,
    choose_feature_label,
    feature_labels,
    find_features,
)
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
from squeezy._io.outcome import read_exposure, read_subjects
from squeezy._io.recipe import Recipe
from squeezy._io.sheet import Column
from squeezy._io.table import Table

__all__ = ["Study", "read_study", "training_medians"]

_SUBJECT_HEADING = re.compile(r"(patient|subject|donor|individual|participant)[ _.]?(id)?", re.I)
_COORDINATES = ("chr", "start", "end", "strand", "length")


@dataclass
class Study:
    """`X` has the features, then the coded covariates; it holds NaN only with `impute`."""

    X: pd.DataFrame
    y: np.ndarray
    family: str
    recipe: Recipe
    log: ReadLog
    unpenalized: list[str] = field(default_factory=list)
    groups: Groups | None = None
    group_values: pd.Series | None = None
    codata: pd.DataFrame | None = None
    exposure: np.ndarray | None = None
    subjects: np.ndarray | None = None
    annotation: pd.Series | None = None  # each feature's other name, such as its gene symbol


def read_study(data: FileName, **flags: Any) -> Study:
    """Read, match and check a study's files. The keywords are those of `ReadOptions`."""
    options, log = ReadOptions(**flags), ReadLog()
    _check_flags(options)
    samples, sheet, options = read_samples(data, options, log)
    samples, sheet, outcome = with_outcome(samples, sheet, options, log)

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

    recipe = Recipe(outcome.name, outcome.classes, label, samples.label, options.duplicates)
    study = Study(X, outcome.y, outcome.family, recipe, log)
    _warn_of_leaks(study)
    used = [*_add_codata(study, samples, features, options), *(c.name for c in covariates)]
    for name in options.categorical:
        if find_name(name, [*used, outcome.name]) is None:
            raise InputError(
                f"--categorical {quoted(name)} is not among the covariates and co-data columns "
                f"in use ({listed(used)})."
            )
    _add_unpenalized(study, sheet, covariates, options)
    if options.exposure:
        study.exposure = read_exposure(sheet, options.exposure, options, log)
        recipe.exposure = options.exposure
    if options.subject:
        study.subjects = read_subjects(sheet, options.subject, options, log)
        log.note(f"Folds keep together the samples of each of {len(set(study.subjects))} subjects.")
    else:
        _warn_of_repeated_subjects(sheet, options, log)
    return study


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
    grid = samples.grid
    names = grid.features.labels[label]
    known = [
        name for axis in (grid.samples, grid.features) for n in axis.labels.values() for name in n
    ]
    for name in options.ignore:
        if find_name(name, known) is None:
            raise InputError(f"--ignore {quoted(name)} is no row or column of {grid.name}.")
    roles = [*outcome_columns(options), *filter(None, [options.subject])]
    found = [names[j] for j in match_names(roles, names).values()]
    if found and options.samples is not None:
        log.note(f"{grid.name} also has {listed(found)}, left out of the features.")
    return found + [names[j] for j in match_names(options.ignore, names).values()]


def _without_sheet_columns(
    features: Features, samples: Samples, sheet: Table, options: ReadOptions, log: ReadLog
) -> Features:
    """Drop the columns that only repeat the sample sheet, such as age or batch."""
    covariates = {sheet.header[j] for j in match_names(options.unpenalized, sheet.header).values()}
    if samples.grid.table and sheet.header is samples.grid.table.header:
        copies = covariates
    else:
        copies = set()
        for name in set(sheet.header) & set(features.names):
            column = Column.at(sheet, sheet.header.index(name), options)
            position = features.positions[features.names.index(name)]
            ours = samples.grid.values[samples.positions, position]
            theirs = [NumberStyle().parse(cell.replace(",", ".")) for cell in column.cells]
            if np.allclose(ours, np.array(theirs, dtype=float), equal_nan=True):
                copies.add(name)
            elif name in covariates:
                raise InputError(
                    f"{quoted(name)} is in both {sheet.name} and {samples.grid.name}, with "
                    "different values. Rename one, or leave out the matrix's with --ignore."
                )
        if copies:
            log.note(f"{listed(sorted(copies))}: as in {sheet.name}, so not among the features.")
    kept = [k for k, name in enumerate(features.names) if name not in copies]
    if not kept:
        raise InputError("Every feature is a covariate, so nothing is left to penalise.")
    names, positions = [features.names[k] for k in kept], [features.positions[k] for k in kept]
    return Features(features.label, names, positions)


def _describe_matrix(
    X: pd.DataFrame, samples: Samples, features: Features, options: ReadOptions, log: ReadLog
) -> None:
    grid = samples.grid
    named_by = "" if features.label == HEADER else f", named by {quoted(features.label)}"
    log.notes.insert(
        0,
        f"{grid.name}: {counted(len(X), 'sample')} in {grid.samples.kind} and "
        f"{counted(X.shape[1], 'feature')} in {grid.features.kind}{named_by}.",
    )
    warn_of_dates(features.names, grid.name, log)
    if twice := repeated(features.names):
        action = (
            "averaged"
            if options.duplicates == "mean"
            else "numbered (--duplicates mean averages them)"
        )
        log.warn(f"Features that share a name were {action}: {listed(twice)}.")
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


def _warn_of_leaks(study: Study) -> None:
    """Warn of a feature that is the outcome under another name."""
    y = study.y if study.y.ndim == 1 else study.y[:, 0]
    centred = study.X.to_numpy() - study.X.to_numpy().mean(axis=0)
    with np.errstate(all="ignore"):
        spread = np.sqrt(np.einsum("ij,ij->j", centred, centred) * len(y)) * y.std()
        copies = study.X.columns[np.abs((y - y.mean()) @ centred / spread) > 1 - 1e-9]
    if len(copies):
        study.log.warn(
            f"{listed(copies)} equals the outcome but for its units. If it is a copy of the "
            "outcome, leave it out with --ignore."
        )


def _add_codata(
    study: Study, samples: Samples, features: Features, options: ReadOptions
) -> list[str]:
    """Read --groups and --codata, and return the names of the columns used."""
    columns = study.X.columns.tolist()
    owners = features.names if options.duplicates == "mean" else columns
    labels = {
        heading: [names[j] for j in features.positions]
        for heading, names in feature_labels(samples).items()
        if not is_row_count(heading, names) or heading == features.label
    }
    if options.match_on:
        at = require_name(options.match_on, list(labels), "--match-on", samples.grid.name)
        labels = dict([list(labels.items())[at]])
    others = [h for h in labels if h != features.label and h.lower() not in _COORDINATES]
    if others:
        annotation = pd.Series(labels[others[0]], index=owners, name=others[0])
        study.annotation = annotation[~annotation.index.duplicated()]
    aliases = feature_aliases(labels, owners) if options.groups or options.codata else {}
    used: list[str] = []
    if options.groups:
        grouping = read_groups(options.groups, aliases, columns, options, study.log)
        study.groups, study.group_values = grouping.members, grouping.values
        used += filter(None, [grouping.column])
        grouped = len({feature for members in study.groups.values() for feature in members})
        rest = len(columns) - grouped
        study.log.note(
            f"{counted(len(study.groups), 'group')} with {counted(grouped, 'feature')}"
            + (f"; the other {rest:,} form a group of their own." if rest else ".")
        )
    if options.codata:
        study.codata = read_codata(options.codata, aliases, columns, options, study.log)
        used += list(study.codata.columns)
    return used


def _add_unpenalized(
    study: Study, sheet: Table, covariates: list[Column], options: ReadOptions
) -> None:
    """Append the sheet's covariates to X; other names in --unpenalized are features."""
    columns = study.X.columns.tolist()
    for name in options.unpenalized:
        if find_name(name, sheet.header) is None:
            position = find_name(name, columns)
            if position is None:
                raise InputError(
                    f"--unpenalized {quoted(name)} is neither a column of {sheet.name} "
                    f"({listed(filter(None, sheet.header), 12)}) nor a feature."
                )
            study.unpenalized.append(columns[position])
    for column in covariates:
        levels = study.recipe.covariates[column.name] = covariate_levels(column, study.log)
        coded = code_covariate(column, levels, study.log, allow_missing=options.impute)
        names = coded_names(column.name, levels)
        study.X = pd.concat([study.X, pd.DataFrame(coded, study.X.index, names)], axis=1)
        study.unpenalized += names
        if gaps := int(np.isnan(coded[:, 0]).sum()):
            study.log.note(f"{quoted(column.name)}: {counted(gaps, 'missing value')} filled in.")
    study.unpenalized = list(dict.fromkeys(study.unpenalized))
    if study.codata is not None:
        study.codata = study.codata.reindex(study.X.columns)
