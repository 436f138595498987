"""A table's columns, as numbers or as labels."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squeezy._io.formats.table import Table
from squeezy._io.names import by_spelling, label_key, match_names, require_name
from squeezy._io.numbers import (
    MISSING,
    blank_codes,
    detect_style,
    is_blank,
    mostly_numbers,
    why_not_a_number,
)
from squeezy._io.options import InputError, ReadLog, ReadOptions, listed, quoted

_MISSING_CODES = (-99, -999, -9999, 999, 9999)


@dataclass(frozen=True)
class Column:
    """One column of a table, with the means to say where a cell is."""

    table: Table
    name: str
    cells: list[str]
    options: ReadOptions

    @classmethod
    def named(cls, table: Table, name: str, flag: str, options: ReadOptions) -> "Column":
        return cls.at(table, require_name(name, table.header, flag, table.name), options)

    @classmethod
    def at(cls, table: Table, j: int, options: ReadOptions) -> "Column":
        codes = {word.strip().casefold() for word in options.missing}
        cells = ["" if cell.casefold() in codes else cell for cell in table.column(j)]
        return cls(table, table.header[j], cells, options)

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

    def numbers(self, log: ReadLog) -> np.ndarray:
        """The values, NaN where missing."""
        step = len(self.cells) // 20_000 + 1
        style = detect_style(self.cells[::step], self.table.delimiter, self.options)
        values = [style.parse(cell) for cell in self.cells]
        for i, value in enumerate(values):
            if value is None:
                raise self.error(i, why_not_a_number(self.cells[i]))
            if math.isinf(value):
                raise self.error(i, "is infinite. Correct it, or name it with --missing.")
        numbers = np.array(values, dtype=float)
        blank_codes(numbers, self.options)
        others = np.abs(numbers[~np.isin(numbers, _MISSING_CODES) & ~np.isnan(numbers)])
        for code in _MISSING_CODES:
            if code in numbers and others.size and others.max() < abs(code) / 2:
                log.warn(
                    f"{self.table.name}: {code} in {quoted(self.name)} is used as a number. "
                    f"If it stands for no value, give --missing={code}."
                )
        return numbers

    def labels(self, log: ReadLog) -> list[str | None]:
        """The labels, None where missing. Spellings that differ only in case are one label."""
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
