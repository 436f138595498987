"""Pair the samples of a matrix with the rows of the sample sheet, by identifier."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

from squeezy._io.cohort.orientation import Samples, data_samples, either_way
from squeezy._io.formats.matrix import HEADER, Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import (
    find_name,
    is_identifier_heading,
    is_row_count,
    likeness,
    match_names,
    note_respelled,
    repeated,
    require_name,
)
from squeezy._io.numbers import mostly_numbers
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted


@dataclass(frozen=True)
class _Pairing:
    matrix: Matrix
    label: str
    heading: str  # of the sheet's column
    pairs: dict[int, int]  # sheet row by position in the matrix
    names: list[str]
    identifiers: list[str]

    @property
    def sheet_counts_rows(self) -> bool:
        return is_row_count(self.heading, self.identifiers)

    @property
    def by_row_number(self) -> bool:
        return self.sheet_counts_rows or is_row_count(self.label, self.names)

    @property
    def likeness(self) -> float:
        return likeness(self.names, self.identifiers, self.pairs)


def match_by_name(
    ways: list[Matrix], sheet: Table, options: ReadOptions, log: ReadLog, used: list[str]
) -> Samples:
    """Pair samples with the sheet by identifier. The columns `used` hold none."""
    identifiers = _identifier_columns(sheet, options, used)
    if not identifiers:
        raise InputError(
            f"{sheet.name} has no column that identifies the samples, and they are never matched "
            "by row order. Add one, or name it with --sample-id."
        )
    pairings = [
        _Pairing(way, label, sheet.header[column], match_names(names, wanted), names, wanted)
        for way in ways
        for label, names in _sample_labels(way, options).items()
        for column, wanted in identifiers.items()
    ]
    best = _best_pairing(pairings, sheet, log)
    names, wanted = best.names, best.identifiers
    for file, all_names, matched in (
        (best.matrix.name, names, {names[i] for i in best.pairs}),
        (sheet.name, wanted, {wanted[i] for i in best.pairs.values()}),
    ):
        if twice := [name for name in repeated(all_names) if name in matched]:
            raise InputError(
                f"{file} has the sample {listed(twice)} more than once. Give each sample its own "
                "name; --subject keeps one patient's samples together."
            )
    ignored = set(match_names(options.ignore, names).values())
    pairs = {i: row for i, row in best.pairs.items() if i not in ignored}
    log.note(
        f"{sheet.name}: {counted(len(pairs), 'sample')} matched through the column "
        f"{quoted(best.heading) if best.heading else 'without a name'}."
    )
    note_respelled(((names[i], wanted[row]) for i, row in pairs.items()), "sample", log)
    if extra := [names[i] for i in data_samples(best.matrix, options) if i not in best.pairs]:
        log.warn(
            f"Dropped {counted(len(extra), best.matrix.samples.kind[:-1])} of {best.matrix.name} "
            f"that {sheet.name} does not list: {listed(extra)}."
        )
    found = set(best.pairs.values())
    if absent := [name for row, name in enumerate(wanted) if name and row not in found]:
        log.warn(
            f"{sheet.name} lists {counted(len(absent), 'sample')} that {best.matrix.name} does not "
            f"have: {listed(absent)}."
        )
    rows = list(pairs.values())
    return Samples(
        best.matrix, best.label, [wanted[r] for r in rows], list(pairs), sheet.take(rows)
    )


def _sample_labels(matrix: Matrix, options: ReadOptions) -> dict[str, list[str]]:
    labels = matrix.samples.labels
    if options.sample_id and (at := find_name(options.sample_id, list(labels))) is not None:
        return dict([list(labels.items())[at]])
    return {h: names for h, names in labels.items() if h == HEADER or _mostly_distinct(names)}


def _mostly_distinct(names: list[str]) -> bool:
    filled = [name for name in names if name]
    return len(set(filled)) >= 0.45 * len(filled) > 0


def _identifier_columns(
    sheet: Table, options: ReadOptions, used: list[str]
) -> dict[int, list[str]]:
    if options.sample_id:
        j = require_name(options.sample_id, sheet.header, "--sample-id", sheet.name)
        return {j: sheet.column(j)}
    taken = set(match_names(used, sheet.header).values())
    first = int(is_row_count(sheet.header[0], sheet.column(0)))
    columns = {j: sheet.column(j) for j in range(min(len(sheet.header), 500)) if j not in taken}
    return {
        j: names
        for j, names in columns.items()
        if _mostly_distinct(names)
        and (j <= first or is_identifier_heading(sheet.header[j]) or not mostly_numbers(names))
    }


def _best_pairing(pairings: list[_Pairing], sheet: Table, log: ReadLog) -> _Pairing:
    """The sheet's row numbers count only if it has no other names: else they are mere order."""
    named = [p for p in pairings if not p.sheet_counts_rows]
    if any(not (repeated(p.identifiers) or _has_decimals(p.identifiers)) for p in named):
        pairings = named
    by_side = defaultdict(list)
    for pairing in pairings:
        if pairing.pairs:
            by_side[pairing.matrix.samples.kind].append(pairing)
    if not by_side:
        raise _no_match(pairings, sheet)
    best, *other = sorted(
        (_best_of_side(side, sheet) for side in by_side.values()), key=lambda p: -p.likeness
    )
    if other and other[0].likeness >= best.likeness / 2:
        raise either_way(best.matrix, f"both its rows and its columns match {sheet.name}")
    if best.by_row_number:
        log.warn(
            f"Samples were matched through unnamed row numbers. Check that {best.matrix.name} and "
            f"{sheet.name} number them alike, or add a column of identifiers."
        )
    return best


def _has_decimals(cells: list[str]) -> bool:
    return mostly_numbers(cells) and not all(map(str.isdigit, cells))


def _best_of_side(pairings: list[_Pairing], sheet: Table) -> _Pairing:
    pairings = [p for p in pairings if not p.by_row_number] or pairings
    best = max(pairings, key=lambda pairing: len(pairing.pairs))
    for rival in pairings:
        differs = any(best.pairs.get(i, row) != row for i, row in rival.pairs.items())
        if differs and len(rival.pairs) >= 0.8 * len(best.pairs):
            columns = dict.fromkeys(p.heading for p in (best, rival))
            raise InputError(
                f"The samples can be matched in two ways, through {listed(columns)} of "
                f"{sheet.name}. Name the column of identifiers with --sample-id."
            )
    return best


def _no_match(pairings: list[_Pairing], sheet: Table) -> InputError:
    ours: dict[str, list[str]] = {}
    pairings = sorted(pairings, key=lambda pairing: pairing.by_row_number)
    for pairing in pairings:
        axis = pairing.matrix.samples
        ours.setdefault(axis.kind, list(compress(pairing.names, ~axis.not_data)))
    theirs = pairings[0].identifiers if pairings else sheet.column(0)
    sides = "; ".join(f"its {kind} are {listed(names, 3)}" for kind, names in ours.items())
    return InputError(
        f"No sample of {sheet.name} ({listed(theirs, 3)}) is in the matrix ({sides or 'unnamed'}). "
        "Use the same identifiers in both, and name the sheet's column of them with --sample-id."
    )
