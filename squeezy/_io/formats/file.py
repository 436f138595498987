"""An opened file, before its format is known."""

import os
from dataclasses import dataclass, field
from functools import cached_property

from squeezy._io.formats.delimited import detect_delimiter, text_records
from squeezy._io.formats.table import Record
from squeezy._io.options import FileName


@dataclass(frozen=True)
class OpenFile:
    """The lines of a text, or the records of a worksheet."""

    name: str
    lines: list[str] = field(default_factory=list)
    worksheet: list[Record] | None = None

    @cached_property
    def delimiter(self) -> str | None:
        return detect_delimiter(self.lines) if self.lines else None

    @cached_property
    def records(self) -> list[Record]:
        return self.worksheet or text_records(self.lines, self.delimiter or "", self.name)


def split_part(path: FileName) -> tuple[str, str | None]:
    """book.xlsx::Sheet2 as the file and its worksheet, or an h5ad file and its layer."""
    path = os.fspath(path)
    file, separator, part = path.rpartition("::")
    return (file, part) if separator and not os.path.exists(path) else (path, None)
