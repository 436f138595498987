"""The outcome of each sample, and the family of model that it calls for."""

import math
import shlex
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from squeezy._io.cohort.columns import Column, find_label
from squeezy._io.cohort.positive_class import has_word, two_classes
from squeezy._io.cohort.survival import read_survival
from squeezy._io.formats.table import Table
from squeezy._io.numbers import is_blank, is_number, mostly_numbers, suspect_code
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._math.families import FAMILIES, Family
from squeezy._math.outcome import Outcome
from squeezy._math.weights import check_weights

FAMILY_SYNONYMS = {"linear": "gaussian", "logistic": "binomial"}

_TECHNICAL_WORD = r"qcs?|blanks?|pool(ed)?"
_SMALLEST_CLASS = 3  # unless --family asks for classes
_CURE_FOR_SCORE = "If its numbers are a score, give --family gaussian."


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
    if options.positive is not None and not options.event:
        column = column.spelled_as([str(options.positive)])
    elif like and like.classes:
        column = column.spelled_as(like.classes)
    # That 1 and 1.0 are one label is not worth a note.
    labels = column.labels(ReadLog() if column.is_numeric else log)
    counts = Counter(label for label in labels if label is not None)
    fewest_values = 1 if like else 2
    if len(counts) < fewest_values and not options.follow_up:
        found = f"is {listed(counts)} for every sample" if counts else "is missing for every sample"
        raise InputError(f"The outcome {quoted(column.name)} {found}: there is nothing to predict.")

    family = _choose_family(options, counts, column)
    if family.survival:
        y, recipe = read_survival(column, options, log, like)
        return Outcome(family, y), recipe
    if family.per_class:
        classes = _multinomial_classes(column, counts, options, log, like)
        codes = _class_codes(column, labels, classes)[:, None]
        indicators = np.where(np.isnan(codes), np.nan, codes == np.arange(len(classes)))
        return Outcome(family, indicators), Recipe(column.name, classes)
    if family.has_classes:
        classes = _binomial_classes(column, counts, options, log, like)
        codes = _class_codes(column, labels, classes)
        return Outcome(family, codes), Recipe(column.name, classes)
    y = _numeric_outcome(column, family, options, log)
    recipe = Recipe(column.name)
    recipe.remember_unit("--outcome", column.unit)
    return Outcome(family, y), recipe


def _choose_family(options: ReadOptions, counts: Counter[str], column: Column) -> Family:
    """The family of --family, or else the default. It must be one that takes the other flags."""
    name = options.family or _default_family(options, counts, column)
    family = FAMILIES.get(FAMILY_SYNONYMS.get(name, name))
    if family is None:
        raise InputError(f"--family must be one of {listed(FAMILIES)}.")
    if options.event is not None:
        _require_family("--event", family, lambda other: other.survival)
    if options.strata is not None:
        _require_family("--strata", family, lambda other: other.survival)
    if options.exposure is not None:
        _require_family("--exposure", family, lambda other: other.has_exposure)
    if options.positive is not None:
        _require_family("--positive", family, _has_positive_label)
    return family


def _default_family(options: ReadOptions, counts: Counter[str], column: Column) -> str:
    if options.event:
        return "cox"
    if options.exposure:
        return "poisson"
    if len(counts) <= 2:
        return "binomial"
    if column.is_numeric:
        return "gaussian"
    # A rare third label may be a slip, and "unknown" is no class. Those need --family.
    doubtful = [label for label, n in counts.items() if n < _SMALLEST_CLASS or is_blank(label)]
    if doubtful:
        raise _doubtful_classes_error(column, counts, doubtful)
    return "multinomial" if options.positive is None else "binomial"


def _doubtful_classes_error(
    column: Column, counts: Counter[str], doubtful: list[str]
) -> InputError:
    """Names the labels that keep the outcome from being classes, and only cures that fit them."""
    opening = f"{quoted(column.name)} in {column.table.name} has {len(counts)} different"
    if column.holds_dates:
        return InputError(
            f"{opening} dates ({listed(counts, 3)}), not durations or classes. Subtract the date "
            "from which time is counted, and give the difference as a number."
        )
    labels = listed(label for label, _ in counts.most_common())
    for_score = f" {_CURE_FOR_SCORE}" if _may_be_score(column) else ""
    if len(doubtful) > len(counts) / 2 or len(counts) - len(doubtful) < 2:
        return InputError(
            f"{opening} values ({labels}), which are not numbers, and mostly too rare for classes. "
            "Write plain numbers, merge the labels into classes, or drop some with --missing LABEL."
            f"{for_score}"
        )
    sizes = ", ".join(
        f"{quoted(label)} has {counted(counts[label], 'sample')}" for label in doubtful
    )
    cures = ["Correct the labels or merge them with others"]
    if not any(map(is_number, doubtful)):  # A number would go missing in the matrix too.
        words = ",".join(f'"{label}"' if "," in label else label for label in doubtful)
        cures.append(f"drop those samples with --missing {shlex.quote(words)}")
    if min(counts.values()) > 1:
        cures.append("keep every class with --family multinomial")
    return InputError(
        f"{opening} values ({labels}), of which {sizes}. A label is not taken for a class if it "
        f"has fewer than {_SMALLEST_CLASS}, or may stand for no value. {', or '.join(cures)}."
        f"{for_score}"
    )


def _may_be_score(column: Column) -> bool:
    """Whether the cells are numbers, which only their type in the file makes classes."""
    is_declared = find_label(column.name, column.options.categorical) is not None
    return mostly_numbers(column.cells) and not is_declared


def _has_positive_label(family: Family) -> bool:
    is_binary = family.has_classes and not family.per_class
    return is_binary or family.survival


def _require_family(flag: str, family: Family, takes_flag: Callable[[Family], bool]) -> None:
    if not takes_flag(family):
        names = " or ".join(other.name for other in FAMILIES.values() if takes_flag(other))
        raise InputError(f"{flag} is for the {names} family, not {family.name}.")


def _numeric_outcome(
    column: Column, family: Family, options: ReadOptions, log: ReadLog
) -> np.ndarray:
    """Measurements or counts."""
    y = column.numbers(log, options.units.get("--outcome"))
    is_fraction = y % 1 > 0
    if family.has_exposure:
        column.refuse(family.invalid(y) | is_fraction, "is not a count. Use --family gaussian.")
    if options.family is None and family.linear and not is_fraction.any():
        _question_whole_numbers(column.name, y, log)
    return y


def _question_whole_numbers(name: str, y: np.ndarray, log: ReadLog) -> None:
    """Whole numbers that are a measurement only by default may be classes, counts or times."""
    levels = np.unique(y[~np.isnan(y)])
    code = suspect_code(y)
    if code is not None and len(levels) == 3:
        raise InputError(
            f"{quoted(name)} looks like two classes, and {code} for no value. If so, give "
            f"--missing={code}; if it is a measurement, --family gaussian."
        )
    message = (
        f"{quoted(name)} has {len(levels)} different whole numbers and is fitted as a "
        "measurement. For counts give --family poisson; for classes, --family multinomial; for "
        "survival times, --event."
    )
    if len(levels) <= 5:
        log.warn(message)
    elif levels[0] >= 0:
        log.note(message)


def _binomial_classes(
    column: Column, counts: Counter[str], options: ReadOptions, log: ReadLog, like: Recipe | None
) -> list[str]:
    """The negative and the positive label: those of the earlier fit, unless --positive is given."""
    if like and like.classes and options.positive is None:
        classes = like.classes
    else:
        classes = two_classes(column, counts, options.positive, log)
    if like and classes[::-1] == like.classes:
        log.warn(
            f"--positive is {quoted(classes[1])}, but the model predicts the probability of "
            f"{quoted(classes[0])}. Unless the labels' meanings are swapped, leave it out."
        )
    return classes


def _multinomial_classes(
    column: Column, counts: Counter[str], options: ReadOptions, log: ReadLog, like: Recipe | None
) -> list[str]:
    """The classes of the earlier fit, or else the labels in their natural order."""
    classes = like.classes if like and like.classes else _many_classes(column, counts, log)
    if options.family is None:
        _question_classes(column.name, counts, log)
        if _may_be_score(column):
            log.warn(
                f"{quoted(column.name)} has value labels or is a factor, so it is fitted as "
                f"{len(classes)} classes without an order. {_CURE_FOR_SCORE} Otherwise give "
                "--family multinomial."
            )
    return classes


def _many_classes(column: Column, counts: Counter[str], log: ReadLog) -> list[str]:
    if len(counts) < 3:
        raise InputError(f"{quoted(column.name)} has only {listed(counts)}. Use --family binomial.")
    rare = [label for label, count in counts.items() if count == 1]
    if rare:
        log.warn(f"Only one sample has {listed(rare)} as {quoted(column.name)}. Is it mistyped?")
    return column.in_order(counts)


def _question_classes(name: str, counts: Counter[str], log: ReadLog) -> None:
    """A study of two classes may have quality controls in its sheet, or a few odd samples."""
    half_the_mean_size = counts.total() / len(counts) / 2
    odd = [
        label
        for label, count in counts.items()
        if count < half_the_mean_size or has_word(_TECHNICAL_WORD, label)
    ]
    if odd:
        n_samples = sum(counts[label] for label in odd)
        log.warn(
            f"{quoted(name)} is fitted as {len(counts)} classes, with {listed(odd)} "
            f"({counted(n_samples, 'sample')}) among them. If a label is no "
            "class, drop its samples with --missing LABEL; otherwise give --family multinomial."
        )


def _class_codes(column: Column, labels: list[str | None], classes: list[str]) -> np.ndarray:
    """Each label's position among the classes, NaN where missing. Other labels are refused."""
    codes = [math.nan if label is None else find_label(label, classes) for label in labels]
    complaint = (
        f"is not among the model's classes, {listed(classes)}. Rename it, or see --positive."
    )
    column.refuse(np.array([code is None for code in codes]), complaint)
    return np.array(codes, float)


def read_exposure(sheet: Table, name: str, options: ReadOptions, log: ReadLog) -> np.ndarray:
    """What each sample's count is out of. None may be missing."""
    column = Column.named(sheet, name, "--exposure", options)
    exposure = column.numbers(log, options.units.get("--exposure"))
    column.refuse(~(exposure > 0), "is no exposure: it must be a number above zero.")
    return exposure


def read_labels(
    sheet: Table,
    name: str,
    flag: str,
    options: ReadOptions,
    log: ReadLog,
    known: Sequence[str] = (),
) -> np.ndarray:
    """A column that must name something for every sample. `known` are an earlier fit's labels."""
    column = Column.named(sheet, name, flag, options).spelled_as(known)
    labels = column.labels(log)
    complaint = f"is missing, but {flag} needs a value for every sample. Fill it in."
    column.refuse_gaps(np.array([label is None for label in labels]), complaint)
    return np.array(labels)


def with_design(
    outcome: Outcome,
    recipe: Recipe,
    sheet: Table,
    options: ReadOptions,
    log: ReadLog,
    like: Recipe | None,
) -> Outcome:
    """The outcome with each sample's exposure, subject, weight and stratum.

    The exposure and the strata are also noted in `recipe`, since prediction needs them.
    """
    if options.exposure:
        exposure = read_exposure(sheet, options.exposure, options, log)
        outcome = replace(outcome, offset=np.log(exposure))
        recipe.exposure = options.exposure
        unit = Column.named(sheet, options.exposure, "--exposure", options).unit
        recipe.remember_unit("--exposure", unit)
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
        known = like.stratum_names if like else ()
        labels = read_labels(sheet, options.strata, "--strata", options, log, known)
        names, codes = np.unique(labels, return_inverse=True)
        outcome = replace(outcome, strata=codes)
        recipe.strata = options.strata
        recipe.stratum_names = names.tolist()
        log.note(f"Each stratum has its own baseline hazard: {listed(names, 12)}.")
    return outcome
