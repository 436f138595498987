"""Which way a matrix may lie, and which of its rows or columns are samples.

A `Matrix` calls its first axis `samples` and its second `features`. Until the orientation is
settled that is a hypothesis, and a *way* is the matrix under one such hypothesis. Each axis has
`labels`: the lists of names that could identify it, such as the header or a column of text. A
*label* is the key of one such list.
"""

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
    label: str | None  # of the matrix's list that names them; None if they were numbered
    names: list[str]
    positions: list[int]  # along the matrix's first axis
    sheet: Table | None = None
    known: Sequence[str] = ()  # the names that are surely samples, also those left out


def orientations(matrix: Matrix, options: ReadOptions) -> list[Matrix]:
    """The ways in which the matrix may lie, given its format and --samples-in."""
    ways = [matrix] if matrix.is_oriented else [matrix, matrix.transposed()]
    allowed = [way for way in ways if options.samples_in in (None, way.samples.kind)]
    if not allowed:
        raise InputError(
            f"{matrix.name} always has samples in {matrix.samples.kind}; leave out --samples-in."
        )
    return allowed


def either_way(matrix: Matrix, reason: str) -> InputError:
    """The error for a matrix whose samples could be its rows as well as its columns."""
    return InputError(
        f"Cannot tell how {matrix.name} lies: {reason}. "
        "Give --samples-in rows or --samples-in columns."
    )


def data_samples(
    matrix: Matrix, options: ReadOptions, feature_label: str | None = None
) -> list[int]:
    """The positions that hold samples, when no sheet names them.

    Left out are annotation, further header lines, what --ignore names, and the column of the
    features' names. That is the column of `feature_label`, or else the first.
    """
    is_sample = ~matrix.samples.not_data
    if matrix.table and matrix.samples.kind == "columns":
        if not matrix.is_oriented:
            is_sample &= [not _is_gene_annotation(heading) for heading in matrix.table.header]
        names_column = matrix.features.label_position.get(feature_label or "", 0)
        is_sample[names_column] = False
    elif matrix.table:
        has_no_number = np.isnan(matrix.values).all(axis=1)
        is_mostly_text = matrix.is_text.mean(axis=1) > 0.5
        is_sample &= ~(has_no_number & is_mostly_text)  # a second header line, or one of units
    names = next(iter(matrix.samples.labels.values()))
    ignored = list(match_names(options.ignore, names).values())
    is_sample[ignored] = False
    return np.flatnonzero(is_sample).tolist()


def _is_gene_annotation(heading: str) -> bool:
    without_separators = re.sub(r"[\W_]", "", heading.casefold())
    return bool(_GENE_ANNOTATION.fullmatch(without_separators))


def unmatched_samples(
    matrix: Matrix, positions: list[int], options: ReadOptions, label: str | None = None
) -> Samples:
    """Samples under their own names, or numbered if the matrix gives none.

    The names are those of --sample-id, else those of `label`, else the likeliest list.
    """
    labels = matrix.samples.labels
    are_rows = matrix.samples.kind == "rows"
    if options.sample_id and (are_rows or options.sample_id in labels):
        label = require_name(options.sample_id, labels, "--sample-id", matrix.name)
    if label not in labels:
        label = _likeliest_label(matrix, positions, options)
    if not label:
        return Samples(matrix, label, [str(i + 1) for i in positions], positions)
    names = [labels[label][i] for i in positions]
    # A header also names columns of annotation, so its names are not surely samples.
    known = labels[label] if are_rows else ()
    return Samples(matrix, label, names, positions, known=known)


def _likeliest_label(matrix: Matrix, positions: list[int], options: ReadOptions) -> str | None:
    """The first list that could name the samples. Row numbers go last, after lists with repeats."""
    labels = matrix.samples.labels

    def could_name_samples(label: str) -> bool:
        names = labels[label]
        column = matrix.samples.label_position.get(label)
        if column is None:  # A header line: with few different names, it gives the classes.
            return len(set(names)) > min(len(names) / 3, 5)
        holds_names = is_identifier_heading(label) or not repeated(names)
        return holds_names and matrix.features.not_data[column] and label not in options.roles

    def faults(label: str) -> tuple[bool, bool]:
        names = labels[label]
        is_family = label == "FID"  # PLINK's family identifier
        may_repeat = is_family or bool(repeated(names[i] for i in positions))
        return is_row_count(label, names), may_repeat

    return min(filter(could_name_samples, labels), key=faults, default=None)


def with_own_sheet(
    matrix: Matrix, options: ReadOptions, label: str | None, positions: list[int]
) -> Samples:
    """The samples with what the matrix file itself says of them, if anything."""
    samples = unmatched_samples(matrix, positions, options, label)
    sheet = matrix.sheet or matrix.table
    if matrix.samples.kind == "columns" and matrix.sheet is None:
        sheet = rows_as_sheet(matrix, [*options.roles, *options.clinical])
    if sheet is None:
        return samples
    # A format's own sheet has no rows for the leading columns, which name the features.
    n_leading = len(matrix.values) - len(sheet.rows)
    rows = [i - n_leading for i in samples.positions]
    return replace(samples, sheet=sheet.take(rows))


def match_by_position(matrix: Matrix, sheet: Table, options: ReadOptions, log: ReadLog) -> Samples:
    """Pair a CLS file's labels with the samples in their order. Their number gives the side."""
    n_labels = len(sheet.rows)
    ways = [(way, data_samples(way, options)) for way in orientations(matrix, options)]
    fitting = [(way, positions) for way, positions in ways if len(positions) == n_labels]
    if len(fitting) > 1:
        raise either_way(matrix, f"it has {n_labels} rows and as many columns")
    if not fitting:
        sizes = " and ".join(f"{len(positions):,} {way.samples.kind}" for way, positions in ways)
        raise InputError(
            f"{sheet.name} has {counted(n_labels, 'label')}, but {matrix.name} has {sizes} "
            "of numbers. Leave out what is no sample with --ignore."
        )
    oriented, positions = fitting[0]
    samples = unmatched_samples(oriented, positions, options)
    if any(is_number(name) and not name.isdigit() for name in samples.names):
        log.warn(
            f"The samples are called {listed(samples.names, 3)}. Does {matrix.name} lack names?"
        )
    log.note(f"{sheet.name}: {counted(n_labels, 'label')} matched to samples by position.")
    return replace(samples, sheet=sheet)
