"""The metrics of each family, and their names in figures and tables."""

import pandas as pd

from squeezy._math.families import FAMILIES
from squeezy._math.metrics import METRICS

MAIN_METRIC = {name: family.metrics[0] for name, family in FAMILIES.items()}
HIGHER_IS_BETTER = {name for name, metric in METRICS.items() if metric.higher_is_better}
METRIC_LABELS = {name: metric.label for name, metric in METRICS.items()} | {
    "seconds": "time",
    "n_selected": "selected features",
    "d2": "D²",
    "discrimination": "AUC or C",
    "calibration_slope": "calibration slope",
}


def metrics_of(family: str) -> tuple[str, ...]:
    """The columns of a fit's accuracy, the main one first."""
    return FAMILIES[family].metrics


def why_incomplete(fits: pd.DataFrame) -> str:
    """Why these fits of one method have no mean, or "" if they have one.

    A mean over the replicates that did not fail would flatter the method.
    """
    n_failed = count_failed(fits)
    if n_failed:
        return f"{n_failed} of {len(fits)} failed"
    return "" if fits["status"].isin(["ok", "warned"]).all() else "not applicable"


def count_failed(fits: pd.DataFrame) -> int:
    """How many of these fits failed."""
    return int((fits["status"] == "failed").sum())


def folds_of(fits: pd.DataFrame) -> int | None:
    """The number of folds in a repeat of one method's fits; None in a simulation."""
    repeats = fits["repeat"].nunique()
    return fits["replicate"].nunique() // repeats if repeats else None
