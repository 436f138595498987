"""Held-out predictions on real data: their rows in the table, and the measures made of those."""

from dataclasses import replace

import numpy as np
import pandas as pd

from squeezy._math import calibration
from squeezy._math.evidence.mode import null_predictor
from squeezy._math.families import FAMILIES
from squeezy._math.metrics import against_the_rest, score
from squeezy._math.outcome import Outcome


def columns(training: Outcome, test: Outcome, eta: np.ndarray) -> dict[str, np.ndarray | float]:
    """One fold's part of the table. Of several classes, y is the number and each has its η."""
    y, event = test.y.T if test.family.survival else (test.y, np.nan)
    found = {"y": y.argmax(axis=1) if test.family.per_class else y, "event": event}
    null = np.broadcast_to(_null_eta(training), eta.shape)
    for name, values in (("eta", test.with_offset(eta)), ("null_eta", test.with_offset(null))):
        by_class = values.ndim > 1
        found |= {f"{name}_{k}": v for k, v in enumerate(values.T)} if by_class else {name: values}
    optional = {"weight": test.weights, "stratum": test.strata}
    return found | {name: values for name, values in optional.items() if values is not None}


def _null_eta(training: Outcome) -> np.ndarray | float:
    """The linear predictor of the model without features."""
    if training.family.survival:
        return 0.0
    if training.family.per_class:
        return np.log(training.average(training.y))
    constant = np.full((len(training), 1), training.counts.sum() ** -0.5)
    return null_predictor(training.likelihood, constant)[0]


def _predictor(rows: pd.DataFrame, name: str) -> np.ndarray:
    if not FAMILIES[rows["family"].iloc[0]].per_class:
        return rows[name].to_numpy(float)
    # The table has as many columns as the data set with the most classes.
    count = rows.filter(regex="^null_eta_").iloc[0].count()
    return rows[[f"{name}_{k}" for k in range(count)]].to_numpy(float)


def _outcome(rows: pd.DataFrame) -> Outcome:
    family = FAMILIES[rows["family"].iloc[0]]
    y = rows[["y", "event"] if family.survival else "y"].to_numpy(float)
    if family.per_class:
        y = np.eye(_predictor(rows, "null_eta").shape[1])[y.astype(int)]

    def optional(name: str, kind: type) -> np.ndarray | None:
        return rows[name].to_numpy(kind) if name in rows and rows[name].notna().all() else None

    return Outcome(family, y, weights=optional("weight", float), strata=optional("stratum", int))


def metrics(rows: pd.DataFrame) -> dict[str, float]:
    """The family's metrics of all rows together; missing if a prediction is."""
    eta = _predictor(rows, "eta")
    found = score(_outcome(rows), np.nan_to_num(eta))
    return dict.fromkeys(found, np.nan) if np.isnan(eta).any() else found


def deviance_explained(rows: pd.DataFrame) -> float:
    """D²: 1 − the deviance over that of the training mean, each summed over the folds.

    For Cox, the partial likelihood within each held-out fold stands for the deviance.
    """

    def deviance(fold: pd.DataFrame, column: str) -> float:
        outcome, eta = _outcome(fold), _predictor(fold, column)
        if outcome.family.survival:
            return outcome.likelihood.loss(eta)
        return float(outcome.counts @ outcome.family.deviances(outcome.y, eta))

    folds = [fold for _, fold in rows.groupby("replicate")]
    model, null = (sum(deviance(fold, column) for fold in folds) for column in ("eta", "null_eta"))
    return 1 - model / null if null > 0 else np.nan


def calibration_slope(rows: pd.DataFrame) -> float:
    """The slope of the outcome on what the features add to the training mean, over all folds.

    Below 1 the predictions are too extreme. It is missing if they are all that mean, or separate
    the outcome. With several classes it is the mean of each against the rest.
    """
    model, null = (
        against_the_rest(_outcome(rows), _predictor(rows, name)) for name in ("eta", "null_eta")
    )
    slopes = []
    for (outcome, eta), (_, start) in zip(model, null, strict=True):
        if (eta - start).std() <= 1e-6 * (outcome.y.std() if outcome.family.linear else 1.0):
            return np.nan
        slopes.append(calibration.calibration_slope(replace(outcome, offset=start), eta - start))
    return float(np.mean(slopes))
