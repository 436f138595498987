"""Tell which way a matrix lies, and pair its samples with the rows of the sample sheet."""

import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from squeezy.io.grid import HEADER, Grid
from squeezy.io.names import (
    find_name,
    is_identifier_heading,
    is_row_count,
    match_names,
    note_respelled,
    repeated,
    require_name,
)
from squeezy.io.numbers import mostly_numbers
from squeezy.io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted
from squeezy.io.table import Table

# Numbers that describe a gene, in featureCounts' output and tables like it.
_GENE_ANNOTATION = re.compile(
    r"(gene|transcript|effective|exon)?(length|start|end|stop|width|strand)(position)?"
    r"|chr|chrom|chromosome|position|pos|gc|gccontent|description|total|sum|mean|average"
)


@dataclass(frozen=True)
class Samples:
    """The oriented grid, and for each sample its name, its position and its row of the sheet."""

    grid: Grid
    label: str | None
    names: list[str]
    positions: list[int]
    sheet: Table | None = None


def orientations(grid: Grid, options: ReadOptions) -> list[Grid]:
    """The ways in which the grid may lie."""
    ways = [grid] if grid.is_oriented else [grid, grid.transposed()]
    allowed = [way for way in ways if options.samples_in in (None, way.samples.kind)]
    if not allowed:
        raise InputError(
            f"The format of {grid.name} has samples in {grid.samples.kind}; leave out --samples-in."
        )
    return allowed


def either_way(grid: Grid, reason: str) -> InputError:
    return InputError(
        f"Cannot tell how {grid.name} lies: {reason}. "
        "Give --samples-in rows or --samples-in columns."
    )


def data_samples(grid: Grid, options: ReadOptions, feature_label: str | None = None) -> list[int]:
    """The positions that hold samples, when no sheet names them."""
    is_sample = ~grid.samples.not_data
    if grid.table and grid.samples.kind == "columns":
        if not grid.is_oriented:
            is_sample &= [
                not _GENE_ANNOTATION.fullmatch(re.sub(r"[\W_]", "", heading.casefold()))
                for heading in grid.table.header
            ]
        is_sample[grid.features.label_position.get(feature_label or "", 0)] = False
    elif grid.table:  # a second header line, or one of units
        is_sample &= ~(np.isnan(grid.values).all(axis=1) & (grid.is_text.mean(axis=1) > 0.5))
    names = next(iter(grid.samples.labels.values()))
    is_sample[list(match_names(options.ignore, names).values())] = False
    return np.flatnonzero(is_sample).tolist()


def unmatched_samples(
    grid: Grid, positions: list[int], options: ReadOptions, label: str | None = None
) -> Samples:
    """Samples under their own names, or numbered if the matrix gives none."""
    labels = grid.samples.labels
    if options.sample_id and grid.samples.kind == "rows":
        label = list(labels)[
            require_name(options.sample_id, list(labels), "--sample-id", grid.name)
        ]
    if label not in labels:
        usable = [
            heading
            for heading, names in labels.items()
            if heading not in grid.samples.label_position
            or (
                grid.features.not_data[grid.samples.label_position[heading]]
                and (is_identifier_heading(heading) or not repeated(names))
                and heading not in (options.outcome, options.subject)
            )
        ]
        label = min(usable, key=lambda h: is_row_count(h, labels[h]), default=None)
    names = [labels[label][i] if label else str(i + 1) for i in positions]
    return Samples(grid, label, names, positions)


def with_own_sheet(
    grid: Grid, options: ReadOptions, label: str | None, positions: list[int]
) -> Samples:
    """The samples with what the matrix file itself says of them, if anything."""
    found = unmatched_samples(grid, positions, options, label)
    sheet = grid.sheet or (grid.table if grid.samples.kind == "rows" else None)
    if sheet is None:
        return found
    before = len(grid.values) - len(sheet.rows)  # the columns that name features
    return replace(found, sheet=sheet.take([i - before for i in found.positions]))


def match_by_position(grid: Grid, sheet: Table, options: ReadOptions, log: ReadLog) -> Samples:
    """Pair a CLS file's labels with the samples in their order."""
    ways = [(way, data_samples(way, options)) for way in orientations(grid, options)]
    fitting = [(way, positions) for way, positions in ways if len(positions) == len(sheet.rows)]
    if len(fitting) > 1:
        raise either_way(grid, f"it has {len(sheet.rows)} rows and as many columns")
    if not fitting:
        sizes = " and ".join(f"{len(positions):,} {way.samples.kind}" for way, positions in ways)
        raise InputError(
            f"{sheet.name} has {counted(len(sheet.rows), 'label')}, but {grid.name} has {sizes} "
            "of numbers. Leave out what is no sample with --ignore."
        )
    found = unmatched_samples(*fitting[0], options)
    log.note(f"{sheet.name}: {counted(len(sheet.rows), 'label')} matched to samples by position.")
    return replace(found, sheet=sheet)


@dataclass(frozen=True)
class _Pairing:
    grid: Grid
    label: str
    column: int
    pairs: dict[int, int]  # sheet row by position in the grid
    by_row_number: bool


def match_by_name(
    ways: list[Grid], sheet: Table, options: ReadOptions, log: ReadLog, used: list[str]
) -> Samples:
    """Pair samples with the sheet by identifier. The columns `used` hold none."""
    identifiers = _identifier_columns(sheet, options, used)
    if not identifiers:
        raise InputError(
            f"{sheet.name} has no column that identifies the samples, and they are never matched "
            "by row order. Add one, or name it with --sample-id."
        )
    pairings = [
        _Pairing(
            way,
            label,
            column,
            match_names(names, wanted),
            is_row_count(sheet.header[column], wanted) or is_row_count(label, names),
        )
        for way in ways
        for label, names in _sample_labels(way, options).items()
        for column, wanted in identifiers.items()
    ]
    best = _best_pairing(pairings, sheet, identifiers, log)
    names, wanted = best.grid.samples.labels[best.label], identifiers[best.column]
    for file, all_names, matched in (
        (best.grid.name, names, {names[i] for i in best.pairs}),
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
        f"{quoted(sheet.header[best.column] or best.column + 1)}."
    )
    note_respelled(((names[i], wanted[row]) for i, row in pairs.items()), "sample", log)
    if extra := [names[i] for i in data_samples(best.grid, options) if i not in best.pairs]:
        log.warn(
            f"Dropped {counted(len(extra), best.grid.samples.kind[:-1])} of {best.grid.name} "
            f"that {sheet.name} does not list: {listed(extra)}."
        )
    found = set(best.pairs.values())
    if absent := [name for row, name in enumerate(wanted) if name and row not in found]:
        log.warn(
            f"{sheet.name} lists {counted(len(absent), 'sample')} that {best.grid.name} does not "
            f"have: {listed(absent)}."
        )
    rows = list(pairs.values())
    return Samples(best.grid, best.label, [wanted[r] for r in rows], list(pairs), sheet.take(rows))


def _sample_labels(grid: Grid, options: ReadOptions) -> dict[str, list[str]]:
    labels = grid.samples.labels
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


def _best_pairing(
    pairings: list[_Pairing], sheet: Table, identifiers: dict[int, list[str]], log: ReadLog
) -> _Pairing:
    """The pairing of most samples. Row numbers count only in a sheet that has no other names."""
    has_names = any(
        not is_row_count(sheet.header[j], names) and not repeated(names)
        for j, names in identifiers.items()
    )
    found = [p for p in pairings if p.pairs and not p.by_row_number] or [
        p
        for p in pairings
        if p.pairs
        and not (has_names and is_row_count(sheet.header[p.column], identifiers[p.column]))
    ]
    if not found:
        theirs = max(identifiers.values(), key=lambda n: not mostly_numbers(n), default=[])
        ours: dict[str, list[str]] = {}
        for p in sorted(
            pairings, key=lambda p: is_row_count(p.label, p.grid.samples.labels[p.label])
        ):
            axis = p.grid.samples
            ours.setdefault(axis.kind, list(compress(axis.labels[p.label], ~axis.not_data)))
        sides = "; ".join(f"its {kind} are {listed(names, 3)}" for kind, names in ours.items())
        raise InputError(
            f"No sample of {sheet.name} ({listed(theirs, 3)}) is in the matrix ({sides}). Use the "
            "same identifiers in both, and name the sheet's column of them with --sample-id."
        )
    best = max(found, key=lambda pairing: len(pairing.pairs))
    for rival in found:
        if len(rival.pairs) < 0.8 * len(best.pairs):
            continue
        if rival.grid is not best.grid:
            raise either_way(best.grid, f"both its rows and its columns match {sheet.name}")
        if any(best.pairs.get(i, row) != row for i, row in rival.pairs.items()):
            columns = dict.fromkeys(sheet.header[p.column] for p in (best, rival))
            raise InputError(
                f"The samples can be matched in two ways, through {listed(columns)} of "
                f"{sheet.name}. Name the column of identifiers with --sample-id."
            )
    if best.by_row_number:
        log.warn(
            f"Samples were matched through unnamed row numbers. Check that {best.grid.name} and "
            f"{sheet.name} number them alike, or add a column of identifiers."
        )
    return best
