"""The samples of a cohort: those in both the matrix and the sheet that have an outcome."""

import os
from dataclasses import replace

import numpy as np

from squeezy._io.cohort.orientation import (
    Samples,
    data_samples,
    match_by_position,
    orientations,
    with_own_sheet,
)
from squeezy._io.cohort.outcome import read_exposure, read_outcome, read_subjects
from squeezy._io.cohort.sample_matching import match_by_name
from squeezy._io.formats import read_matrix, read_sheet
from squeezy._io.formats.table import Table
from squeezy._io.names import find_name
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._math.outcome import Outcome

MIN_SAMPLES = 3


def outcome_columns(options: ReadOptions) -> list[str]:
    """The sheet's columns that say what happened to a sample."""
    return [name for name in (options.outcome, options.event, options.exposure) if name]


def read_samples(
    data: FileName, options: ReadOptions, log: ReadLog
) -> tuple[Samples, Table, ReadOptions]:
    if options.samples is None or os.path.abspath(options.samples) == os.path.abspath(data):
        matrix = orientations(read_matrix(data, options, log), options)[0]
        samples = with_own_sheet(matrix, options, None, data_samples(matrix, options))
        if samples.sheet is None:
            raise InputError("Give the sample sheet with --samples, and its --outcome column.")
        options = _spell_out_outcome(samples.sheet, options)
        if options.outcome is None or find_name(options.outcome, samples.sheet.header) is None:
            raise InputError(
                f"Give a sample sheet with --samples, or as --outcome one of the columns of "
                f"{samples.matrix.name}: {listed(filter(None, samples.sheet.header), 12)}."
            )
        if matrix.sheet is None:
            log.note("Without --samples, all other columns of numbers are features (see --ignore).")
        return samples, samples.sheet, options
    sheet, positional = read_sheet(options.samples, options, log)
    options = _spell_out_outcome(sheet, options)
    matrix = read_matrix(data, options, log, () if positional else sheet.header)
    if positional:
        if len(sheet.header) == 1:
            if options.outcome and find_name(options.outcome, sheet.header) is None:
                log.note(f"{sheet.name} has one outcome, here called {quoted(options.outcome)}.")
            sheet = replace(sheet, header=[options.outcome or sheet.header[0]])
            options = replace(options, outcome=sheet.header[0])
        samples = match_by_position(matrix, sheet, options, log)
    else:
        used = [*outcome_columns(options), *options.unpenalized]
        samples = match_by_name(orientations(matrix, options), sheet, options, log, used)
    return samples, samples.sheet or sheet, options


def _spell_out_outcome(sheet: Table, options: ReadOptions) -> ReadOptions:
    """Read --outcome time,status as --outcome time --event status."""
    time, comma, event = (options.outcome or "").partition(",")
    if comma and not options.event and find_name(time + comma + event, sheet.header) is None:
        return replace(options, outcome=time, event=event)
    return options


def with_outcome(
    samples: Samples, sheet: Table, options: ReadOptions, log: ReadLog
) -> tuple[Samples, Table, Outcome, Recipe]:
    """The outcome, and the samples that have one."""
    if len(samples.names) < MIN_SAMPLES:
        raise InputError(
            f"Only {counted(len(samples.names), 'sample')} of {samples.matrix.name} matched "
            f"({listed(samples.names)}); a fit needs at least {MIN_SAMPLES}. Check the identifiers."
        )
    outcome, recipe = read_outcome(sheet, options, log)
    lacking = np.isnan(outcome.y).reshape(len(outcome.y), -1).any(axis=1)
    if lacking.any():
        names = [samples.names[i] for i in np.flatnonzero(lacking)]
        log.warn(f"Dropped {counted(len(names), 'sample')} without an outcome: {listed(names)}.")
    kept = np.flatnonzero(~lacking).tolist()
    names, positions = [samples.names[i] for i in kept], [samples.positions[i] for i in kept]
    samples = replace(samples, names=names, positions=positions)
    sheet, outcome = sheet.take(kept), outcome[kept]
    if options.exposure:
        offset = np.log(read_exposure(sheet, options.exposure, options, log))
        outcome, recipe.exposure = replace(outcome, offset=offset), options.exposure
    if options.subject:
        subjects = read_subjects(sheet, options.subject, options, log)
        outcome = replace(outcome, subjects=subjects)
        log.note(f"Folds keep together the samples of each of {len(set(subjects))} subjects.")
    return samples, sheet, outcome, recipe
