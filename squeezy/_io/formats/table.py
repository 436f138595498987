"""What every format is read into: cells as text, under a header."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from squeezy._io.names import clean

# A record keeps its cells in one string: a list would take ten times the memory.
JOINT = "\0"


class Record(NamedTuple):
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


@dataclass(frozen=True)
class Table:
    """Cells as text under a header. `delimiter` is None if the file was not text."""

    name: str
    header: list[str]
    rows: list[Record]
    delimiter: str | None = None
    header_line: int = 0
    n_label_columns: int = 0  # leading columns that the format sets aside for annotation

    @classmethod
    def from_columns(cls, name: str, columns: Mapping[str, Sequence[str]]) -> "Table":
        rows = zip(*columns.values(), strict=True)
        return cls(name, list(columns), [Record(0, JOINT.join(row)) for row in rows])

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
        line = self.rows[i].line
        return f"{self.name}, line {line}" if line else f"{self.name}, sample {i + 1}"


@dataclass(frozen=True)
class Document:
    """A file's table, and what its format says about it."""

    table: Table
    samples_in_columns: bool = False
    sheet: Table | None = None  # what the file itself says of its samples
    by_position: bool = False  # the rows are the samples in the matrix's order
    holds_sets: bool = False  # each row is a name, a description and any number of members


def cell_text(value: object) -> str:
    """A typed cell as the text that a CSV file would hold."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
