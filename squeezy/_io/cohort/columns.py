"""A table's columns, as numbers or as labels."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from squeezy._io.durations import SECONDS_IN, in_days, is_date
from squeezy._io.formats.column_types import PLAIN, ColumnType
from squeezy._io.formats.table import Table
from squeezy._io.names import (
    by_spelling,
    find_name,
    label_key,
    match_names,
    natural_order,
    require_name,
)
from squeezy._io.numbers import (
    MISSING,
    NumberStyle,
    detect_style,
    is_blank,
    mostly_numbers,
    warn_of_code,
    why_not_a_number,
)
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted

MOST_LEVELS = 20  # of categories that nothing declares as such

_MOST_CELLS_PROBED = 20_000  # to tell the decimal mark


@dataclass(frozen=True)
class Column:
    """One column of a table, with the means to say where a cell is.

    Its methods write to the log that they are given. To look at a column without a word to the
    user, callers pass a new `ReadLog()`.
    """

    table: Table
    name: str
    cells: list[str]
    options: ReadOptions
    type: ColumnType = PLAIN
    n_zeros_blanked: int = 0  # by --missing 0, which may have been meant only for the matrix

    @classmethod
    def named(cls, table: Table, name: str, flag: str, options: ReadOptions) -> "Column":
        """The one column of that name. An error says that `flag` asked for it."""
        if find_name(name, table.header) is None:
            cls._refuse_unreadable_whole(table, name, options)
        heading = require_name(name, table.header, flag, table.name)
        column = cls.at(table, table.header.index(heading), options)
        column.require_readable()
        return column

    @classmethod
    def _refuse_unreadable_whole(cls, table: Table, name: str, options: ReadOptions) -> None:
        """The cause of a missing y.time may be that y is a Surv with other columns."""
        whole, dot, _ = name.rpartition(".")
        for j, heading in enumerate(table.header):
            if dot and heading.startswith(whole + dot):
                cls.at(table, j, options).require_readable()

    @classmethod
    def at(cls, table: Table, j: int, options: ReadOptions) -> "Column":
        """With the cells that --missing names made empty. A column of only 0 and 1 keeps both."""
        cells = table.column(j)
        column_type = table.types.get(table.header[j], PLAIN)
        missing = {as_code(word) for word in options.missing}
        if not missing:
            return cls(table, table.header[j], cells, options, column_type)
        codes = [as_code(cell) for cell in cells]
        is_binary = all(
            code in (0, 1) or code in missing or is_blank(cell)
            for code, cell in zip(codes, cells, strict=True)
        )
        if is_binary:
            missing -= {0, 1}
        for code, label in column_type.value_labels.items():
            if as_code(label) in missing:
                missing.add(as_code(code))
        cells = ["" if code in missing else cell for code, cell in zip(codes, cells, strict=True)]
        n_zeros_blanked = codes.count(0) if 0 in missing else 0
        return cls(table, table.header[j], cells, options, column_type, n_zeros_blanked)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the cells are quantities, and --categorical does not say otherwise.

        Codes that all have value labels are none. A factor of numbers, and durations in words,
        are categories if they are few: doses of "7 days" and "14 days", but not follow-up times.
        """
        if match_names([self.name], self.options.categorical):
            return False
        values = {cell for cell in self.cells if not is_blank(cell)}
        if values <= self.type.value_labels.keys():
            return False
        are_few = len(values) <= min(MOST_LEVELS, max(len(self.cells) / 2, 2))
        if self._days is not None:
            return not are_few
        if self.type.is_factor and are_few and len(values) > 2:  # Two give the same fit either way.
            return False
        return mostly_numbers(self.cells)

    @property
    def holds_dates(self) -> bool:
        filled = [cell for cell in self.cells if not is_blank(cell)]
        return 2 * sum(map(is_date, filled)) > len(filled)

    @property
    def unit(self) -> str | None:
        """That of durations, if the file gives one."""
        return self.type.unit if self._days is None else "days"

    @cached_property
    def _days(self) -> np.ndarray | None:
        return in_days(["" if is_blank(cell) else cell for cell in self.cells])

    def require_readable(self) -> None:
        if self.type.fault:
            raise InputError(f"{quoted(self.name)} in {self.table.name} {self.type.fault}")

    def spelled_as(self, known: Iterable[str]) -> "Column":
        """Without its value labels, if the labels `known` from a flag or a model are its codes."""
        keys = {label_key(label.strip()) for label in known}
        names_a_label = keys & {label_key(label) for label in self.type.value_labels.values()}
        names_a_code = keys & {label_key(code) for code in self.type.value_labels}
        return replace(self, type=PLAIN) if names_a_code and not names_a_label else self

    def in_order(self, labels: Iterable[str]) -> list[str]:
        """The labels in the order that the file gives them, or else with 2 before 10."""
        rank = {label_key(label): k for k, label in enumerate(self.type.order)}
        naturally = sorted(labels, key=natural_order)
        return sorted(naturally, key=lambda label: rank.get(label_key(label), len(rank)))

    def error(self, i: int, complaint: str) -> InputError:
        """An error with the place and text of cell `i`. `complaint` finishes the sentence."""
        where = f"{self.table.place(i)}, column {quoted(self.name)}"
        return InputError(f"{where}: {quoted(self.cells[i])} {complaint}")

    def refuse(self, faulty: np.ndarray, complaint: str) -> None:
        """Raise the error of the first cell that the mask `faulty` marks, if there is one."""
        if faulty.any():
            raise self.error(int(np.argmax(faulty)), complaint)

    def refuse_gaps(self, gaps: np.ndarray, complaint: str) -> None:
        """As `refuse`, for missing labels. A word for missing may be meant as one, as NA is."""
        if gaps.any() and self.cells[np.argmax(gaps)] and not self.is_numeric:
            complaint += " If it is a label, rename it: that word always stands for no value."
        self.refuse(gaps, complaint)

    def position(self, positive: object, levels: Sequence[str]) -> int:
        """Which of the column's labels --positive names."""
        position = find_label(str(positive), levels)
        if position is None:
            raise InputError(
                f"--positive {quoted(positive)} is not a value of {quoted(self.name)}, "
                f"which has {listed(levels)}."
            )
        return position

    def numbers(self, log: ReadLog, unit: str | None = None) -> np.ndarray:
        """The values, NaN where missing. Text and infinities are refused.

        Durations are brought to `unit`, or else stay in their own.
        """
        numbers = self.parsed() if self._days is None else self._days
        self.refuse(np.isinf(numbers), "is infinite. Correct it, or name it with --missing.")
        self.comment_on(numbers, log)
        if not self.unit:
            return numbers
        unit = unit or self.unit
        log.note(f"The durations in {quoted(self.name)} of {self.table.name} are read as {unit}.")
        return numbers * (SECONDS_IN[self.unit] / SECONDS_IN[unit])

    def parsed(self) -> np.ndarray:
        """Each cell's number as it stands, which may be infinite. Text is refused."""
        step = len(self.cells) // _MOST_CELLS_PROBED + 1
        options = replace(self.options, missing=())  # `at` has dealt with --missing.
        style = detect_style(self.cells[::step], self.table.delimiter, options)
        values = [style.parse(cell) for cell in self.cells]
        for i, value in enumerate(values):
            if value is None:
                raise self.error(i, why_not_a_number(self.cells[i]))
        return np.array(values, dtype=float)

    def comment_on(self, numbers: np.ndarray, log: ReadLog) -> None:
        """Warn of the column's `numbers` that may be no quantities."""
        where = f"{quoted(self.name)} of {self.table.name}"
        warn_of_code(numbers, where, log)
        self._warn_of_zeros(log)
        if self.type.is_unit_assumed:
            log.warn(
                f"{where} is in {self.type.unit} in one sheet, and has no unit in another. If "
                f"those numbers are not {self.type.unit}, convert them."
            )
        present = set(self.cells)
        labels = self.type.value_labels
        legend = [f"{code} = {label}" for code, label in labels.items() if code in present]
        if legend:
            log.warn(
                f"{where} is used as numbers, without its value labels: {listed(legend)}. If a "
                "code stands for no value, name its label with --missing."
            )
        elif self.type.is_factor and len(present - {""}) > 2:
            log.warn(f"{where} is a factor, but is used as numbers; see --categorical.")

    def labels(self, log: ReadLog) -> list[str | None]:
        """The labels, None where missing.

        Yes, YES and "yes." are one label, under its commonest spelling. 1 and 1.0 are both "1".
        """
        self._warn_of_zeros(log)
        cells = [self.type.value_labels.get(cell, cell) for cell in self.cells]
        counts = Counter(cells)
        missing = MISSING
        if "+" in counts:  # Beside a plus, a dash means negative.
            missing = MISSING - {"-", "–"}
        # Among numbers, words such as "unknown" are missing too. Among labels they are a class.
        among_numbers = mostly_numbers(counts.elements())

        label_of_cell: dict[str, str | None] = {}
        for key, spellings in by_spelling(sorted(counts), label_key).items():
            if key in missing or (among_numbers and is_blank(key)):
                label_of_cell |= dict.fromkeys(spellings, None)
                continue
            label = key if key.isdigit() else max(spellings, key=counts.__getitem__)
            label_of_cell |= dict.fromkeys(spellings, label)
            if len(spellings) > 1:
                log.note(f"{self.table.name}: {listed(spellings)} were taken as one label.")
        words = [cell for cell in counts if cell and label_of_cell[cell] is None]
        if self.type.value_labels:  # A gap among the codes is no word that somebody wrote.
            words = [word for word in words if word in self.type.value_labels.values()]
        if words and not among_numbers:
            log.note(
                f"In {quoted(self.name)}, {listed(words)} is read as no value. If it is a label, "
                "rename it."
            )
        return [label_of_cell[cell] for cell in cells]

    def _warn_of_zeros(self, log: ReadLog) -> None:
        if self.n_zeros_blanked:
            log.warn(
                f"--missing 0 also blanks {counted(self.n_zeros_blanked, 'cell')} in "
                f"{quoted(self.name)} of {self.table.name}."
            )


def find_label(label: str, levels: Sequence[str]) -> int | None:
    """The position of a label among levels, whatever its letter case."""
    keys = [label_key(level) for level in levels]
    key = label_key(label.strip())
    return keys.index(key) if key in keys else None


def as_code(cell: str) -> float | str:
    """The same for -999, -999.0 and -999,0, and for n.d. and N.D."""
    without_zero_decimals = re.sub(r",0{1,2}$", "", cell)
    number = NumberStyle().parse(without_zero_decimals)
    if number is None or math.isnan(number):
        return cell.strip().casefold()
    return number
