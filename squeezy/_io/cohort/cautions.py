"""What is read as it stands, but may not be what the user means.

Everything here only writes to the log. The thresholds are rules of thumb, and change no model.
"""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from squeezy._io.cohort.columns import Column
from squeezy._io.cohort.features import FeaturePlaces
from squeezy._io.cohort.orientation import Samples
from squeezy._io.formats.matrix import HEADER, Matrix
from squeezy._io.formats.table import Table
from squeezy._io.names import match_names, repeated, warn_of_dates
from squeezy._io.numbers import warn_of_code
from squeezy._io.options import ReadLog, ReadOptions, counted, listed, quoted
from squeezy._math.outcome import Outcome

_BOOKKEEPING = re.compile(
    r"totals?|sum|mean|age|sex|gender|class|label|group|phenotype|outcome|status|event|time|year"
    r"|(batch|plate|well|lane|slide|run|injection)([ _.]?(order|no|number|id))?"
    r"|(os|dss|[prd]f[si])([ _.](time|months|days|status|event))?|(days|qc|unnamed)[ _.:-].*"
    r"|order|subarray|family|father|mother|mrn|numotus|unmapped|unintegrated"
    r"|.*([ _.]id|normscale.*|(control|ctrl) \d)",
    re.IGNORECASE,
)
_SUBJECT_HEADING = re.compile(
    r"(.*[\W_])?(patient|u?subj(ect)?|donor|individual|participant|person|animal|mouse|case|pt"
    r"|proband|volunteer|mrn)[\W_]?((submitter|uu)[\W_]?)?(id|barcode|code|no|nr|number|name)?"
    r"|[fp]id|sample([\W_]?id)?",
    re.IGNORECASE,
)
_TCGA_PATIENT = re.compile(r"TCGA.\w\w.\w{4}")

_MOST_FEATURES_PROBED = 1000
_ROWS_PROBED = 10
_MOST_NUMBERINGS = 10  # with more, the matrix is taken to hold ranks
_MOST_COLUMNS_SEARCHED = 500
_FEATURES_PER_BLOCK = 4096  # bounds the memory for the correlations


def describe_matrix(
    X: pd.DataFrame, samples: Samples, features: FeaturePlaces, options: ReadOptions, log: ReadLog
) -> None:
    """Put the matrix's size first among the notes, and warn of odd names and values."""
    matrix = samples.matrix
    named_by = "" if features.label == HEADER else f", named by {quoted(features.label)}"
    log.notes.insert(
        0,
        f"{matrix.name}: {counted(len(X), 'sample')} in {matrix.samples.kind} and "
        f"{counted(X.shape[1], 'feature')} in {matrix.features.kind}{named_by}.",
    )
    warn_of_dates(features.names, matrix.name, log)
    twice = repeated(features.names)
    if twice:
        actions = {"mean": "averaged", "keep": "numbered (--duplicates mean averages them)"}
        log.warn(f"Features that share a name were {actions[options.duplicates]}: {listed(twice)}.")
    _describe_gaps(X, log)
    if not options.normalize:
        _describe_scale(X, matrix, log)
    warn_of_code(X.to_numpy(), matrix.name, log)
    _warn_of_bookkeeping(X, matrix.name, log)
    _warn_of_typed_features(X, matrix, log)
    if samples.label is None:
        _warn_of_numeric_names(X, log)


def _describe_gaps(X: pd.DataFrame, log: ReadLog) -> None:
    n_gaps = int(np.isnan(X.to_numpy()).sum())
    if not n_gaps:
        return
    log.note(f"{counted(n_gaps, 'missing value')} filled with the training samples' medians.")
    for axis, names in ((1, X.index), (0, X.columns)):
        missing_shares = X.isna().to_numpy().mean(axis=axis)
        mostly_missing = names[missing_shares > 0.5]
        if len(mostly_missing):
            log.warn(f"More than half of the values are missing for {listed(mostly_missing)}.")


def _describe_scale(X: pd.DataFrame, matrix: Matrix, log: ReadLog) -> None:
    """Point out raw counts, and intensities of zero, from evenly spaced features."""
    step = X.shape[1] // _MOST_FEATURES_PROBED + 1
    probe = X.to_numpy()[:, ::step]
    are_counts = np.all(probe >= 0) and not np.any(probe % 1)
    if are_counts and probe.max() > 1000:
        log.note(
            "The values look like raw counts, which predict poorly as they are. Add --normalize "
            "logcpm for RNA-seq, or --normalize clr for a microbiome."
        )
    are_intensities = "intensity" in (matrix.quantity or "").casefold()
    if are_intensities and np.any(probe == 0):
        log.warn(
            "Intensities of 0 are used as numbers. If they are below detection, give --normalize "
            "log; for no value, give --missing 0 --impute."
        )


def _warn_of_typed_features(X: pd.DataFrame, matrix: Matrix, log: ReadLog) -> None:
    """A matrix holds only numbers, whatever its file says of a column."""
    types = matrix.table.types if matrix.table and matrix.features.kind == "columns" else {}
    coded = [name for name, kind in types.items() if kind.is_factor or kind.value_labels]
    used = [name for name in coded if name in X.columns]
    if used:
        log.warn(
            f"{matrix.name}: the codes of the categories in {listed(used)} are used as features; "
            "--ignore leaves them out."
        )
    faults = [f"{quoted(name)} {kind.fault}" for name, kind in types.items() if kind.fault]
    if faults:
        log.warn(f"{matrix.name}: {faults[0]}")


def _warn_of_numeric_names(X: pd.DataFrame, log: ReadLog) -> None:
    """If nothing names the samples, a first feature of distinct whole numbers may do so."""
    first = X.iloc[:, 0].to_numpy()
    if len(set(first)) == len(first) and not np.any(first % 1):
        log.warn(
            f"{quoted(X.columns[0])} is used as a feature. If it names the samples, "
            "give it as --sample-id."
        )


def _warn_of_bookkeeping(X: pd.DataFrame, file: str, log: ReadLog) -> None:
    """Features that are named like a sheet's columns, or that number the samples."""
    suspects = [name for name in X.columns if _BOOKKEEPING.fullmatch(name)]
    if len(X) >= _ROWS_PROBED:
        numberings = _numberings(X.to_numpy())
        if len(numberings) <= _MOST_NUMBERINGS:
            suspects += list(X.columns[numberings])
    if suspects:
        log.warn(
            f"{file}: {listed(dict.fromkeys(suspects), 12)} may be bookkeeping, but is used as a "
            "feature; --ignore leaves it out."
        )


def _numberings(values: np.ndarray) -> list[int]:
    """The columns that only rise or only fall; then those of distinct, nearly consecutive numbers.

    Only columns that start with distinct whole numbers are looked at. One may be listed twice.
    """
    n_samples = len(values)
    top = values[:_ROWS_PROBED]
    whole = np.flatnonzero(~np.any(top % 1, axis=0))
    has_no_ties = np.all(np.diff(np.sort(top[:, whole], axis=0), axis=0), axis=0)
    candidates = whole[has_no_ties]

    block = values[:, candidates]
    rises = np.all(block[1:] > block[:-1], axis=0)
    falls = np.all(block[1:] < block[:-1], axis=0)
    narrow = candidates[np.ptp(block, axis=0) < 1.25 * n_samples]
    nearly_consecutive = [j for j in narrow if len(set(values[:, j])) == n_samples]
    return [*candidates[rises | falls], *nearly_consecutive]


def warn_of_repeated_subjects(
    samples: Samples, sheet: Table, features: Collection[str], options: ReadOptions, log: ReadLog
) -> None:
    """Patients show by a column's heading, by its many small groups, or in the samples' names."""
    headings = _subject_columns(sheet, features, options)
    if headings:
        log.warn(
            f"Some samples share their {listed(headings)}. If that names a patient, give it as "
            "--subject, or cross-validation will be too optimistic."
        )
        return
    twice = repeated(_patients_in(samples.names))
    if twice:
        log.warn(
            f"Several samples seem to be of the patient {listed(twice)}. If so, give a column of "
            "patients as --subject, or cross-validation will be too optimistic."
        )


def _subject_columns(sheet: Table, features: Collection[str], options: ReadOptions) -> list[str]:
    """The headings of the columns that seem to name patients, and have one of them twice."""
    used = set(match_names([*options.roles, *options.clinical], sheet.header).values())
    candidates = [
        j
        for j, heading in enumerate(sheet.header)
        if heading not in features or _SUBJECT_HEADING.fullmatch(heading)
    ]
    found = []
    for j in candidates[:_MOST_COLUMNS_SEARCHED]:
        labels = Column.at(sheet, j, options).labels(ReadLog())
        sizes = Counter(label for label in labels if label)
        n_groups = len(sizes)
        if _SUBJECT_HEADING.fullmatch(sheet.header[j]):
            is_subject = n_groups > 2
        elif j in used or n_groups < 5:
            is_subject = False
        else:
            is_subject = _are_small_groups(sizes)
        if is_subject and n_groups < sizes.total():
            found.append(sheet.header[j])
    return found


def _are_small_groups(sizes: Counter[str]) -> bool:
    """Whether labels with these numbers of samples look like patients."""
    n_groups = len(sizes)
    usual_size, n_of_usual_size = Counter(sizes.values()).most_common(1)[0]
    if 2 <= usual_size <= 5 and n_of_usual_size >= 0.8 * n_groups:
        return True
    if all(label.isdecimal() for label in sizes):
        return _are_patient_numbers(sizes)
    # Many different words. Labels without a letter are measurements or dates.
    has_words = not all(re.fullmatch(r"[\d\W]+", label) for label in sizes)
    return has_words and 3 * n_groups >= sizes.total()


def _are_patient_numbers(sizes: Counter[str]) -> bool:
    """Whether whole numbers in small groups run from 1 up, or tie more often than ages would.

    A measurement spread evenly over m whole numbers ties in 1/m of the n(n − 1)/2 pairs of
    samples. Here m is twice the interquartile range of the distinct values, plus one.
    """
    n_groups = len(sizes)
    n = sizes.total()
    numbers = np.array(list(sizes), float)
    n_tied_pairs = sum(size * (size - 1) / 2 for size in sizes.values())
    interquartile_range = np.ptp(np.percentile(numbers, [25, 75]))
    n_tied_by_chance = n * (n - 1) / 2 / (2 * interquartile_range + 1)

    are_small = 4 * n_groups >= n and max(sizes.values()) <= 8
    run_from_one = n_groups >= 12 and numbers.min() == 1 and numbers.max() == n_groups
    return are_small and (run_from_one or n_tied_pairs > 2 + 3 * n_tied_by_chance)


def _patients_in(names: list[str]) -> list[str]:
    """The start of a TCGA barcode, or P1 of P1_pre and P1_post: many starts, and few ends."""
    barcodes = [found[0] for found in map(_TCGA_PATIENT.match, names) if found]
    if barcodes:
        return barcodes
    splits = [re.fullmatch(r"(.+)[\W_](.+)", name) for name in names]  # at the last separator
    starts = [split[1] for split in splits if split]
    ends = [split[2] for split in splits if split]
    has_many_starts = len(set(starts)) >= max(2 * len(set(ends)), 8)
    return starts if has_many_starts else []


def warn_of_leaks(X: pd.DataFrame, outcome: Outcome, log: ReadLog) -> None:
    """Warn of a feature that is the outcome, or the event, under another name or on a log scale."""
    targets = _leak_targets(outcome.y.reshape(len(X), -1))
    values = X.to_numpy()
    copies = []
    for start in range(0, values.shape[1], _FEATURES_PER_BLOCK):
        is_copy = _are_copies(values[:, start : start + _FEATURES_PER_BLOCK], targets)
        copies += list(X.columns[start + np.flatnonzero(is_copy)])
    if copies:
        original = "the outcome or the event" if outcome.family.survival else "the outcome"
        log.warn(
            f"{listed(copies)} equals {original} but for its units. If it is a copy, leave it out "
            "with --ignore."
        )


def _leak_targets(y: np.ndarray) -> np.ndarray:
    """A row for each column of `y`, and for log(y) and log(y + 1) of the first where they exist."""
    targets = list(y.T)
    first = targets[0]
    if len(set(first)) > 2:
        targets += [np.log(first + shift) for shift in (0, 1) if first.min() + shift > 0]
    return np.array(targets)


def _are_copies(block: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Whether each column of `block` (samples × features) is a linear function of some target."""
    present = ~np.isnan(block)
    n_present = present.sum(axis=0)
    correlations = _absolute_correlations(block, targets, present, n_present)
    # A copy may have been rounded. But among few samples, only an exact one convinces.
    threshold = np.where(n_present < 20, 1 - 1e-9, 0.999)
    fewest = np.array([_fewest_samples(target) for target in targets])
    return np.any((correlations > threshold) & (n_present >= fewest[:, None]), axis=0)


def _absolute_correlations(
    block: np.ndarray, targets: np.ndarray, present: np.ndarray, n_present: np.ndarray
) -> np.ndarray:
    """Pearson's |r| as targets × features, each over the samples in which the feature is present.

    With x centred on those samples and zero elsewhere, |r| = |Σxy| / √(Σx² · (Σy² − (Σy)²/n)),
    where the sums run over those n samples.
    """
    y = targets - targets.mean(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        x = np.where(present, block, 0.0)
        x -= x.sum(axis=0) / n_present
        x *= present
        x_variation = np.einsum("ij,ij->j", x, x)
        y_sums, y_squares = np.split(np.vstack([y, y * y]) @ present, 2)
        y_variation = y_squares - y_sums**2 / n_present
        y_variation[y_variation < 1e-12 * y_squares] = np.nan  # constant on these samples
        return np.abs(y @ x) / np.sqrt(x_variation * y_variation)


def _fewest_samples(target: np.ndarray) -> float:
    """How many samples must show a copy. Two-valued columns agree by chance on a few."""
    if len(set(target)) > 2:
        return min(5, len(target))
    return len(target) / 2
