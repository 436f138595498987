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
BYTES_PER_CELL = 26  # the memory that reading a matrix is taken to need

_MOST_LABEL_COLUMNS = 40
_MOST_HEADER_ROWS = 10
# The sample of rows that shows which columns hold words, and how numbers are written.
_CELLS_PROBED = 40_000
_FEWEST_ROWS_PROBED = 4
_MOST_ROWS_PROBED = 200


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
    """Values with samples along the first axis: as stored, until the other way proves right.

    `values` has every cell below the header, with NaN for gaps and text; `is_text` tells these
    two apart. `is_oriented` says that it is settled which axis has the samples. `sheet` is what
    the file itself says of them, and `table` holds the cells as they were written.
    """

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
    n_rows = len(table.rows)
    n_columns = len(table.header)
    task = f"Reading the {n_rows:,} x {n_columns:,} table"
    require_memory(BYTES_PER_CELL * n_rows * n_columns, task)

    is_words, style = _probe(table, options)
    values, is_text = _parse(table, np.flatnonzero(is_words).tolist(), style)
    blank_codes(values, options)
    is_words |= is_text.any(axis=0) & np.isnan(values).all(axis=0)  # those that the probe missed

    row_labels, positions, not_data = _label_columns(table, is_words, named)
    matrix = Matrix(
        table.name,
        values,
        is_text,
        samples=Axis("rows", row_labels, np.zeros(n_rows, bool), positions),
        features=Axis("columns", _label_rows(document, values, is_text), not_data),
        is_oriented=document.samples_in_columns,
        sheet=document.sheet,
        table=table,
        quantity=document.values,
    )
    if document.samples_in_columns:
        matrix = matrix.transposed()
    if options.values and not document.values:
        matrix = matrix.holding(options.values)
    return matrix


def _probe(table: Table, options: ReadOptions) -> tuple[np.ndarray, NumberStyle]:
    """From evenly spaced rows: which columns hold words, and how the others write numbers."""
    n_probed = min(_CELLS_PROBED // len(table.header), _MOST_ROWS_PROBED)
    n_probed = max(n_probed, _FEWEST_ROWS_PROBED)
    row_step = max(len(table.rows) // n_probed, 1)
    rows = [row.cells for row in table.rows[::row_step]]
    is_words = np.array([_mostly_words(column) for column in zip(*rows, strict=True)])
    is_words[: table.n_label_columns] = True

    number_columns = np.flatnonzero(~is_words)[1:]  # The first may hold identifiers.
    numbers = [row[j] for j in number_columns for row in rows]
    if not numbers:
        numbers = [row[-1] for row in rows]
    cell_step = len(numbers) // _CELLS_PROBED + 1
    return is_words, detect_style(numbers[::cell_step], table.delimiter, options)


def _mostly_words(cells: Sequence[str]) -> bool:
    if all(cell.lstrip("-").replace(".", "", 1).isdigit() for cell in cells):  # the quick case
        return False
    filled = [cell for cell in cells if not is_blank(cell)]
    return 2 * sum(map(is_number, filled)) < len(filled)


def _parse(table: Table, word_columns: list[int], style: NumberStyle) -> tuple[np.ndarray, ...]:
    """Each cell's number (NaN if it has none), and whether it is text."""
    values = np.empty((len(table.rows), len(table.header)))
    is_text = np.zeros(values.shape, bool)
    for i, row in enumerate(table.rows):
        cells = row.cells
        columns: list[int] | slice
        if _parse_at_once(cells, word_columns, style, out=values[i]):
            columns = word_columns
            parsed = [style.parse(cells[j]) for j in word_columns]
        else:
            columns = slice(None)
            parsed = [style.parse(cell) for cell in cells]
        values[i, columns] = [np.nan if value is None else value for value in parsed]
        is_text[i, columns] = [value is None for value in parsed]
    return values, is_text


def _parse_at_once(
    cells: list[str], word_columns: list[int], style: NumberStyle, out: np.ndarray
) -> bool:
    """Let numpy convert a row into `out`, with 0 for the words. Returns whether that worked."""
    numbers = cells.copy()
    for j in word_columns:
        numbers[j] = "0"
    joined = JOINT.join(numbers)
    if "_" in joined or style.other_mark in joined:  # float() could misread these
        return False
    if style.mark == ",":
        numbers = joined.replace(",", ".").split(JOINT)
    try:
        out[:] = numbers
    except ValueError:
        return False
    return True


def _label_rows(
    document: Document, values: np.ndarray, is_text: np.ndarray
) -> dict[str, list[str]]:
    """The lists that could name the columns: the header, the samples' titles, further headers."""
    table = document.table
    sheet = document.sheet
    labels = {HEADER: table.header}
    if sheet and "title" in sheet.header:
        titles = ["", *sheet.column(sheet.header.index("title"))]
        if len(titles) == len(table.header):
            labels["title"] = titles

    further_headers = [row for row in table.above if not row.packed.startswith("#")]
    for i, row in enumerate(table.rows[:_MOST_HEADER_ROWS]):
        if np.isnan(values[i]).all() and is_text[i].mean() > 0.5:
            further_headers.append(row)
    for row in further_headers:
        cells = [clean(cell) for cell in row.cells]
        labels.setdefault(cells[0] or f"line {row.line}", cells)
    return labels


def _label_columns(
    table: Table, is_words: np.ndarray, named: Sequence[str]
) -> tuple[dict[str, list[str]], dict[str, int], np.ndarray]:
    """The columns that could name the rows, their positions, and which cannot be data."""
    asked = {name.strip().casefold() for name in named}
    starts_with_row_count = is_row_count(table.header[0], table.column(0))
    n_leading = 2 if starts_with_row_count else 1
    # A first line of classes repeats "case", which is then no heading of identifiers.
    classes = {heading for heading, n in Counter(table.header).items() if heading and n > 2}
    not_data = is_words.copy()
    candidates: list[int] = []
    for j, heading in enumerate(table.header):
        if is_identifier_heading(heading) and heading not in classes:
            not_data[j] = True
        wanted = j < n_leading or heading.casefold() in asked or DECOY_HEADING.fullmatch(heading)
        if wanted or (not_data[j] and len(candidates) < _MOST_LABEL_COLUMNS):
            candidates.append(j)
    if starts_with_row_count:
        not_data[0] = True
    headings = numbered([table.header[j] or f"column {j + 1}" for j in candidates])
    positions = dict(zip(headings, candidates, strict=True))
    labels = {heading: table.column(j) for heading, j in positions.items()}
    return labels, positions, not_data
