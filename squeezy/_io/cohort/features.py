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
_PROSE_HEADING = re.compile(r"descr|title|comment|note|^chr|^start|^end|^strand", re.IGNORECASE)


@dataclass(frozen=True)
class FeaturePlaces:
    """The matrix's positions that hold features, and their names, which may repeat."""

    label: str
    names: list[str]
    positions: list[int]


def feature_labels(samples: Samples) -> dict[str, list[str]]:
    """The lists of names that describe the features; a column that is a sample is none."""
    axis, taken = samples.matrix.features, set(samples.positions)
    return {h: names for h, names in axis.labels.items() if axis.label_position.get(h) not in taken}


def choose_feature_label(samples: Samples, options: ReadOptions) -> str:
    """--feature-id, else the first list of names without repeats, else the first list."""
    labels, file = feature_labels(samples), samples.matrix.name
    if options.feature_id:
        return require_name(options.feature_id, labels, "--feature-id", file)
    if not any(map(any, labels.values())):
        raise InputError(f"{file} has no column of feature names. Add one in front.")

    def rank(heading: str) -> tuple[bool, bool, bool]:
        names = labels[heading]
        unique = len(set(names) - {""}) == len(names)
        useless = not any(names) or is_row_count(heading, names)
        return useless, bool(_PROSE_HEADING.search(heading)), not unique

    return min(labels, key=rank)


def find_features(
    samples: Samples, label: str, leave_out: Sequence[str], log: ReadLog
) -> FeaturePlaces:
    """Everything on the feature axis but annotation, and the names `leave_out`."""
    matrix = samples.matrix
    names = matrix.features.labels[label]
    numbers = (~np.isnan(matrix.values))[samples.positions].sum(axis=0)
    words = matrix.is_text[samples.positions].sum(axis=0)
    unwanted = set(leave_out)
    sample_column = matrix.samples.label_position.get(samples.label or "")
    decoys, counters = _decoys(samples), _row_counters(matrix)
    positions: list[int] = []
    left_out = defaultdict(list)
    for j, name in enumerate(names):
        if j == sample_column or name in unwanted:
            continue
        # Numbers under a heading such as "id" are labels; a mix of numbers and text is an error.
        if (not numbers[j] and (words[j] or not name)) or (
            matrix.features.not_data[j] and not words[j]
        ):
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
    for what, which in left_out.items():
        tell = log.note if what == _SUMMARIES else log.warn
        tell(f"{matrix.name}: {kind} of {what} were left out: {listed(which, 20)}.")
    if not positions:
        raise InputError(f"{matrix.name} has no {kind} of numbers to use as features.")
    kept = [names[j] or "unnamed" for j in positions]
    if blank := sum(names[j].casefold() in MISSING for j in positions):
        log.warn(f"{matrix.name} has {counted(blank, 'feature')} without a name; see --feature-id.")
    return FeaturePlaces(label, kept, positions)


def _decoys(samples: Samples) -> set[int]:
    """What a search engine marks, by a column of flags or by the start of a name."""
    found = set()
    for heading, names in feature_labels(samples).items():
        is_flag = DECOY_HEADING.fullmatch(heading)
        marks = re.compile(r"(\+|1|true|yes)$", re.IGNORECASE) if is_flag else _DECOY_NAME
        found |= {j for j, name in enumerate(names) if marks.match(name)}
    return found


def _row_counters(matrix: Matrix) -> set[int]:
    """The features that count the samples, one by one, in the file's order."""
    rows = np.flatnonzero(~matrix.samples.not_data)
    if len(rows) < 10:
        return set()
    candidates = np.flatnonzero(matrix.values[rows[-1]] - matrix.values[rows[-2]] == 1)
    candidates = candidates[matrix.values[rows[-1], candidates] >= len(rows) - 3]
    steps = np.diff(matrix.values[np.ix_(rows, candidates)], axis=0)
    # A second header may come first.
    return set(candidates[np.all(steps[1:] == 1, axis=0)].tolist())


def checked_values(samples: Samples, features: FeaturePlaces, *, allow_missing: bool) -> np.ndarray:
    """The samples x features block; text, infinities and unwanted gaps are refused by place."""
    matrix = samples.matrix
    block = np.ix_(samples.positions, features.positions)
    values = matrix.values[block]

    def first(faulty: np.ndarray) -> tuple[str, str]:
        i, j = np.unravel_index(np.argmax(faulty), faulty.shape)
        place, cell = matrix.cell(samples.positions[i], features.positions[j])
        names = f"sample {quoted(samples.names[i])}, feature {quoted(features.names[j])}"
        return f"{place} ({names})", cell

    if (faulty := matrix.is_text[block]).any():
        place, cell = first(faulty)
        cure = "" if "--decimal" in why_not_a_number(cell) else " --ignore leaves a feature out."
        raise InputError(f"{place}: {quoted(cell)} {why_not_a_number(cell)}{cure}")
    if (faulty := np.isinf(values)).any():
        place, cell = first(faulty)
        raise InputError(
            f"{place}: {quoted(cell)} is infinite. If it is the logarithm of zero, add a small "
            "count before taking logarithms."
        )
    if not allow_missing and (faulty := np.isnan(values)).any():
        raise InputError(
            f"{counted(int(faulty.sum()), 'missing value')}, the first at {first(faulty)[0]}. "
            "Fill them in, or give --impute to use the training samples' medians."
        )
    return values


def as_frame(
    values: np.ndarray, samples: Samples, names: list[str], duplicates: str
) -> pd.DataFrame:
    """The block under unique feature names: repeats are numbered, or averaged."""
    if duplicates == "mean" and repeated(names):
        means = pd.DataFrame(values.T, index=names).groupby(level=0, sort=False).mean()
        return means.T.set_axis(samples.names)
    return pd.DataFrame(values, index=samples.names, columns=numbered(names), copy=False)
