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


@dataclass(frozen=True)
class Column:
    """One column of a table, with the means to say where a cell is."""

    table: Table
    name: str
    cells: list[str]
    options: ReadOptions
    n_zeros_blanked: int = 0

    @classmethod
    def named(cls, table: Table, name: str, flag: str, options: ReadOptions) -> "Column":
        return cls.at(
            table, table.header.index(require_name(name, table.header, flag, table.name)), options
        )

    @classmethod
    def at(cls, table: Table, j: int, options: ReadOptions) -> "Column":
        """Without the cells that --missing names. A column of only 0 and 1 keeps both."""
        cells = table.column(j)
        codes = {_as_code(word) for word in options.missing}
        if not codes:
            return cls(table, table.header[j], cells, options)
        keys = [_as_code(cell) for cell in cells]
        if all(
            key in (0, 1) or key in codes or is_blank(c) for key, c in zip(keys, cells, strict=True)
        ):
            codes -= {0, 1}
        cells = ["" if key in codes else cell for key, cell in zip(keys, cells, strict=True)]
        return cls(table, table.header[j], cells, options, keys.count(0) * (0 in codes))

    @property
    def is_numeric(self) -> bool:
        """Whether the cells are mostly numbers, and --categorical does not say otherwise."""
        declared = match_names([self.name], self.options.categorical)
        return not declared and mostly_numbers(self.cells)

    def error(self, i: int, complaint: str) -> InputError:
        where = f"{self.table.place(i)}, column {quoted(self.name)}"
        return InputError(f"{where}: {quoted(self.cells[i])} {complaint}")

    def refuse(self, faulty: np.ndarray, complaint: str) -> None:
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
        """The values, NaN where missing."""
        step = len(self.cells) // 20_000 + 1
        style = detect_style(
            self.cells[::step], self.table.delimiter, replace(self.options, missing=())
        )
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

    def _warn_of_zeros(self, log: ReadLog) -> None:
        if self.n_zeros_blanked:
            log.warn(
                f"--missing 0 also blanks {counted(self.n_zeros_blanked, 'cell')} in "
                f"{quoted(self.name)} of {self.table.name}."
            )

    def labels(self, log: ReadLog) -> list[str | None]:
        """The labels, None where missing. Spellings that differ only in case are one label."""
        self._warn_of_zeros(log)
        counts = Counter(self.cells)
        missing = MISSING - {"-", "–"} if "+" in counts else MISSING
        is_coded = mostly_numbers(counts.elements())
        usual: dict[str, str | None] = {}
        for key, spellings in by_spelling(sorted(counts), label_key).items():
            absent = key in missing or (is_coded and is_blank(key))
            label = key if key.isdigit() else max(spellings, key=counts.__getitem__)
            usual |= dict.fromkeys(spellings, None if absent else label)
            if len(spellings) > 1 and not absent:
                log.note(f"{self.table.name}: {listed(spellings)} were taken as one label.")
        return [usual[cell] for cell in self.cells]


def find_label(label: str, levels: Sequence[str]) -> int | None:
    """The position of a label among levels, whatever its letter case."""
    keys = [label_key(level) for level in levels]
    key = label_key(label.strip())
    return keys.index(key) if key in keys else None


def _as_code(cell: str) -> float | str:
    """The same for -999 and -999.0, and for n.d. and N.D."""
    number = NumberStyle().parse(re.sub(r",0{1,2}$", "", cell))
    return cell.strip().casefold() if number is None or math.isnan(number) else number
