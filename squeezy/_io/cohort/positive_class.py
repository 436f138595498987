"""Which of two labels is the positive class. That decides the sign of a model."""

import re
from collections import Counter
from typing import NamedTuple

from squeezy._io.cohort.columns import Column
from squeezy._io.cohort.survival import EVENT, NO_EVENT, says
from squeezy._io.options import InputError, ReadLog, listed, quoted

# Words that tell the positive class. A new one would reverse the models of existing commands.
_CONTROL_WORD = r"controls?|ctrl|normal|healthy"
_POSITIVE_WORD = r"pos|positive|case|responder|tumou?r|cancer|disease|treated"
_NEGATIVE_WORD = r"neg|negative|benign|non[-_ ]?\w+|untreated"
_POSITIVE = rf"{EVENT}|1:.*|{_POSITIVE_WORD}"
_NEGATIVE = rf"{NO_EVENT}|0:.*|control|ctrl|normal|healthy|{_NEGATIVE_WORD}"
_NEGATION = r"no|non|not|never|without|free|adjacent"


def two_classes(
    column: Column, counts: Counter[str], positive: str | None, log: ReadLog
) -> list[str]:
    """The negative and the positive label.

    The positive one is that of --positive, else the larger number, else the later in the file's
    order of the labels, else the one whose words say so, else the later in the alphabet.
    """
    if len(counts) > 2:
        commonest_first = [label for label, _ in counts.most_common()]
        raise InputError(
            f"{quoted(column.name)} in {column.table.name} has {len(counts)} different values "
            f"({listed(commonest_first)}), but logistic regression "
            "takes two. Correct or merge them, drop a label's samples with --missing LABEL, or "
            "give --family multinomial."
        )
    classes = sorted(counts, key=str.casefold)
    if column.is_numeric:
        # Value labels that only some codes have do not choose the class, which needs a warning.
        codes = column.numbers(log if column.type.value_labels else ReadLog())
        numbers = dict(zip(column.labels(ReadLog()), codes, strict=True))
        classes.sort(key=numbers.__getitem__)
    if positive is not None:
        first_is_positive = column.position(positive, classes) == 0
    elif column.is_numeric:
        first_is_positive = False
    elif column.type.order:
        classes = column.in_order(classes)
        first_is_positive = _overrides_order(column, classes[0], classes[1], log)
    else:
        first_is_positive = _is_more_positive(classes[0], classes[1], log)
    return classes[::-1] if first_is_positive else classes


class _Positivity(NamedTuple):
    """How much a label sounds like the positive class. The words only break ties of the whole."""

    whole: int  # 1 for a label such as "yes" or "case", −1 for "no" or "control", else 0
    words: int  # from −2 for "healthy donor" to 1 for "lung cancer"


def _overrides_order(column: Column, first: str, later: str, log: ReadLog) -> bool:
    """Whether the labels make the first class positive, although the file puts it first.

    A word such as "tumour" within a label never does: "primary tumour" precedes "metastasis".
    Codes give way only to a later label that is wholly negative, such as "control" or "no". The
    levels of a factor are often put in order for a plot, so less will do against them.
    """
    of_first = _positivity(first)
    of_later = _positivity(later)
    words_disagree = of_first > of_later
    if column.type.value_labels:
        is_plain = of_later.whole < 0 <= of_first.whole
    else:
        is_plain = of_first.whole > of_later.whole or of_later.words < 0
    code_of = dict(zip(column.labels(ReadLog()), column.cells, strict=True))
    are_0_and_1 = (code_of[first], code_of[later]) == ("0", "1")

    if not (words_disagree and is_plain):
        tell = log.warn if words_disagree and not are_0_and_1 else log.note
        tell(f"{quoted(later)} is positive as the later level; see --positive.")
        return False
    if are_0_and_1:
        log.warn(
            f"{quoted(first)} is positive by the labels, though its code is 0. To predict the "
            "code 1, give --positive 1."
        )
    else:
        log.note(f"{quoted(first)} is positive by the labels, though it is first; see --positive.")
    return True


def _is_more_positive(first: str, second: str, log: ReadLog) -> bool:
    """Whether the label that is first in the alphabet sounds more like the positive class."""
    of_first = _positivity(first)
    of_second = _positivity(second)
    if of_first == of_second:
        log.note(f"{quoted(second)} is positive by the alphabet alone; see --positive.")
    elif of_first > of_second and of_first.whole == of_second.whole:
        log.note(
            f"{quoted(first)} is positive by the labels' words. Release 0.1.0 went by the "
            f"alphabet here; for that, give --positive {quoted(second)}."
        )
    return of_first > of_second


def _positivity(label: str) -> _Positivity:
    whole = 0
    if says(_POSITIVE, label):
        whole += 1
    if says(_NEGATIVE, label):
        whole -= 1
    # A control ranks below a negation, for it may stand beside "non-small cell carcinoma".
    if has_word(_CONTROL_WORD, label):
        words = -2
    elif has_word(f"{_NEGATIVE_WORD}|{_NEGATION}", label):
        words = -1
    elif has_word(_POSITIVE_WORD, label):
        words = 1
    else:
        words = 0
    return _Positivity(whole, words)


def has_word(pattern: str, label: str) -> bool:
    """Whether the pattern matches a whole word of the label. "HealthyDonor" has two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    words = re.findall(r"[^\W\d_]+", spaced)
    return any(says(pattern, word) for word in words)
