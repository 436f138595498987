"""A second cohort: to validate a model on, or to find the features that the two share."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from squeezy._io.cohort.features import FeaturePlaces
from squeezy._io.cohort.new_samples import model_columns, omics_names, orient, unique_names
from squeezy._io.cohort.samples import read_samples, with_outcome
from squeezy._io.formats import read_matrix
from squeezy._io.formats.text import decode, read_bytes, split_lines
from squeezy._io.names import clean, find_name, match_names, repeated, warn_of_dates
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._math.outcome import Outcome


def read_other_cohort(
    data: FileName, used: pd.Series, recipe: Recipe, options: ReadOptions, log: ReadLog
) -> tuple[pd.DataFrame, Outcome, Recipe]:
    """The columns that a model uses, NaN where missing; the outcome, and how that was coded.

    `used` says of each of the model's columns, by name, whether it has a coefficient. Unlike in
    prediction, a feature that the file lacks is no error here: its column is all NaN.
    """
    strata_were_given = bool(options.strata)
    recipe = recipe.for_file(options)
    options = replace(recipe.options(options), unpenalized=list(recipe.covariates))
    samples, sheet, options = read_samples(data, options, log)
    # This cohort need not have the fit's column of strata.
    if options.strata and not strata_were_given and find_name(options.strata, sheet.header) is None:
        options = replace(options, strata=None)
    samples, sheet, outcome, coding = with_outcome(samples, sheet, options, log, like=recipe)

    matrix = samples.matrix
    trained = omics_names(used.index, recipe)
    # The samples have settled the orientation, so only the list of names is left to choose.
    _, label = orient(matrix, trained, recipe, replace(options, samples_in=matrix.samples.kind))
    written = matrix.features.labels[label]
    present = {name for name in _found_in(written, trained, recipe) if used[name]}
    n_used = used[trained].sum()
    if len(present) < n_used:
        warn_of_dates(written, matrix.name, log)

    X = model_columns(replace(samples, sheet=sheet), label, trained, present, recipe, options, log)
    log.note(
        f"{matrix.name}: {counted(len(X), 'sample')} in {matrix.samples.kind}, with "
        f"{len(present):,} of the {counted(n_used, 'feature')} that the model needs."
    )
    return X.reindex(columns=used.index[used]), outcome, coding


def _found_in(written: list[str], trained: list[str], recipe: Recipe) -> list[str]:
    """The fit's features that are among a file's names.

    One that the file has twice counts as found, so that `model_columns` does not pass over it.
    """
    offered = [*unique_names(written, recipe), *repeated(written)]
    pairs = match_names([clean(name) for name in trained], offered)
    return [trained[k] for k in pairs]


def shared_features(
    features: FeaturePlaces, path: FileName, options: ReadOptions, log: ReadLog
) -> FeaturePlaces:
    """The features that another matrix, or a list with a name on each line, has too."""
    distinct = list(dict.fromkeys(features.names))
    # The flags that name rows and columns are about the first file.
    plain = ReadOptions(missing=options.missing, decimal=options.decimal, encoding=options.encoding)
    file, lists = _lists_of_names(path, plain)
    most_pairs = max((match_names(distinct, names) for names in lists), key=len)
    shared = {distinct[k] for k in most_pairs}
    if not shared:
        raise InputError(
            f"--features-of: {file} has none of the features ({listed(distinct, 3)}). Both files "
            f"must use the same identifiers; these are the column {quoted(features.label)}, which "
            "--feature-id changes."
        )
    kept = [k for k, name in enumerate(features.names) if name in shared]
    log.note(f"Kept the {len(kept):,} of the {len(features.names):,} features that {file} has too.")
    return features.take(kept)


def _lists_of_names(path: FileName, options: ReadOptions) -> tuple[str, list[Sequence[str]]]:
    """The file's name, and each of its rows and columns that may name features."""
    try:
        matrix = read_matrix(path, options, ReadLog())
    except InputError:
        file = Path(path).name
        lines = split_lines(decode(read_bytes(path), file, options.encoding, ReadLog()), file)
        has_cells = any("\t" in line for line in lines) or all(
            "," in line for line in lines if line
        )
        if has_cells:
            raise  # a matrix with a fault, and no list
        names = [clean(line.strip('"')) for line in lines if line.strip()]
        return file, [names]
    return matrix.name, [*matrix.samples.labels.values(), *matrix.features.labels.values()]
