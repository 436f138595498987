"""Measure the targets of the extensions study. A target is met if its estimate is within bounds."""

import numpy as np
import pandas as pd

from squeezy._workflow.config import Config, datasets
from squeezy._workflow.results import NOT_RUN, Estimate, NotRunError, Results
from squeezy._workflow.tables import METRIC_LABELS

MET, MISSED = "met", "missed"
_COLUMNS = [
    "topic",
    "case",
    "measure",
    "value",
    "lower",
    "upper",
    "side",
    "bound",
    "verdict",
    "note",
]


def targets(results: Results) -> pd.DataFrame:
    """A row per target and case."""
    rows = []
    for target in results.config["extensions"]["targets"]:
        side = "at_most" if "at_most" in target else "at_least"
        for case in target["cases"]:
            try:
                found = _measure(results, target, case)
                met = (
                    found.value <= target[side]
                    if side == "at_most"
                    else found.value >= target[side]
                )
                outcome = (MET if met else MISSED, "")
            except NotRunError as reason:
                found, outcome = Estimate(np.nan, np.nan, np.nan), (NOT_RUN, str(reason))
            estimate = (found.value, found.lower, found.upper)
            bound = (side.replace("_", " "), target[side])
            rows.append((target["topic"], case, _describe(target), *estimate, *bound, *outcome))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _describe(target: Config) -> str:
    metric = METRIC_LABELS.get(target["metric"], target["metric"])
    text = f"{target.get('statistic', '')} {metric}: {target['method']}".strip()
    for role, sign in (("over", "/"), ("minus", "−")):
        if role in target:
            text += f" {sign} {target[role]}"
    return text


def _measure(results: Results, target: Config, case: str) -> Estimate:
    metric, statistic = target["metric"], target.get("statistic", "mean")
    is_real = case in datasets(results.config, "extensions")
    is_pooled = is_real and metric in ("auc", "log_loss") and statistic == "mean"

    def of(role: str) -> pd.Series:
        source = results.pooled if is_pooled else results.values
        return source("extensions", case, target.get("run", "main"), target[role], metric)

    ours = of("method")
    if statistic != "mean":
        extreme = ours.agg(statistic)
        return Estimate(extreme, extreme, extreme)
    if "over" in target:
        return (
            results.percentiles(ours / of("over")) if is_pooled else results.ratio(ours, of("over"))
        )
    if "minus" in target:
        ours = ours - of("minus")
    return results.percentiles(ours) if is_pooled else results.mean(ours)
