"""The samples of a cohort: those in both the matrix and the sheet that have an outcome."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from squeezy._io.cohort.orientation import (
    Samples,
    data_samples,
    match_by_position,
    orientations,
    with_own_sheet,
)
from squeezy._io.cohort.outcome import read_outcome, with_design
from squeezy._io.cohort.sample_matching import match_by_name
from squeezy._io.cohort.sheets import read_sheets
from squeezy._io.formats import read_matrix
from squeezy._io.formats.column_types import PLAIN
from squeezy._io.formats.matrix import Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import find_name, repeated
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._math.outcome import Outcome

MIN_SAMPLES = 3


def has_own_sheet(data: FileName, options: ReadOptions) -> bool:
    """Whether the matrix file must serve as the sheet: --samples is absent, or names that file."""
    return all(os.path.abspath(path) == os.path.abspath(data) for path in options.sheets)


def read_samples(
    data: FileName, options: ReadOptions, log: ReadLog
) -> tuple[Samples, Table, ReadOptions]:
    """The samples and their rows of the sheet, and the options with the outcome spelled out."""
    if has_own_sheet(data, options):
        return _described_in_matrix(read_matrix(data, options, log), options, log)
    sheet, is_positional = read_sheets(options, log)
    options = spell_out_outcome(sheet.header, options)
    # A column that the sheet has too may name the samples, even if it holds numbers.
    possible_labels = () if is_positional else sheet.header
    matrix = read_matrix(data, options, log, possible_labels)
    _require_values(matrix, options)
    if is_positional:
        sheet, options = _name_sole_outcome(sheet, options, log)
        samples = match_by_position(matrix, sheet, options, log)
    else:
        used = [*options.roles, *options.clinical]
        samples = match_by_name(orientations(matrix, options), sheet, options, log, used)
    return samples, samples.sheet or sheet, options


def _name_sole_outcome(
    sheet: Table, options: ReadOptions, log: ReadLog
) -> tuple[Table, ReadOptions]:
    """A positional sheet's only column is the outcome, under whatever name --outcome gives it."""
    if len(sheet.header) != 1:
        return sheet, options
    if options.outcome and find_name(options.outcome, sheet.header) is None:
        log.note(f"{sheet.name} has one outcome, here called {quoted(options.outcome)}.")
    name = options.outcome or sheet.header[0]
    types = {name: sheet.types.get(sheet.header[0], PLAIN)}
    return replace(sheet, header=[name], types=types), replace(options, outcome=name)


def _require_values(matrix: Matrix, options: ReadOptions) -> None:
    if options.values and not matrix.quantity:
        raise InputError(
            f"--values {quoted(options.values)} is neither the column of measurements of a long "
            f"table, nor the start or end of any heading in {matrix.name}."
        )


def _described_in_matrix(
    matrix: Matrix, options: ReadOptions, log: ReadLog
) -> tuple[Samples, Table, ReadOptions]:
    """Without a sheet, the matrix lies the first way in which it has the outcome of each sample."""
    _require_values(matrix, options)
    ways = orientations(matrix, options)
    if _first_line_holds_classes(matrix, options):
        ways.reverse()
    # Asking for them as covariates brings the outcome's rows into the matrix's own sheet.
    outcome_names = (options.outcome or "").split(",")
    asking = replace(options, unpenalized=[*options.unpenalized, *outcome_names])

    offered: list[str] = []  # for the error message
    for way in ways:
        samples = with_own_sheet(way, asking, None, data_samples(way, options))
        if samples.sheet is None:
            continue
        header = samples.sheet.header
        spelled = spell_out_outcome(header, options)
        if spelled.outcome and find_name(spelled.outcome, header) is not None:
            _check_own_samples(samples, log)
            return samples, samples.sheet, spelled
        offered = [*header[1:6], *offered] if offered else header
    raise InputError(
        f"Give a sample sheet with --samples, or as --outcome a row or column of {matrix.name}: "
        f"{listed(filter(None, offered), 12)}."
    )


def _first_line_holds_classes(matrix: Matrix, options: ReadOptions) -> bool:
    """Whether the header starts with the outcome's name, and goes on with few different labels."""
    header = matrix.table.header if matrix.table else []
    starts_with_outcome = find_name(options.outcome or "", header[:1]) == 0
    return starts_with_outcome and 2 * len(set(header)) < len(header)


def _check_own_samples(samples: Samples, log: ReadLog) -> None:
    matrix = samples.matrix
    if matrix.quantity:
        twice = repeated(samples.names)
        if twice:
            raise InputError(
                f"{matrix.name} has the sample {listed(twice)} more than once. Keep one."
            )
    if matrix.sheet is None:
        kind = matrix.features.kind
        log.note(f"Without --samples, all other {kind} of numbers are features (see --ignore).")


def spell_out_outcome(header: Sequence[str], options: ReadOptions) -> ReadOptions:
    """Read the names in --outcome TIME,STATUS, or TIME,FOLLOW_UP beside a status.

    The status is that of --event, or else the last name. A heading with a comma stays one name.
    """
    outcome = options.outcome or ""
    time, *others = outcome.split(",")
    if not others or find_name(outcome, header) is not None:
        return options
    event = options.event
    if not event:
        event = others.pop()
    follow_up = ",".join(others) or None
    return replace(options, outcome=time, follow_up=follow_up, event=event)


def with_outcome(
    samples: Samples, sheet: Table, options: ReadOptions, log: ReadLog, like: Recipe | None = None
) -> tuple[Samples, Table, Outcome, Recipe]:
    """The samples that have an outcome, their rows of the sheet, the outcome, and its coding.

    `like` is the recipe of an earlier fit, whose labels keep their meaning.
    """
    if len(samples.names) < MIN_SAMPLES:
        raise InputError(
            f"Only {counted(len(samples.names), 'sample')} of {samples.matrix.name} matched "
            f"({listed(samples.names)}); a fit needs at least {MIN_SAMPLES}. Check the identifiers."
        )
    outcome, recipe = read_outcome(sheet, options, log, like)
    lacking = np.isnan(outcome.y).reshape(len(outcome.y), -1).any(axis=1)
    dropped = [samples.names[i] for i in np.flatnonzero(lacking)]
    log.dropped(dropped, "sample", "without an outcome")
    kept = np.flatnonzero(~lacking).tolist()
    if len(kept) < MIN_SAMPLES:
        raise InputError(
            f"Only {counted(len(kept), 'sample')} with an outcome; {MIN_SAMPLES} are needed."
        )
    names = [samples.names[i] for i in kept]
    positions = [samples.positions[i] for i in kept]
    samples = replace(samples, names=names, positions=positions)
    sheet = sheet.take(kept)
    outcome = with_design(outcome[kept], recipe, sheet, options, log, like)
    return samples, sheet, outcome, recipe
