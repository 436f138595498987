"""The benchmark over several real studies: each method's measures, and targets across studies."""

from dataclasses import astuple

import numpy as np
import pandas as pd

from squeezy._workflow.config import Config, datasets
from squeezy._workflow.evidence import supported_by, weigh
from squeezy._workflow.results import NOT_RUN, Estimate, Results
from squeezy._workflow.tables import METRIC_LABELS
from squeezy._workflow.targets import MET, MISSED

MEASURES = ["d2", "discrimination", "calibration_slope", "n_selected", "seconds"]
_STATISTICS = {"min": "lowest", "max": "highest", "wins": "studies with a higher"}
_COLUMNS = [
    *("topic", "measure", "studies", "value", "lower", "upper"),
    *("bound", "verdict", "note", "evidence"),
]


def by_study(results: Results) -> pd.DataFrame:
    """A row per study and method. `discrimination` is the mean AUC or C over the folds."""
    table = results.select(results.table("datasets"), study="studies")
    folds = table.reindex(columns=["fold_auc", "fold_concordance"]).astype(float)
    table = table.assign(discrimination=folds["fold_auc"].fillna(folds["fold_concordance"]))
    table = table.reindex(columns=["case", "family", "method", *MEASURES, "note"])
    return table.astype(dict.fromkeys(MEASURES, float)).assign(note=table["note"].fillna(""))


def averaged(results: Results) -> list[str]:
    """The studies that count in a summary: all but those that are reported `apart`."""
    return [name for name, d in datasets(results.config, "studies").items() if not d.get("apart")]


def wide(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A row per study and a column per method, in the config's order."""
    cells = table.pivot(index="case", columns="method", values=measure)
    return cells.reindex(index=table["case"].unique(), columns=table["method"].unique())


def overall(results: Results) -> pd.DataFrame:
    """A row per method, over the studies to which it applies; empty if a fit of it failed.

    Gains are paired with the reference, so they compare methods that apply to different studies.
    """
    table, reference = by_study(results), results.config["studies"]["reference"]
    d2, ranking, slope, size, seconds = (
        wide(table, measure).filter(averaged(results), axis="index") for measure in MEASURES
    )
    gain, ranking_gain = (
        cells.sub(cells.get(reference, np.nan), axis="index") for cells in (d2, ranking)
    )
    summary = pd.DataFrame(
        {
            "studies": d2.count(),
            "mean_d2": d2.mean(),
            "d2_gain": gain.mean(),
            "d2_wins": (gain > 0).sum(),
            "worst_d2_gain": gain.min(),
            "mean_discrimination": ranking.mean(),
            "discrimination_gain": ranking_gain.mean(),
            "median_slope": slope.median(),
            "median_features": size.median(),
            "mean_seconds": seconds.mean(),
        }
    )
    failed = table.loc[
        table["note"].str.contains("failed") & table["case"].isin(d2.index), "method"
    ]
    return summary.drop(index=failed).reindex(summary.index).reset_index()


def study_targets(results: Results) -> pd.DataFrame:
    """A row per target. One that lacks a study is measured on the rest, but gets no verdict."""
    table, rows = by_study(results), []
    for target in results.config["studies"]["targets"]:
        cases = target.get("cases") or averaged(results)
        values, absent = _values(table, target, cases)
        found = _estimate(results, values, target.get("statistic", "mean"))
        bounds = {side: target[side] for side in ("at_least", "at_most") if side in target}
        if absent:
            outcome = NOT_RUN, f"no result on {', '.join(absent)}", ""
        elif values.empty:
            outcome = NOT_RUN, "no study has this measure", ""
        else:
            met = bounds.get("at_least", -np.inf) <= found.value <= bounds.get("at_most", np.inf)
            evidence = ""
            if not np.isnan(found.lower):
                evidence = weigh(supported_by(found, len(values)), **bounds)
            outcome = MET if met else MISSED, _extreme_case(values, target), evidence
        bound = ", ".join(f"{side.replace('_', ' ')} {value:g}" for side, value in bounds.items())
        measured = (target["topic"], _describe(target), len(values), *astuple(found))
        rows.append((*measured, bound, *outcome))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _values(table: pd.DataFrame, target: Config, cases: list[str]) -> tuple[pd.Series, list[str]]:
    """The measure in each study that has it, and the studies in which a method gave no result."""
    methods = [target[role] for role in ("method", "over", "minus") if role in target]
    cells, notes = (
        wide(table, column).reindex(index=cases, columns=methods)
        for column in (target["metric"], "note")
    )
    values = cells.iloc[:, 0]
    if "over" in target:
        values = values / cells.iloc[:, 1]
    if "minus" in target:
        values = values - cells.iloc[:, 1]
    return values.dropna(), list(notes.index[(notes != "").any(axis="columns")])


def _estimate(results: Results, values: pd.Series, statistic: str) -> Estimate:
    """Only a mean has an interval, which treats the studies as a sample."""
    if statistic == "mean" and len(values) > 1:
        return results.mean(values)
    if values.empty:
        return Estimate(np.nan, np.nan, np.nan)
    value = (values > 0).sum() if statistic == "wins" else values.agg(statistic)
    return Estimate(float(value), np.nan, np.nan)


def _extreme_case(values: pd.Series, target: Config) -> str:
    statistic = target.get("statistic")
    if statistic == "wins" and (lost := list(values.index[values <= 0])):
        return f"not on {', '.join(lost)}"
    return f"on {values.agg(f'idx{statistic}')}" if statistic in ("min", "max") else ""


def _describe(target: Config) -> str:
    statistic, cases = target.get("statistic", "mean"), target.get("cases", [])
    measure = METRIC_LABELS[target["metric"]]
    if len(cases) == 1:
        text = f"{measure} on {cases[0]}: {target['method']}"
    else:
        text = f"{_STATISTICS.get(statistic, statistic)} {measure}: {target['method']}"
    for role, sign in (("over", "/"), ("minus", "than" if statistic == "wins" else "−")):
        if role in target:
            text += f" {sign} {target[role]}"
    return text
