"""From bytes to a table. A file's format is told by its content, not by its name.

A text or a worksheet is first split into records (`OpenFile`). The reader that recognises its
layout makes a `Document` of them, whose cells are still text. Only a `Matrix` holds numbers.
"""

import os
import re
from collections.abc import Callable, Sequence
from typing import Literal

from squeezy._io.formats.adat import read_adat
from squeezy._io.formats.cls import read_cls
from squeezy._io.formats.file import OpenFile, split_part
from squeezy._io.formats.gct import read_gct, read_res
from squeezy._io.formats.gene_sets import read_gmt, read_gmx, sets_by_line
from squeezy._io.formats.geo import read_geo
from squeezy._io.formats.h5ad import h5ad_matrix, h5ad_table, is_hdf5
from squeezy._io.formats.header import find_table
from squeezy._io.formats.long import spread_if_long
from squeezy._io.formats.matrix import Matrix, table_matrix
from squeezy._io.formats.parquet import read_parquet
from squeezy._io.formats.plink import read_plink
from squeezy._io.formats.rds import read_rds
from squeezy._io.formats.table import Document, Table
from squeezy._io.formats.text import decode, read_bytes, split_lines
from squeezy._io.formats.xlsx import worksheet_records
from squeezy._io.names import match_names
from squeezy._io.options import FileName, InputError, ReadLog, ReadOptions, quoted

__all__ = ["read_document", "read_matrix", "read_sheet", "split_part"]

Role = Literal["matrix", "sheet", "co-data", "sets"]

_XLSX_START = b"PK\x03\x04"  # that of any zip archive
_XLS_START = b"\xd0\xcf\x11\xe0"

# Texts that say by their start that they are no tables.
_START_SEARCHED = 100_000
_EXPORT = "which is not read. Export it as a table of samples and features, in CSV or TSV."
_NO_TABLES = {
    r"\s*<(!doctype|html|\?xml)": "a web page or XML, not a table. Download the file itself.",
    r"\s*(\[\s*)?\{\s*\"[^\"]*\"\s*:": f"JSON, {_EXPORT}",
    r"%%MatrixMarket": f"a Matrix Market file, {_EXPORT}",
    r"(%.*\n|\r?\n)*@relation\s": f"an ARFF file, {_EXPORT}",
    r"<Header>\s+FileVersion": f"NanoString's RCC file of one sample, {_EXPORT}",
}

# Formats with typed cells, by their first bytes after decompression.
TYPED_READERS = {
    (b"X\n\0\0\0", b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"A\n3\n"): read_rds,
    (b"PAR1\x15",): read_parquet,
}
# The layouts of a text or a worksheet that each kind of input may have. A reader returns None
# for a file that is not its own, and a file that none takes is a plain table.
READERS: dict[Role, tuple[Callable[[OpenFile, ReadLog], Document | None], ...]] = {
    "matrix": (read_adat, read_geo, read_gct, read_res, read_plink),
    "sheet": (read_adat, read_cls, read_geo, read_gct, read_plink),
    "co-data": (read_gmx, read_gmt, read_geo, read_gct),
    "sets": (sets_by_line,),
}


def read_document(path: FileName, role: Role, options: ReadOptions, log: ReadLog) -> Document:
    """The file's table. `role` says what the user gave it as, and so which layouts it may have."""
    if is_hdf5(path):
        return Document(h5ad_table(path, "obs" if role == "sheet" else "var"))
    file = _open(path, options, log)
    if isinstance(file, Document):
        return file
    for reader in READERS[role]:
        document = reader(file, log)
        if document is not None:
            return document
    is_matrix = role == "matrix"
    if is_matrix and _holds_genotype_calls(file):
        raise InputError(
            f"{file.name} is a VCF file, whose calls are no numbers. Export the dosages, as with "
            "plink2 --vcf FILE --export A, and give the .raw file."
        )
    return Document(find_table(file.records, file.name, file.delimiter, log, is_matrix=is_matrix))


def read_matrix(
    path: FileName, options: ReadOptions, log: ReadLog, named: Sequence[str] = ()
) -> Matrix:
    """The file's numbers. Columns that `named` or a flag names may label the rows."""
    if is_hdf5(path):
        return h5ad_matrix(path, options)
    document = read_document(path, "matrix", options, log)
    _require_rows(document)
    wide = spread_if_long(document, options, log)
    flagged = filter(None, (options.sample_id, options.feature_id, options.match_on))
    return table_matrix(wide, options, [*named, *flagged])


def read_sheet(path: FileName, options: ReadOptions, log: ReadLog) -> tuple[Table, bool]:
    """The sample sheet, and whether it is positional: it has no room for identifiers."""
    document = read_document(path, "sheet", options, log)
    if document.sheet:
        return document.sheet, document.by_position
    _require_rows(document)
    header = document.table.header
    named = [*(options.outcome or "").split(","), *options.roles, *options.clinical]
    has_no_other_column = len(header) == 1 or len(match_names(named, header)) == len(header)
    return document.table, document.by_position or (document.is_bare and has_no_other_column)


def _holds_genotype_calls(file: OpenFile) -> bool:
    if not (file.lines and file.lines[0].startswith("##fileformat=VCF")):
        return False
    first_variant = next((line for line in file.lines if not line.startswith("#")), "")
    return "\tGT" in first_variant


def _require_rows(document: Document) -> None:
    name = document.table.name
    if document.holds_sets:
        raise InputError(f"{name} holds a list of sets, not a table. Give it as --groups.")
    if document.table.rows:
        return
    if document.sheet:
        raise InputError(
            f"{name} holds no values, as is usual for sequencing series. Give the series' "
            "supplementary count table as DATA, and this file as --samples."
        )
    raise InputError(f"{name} holds no values.")


def _open(path: FileName, options: ReadOptions, log: ReadLog) -> OpenFile | Document:
    """A format with typed cells has one layout, so it is read at once."""
    file, part = split_part(path)
    name = os.path.basename(file)
    content = read_bytes(file)
    for starts, reader in TYPED_READERS.items():
        if content.startswith(starts):
            return reader(content, name, part, log)
    if content.startswith(_XLSX_START):
        return OpenFile(name, worksheet=worksheet_records(content, name, part, log))
    if content.startswith(_XLS_START):
        raise InputError(f"{name} is an old or locked Excel file. Save it as plain .xlsx or CSV.")
    if part is not None:
        raise InputError(f"{name} is a text file, so it has no part {quoted(part)}.")
    text = decode(content, name, options.encoding, log)
    del content
    for start, complaint in _NO_TABLES.items():
        if re.match(start, text[:_START_SEARCHED], re.IGNORECASE):
            raise InputError(f"{name} is {complaint}")
    return OpenFile(name, split_lines(text, name))
