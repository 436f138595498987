"""From a researcher's files to everything that a fit needs.

`read_cohort` goes through these modules in turn:

- samples.py pairs the matrix with the sample sheet (sheets.py, orientation.py, sample_matching.py);
- outcome.py, positive_class.py and survival.py code the outcome, and choose its family;
- features.py takes the features out of the matrix;
- groups.py, codata.py and prior_effects.py read the co-data (codata_table.py, aliases.py);
- covariates.py codes the sheet's clinical columns;
- cautions.py warns of what was read, but may not be meant.

new_samples.py and other_cohort.py read further files in the way that a fit's `Recipe` records.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from squeezy._io.cohort.aliases import feature_aliases
from squeezy._io.cohort.cautions import describe_matrix, warn_of_leaks, warn_of_repeated_subjects
from squeezy._io.cohort.codata import read_codata
from squeezy._io.cohort.columns import Column
from squeezy._io.cohort.covariates import (
    code_covariate,
    coded_names,
    covariate_levels,
    is_one_category,
)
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
from squeezy._io.cohort.prior_effects import ModelReader, read_prior_effects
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
    """A study, ready to fit.

    `X` has a row per sample. Its columns are the features, then the coded covariates; it holds NaN
    only with `impute`.
    """

    X: pd.DataFrame
    outcome: Outcome
    recipe: Recipe
    log: ReadLog
    unpenalized: list[str] = field(default_factory=list)  # columns of X
    covariates: list[str] = field(default_factory=list)  # likewise
    groups: Groups | None = None
    group_values: pd.Series | None = None  # the numbers that --bins cut into the groups
    codata: pd.DataFrame | None = None  # a row per column of X, and a column per source
    prior_effects: pd.Series | None = None  # by feature
    annotation: pd.Series | None = None  # each feature's other name, such as its gene symbol

    @property
    def clinical(self) -> list[str]:
        """The columns of X that are always in the model."""
        return self.covariates + self.unpenalized

    @property
    def y(self) -> np.ndarray:
        return self.outcome.y

    @property
    def family(self) -> str:
        return self.outcome.family.name


def read_cohort(
    data: FileName, log: ReadLog | None = None, read_model: ModelReader | None = None, **flags: Any
) -> Cohort:
    """Read, match and check a cohort's files. The keywords are those of `ReadOptions`.

    A caller who brings the `log` still has it after an error. With `read_model`, the prior effects
    may come from a saved model.
    """
    log = log or ReadLog()
    try:
        return _read(data, ReadOptions(**flags), log, read_model)
    except InputError as error:
        # Dropped samples may be the cause, of an outcome with one class for instance.
        raise InputError(" ".join([str(error), *log.drops])) from None


def _read(
    data: FileName, options: ReadOptions, log: ReadLog, read_model: ModelReader | None
) -> Cohort:
    _check_flags(options)
    samples, sheet, options = read_samples(data, options, log)
    samples, sheet, outcome, recipe = with_outcome(samples, sheet, options, log)

    label = choose_feature_label(samples, options)
    covariates = _covariates(sheet, samples.matrix.features.labels[label], options)
    leave_out = _ignored_features(samples, label, options)
    leave_out += _roles_among_features(samples, sheet, label, options, log)
    features = find_features(samples, label, leave_out, log)
    features = _without_sheet_columns(features, samples, sheet, covariates.values(), options, log)
    if options.features_of:
        features = shared_features(features, options.features_of, options, log)
    values = checked_values(samples, features, allow_missing=options.impute)
    X = as_frame(values, samples, features.names, options.duplicates)
    describe_matrix(X, samples, features, options, log)
    _remember_reading(recipe, samples, label, options)

    cohort = Cohort(X, outcome, recipe, log)
    codata_columns = _add_codata(cohort, samples, features, options, read_model)
    covariate_columns = [column.name for column in covariates.values()]
    _check_categorical([*codata_columns, *covariate_columns], recipe, options)
    _add_clinical(cohort, sheet, covariates, options)

    warn_of_leaks(cohort.X, outcome, log)
    if not options.subject:
        warn_of_repeated_subjects(samples, sheet, set(features.names), options, log)
    return cohort


def _check_flags(options: ReadOptions) -> None:
    """Refuse a flag about a co-data file that is not given."""
    if options.bins is not None and not options.groups:
        raise InputError("--bins needs --groups.")
    if options.group_column is not None and not options.groups:
        raise InputError("--group-column needs --groups.")
    if options.codata_columns and not options.codata:
        raise InputError("--codata-columns needs --codata.")
    if options.prior_effects_column is not None and not options.prior_effects:
        raise InputError("--prior-effects-column needs --prior-effects.")
    if options.match_on is not None and not _has_codata_file(options):
        raise InputError("--match-on needs --groups or --codata, or --prior-effects.")


def _has_codata_file(options: ReadOptions) -> bool:
    return bool(options.groups or options.codata or options.prior_effects)


def _covariates(sheet: Table, features: list[str], options: ReadOptions) -> dict[str, Column]:
    """The sheet's columns among --covariates and --unpenalized, by the name as it was typed.

    An exact heading goes first, then an exact feature, and then another spelling of a heading.
    So AGE means the feature AGE, and not the sheet's "age".
    """
    covariates = {}
    for name, flag in options.clinical.items():
        if name not in sheet.header and (name in features or find_name(name, sheet.header) is None):
            continue
        covariates[name] = Column.named(sheet, name, flag, options)

    outcome_flags = (options.outcome, options.follow_up, options.event, options.exposure)
    outcome_names = [name for name in outcome_flags if name]
    outcome_headings = {sheet.header[j] for j in match_names(outcome_names, sheet.header).values()}
    for name, column in covariates.items():
        if column.name in outcome_headings:
            raise InputError(
                f"{quoted(column.name)} describes the outcome, so it cannot be a covariate. Take "
                f"it out of {options.clinical[name]}."
            )
    return covariates


def _ignored_features(samples: Samples, label: str, options: ReadOptions) -> list[str]:
    """The features that --ignore names. Its other names must be somewhere in the matrix too."""
    matrix = samples.matrix
    all_names = list(chain(*matrix.samples.labels.values(), *matrix.features.labels.values()))
    for name in options.ignore:
        if find_name(name, all_names) is None:
            raise InputError(f"--ignore {quoted(name)} is no row or column of {matrix.name}.")
    names = matrix.features.labels[label]
    return [names[j] for j in match_names(options.ignore, names).values()]


def _roles_among_features(
    samples: Samples, sheet: Table, label: str, options: ReadOptions, log: ReadLog
) -> list[str]:
    """The matrix's own copies of the outcome, the weights and the like, which must not predict."""
    matrix = samples.matrix
    names = matrix.features.labels[label]
    found = []
    for k, j in match_names(options.roles, names).items():
        column = Column.named(sheet, options.roles[k], "the outcome", options)
        values = matrix.values[samples.positions, j]
        n_distinct = len(set(values[~np.isnan(values)]))
        # The gene MET is not the column "met" if it has more different values.
        if names[j] == column.name or n_distinct <= len(set(column.cells)):
            found.append(names[j])
    if found and options.sheets:
        log.note(f"{matrix.name} also has {listed(found)}, left out of the features.")
    return found


def _without_sheet_columns(
    features: FeaturePlaces,
    samples: Samples,
    sheet: Table,
    covariates: Iterable[Column],
    options: ReadOptions,
    log: ReadLog,
) -> FeaturePlaces:
    """Drop the features that only repeat the sample sheet, such as age or batch."""
    covariate_names = {column.name for column in covariates}
    table = samples.matrix.table
    if table and sheet.header is table.header:
        # The matrix is its own sheet, so every feature would count as a copy.
        copies = covariate_names
    else:
        copies = set()
        for name in set(sheet.header) & set(features.names):
            if _equals_sheet_column(name, features, samples, sheet, options):
                copies.add(name)
            elif name in covariate_names:
                raise InputError(
                    f"{quoted(name)} is in both {sheet.name} and {samples.matrix.name}, with "
                    "different values. Rename one, or leave out the matrix's with --ignore."
                )
        if copies:
            log.note(f"{listed(sorted(copies))}: as in {sheet.name}, so not among the features.")
    kept = [k for k, name in enumerate(features.names) if name not in copies]
    if not kept:
        raise InputError("Every feature is a covariate, so nothing is left to penalise.")
    return features.take(kept)


def _equals_sheet_column(
    name: str, features: FeaturePlaces, samples: Samples, sheet: Table, options: ReadOptions
) -> bool:
    """Whether the feature and the sheet's column of this name have the same numbers."""
    position = features.positions[features.names.index(name)]
    in_matrix = samples.matrix.values[samples.positions, position]
    column = Column.at(sheet, sheet.header.index(name), options)
    in_sheet = [NumberStyle().parse(cell.replace(",", ".")) for cell in column.cells]
    return np.allclose(in_matrix, np.array(in_sheet, dtype=float), equal_nan=True)


def _remember_reading(recipe: Recipe, samples: Samples, label: str, options: ReadOptions) -> None:
    """Note in the recipe how the matrix was read, so that new samples are read alike."""
    recipe.feature_id = label
    recipe.sample_id = samples.label
    # A sample that was left out of the fit is still predicted.
    ignore = [name for name in options.ignore if find_name(name, samples.known) is None]
    recipe.remember(replace(options, values=samples.matrix.quantity, ignore=ignore))


def _add_codata(
    cohort: Cohort,
    samples: Samples,
    features: FeaturePlaces,
    options: ReadOptions,
    read_model: ModelReader | None,
) -> list[str]:
    """Add the annotation and all co-data; return the names of the co-data columns used."""
    columns = cohort.X.columns.tolist()
    # For each of `features`, its column of X. Features that were averaged share one.
    column_of_feature = features.names if options.duplicates == "mean" else columns
    labels = _names_to_match_on(samples, features, options)
    cohort.annotation = _annotation(labels, features.label, column_of_feature)
    if not _has_codata_file(options):
        return []

    aliases = feature_aliases(labels, column_of_feature)
    used = []
    if options.groups:
        grouping = read_groups(options.groups, aliases, columns, options, cohort.log)
        cohort.groups = grouping.members
        cohort.group_values = grouping.values
        if grouping.column:
            used.append(grouping.column)
        _describe_groups(grouping.members, len(columns), cohort.log)
    if options.codata:
        cohort.codata = read_codata(options.codata, aliases, columns, options, cohort.log)
        sources = list(cohort.codata)
        used += sources
        # The source "pathway=A" is one label of the column "pathway".
        used += [source.partition("=")[0] for source in sources if "=" in source]
    if options.prior_effects:
        if cohort.outcome.family.per_class:
            raise InputError(
                "--prior-effects cannot be used with three or more classes, as one sign per "
                "feature does not say which class it points to. Give the table as --codata."
            )
        cohort.prior_effects = read_prior_effects(
            options.prior_effects, read_model, aliases, columns, options, cohort.log
        )
    return used


def _names_to_match_on(
    samples: Samples, features: FeaturePlaces, options: ReadOptions
) -> dict[str, list[str]]:
    """The matrix's lists of names, with an entry per feature; or only that of --match-on."""
    labels = {}
    for label, names in feature_labels(samples).items():
        if label == features.label or not is_row_count(label, names):
            labels[label] = [names[j] for j in features.positions]
    if options.match_on:
        label = require_name(options.match_on, labels, "--match-on", samples.matrix.name)
        return {label: labels[label]}
    return labels


def _annotation(
    labels: dict[str, list[str]], feature_label: str, column_of_feature: list[str]
) -> pd.Series | None:
    """The first list that neither names the features nor gives their coordinates."""
    for label, names in labels.items():
        if label != feature_label and label.lower() not in _COORDINATES:
            annotation = pd.Series(names, index=column_of_feature, name=label)
            return annotation[~annotation.index.duplicated()]
    return None


def _describe_groups(groups: Groups, n_features: int, log: ReadLog) -> None:
    n_grouped = len(set(chain.from_iterable(groups.values())))
    n_others = n_features - n_grouped
    ending = f"; the other {n_others:,} form a group of their own." if n_others else "."
    log.note(f"{counted(len(groups), 'group')} with {counted(n_grouped, 'feature')}{ending}")


def _check_categorical(used: list[str], recipe: Recipe, options: ReadOptions) -> None:
    """Refuse a name in --categorical that has no effect."""
    for name in options.categorical:
        if find_name(name, [*used, recipe.outcome]) is None:
            raise InputError(
                f"--categorical {quoted(name)} is not among the covariates and co-data columns "
                f"in use ({listed(used)})."
            )


def _add_clinical(
    cohort: Cohort, sheet: Table, covariates: dict[str, Column], options: ReadOptions
) -> None:
    """Append the sheet's covariates to X; the other clinical names are features."""
    features = cohort.X.columns.tolist()
    columns_of: dict[str, list[str]] = {}
    for name, flag in options.clinical.items():
        if name in covariates:
            continue
        position = find_name(name, features)
        if position is None:
            raise InputError(
                f"{flag} {quoted(name)} is neither a column of {sheet.name} "
                f"({listed(filter(None, sheet.header), 12)}) nor a feature."
            )
        columns_of[name] = [features[position]]
        if options.normalize:
            cohort.log.warn(f"{quoted(name)} is in {flag}, so --normalize leaves it as it is.")

    # Two spellings of one heading give one covariate.
    by_heading = {column.name: column for column in covariates.values()}
    unpenalized = {
        column.name for name, column in covariates.items() if name in options.unpenalized
    }
    coded: dict[str, list[str]] = {}
    for heading, column in by_heading.items():
        if heading not in unpenalized and is_one_category(column):
            cohort.log.warn(f"The covariate {quoted(heading)} does not vary, and is left out.")
            coded[heading] = []
        else:
            coded[heading] = _append_covariate(cohort, column, options)
    columns_of |= {name: coded[column.name] for name, column in covariates.items()}

    def columns_among(names: Sequence[str]) -> list[str]:
        lists = (columns for name, columns in columns_of.items() if name in names)
        return list(dict.fromkeys(chain.from_iterable(lists)))

    cohort.covariates = columns_among(options.covariates)
    cohort.unpenalized = columns_among(options.unpenalized)
    in_both = [name for name in cohort.covariates if name in cohort.unpenalized]
    if in_both:
        raise InputError(
            f"{listed(in_both)} is in both --covariates and --unpenalized. Choose one."
        )
    if cohort.codata is not None:
        cohort.codata = cohort.codata.reindex(cohort.X.columns)


def _append_covariate(cohort: Cohort, column: Column, options: ReadOptions) -> list[str]:
    """Returns the names of its columns."""
    levels = covariate_levels(column, cohort.log)
    cohort.recipe.covariates[column.name] = levels
    cohort.recipe.remember_unit(column.name, column.unit)
    coded = code_covariate(column, levels, cohort.log, allow_missing=options.impute)
    names = coded_names(column.name, levels)
    block = pd.DataFrame(coded, index=cohort.X.index, columns=names)
    cohort.X = pd.concat([cohort.X, block], axis=1)
    n_gaps = int(np.isnan(coded[:, 0]).sum())
    if n_gaps:
        filler = "the median" if levels is None else "the majority category, or the reference"
        cohort.log.note(
            f"{quoted(column.name)}: {counted(n_gaps, 'missing value')} filled in, with {filler}."
        )
    return names
