"""Sensitivity, specificity and predictive values, if a probability from a threshold on is positive.

Each is a share of some samples, and gets Wilson's interval. Unlike a bootstrap's, that is not empty
when the share is 0 or 1.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from squeezy._assessment.held_out import HeldOut
from squeezy._assessment.intervals import effective_count, wilson_limits
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome

THRESHOLD_MEASURES = (
    "sensitivity",
    "specificity",
    "positive predictive value",
    "negative predictive value",
)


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
    rows = [_share(hits, among, outcome) for hits, among in shares]
    metrics = pd.Index(THRESHOLD_MEASURES, name="metric")
    return pd.DataFrame(rows, metrics, columns=["estimate", "lower", "upper"])


def _share(hits: Array, among: Array, outcome: Outcome) -> list[float]:
    """The share and its limits; NaN if it is a share of no samples."""
    total = outcome.counts @ among
    if total == 0:
        return [np.nan] * 3
    share = float(outcome.counts @ hits / total)
    return [share, *wilson_limits(share, effective_count(outcome, among))]
