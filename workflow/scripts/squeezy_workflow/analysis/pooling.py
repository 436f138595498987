"""Measures of the held-out predictions of all folds together, on real data."""

import numpy as np
import pandas as pd

from squeezy_workflow.analysis.metrics import MAIN_METRIC, count_failed, metrics_of, why_incomplete
from squeezy_workflow.tables import CELL

from squeezy._assessment.slope import calibration_slopes
from squeezy._math.families import FAMILIES
from squeezy._math.metrics import score
from squeezy._math.outcome import Outcome


def summarise_datasets(fits: pd.DataFrame, predictions: pd.DataFrame) -> pd.DataFrame:
    """A row per data set, method and α: pooled metrics and means per fold, over all repeats."""
    predictions_of = predictions.groupby(CELL, sort=False)
    rows = []
    for cell, own in fits.groupby(CELL, sort=False):
        row = dict(zip(CELL, cell, strict=True))
        row |= {"n_fits": len(own), "n_failed": count_failed(own), "note": why_incomplete(own)}
        if not row["note"]:
            row |= _measures(own, predictions_of.get_group(cell))
        rows.append(row)
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=CELL)


def _measures(fits: pd.DataFrame, predictions: pd.DataFrame) -> dict[str, float]:
    family = fits["family"].iloc[0]
    main = MAIN_METRIC[family]
    by_repeat = pooled_by_repeat(predictions)
    measures = by_repeat.groupby("metric", sort=False)["value"].mean().to_dict()
    measures[f"fold_{main}"] = fits[main].mean()
    if "auc" in metrics_of(family):
        measures["fold_auc"] = fits["auc"].mean()
    return measures | {
        "n_folds_scored": fits[main].count(),
        "n_selected": fits["n_selected"].mean(),
        "seconds": fits["seconds"].mean(),
        "seconds_sd": fits["seconds"].std(),
        "d2": deviance_explained(predictions),
        "calibration_slope": calibration_slope(predictions),
    }


def pooled_by_repeat(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row per method, α, repeat and metric."""
    rows = []
    for cell, own in predictions.groupby([*CELL, "repeat"], sort=False):
        rows += [[*cell, metric, value] for metric, value in pooled_metrics(own).items()]
    return pd.DataFrame(rows, columns=[*CELL, "repeat", "metric", "value"])


def pooled_metrics(rows: pd.DataFrame) -> dict[str, float]:
    """The family's metrics of all rows together; missing if a prediction is."""
    eta = _predictor(rows, "eta")
    if np.isnan(eta).any():
        return dict.fromkeys(metrics_of(rows["family"].iloc[0]), np.nan)
    return score(_outcome(rows), eta)


def deviance_explained(rows: pd.DataFrame) -> float:
    """D²: 1 − the deviance over that of the training mean, each summed over the folds."""
    folds = [fold for _, fold in rows.groupby("replicate")]
    model = sum(_deviance(fold, "eta") for fold in folds)
    null = sum(_deviance(fold, "null_eta") for fold in folds)
    return 1 - model / null if null > 0 else np.nan


def calibration_slope(rows: pd.DataFrame) -> float:
    """That of `squeezy evaluate`; with several classes, the mean of each against the rest."""
    eta = _predictor(rows, "eta")
    null_eta = _predictor(rows, "null_eta")
    folds = rows["replicate"].to_numpy()
    return float(np.mean(calibration_slopes(_outcome(rows), eta, null_eta, folds)))


def _deviance(fold: pd.DataFrame, column: str) -> float:
    """For Cox, the partial likelihood within the held-out fold stands for it."""
    outcome = _outcome(fold)
    eta = _predictor(fold, column)
    if outcome.family.survival:
        return outcome.likelihood.loss(eta)
    return float(outcome.counts @ outcome.family.deviances(outcome.y, eta))


def _predictor(rows: pd.DataFrame, name: str) -> np.ndarray:
    if not FAMILIES[rows["family"].iloc[0]].per_class:
        return rows[name].to_numpy(float)
    # The table has as many columns as the data set with the most classes.
    n_classes = rows.filter(regex="^null_eta_").iloc[0].count()
    return rows[[f"{name}_{k}" for k in range(n_classes)]].to_numpy(float)


def _outcome(rows: pd.DataFrame) -> Outcome:
    family = FAMILIES[rows["family"].iloc[0]]
    y = rows[["y", "event"] if family.survival else "y"].to_numpy(float)
    if family.per_class:
        n_classes = _predictor(rows, "null_eta").shape[1]
        y = np.eye(n_classes)[y.astype(int)]

    def optional(name: str, kind: type) -> np.ndarray | None:
        return rows[name].to_numpy(kind) if name in rows and rows[name].notna().all() else None

    return Outcome(family, y, weights=optional("weight", float), strata=optional("stratum", int))
