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

    `used` says of each of the model's columns, by name, whether it has a coefficient.
    """
    own_strata = options.strata
    options = replace(recipe.options(options), unpenalized=list(recipe.covariates))
    samples, sheet, options = read_samples(data, options, log)
    if options.strata and not own_strata and find_name(options.strata, sheet.header) is None:
        options = replace(options, strata=None)
    samples, sheet, outcome, coding = with_outcome(samples, sheet, options, log, like=recipe)
    trained, matrix = omics_names(used.index, recipe), samples.matrix
    label = orient(matrix, trained, recipe, replace(options, samples_in=matrix.samples.kind))[1]
    written = matrix.features.labels[label]
    offered = [*unique_names(written, recipe), *repeated(written)]
    found = (trained[k] for k in match_names([clean(name) for name in trained], offered))
    present = {name for name in found if used[name]}
    if len(present) < used[trained].sum():
        warn_of_dates(written, matrix.name, log)
    X = model_columns(replace(samples, sheet=sheet), label, trained, present, recipe, options, log)
    log.note(
        f"{matrix.name}: {counted(len(X), 'sample')} in {matrix.samples.kind}, with "
        f"{len(present):,} of the {counted(used[trained].sum(), 'feature')} that the model uses."
    )
    return X.reindex(columns=used.index[used]), outcome, coding


def shared_features(
    features: FeaturePlaces, path: FileName, options: ReadOptions, log: ReadLog
) -> FeaturePlaces:
    """Those that another matrix, or a list with a name on each line, has too."""
    ours = list(dict.fromkeys(features.names))
    # The flags that name rows and columns are about the first file.
    plain = ReadOptions(missing=options.missing, decimal=options.decimal, encoding=options.encoding)
    name, lists = _lists_of_names(path, plain)
    shared = {ours[k] for k in max((match_names(ours, names) for names in lists), key=len)}
    if not shared:
        raise InputError(
            f"--features-of: {name} has none of the features ({listed(ours, 3)}). Both files must "
            f"use the same identifiers; these are the column {quoted(features.label)}, which "
            "--feature-id changes."
        )
    kept = [k for k, name in enumerate(features.names) if name in shared]
    log.note(f"Kept the {len(kept):,} of the {len(features.names):,} features that {name} has too.")
    names, positions = [features.names[k] for k in kept], [features.positions[k] for k in kept]
    return FeaturePlaces(features.label, names, positions)


def _lists_of_names(path: FileName, options: ReadOptions) -> tuple[str, list[Sequence[str]]]:
    """The file's name, and each of its rows and columns that may name features."""
    try:
        matrix = read_matrix(path, options, ReadLog())
    except InputError:
        name = Path(path).name
        lines = split_lines(decode(read_bytes(path), name, options.encoding, ReadLog()), name)
        if any("\t" in line for line in lines) or all("," in line for line in lines if line):
            raise  # a matrix with a fault, and no list
        return name, [[clean(line.strip('"')) for line in lines if line.strip()]]
    return matrix.name, [*matrix.samples.labels.values(), *matrix.features.labels.values()]
