"""From a file to its text: compression, size limits, encodings and line ends."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import zlib
from collections.abc import Callable
from io import BufferedReader
from types import SimpleNamespace
from typing import Any

from squeezy._io.options import FileName, InputError, ReadLog, quoted
from squeezy._math.memory import format_bytes, require_memory

MAX_FILE_BYTES = 8 * 2**30  # after decompression
MAX_LINE_LENGTH = 2**27

_CHUNK = 2**24
_EXTRAPOLATE_AFTER = 2**26  # the first rows of a file may compress better than the rest
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_BYTE_ORDER_MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def check_size(n_bytes: float, memory: float, name: str) -> None:
    """Refuse a file that expands past the limit, or whose reading cannot fit in memory."""
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{name} holds about {format_bytes(n_bytes)} uncompressed, above the limit of "
            f"{format_bytes(MAX_FILE_BYTES)}. Filter the features first."
        )
    require_memory(memory, f"Reading {name} (about {format_bytes(n_bytes)} uncompressed)")


def read_bytes(path: FileName) -> bytes:
    """The content of a file, decompressed if it is gzip, bzip2 or xz.

    The limits are checked after each chunk, for the whole file as far as it can be foreseen.
    """
    name = os.path.basename(path)
    chunks: list[bytes] = []
    size = 0
    memory = 0
    since_line_end = 0
    with open(path, "rb") as file:
        on_disk = os.fstat(file.fileno()).st_size if file.seekable() else 0
        stream = _decompressed(file)
        is_compressed = stream is not file
        try:
            while chunk := stream.read(_CHUNK):
                chunks.append(chunk)
                size += len(chunk)
                memory += _memory_to_parse(chunk)
                if b"\n" in chunk or b"\r" in chunk:
                    since_line_end = 0
                else:
                    since_line_end += len(chunk)
                can_extrapolate = on_disk and (not is_compressed or size >= _EXTRAPOLATE_AFTER)
                to_whole_file = on_disk / file.tell() if can_extrapolate else 1
                check_size(size * to_whole_file, memory * to_whole_file, name)
                if is_compressed and since_line_end > MAX_LINE_LENGTH:
                    raise _long_line(name, size * to_whole_file)
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{name} is damaged or cut short ({error}). Copy it again.") from None
    if not size:
        raise InputError(f"{name} is empty.")
    return b"".join(chunks)


def _decompressed(file: BufferedReader) -> Any:
    """A stream of the content: the file itself, unless its first bytes show a compression."""
    start = file.peek(8)
    # `file.tell()` must be what was unpacked, but gzip reads 128 KiB ahead since Python 3.12.
    in_small_steps = SimpleNamespace(read=lambda n: file.read(min(n, 2**13)))
    for magic, opener in _DECOMPRESSORS.items():
        if start.startswith(magic):
            return opener(in_small_steps)
    return file


def _memory_to_parse(chunk: bytes) -> int:
    """Four copies of the text, three of each cell's number, and Python's objects for a line."""
    n_cells = len(chunk) - len(chunk.translate(None, b"\t,; "))
    n_lines = max(chunk.count(b"\n"), chunk.count(b"\r"))
    return 4 * len(chunk) + 24 * n_cells + 200 * n_lines


def decode(content: bytes, name: str, encoding: str | None, log: ReadLog) -> str:
    """Text by its byte-order mark, else UTF-8, else `encoding`, else Windows-1252 and a warning."""
    if encoding:
        _check_encoding(encoding)
    evident = _evident_encoding(content)
    try:
        text = content.decode(evident or "utf-8")
    except UnicodeDecodeError as error:
        if evident:
            raise InputError(f"{name} is damaged: it is not valid {evident} throughout.") from None
        text = _decode_code_page(content, name, encoding, error.start, log)
    if "\0" in text:
        raise _not_text(name)
    return text


def _check_encoding(encoding: str) -> None:
    try:
        b"    ".decode(encoding, "ignore")
    except LookupError:
        raise InputError(f"--encoding {quoted(encoding)} is unknown; try cp1252.") from None


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of Latin letters and digits.
    even = content[:2000:2]
    odd = content[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _decode_code_page(
    content: bytes, name: str, encoding: str | None, position: int, log: ReadLog
) -> str:
    """The text of content that is not UTF-8, first at the byte `position`."""
    if b"\0" in content[:4096] and not encoding:
        raise _not_text(name)
    line = content.count(b"\n", 0, position) + 1
    as_utf8 = content.decode("utf-8", "replace")
    if not encoding and _is_mostly_valid(as_utf8):
        log.warn(
            f"{name} is UTF-8 but for a few bytes, first on line {line}, which became '\ufffd'. "
            "If it is in another encoding, set --encoding."
        )
        return as_utf8
    del as_utf8
    try:
        text = content.decode(encoding or "cp1252")
    except UnicodeError:
        raise InputError(
            f"{name} is neither UTF-8 (see line {line}) nor {encoding or 'Windows-1252'}. "
            "Name its encoding with --encoding, such as cp1250 or shift_jis."
        ) from None
    if not encoding:
        nearby = text[max(position - 20, 0) : position + 20]
        word = next(word for word in re.split(r"[\t\r\n,;]", nearby) if not word.isascii())
        log.warn(
            f"{name} is not UTF-8 and was read as Windows-1252, giving {quoted(word)} on line "
            f"{line}. If that is wrong, set --encoding."
        )
    return text


def _is_mostly_valid(as_utf8: str) -> bool:
    """Whether most of the characters beyond ASCII were decoded, and not replaced."""
    n_beyond_ascii = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    return n_beyond_ascii > 2 * as_utf8.count("\ufffd")


def _not_text(name: str) -> InputError:
    return InputError(
        f"{name} is not a text table, nor an .xlsx, .rds, .RData, Parquet or .h5ad file. "
        "Save it as one of those."
    )


def split_lines(text: str, name: str) -> list[str]:
    """Lines under any system's line ends, without the end-of-file character of DOS."""
    has_returns = "\r" in text  # much quicker to find than the sequences below
    if has_returns and "\r\r\n" in text:
        text = re.sub(r"\r*\n|\r", "\n", text)
    elif has_returns:
        text = text.replace("\r\n", "\n")
    lines = text.replace("\r", "\n").rstrip("\x1a").lstrip("\ufeff").split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise _long_line(name, len(text))
    return lines


def _long_line(name: str, n_bytes: float) -> InputError:
    return InputError(
        f"{name} holds about {format_bytes(n_bytes)} uncompressed, with a line above the limit of "
        f"{format_bytes(MAX_LINE_LENGTH)}. If it is a table, put the features in rows."
    )
