"""Dates and durations in cells. A duration has a length in some unit; a date has none."""

import re
from collections.abc import Sequence

import numpy as np

# The units are those of R's difftime.
SECONDS_IN = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}

# As pandas and Python write them: "468 days", "468 days 12:00:00", "1 day, 0:00:00", "12:00:00".
_DURATION = re.compile(r"(?:(-?\d+(?:\.\d+)?) days?)?[, +]*(?:(\d+):(\d\d):(\d\d(?:\.\d+)?))?")
_DAY_OR_MONTH = r"(\d{1,2}|[^\W\d_]{3,9})"
_DATE = re.compile(
    rf"(\d{{4}}[-/]\d\d?([-/]\d\d?)?|\d{{4}}Q\d|\d\d?[A-Za-z]{{3}}\d{{4}}"
    rf"|{_DAY_OR_MONTH}[-/. ]{_DAY_OR_MONTH},?[-/. ]\d\d(\d\d)?)([ T]\d\d?:\d\d.*)?"
)


def is_date(cell: str) -> bool:
    """Whether the cell is like 2013-06-19, 19.06.2013, 19JUN2013 or Jun 19, 2013."""
    return bool(_DATE.fullmatch(cell.strip()))


def in_days(cells: Sequence[str]) -> np.ndarray | None:
    """The length of each duration, NaN for an empty cell; None unless all are durations.

    Cells that are all like 12:30:00 may be times of day, so one must have a number of days.
    """
    if not any("day" in cell for cell in cells):
        return None
    days = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        found = _DURATION.fullmatch(cell)
        if not found:
            return None
        if any(found.groups()):
            whole_days, hours, minutes, seconds = map(float, found.groups(default="0"))
            rest = 3_600 * hours + 60 * minutes + seconds
            days[i] = whole_days + rest / SECONDS_IN["days"]
    return days
