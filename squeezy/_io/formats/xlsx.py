"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from squeezy._io.formats.file import parsing
from squeezy._io.formats.table import JOINT, Record, cell_text, record_of
from squeezy._io.formats.text import check_size
from squeezy._io.options import InputError, ReadLog, listed, quoted


def worksheet_records(content: bytes, name: str, part: str | None, log: ReadLog) -> list[Record]:
    """The records of the worksheet `part`, or of the only one that holds a table."""
    import openpyxl

    cure = "Unpack it if it is a zip archive, or save it again as .xlsx or CSV."
    with parsing(name, ".xlsx workbook", cure):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_size(size, 4 * size, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, never about values
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_worksheet(book.worksheets, name, part)
            records = list(_sheet_records(sheet, name))
    if len(book.worksheets) > 1:
        log.note(f"{name}: read the worksheet {quoted(sheet.title)}.")
    width = max((record.width for record in records), default=0)
    check_size(size, 30 * width * len(records), name)
    return [Record(row.line, row.packed + JOINT * (width - row.width)) for row in records]


def _choose_worksheet(sheets: list[Any], name: str, part: str | None) -> Any:
    if part is not None:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == part.casefold()]
    else:
        chosen = [sheet for sheet in sheets if _shows_a_table(sheet, name)] or sheets[:1]
    if len(chosen) != 1:
        titles = listed((sheet.title for sheet in sheets), 12)
        example = f"{name}::{(chosen or sheets)[0].title}"
        raise InputError(
            f"{name} has the worksheets {titles}. Name one after the file, as in {quoted(example)}."
        )
    return chosen[0]


def _shows_a_table(sheet: Any, name: str) -> bool:
    """Whether the worksheet is visible, and two of its first rows have several columns."""
    if sheet.sheet_state != "visible":
        return False
    first_rows = islice(_sheet_records(sheet, name), 30)
    return sum(row.used_width > 1 for row in first_rows) > 1


def _sheet_records(sheet: Any, name: str) -> Iterator[Record]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    n_cells = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
        n_cells += len(row)
        if line % 1024 == 0:
            check_size(n_cells, 30 * n_cells, name)
        yield from record_of(line, [JOINT.join(map(cell_text, row)).rstrip(JOINT)])
