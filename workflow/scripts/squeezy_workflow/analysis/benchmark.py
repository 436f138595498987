"""The measures of the benchmark over several real studies."""

import pandas as pd

from squeezy_workflow.analysis.pooling import summarise_datasets
from squeezy_workflow.job import Job
from squeezy_workflow.tables import read_fits, read_predictions

MEASURES = ["d2", "discrimination", "calibration_slope", "n_selected", "seconds"]


def read_by_study(job: Job) -> pd.DataFrame:
    """A row per study and method. `discrimination` is the mean AUC or C over the folds."""
    table = summarise_datasets(read_fits(job.input.fits), read_predictions(job.input.predictions))
    per_fold = table.reindex(columns=["fold_auc", "fold_concordance"]).astype(float)
    table["discrimination"] = per_fold["fold_auc"].fillna(per_fold["fold_concordance"])
    table = table.reindex(columns=["case", "family", "method", *MEASURES, "note"])
    return table.astype(dict.fromkeys(MEASURES, float))


def wide(by_study: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A row per study and a column per method, in the config's order."""
    cells = by_study.pivot(index="case", columns="method", values=measure)
    return cells.reindex(index=by_study["case"].unique(), columns=by_study["method"].unique())


def gains_over(reference: str, cells: pd.DataFrame) -> pd.DataFrame:
    """A `wide` table less its reference's column; missing where the reference has no value."""
    return cells.sub(cells.get(reference, float("nan")), axis="index")
