"""The outcome of each sample, and the family of model that it calls for."""

import re
from collections import Counter

import numpy as np

from squeezy._io.cohort.columns import Column, find_label
from squeezy._io.formats.table import Table
from squeezy._io.options import InputError, ReadLog, ReadOptions, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._math.families import FAMILIES, Family
from squeezy._math.outcome import Outcome

FAMILY_SYNONYMS = {"linear": "gaussian", "logistic": "binomial"}

_EVENT = r"1|1:.*|true|t|yes|y|\+|event|dead|deceased|death|died|relapsed?|progress(ed|ion)"
_NO_EVENT = r"0|0:.*|false|f|no|n|-|none|no event|censored|alive|living"
_POSITIVE = rf"{_EVENT}|pos|positive|case|responder|tumou?r|cancer|disease|treated"
_NEGATIVE = rf"{_NO_EVENT}|neg|negative|control|ctrl|normal|healthy|benign|non[-_ ]?\w+|untreated"


def read_outcome(sheet: Table, options: ReadOptions, log: ReadLog) -> tuple[Outcome, Recipe]:
    """The outcome, NaN where it is missing, and a recipe with its name and its classes."""
    if options.outcome is None:
        raise InputError(
            f"Name the outcome with --outcome. {sheet.name} has {listed(sheet.header, 12)}."
        )
    column = Column.named(sheet, options.outcome, "--outcome", options)
    labels = column.labels(ReadLog() if column.is_numeric else log)
    counts = Counter(label for label in labels if label is not None)
    if len(counts) < 2:
        found = f"is {listed(counts)} for every sample" if counts else "is missing for every sample"
        raise InputError(f"The outcome {quoted(column.name)} {found}: there is nothing to predict.")
    family = _choose_family(options, len(counts), column.is_numeric)
    if family.has_classes:
        classes = _two_classes(column, counts, options.positive)
        return Outcome(family, _indicator(labels, classes[1])), Recipe(column.name, classes)
    y = column.numbers(log)
    if family.has_exposure:
        column.refuse(family.invalid(y) | (y % 1 > 0), "is not a count. Use --family gaussian.")
    if family.survival:
        column.refuse(y < 0, "is a negative survival time.")
        y = np.column_stack([y, _read_event(sheet, options, log)])
    if options.family is None and family.linear and not (np.any(y % 1 > 0) or np.any(y < 0)):
        tell = log.warn if len(counts) <= 5 else log.note
        tell(
            f"{quoted(column.name)} has {len(counts)} different whole numbers and is fitted as a "
            "measurement. For counts give --family poisson; for survival times, --event."
        )
    return Outcome(family, y), Recipe(column.name)


def _choose_family(options: ReadOptions, n_levels: int, is_numeric: bool) -> Family:
    plain = "gaussian" if is_numeric and n_levels > 2 else "binomial"
    name = options.family or ("cox" if options.event else "poisson" if options.exposure else plain)
    family = FAMILIES.get(FAMILY_SYNONYMS.get(name, name))
    if family is None:
        raise InputError(f"--family must be one of {listed(FAMILIES)}.")
    for flag, value, takes in (
        ("--event", options.event, lambda f: f.survival),
        ("--exposure", options.exposure, lambda f: f.has_exposure),
        ("--positive", options.positive, lambda f: f.has_classes or f.survival),
    ):
        if value is not None and not takes(family):
            names = " or ".join(f.name for f in FAMILIES.values() if takes(f))
            raise InputError(f"{flag} is for the {names} family, not {family.name}.")
    return family


def _two_classes(column: Column, counts: Counter[str], positive: str | None) -> list[str]:
    """The negative and the positive label."""
    if len(counts) > 2:
        raise InputError(
            f"{quoted(column.name)} in {column.table.name} has {len(counts)} different values "
            f"({listed(label for label, _ in counts.most_common())}), but logistic regression "
            "takes two. Correct or merge them, or drop a label's samples with --missing LABEL."
        )
    classes = sorted(counts, key=str.casefold)
    if column.is_numeric:
        numbers = dict(zip(column.labels(ReadLog()), column.numbers(ReadLog()), strict=True))
        classes.sort(key=numbers.__getitem__)
    if positive is not None:
        first_is_positive = _position(positive, classes, column) == 0
    else:
        first_is_positive = not column.is_numeric and _lean(classes[0]) > _lean(classes[1])
    return classes[::-1] if first_is_positive else classes


def _lean(label: str) -> int:
    """1 for a word such as yes or case, -1 for one such as no or control, else 0."""
    return _says(_POSITIVE, label) - _says(_NEGATIVE, label)


def _says(pattern: str, label: str) -> bool:
    return bool(re.fullmatch(pattern, label, re.IGNORECASE))


def _position(positive: str, levels: list[str], column: Column) -> int:
    position = find_label(str(positive), levels)
    if position is None:
        raise InputError(
            f"--positive {quoted(positive)} is not a value of {quoted(column.name)}, "
            f"which has {listed(levels)}."
        )
    return position


def _indicator(labels: list[str | None], positive: str | None) -> np.ndarray:
    return np.array([np.nan if label is None else label == positive for label in labels], float)


def _read_event(sheet: Table, options: ReadOptions, log: ReadLog) -> np.ndarray:
    if options.event is None:
        raise InputError("Cox regression needs --event: the column that says who had the event.")
    column = Column.named(sheet, options.event, "--event", options)
    labels = column.labels(log)
    levels = sorted({label for label in labels if label is not None})
    events = [level for level in levels if not _says(_NO_EVENT, level)]
    if options.positive is not None:
        events = [levels[_position(options.positive, levels, column)]]
    elif not events:
        raise InputError(f"No sample has an event in {quoted(column.name)}: nothing to predict.")
    elif len(events) != 1 or not _says(_EVENT, events[0]):
        raise InputError(
            f"{quoted(column.name)} has {listed(levels)}. Say which value means that the event "
            "happened with --positive; all others count as censored."
        )
    log.note(
        f"{quoted(events[0])} in {quoted(column.name)} is an event; other values are censored."
    )
    return _indicator(labels, events[0])


def read_exposure(sheet: Table, name: str, options: ReadOptions, log: ReadLog) -> np.ndarray:
    column = Column.named(sheet, name, "--exposure", options)
    exposure = column.numbers(log)
    column.refuse(~(exposure > 0), "is no exposure: it must be a number above zero.")
    return exposure


def read_subjects(sheet: Table, name: str, options: ReadOptions, log: ReadLog) -> np.ndarray:
    column = Column.named(sheet, name, "--subject", options)
    labels = column.labels(log)
    column.refuse(np.array([label is None for label in labels]), "names no subject. Fill it in.")
    return np.array(labels)
