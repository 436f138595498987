"""An opened file, before its format is known."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

from squeezy._io.formats.delimited import detect_delimiter, text_records
from squeezy._io.formats.table import Record
from squeezy._io.options import FileName, InputError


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


@contextmanager
def parsing(name: str, kind: str, cure: str = "Save it again.") -> Iterator[None]:
    """Each library raises many kinds of errors on a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{name} is not a readable {kind} ({error}). {cure}") from None


def split_part(path: FileName) -> tuple[str, str | None]:
    """book.xlsx::Sheet2 as the file and its worksheet, or an h5ad file and its layer."""
    path = os.fspath(path)
    file, separator, part = path.rpartition("::")
    if separator and not os.path.exists(path):
        return file, part
    return path, None
