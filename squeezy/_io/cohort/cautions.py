"""What is read as it stands, but may not be what the user means."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from squeezy._io.cohort.columns import Column
from squeezy._io.cohort.features import FeaturePlaces
from squeezy._io.cohort.orientation import Samples
from squeezy._io.formats.matrix import HEADER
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
    r"|proband|volunteer|mrn)[\W_]?((submitter|uu)[\W_]?)?(id|barcode|code|no|nr|number|name)?|[fp]id|sample([\W_]?id)?",
    re.IGNORECASE,
)
_TCGA_PATIENT = re.compile(r"TCGA.\w\w.\w{4}")


def describe_matrix(
    X: pd.DataFrame, samples: Samples, features: FeaturePlaces, options: ReadOptions, log: ReadLog
) -> None:
    matrix = samples.matrix
    named_by = "" if features.label == HEADER else f", named by {quoted(features.label)}"
    log.notes.insert(
        0,
        f"{matrix.name}: {counted(len(X), 'sample')} in {matrix.samples.kind} and "
        f"{counted(X.shape[1], 'feature')} in {matrix.features.kind}{named_by}.",
    )
    warn_of_dates(features.names, matrix.name, log)
    if twice := repeated(features.names):
        actions = {"mean": "averaged", "keep": "numbered (--duplicates mean averages them)"}
        log.warn(f"Features that share a name were {actions[options.duplicates]}: {listed(twice)}.")
    if gaps := int(np.isnan(X.to_numpy()).sum()):
        log.note(f"{counted(gaps, 'missing value')} filled with the training samples' medians.")
        for axis, names in ((1, X.index), (0, X.columns)):
            if len(sparse := names[X.isna().to_numpy().mean(axis=axis) > 0.5]):
                log.warn(f"More than half of the values are missing for {listed(sparse)}.")
    glance = X.to_numpy()[:, :: X.shape[1] // 1000 + 1]
    if np.all(glance >= 0) and not np.any(glance % 1) and glance.max() > 1000:
        log.note(
            "The values look like raw counts. They are not normalised or log-transformed here."
        )
    if matrix.quantity and "intensity" in matrix.quantity.casefold() and np.any(glance == 0):
        log.warn("Intensities of 0 are used as numbers. For no value, give --missing 0 --impute.")
    warn_of_code(X.to_numpy(), matrix.name, log)
    _warn_of_bookkeeping(X, matrix.name, log)
    first = X.iloc[:, 0].to_numpy()
    if samples.label is None and len(set(first)) == len(first) and not np.any(first % 1):
        log.warn(
            f"{quoted(X.columns[0])} is used as a feature. If it names the samples, "
            "give it as --sample-id."
        )


def _warn_of_bookkeeping(X: pd.DataFrame, file: str, log: ReadLog) -> None:
    """Features that are named like a sheet's columns, or that number the samples."""
    suspects = [name for name in X.columns if _BOOKKEEPING.fullmatch(name)]
    values = X.to_numpy()
    if len(X) >= 10:
        whole = np.flatnonzero(~np.any(values[:10] % 1, axis=0))
        distinct = whole[np.all(np.diff(np.sort(values[:10, whole], axis=0), axis=0), axis=0)]
        block = values[:, distinct]
        is_rising = np.all(block[1:] > block[:-1], axis=0) | np.all(block[1:] < block[:-1], axis=0)
        dense = distinct[np.ptp(block, axis=0) < 1.25 * len(X)]
        numbering = [*distinct[is_rising], *(j for j in dense if len(set(values[:, j])) == len(X))]
        suspects += list(X.columns[numbering]) if len(numbering) <= 10 else []  # else: ranks
    if suspects:
        log.warn(
            f"{file}: {listed(dict.fromkeys(suspects), 12)} may be bookkeeping, but is used as a "
            "feature; --ignore leaves it out."
        )


def warn_of_repeated_subjects(
    samples: Samples, sheet: Table, features: Collection[str], options: ReadOptions, log: ReadLog
) -> None:
    """Patients show by a column's heading, by its many small groups, or in the samples' names."""
    used = set(match_names([*options.roles, *options.unpenalized], sheet.header).values())
    columns = [
        j for j, h in enumerate(sheet.header) if h not in features or _SUBJECT_HEADING.fullmatch(h)
    ]
    found = []
    for j in columns[:500]:
        sizes = Counter(filter(None, Column.at(sheet, j, options).labels(ReadLog())))
        n_groups, n = len(sizes), sizes.total()
        if _SUBJECT_HEADING.fullmatch(sheet.header[j]):
            is_subject = n_groups > 2
        elif j in used or n_groups < 5:
            is_subject = False
        else:
            is_subject = _are_small_groups(sizes)
        if is_subject and n_groups < n:
            found.append(sheet.header[j])
    if found:
        log.warn(
            f"Some samples share their {listed(found)}. If that names a patient, give it as "
            "--subject, or cross-validation will be too optimistic."
        )
    elif twice := repeated(_patients_in(samples.names)):
        log.warn(
            f"Several samples seem to be of the patient {listed(twice)}. If so, give a column of "
            "patients as --subject, or cross-validation will be too optimistic."
        )


def _are_small_groups(sizes: Counter[str]) -> bool:
    """Groups of one size, many words, or numbers that repeat more often than ages would."""
    n_groups, n = len(sizes), sizes.total()
    size, n_alike = Counter(sizes.values()).most_common(1)[0]
    if 2 <= size <= 5 and n_alike >= 0.8 * n_groups:
        return True
    if not all(label.isdecimal() for label in sizes):
        return 3 * n_groups >= n and not all(re.fullmatch(r"[\d\W]+", label) for label in sizes)
    numbers = np.array(list(sizes), float)
    n_pairs = sum(k * (k - 1) / 2 for k in sizes.values())
    by_chance = n * (n - 1) / 2 / (2 * np.ptp(np.percentile(numbers, [25, 75])) + 1)
    counts_up = numbers.min() == 1 and numbers.max() == n_groups >= 12
    return (
        4 * n_groups >= n
        and max(sizes.values()) <= 8
        and (counts_up or n_pairs > 2 + 3 * by_chance)
    )


def _patients_in(names: list[str]) -> list[str]:
    """The start of a TCGA barcode, or P1 of P1_pre and P1_post: many starts, and few ends."""
    if barcodes := [found[0] for name in names if (found := _TCGA_PATIENT.match(name))]:
        return barcodes
    parts = [found.groups() for name in names if (found := re.fullmatch(r"(.+)[\W_](.+)", name))]
    starts, ends = ({part[k] for part in parts} for k in (0, 1))
    return [start for start, _ in parts] if len(starts) >= max(2 * len(ends), 8) else []


def warn_of_leaks(X: pd.DataFrame, outcome: Outcome, log: ReadLog) -> None:
    """Warn of a feature that is the outcome, or the event, under another name or on a log scale."""
    targets = list(outcome.y.reshape(len(X), -1).T)
    targets += [
        np.log(y + shift)
        for y in targets[:1]
        if len(set(y)) > 2
        for shift in (0, 1)
        if y.min() + shift > 0
    ]
    values, copies = X.to_numpy(), []
    for start in range(0, values.shape[1], 4096):
        found = _are_copies(values[:, start : start + 4096], np.array(targets))
        copies += list(X.columns[start + np.flatnonzero(found)])
    if copies:
        log.warn(
            f"{listed(copies)} equals the outcome{' or the event' * outcome.family.survival} but "
            "for its units. If it is a copy, leave it out with --ignore."
        )


def _are_copies(block: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """By the correlation over the samples that have a value; a copy may have been rounded."""
    present = ~np.isnan(block)
    n = present.sum(axis=0)
    y = targets - targets.mean(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        x = np.where(present, block, 0.0)
        x -= x.sum(axis=0) / n
        x *= present
        sums, squares = np.split(np.vstack([y, y * y]) @ present, 2)
        variation = squares - sums**2 / n
        variation[variation < 1e-12 * squares] = np.nan  # the target is constant on these samples
        correlation = np.abs(y @ x) / np.sqrt(np.einsum("ij,ij->j", x, x) * variation)
    # Two-valued columns agree by chance on a few samples.
    fewest = np.array([[min(5, len(t)) if len(set(t)) > 2 else len(t) / 2] for t in targets])
    return np.any((correlation > np.where(n < 20, 1 - 1e-9, 0.999)) & (n >= fewest), axis=0)
