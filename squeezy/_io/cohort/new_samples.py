"""Read new samples into the columns of a fitted model.

Throughout, `trained` names the features of the fit, without its covariates, and `needed` those
of them that have a coefficient other than zero. The `recipe` says how the fit read its files.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from squeezy._io.cohort.columns import Column
from squeezy._io.cohort.covariates import code_covariate, coded_names
from squeezy._io.cohort.features import FeaturePlaces, as_frame, checked_values
from squeezy._io.cohort.orientation import (
    Samples,
    data_samples,
    either_way,
    orientations,
    with_own_sheet,
)
from squeezy._io.cohort.outcome import read_exposure, read_labels
from squeezy._io.cohort.sample_matching import match_by_name
from squeezy._io.cohort.samples import has_own_sheet
from squeezy._io.cohort.sheets import read_sheets
from squeezy._io.formats import read_matrix
from squeezy._io.formats.matrix import Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import (
    clean,
    find_name,
    is_row_count,
    label_key,
    likeness,
    match_names,
    note_respelled,
    numbered,
    repeated,
    require_name,
    warn_of_dates,
)
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._model.impute import fill_gaps
from squeezy._model.normalization import METHODS


@dataclass(frozen=True)
class NewSamples:
    """`X` has the model's columns in order; the features that it does not use are zero."""

    X: pd.DataFrame
    exposure: np.ndarray | None
    strata: np.ndarray | None = None  # labels, if the sheet has the column


def read_new_samples(
    data: FileName, coef: pd.Series, recipe: Recipe, options: ReadOptions, log: ReadLog
) -> NewSamples:
    """Only the features with a coefficient other than zero have to be in the file."""
    recipe = recipe.for_file(options)
    options = replace(recipe.options(options), unpenalized=list(recipe.covariates))
    if options.impute and not recipe.medians and coef.any():
        raise InputError("--impute needs a model made by squeezy fit, which keeps the medians.")
    trained = omics_names(coef.index, recipe)
    labels_of_fit = [label for label in (recipe.feature_id, recipe.sample_id) if label]
    matrix = read_matrix(data, options, log, labels_of_fit)
    if options.values and not matrix.quantity:
        log.warn(f"{matrix.name} has no {quoted(options.values)}, so it is read as a plain matrix.")
    matrix, label = orient(matrix, trained, recipe, options)
    samples = _samples(data, matrix, label, trained, recipe, options, log)

    needed = {name for name in trained if coef[name]}
    X = model_columns(samples, label, trained, needed, recipe, options, log)
    exposure = None
    if samples.sheet and options.exposure:
        exposure = read_exposure(samples.sheet, options.exposure, options, log)
    # A gap in a categorical covariate is in each of its columns, but counts once.
    further_columns = [
        column
        for name, levels in recipe.covariates.items()
        for column in coded_names(name, levels)[1:]
    ]
    n_gaps = int(X.drop(columns=further_columns).isna().to_numpy().sum())
    if n_gaps:
        log.warn(f"{counted(n_gaps, 'missing value')} filled with the training samples' medians.")
        medians = pd.Series(recipe.medians).reindex(X.columns, fill_value=0.0)
        X = fill_gaps(X, medians)
    log.note(
        f"{matrix.name}: {counted(len(X), 'sample')} in {matrix.samples.kind}, with the "
        f"{counted(len(needed), 'feature')} that the model needs."
    )
    strata = _strata(samples.sheet, recipe, options, log)
    return NewSamples(X.reindex(columns=coef.index, fill_value=0.0), exposure, strata)


def omics_names(columns: Iterable[str], recipe: Recipe) -> list[str]:
    """A model's columns but those that come from the sheet."""
    from_sheet = set()
    for name, levels in recipe.covariates.items():
        from_sheet.update(coded_names(name, levels))
    return [name for name in columns if name not in from_sheet]


def unique_names(names: list[str], recipe: Recipe) -> list[str]:
    """A file's feature names as the fit would give them. Repeats that it averages stay."""
    names = [name or "unnamed" for name in names]
    return names if recipe.duplicates == "mean" else numbered(names)


class _Layout(NamedTuple):
    """An orientation of the matrix, with one of its lists as the features' names."""

    way: Matrix
    label: str
    likeness: float  # of that list to the model's features, from 0 to 1


def orient(
    matrix: Matrix, trained: list[str], recipe: Recipe, options: ReadOptions
) -> tuple[Matrix, str]:
    """The orientation, and the label of the list of names, most like the model's features.

    Of equal lists, the one that the fit used wins. If the other orientation is at least half as
    good, the fit's --samples-in decides; without that it is an error.
    """
    layouts = _layouts(matrix, trained, recipe, options)
    best = max(layouts, key=lambda layout: (layout.likeness, layout.label == recipe.feature_id))
    if best.likeness == 0:
        raise _no_features_error(matrix, layouts, trained)
    transposed = [layout for layout in layouts if layout.way is not best.way]
    if any(layout.likeness >= best.likeness / 2 for layout in transposed):
        as_in_fit = recipe.reading.get("samples_in")
        if as_in_fit:
            return orient(matrix, trained, recipe, replace(options, samples_in=str(as_in_fit)))
        raise either_way(matrix, "both its rows and its columns match the model's features")
    return best.way, best.label


def _layouts(
    matrix: Matrix, trained: list[str], recipe: Recipe, options: ReadOptions
) -> list[_Layout]:
    layouts = []
    for way in orientations(matrix, options):
        labels = way.features.labels
        if options.feature_id and (way.features.kind == "rows" or way.is_oriented):
            label = require_name(options.feature_id, labels, "--feature-id", matrix.name)
            labels = {label: labels[label]}
        for label, names in labels.items():
            # Row numbers would match numeric names by accident, unless the fit used them too.
            if is_row_count(label, names) and label != recipe.feature_id:
                layouts.append(_Layout(way, label, 0.0))
                continue
            offered = unique_names(names, recipe)
            pairs = match_names(trained, offered)
            layouts.append(_Layout(way, label, likeness(trained, offered, pairs)))
    return layouts


def _no_features_error(matrix: Matrix, layouts: list[_Layout], trained: list[str]) -> InputError:
    """Shows the first list of names of each side."""
    names_by_side = {}
    for way, label, _ in reversed(layouts):
        names_by_side[way.features.kind] = way.features.labels[label]
    sides = "; ".join(f"its {kind} are {listed(names, 3)}" for kind, names in names_by_side.items())
    return InputError(
        f"{matrix.name} has none of the model's features ({listed(trained, 3)}): {sides}. "
        "Use the same identifiers as for the fit."
    )


def _samples(
    data: FileName,
    matrix: Matrix,
    label: str,
    trained: list[str],
    recipe: Recipe,
    options: ReadOptions,
    log: ReadLog,
) -> Samples:
    """The samples that --samples lists; without a sheet of identifiers, all in the matrix."""
    if not has_own_sheet(data, options):
        sheet, is_positional = read_sheets(options, log)
        sample_id_of_fit = recipe.reading.get("sample_id")
        if not options.sample_id and sample_id_of_fit in sheet.header:
            options = replace(options, sample_id=str(sample_id_of_fit))
        if not is_positional:
            used = [*options.roles, *recipe.covariates]
            return match_by_name([matrix], sheet, options, log, used)
        log.note(f"{sheet.name} holds only outcomes, which prediction does not need.")

    positions = data_samples(matrix, options, label)
    if not positions:
        raise InputError(f"{matrix.name} has no {matrix.samples.kind} of numbers to predict from.")
    samples = with_own_sheet(matrix, options, _sample_label(matrix, trained, recipe), positions)
    _note_skipped(matrix, positions, log)
    _refuse_unreadable_samples(matrix, positions)
    twice = repeated(samples.names)
    if twice:
        log.warn(f"{matrix.name} has the sample {listed(twice)} more than once.")
    return samples


def _sample_label(matrix: Matrix, trained: list[str], recipe: Recipe) -> str | None:
    """The column that named the samples in the fit, else the first that is nothing else."""
    taken = {*trained, *recipe.covariates, recipe.outcome, recipe.exposure}
    usable = [
        label
        for label, names in matrix.samples.labels.items()
        if label not in taken and not (is_row_count(label, names) or repeated(names))
    ]
    if recipe.sample_id in usable:
        return recipe.sample_id
    return usable[0] if usable else None


def _note_skipped(matrix: Matrix, positions: list[int], log: ReadLog) -> None:
    """Name what is neither a sample nor a column of the features' names."""
    names = next(iter(matrix.samples.labels.values()))
    accounted_for = {*matrix.features.label_position.values(), *positions}
    skipped = [name for i, name in enumerate(names) if i not in accounted_for]
    if skipped:
        log.note(f"{matrix.name}: {matrix.samples.kind} not taken as samples: {listed(skipped)}.")


def _refuse_unreadable_samples(matrix: Matrix, positions: list[int]) -> None:
    """A column of text and numbers between samples is more likely a spoilt one than annotation."""
    has_text = matrix.is_text.any(axis=1)
    has_numbers = (~np.isnan(matrix.values)).any(axis=1)
    mixed = np.flatnonzero(has_text & has_numbers & matrix.samples.not_data)
    spoilt = [int(i) for i in mixed if positions[0] < i < positions[-1]]
    if spoilt:
        first_text = int(np.argmax(matrix.is_text[spoilt[0]]))
        place, cell = matrix.cell(spoilt[0], first_text)
        raise InputError(
            f"{place}: {listed([cell])} is not a number. Correct it, or see --missing."
        )


def model_columns(
    samples: Samples,
    label: str,
    trained: list[str],
    needed: set[str],
    recipe: Recipe,
    options: ReadOptions,
    log: ReadLog,
) -> pd.DataFrame:
    """The needed features, then the covariates, under the model's names."""
    features, names = _needed_features(samples.matrix, label, trained, needed, recipe, log)
    values = checked_values(samples, features, allow_missing=options.impute)
    # The samples' names may repeat, so the blocks are put together by position.
    blocks = [as_frame(values, samples, names, recipe.duplicates).reset_index(drop=True)]
    sheet = samples.sheet
    _require_sheet_columns(sheet, recipe, options)
    if sheet is not None:
        for name, levels in recipe.covariates.items():
            column = Column.named(sheet, name, "the model", options)
            block = code_covariate(column, levels, log, allow_missing=options.impute)
            blocks.append(pd.DataFrame(block, columns=coded_names(name, levels)))
    return pd.concat(blocks, axis=1).set_axis(samples.names)


def _require_sheet_columns(sheet: Table | None, recipe: Recipe, options: ReadOptions) -> None:
    wanted = list(recipe.covariates)
    if options.exposure:
        wanted.append(options.exposure)
    header = sheet.header if sheet else []
    absent = [name for name in wanted if find_name(name, header) is None]
    if absent:
        raise InputError(
            f"The model also needs {listed(absent)}. Give a sheet that has them as --samples."
        )


def _needed_features(
    matrix: Matrix, label: str, trained: list[str], needed: set[str], recipe: Recipe, log: ReadLog
) -> tuple[FeaturePlaces, list[str]]:
    """Where the needed features are, and the model's name for each position."""
    written = matrix.features.labels[label]
    offered = unique_names(written, recipe)
    pairs = match_names([clean(name) for name in trained], offered)
    absent = [name for k, name in enumerate(trained) if name in needed and k not in pairs]
    if label in absent:
        raise InputError(
            f"{matrix.name} seems to have no header, as its first line is of the feature "
            f"{listed([label])}. Add a first line with a heading for the features, and the "
            "samples' names."
        )
    if absent:
        raise _absent_features_error(absent, written, recipe, matrix.name)

    model_name = {offered[j]: trained[k] for k, j in pairs.items() if trained[k] in needed}
    note_respelled(((name, in_file) for in_file, name in model_name.items()), "feature", log)
    positions = [j for j, name in enumerate(offered) if name in model_name]
    features = FeaturePlaces(label, [written[j] for j in positions], positions)

    twice = set(repeated(written))
    shared = list(dict.fromkeys(name for name in features.names if name in twice))
    if shared and recipe.duplicates == "keep":
        # Features that share a name are told apart only by their order.
        found_at = list(pairs.values())
        if len(found_at) < len(trained) or found_at != sorted(found_at):
            raise InputError(
                f"Several features are called {listed(shared)}, so {matrix.name} must list all "
                "features in the order of the fit. Or fit with --feature-id or --duplicates mean."
            )
        log.warn(f"Features that share a name were matched by their order: {listed(shared)}.")
    elif shared:
        log.note(f"Features that share a name were averaged: {listed(shared)}.")
    return features, [model_name[offered[j]] for j in positions]


def _absent_features_error(
    absent: list[str], written: list[str], recipe: Recipe, file: str
) -> InputError:
    """With the likely cause: a name that got a number as a repeat, or was turned into a date."""
    doubled = [absent[k] for k in match_names(absent, repeated(written))]
    if doubled:
        return InputError(
            f"{file} has {listed(doubled)} more than once. Average them with --duplicates mean, "
            "or keep one of each."
        )
    dates = ReadLog()
    warn_of_dates(written, file, dates)
    message = (
        f"{file} lacks {counted(len(absent), 'feature')} that the model needs: "
        f"{listed(absent, 20)}."
    )
    if recipe.normalize and METHODS[recipe.normalize].needs_all_features:
        message += (
            " It computes a sample's library size from all the features that were not dropped as "
            "rare. If these were counted and never seen, add them as 0; but never if they were "
            "not measured."
        )
    return InputError(" ".join([message, *dates.warnings]).strip())


def _strata(
    sheet: Table | None, recipe: Recipe, options: ReadOptions, log: ReadLog
) -> np.ndarray | None:
    """Each sample's stratum, spelled as in the fit.

    A risk score needs none, so the fit's column may be absent.
    """
    if not (sheet and options.strata):
        return None
    if options.strata == recipe.strata and find_name(options.strata, sheet.header) is None:
        return None
    spelling_of_fit = {label_key(name): name for name in recipe.stratum_names}
    labels = read_labels(sheet, options.strata, "--strata", options, log, recipe.stratum_names)
    return np.array([spelling_of_fit.get(label_key(label), label) for label in labels])
