"""A matrix file as numbers between two labelled axes, before samples are matched."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from squeezy._io.formats.table import JOINT, Document, Table
from squeezy._io.names import clean, is_identifier_heading, is_row_count, numbered, without_affix
from squeezy._io.numbers import NumberStyle, blank_codes, detect_style, is_blank, is_number
from squeezy._io.options import ReadOptions
from squeezy._math.memory import require_memory

HEADER = "header"
DECOY_HEADING = re.compile(
    r"(c\W+)?(reverse|decoy|(potential.)?contaminant|only.identified.by.site)", re.IGNORECASE
)
_MOST_LABEL_COLUMNS = 40
_MOST_HEADER_ROWS = 10
_CELLS_PROBED = 40_000


@dataclass(frozen=True)
class Axis:
    """The rows or the columns of a matrix.

    `labels` holds each list of names that could identify them. `not_data` marks the columns that
    hold such names; `label_position` says which column holds which list.
    """

    kind: str
    labels: dict[str, list[str]]
    not_data: np.ndarray
    label_position: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Matrix:
    """Values with samples along the first axis: as stored, until the other way proves right."""

    name: str
    values: np.ndarray
    is_text: np.ndarray
    samples: Axis
    features: Axis
    is_oriented: bool = False
    sheet: Table | None = None
    table: Table | None = None
    quantity: str | None = None  # what --values names, if this file has it

    def transposed(self) -> "Matrix":
        return replace(
            self,
            values=self.values.T,
            is_text=self.is_text.T,
            samples=self.features,
            features=self.samples,
        )

    def holding(self, quantity: str) -> "Matrix":
        """With only the columns of one quantity as samples: S1 is in "LFQ intensity S1"."""
        matrix = self if self.samples.kind == "columns" else self.transposed()
        header = matrix.samples.labels.get(HEADER, [])
        names = [without_affix(heading, quantity) for heading in header]
        if not any(names):
            return self
        whole = [heading if name else "" for heading, name in zip(header, names, strict=True)]
        others = matrix.samples.not_data | np.equal(names, "")
        samples = Axis("columns", {HEADER: names, "whole header": whole}, others)
        return replace(matrix, samples=samples, is_oriented=True, quantity=quantity)

    def cell(self, sample: int, feature: int) -> tuple[str, str]:
        """Where a cell is in the file, and what it says."""
        if self.table is None:
            return self.name, str(self.values[sample, feature])
        i, j = (sample, feature) if self.samples.kind == "rows" else (feature, sample)
        return f"{self.table.place(i)}, column {j + 1}", self.table.rows[i].cells[j].strip()


def table_matrix(document: Document, options: ReadOptions, named: Sequence[str] = ()) -> Matrix:
    """Parse a table. Columns with the headings `named` are offered as labels, even if numeric."""
    table = document.table
    n_rows, n_columns = len(table.rows), len(table.header)
    require_memory(26 * n_rows * n_columns, f"Reading the {n_rows:,} x {n_columns:,} table")
    step = max(n_rows // max(min(_CELLS_PROBED // n_columns, 200), 4), 1)
    probe = [row.cells for row in table.rows[::step]]
    is_words = np.array([_mostly_words(column) for column in zip(*probe, strict=True)])
    is_words[: table.n_label_columns] = True
    numbers = [row[j] for j in np.flatnonzero(~is_words)[1:] for row in probe]
    numbers = numbers[:: len(numbers) // _CELLS_PROBED + 1] or [row[-1] for row in probe]
    style = detect_style(numbers, table.delimiter, options)
    values, is_text = _parse(table, np.flatnonzero(is_words).tolist(), style)
    blank_codes(values, options)
    is_words |= is_text.any(axis=0) & np.isnan(values).all(axis=0)

    labels, positions, not_data = _label_columns(table, is_words, named)
    column_labels = {HEADER: table.header}
    if document.sheet and "title" in document.sheet.header:
        column_labels["title"] = ["", *document.sheet.column(document.sheet.header.index("title"))]
        column_labels = {k: v for k, v in column_labels.items() if len(v) == n_columns}
    top = range(min(n_rows, _MOST_HEADER_ROWS))
    below = [table.rows[i] for i in top if np.isnan(values[i]).all() and is_text[i].mean() > 0.5]
    above = [row for row in table.above if not row.packed.startswith("#")]
    for row in (*above, *below):  # further headers
        cells = [clean(cell) for cell in row.cells]
        column_labels.setdefault(cells[0] or f"line {row.line}", cells)
    matrix = Matrix(
        table.name,
        values,
        is_text,
        samples=Axis("rows", labels, np.zeros(n_rows, bool), positions),
        features=Axis("columns", column_labels, not_data),
        is_oriented=document.samples_in_columns,
        sheet=document.sheet,
        table=table,
        quantity=document.values,
    )
    matrix = matrix.transposed() if document.samples_in_columns else matrix
    return matrix.holding(options.values) if options.values and not document.values else matrix


def _mostly_words(cells: Sequence[str]) -> bool:
    if all(cell.lstrip("-").replace(".", "", 1).isdigit() for cell in cells):
        return False
    filled = [cell for cell in cells if not is_blank(cell)]
    return 2 * sum(map(is_number, filled)) < len(filled)


def _parse(table: Table, word_columns: list[int], style: NumberStyle) -> tuple[np.ndarray, ...]:
    """Each cell's number (NaN if it has none), and whether it is text."""
    values = np.empty((len(table.rows), len(table.header)))
    is_text = np.zeros(values.shape, bool)
    for i, row in enumerate(table.rows):
        cells = row.cells
        one_by_one: Sequence[int] = word_columns
        plain = cells.copy()
        for j in word_columns:
            plain[j] = "0"
        joined = JOINT.join(plain)
        try:  # the whole row at once, unless float() could misread something in it
            if "_" in joined or style.other_mark in joined:
                raise ValueError
            values[i] = joined.replace(",", ".").split(JOINT) if style.mark == "," else plain
        except ValueError:
            one_by_one = range(len(cells))
        parsed = [style.parse(cells[j]) for j in one_by_one]
        columns = slice(None) if len(parsed) == len(cells) else word_columns
        values[i, columns] = [np.nan if value is None else value for value in parsed]
        is_text[i, columns] = [value is None for value in parsed]
    return values, is_text


def _label_columns(
    table: Table, is_words: np.ndarray, named: Sequence[str]
) -> tuple[dict[str, list[str]], dict[str, int], np.ndarray]:
    """The columns that could name the rows, their positions, and which cannot be data."""
    asked = {name.strip().casefold() for name in named}
    leading = 2 if is_row_count(table.header[0], table.column(0)) else 1
    not_data = is_words.copy()
    classes = {heading for heading, n in Counter(table.header).items() if heading and n > 2}
    candidates: list[int] = []
    for j, heading in enumerate(table.header):
        # A first line of classes repeats "case".
        not_data[j] |= is_identifier_heading(heading) and heading not in classes
        wanted = j < leading or heading.casefold() in asked or DECOY_HEADING.fullmatch(heading)
        if wanted or (not_data[j] and len(candidates) < _MOST_LABEL_COLUMNS):
            candidates.append(j)
    not_data[0] |= leading == 2
    headings = numbered([table.header[j] or f"column {j + 1}" for j in candidates])
    positions = dict(zip(headings, candidates, strict=True))
    return {heading: table.column(j) for heading, j in positions.items()}, positions, not_data
