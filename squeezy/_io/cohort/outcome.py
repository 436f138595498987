"""The outcome of each sample, and the family of model that it calls for."""

import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from squeezy._io.cohort.columns import Column, find_label
from squeezy._io.cohort.survival import EVENT, NO_EVENT, read_survival, says
from squeezy._io.formats.table import Table
from squeezy._io.names import natural_order
from squeezy._io.numbers import is_blank, suspect_code
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._math.families import FAMILIES, Family
from squeezy._math.outcome import Outcome
from squeezy._math.weights import check_weights

FAMILY_SYNONYMS = {"linear": "gaussian", "logistic": "binomial"}

# Words that tell the positive class. A new one would reverse the models of existing commands.
_CONTROL_WORD = r"controls?|ctrl|normal|healthy"
_POSITIVE_WORD = r"pos|positive|case|responder|tumou?r|cancer|disease|treated"
_NEGATIVE_WORD = r"neg|negative|benign|non[-_ ]?\w+|untreated"
_POSITIVE = rf"{EVENT}|1:.*|{_POSITIVE_WORD}"
_NEGATIVE = rf"{NO_EVENT}|0:.*|control|ctrl|normal|healthy|{_NEGATIVE_WORD}"
_NEGATION = r"no|non|not|never|without|free|adjacent"
_TECHNICAL_WORD = r"qcs?|blanks?|pool(ed)?"


def read_outcome(
    sheet: Table, options: ReadOptions, log: ReadLog, like: Recipe | None = None
) -> tuple[Outcome, Recipe]:
    """The outcome, NaN where it is missing, and a recipe that says how it was coded.

    With `like`, labels mean what they meant in that fit, and the outcome need not vary.
    """
    if options.outcome is None:
        raise InputError(
            f"Name the outcome with --outcome. {sheet.name} has {listed(sheet.header, 12)}."
        )
    column = Column.named(sheet, options.outcome, "--outcome", options)
    labels = column.labels(ReadLog() if column.is_numeric else log)
    counts = Counter(label for label in labels if label is not None)
    if len(counts) < (1 if like else 2) and not options.follow_up:
        found = f"is {listed(counts)} for every sample" if counts else "is missing for every sample"
        raise InputError(f"The outcome {quoted(column.name)} {found}: there is nothing to predict.")
    family = _choose_family(options, counts, column.is_numeric)
    if family.survival:
        y, recipe = read_survival(column, options, log, like)
        return Outcome(family, y), recipe
    if family.per_class:
        classes = (like and like.classes) or _many_classes(column, counts, log)
        if options.family is None:
            _question_classes(column.name, counts, log)
        codes = _class_codes(column, labels, classes)[:, None]
        y = np.where(np.isnan(codes), np.nan, codes == np.arange(len(classes)))
        return Outcome(family, y), Recipe(column.name, classes)
    if family.has_classes:
        known = like.classes if like and options.positive is None else None
        classes = known or _two_classes(column, counts, options.positive, log)
        if like and classes[::-1] == like.classes:
            log.warn(
                f"--positive is {quoted(classes[1])}, but the model predicts the probability of "
                f"{quoted(classes[0])}. Unless the labels' meanings are swapped, leave it out."
            )
        return Outcome(family, _class_codes(column, labels, classes)), Recipe(column.name, classes)
    y = column.numbers(log)
    if family.has_exposure:
        column.refuse(family.invalid(y) | (y % 1 > 0), "is not a count. Use --family gaussian.")
    if options.family is None and family.linear and not np.any(y % 1 > 0):
        _question_whole_numbers(column.name, y, log)
    return Outcome(family, y), Recipe(column.name)


def _question_whole_numbers(name: str, y: np.ndarray, log: ReadLog) -> None:
    levels = np.unique(y[~np.isnan(y)])
    if (code := suspect_code(y)) is not None and len(levels) == 3:
        raise InputError(
            f"{quoted(name)} looks like two classes, and {code} for no value. If so, give "
            f"--missing={code}; if it is a measurement, --family gaussian."
        )
    if len(levels) <= 5 or levels[0] >= 0:
        tell = log.warn if len(levels) <= 5 else log.note
        tell(
            f"{quoted(name)} has {len(levels)} different whole numbers and is fitted as a "
            "measurement. For counts give --family poisson; for classes, --family multinomial; for "
            "survival times, --event."
        )


def _two_classes(
    column: Column, counts: Counter[str], positive: str | None, log: ReadLog
) -> list[str]:
    """The negative and the positive label."""
    if len(counts) > 2:
        raise InputError(
            f"{quoted(column.name)} in {column.table.name} has {len(counts)} different values "
            f"({listed(label for label, _ in counts.most_common())}), but logistic regression "
            "takes two. Correct or merge them, drop a label's samples with --missing LABEL, or "
            "give --family multinomial."
        )
    classes = sorted(counts, key=str.casefold)
    if column.is_numeric:
        numbers = dict(zip(column.labels(ReadLog()), column.numbers(ReadLog()), strict=True))
        classes.sort(key=numbers.__getitem__)
    if positive is not None:
        first_is_positive = column.position(positive, classes) == 0
    elif column.is_numeric:
        first_is_positive = False
    else:
        first_is_positive = _lean(classes[0]) > _lean(classes[1])
        if _lean(classes[0]) == _lean(classes[1]):
            log.note(f"{quoted(classes[1])} is positive by the alphabet alone; see --positive.")
        elif first_is_positive and _lean(classes[0])[0] == _lean(classes[1])[0]:
            log.note(
                f"{quoted(classes[0])} is positive by the labels' words. Release 0.1.0 went by the "
                f"alphabet here; for that, give --positive {quoted(classes[1])}."
            )
    return classes[::-1] if first_is_positive else classes


def _many_classes(column: Column, counts: Counter[str], log: ReadLog) -> list[str]:
    if len(counts) < 3:
        raise InputError(f"{quoted(column.name)} has only {listed(counts)}. Use --family binomial.")
    if rare := [label for label, count in counts.items() if count == 1]:
        log.warn(f"Only one sample has {listed(rare)} as {quoted(column.name)}. Is it mistyped?")
    return sorted(counts, key=natural_order)


def _question_classes(name: str, counts: Counter[str], log: ReadLog) -> None:
    """A study of two classes may have quality controls in its sheet, or a few odd samples."""
    few = counts.total() / len(counts) / 2
    if odd := [x for x, count in counts.items() if count < few or _has_word(_TECHNICAL_WORD, x)]:
        log.warn(
            f"{quoted(name)} is fitted as {len(counts)} classes, with {listed(odd)} "
            f"({counted(sum(counts[x] for x in odd), 'sample')}) among them. If a label is no "
            "class, drop its samples with --missing LABEL; otherwise give --family multinomial."
        )


def _has_word(pattern: str, label: str) -> bool:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))
    return any(says(pattern, word) for word in words)


def _lean(label: str) -> tuple[int, int]:
    """How positive the whole label is, such as yes or control; then, for ties, its words."""
    whole = says(_POSITIVE, label) - says(_NEGATIVE, label)
    if _has_word(_CONTROL_WORD, label):  # beside "non-small cell carcinoma", say
        return whole, -2
    if _has_word(f"{_NEGATIVE_WORD}|{_NEGATION}", label):
        return whole, -1
    return whole, int(_has_word(_POSITIVE_WORD, label))


def _class_codes(column: Column, labels: list[str | None], classes: list[str]) -> np.ndarray:
    codes = [math.nan if label is None else find_label(label, classes) for label in labels]
    complaint = (
        f"is not among the model's classes, {listed(classes)}. Rename it, or see --positive."
    )
    column.refuse(np.array([code is None for code in codes]), complaint)
    return np.array(codes, float)


def read_exposure(sheet: Table, name: str, options: ReadOptions, log: ReadLog) -> np.ndarray:
    column = Column.named(sheet, name, "--exposure", options)
    exposure = column.numbers(log)
    column.refuse(~(exposure > 0), "is no exposure: it must be a number above zero.")
    return exposure


def read_labels(
    sheet: Table, name: str, flag: str, options: ReadOptions, log: ReadLog
) -> np.ndarray:
    """A column that must name something for every sample, such as its subject."""
    column = Column.named(sheet, name, flag, options)
    labels = column.labels(log)
    complaint = f"is missing, but {flag} needs a value for every sample. Fill it in."
    column.refuse(np.array([label is None for label in labels]), complaint)
    return np.array(labels)


def with_design(
    outcome: Outcome, recipe: Recipe, sheet: Table, options: ReadOptions, log: ReadLog
) -> Outcome:
    """With each sample's exposure, subject, weight and stratum, noted in `recipe`."""
    if options.exposure:
        offset = np.log(read_exposure(sheet, options.exposure, options, log))
        outcome, recipe.exposure = replace(outcome, offset=offset), options.exposure
    if options.subject:
        subjects = read_labels(sheet, options.subject, "--subject", options, log)
        outcome = replace(outcome, subjects=subjects)
        log.note(f"Folds keep together the samples of each of {len(set(subjects))} subjects.")
    if options.weights:
        column = Column.named(sheet, options.weights, "--weights", options)
        weights = column.numbers(log)
        column.refuse(~(weights >= 0), "is no weight: it must be a number, zero or more.")
        outcome = replace(outcome, weights=check_weights(weights, len(weights)))
        log.note(f"With their weights, {len(weights):,} samples count as {weights.sum():,.6g}.")
    if options.strata:
        labels = read_labels(sheet, options.strata, "--strata", options, log)
        names, codes = np.unique(labels, return_inverse=True)
        outcome = replace(outcome, strata=codes)
        recipe.strata, recipe.stratum_names = options.strata, names.tolist()
        log.note(f"Each stratum has its own baseline hazard: {listed(names, 12)}.")
    return outcome


def _choose_family(options: ReadOptions, counts: Counter[str], is_numeric: bool) -> Family:
    plain = "gaussian" if is_numeric and len(counts) > 2 else "binomial"
    # A rare third label may be a slip, and "unknown" is no class: those need --family.
    are_classes = len(counts) > 2 and min(counts.values()) > 2 and not any(map(is_blank, counts))
    if are_classes and not is_numeric and options.positive is None:
        plain = "multinomial"
    name = options.family or ("cox" if options.event else "poisson" if options.exposure else plain)
    family = FAMILIES.get(FAMILY_SYNONYMS.get(name, name))
    if family is None:
        raise InputError(f"--family must be one of {listed(FAMILIES)}.")
    for flag, value, takes in (
        ("--event", options.event, lambda f: f.survival),
        ("--strata", options.strata, lambda f: f.survival),
        ("--exposure", options.exposure, lambda f: f.has_exposure),
        (
            "--positive",
            options.positive,
            lambda f: (f.has_classes and not f.per_class) or f.survival,
        ),
    ):
        if value is not None and not takes(family):
            names = " or ".join(f.name for f in FAMILIES.values() if takes(f))
            raise InputError(f"{flag} is for the {names} family, not {family.name}.")
    return family
