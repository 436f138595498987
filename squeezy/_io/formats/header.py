"""Find the table among a file's records: past titles and comments, under the right header.

Throughout, `usual_width` is the number of cells in a typical row, and a record is marked if it
starts as a comment does.
"""

from itertools import takewhile
from statistics import median_high

from squeezy._io.formats.table import JOINT, Record, Table
from squeezy._io.names import clean, is_identifier_heading
from squeezy._io.numbers import is_blank, is_number, mostly_numbers
from squeezy._io.options import InputError, ReadLog, counted, listed, quoted

_SAMPLE_SIZE = 40  # rows and columns that are enough to tell a header from data
_RECORDS_MEASURED = 500


def find_table(
    records: list[Record], name: str, delimiter: str | None, log: ReadLog, *, is_matrix: bool
) -> Table:
    """The header and the rows. Short rows are an error in a matrix, and padded elsewhere."""
    usual_width = _usual_width(records)
    if usual_width < 2:
        raise InputError(
            f"{name} holds no table. It needs a header and two or more columns, parted by tabs, "
            "commas or semicolons."
        )
    start = _header_position(records, usual_width)
    head = records[start]
    below = records[start + 1 :]
    body = [r for r in below if not _is_comment(r, usual_width) and r.packed != head.packed]
    n_skipped = len(records) - len(body) - 1
    if n_skipped:
        log.note(f"{name}: skipped {counted(n_skipped, 'title or comment line')}.")
    if is_matrix:
        _drop_footnotes(body, name, log)
    if not body:
        raise InputError(f"{name} has a header but no rows.")
    header = _header(head, body, name, log)
    width = len(header)
    rows = even_rows(body, width, name, log, is_matrix)
    above = [r for r in records[:start] if r.width == width and r.used_width > width / 2]
    return Table(name, header, rows, delimiter, head.line, above=above)


def _usual_width(records: list[Record]) -> int:
    """The median width, if possible without titles and comments."""
    first = records[:_RECORDS_MEASURED]
    widths = [r.used_width for r in first if r.used_width > 1 and not _is_marked(r)]
    if not widths:
        widths = [record.used_width for record in records]
    return median_high(widths) if widths else 0


def _is_marked(record: Record) -> bool:
    return record.packed.lstrip().startswith(("#", "//"))


def _is_comment(record: Record, usual_width: int) -> bool:
    """A line with # is a comment, unless it is a whole row with a name such as #12."""
    if not _is_marked(record):
        return False
    marks = ("# ", "##", "#!", "#q2:", "#" + JOINT)
    return record.packed.startswith(marks) or record.used_width < usual_width


def _header_position(records: list[Record], usual_width: int) -> int:
    """That of the first record that passes as a header, or else of the first whole one."""
    for position, record in enumerate(records[:-1]):
        following = records[position + 1 : position + 1 + _SAMPLE_SIZE]
        if _is_header(record, following, usual_width):
            return position
    return next((i for i, record in enumerate(records) if record.used_width >= usual_width), 0)


def _is_header(record: Record, following: list[Record], usual_width: int) -> bool:
    """Whether a record above all data is the header, rather than a title or a comment."""
    if _heads_unnamed_keys(record, following, usual_width):
        return True
    cells = record.cells
    n_filled = sum(1 for cell in cells if cell.strip())
    is_too_short = n_filled < usual_width / 2 or record.used_width < usual_width - 1
    if is_too_short or record.packed.startswith("sep="):
        return False
    is_whole = record.used_width >= usual_width
    if _is_marked(record):
        return is_whole and _is_marked_header(record, following, usual_width)
    if is_whole and _names_identifiers(record):
        return True
    after = following[0]
    if after.used_width >= usual_width and not _is_marked(after) and _names_identifiers(after):
        return False
    if not is_whole:  # R's short header, if data follows
        return after.width >= usual_width and not _looks_like_header(following)
    # A title that was split at its commas has a space after each.
    is_title = record.used_width > usual_width and all(cell.startswith(" ") for cell in cells[1:])
    return not (is_title and _looks_like_header(following))


def _heads_unnamed_keys(record: Record, following: list[Record], usual_width: int) -> bool:
    """Whether only the last column has a heading, above rows of data, as in a long table's ",,x".

    The next record is data if it ends in a number, and one of its other cells recurs below.
    """
    *keys, last = record.cells
    if any(keys) or not last or record.width != usual_width or following[0].width != usual_width:
        return False
    first, *others = [row.cells for row in following if row.width == usual_width]
    recurs = any(first[j] and first[j] == row[j] for row in others for j in range(len(keys)))
    ends_in_data = is_number(first[-1]) or is_blank(first[-1])
    return recurs and ends_in_data and not _names_identifiers(following[0])


def _is_marked_header(record: Record, following: list[Record], usual_width: int) -> bool:
    """Some programs write the header as a comment: "#OTU ID", "# gene"."""
    comments = list(takewhile(_is_marked, following))
    is_last_whole_comment = all(comment.used_width < usual_width for comment in comments)
    if not (is_last_whole_comment or _names_identifiers(record)):
        return False
    rows = following[len(comments) :]
    return bool(rows) and not _looks_like_header(rows)


def _names_identifiers(record: Record) -> bool:
    """Whether the first cell is a heading such as "Gene ID"."""
    first = record.packed.partition(JOINT)[0].lstrip("# ")
    return first.strip()[:1].isalpha() and is_identifier_heading(first)


def _looks_like_header(records: list[Record]) -> bool:
    """Whether the first record has words above numbers, or else words that do not recur below."""
    first, *rest = (record.packed.split(JOINT, _SAMPLE_SIZE)[:_SAMPLE_SIZE] for record in records)
    if not rest or records[0].used_width < 2:
        return False
    if _names_identifiers(records[0]):
        return True
    columns = []
    for j in range(1, len(first)):  # The first column has names in any row.
        below = [row[j] for row in rest if j < len(row)]
        columns.append((first[j], below))
    above_numbers = [cell for cell, below in columns if mostly_numbers(below)]
    if above_numbers:
        return not any(is_number(cell) or is_blank(cell) for cell in above_numbers)
    return not any(is_blank(cell) or cell in below for cell, below in columns)


def _drop_footnotes(body: list[Record], name: str, log: ReadLog) -> None:
    width = max((record.used_width for record in body[:_SAMPLE_SIZE]), default=0)
    footnotes = []
    while body and (body[-1].used_width == 1 or _is_sentence(body[-1], width)):
        footnotes.append(body.pop().cells[0])
    if footnotes:
        log.warn(f"{name}: skipped lines without values at the end: {listed(footnotes[::-1])}.")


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
    if head.width < widest:
        n_one_longer = sum(record.width == len(header) + 1 for record in body)
        return ["", *header] if n_one_longer > len(body) / 2 else header

    # A spreadsheet pads R's short header at the end, leaving each name one column too early.
    all_one_longer = all(record.used_width == len(header) + 1 for record in body)
    if not all_one_longer or is_identifier_heading(header[0]):
        return header + [""] * (widest - len(header))
    log.warn(
        f"{name}: the last column has no name, so the names were moved one column to the "
        f"right, as R writes them. If {quoted(header[0])} names the first, name the last too."
    )
    return ["", *header]


def even_rows(
    body: list[Record], width: int, name: str, log: ReadLog, is_matrix: bool
) -> list[Record]:
    """The records with exactly `width` cells each."""
    rows = []
    padded_lines = []
    for record in body:
        if record.used_width > width or (is_matrix and record.width < width):
            raise InputError(
                f"{name}, line {record.line} has {counted(record.width, 'field')}, but the header "
                f"on top has {width:,}. Look for a stray delimiter, or a file that was cut short."
            )
        if record.width < width:
            padded_lines.append(record.line)
        if record.width != width:
            padded = record.cells + [""] * width
            record = Record(record.line, JOINT.join(padded[:width]))
        rows.append(record)
    if padded_lines:
        log.warn(
            f"{name}: {counted(len(padded_lines), 'line')} with fewer fields than the header, "
            f"first line {padded_lines[0]}. The last fields were taken as missing."
        )
    return rows
