"""Measure the targets of the extensions study. A target is met if its estimate is within bounds."""

from dataclasses import astuple

import numpy as np
import pandas as pd

from squeezy._workflow.config import Config, datasets
from squeezy._workflow.evidence import supported_by, weigh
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
    "evidence",
]


def targets(results: Results) -> pd.DataFrame:
    """A row per target and case. `evidence` says whether the whole interval bears the bound out."""
    rows = []
    for target in results.config["extensions"]["targets"]:
        side = "at_most" if "at_most" in target else "at_least"
        bound = target[side]
        for case in target["cases"]:
            try:
                found, replicates = _measure(results, target, case)
                met = found.value <= bound if side == "at_most" else found.value >= bound
                evidence = weigh(supported_by(found, replicates), **{side: bound})
                outcome = (MET if met else MISSED, "", evidence)
            except NotRunError as reason:
                found, outcome = Estimate(np.nan, np.nan, np.nan), (NOT_RUN, str(reason), "")
            measure = (target["topic"], case, _describe(target), *astuple(found))
            rows.append((*measure, side.replace("_", " "), bound, *outcome))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _describe(target: Config) -> str:
    metric = METRIC_LABELS.get(target["metric"], target["metric"])
    text = f"{target.get('statistic', '')} {metric}: {target['method']}".strip()
    for role, sign in (("over", "/"), ("minus", "−")):
        if role in target:
            text += f" {sign} {target[role]}"
    return text


def _measure(results: Results, target: Config, case: str) -> tuple[Estimate, int]:
    """The estimate, and the number of replicates or bootstrap draws behind it."""
    metric, statistic = target["metric"], target.get("statistic", "mean")
    is_real = case in datasets(results.config, "extensions")
    is_pooled = is_real and metric in ("auc", "log_loss") and statistic == "mean"

    def of(role: str) -> pd.Series:
        source = results.pooled if is_pooled else results.values
        return source("extensions", case, target.get("run", "main"), target[role], metric)

    ours = of("method")
    if statistic != "mean":
        extreme = ours.agg(statistic)
        return Estimate(extreme, extreme, extreme), len(ours)
    if "over" in target and not is_pooled:
        ours, theirs = ours.align(of("over"), join="inner")
        return results.ratio(ours, theirs), len(ours)
    if "over" in target:
        ours = ours / of("over")
    if "minus" in target:
        ours = ours - of("minus")
    if is_pooled:
        return results.percentiles(ours), len(ours)
    return results.mean(ours.dropna()), ours.count()
