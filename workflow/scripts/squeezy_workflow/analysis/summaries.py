"""Each method's means, and its paired differences from a reference, with intervals.

In a simulation the unit is the replicate. On real data it is the fold, and the intervals are those
of `squeezy evaluate`.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple

import numpy as np
import pandas as pd

from squeezy_workflow.analysis import estimates
from squeezy_workflow.analysis.estimates import Estimate
from squeezy_workflow.analysis.metrics import (
    HIGHER_IS_BETTER,
    MAIN_METRIC,
    count_failed,
    folds_of,
    metrics_of,
    why_incomplete,
)
from squeezy_workflow.tables import CASE, CELL, FIT_LABELS

from squeezy._assessment.intervals import paired_differences

_SUMMARY_COLUMNS = [*CELL, "metric", "mean", "sd", "n", "n_fits", "n_failed", "lower", "upper"]
_DIFFERENCE_COLUMNS = [
    *(*CASE, "alpha", "metric", "method", "reference", "n"),
    *("difference", "lower", "upper", "ratio", "ratio_lower", "ratio_upper", "note"),
]


def summarise(fits: pd.DataFrame, level: float) -> pd.DataFrame:
    """A row per method, α and metric. A method with a failed fit has no means."""
    metrics = [column for column in fits if column not in FIT_LABELS]
    rows = []
    for cell, own in fits.groupby(CELL, sort=False):
        recorded = [metric for metric in metrics if own[metric].notna().any()]
        counts = [len(own), count_failed(own)]
        for metric in recorded or [MAIN_METRIC[own["family"].iloc[0]]]:
            values = _by_replicate(own, metric)
            found = _within_range(estimates.mean(values, level, folds_of(own)), metric)
            spread = [values.std(), values.count()]
            rows.append([*cell, metric, found.value, *spread, *counts, found.lower, found.upper])
    return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS)


def compare(
    fits: pd.DataFrame, references: Mapping[str, Mapping[str, Sequence[str]]], level: float
) -> pd.DataFrame:
    """A row per α, metric, reference and other method: their difference and their ratio.

    `references` has the methods to compare with, by section and case. A run in which none of
    them has results is compared with its first method that has.
    """
    rows = []
    for labels, run in fits.groupby([*CASE, "alpha"], sort=False):
        section, case, _, family, _ = labels
        methods = dict(list(run.groupby("method", sort=False)))
        complete = [name for name, own in methods.items() if not why_incomplete(own)]
        asked = [name for name in references[section][case] if name in complete]
        for metric in (*metrics_of(family), "seconds"):
            for reference in asked or complete[:1]:
                rows += [[*labels, *row] for row in _against(reference, methods, metric, level)]
    return pd.DataFrame(rows, columns=_DIFFERENCE_COLUMNS)


def _against(
    reference: str, methods: Mapping[str, pd.DataFrame], metric: str, level: float
) -> Iterator[list]:
    """Each pair is compared on the replicates that both ran on."""
    references_values = _by_replicate(methods[reference], metric)
    for method, own in methods.items():
        if method == reference:
            continue
        ours, theirs = _by_replicate(own, metric).align(references_values, join="inner")
        differences = paired_differences(ours, theirs)
        difference = estimates.mean(differences, level, folds_of(own))
        ratio = estimates.ratio(ours, theirs, level, folds_of(own))
        pair = [metric, method, reference, differences.count()]
        yield [*pair, *astuple(difference), *astuple(ratio), why_incomplete(own)]


def _by_replicate(fits: pd.DataFrame, metric: str) -> pd.Series:
    """One method's values where they are defined; none if a fit is lacking."""
    if metric not in fits or why_incomplete(fits):
        return pd.Series(dtype=float)
    return fits.set_index("replicate")[metric].dropna()


def _within_range(estimate: Estimate, metric: str) -> Estimate:
    """A t interval can reach past the values that a metric can take."""
    if metric in HIGHER_IS_BETTER:
        return Estimate(*np.clip(astuple(estimate), 0, 1))
    if metric in ("mse", "brier", "log_loss", "deviance", "seconds", "n_selected"):
        return Estimate(*np.clip(astuple(estimate), 0, None))
    return estimate
