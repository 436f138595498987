"""Sensitivity, specificity and predictive values, if a probability from a threshold on is positive.

Each is a share of some samples, and gets Wilson's interval. Unlike a bootstrap's, that is not empty
when the share is 0 or 1. With weights, or several samples of a subject, its n is Kish's effective
number (Σ w)² / Σ w², in which w is a subject's total weight.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from squeezy._assessment.held_out import HeldOut
from squeezy._math.linalg import Array, Indices, sums_by

THRESHOLD_MEASURES = (
    "sensitivity",
    "specificity",
    "positive predictive value",
    "negative predictive value",
)
_Z = ndtri(0.975)


def at_threshold(repeats: Sequence[HeldOut], model: str, threshold: float) -> pd.DataFrame:
    """A row per measure: `estimate`, `lower` and `upper`. Repeats add no samples."""
    outcome = repeats[0].outcome
    is_case = outcome.y
    # The share of the repeats in which each sample is positive.
    positive = np.mean([expit(each.etas[model]) >= threshold for each in repeats], axis=0)
    true_positive = is_case * positive
    true_negative = (1 - is_case) * (1 - positive)
    shares = [  # in the order of THRESHOLD_MEASURES: what is counted, and among which samples
        (true_positive, is_case),
        (true_negative, 1 - is_case),
        (true_positive, positive),
        (true_negative, 1 - positive),
    ]
    labels = [each for each in (outcome.subjects, outcome.copies) if each is not None]
    _, subjects = np.unique(labels[0] if labels else np.arange(len(outcome)), return_inverse=True)
    rows = [_wilson(hits, among, outcome.counts, subjects) for hits, among in shares]
    metrics = pd.Index(THRESHOLD_MEASURES, name="metric")
    return pd.DataFrame(rows, metrics, columns=["estimate", "lower", "upper"])


def _wilson(hits: Array, among: Array, weights: Array, subjects: Indices) -> list[float]:
    """The share and its limits; NaN if it is a share of no samples."""
    total = weights @ among
    if total == 0:
        return [np.nan] * 3
    share = float(weights @ hits / total)
    by_subject = sums_by(subjects, weights * among)
    whole_subjects = sums_by(subjects, weights * (among > 0))
    n = total**2 / (by_subject @ whole_subjects)
    centre = (share + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    margin = _Z * np.sqrt(share * (1 - share) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    return [share, max(centre - margin, 0.0), min(centre + margin, 1.0)]
