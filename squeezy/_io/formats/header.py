"""Find the table among a file's records: past titles and comments, under the right header."""

from itertools import takewhile
from statistics import median_high

from squeezy._io.formats.table import JOINT, Record, Table
from squeezy._io.names import clean, is_identifier_heading
from squeezy._io.numbers import is_blank, is_number, mostly_numbers
from squeezy._io.options import InputError, ReadLog, counted, listed, quoted

_GLANCE = 40  # rows and columns that are enough to tell a header from data


def find_table(
    records: list[Record], name: str, delimiter: str | None, log: ReadLog, *, is_matrix: bool
) -> Table:
    """The header and the rows. Short rows are an error in a matrix, and padded elsewhere."""
    widths = [r.used_width for r in records[:500] if r.used_width > 1 and not _is_marked(r)]
    usual = median_high(widths or [r.used_width for r in records] or [0])
    if usual < 2:
        raise InputError(
            f"{name} holds no table. It needs a header and two or more columns, parted by tabs, "
            "commas or semicolons."
        )
    start = _header_position(records, usual)
    head = records[start]
    below = records[start + 1 :]
    body = [r for r in below if not _is_comment(r, usual) and r.packed != head.packed]
    if skipped := len(records) - len(body) - 1:
        log.note(f"{name}: skipped {counted(skipped, 'title or comment line')}.")
    if is_matrix:
        _drop_footnotes(body, name, log)
    if not body:
        raise InputError(f"{name} has a header but no rows.")
    header = _header(head, body, name, log)
    rows = _even_rows(body, len(header), name, log, is_matrix)
    above = [r for r in records[:start] if r.width == len(header) < 2 * r.used_width]
    return Table(name, header, rows, delimiter, head.line, above=above)


def _is_marked(record: Record) -> bool:
    return record.packed.lstrip().startswith(("#", "//"))


def _is_comment(record: Record, usual: int) -> bool:
    """A line with # is a comment, unless it is a whole row with a name such as #12."""
    if not _is_marked(record):
        return False
    marks = ("# ", "##", "#!", "#q2:", "#" + JOINT)
    return record.packed.startswith(marks) or record.used_width < usual


def _header_position(records: list[Record], usual: int) -> int:
    for position, record in enumerate(records[:-1]):
        if _is_header(record, records[position + 1 : position + 1 + _GLANCE], usual):
            return position
    return next((i for i, record in enumerate(records) if record.used_width >= usual), 0)


def _is_header(record: Record, following: list[Record], usual: int) -> bool:
    """Whether a record above all data is the header, rather than a title or a comment."""
    cells, after = record.cells, following[0]
    filled = sum(bool(cell.strip()) for cell in cells)
    if record.packed.startswith("sep=") or filled < usual / 2 or record.used_width < usual - 1:
        return False
    if _is_marked(record):  # some programs write the header as a comment: "#OTU ID", "# gene"
        comments = list(takewhile(_is_marked, following))
        is_last = all(comment.used_width < usual for comment in comments)
        rows = following[len(comments) :]
        whole = record.used_width >= usual and (is_last or _names_identifiers(record))
        return whole and bool(rows) and not _looks_like_header(rows)
    if _names_identifiers(record) and record.used_width >= usual:
        return True
    if after.used_width >= usual and not _is_marked(after) and _names_identifiers(after):
        return False
    if record.used_width < usual:  # R's short header, if data follows
        return after.width >= usual and not _looks_like_header(following)
    is_sentence = record.used_width > usual and all(cell.startswith(" ") for cell in cells[1:])
    return not (is_sentence and _looks_like_header(following))


def _names_identifiers(record: Record) -> bool:
    first = record.packed.partition(JOINT)[0].lstrip("# ")
    return first.strip()[:1].isalpha() and is_identifier_heading(first)


def _looks_like_header(records: list[Record]) -> bool:
    """Whether the first record has words above numbers, or else words that do not recur below."""
    first, *rest = (record.packed.split(JOINT, _GLANCE)[:_GLANCE] for record in records)
    if not rest or records[0].used_width < 2:
        return False
    if _names_identifiers(records[0]):
        return True
    columns = [
        (cell, [row[j] for row in rest if j < len(row)]) for j, cell in enumerate(first) if j
    ]
    above_numbers = [cell for cell, below in columns if mostly_numbers(below)]
    if above_numbers:
        return not any(is_number(cell) or is_blank(cell) for cell in above_numbers)
    return not any(is_blank(cell) or cell in below for cell, below in columns)


def _drop_footnotes(body: list[Record], name: str, log: ReadLog) -> None:
    width = max((record.used_width for record in body[:_GLANCE]), default=0)
    notes = []
    while body and (body[-1].used_width == 1 or _is_sentence(body[-1], width)):
        notes.append(body.pop().cells[0])
    if notes:
        log.warn(f"{name}: skipped lines without values at the end: {listed(notes[::-1])}.")


def _is_sentence(record: Record, width: int) -> bool:
    short = record.used_width < width / 2
    return short and " " in record.packed and not any(map(is_number, record.cells))


def _header(head: Record, body: list[Record], name: str, log: ReadLog) -> list[str]:
    """The column names, with the one that R's write.table leaves out put back."""
    header = [clean(cell) for cell in head.cells[: head.used_width]]
    if _is_marked(head):
        header[0] = header[0].lstrip("# ")
        if head.cells[0] == "#" and head.width > body[0].width:
            del header[0]
    widest = max(record.used_width for record in body)
    if widest <= len(header):
        return header
    if head.width >= widest:
        # A spreadsheet pads R's short header at the end, leaving each name one column too early.
        full = all(record.used_width == len(header) + 1 for record in body)
        if not full or is_identifier_heading(header[0]):
            return header + [""] * (widest - len(header))
        log.warn(
            f"{name}: the last column has no name, so the names were moved one column to the "
            f"right, as R writes them. If {quoted(header[0])} names the first, name the last too."
        )
    elif sum(record.width == len(header) + 1 for record in body) <= len(body) / 2:
        return header
    return ["", *header]


def _even_rows(
    body: list[Record], width: int, name: str, log: ReadLog, is_matrix: bool
) -> list[Record]:
    rows, padded = [], []
    for record in body:
        if record.used_width > width or (is_matrix and record.width < width):
            raise InputError(
                f"{name}, line {record.line} has {counted(record.width, 'field')}, but the header "
                f"on top has {width:,}. Look for a stray delimiter, or a file that was cut short."
            )
        if record.width < width:
            padded.append(record.line)
        if record.width != width:
            record = Record(record.line, JOINT.join((record.cells + [""] * width)[:width]))
        rows.append(record)
    if padded:
        log.warn(
            f"{name}: {counted(len(padded), 'line')} with fewer fields than the header, first "
            f"line {padded[0]}. The last fields were taken as missing."
        )
    return rows
