"""Take the named, checked features of the matched samples out of a matrix."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from squeezy._io.cohort.orientation import Samples
from squeezy._io.formats.matrix import DECOY_HEADING, Matrix
from squeezy._io.names import is_row_count, numbered, repeated, require_name
from squeezy._io.numbers import MISSING, why_not_a_number
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed, quoted

_COUNTER_SUMMARY = re.compile(  # the lines that HTSeq and STAR add to the genes' counts
    r"(__|N_)(no_?feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique|unmapped"
    r"|multimapping)",
    re.IGNORECASE,
)
_SUMMARIES = "the read counter's summaries"
_DECOY_NAME = re.compile(r"REV__|CON__|DECOY_|(REV|rev|[Cc]ont(am)?)_(sp\||tr\||[A-Z]\d\w{3}\d)")
_DECOY_FLAG = re.compile(r"(\+|1|true|yes)$", re.IGNORECASE)
_PROSE_HEADING = re.compile(r"descr|title|comment|note|^chr|^start|^end|^strand", re.IGNORECASE)
_FEWEST_ROWS_COUNTED = 10  # over fewer, a real feature might rise by one in each


@dataclass(frozen=True)
class FeaturePlaces:
    """The matrix's positions that hold features, and their names, which may repeat."""

    label: str  # of the matrix's list that the names are from
    names: list[str]
    positions: list[int]

    def take(self, kept: list[int]) -> "FeaturePlaces":
        """Only the features at these indices of `names`."""
        names = [self.names[k] for k in kept]
        positions = [self.positions[k] for k in kept]
        return FeaturePlaces(self.label, names, positions)


def feature_labels(samples: Samples) -> dict[str, list[str]]:
    """The lists of names that describe the features; a column that is a sample is none."""
    axis = samples.matrix.features
    sample_positions = set(samples.positions)
    return {
        label: names
        for label, names in axis.labels.items()
        if axis.label_position.get(label) not in sample_positions
    }


def choose_feature_label(samples: Samples, options: ReadOptions) -> str:
    """The list that names the features: that of --feature-id, else the first without repeats.

    Row numbers and empty lists go last, after descriptions and coordinates.
    """
    labels = feature_labels(samples)
    file = samples.matrix.name
    if options.feature_id:
        return require_name(options.feature_id, labels, "--feature-id", file)
    if not any(any(names) for names in labels.values()):
        raise InputError(f"{file} has no column of feature names. Add one in front.")

    def faults(label: str) -> tuple[bool, bool, bool]:
        names = labels[label]
        names_nothing = not any(names) or is_row_count(label, names)
        is_prose = bool(_PROSE_HEADING.search(label))
        has_repeats_or_gaps = len(set(names) - {""}) < len(names)
        return names_nothing, is_prose, has_repeats_or_gaps

    return min(labels, key=faults)


def find_features(
    samples: Samples, label: str, leave_out: Sequence[str], log: ReadLog
) -> FeaturePlaces:
    """Everything on the feature axis but annotation, bookkeeping, and the names `leave_out`."""
    matrix = samples.matrix
    names = matrix.features.labels[label]
    is_annotation = _is_annotation(samples, names)
    unwanted = set(leave_out)
    sample_names_at = matrix.samples.label_position.get(samples.label or "")
    decoys = _decoys(samples)
    counters = _row_counters(matrix)

    positions: list[int] = []
    left_out = defaultdict(list)
    for j, name in enumerate(names):
        if j == sample_names_at or name in unwanted:
            continue
        if is_annotation[j]:
            left_out["text or labels"].append(name or "(unnamed)")
        elif _COUNTER_SUMMARY.fullmatch(name):
            left_out[_SUMMARIES].append(name)
        elif j in decoys:
            left_out["decoys and contaminants"].append(name)
        elif j in counters:
            left_out["running numbers"].append(name)
        else:
            positions.append(j)

    kind = matrix.features.kind
    for reason, their_names in left_out.items():
        tell = log.note if reason == _SUMMARIES else log.warn
        tell(f"{matrix.name}: {kind} of {reason} were left out: {listed(their_names, 20)}.")
    if not positions:
        raise InputError(f"{matrix.name} has no {kind} of numbers to use as features.")
    n_unnamed = sum(names[j].casefold() in MISSING for j in positions)
    if n_unnamed:
        log.warn(
            f"{matrix.name} has {counted(n_unnamed, 'feature')} without a name; see --feature-id."
        )
    return FeaturePlaces(label, [names[j] or "unnamed" for j in positions], positions)


def _is_annotation(samples: Samples, names: list[str]) -> np.ndarray:
    """Along the feature axis: only text, nothing at all, or numbers under a heading such as "id".

    A mix of numbers and text counts as a feature, so that `checked_values` refuses its text,
    unless the format sets its column aside.
    """
    matrix = samples.matrix
    has_numbers = (~np.isnan(matrix.values))[samples.positions].any(axis=0)
    has_text = matrix.is_text[samples.positions].any(axis=0)
    is_unnamed = np.array([not name for name in names], bool)
    is_text_or_empty = ~has_numbers & (has_text | is_unnamed)
    is_numeric_label = matrix.features.not_data & ~has_text
    is_annotation = is_text_or_empty | is_numeric_label
    if matrix.table and matrix.features.kind == "columns":
        is_annotation[: matrix.table.n_label_columns] = True
    return is_annotation


def _decoys(samples: Samples) -> set[int]:
    """What a proteomics search engine marks, by a column of flags or by the start of a name."""
    found = set()
    for label, cells in feature_labels(samples).items():
        mark = _DECOY_FLAG if DECOY_HEADING.fullmatch(label) else _DECOY_NAME
        found |= {j for j, cell in enumerate(cells) if mark.match(cell)}
    return found


def _row_counters(matrix: Matrix) -> set[int]:
    """The features that count the samples, one by one, in the file's order."""
    values = matrix.values
    rows = np.flatnonzero(~matrix.samples.not_data)
    if len(rows) < _FEWEST_ROWS_COUNTED:
        return set()
    # The last two rows rule out nearly all features cheaply.
    last = values[rows[-1]]
    ends_with_step = last - values[rows[-2]] == 1
    ends_high_enough = last >= len(rows) - 3
    candidates = np.flatnonzero(ends_with_step & ends_high_enough)
    steps = np.diff(values[np.ix_(rows, candidates)], axis=0)
    counts_up = np.all(steps[1:] == 1, axis=0)  # The first row may be a second header.
    return set(candidates[counts_up].tolist())


def checked_values(samples: Samples, features: FeaturePlaces, *, allow_missing: bool) -> np.ndarray:
    """The samples × features block; text, infinities and unwanted gaps are refused by place."""
    matrix = samples.matrix
    block = np.ix_(samples.positions, features.positions)
    values = matrix.values[block]

    faulty = matrix.is_text[block]
    if faulty.any():
        place, cell = _first_fault(faulty, samples, features)
        complaint = why_not_a_number(cell)
        cure = "" if "--decimal" in complaint else " --ignore leaves a feature out."
        raise InputError(f"{place}: {quoted(cell)} {complaint}{cure}")

    faulty = np.isinf(values)
    if faulty.any():
        place, cell = _first_fault(faulty, samples, features)
        raise InputError(
            f"{place}: {quoted(cell)} is infinite. If it is the logarithm of zero, add a small "
            "count before taking logarithms."
        )

    if allow_missing:
        return values
    faulty = np.isnan(values)
    if faulty.any():
        place, _ = _first_fault(faulty, samples, features)
        raise InputError(
            f"{counted(int(faulty.sum()), 'missing value')}, the first at {place}. "
            "Fill them in, or give --impute to use the training samples' medians."
        )
    return values


def _first_fault(faulty: np.ndarray, samples: Samples, features: FeaturePlaces) -> tuple[str, str]:
    """The place and the text of the first cell that a samples × features mask marks."""
    i, j = np.unravel_index(np.argmax(faulty), faulty.shape)
    place, cell = samples.matrix.cell(samples.positions[i], features.positions[j])
    names = f"sample {quoted(samples.names[i])}, feature {quoted(features.names[j])}"
    return f"{place} ({names})", cell


def as_frame(
    values: np.ndarray, samples: Samples, names: list[str], duplicates: str
) -> pd.DataFrame:
    """The block under unique feature names: repeats are numbered, or averaged."""
    if duplicates == "mean" and repeated(names):
        means = pd.DataFrame(values.T, index=names).groupby(level=0, sort=False).mean()
        return means.T.set_axis(samples.names)
    return pd.DataFrame(values, index=samples.names, columns=numbered(names), copy=False)
