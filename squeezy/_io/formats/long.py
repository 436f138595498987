"""Long tables, with a row for each sample and feature, spread out into a matrix."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from squeezy._io.formats.table import JOINT, Document, Record, Table
from squeezy._io.names import is_identifier_heading
from squeezy._io.numbers import mostly_numbers
from squeezy._io.options import InputError, ReadLog, ReadOptions, listed, quoted

_MEASUREMENT = re.compile(
    r"npx|values?|counts?|expr(ession)?|intensity|abundance|area|conc(entration)?|tpm|fpkm", re.I
)
_SAMPLE = re.compile(r"sample|patient|subject|(^|[\W_])(run|file)", re.IGNORECASE)
_FEATURE = re.compile(
    r"gene|prot|assay|olink|feature|metabol|compound|analyte|variable|probe", re.I
)
_MOST_COLUMNS = 100


class _Coded(NamedTuple):
    """A column as the positions of its cells among its distinct values."""

    heading: str
    codes: np.ndarray
    levels: list[str]

    def pairs(self, other: "_Coded") -> int:
        return len(pd.unique(self.codes * len(other.levels) + other.codes))

    def decides(self, other: "_Coded") -> bool:
        return len(other.levels) <= len(self.levels) == self.pairs(other)

    def cells(self, rows: np.ndarray) -> list[str]:
        return [self.levels[code] for code in self.codes[rows]]


def spread_if_long(document: Document, options: ReadOptions, log: ReadLog) -> Document:
    """A table is long if two columns of names together tell its rows apart, and neither alone."""
    table = document.table
    asked = [h for h in table.header if h.casefold() == (options.values or "").casefold() and h]
    usual = [h for h in table.header[:_MOST_COLUMNS] if _MEASUREMENT.fullmatch(h)]
    may_be_long = asked or (not options.values and (usual or len(table.header) <= 6))
    if not may_be_long or document.samples_in_columns or len(table.header) > _MOST_COLUMNS:
        return document
    columns = [_coded(table, j) for j in range(len(table.header))]
    keys = _keys(columns, options, named=bool(asked))
    if keys is None:
        return document
    varying = [c for c in columns if not any(key.decides(c) for key in keys)]
    numeric = [c.heading for c in varying if mostly_numbers(c.levels)]
    numeric = [h for h in numeric if not (is_identifier_heading(h) or h in options.roles)]
    chosen = asked or [h for h in usual if h.upper() == "NPX"] or numeric
    is_evident = "sample" in keys[0].heading.casefold() or _FEATURE.search(keys[1].heading)
    if len(chosen) > 1 and is_evident:
        raise InputError(
            f"{table.name} is a long table, with a row for each {quoted(keys[0].heading)} and "
            f"{quoted(keys[1].heading)}. Name the column to read with --values: "
            f"{listed(chosen, 12)}."
        )
    if len(chosen) != 1:  # such as patients at several visits
        return document
    samples, features = keys
    values = columns[table.header.index(chosen[0])]
    # A protein's quantity may be repeated on the row of each of its peptides.
    for coarser in sorted(columns, key=lambda c: c.heading != options.feature_id):
        is_wider = len(coarser.levels) < len(features.levels) and features.decides(coarser)
        if is_wider and _FEATURE.search(coarser.heading):
            cells = pd.DataFrame({k: c.codes for k, c in enumerate((samples, coarser, values))})
            cells = cells.drop_duplicates()
            if len(cells) < 0.9 * len(table.rows) and not cells.duplicated([0, 1]).any():
                once = replace(document, table=table.take(cells.index.tolist()))
                return spread_if_long(once, options, log)
    log.note(
        f"{table.name} is a long table: {quoted(chosen[0])} was read for each "
        f"{quoted(samples.heading)} and {quoted(features.heading)}."
    )
    spread = _spread(table, columns, samples, features, values)
    if is_evident or options.sample_id or (spread.sheet and len(spread.sheet.header) > 1):
        return spread
    return Document(spread.table, values=spread.values)  # the sheet will show which are the samples


def _coded(table: Table, j: int) -> _Coded:
    codes, levels = pd.factorize(np.array(table.column(j), object))
    return _Coded(table.header[j], codes, list(levels))


def _keys(columns: list[_Coded], options: ReadOptions, named: bool) -> tuple[_Coded, _Coded] | None:
    """The columns of the samples and of the features, if the table is long."""
    n_rows = len(columns[0].codes)
    flagged = (options.sample_id, options.feature_id)
    names = [
        c
        for c in columns
        if c.heading in flagged or is_identifier_heading(c.heading) or not mostly_numbers(c.levels)
    ]

    def is_grid(samples: _Coded, features: _Coded) -> bool:
        n, p = len(samples.levels), len(features.levels)
        if named and n == 1:  # one new sample to predict
            return p == n_rows and bool(_SAMPLE.search(samples.heading))
        repeats = min(n, p) >= (2 if named else 3) and max(n, p) <= n_rows / 1.5
        return repeats and n * p <= 5 * n_rows and samples.pairs(features) >= 0.8 * n_rows

    def rank(pair: tuple[_Coded, _Coded]) -> tuple[bool, int, int]:
        hints = bool(_SAMPLE.search(pair[0].heading)) + bool(_FEATURE.search(pair[1].heading))
        return pair[0].heading == options.sample_id, hints, pair[0].pairs(pair[1])

    grids = [(a, b) for a in names for b in names if a is not b and is_grid(a, b)]
    return max(grids, key=rank, default=None)


def _spread(
    table: Table, columns: list[_Coded], samples: _Coded, features: _Coded, values: _Coded
) -> Document:
    """A sample that was measured twice gets two columns, to be refused if it is used."""
    visit = pd.Series(samples.codes).groupby([samples.codes, features.codes]).cumcount().to_numpy()
    at, _ = pd.factorize(visit * len(samples.levels) + samples.codes)
    cells = np.full((len(features.levels), at.max() + 1), "", object)
    cells[features.codes, at] = np.array(values.levels, object)[values.codes]

    def described(key: _Coded, positions: np.ndarray) -> dict[str, list[str]]:
        first = np.unique(positions, return_index=True)[1]
        about = [c for c in columns if c is not values and key.decides(c)]
        return {c.heading: c.cells(first) for c in (key, *about)}

    sheet, labels = described(samples, at), described(features, features.codes)
    labels.pop(samples.heading, None)
    rows = zip(zip(*labels.values(), strict=True), cells, strict=True)
    wide = Table(
        table.name,
        [*labels, *sheet[samples.heading]],
        [Record(0, JOINT.join([*names, *row])) for names, row in rows],
        table.delimiter,
        n_label_columns=len(labels),
    )
    about = replace(Table.from_columns(table.name, sheet), delimiter=table.delimiter)
    return Document(wide, True, about, values=values.heading)
