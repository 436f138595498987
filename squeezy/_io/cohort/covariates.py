"""Clinical covariates of the sample sheet as columns of the design matrix.

A number is used as it is. Categories are dummy-coded: an indicator for each level but the first,
which is the reference. A covariate's `levels` are None if it is a number.
"""

from collections import Counter

import numpy as np

from squeezy._io.cohort.columns import MOST_LEVELS, Column, find_label
from squeezy._io.names import label_key
from squeezy._io.numbers import is_blank, is_number, warn_of_code
from squeezy._io.options import InputError, ReadLog, counted, listed, quoted


def covariate_levels(column: Column, log: ReadLog) -> list[str] | None:
    """None for a number; else the categories, in the file's order or with the commonest first."""
    if column.is_numeric:
        _check_numbers(column, log)
        return None
    counts = Counter(label for label in column.labels(log) if label is not None)
    _check_categories(column, counts, log)
    if column.type.order:
        reference, *others = column.in_order(counts)
    else:
        reference = min(counts, key=lambda level: (-counts[level], level.casefold()))
        others = sorted(level for level in counts if level != reference)
    log.note(f"{quoted(column.name)} is dummy-coded: {listed(others)} against {quoted(reference)}.")
    return [reference, *others]


def is_one_category(column: Column) -> bool:
    """Whether it has a single label, and so would give no column."""
    return not column.is_numeric and len(set(column.labels(ReadLog())) - {None}) == 1


def _check_numbers(column: Column, log: ReadLog) -> None:
    """Refuse text among the numbers. A few whole numbers, such as stages, may be categories."""
    try:
        values = column.numbers(log)
    except InputError as error:
        raise InputError(f"{error} If it holds categories, give --categorical.") from None
    n_distinct = len(set(values[~np.isnan(values)]))
    has_fractions = np.any(values % 1 > 0)
    if 2 < n_distinct <= 5 and not has_fractions:
        log.note(
            f"{quoted(column.name)} is used as a number. If its values are categories, "
            "name it with --categorical."
        )


def _check_categories(column: Column, counts: Counter[str], log: ReadLog) -> None:
    """Refuse a constant, and what looks like numbers with units or like free text."""
    if len(counts) < 2:
        raise InputError(f"The covariate {quoted(column.name)} does not vary. Leave it out.")
    is_declared = find_label(column.name, column.options.categorical) is not None
    is_declared |= bool(column.type.order)
    most_levels = min(MOST_LEVELS, max(counts.total() / 2, 2))
    has_numbers = any(is_number(level) for level in counts)
    is_mixed = has_numbers and not all(is_number(level) or is_blank(level) for level in counts)
    if not is_declared and (len(counts) > most_levels or (is_mixed and not column.type.is_factor)):
        values = "dates" if column.holds_dates else "values, not all numbers"
        raise InputError(
            f"The covariate {quoted(column.name)} has {len(counts)} different {values}: "
            f"{listed(counts)}. Write plain numbers, or name it with --categorical."
        )
    if all(level.lstrip("-").isdecimal() for level in counts):
        warn_of_code(np.array(list(counts), float), quoted(column.name), log)
    rare = [level for level, count in counts.items() if count == 1]
    if rare:
        log.warn(f"Only one sample has {listed(rare)} as {quoted(column.name)}. Is it mistyped?")


def coded_names(name: str, levels: list[str] | None) -> list[str]:
    """The names of a covariate's columns in the design matrix: "age", or "sex=male"."""
    if levels is None:
        return [name]
    return [f"{name}={level}" for level in levels[1:]]


def code_covariate(
    column: Column, levels: list[str] | None, log: ReadLog, *, allow_missing: bool
) -> np.ndarray:
    """A row per sample and a column for each of `coded_names`; NaN where missing."""
    if levels is None:
        units = {label_key(name): unit for name, unit in column.options.units.items()}
        coded = column.numbers(log, units.get(label_key(column.name)))[:, None]
    else:
        coded = _indicators(column.spelled_as(levels), levels, log)
    if not allow_missing:
        gaps = np.isnan(coded[:, 0])
        cure = "Fill it in, or give --impute to use the training samples' medians."
        complaint = f"is missing ({counted(int(gaps.sum()), 'sample')} in all). {cure}"
        column.refuse_gaps(gaps, complaint)
    return coded


def _indicators(column: Column, levels: list[str], log: ReadLog) -> np.ndarray:
    indicators = np.full((len(column.cells), len(levels) - 1), np.nan)
    for i, label in enumerate(column.labels(log)):
        if label is None:
            continue
        position = find_label(label, levels)
        if position is None:
            raise column.error(i, f"is not among the model's categories, {listed(levels)}.")
        indicators[i] = np.arange(1, len(levels)) == position
    return indicators
