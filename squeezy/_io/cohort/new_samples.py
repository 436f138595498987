"""Read new samples into the columns of a fitted model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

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

_FAR, _VERY_FAR = 5, 10


@dataclass(frozen=True)
class NewSamples:
    """`X` has the model's columns in order; those it does not use are zero."""

    X: pd.DataFrame
    exposure: np.ndarray | None
    strata: np.ndarray | None = None  # labels, if the sheet has the column


def read_new_samples(
    data: FileName, coef: pd.Series, recipe: Recipe, options: ReadOptions, log: ReadLog
) -> NewSamples:
    """Only the features with a coefficient other than zero have to be in the file."""
    options = replace(recipe.options(options), unpenalized=list(recipe.covariates))
    if options.impute and not recipe.medians and coef.any():
        raise InputError("--impute needs a model made by squeezy fit, which keeps the medians.")
    trained = omics_names(coef.index, recipe)
    matrix = read_matrix(data, options, log, [*filter(None, (recipe.feature_id, recipe.sample_id))])
    if options.values and not matrix.quantity:
        log.warn(f"{matrix.name} has no {quoted(options.values)}, so it is read as a plain matrix.")
    matrix, label = orient(matrix, trained, recipe, options)
    samples = _samples(data, matrix, label, trained, recipe, options, log)

    needed = {name for name in trained if coef[name]}
    X = model_columns(samples, label, trained, needed, recipe, options, log)
    sheet, column = samples.sheet, options.exposure
    exposure = read_exposure(sheet, column, options, log) if sheet and column else None
    _warn_of_far_values(X, len(needed), recipe, log)
    if gaps := int(np.isnan(X.to_numpy()).sum()):
        log.warn(f"{counted(gaps, 'missing value')} filled with the training samples' medians.")
        X = fill_gaps(X, pd.Series(recipe.medians).reindex(X.columns, fill_value=0.0))
    log.note(
        f"{matrix.name}: {counted(len(X), 'sample')} in {matrix.samples.kind}, with the "
        f"{counted(len(needed), 'feature')} that the model uses."
    )
    strata = _strata(sheet, recipe, options, log)
    return NewSamples(X.reindex(columns=coef.index, fill_value=0.0), exposure, strata)


def omics_names(columns: Iterable[str], recipe: Recipe) -> list[str]:
    """A model's columns but those that come from the sheet."""
    coded = {c for name, levels in recipe.covariates.items() for c in coded_names(name, levels)}
    return [name for name in columns if name not in coded]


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
    blocks = [as_frame(values, samples, names, recipe.duplicates).reset_index(drop=True)]
    sheet, from_sheet = samples.sheet, [*recipe.covariates, *filter(None, [options.exposure])]
    if absent := [n for n in from_sheet if sheet is None or find_name(n, sheet.header) is None]:
        raise InputError(
            f"The model also needs {listed(absent)}. Give a sheet that has them as --samples."
        )
    if sheet is not None:
        for name, levels in recipe.covariates.items():
            column = Column.named(sheet, name, "the model", options)
            block = code_covariate(column, levels, log, allow_missing=options.impute)
            blocks.append(pd.DataFrame(block, columns=coded_names(name, levels)))
    return pd.concat(blocks, axis=1).set_axis(samples.names)


def _strata(
    sheet: Table | None, recipe: Recipe, options: ReadOptions, log: ReadLog
) -> np.ndarray | None:
    """Spelled as in the fit. A risk score needs none, so the fit's column may be absent."""
    if not (sheet and options.strata):
        return None
    if options.strata == recipe.strata and find_name(options.strata, sheet.header) is None:
        return None
    known = {label_key(name): name for name in recipe.stratum_names}
    labels = read_labels(sheet, options.strata, "--strata", options, log)
    return np.array([known.get(label_key(label), label) for label in labels])


def _warn_of_far_values(X: pd.DataFrame, n_features: int, recipe: Recipe, log: ReadLog) -> None:
    """Counts given to a model of logarithms, or -999, would be predicted without a murmur."""
    medians, spreads = (
        pd.Series(s, dtype=float).reindex(X.columns) for s in (recipe.medians, recipe.spreads)
    )
    distances = ((X - medians) / spreads).abs()
    is_shifted = (distances.iloc[:, :n_features] > _FAR).mean(axis=1).to_numpy() > 0.5
    if is_shifted.any():
        log.warn(
            f"Most features of {listed(X.index[is_shifted])} lie over {_FAR} standard deviations "
            "from the training samples. Check that they were normalised in the same way."
        )
    rows, columns = np.nonzero((distances > _VERY_FAR).to_numpy() & ~is_shifted[:, None])
    if len(rows):
        log.warn(
            f"{counted(len(rows), 'value')} of {listed(X.index[np.unique(rows)])} far from the "
            f"training samples: over {_VERY_FAR} standard deviations, as is "
            f"{X.iat[rows[0], columns[0]]:g} for {quoted(X.columns[columns[0]])}. If that stands "
            "for no value, see --missing."
        )


def unique_names(names: list[str], recipe: Recipe) -> list[str]:
    names = [name or "unnamed" for name in names]
    return names if recipe.duplicates == "mean" else numbered(names)


def orient(
    matrix: Matrix, trained: list[str], recipe: Recipe, options: ReadOptions
) -> tuple[Matrix, str]:
    """The orientation, and the list of names, most like the model's features."""
    found = []
    for way in orientations(matrix, options):
        labels = way.features.labels
        if options.feature_id and (way.features.kind == "rows" or way.is_oriented):
            heading = require_name(options.feature_id, labels, "--feature-id", matrix.name)
            labels = {heading: labels[heading]}
        for label, names in labels.items():
            offered = unique_names(names, recipe)
            matches = likeness(trained, offered, match_names(trained, offered))
            if is_row_count(label, names) and label != recipe.feature_id:
                matches = 0
            found.append((matches, label == recipe.feature_id, way, label))
    most, _, best, label = max(found, key=lambda option: option[:2])
    if most == 0:
        sides = {way.features.kind: way.features.labels[h] for _, _, way, h in reversed(found)}
        raise InputError(
            f"{matrix.name} has none of the model's features ({listed(trained, 3)}): "
            + "; ".join(f"its {kind} are {listed(names, 3)}" for kind, names in sides.items())
            + ". Use the same identifiers as for the fit."
        )
    if any(way is not best and matches >= most / 2 for matches, _, way, _ in found):
        if lay := recipe.reading.get("samples_in"):
            return orient(matrix, trained, recipe, replace(options, samples_in=str(lay)))
        raise either_way(matrix, "both its rows and its columns match the model's features")
    return best, label


def _samples(
    data: FileName,
    matrix: Matrix,
    label: str,
    trained: list[str],
    recipe: Recipe,
    options: ReadOptions,
    log: ReadLog,
) -> Samples:
    if not has_own_sheet(data, options):
        sheet, positional = read_sheets(options, log)
        if not options.sample_id and recipe.reading.get("sample_id") in sheet.header:
            options = replace(options, sample_id=str(recipe.reading["sample_id"]))
        if not positional:
            used = [*options.roles, *recipe.covariates]
            return match_by_name([matrix], sheet, options, log, used)
        log.note(f"{sheet.name} holds only outcomes, which prediction does not need.")
    positions = data_samples(matrix, options, label)
    if not positions:
        raise InputError(f"{matrix.name} has no {matrix.samples.kind} of numbers to predict from.")
    samples = with_own_sheet(matrix, options, _sample_label(matrix, trained, recipe), positions)
    everything = next(iter(matrix.samples.labels.values()))
    labels = {*matrix.features.label_position.values(), *positions}
    if skipped := [name for i, name in enumerate(everything) if i not in labels]:
        log.note(f"{matrix.name}: {matrix.samples.kind} not taken as samples: {listed(skipped)}.")
    _refuse_unreadable_samples(matrix, positions)
    if twice := repeated(samples.names):
        log.warn(f"{matrix.name} has the sample {listed(twice)} more than once.")
    return samples


def _sample_label(matrix: Matrix, trained: list[str], recipe: Recipe) -> str | None:
    """The column that named the samples in the fit, else the first that is nothing else."""
    taken = {*trained, *recipe.covariates, recipe.outcome, recipe.exposure}
    labels = [
        heading
        for heading, names in matrix.samples.labels.items()
        if heading not in taken and not (is_row_count(heading, names) or repeated(names))
    ]
    return recipe.sample_id if recipe.sample_id in labels else next(iter(labels), None)


def _refuse_unreadable_samples(matrix: Matrix, positions: list[int]) -> None:
    """A column of text after the first sample is more likely a spoilt sample than annotation."""
    mixed = (
        matrix.is_text.any(axis=1)
        & (~np.isnan(matrix.values)).any(axis=1)
        & matrix.samples.not_data
    )
    spoilt = [int(i) for i in np.flatnonzero(mixed) if positions[0] < i < positions[-1]]
    if spoilt:
        place, cell = matrix.cell(spoilt[0], int(np.argmax(matrix.is_text[spoilt[0]])))
        raise InputError(
            f"{place}: {listed([cell])} is not a number. Correct it, or see --missing."
        )


def _needed_features(
    matrix: Matrix, label: str, trained: list[str], needed: set[str], recipe: Recipe, log: ReadLog
) -> tuple[FeaturePlaces, list[str]]:
    """Where the needed features are, and the model's name for each position."""
    written = matrix.features.labels[label]
    offered = unique_names(written, recipe)
    pairs = match_names([clean(name) for name in trained], offered)
    twice = set(repeated(written))
    if absent := [name for k, name in enumerate(trained) if name in needed and k not in pairs]:
        if doubled := [name for name in absent if name in twice]:
            raise InputError(
                f"{matrix.name} has {listed(doubled)} more than once. Keep one of each."
            )
        dates = ReadLog()
        warn_of_dates(written, matrix.name, dates)
        raise InputError(
            f"{matrix.name} lacks {counted(len(absent), 'feature')} that the model needs: "
            f"{listed(absent, 20)}. {' '.join(dates.warnings)}".strip()
        )
    model_name = {offered[j]: trained[k] for k, j in pairs.items() if trained[k] in needed}
    note_respelled(((ours, theirs) for theirs, ours in model_name.items()), "feature", log)
    positions = [j for j, name in enumerate(offered) if name in model_name]
    shared = list(dict.fromkeys(written[j] for j in positions if written[j] in twice))
    if shared and recipe.duplicates == "keep":
        # Features that share a name are told apart only by their order.
        if len(pairs) < len(trained) or list(pairs.values()) != sorted(pairs.values()):
            raise InputError(
                f"Several features are called {listed(shared)}, so {matrix.name} must list all "
                "features in the order of the fit. Or fit with --feature-id or --duplicates mean."
            )
        log.warn(f"Features that share a name were matched by their order: {listed(shared)}.")
    features = FeaturePlaces(label, [written[j] for j in positions], positions)
    return features, [model_name[offered[j]] for j in positions]
