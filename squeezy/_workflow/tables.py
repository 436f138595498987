"""Gather the fits into tidy tables. A mean over replicates of which one failed is missing."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from squeezy._io.atomic import atomic_path
from squeezy._io.table_writer import write_table
from squeezy._math.families import FAMILIES
from squeezy._math.metrics import METRICS
from squeezy._workflow import held_out

CASE = ["study", "case", "run", "family"]  # "study" holds the section of the config
CELL = [*CASE, "method", "alpha"]
FIT_LABELS = [*CASE, "repeat", "replicate", "method", "alpha", "status", "message"]
PREDICTION_COLUMNS = [*CELL, "repeat", "replicate", "sample", "y", "event", "eta", "null_eta"]
DETAIL_LABELS = [*CELL, "repeat", "replicate", "output"]
MAIN_METRIC = {name: family.metrics[0] for name, family in FAMILIES.items()}
METRIC_LABELS = {name: metric.label for name, metric in METRICS.items()}
METRIC_LABELS |= {"seconds": "time", "n_selected": "selected features", "d2": "D²"}
METRIC_LABELS |= {"discrimination": "AUC or C", "calibration_slope": "calibration slope"}
_TEXT_COLUMNS = [*CASE, "method", "status", "message", "output", "group"]


def save_table(table: pd.DataFrame, path: str | Path) -> None:
    with atomic_path(path) as temporary:
        write_table(table, temporary, missing="", digits=10, guard=" ")


def read_table(path: str | Path) -> pd.DataFrame:
    return pd.read_csv(
        path,
        sep="\t",
        dtype=dict.fromkeys(_TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        skipinitialspace=True,
    )


def gather(
    fit_files: Iterable[str], prediction_files: Iterable[str], detail_files: Iterable[str] = ()
) -> dict[str, pd.DataFrame]:
    """The tables that figures and verdicts read, from the batches' files."""
    fits = _concatenate(fit_files, FIT_LABELS)
    predictions = _concatenate(prediction_files, PREDICTION_COLUMNS)
    return {
        "fits": fits,
        "predictions": predictions,
        "problems": fits.loc[fits["status"].isin(["failed", "warned"]), FIT_LABELS],
        "summary": summary(fits),
        "datasets": dataset_summary(fits, predictions),
        "details": _concatenate(detail_files, DETAIL_LABELS),
    }


def _concatenate(paths: Iterable[str], columns: Sequence[str]) -> pd.DataFrame:
    """The files' rows, or just `columns` if there are no files."""
    parts = [part for path in paths if len(part := read_table(path))]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(columns))


def summary(fits: pd.DataFrame) -> pd.DataFrame:
    """Mean and sd over replicates (or folds) of each metric, a row per method, α and metric."""
    metrics = [column for column in fits if column not in FIT_LABELS]
    rows = []
    for cell, part in fits.groupby(CELL, sort=False):
        counts = _counts(part)
        for metric in [m for m in metrics if part[m].notna().any()] or [MAIN_METRIC[cell[3]]]:
            values = part[metric] if metric in part and _is_complete(part) else pd.Series([np.nan])
            rows.append([*cell, metric, values.mean(), values.std(), values.count(), *counts])
    return pd.DataFrame(rows, columns=[*CELL, "metric", "mean", "sd", "n", "n_fits", "n_failed"])


def pooled(predictions: pd.DataFrame) -> pd.DataFrame:
    """Each metric of the held-out predictions of all folds together, a row per repeat."""
    rows = []
    for cell, part in predictions.groupby([*CELL, "repeat"], sort=False):
        rows += [[*cell, name, value] for name, value in held_out.metrics(part).items()]
    return pd.DataFrame(rows, columns=[*CELL, "repeat", "metric", "value"])


def dataset_summary(fits: pd.DataFrame, predictions: pd.DataFrame) -> pd.DataFrame:
    """A row per data set, method and α: pooled metrics and means per fold, over all repeats."""
    rows = []
    by_cell = predictions.groupby(CELL, sort=False)
    for cell, part in fits[fits["repeat"].notna()].groupby(CELL, sort=False):
        row = dict(zip(CELL, cell, strict=True))
        row["n_fits"], row["n_failed"] = _counts(part)
        row["note"] = note(part)
        if _is_complete(part):
            main = MAIN_METRIC[row["family"]]
            predicted = by_cell.get_group(cell)
            row |= pooled(predicted).groupby("metric", sort=False)["value"].mean().to_dict()
            row[f"fold_{main}"] = part[main].mean()
            if "auc" in FAMILIES[row["family"]].metrics:
                row["fold_auc"] = part["auc"].mean()
            row["n_folds_scored"] = part[main].count()
            row["n_selected"] = part["n_selected"].mean()
            row["seconds"], row["seconds_sd"] = part["seconds"].mean(), part["seconds"].std()
            row["d2"] = held_out.deviance_explained(predicted)
            row["calibration_slope"] = held_out.calibration_slope(predicted)
        rows.append(row)
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=CELL)


def note(fits: pd.DataFrame) -> str:
    """Why these fits of one method have no mean, or "" if they have one."""
    n_fits, n_failed = _counts(fits)
    if n_failed:
        return f"{n_failed} of {n_fits} failed"
    return "" if _is_complete(fits) else "not applicable"


def _counts(fits: pd.DataFrame) -> tuple[int, int]:
    return len(fits), int((fits["status"] == "failed").sum())


def _is_complete(fits: pd.DataFrame) -> bool:
    return bool(fits["status"].isin(["ok", "warned"]).all())
