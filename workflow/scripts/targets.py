"""Judge a user's targets in `extensions`. One is met if its estimate is within its bound."""

from dataclasses import astuple
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from squeezy_workflow.analysis import estimates
from squeezy_workflow.analysis.estimates import Estimate, supported_by, weigh
from squeezy_workflow.analysis.metrics import METRIC_LABELS, folds_of
from squeezy_workflow.analysis.results import MET, MISSED, NOT_RUN, NotRunError, Results
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_fits, read_predictions, save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

Target = dict[str, Any]

COLUMNS = [
    *("topic", "case", "measure", "value", "lower", "upper"),
    *("side", "bound", "verdict", "note", "evidence"),
]


def main(job: Job) -> None:
    fits = read_fits(job.input.fits)
    predictions = read_predictions(job.input.predictions)
    results = Results(
        fits, predictions, job.params.verdicts, job.params.seed, job.params.unavailable
    )
    save_table(judge(results, job.params.targets), job.output[0])


def judge(results: Results, targets: list[Target]) -> pd.DataFrame:
    """A row per target and case. `evidence` says whether the whole interval bears the bound out."""
    rows = []
    for target in targets:
        side = "at_most" if "at_most" in target else "at_least"
        bound = target[side]
        for case in target["cases"]:
            try:
                found, replicates = measure(results, target, case)
            except NotRunError as reason:
                found = Estimate(np.nan)
                outcome = [NOT_RUN, str(reason), ""]
            else:
                is_met = found.value <= bound if side == "at_most" else found.value >= bound
                evidence = weigh(supported_by(found, replicates), **{side: bound})
                outcome = [MET if is_met else MISSED, "", evidence]
            measured = [target["topic"], case, describe(target), *astuple(found)]
            rows.append([*measured, side.replace("_", " "), bound, *outcome])
    return pd.DataFrame(rows, columns=COLUMNS)


def measure(results: Results, target: Target, case: str) -> tuple[Estimate, int]:
    """The estimate, and the number of replicates or bootstrap draws behind it."""
    which_run = target.get("run", "main")
    metric = target["metric"]
    statistic = target.get("statistic", "mean")
    is_real = (results.predictions["case"] == case).any()
    if is_real and metric in ("auc", "log_loss") and statistic == "mean":
        return measure_pooled(results, target, case)

    def values(role: str) -> pd.Series:
        return results.values("extensions", case, which_run, target[role], metric)

    level = results.verdicts["level"]
    ours = values("method")
    folds = folds_of(results.complete_fits("extensions", case, which_run, target["method"]))
    if statistic != "mean":
        extreme = ours.agg(statistic)
        return Estimate(extreme, extreme, extreme), len(ours)
    if "over" in target:
        ours, theirs = ours.align(values("over"), join="inner")
        return estimates.ratio(ours, theirs, level, folds), len(ours)
    if "minus" in target:
        ours = ours - values("minus")
    return estimates.mean(ours, level, folds), ours.count()


def measure_pooled(results: Results, target: Target, case: str) -> tuple[Estimate, int]:
    def draws(role: str) -> np.ndarray:
        which_run = target.get("run", "main")
        return results.pooled("extensions", case, which_run, target[role], target["metric"])

    ours = draws("method")
    if "over" in target:
        ours = ours / draws("over")
    if "minus" in target:
        ours = ours - draws("minus")
    return estimates.from_bootstrap(ours, results.verdicts["level"]), len(ours)


def describe(target: Target) -> str:
    metric = METRIC_LABELS.get(target["metric"], target["metric"])
    text = f"{target.get('statistic', '')} {metric}: {target['method']}".strip()
    if "over" in target:
        text += f" / {target['over']}"
    if "minus" in target:
        text += f" − {target['minus']}"
    return text


if __name__ == "__main__":
    run(main, snakemake)
