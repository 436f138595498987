"""Long tables, with a row for each sample and feature, spread out into a matrix."""

import re
from dataclasses import replace
from itertools import permutations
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
_MOST_COLUMNS_WITHOUT_HINT = 6  # where no flag or heading points to a measurement


class _Coded(NamedTuple):
    """A column as the positions of its cells among its distinct values."""

    heading: str
    codes: np.ndarray
    levels: list[str]

    def n_pairs(self, other: "_Coded") -> int:
        """The number of distinct pairs of values in the two columns."""
        return len(pd.unique(self.codes * len(other.levels) + other.codes))

    def determines(self, other: "_Coded") -> bool:
        """Whether rows that agree in this column also agree in the other."""
        return len(other.levels) <= len(self.levels) and self.n_pairs(other) == len(self.levels)

    def cells(self, rows: np.ndarray) -> list[str]:
        return [self.levels[code] for code in self.codes[rows]]


def spread_if_long(document: Document, options: ReadOptions, log: ReadLog) -> Document:
    """A table is long if two columns of names together tell its rows apart, and neither alone."""
    table = document.table
    if document.samples_in_columns or not _may_be_long(table.header, options):
        return document
    columns = [_coded(table, j) for j in range(len(table.header))]
    asked = _asked_headings(table.header, options)
    keys = _keys(columns, options, values_are_named=bool(asked))
    if keys is None:
        return document
    samples, features = keys
    if features.heading == samples.heading:
        features = features._replace(heading=f"{features.heading or 'column'} 2")

    measurements = asked or _measurements(columns, keys, options)
    keys_are_evident = "sample" in samples.heading.casefold() or _FEATURE.search(features.heading)
    if len(measurements) > 1 and keys_are_evident:
        raise InputError(
            f"{table.name} is a long table, with a row for each {quoted(samples.heading)} and "
            f"{quoted(features.heading)}. Name the column to read with --values: "
            f"{listed(measurements, 12)}."
        )
    if len(measurements) != 1:  # such as patients at several visits
        return document
    values = columns[table.header.index(measurements[0])]

    distinct_rows = _rows_without_copies(columns, samples, features, values, options)
    if distinct_rows is not None:
        return spread_if_long(replace(document, table=table.take(distinct_rows)), options, log)
    log.note(
        f"{table.name} is a long table: {quoted(values.heading)} was read for each "
        f"{quoted(samples.heading)} and {quoted(features.heading)}."
    )
    spread = _spread(table, columns, samples, features, values)
    describes_samples = spread.sheet and len(spread.sheet.header) > 1
    if keys_are_evident or options.sample_id or describes_samples:
        return spread
    return Document(spread.table, values=spread.values)  # the sheet will show which are the samples


def _may_be_long(header: list[str], options: ReadOptions) -> bool:
    if len(header) > _MOST_COLUMNS:
        return False
    if options.values:
        return bool(_asked_headings(header, options))
    return len(header) <= _MOST_COLUMNS_WITHOUT_HINT or any(map(_MEASUREMENT.fullmatch, header))


def _asked_headings(header: list[str], options: ReadOptions) -> list[str]:
    """Those that --values names."""
    if not options.values:
        return []
    return [heading for heading in header if heading.casefold() == options.values.casefold()]


def _coded(table: Table, j: int) -> _Coded:
    codes, levels = pd.factorize(np.array(table.column(j), object))
    return _Coded(table.header[j], codes, list(levels))


def _keys(
    columns: list[_Coded], options: ReadOptions, values_are_named: bool
) -> tuple[_Coded, _Coded] | None:
    """The columns of the samples and of the features, if the table is long."""

    def holds_names(column: _Coded) -> bool:
        return (
            column.heading in (options.sample_id, options.feature_id)
            or is_identifier_heading(column.heading)
            or not mostly_numbers(column.levels)
        )

    def rank(pair: tuple[_Coded, _Coded]) -> tuple[bool, int, int]:
        samples, features = pair
        hints = [_SAMPLE.search(samples.heading), _FEATURE.search(features.heading)]
        n_hints = sum(1 for hint in hints if hint)
        return samples.heading == options.sample_id, n_hints, samples.n_pairs(features)

    pairs = permutations(filter(holds_names, columns), 2)
    grids = [pair for pair in pairs if _is_grid(*pair, values_are_named)]
    return max(grids, key=rank, default=None)


def _is_grid(samples: _Coded, features: _Coded, values_are_named: bool) -> bool:
    """Whether the rows are, roughly, the cells of a matrix of these samples and features."""
    n_rows = len(samples.codes)
    n = len(samples.levels)
    p = len(features.levels)
    if values_are_named and n == 1:  # one new sample to predict
        return p == n_rows and bool(_SAMPLE.search(samples.heading))
    fewest_levels = 2 if values_are_named else 3
    both_repeat = min(n, p) >= fewest_levels and max(n, p) <= n_rows / 1.5
    fills_a_fifth = n * p <= 5 * n_rows
    return both_repeat and fills_a_fifth and samples.n_pairs(features) >= 0.8 * n_rows


def _measurements(
    columns: list[_Coded], keys: tuple[_Coded, _Coded], options: ReadOptions
) -> list[str]:
    """The headings that could be meant without --values: NPX, or numbers that need both keys."""
    npx = [column.heading for column in columns if column.heading.upper() == "NPX"]
    if npx:
        return npx
    varying = [c for c in columns if not any(key.determines(c) for key in keys)]
    numeric = [c.heading for c in varying if mostly_numbers(c.levels)]
    return [h for h in numeric if not (is_identifier_heading(h) or h in options.roles)]


def _rows_without_copies(
    columns: list[_Coded], samples: _Coded, features: _Coded, values: _Coded, options: ReadOptions
) -> list[int] | None:
    """If a protein's quantity is repeated for each of its peptides, a row per sample and protein.

    The "protein" is any column of features that is coarser than `features`.
    """
    flagged_first = sorted(columns, key=lambda column: column.heading != options.feature_id)
    for column in flagged_first:
        is_coarser = len(column.levels) < len(features.levels) and features.determines(column)
        if not (is_coarser and _FEATURE.search(column.heading)):
            continue
        codes = {"sample": samples.codes, "feature": column.codes, "value": values.codes}
        distinct = pd.DataFrame(codes).drop_duplicates()
        many_were_copies = len(distinct) < 0.9 * len(values.codes)
        if many_were_copies and not distinct.duplicated(["sample", "feature"]).any():
            return distinct.index.tolist()
    return None


def _spread(
    table: Table, columns: list[_Coded], samples: _Coded, features: _Coded, values: _Coded
) -> Document:
    """A sample that was measured twice gets two columns, to be refused if it is used."""
    repeat = pd.Series(samples.codes).groupby([samples.codes, features.codes]).cumcount().to_numpy()
    wide_column, _ = pd.factorize(repeat * len(samples.levels) + samples.codes)
    cells = np.full((len(features.levels), wide_column.max() + 1), "", object)
    cells[features.codes, wide_column] = np.array(values.levels, object)[values.codes]

    def annotation(key: _Coded, positions: np.ndarray) -> dict[str, list[str]]:
        """The key and the columns that it determines, with a cell for each distinct position."""
        _, first_rows = np.unique(positions, return_index=True)
        determined = [c for c in columns if c is not values and key.determines(c)]
        return {c.heading: c.cells(first_rows) for c in (key, *determined)}

    of_samples = annotation(samples, wide_column)
    of_features = annotation(features, features.codes)
    of_features.pop(samples.heading, None)
    labels_by_row = zip(*of_features.values(), strict=True)
    rows = zip(labels_by_row, cells, strict=True)
    wide = Table(
        table.name,
        header=[*of_features, *of_samples[samples.heading]],
        rows=[Record(0, JOINT.join([*labels, *row])) for labels, row in rows],
        delimiter=table.delimiter,
        n_label_columns=len(of_features),
    )
    sheet = Table.from_columns(table.name, of_samples)
    sheet = replace(sheet, delimiter=table.delimiter, types=table.types)
    return Document(wide, samples_in_columns=True, sheet=sheet, values=values.heading)
