"""Split CSV, TSV and their kin into records of cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from squeezy._io.formats.table import JOINT, Record, record_of
from squeezy._io.options import InputError

_LINES_SAMPLED = 40
_MOST_LINES_IN_A_RECORD = 1000
# Values of `_agreement`.
_TABS_ARE_CERTAIN = 0.7
_BEATS_SPACES = 0.4


def detect_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that Excel's sep= line declares, or that gives most lines the same width."""
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])
    if declared:
        return declared[1]
    content = (line for line in lines if line.strip() and not line.startswith("#"))
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in islice(content, _LINES_SAMPLED)]
    agreement = {delimiter: _agreement(unquoted, delimiter) for delimiter in "\t;,| "}
    if agreement["\t"] > _TABS_ARE_CERTAIN:
        return "\t"
    best = max("\t;,|", key=agreement.__getitem__)
    commas_may_be_decimal = not any(re.search(r"\D,|,\D", line) for line in unquoted)
    if best == "," and commas_may_be_decimal and agreement[" "] > agreement[","]:
        return " "
    return best if agreement[best] >= min(_BEATS_SPACES, agreement[" "]) else " "


def _agreement(lines: Sequence[str], delimiter: str) -> float:
    """From 0 to 1: the mean of the shares of lines with the delimiter, and with its usual count.

    One fewer than the usual count is as good, as R's header has no cell for the row names.
    """
    n_lines_with = Counter(line.count(delimiter) for line in lines if delimiter in line)
    usual = max(n_lines_with, key=n_lines_with.__getitem__, default=0)
    n_regular = n_lines_with[usual] + n_lines_with[usual - 1]
    return (n_regular + n_lines_with.total()) / max(2 * len(lines), 1)


def text_records(lines: Sequence[str], delimiter: str, name: str) -> list[Record]:
    """The records of delimited text that are not empty."""
    records: list[Record] = []
    done = 0
    while done < len(lines):
        line = lines[done]
        if delimiter != " " and '"' not in line:
            cells = [line.replace(delimiter, JOINT)]  # packed without being split first
            n_lines = 1
        else:
            cells, n_lines = _quoted_cells(lines, done, delimiter, name)
        records.extend(record_of(done + 1, cells))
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
        ends_within_quotes = cells and cells[-1].endswith("\n")
        if not ends_within_quotes or lines[start].startswith("#"):
            return cells, 1
        cells, n_lines = parse(start + _MOST_LINES_IN_A_RECORD, strict=True)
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
