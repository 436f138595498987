"""Judge a user's targets over the real studies. One is met if its estimate is within its bounds."""

from dataclasses import astuple
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from squeezy_workflow.analysis import estimates
from squeezy_workflow.analysis.benchmark import read_by_study, wide
from squeezy_workflow.analysis.estimates import Estimate, supported_by, weigh
from squeezy_workflow.analysis.metrics import METRIC_LABELS
from squeezy_workflow.analysis.results import MET, MISSED, NOT_RUN
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

Target = dict[str, Any]

STATISTICS = {"min": "lowest", "max": "highest", "wins": "studies with a higher"}
COLUMNS = [
    *("topic", "measure", "studies", "value", "lower", "upper"),
    *("bound", "verdict", "note", "evidence"),
]


def main(job: Job) -> None:
    table = judge(read_by_study(job), job.params.targets, job.params.averaged, job.params.level)
    save_table(table, job.output[0])


def judge(
    by_study: pd.DataFrame, targets: list[Target], averaged: list[str], level: float
) -> pd.DataFrame:
    """A row per target. One that lacks a study is measured on the rest, but gets no verdict."""
    rows = []
    for target in targets:
        values, absent = values_by_study(by_study, target, target.get("cases") or averaged)
        found = estimate(values, target.get("statistic", "mean"), level)
        bounds = {side: target[side] for side in ("at_least", "at_most") if side in target}
        if absent:
            outcome = [NOT_RUN, f"no result on {', '.join(absent)}", ""]
        elif values.empty:
            outcome = [NOT_RUN, "no study has this measure", ""]
        else:
            is_met = bounds.get("at_least", -np.inf) <= found.value <= bounds.get("at_most", np.inf)
            has_interval = not np.isnan(found.lower)
            evidence = weigh(supported_by(found, len(values)), **bounds) if has_interval else ""
            outcome = [MET if is_met else MISSED, name_extreme_cases(values, target), evidence]
        bound = ", ".join(f"{side.replace('_', ' ')} {value:g}" for side, value in bounds.items())
        rows.append(
            [target["topic"], describe(target), len(values), *astuple(found), bound, *outcome]
        )
    return pd.DataFrame(rows, columns=COLUMNS)


def values_by_study(
    by_study: pd.DataFrame, target: Target, cases: list[str]
) -> tuple[pd.Series, list[str]]:
    """The measure in each study that has it, and the studies in which a method gave no result."""
    methods = [target[role] for role in ("method", "over", "minus") if role in target]
    cells = wide(by_study, target["metric"]).reindex(index=cases, columns=methods)
    notes = wide(by_study, "note").reindex(index=cases, columns=methods)
    values = cells.iloc[:, 0]
    if "over" in target:
        values = values / cells.iloc[:, 1]
    if "minus" in target:
        values = values - cells.iloc[:, 1]
    lacks_result = (notes != "").any(axis="columns")
    return values.dropna(), list(notes.index[lacks_result])


def estimate(values: pd.Series, statistic: str, level: float) -> Estimate:
    """Only a mean has an interval, which treats the studies as a sample."""
    if statistic == "mean" or values.empty:
        return estimates.mean(values, level)
    if statistic == "wins":
        return Estimate(float((values > 0).sum()))
    return Estimate(float(values.agg(statistic)))


def name_extreme_cases(values: pd.Series, target: Target) -> str:
    statistic = target.get("statistic")
    lost = list(values.index[values <= 0])
    if statistic == "wins" and lost:
        return f"not on {', '.join(lost)}"
    if statistic in ("min", "max"):
        return f"on {values.agg(f'idx{statistic}')}"
    return ""


def describe(target: Target) -> str:
    statistic = target.get("statistic", "mean")
    cases = target.get("cases", [])
    measure = METRIC_LABELS[target["metric"]]
    if len(cases) == 1:
        text = f"{measure} on {cases[0]}: {target['method']}"
    else:
        text = f"{STATISTICS.get(statistic, statistic)} {measure}: {target['method']}"
    if "over" in target:
        text += f" / {target['over']}"
    if "minus" in target:
        text += f" {'than' if statistic == 'wins' else '−'} {target['minus']}"
    return text


if __name__ == "__main__":
    run(main, snakemake)
