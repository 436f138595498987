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
from squeezy._io.formats.matrix import Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import find_name, repeated
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._math.outcome import Outcome

MIN_SAMPLES = 3


def has_own_sheet(data: FileName, options: ReadOptions) -> bool:
    return all(os.path.abspath(path) == os.path.abspath(data) for path in options.sheets)


def read_samples(
    data: FileName, options: ReadOptions, log: ReadLog
) -> tuple[Samples, Table, ReadOptions]:
    """The samples and their rows of the sheet, and the options with the outcome spelled out."""
    if has_own_sheet(data, options):
        return _described_in_matrix(read_matrix(data, options, log), options, log)
    sheet, positional = read_sheets(options, log)
    options = spell_out_outcome(sheet.header, options)
    matrix = read_matrix(data, options, log, () if positional else sheet.header)
    _require_values(matrix, options)
    if positional:
        if len(sheet.header) == 1:
            if options.outcome and find_name(options.outcome, sheet.header) is None:
                log.note(f"{sheet.name} has one outcome, here called {quoted(options.outcome)}.")
            sheet = replace(sheet, header=[options.outcome or sheet.header[0]])
            options = replace(options, outcome=sheet.header[0])
        samples = match_by_position(matrix, sheet, options, log)
    else:
        used = [*options.roles, *options.unpenalized]
        samples = match_by_name(orientations(matrix, options), sheet, options, log, used)
    return samples, samples.sheet or sheet, options


def _require_values(matrix: Matrix, options: ReadOptions) -> None:
    if options.values and not matrix.quantity:
        raise InputError(
            f"--values {quoted(options.values)} is neither the column of measurements of a long "
            f"table, nor the start or end of any heading in {matrix.name}."
        )


def _described_in_matrix(
    matrix: Matrix, options: ReadOptions, log: ReadLog
) -> tuple[Samples, Table, ReadOptions]:
    """The matrix lies the way in which the outcome has a value for each sample."""
    _require_values(matrix, options)
    headings: list[str] = []
    ways = orientations(matrix, options)
    header = matrix.table.header if matrix.table else []
    if find_name(options.outcome or "", header[:1]) == 0 and 2 * len(set(header)) < len(header):
        ways.reverse()  # the first line is no header, but each sample's class
    for way in ways:
        wanted = [*options.unpenalized, *(options.outcome or "").split(",")]
        samples = with_own_sheet(
            way, replace(options, unpenalized=wanted), None, data_samples(way, options)
        )
        if samples.sheet is None:
            continue
        headings = [*samples.sheet.header[1:6], *headings] if headings else samples.sheet.header
        spelled = spell_out_outcome(samples.sheet.header, options)
        if spelled.outcome and find_name(spelled.outcome, samples.sheet.header) is not None:
            if way.quantity and (twice := repeated(samples.names)):
                raise InputError(
                    f"{way.name} has the sample {listed(twice)} more than once. Keep one."
                )
            if way.sheet is None:
                kind = way.features.kind
                log.note(
                    f"Without --samples, all other {kind} of numbers are features (see --ignore)."
                )
            return samples, samples.sheet, spelled
    raise InputError(
        f"Give a sample sheet with --samples, or as --outcome a row or column of {matrix.name}: "
        f"{listed(filter(None, headings), 12)}."
    )


def spell_out_outcome(header: Sequence[str], options: ReadOptions) -> ReadOptions:
    """Read the names in --outcome TIME,STATUS, or TIME,FOLLOW_UP beside a status."""
    time, *others = (options.outcome or "").split(",")
    if not others or find_name(options.outcome or "", header) is not None:
        return options
    event = options.event or others.pop()
    return replace(options, outcome=time, follow_up=",".join(others) or None, event=event)


def with_outcome(
    samples: Samples, sheet: Table, options: ReadOptions, log: ReadLog, like: Recipe | None = None
) -> tuple[Samples, Table, Outcome, Recipe]:
    """The outcome, and the samples that have one. `like` is the recipe of an earlier fit."""
    if len(samples.names) < MIN_SAMPLES:
        raise InputError(
            f"Only {counted(len(samples.names), 'sample')} of {samples.matrix.name} matched "
            f"({listed(samples.names)}); a fit needs at least {MIN_SAMPLES}. Check the identifiers."
        )
    outcome, recipe = read_outcome(sheet, options, log, like)
    lacking = np.isnan(outcome.y).reshape(len(outcome.y), -1).any(axis=1)
    log.dropped([samples.names[i] for i in np.flatnonzero(lacking)], "sample", "without an outcome")
    kept = np.flatnonzero(~lacking).tolist()
    if len(kept) < MIN_SAMPLES:
        raise InputError(
            f"Only {counted(len(kept), 'sample')} with an outcome; {MIN_SAMPLES} are needed."
        )
    names, positions = [samples.names[i] for i in kept], [samples.positions[i] for i in kept]
    samples = replace(samples, names=names, positions=positions)
    sheet = sheet.take(kept)
    return samples, sheet, with_design(outcome[kept], recipe, sheet, options, log), recipe
