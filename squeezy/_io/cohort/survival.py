"""Survival times and statuses. What a status means is read from its words, or asked for."""

import re
from dataclasses import replace

import numpy as np

from squeezy._io.cohort.columns import Column, find_label
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy._io.recipe import Recipe
from squeezy._model.outcomes import says_no_event

_EVENT_WORD = r"event|dead|deceased|death|died|relapsed?|recurred|progress(ed|ion)"
_NO_EVENT_WORD = r"no event|censored|alive|living"
EVENT = rf"1|true|t|yes|y|\+|{_EVENT_WORD}"
NO_EVENT = rf"0|false|f|no|n|-|none|{_NO_EVENT_WORD}"
_MAY_MARK_CENSORING = re.compile(
    r"cnsr|(?<!li)[cz]ens(?!us)|surviv(ed|or)|free$|in.?remission|ongoing|lost.?to", re.IGNORECASE
)
# Under such a heading, 1 or yes is the event by custom.
_NAMES_EVENT = re.compile(
    r"stat|event|dea[dt]|died|deceased|mort|relaps|recur|progres|metast|fail|delta"
    r"|(?<![a-z])(os|dss|[a-z]{1,2}f[si])(?![a-z])",
    re.IGNORECASE,
)


def says(pattern: str, label: str) -> bool:
    return bool(re.fullmatch(pattern, label, re.IGNORECASE))


def read_survival(
    time: Column, options: ReadOptions, log: ReadLog, like: Recipe | None
) -> tuple[np.ndarray, Recipe]:
    """The columns time and event, NaN where missing."""
    if options.event is None:
        raise InputError("Cox regression needs --event: the column that says who had the event.")
    codes = [word for word in options.missing if not says(r"0([.,]0*)?", word.strip())]
    column = Column.named(time.table, options.event, "--event", replace(options, missing=codes))
    labels = column.labels(log)
    levels = sorted({label for label in labels if label is not None})
    is_known = like and like.event == column.name and set(levels) <= set(like.statuses)
    if like and is_known and options.positive is None:
        statuses = {level: like.statuses[level] for level in levels}
    else:
        statuses = _statuses(column, levels, options.positive)
    _name_statuses(column.name, statuses, labels, log)
    by_custom = [x for x, is_event in statuses.items() if is_event and says(r"1|t|true|y|yes", x)]
    if by_custom and not (options.positive or is_known or _NAMES_EVENT.search(column.name)):
        log.warn(
            f"{quoted(column.name)} does not say what {listed(by_custom)} means; it was taken as "
            "the event. Confirm or change that with --positive."
        )
    event = np.array([np.nan if label is None else statuses[label] for label in labels], float)
    times = _times(time, log)
    if options.follow_up:
        second = Column.named(time.table, options.follow_up, "--outcome", options)
        times = _either_time({time.name: times, second.name: _times(second, log)}, event, log)
    _check_gaps(time, times, column.name, event, log)
    recipe = Recipe(time.name, follow_up=options.follow_up, event=column.name, statuses=statuses)
    return np.column_stack([times, event]), recipe


def _statuses(column: Column, levels: list[str], positive: str | None) -> dict[str, bool]:
    """Whether each label is an event."""
    if positive is not None:
        is_one = find_label(str(positive), levels) is not None
        events = {
            column.position(p, levels) for p in ([positive] if is_one else str(positive).split(","))
        }
        return {level: k in events for k, level in enumerate(levels)}
    meanings = {level: _meaning(level, column.name) for level in levels}
    if None in meanings.values() or sum(map(bool, meanings.values())) > 1:
        raise InputError(
            f"{quoted(column.name)} has {listed(levels, 20)}. Say which value means that the event "
            "happened with --positive; all others count as censored."
        )
    if not any(meanings.values()):
        raise InputError(
            f"No sample has an event in {quoted(column.name)}: nothing to predict. If one of "
            f"{listed(levels)} marks it, say so with --positive."
        )
    return {level: bool(meaning) for level, meaning in meanings.items()}


def _meaning(label: str, heading: str) -> bool | None:
    """Whether a label is an event; None if that is open, as it is for 1 or yes under "censored"."""
    code, _, words = (part.strip() for part in label.partition(":"))  # cBioPortal's 1:DECEASED
    legend = (
        r"(?<![^\W_])({}(?= ?[=:]|[a-z]{{2}})) ?[=:]? ?((no )?[a-z]+)"  # status (0=dead, 1=alive)
    )
    if says(r"\d", label) and (found := re.search(legend.format(code), heading, re.IGNORECASE)):
        words, heading = found[2], re.sub(legend.format(r"\d"), "", heading, flags=re.IGNORECASE)
        label = words if says(r"yes|no|true|false", words) else label
    words = words or code
    if says(_EVENT_WORD, words) or says(_NO_EVENT_WORD, words):
        return says(_EVENT_WORD, words)
    if ":" in label:
        return {"0": False, "1": True}.get(code)
    if says_no_event(heading) or _MAY_MARK_CENSORING.search(heading):
        return None
    return True if says(EVENT, label) else False if says(NO_EVENT, label) else None


def _name_statuses(
    name: str, statuses: dict[str, bool], labels: list[str | None], log: ReadLog
) -> None:
    def side(is_event: bool) -> str:
        own = [level for level, status in statuses.items() if status == is_event]
        return ", ".join(f"{quoted(level)} ({labels.count(level):,})" for level in own) or "none"

    censored = [level for level, status in statuses.items() if not status]
    is_plain = len(censored) < 2 and not any(says(_EVENT_WORD, level) for level in censored)
    tell = log.note if is_plain else log.warn
    tell(f"In {quoted(name)}, {side(True)} is an event, and {side(False)} is censored.")


def _times(column: Column, log: ReadLog) -> np.ndarray:
    times = column.numbers(log)
    column.refuse(times < 0, "is a negative survival time. Correct it, or name it with --missing.")
    return times


def _either_time(columns: dict[str, np.ndarray], event: np.ndarray, log: ReadLog) -> np.ndarray:
    """Events take the event's time, and the others the last follow-up.

    The event's column is the one that more censored samples leave empty, else the first.
    """
    of_event, of_rest = sorted(columns, key=lambda name: -np.isnan(columns[name][event == 0]).sum())
    own = np.where(event == 1, columns[of_event], columns[of_rest])
    other = np.where(event == 1, columns[of_rest], columns[of_event])
    log.note(f"The time is {quoted(of_event)} for an event, and otherwise {quoted(of_rest)}.")
    if n_borrowed := int((np.isnan(own) & ~np.isnan(other + event)).sum()):
        log.warn(
            f"For {counted(n_borrowed, 'sample')}, the time is from the other of "
            f"{listed(columns)} than the status calls for, since that one is empty."
        )
    return np.where(np.isnan(own), other, own)


def _check_gaps(
    time: Column, times: np.ndarray, name: str, event: np.ndarray, log: ReadLog
) -> None:
    """Dropping the samples of one status would bias every hazard."""
    for status, noun in ((0, "censored sample"), (1, "event")):
        lacking = np.isnan(times[event == status])
        elsewhere = np.isnan(times[event == 1 - status]).any()
        if lacking.sum() > (len(lacking) / 2 if elsewhere else min(len(lacking) / 2, 2)):
            cause = (
                f"{quoted(time.name)} is empty for {lacking.sum():,} of the "
                f"{counted(len(lacking), noun)}. If their time is in another column, give both: "
                "--outcome DEATH_TIME,FOLLOW_UP_TIME --event STATUS."
            )
            if lacking.all() and len(lacking) > 1:
                raise InputError(cause)
            log.warn(cause)
    if 0 not in event and np.any(np.isnan(event) & ~np.isnan(times)):
        log.warn(
            f"No sample is censored, and some have a time but no {quoted(name)}. If an empty "
            "status means censored, write 0 there."
        )
