"""Measures of one method's held-out predictions on real data, from their rows in the table."""

import numpy as np
import pandas as pd

from squeezy._math import calibration
from squeezy._math.families import FAMILIES
from squeezy._math.metrics import score
from squeezy._math.outcome import Outcome


def _outcome(rows: pd.DataFrame, offset: np.ndarray | None = None) -> Outcome:
    family = FAMILIES[rows["family"].iloc[0]]
    return Outcome(family, rows[["y", "event"] if family.survival else "y"].to_numpy(float), offset)


def metrics(rows: pd.DataFrame) -> dict[str, float]:
    """The family's metrics of all rows together; missing if a prediction is."""
    eta = rows["eta"].to_numpy(float)
    found = score(_outcome(rows), np.nan_to_num(eta))
    return dict.fromkeys(found, np.nan) if np.isnan(eta).any() else found


def deviance_explained(rows: pd.DataFrame) -> float:
    """D²: 1 − the deviance over that of the training mean, each summed over the folds.

    For Cox, the partial likelihood within each held-out fold stands for the deviance.
    """

    def deviance(fold: pd.DataFrame, column: str) -> float:
        outcome, eta = _outcome(fold), fold[column].to_numpy(float)
        if outcome.family.survival:
            return outcome.likelihood.loss(eta)
        return outcome.family.deviances(outcome.y, eta).sum()

    folds = [fold for _, fold in rows.groupby("replicate")]
    model, null = (sum(deviance(fold, column) for fold in folds) for column in ("eta", "null_eta"))
    return 1 - model / null if null > 0 else np.nan


def calibration_slope(rows: pd.DataFrame) -> float:
    """The slope of the outcome on what the features add to the training mean, over all folds.

    Below 1 the predictions are too extreme. It is missing if they are all that mean, or separate
    the outcome.
    """
    null = rows["null_eta"].to_numpy(float)
    outcome, added = _outcome(rows, null), rows["eta"].to_numpy(float) - null
    if added.std() <= 1e-6 * (outcome.y.std() if outcome.family.linear else 1.0):
        return np.nan
    return calibration.calibration_slope(outcome, added)
