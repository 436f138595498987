"""What every format is read into: cells as text, under a header."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from squeezy._io.formats.column_types import PLAIN, ColumnType
from squeezy._io.names import clean
from squeezy._io.options import quoted

# A record keeps its cells in one string: a list would take ten times the memory.
JOINT = "\0"


class Record(NamedTuple):
    """A row of cells, joined by `JOINT`. `line` counts from 1, and is 0 if the row has none."""

    line: int
    packed: str

    @property
    def cells(self) -> list[str]:
        return self.packed.split(JOINT)

    @property
    def width(self) -> int:
        return self.packed.count(JOINT) + 1

    @property
    def used_width(self) -> int:
        """The width without empty cells at the end."""
        return self.packed.rstrip(JOINT + " ").count(JOINT) + 1


def record_of(line: int, cells: Iterable[str]) -> Iterator[Record]:
    """The cells' record, unless they are all empty."""
    packed = JOINT.join(cells)
    if packed.strip(JOINT + " \t\u00a0"):
        yield Record(line, packed)


class TypedColumn(NamedTuple):
    """A column of a format whose cells are not text."""

    heading: str
    values: np.ndarray
    type: ColumnType = PLAIN


@dataclass(frozen=True)
class Table:
    """Cells as text under a header. `delimiter` is None if the file was not text."""

    name: str
    header: list[str]
    rows: list[Record]
    delimiter: str | None = None
    header_line: int = 0
    n_label_columns: int = 0  # leading columns that the format sets aside for annotation
    above: Sequence[Record] = ()  # whole rows over the header, such as each sample's class
    types: Mapping[str, ColumnType] = field(default_factory=dict)  # by heading, unless plain

    @classmethod
    def from_columns(cls, name: str, columns: Mapping[str, Sequence[str]]) -> "Table":
        rows = zip(*columns.values(), strict=True)
        return cls(name, list(columns), [Record(0, JOINT.join(row)) for row in rows])

    @classmethod
    def from_arrays(cls, name: str, columns: Sequence[TypedColumn]) -> "Table":
        """Typed columns as the text that a CSV file would hold."""
        cells = np.empty((len(columns[0].values), len(columns)), object)
        for j, (_, values, _) in enumerate(columns):
            if values.dtype.kind in "fiu":
                cells[:, j] = values
            else:
                cells[:, j] = [_protected_text(value) for value in values]
        rows = []
        for row in cells:
            line = JOINT.join(map(str, row)) + JOINT
            line = line.replace(".0" + JOINT, JOINT)  # 3.0 is written as 3
            rows.append(Record(0, line[:-1]))
        header = [clean(column.heading) for column in columns]
        types = {clean(column.heading): column.type for column in columns if column.type != PLAIN}
        return cls(name, header, rows, types=types)

    def column(self, j: int) -> list[str]:
        return [clean(row.packed.split(JOINT, j + 1)[j]) for row in self.rows]

    def take(self, positions: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[i] for i in positions])

    def without_header(self) -> "Table":
        """The same table with its header as the first row, and columns called 1, 2, ..."""
        first = Record(self.header_line, JOINT.join(self.header))
        header = [str(j + 1) for j in range(len(self.header))]
        return replace(self, header=header, rows=[first, *self.rows])

    def place(self, i: int) -> str:
        """Where row i is, for a message: its line, or else its first cell."""
        line, packed = self.rows[i]
        if line:
            return f"{self.name}, line {line}"
        first_cell = clean(packed.partition(JOINT)[0])
        return f"{self.name}, row {quoted(first_cell)}"


@dataclass(frozen=True)
class Document:
    """A file's table, and what its format says about it."""

    table: Table
    samples_in_columns: bool = False
    sheet: Table | None = None  # what the file itself says of its samples
    by_position: bool = False  # the rows are the samples in the matrix's order
    is_bare: bool = False  # a matrix without row names: its columns may all be outcomes
    holds_sets: bool = False  # each row is a name, a description and any number of members
    values: str | None = None  # the column of a long table that was spread out


def cell_text(value: object) -> str:
    """A typed cell as the text that a CSV file would hold."""
    if value is None:
        return ""
    if isinstance(value, np.ndarray):  # a list in a cell
        return str(value.tolist())
    if isinstance(value, np.timedelta64):
        return str(pd.Timedelta(value))
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _protected_text(value: object) -> str:
    """With a space at the end, so that a text keeps a ".0" where a number loses it."""
    is_missing = pd.api.types.is_scalar(value) and pd.isna(value)
    text = "" if is_missing else cell_text(value)
    return text.replace(JOINT, "") + " "


def sets_document(name: str, sets: Iterable[Sequence[str]]) -> Document:
    """From each set's name, description and members."""
    rows = [Record(0, JOINT.join(cells)) for cells in sets]
    return Document(Table(name, [], rows), holds_sets=True)
