"""Which way a matrix may lie, and which of its rows or columns are samples."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from squeezy._io.cohort.sheets import rows_as_sheet
from squeezy._io.formats.matrix import Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import (
    is_identifier_heading,
    is_row_count,
    match_names,
    repeated,
    require_name,
)
from squeezy._io.numbers import is_number
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed

# Numbers that describe a gene, in featureCounts' output and tables like it.
_GENE_ANNOTATION = re.compile(
    r"(gene|transcript|effective|exon)?(length|start|end|stop|width|strand)(position)?"
    r"|chr|chrom|chromosome|position|pos|gc|gccontent|description|total|sum|mean|average"
    r"|cm|(row)?(mz|rt|retentiontime)|.*(peptides|sequences)|(locus|.*gene|.*tax)id"
)


@dataclass(frozen=True)
class Samples:
    """The oriented matrix, and for each sample its name, its position and its row of the sheet."""

    matrix: Matrix
    label: str | None
    names: list[str]
    positions: list[int]
    sheet: Table | None = None
    known: Sequence[str] = ()  # the names that are surely samples, also those left out


def orientations(matrix: Matrix, options: ReadOptions) -> list[Matrix]:
    """The ways in which the matrix may lie."""
    ways = [matrix] if matrix.is_oriented else [matrix, matrix.transposed()]
    allowed = [way for way in ways if options.samples_in in (None, way.samples.kind)]
    if not allowed:
        raise InputError(
            f"{matrix.name} always has samples in {matrix.samples.kind}; leave out --samples-in."
        )
    return allowed


def either_way(matrix: Matrix, reason: str) -> InputError:
    return InputError(
        f"Cannot tell how {matrix.name} lies: {reason}. "
        "Give --samples-in rows or --samples-in columns."
    )


def data_samples(
    matrix: Matrix, options: ReadOptions, feature_label: str | None = None
) -> list[int]:
    """The positions that hold samples, when no sheet names them."""
    is_sample = ~matrix.samples.not_data
    if matrix.table and matrix.samples.kind == "columns":
        if not matrix.is_oriented:
            is_sample &= [
                not _GENE_ANNOTATION.fullmatch(re.sub(r"[\W_]", "", heading.casefold()))
                for heading in matrix.table.header
            ]
        is_sample[matrix.features.label_position.get(feature_label or "", 0)] = False
    elif matrix.table:  # a second header line, or one of units
        is_sample &= ~(np.isnan(matrix.values).all(axis=1) & (matrix.is_text.mean(axis=1) > 0.5))
    names = next(iter(matrix.samples.labels.values()))
    is_sample[list(match_names(options.ignore, names).values())] = False
    return np.flatnonzero(is_sample).tolist()


def unmatched_samples(
    matrix: Matrix, positions: list[int], options: ReadOptions, label: str | None = None
) -> Samples:
    """Samples under their own names, or numbered if the matrix gives none."""
    labels = matrix.samples.labels

    def is_usable(heading: str) -> bool:
        names, at = labels[heading], matrix.samples.label_position.get(heading)
        if at is None:  # not a first line of classes
            return len(set(names)) > min(len(names) / 3, 5)
        is_name = is_identifier_heading(heading) or not repeated(names)
        return is_name and matrix.features.not_data[at] and heading not in options.roles

    def rank(heading: str) -> tuple[bool, bool]:
        names = labels[heading]
        repeats = heading == "FID" or bool(repeated(names[i] for i in positions))  # a family
        return is_row_count(heading, names), repeats

    if options.sample_id and (matrix.samples.kind == "rows" or options.sample_id in labels):
        label = require_name(options.sample_id, labels, "--sample-id", matrix.name)
    if label not in labels:
        label = min(filter(is_usable, labels), key=rank, default=None)
    names = [labels[label][i] if label else str(i + 1) for i in positions]
    known = labels[label] if label and matrix.samples.kind == "rows" else ()
    return Samples(matrix, label, names, positions, known=known)


def with_own_sheet(
    matrix: Matrix, options: ReadOptions, label: str | None, positions: list[int]
) -> Samples:
    """The samples with what the matrix file itself says of them, if anything."""
    found = unmatched_samples(matrix, positions, options, label)
    sheet = matrix.sheet or matrix.table
    if matrix.samples.kind == "columns" and matrix.sheet is None:
        sheet = rows_as_sheet(matrix, [*options.roles, *options.unpenalized])
    if sheet is None:
        return found
    before = len(matrix.values) - len(sheet.rows)  # the columns that name features
    return replace(found, sheet=sheet.take([i - before for i in found.positions]))


def match_by_position(matrix: Matrix, sheet: Table, options: ReadOptions, log: ReadLog) -> Samples:
    """Pair a CLS file's labels with the samples in their order."""
    ways = [(way, data_samples(way, options)) for way in orientations(matrix, options)]
    fitting = [(way, positions) for way, positions in ways if len(positions) == len(sheet.rows)]
    if len(fitting) > 1:
        raise either_way(matrix, f"it has {len(sheet.rows)} rows and as many columns")
    if not fitting:
        sizes = " and ".join(f"{len(positions):,} {way.samples.kind}" for way, positions in ways)
        raise InputError(
            f"{sheet.name} has {counted(len(sheet.rows), 'label')}, but {matrix.name} has {sizes} "
            "of numbers. Leave out what is no sample with --ignore."
        )
    found = unmatched_samples(*fitting[0], options)
    if any(is_number(name) and not name.isdigit() for name in found.names):
        log.warn(f"The samples are called {listed(found.names, 3)}. Does {matrix.name} lack names?")
    log.note(f"{sheet.name}: {counted(len(sheet.rows), 'label')} matched to samples by position.")
    return replace(found, sheet=sheet)
