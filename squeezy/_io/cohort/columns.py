"""A table's columns, as numbers or as labels."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from squeezy._io.formats.table import Table
from squeezy._io.names import by_spelling, label_key, match_names, require_name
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
    n_zeros_blanked: int = 0  # by --missing 0, which may have been meant only for the matrix

    @classmethod
    def named(cls, table: Table, name: str, flag: str, options: ReadOptions) -> "Column":
        """The one column of that name. An error says that `flag` asked for it."""
        heading = require_name(name, table.header, flag, table.name)
        return cls.at(table, table.header.index(heading), options)

    @classmethod
    def at(cls, table: Table, j: int, options: ReadOptions) -> "Column":
        """With the cells that --missing names made empty. A column of only 0 and 1 keeps both."""
        cells = table.column(j)
        missing = {_as_code(word) for word in options.missing}
        if not missing:
            return cls(table, table.header[j], cells, options)
        codes = [_as_code(cell) for cell in cells]
        is_binary = all(
            code in (0, 1) or code in missing or is_blank(cell)
            for code, cell in zip(codes, cells, strict=True)
        )
        if is_binary:
            missing -= {0, 1}
        cells = ["" if code in missing else cell for code, cell in zip(codes, cells, strict=True)]
        n_zeros_blanked = codes.count(0) if 0 in missing else 0
        return cls(table, table.header[j], cells, options, n_zeros_blanked)

    @property
    def is_numeric(self) -> bool:
        """Whether the cells are mostly numbers, and --categorical does not say otherwise."""
        declared = match_names([self.name], self.options.categorical)
        return not declared and mostly_numbers(self.cells)

    def error(self, i: int, complaint: str) -> InputError:
        """An error with the place and text of cell `i`. `complaint` finishes the sentence."""
        where = f"{self.table.place(i)}, column {quoted(self.name)}"
        return InputError(f"{where}: {quoted(self.cells[i])} {complaint}")

    def refuse(self, faulty: np.ndarray, complaint: str) -> None:
        """Raise the error of the first cell that the mask `faulty` marks, if there is one."""
        if faulty.any():
            raise self.error(int(np.argmax(faulty)), complaint)

    def position(self, positive: object, levels: Sequence[str]) -> int:
        """Which of the column's labels --positive names."""
        position = find_label(str(positive), levels)
        if position is None:
            raise InputError(
                f"--positive {quoted(positive)} is not a value of {quoted(self.name)}, "
                f"which has {listed(levels)}."
            )
        return position

    def numbers(self, log: ReadLog) -> np.ndarray:
        """The values, NaN where missing. Text and infinities are refused."""
        step = len(self.cells) // _MOST_CELLS_PROBED + 1
        options = replace(self.options, missing=())  # `at` has dealt with --missing.
        style = detect_style(self.cells[::step], self.table.delimiter, options)
        values = [style.parse(cell) for cell in self.cells]
        for i, value in enumerate(values):
            if value is None:
                raise self.error(i, why_not_a_number(self.cells[i]))
            if math.isinf(value):
                raise self.error(i, "is infinite. Correct it, or name it with --missing.")
        numbers = np.array(values, dtype=float)
        warn_of_code(numbers, f"{quoted(self.name)} of {self.table.name}", log)
        self._warn_of_zeros(log)
        return numbers

    def labels(self, log: ReadLog) -> list[str | None]:
        """The labels, None where missing.

        Yes, YES and "yes." are one label, under its commonest spelling. 1 and 1.0 are both "1".
        """
        self._warn_of_zeros(log)
        counts = Counter(self.cells)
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
        return [label_of_cell[cell] for cell in self.cells]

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


def _as_code(cell: str) -> float | str:
    """The same for -999, -999.0 and -999,0, and for n.d. and N.D."""
    without_zero_decimals = re.sub(r",0{1,2}$", "", cell)
    number = NumberStyle().parse(without_zero_decimals)
    if number is None or math.isnan(number):
        return cell.strip().casefold()
    return number
