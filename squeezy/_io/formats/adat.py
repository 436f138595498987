"""SomaScan's ADAT: blocks of settings, and then a table with annotation on both of its sides.

^TABLE_BEGIN
                        SeqId   10000-28    10001-7
                        Target  CRBB2       c-Raf
    SampleId    Group
    S1          case            280.1       233.9
"""

from itertools import takewhile

from squeezy._io.formats.delimited import text_records
from squeezy._io.formats.file import OpenFile
from squeezy._io.formats.header import even_rows
from squeezy._io.formats.table import JOINT, Document, Record, Table
from squeezy._io.names import clean
from squeezy._io.options import InputError, ReadLog

_LINES_SEARCHED = 1000


def read_adat(file: OpenFile, log: ReadLog) -> Document | None:
    """The samples' own columns are labels, and the first row on the analytes names those."""
    marks = [line[:20].strip() for line in file.lines[:_LINES_SEARCHED]]
    if "^TABLE_BEGIN" not in marks:
        return None
    start = marks.index("^TABLE_BEGIN") + 1
    records = [each for each in text_records(file.lines, "\t", file.name) if each.line > start]
    of_analytes = list(takewhile(lambda record: record.packed.startswith(JOINT), records))
    if not of_analytes or len(records) < len(of_analytes) + 2:
        raise InputError(f"{file.name} starts as an ADAT file, but is cut short. Copy it again.")
    head, *body = records[len(of_analytes) :]
    n_own = head.used_width
    width = of_analytes[0].used_width

    def joined(line: int, own: list[str], record: Record) -> Record:
        """Without the column between the two parts, which names the rows on the analytes."""
        return Record(line, JOINT.join([*own[:n_own], *record.cells[n_own + 1 :]]))

    names, *annotation = even_rows(of_analytes, width, file.name, log, is_matrix=False)
    header = [clean(cell) for cell in joined(head.line, head.cells, names).cells]
    above = [joined(row.line, [row.cells[n_own]] * n_own, row) for row in annotation]
    body = even_rows(body, width, file.name, log, is_matrix=True)
    rows = [joined(row.line, row.cells, row) for row in body]
    return Document(Table(file.name, header, rows, "\t", head.line, n_own, above))
