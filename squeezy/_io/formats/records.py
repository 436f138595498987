"""Split text or a worksheet into records of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from squeezy._io.formats.text import check_size
from squeezy._io.options import InputError, ReadLog, listed, quoted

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


def _record(line: int, cells: Iterable[str]) -> Iterator[Record]:
    packed = JOINT.join(cells)
    if packed.strip(JOINT + " \t\u00a0"):
        yield Record(line, packed)


def detect_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that Excel's sep= line declares, or that gives most lines the same width."""
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        return declared[1]
    content = (line for line in lines if line.strip() and not line.startswith("#"))
    sample = [re.sub(r'"[^"]*"', "", line) for line in islice(content, 40)]

    def agreement(delimiter: str) -> float:
        counts = Counter(line.count(delimiter) for line in sample if delimiter in line)
        usual = max(counts, key=counts.__getitem__, default=0)
        return (counts[usual] + counts[usual - 1] + counts.total()) / max(2 * len(sample), 1)

    best = max("\t;,|", key=agreement)
    if agreement("\t") > 0.7:
        return "\t"
    only_decimal = not any(re.search(r"\D,|,\D", line) for line in sample)
    if best == "," and only_decimal and agreement(" ") > agreement(","):
        return " "
    return best if agreement(best) >= min(0.4, agreement(" ")) else " "


def text_records(lines: Sequence[str], delimiter: str, name: str) -> list[Record]:
    """The records of delimited text that are not empty."""
    records: list[Record] = []
    done = 0
    while done < len(lines):
        line, n_lines = lines[done], 1
        if delimiter != " " and '"' not in line:
            cells = [line.replace(delimiter, JOINT)]
        else:
            cells, n_lines = _quoted_cells(lines, done, delimiter, name)
        records.extend(_record(done + 1, cells))
        done += n_lines
    return records


def _quoted_cells(
    lines: Sequence[str], start: int, delimiter: str, name: str
) -> tuple[list[str], int]:
    """The cells of the record that begins at `start`, and the number of lines it spans."""

    def parse(stop: int, strict: bool) -> tuple[list[str], int]:
        spanned = (lines[i].strip(" ") + "\n" for i in range(start, min(stop, len(lines))))
        source = (_with_doubled_quotes(line, delimiter) for line in spanned)
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
        return next(reader), reader.line_num

    try:
        cells, _ = parse(start + 1, strict=False)
        if not cells or not cells[-1].endswith("\n") or lines[start].startswith("#"):
            return cells, 1
        cells, n_lines = parse(start + 1000, strict=True)
        # A stray quote swallows whole rows, where a real cell holds a few lines of prose.
        spanned = lines[start : start + n_lines]
        if any(line.count(delimiter) < len(cells) - 1 for line in spanned):
            return cells, n_lines
    except csv.Error:
        pass
    raise InputError(f'{name}, line {start + 1}: a quote (") is not closed. Close or remove it.')


def _with_doubled_quotes(line: str, delimiter: str) -> str:
    """R's write.table puts a backslash before a quote inside a cell, where CSV doubles it."""
    if '\\"' in line:
        try:
            next(csv.reader([line], delimiter=delimiter, strict=True))
        except csv.Error:
            return line.replace('\\"', '""')
    return line


def worksheet_records(content: bytes, name: str, part: str | None, log: ReadLog) -> list[Record]:
    """The records of the worksheet `part`, or of the only one that holds a table."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_size(size, 4 * size, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never about values
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_worksheet(book.worksheets, name, part)
            records = list(_sheet_records(sheet, name))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own kinds
        raise InputError(
            f"{name} is not a readable .xlsx workbook ({error}). Unpack it if it is a zip "
            "archive, or save it again as .xlsx or CSV."
        ) from None
    if len(book.worksheets) > 1:
        log.note(f"{name}: read the worksheet {quoted(sheet.title)}.")
    width = max((record.width for record in records), default=0)
    check_size(size, 30 * width * len(records), name)
    return [Record(row.line, row.packed + JOINT * (width - row.width)) for row in records]


def _choose_worksheet(sheets: list[Any], name: str, part: str | None) -> Any:
    if part is not None:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == part.casefold()]
    else:
        chosen = [
            sheet
            for sheet in sheets
            if sheet.sheet_state == "visible"
            and sum(row.used_width > 1 for row in islice(_sheet_records(sheet, name), 30)) > 1
        ] or sheets[:1]
    if len(chosen) != 1:
        raise InputError(
            f"{name} has the worksheets {listed((sheet.title for sheet in sheets), 12)}. "
            f"Name one after the file, as in {quoted(f'{name}::{(chosen or sheets)[0].title}')}."
        )
    return chosen[0]


def _sheet_records(sheet: Any, name: str) -> Iterator[Record]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    n_cells = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        n_cells += len(row)
        if line % 1024 == 0:
            check_size(n_cells, 30 * n_cells, name)
        yield from _record(line, [JOINT.join(map(cell_text, row)).rstrip(JOINT)])


def cell_text(value: object) -> str:
    """A typed cell as the text that a CSV file would hold."""
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
