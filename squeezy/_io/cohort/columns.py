"""The sample sheet and its columns, as numbers or as labels."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squeezy._io.formats import is_hdf5, open_file, read_document
from squeezy._io.formats.h5ad import h5ad_table
from squeezy._io.formats.table import Table
from squeezy._io.names import by_spelling, match_names, require_name
from squeezy._io.numbers import (
    MISSING,
    blank_codes,
    detect_style,
    is_blank,
    mostly_numbers,
    why_not_a_number,
)
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, listed, quoted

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
        for key, spellings in by_spelling(sorted(counts), _label_key).items():
            absent = key in missing or (is_coded and is_blank(key))
            label = key if key.isdigit() else max(spellings, key=counts.__getitem__)
            usual |= dict.fromkeys(spellings, None if absent else label)
            if len(spellings) > 1 and not absent:
                log.note(f"{self.table.name}: {listed(spellings)} were taken as one label.")
        return [usual[cell] for cell in self.cells]


def _label_key(label: str) -> str:
    """The same for Yes, YES and "yes.", and for 1 and 1.0."""
    label = re.sub(r"^(\d+)[.,]0+$|^([^.]*[^\W\d])\.$", r"\1\2", label)
    return unicodedata.normalize("NFKC", label).casefold()


def find_label(label: str, levels: Sequence[str]) -> int | None:
    """The position of a label among levels, whatever its letter case."""
    keys = [_label_key(level) for level in levels]
    key = _label_key(label.strip())
    return keys.index(key) if key in keys else None


def read_sheet(path: FileName, options: ReadOptions, log: ReadLog) -> tuple[Table, bool]:
    """The sample sheet, and whether it is positional (a CLS file)."""
    if is_hdf5(path):
        return h5ad_table(path, "obs"), False
    source = open_file(path, options, log)
    lines = [line.strip(' \t,;"') for line in source.lines or []]
    lines = [line for line in lines if line]
    starts_as_cls = len(lines) > 2 and re.fullmatch(r"\d+\s+\d+\s+1|#\s*numeric", lines[0])
    if (starts_as_cls and lines[1].startswith("#")) or source.name.lower().endswith(".cls"):
        return _read_cls(lines, source.name, log), True
    document = read_document(source, log, is_matrix=False)
    return document.sheet or document.table, False


def _read_cls(lines: list[str], name: str, log: ReadLog) -> Table:
    """GSEA's class file: sizes, class names and a label per sample; or numeric profiles."""
    if lines and re.fullmatch(r"#\s*numeric", lines[0], re.IGNORECASE):
        blocks = re.split(r"^#", "\n".join(lines[1:]), flags=re.MULTILINE)[1:]
        parts = [block.partition("\n") for block in blocks]
        profiles = {heading.strip(): values.split() for heading, _, values in parts}
        if len({len(values) for values in profiles.values()}) != 1:
            raise InputError(f"{name}: each #profile needs one value for every sample.")
        return Table.from_columns(name, profiles)
    sizes = re.fullmatch(r"(\d+)\s+(\d+)\s+1", lines[0]) if len(lines) > 2 else None
    if not sizes or not lines[1].startswith("#"):
        raise InputError(
            f"{name} is not a CLS file, which has three lines: 'SAMPLES CLASSES 1', "
            "'# NAME NAME' and a label for each sample."
        )
    classes, labels = lines[1][1:].split(), " ".join(lines[2:]).split()
    if (len(labels), len(classes)) != (int(sizes[1]), int(sizes[2])):
        raise InputError(
            f"{name} declares {sizes[1]} samples in {sizes[2]} classes, but has {len(labels)} "
            f"labels and {len(classes)} class names. Correct it; names cannot hold spaces."
        )
    codes = [code for code in dict.fromkeys(labels) if code.casefold() not in MISSING]
    if any(find_label(code, classes) is None for code in codes):
        # GSEA names the codes in order of appearance, GenePattern by their value.
        in_order = not all(map(str.isdigit, codes)) or codes == sorted(codes)
        if in_order and len(codes) == len(classes):
            labels = [dict(zip(codes, classes, strict=True)).get(code, "") for code in labels]
        else:
            log.warn(
                f"{name}: programs differ on which of {listed(classes)} the label "
                f"{quoted(codes[0])} means, so the labels are used as they are. Write the class "
                "names on line 3 to see them in the results."
            )
    return Table.from_columns(name, {"class": labels})
