"""Pair the samples of a matrix with the rows of the sample sheet, by identifier."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from squeezy._io.cohort.affixes import find_within, in_words, without_common_ends
from squeezy._io.cohort.orientation import Samples, data_samples, either_way
from squeezy._io.cohort.sheets import identifier_columns
from squeezy._io.formats.matrix import HEADER, Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import (
    SPELLINGS,
    find_name,
    is_row_count,
    likeness,
    match_names,
    note_respelled,
    repeated,
    require_name,
    without_affix,
)
from squeezy._io.numbers import mostly_numbers
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted

_QUANTITY = re.compile(
    r"((max)?lfq.|reporter.)?intensity(.corrected)?|ibaq|abundance|quantity|counts?|fpkm|tpm", re.I
)
_TCGA_NORMAL = re.compile(r"TCGA.\w\w.\w{4}.1\d", re.IGNORECASE)


@dataclass(frozen=True)
class _Pairing:
    matrix: Matrix
    label: str
    heading: str  # of the sheet's column
    pairs: dict[int, int]  # sheet row by position in the matrix
    names: list[str]
    identifiers: list[str]
    by_affix: bool = False
    is_loose: bool = False  # bare numbers, or both names were cut
    doubt: str = ""  # why the pairing is not unique

    @property
    def sheet_counts_rows(self) -> bool:
        return is_row_count(self.heading, self.identifiers)

    @property
    def by_row_number(self) -> bool:
        return self.sheet_counts_rows or is_row_count(self.label, self.names)

    @property
    def is_broad(self) -> bool:
        """Whether it pairs at least half of the shorter list."""
        n_names = len(set(compress(self.names, ~self.matrix.samples.not_data)))
        return 2 * len(self.pairs) >= max(min(n_names, len(set(self.identifiers))), 1)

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
        _Pairing(way, label, sheet.header[column], _match(names, wanted), names, wanted)
        for way in ways
        for label, names in _sample_labels(way, options).items()
        for column, wanted in identifiers.items()
    ]
    named = [pairing for pairing in pairings if not pairing.by_row_number]
    if not any(pairing.is_broad for pairing in named):
        most = max((len(pairing.pairs) for pairing in named), default=0)
        found = [
            p for pairing in named if (p := _by_affix(pairing, options)) and len(p.pairs) > 2 * most
        ]
        found = [pairing for pairing in found if not pairing.is_loose] or found
        sure = [pairing for pairing in found if not pairing.doubt]
        if found and not sure:
            return match_by_name([_one_quantity(found[0], log)], sheet, options, log, used)
        pairings += [pairing for pairing in sure if not repeated(pairing.identifiers)] or sure
    best = _best_pairing(pairings, sheet, log)
    _refuse_repeats(best, sheet, used, log)
    ignored = set(match_names(options.ignore, best.names).values())
    pairs = {i: row for i, row in best.pairs.items() if i not in ignored}
    _report(best, pairs, sheet, options, log)
    rows, matrix = list(pairs.values()), best.matrix
    quantity = _QUANTITY.search(best.names[min(best.pairs)])
    if (
        quantity
        and best.label == HEADER
        and all(without_affix(best.names[i], quantity[0]) for i in pairs)
    ):
        matrix = replace(matrix, quantity=matrix.quantity or quantity[0])
    names = [best.identifiers[row] for row in rows]
    known = [best.names[i] for i in best.pairs]
    return Samples(matrix, best.label, names, list(pairs), sheet.take(rows), known)


def _match(names: list[str], wanted: list[str]) -> dict[int, int]:
    """Names that share some spellings may share more: S1 to S20 with S01 to S20."""
    pairs = match_names(names, wanted)
    if 0 < len(pairs) < min(len(names), len(wanted)):
        return match_names(names, wanted, (*SPELLINGS, in_words))
    return pairs


def _by_affix(pairing: _Pairing, options: ReadOptions) -> _Pairing | None:
    """The pairing of names of which one is part of the other, if that reaches enough samples."""
    is_sample = np.isin(range(len(pairing.names)), data_samples(pairing.matrix, options))
    is_sample[0] |= not pairing.matrix.samples.not_data[0]  # the features' names may come last
    ours = [name if keep else "" for name, keep in zip(pairing.names, is_sample, strict=True)]
    theirs = pairing.identifiers
    cut = without_common_ends(theirs)
    for longs, shorts in ((ours, theirs), (theirs, ours), (ours, cut)):
        distinct = list(dict.fromkeys(longs))  # repeats are refused later, by their name
        finds, rivals = find_within(distinct, shorts)
        pairs = sorted((longs.index(distinct[find.long]), find.short) for find in finds)
        # Any list of numbered things holds the numbers 1, 2, 3: these must account for it all.
        are_numbers = all(shorts[find.short].isdigit() for find in finds)
        n_names = max(len(set(names) - {""}) for names in (ours, theirs))
        is_first = pairing.label == next(iter(pairing.matrix.samples.labels))
        is_complete = len(finds) >= 0.95 * n_names and (is_first or longs is ours)
        doubt = ""
        if rivals:
            short = rivals[0].short
            fitting = [distinct[find.long] for find in (*finds, *rivals) if find.short == short]
            doubt = f"{quoted(shorts[short])} is part of {listed(fitting, 12)}"
        found = replace(
            pairing,
            pairs=dict(pairs if longs is ours else sorted((i, row) for row, i in pairs)),
            by_affix=True,
            is_loose=are_numbers or shorts is cut,
            doubt=doubt,
        )
        is_enough = found.is_broad or (len(finds) >= 10 and not found.is_loose)
        if is_enough and (is_complete or not are_numbers):
            return found
    return None


def _one_quantity(pairing: _Pairing, log: ReadLog) -> Matrix:
    """Of several columns for each sample, the LFQ intensities are those made to be compared."""
    matrix = pairing.matrix
    lfq = re.search(r"(max)?lfq.intensity", " ".join(pairing.names), re.IGNORECASE)
    if lfq and not matrix.quantity and (narrowed := matrix.holding(lfq[0])).quantity:
        log.note(f"{matrix.name}: read the columns of {quoted(lfq[0])}; --values names others.")
        return narrowed
    raise InputError(
        f"The samples of {matrix.name} do not pair uniquely with the sheet: {pairing.doubt}. Name "
        "the common start or end of the columns to read with --values, leave some out with "
        "--ignore, or add a sheet that has the matrix's identifiers."
    )


def _refuse_repeats(best: _Pairing, sheet: Table, used: list[str], log: ReadLog) -> None:
    """But a sheet may give every sample several rows that agree, as GDC does for treatments."""
    names, wanted = best.names, best.identifiers
    columns = [sheet.column(j) for j in match_names(used, sheet.header).values()]
    agree = len(set(zip(wanted, *columns, strict=True))) == len(set(wanted))
    sides = [(best.matrix.name, names, {names[i] for i in best.pairs})]
    if agree and 2 * len(repeated(wanted)) > len(set(wanted)):
        log.note(f"{sheet.name} has several rows for a sample, which agree in all that is used.")
    else:
        sides.append((sheet.name, wanted, {wanted[row] for row in best.pairs.values()}))
    for file, all_names, matched in sides:
        if twice := [name for name in repeated(all_names) if name in matched]:
            raise InputError(
                f"{file} has the sample {listed(twice)} more than once. Give each sample its own "
                "name; --subject keeps one patient's samples together."
            )


def _report(
    best: _Pairing, pairs: dict[int, int], sheet: Table, options: ReadOptions, log: ReadLog
) -> None:
    names, wanted, matrix = best.names, best.identifiers, best.matrix
    log.note(
        f"{sheet.name}: {counted(len(pairs), 'sample')} matched through the column "
        f"{quoted(best.heading) if best.heading else 'without a name'}."
    )
    if best.by_affix:
        i, row = min(best.pairs.items())
        tell = log.warn if best.is_loose else log.note
        tell(
            "Samples were matched by the part that their names share, such as "
            f"{quoted(names[i])} with {quoted(wanted[row])}."
        )
        normals = [names[i] for i in pairs if _TCGA_NORMAL.match(names[i])]
        if normals and not any(map(_TCGA_NORMAL.match, wanted)):
            log.warn(f"By their barcodes, {listed(normals)} are of normal tissue; see --ignore.")
    else:
        note_respelled(((names[i], wanted[row]) for i, row in pairs.items()), "sample", log)
    extra = [names[i] for i in data_samples(matrix, options) if i not in best.pairs]
    reason = f"of {matrix.name} that {sheet.name} does not list"
    log.dropped(extra, matrix.samples.kind[:-1], reason)
    found = {wanted[row] for row in best.pairs.values()}
    if absent := [name for name in dict.fromkeys(wanted) if name and name not in found]:
        log.warn(
            f"{sheet.name} lists {counted(len(absent), 'sample')} that {matrix.name} does not "
            f"have: {listed(absent, 100)}."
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
        j = sheet.header.index(
            require_name(options.sample_id, sheet.header, "--sample-id", sheet.name)
        )
        return {j: sheet.column(j)}
    return {j: c for j, c in identifier_columns(sheet, used).items() if _mostly_distinct(c)}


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
        "Use the same identifiers in both, and name the sheet's column of them with --sample-id. "
        "If the matrix is a long table, name its column of measurements with --values."
    )
