"""Split CSV, TSV and their kin into records of cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from squeezy._io.formats.table import JOINT, Record, record_of
from squeezy._io.options import InputError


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
