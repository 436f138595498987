"""Clinical covariates of the sample sheet as columns of the design matrix."""

from collections import Counter

import numpy as np

from squeezy._io.cohort.columns import Column, find_label
from squeezy._io.numbers import is_blank, is_number, warn_of_code
from squeezy._io.options import InputError, ReadLog, counted, listed, quoted

_MOST_LEVELS = 20  # unless --categorical asks for more


def covariate_levels(column: Column, log: ReadLog) -> list[str] | None:
    """None for a number; else the categories, with the commonest first as the reference."""
    if column.is_numeric:
        try:
            values = column.numbers(log)
        except InputError as error:
            raise InputError(f"{error} If it holds categories, give --categorical.") from None
        if 2 < len(set(values[~np.isnan(values)])) <= 5 and not np.any(values % 1 > 0):
            log.note(
                f"{quoted(column.name)} is used as a number. If its values are categories, "
                "name it with --categorical."
            )
        return None
    counts = Counter(label for label in column.labels(log) if label is not None)
    declared = find_label(column.name, column.options.categorical) is not None
    if len(counts) < 2:
        raise InputError(
            f"The covariate {quoted(column.name)} does not vary. Take it out of --unpenalized."
        )
    too_many = len(counts) > min(_MOST_LEVELS, max(counts.total() / 2, 2))
    mixed = any(map(is_number, counts)) and not all(is_number(c) or is_blank(c) for c in counts)
    if not declared and (too_many or mixed):
        raise InputError(
            f"The covariate {quoted(column.name)} has {len(counts)} different values, not all "
            f"numbers: {listed(counts)}. Write plain numbers, or name it with --categorical."
        )
    if all(level.lstrip("-").isdecimal() for level in counts):
        warn_of_code(np.array(list(counts), float), quoted(column.name), log)
    if rare := [level for level, count in counts.items() if count == 1]:
        log.warn(f"Only one sample has {listed(rare)} as {quoted(column.name)}. Is it mistyped?")
    levels = sorted(counts, key=lambda level: (-counts[level], level.casefold()))
    log.note(
        f"{quoted(column.name)} is dummy-coded: {listed(sorted(levels[1:]))} against "
        f"{quoted(levels[0])}."
    )
    return [levels[0], *sorted(levels[1:])]


def coded_names(name: str, levels: list[str] | None) -> list[str]:
    return [name] if levels is None else [f"{name}={level}" for level in levels[1:]]


def code_covariate(
    column: Column, levels: list[str] | None, log: ReadLog, *, allow_missing: bool
) -> np.ndarray:
    """The number itself, or an indicator for each level but the first; NaN where missing."""
    if levels is None:
        coded = column.numbers(log)[:, None]
    else:
        coded = np.full((len(column.cells), len(levels) - 1), np.nan)
        for i, label in enumerate(column.labels(log)):
            if label is None:
                continue
            position = find_label(label, levels)
            if position is None:
                raise column.error(i, f"is not among the model's categories, {listed(levels)}.")
            coded[i] = np.arange(1, len(levels)) == position
    gaps = np.isnan(coded[:, 0])
    if not allow_missing:
        cure = "Fill it in, or give --impute to use the training samples' medians."
        column.refuse(gaps, f"is missing ({counted(int(gaps.sum()), 'sample')} in all). {cure}")
    return coded
