"""Numbers as people write them: decimal commas, thousands marks and words for missing."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from squeezy._io.durations import is_date
from squeezy._io.options import ReadLog, ReadOptions

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "<na>", ".", "-", "--", "–", "—", "?", "\\n"}
    | {"missing", "#n/a", "#na", "#nv", "#null!", "#div/0!", "#value!", "#num!", "#ref!"}
    | {"'--", "---", "[unknown]", "[discrepancy]", "[pending]", "restricted access"}
    | {"not allowed to collect"}
    | {
        form.format(word)
        for word in ("available", "applicable", "reported", "evaluated", "collected", "provided")
        for form in ("not {}", "[not {}]", "not_{}", "missing: not {}")
    }
)
# Among labels these can be a class of their own (side effects: none), so not there.
MISSING_AMONG_NUMBERS = MISSING | {"none", "unknown", "nd", "n.d.", "n/d", "filtered"}

# Numbers that often stand for no value.
_USUAL_CODES: tuple[float, ...] = (
    *(-7, -8, -9, -77, -88, -98, -99, -99.9, -666, -777, -888, -999, -999.9, -9999, -99999),
    *(99, 888, 999, 999.9, 9999, 99999),
)
_SMALL_CODES = (-1, 9)  # these too, but only among genotypes, classes or ages
_CELLS_SAMPLED = 2000

_OTHER_MARK = {".": ",", ",": "."}
_NUMBER_START = re.compile(r"\W*(\d|inf)", re.IGNORECASE)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")  # 1 234 or 1'234
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: about one, or about a thousand?
_WITH_TIME_UNIT = re.compile(r"-?[\d.,]+ ?(sec|min|hour|day|week|month|year).*|\d+(:\d\d)+", re.I)
# By decimal mark. For the point, 1.5 and .5e3 are decimal, and 1,234,567 and 1,234.5 are grouped.
_DECIMAL = {m: re.compile(rf"[+-]?(\d+[{m}]\d*|[{m}]\d+)([eE][+-]?\d+)?") for m in _OTHER_MARK}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{mark}]\d*)?")
    for mark, other in _OTHER_MARK.items()
}


@dataclass(frozen=True)
class NumberStyle:
    """How one block of cells writes numbers. With `grouped`, the other mark parts thousands."""

    mark: str = "."
    grouped: bool = False
    missing: frozenset[str] = MISSING_AMONG_NUMBERS

    @property
    def other_mark(self) -> str:
        return _OTHER_MARK[self.mark]

    def parse(self, cell: str) -> float | None:
        """The cell's number, NaN if it is missing, None if it is text."""
        cell = cell.strip()
        if cell.casefold() in self.missing:
            return math.nan
        if "_" in cell:  # Python would read the label 1_2 as twelve
            return None
        if self.other_mark in cell:
            if not (self.grouped and _GROUPED[self.mark].fullmatch(cell)):
                return None
            cell = cell.replace(self.other_mark, "")
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            tidy = _tidy(cell)
            return None if tidy == cell else self.parse(tidy)


def _tidy(cell: str) -> str:
    """With a plain minus, and without invisible marks or spaces between thousands."""
    cell = cell.strip().strip("\u200b\ufeff").replace("−", "-")
    return re.sub(r"[^\d.,+-]", "", cell) if _SPACED.fullmatch(cell) else cell


_LENIENT = (NumberStyle(".", grouped=True), NumberStyle(",", grouped=True))


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    if not _NUMBER_START.match(cell):
        return False
    values = (style.parse(cell) for style in _LENIENT)
    return any(value is not None and not math.isnan(value) for value in values)


def is_blank(cell: str) -> bool:
    """Whether the cell says "missing" where a number is expected."""
    return cell.strip().casefold() in MISSING_AMONG_NUMBERS


def mostly_numbers(cells: Iterable[str]) -> bool:
    """Whether more than half of the cells that are not missing are numbers."""
    filled = [cell for cell in cells if not is_blank(cell)]
    step = len(filled) // _CELLS_SAMPLED + 1
    sample = filled[::step]
    return 2 * sum(map(is_number, sample)) > len(sample)


def detect_style(cells: Sequence[str], delimiter: str | None, options: ReadOptions) -> NumberStyle:
    """The style that the cells prove, else that of --decimal.

    Where neither settles it, the style returned refuses the doubtful cells, so the user is asked.
    """
    cells = [_tidy(cell) for cell in cells]
    clear = [cell for cell in cells if not _EITHER_WAY.fullmatch(cell)]
    n_grouped = {mark: _count_matches(_GROUPED[mark], clear) for mark in _OTHER_MARK}
    votes = {mark: _count_matches(_DECIMAL[mark], clear) + n_grouped[mark] for mark in _OTHER_MARK}
    if any(votes.values()):
        mark = max(votes, key=votes.__getitem__)
    elif options.decimal:
        mark = options.decimal
    elif delimiter == ";" or (delimiter and _points_may_part_thousands(cells)):
        mark = ","
    else:
        mark = "."
    grouped = n_grouped[mark] > 0 or options.decimal == mark
    missing = MISSING_AMONG_NUMBERS | {word.strip().casefold() for word in options.missing}
    return NumberStyle(mark, grouped, missing)


def _count_matches(pattern: re.Pattern[str], cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if pattern.fullmatch(cell))


def _points_may_part_thousands(cells: Sequence[str]) -> bool:
    """987 beside 1.234, where no cell is like 1.23 or 0.123, may be counts from a German Excel."""
    doubtful_marks = {cell[-4] for cell in cells if _EITHER_WAY.fullmatch(cell)}
    n_whole = sum(cell.isdigit() and cell != "0" for cell in cells)
    return doubtful_marks == {"."} and n_whole > len(cells) / 20


def blank_codes(values: np.ndarray, options: ReadOptions) -> None:
    """Turn the numbers that --missing names, such as -999, into NaN."""
    for word in filter(is_number, options.missing):
        values[values == NumberStyle().parse(word)] = np.nan


def suspect_code(values: np.ndarray) -> float | None:
    """A usual code for no value, such as -999, that lies far from all the other values."""
    for extreme in (np.fmin, np.fmax):
        code = extreme.reduce(values, axis=None, initial=0)
        if code in (*_USUAL_CODES, *_SMALL_CODES) and _stands_apart(code, values):
            return float(code) if code % 1 else int(code)
    return None


def _stands_apart(code: float, values: np.ndarray) -> bool:
    """Whether `code`, the least or the greatest of the values, does not belong with the others."""
    others = values[~(np.isin(values, (code, *_USUAL_CODES)) | np.isnan(values))]
    if code in _SMALL_CODES:
        levels = set(np.unique(others))
        if levels == {0, 1}:
            return code == 9  # -1, 0, 1 is a scale
        are_genotypes_or_classes = levels in ({0, 1, 2}, {1, 2})
        are_ages = min(levels, default=0) >= 10
        return are_genotypes_or_classes or are_ages
    if not others.size:
        return False
    # No other value gets halfway from 0 to the code.
    return others.min() > code / 2 if code < 0 else others.max() < code / 2


def warn_of_code(values: np.ndarray, where: str, log: ReadLog) -> None:
    code = suspect_code(values)
    if code is not None:
        log.warn(
            f"{code} in {where} is used as a value. If it stands for no value, give "
            f"--missing={code}."
        )


def why_not_a_number(cell: str) -> str:
    """The rest of a sentence about a cell that `NumberStyle.parse` refused."""
    if _EITHER_WAY.fullmatch(_tidy(cell)):
        return "can be read in two ways. Say which mark is the decimal one: --decimal . or ,"
    if is_number(cell):
        return "has another decimal mark than the other numbers. Use one mark (see --decimal)."
    if is_date(cell):
        return (
            "is not a number: these are dates, not durations. Subtract the date from which time "
            "is counted, and give the difference as a number."
        )
    if _WITH_TIME_UNIT.fullmatch(cell.strip()):
        return "is not a number, but a duration. Write plain numbers, all in one unit."
    return "is not a number. Correct it, or name it with --missing if it stands for no value."
