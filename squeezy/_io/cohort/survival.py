"""Survival times and statuses. What a status means is read from its words, or asked for.

A status that is read the wrong way round still gives a model, only a wrong one. So where the labels
and their heading leave a doubt, the user must name the event with --positive.
"""

import re
from dataclasses import replace

import numpy as np

from squeezy._io.cohort.columns import Column, find_label
from squeezy._io.names import repeated
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._model.outcomes import says_no_event

# These words mean the same under any heading. What 1, yes or + means depends on it.
_EVENT_WORD = r"event|dead|deceased|death|died|relapsed?|recurred|progress(ed|ion)"
_NO_EVENT_WORD = r"no event|censored|alive|living"
EVENT = rf"1|true|t|yes|y|\+|{_EVENT_WORD}"
NO_EVENT = rf"0|false|f|no|n|-|none|{_NO_EVENT_WORD}"
# Under such a heading, 1 or yes may mark the samples without the event.
_MAY_MARK_CENSORING = re.compile(
    r"cnsr|(?<!li)[cz]ens(?!us)|surviv(ed|or)|free$|in.?remission|ongoing|lost.?to", re.IGNORECASE
)
# Under such a heading, 1 or yes is the event by custom.
_NAMES_EVENT = re.compile(
    r"stat|event|dea[dt]|died|deceased|mort|relaps|recur|progres|metast|fail|delta"
    r"|(?<![a-z])(os|dss|[a-z]{1,2}f[si])(?![a-z])",
    re.IGNORECASE,
)
_DENIAL = re.compile(r"\b(no|non|not|never|without|free|alive|censored)\b", re.IGNORECASE)
# An entry of a legend in the heading, as in "status (0=dead, 1=alive)". Group 2 is its meaning.
_LEGEND_ENTRY = r"(?<![^\W_])({code}(?= ?[=:]|[a-z]{{2}})) ?[=:]? ?((no )?[a-z]+)"


def says(pattern: str, label: str) -> bool:
    """Whether the pattern matches the whole label, in any letter case."""
    return bool(re.fullmatch(pattern, label, re.IGNORECASE))


def read_survival(
    time: Column, options: ReadOptions, log: ReadLog, like: Recipe | None
) -> tuple[np.ndarray, Recipe]:
    """A row per sample with its time and event (1 or 0), NaN where missing; and their coding."""
    if options.event is None:
        raise InputError("Cox regression needs --event: the column that says who had the event.")
    # A status keeps its 0, whatever --missing says.
    missing = [word for word in options.missing if not says(r"0([.,]0*)?", word.strip())]
    status = Column.named(time.table, options.event, "--event", replace(options, missing=missing))
    second = None
    if options.follow_up:
        second = Column.named(time.table, options.follow_up, "--outcome", options)
    twice = repeated(column.name for column in (time, second, status) if column)
    if twice:
        raise InputError(
            f"{listed(twice)} is named twice for the outcome. Give different columns, as in "
            "--outcome TIME,STATUS."
        )
    event, statuses = _read_events(status, options.positive, log, like)

    unit = options.units.get("--outcome") or time.unit
    times = _times(time, unit, log)
    if second:
        both = {time.name: times, second.name: _times(second, unit, log)}
        times = _either_time(both, event, log)
    _check_missing_times(time.name, times, event, log)
    _check_missing_statuses(status.name, times, event, log)
    recipe = Recipe(time.name, follow_up=options.follow_up, event=status.name, statuses=statuses)
    recipe.remember_unit("--outcome", unit)
    return np.column_stack([times, event]), recipe


def _read_events(
    column: Column, positive: str | None, log: ReadLog, like: Recipe | None
) -> tuple[np.ndarray, dict[str, bool]]:
    """Each sample's 1, 0 or NaN, and whether each label is an event."""
    if positive is not None:
        column = column.spelled_as([str(positive), *str(positive).split(",")])
    elif like:
        column = column.spelled_as(like.statuses)
    labels = column.labels(log)
    levels = sorted({label for label in labels if label is not None})
    is_as_in_fit = like and like.event == column.name and set(levels) <= set(like.statuses)
    if positive is not None:
        statuses = _statuses_as_given(column, levels, positive)
    elif like and is_as_in_fit:
        statuses = {level: like.statuses[level] for level in levels}
    else:
        statuses = _statuses_by_words(column, levels, log)
    _report_statuses(column.name, statuses, labels, log)

    is_confirmed = positive or is_as_in_fit or _NAMES_EVENT.search(column.name)
    by_custom = [level for level in levels if statuses[level] and says(r"1|t|true|y|yes", level)]
    if by_custom and not is_confirmed:
        log.warn(
            f"{quoted(column.name)} does not say what {listed(by_custom)} means; it was taken as "
            "the event. Confirm or change that with --positive."
        )
    event = np.array([np.nan if label is None else statuses[label] for label in labels], float)
    return event, statuses


def _statuses_as_given(column: Column, levels: list[str], positive: str) -> dict[str, bool]:
    """--positive names the event: one label, or else several with commas between them."""
    text = str(positive)
    is_one_label = find_label(text, levels) is not None
    named = [text] if is_one_label else text.split(",")
    events = {column.position(label, levels) for label in named}
    return {level: k in events for k, level in enumerate(levels)}


def _statuses_by_words(column: Column, levels: list[str], log: ReadLog) -> dict[str, bool]:
    """Every label must have a clear meaning, and exactly one must be the event.

    A value label that has none, such as "recurrence", takes that of its code.
    """
    heading = column.name
    meanings = {level: _is_event(level, heading) for level in levels}
    for code, label in column.type.value_labels.items():
        if label not in meanings or meanings[label] is not None:
            continue
        by_code = _is_event(code, heading)
        if by_code and _DENIAL.search(label):
            continue
        meanings[label] = by_code
        if by_code:
            log.warn(f"{quoted(label)} was taken as the event by its code, {code}; see --positive.")
    events = [level for level in levels if meanings[level]]
    if None in meanings.values() or len(events) > 1:
        raise InputError(
            f"{quoted(heading)} has {listed(levels, 20)}. Say which value means that the event "
            "happened with --positive; all others count as censored."
        )
    if not events:
        raise InputError(
            f"No sample has an event in {quoted(heading)}: nothing to predict. If one of "
            f"{listed(levels)} marks it, say so with --positive."
        )
    return {level: level in events for level in levels}


def _is_event(label: str, heading: str) -> bool | None:
    """Whether a label is an event; None if that is open, as it is for 1 or yes under "censored".

    The first of these decides: a word such as "dead", in the label or in the heading's legend;
    the code of a label such as cBioPortal's "1:Recurred/Progressed"; and 1, yes, 0 or no, unless
    the heading may speak of censoring.
    """
    code, _, words = (part.strip() for part in label.partition(":"))
    if says(r"\d", label):
        entry = re.search(_LEGEND_ENTRY.format(code=code), heading, re.IGNORECASE)
        if entry:
            words = entry[2]
            # The legend's own words must not count as the heading's.
            heading = re.sub(_LEGEND_ENTRY.format(code=r"\d"), "", heading, flags=re.IGNORECASE)
            if says(r"yes|no|true|false", words):
                label = words
    words = words or code

    if says(_EVENT_WORD, words):
        return True
    if says(_NO_EVENT_WORD, words):
        return False
    if ":" in label:
        return {"0": False, "1": True}.get(code)
    if says_no_event(heading) or _MAY_MARK_CENSORING.search(heading):
        return None
    if says(EVENT, label):
        return True
    if says(NO_EVENT, label):
        return False
    return None


def _report_statuses(
    heading: str, statuses: dict[str, bool], labels: list[str | None], log: ReadLog
) -> None:
    """Name the labels of each kind. Warn if several are censored, or one that sounds like death."""

    def with_counts(levels: list[str]) -> str:
        return ", ".join(f"{quoted(level)} ({labels.count(level):,})" for level in levels) or "none"

    events = [level for level, is_event in statuses.items() if is_event]
    censored = [level for level, is_event in statuses.items() if not is_event]
    is_plain = len(censored) < 2 and not any(says(_EVENT_WORD, level) for level in censored)
    tell = log.note if is_plain else log.warn
    tell(
        f"In {quoted(heading)}, {with_counts(events)} is an event, and {with_counts(censored)} is "
        "censored."
    )


def _times(column: Column, unit: str | None, log: ReadLog) -> np.ndarray:
    times = column.numbers(log, unit)
    column.refuse(times < 0, "is a negative survival time. Correct it, or name it with --missing.")
    return times


def _either_time(columns: dict[str, np.ndarray], event: np.ndarray, log: ReadLog) -> np.ndarray:
    """From two columns, events take the event's time, and the others the last follow-up.

    The event's column is the one that more censored samples leave empty, else the first. A sample
    whose own column is empty takes the other.
    """
    n_empty = {name: np.isnan(times[event == 0]).sum() for name, times in columns.items()}
    of_event, of_rest = sorted(columns, key=lambda name: -n_empty[name])
    own = np.where(event == 1, columns[of_event], columns[of_rest])
    other = np.where(event == 1, columns[of_rest], columns[of_event])
    log.note(f"The time is {quoted(of_event)} for an event, and otherwise {quoted(of_rest)}.")
    takes_other = np.isnan(own) & ~np.isnan(other) & ~np.isnan(event)
    if takes_other.any():
        log.warn(
            f"For {counted(int(takes_other.sum()), 'sample')}, the time is from the other of "
            f"{listed(columns)} than the status calls for, since that one is empty."
        )
    return np.where(np.isnan(own), other, own)


def _check_missing_times(heading: str, times: np.ndarray, event: np.ndarray, log: ReadLog) -> None:
    """Samples without a time are dropped. If they are of one status, that biases every hazard."""
    for status, noun in ((0, "censored sample"), (1, "event")):
        lacking = np.isnan(times[event == status])
        tolerated = len(lacking) / 2
        other_status_has_gaps = np.isnan(times[event == 1 - status]).any()
        if not other_status_has_gaps:
            tolerated = min(tolerated, 2)
        if lacking.sum() <= tolerated:
            continue
        cause = (
            f"{quoted(heading)} is empty for {lacking.sum():,} of the "
            f"{counted(len(lacking), noun)}. If their time is in another column, give both: "
            "--outcome DEATH_TIME,FOLLOW_UP_TIME --event STATUS."
        )
        if lacking.all() and len(lacking) > 1:
            raise InputError(cause)
        log.warn(cause)


def _check_missing_statuses(
    heading: str, times: np.ndarray, event: np.ndarray, log: ReadLog
) -> None:
    """Some sheets mark only the events, and leave the status of the censored empty."""
    has_only_time = np.isnan(event) & ~np.isnan(times)
    if 0 not in event and has_only_time.any():
        log.warn(
            f"No sample is censored, and some have a time but no {quoted(heading)}. If an empty "
            "status means censored, write 0 there."
        )
