"""The means and paired differences of one case, as tables for a reader."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from squeezy_workflow.analysis.estimates import FEWEST_REPLICATES, TIE, TOO_FEW
from squeezy_workflow.analysis.metrics import HIGHER_IS_BETTER, METRIC_LABELS, metrics_of
from squeezy_workflow.tables import select

from squeezy._report.page import cell

_COSTS = {"n_selected": "features", "seconds": "seconds"}


class Comparison(NamedTuple):
    """The tables of a case at one α."""

    alpha: float
    is_real: bool
    means: pd.DataFrame
    differences: pd.DataFrame


def comparisons(
    summary: pd.DataFrame, differences: pd.DataFrame, is_real: bool, tie_margin: float
) -> Iterator[Comparison]:
    """From one case's rows of summary.tsv and differences.tsv. A sweep has its own figure."""
    summary = summary[summary["run"] != "sweep"]
    for (run, alpha), means in summary.groupby(["run", "alpha"], sort=False):
        pairs = select(differences, run=run, alpha=alpha)
        metrics = metrics_of(means["family"].iloc[0])
        yield Comparison(
            alpha, is_real, _means(means, is_real), _differences(pairs, metrics, tie_margin)
        )


def with_intervals(values: pd.Series, lower: pd.Series, upper: pd.Series) -> pd.Series:
    """Texts such as "0.71 [0.65, 0.77]", rounded to two digits of the typical half-width."""
    half_widths = (upper - lower) / 2
    typical = half_widths[half_widths > 0].median()
    decimals = None if pd.isna(typical) else max(0, 1 - int(np.floor(np.log10(typical))))

    def text(value: float, low: float, high: float) -> str:
        interval = "" if pd.isna(low) else f" [{cell(low, decimals)}, {cell(high, decimals)}]"
        return cell(value, decimals) + interval

    columns = (column.astype(float) for column in (values, lower, upper))
    return pd.Series(list(map(text, *columns)), values.index, dtype=object)


def _means(summary: pd.DataFrame, is_real: bool) -> pd.DataFrame:
    """A row per method: its accuracy, any statistics of its own, its size and its time."""
    first_rows = summary.drop_duplicates("method").set_index("method")
    table = pd.DataFrame({"folds" if is_real else "replicates": first_rows["n_fits"]})
    accuracy = summary[~summary["metric"].isin(_COSTS)]
    for metric, rows in accuracy.set_index("method").groupby("metric", sort=False):
        texts = with_intervals(rows["mean"], rows["lower"], rows["upper"])
        table[METRIC_LABELS.get(metric, metric)] = texts
    for metric, heading in _COSTS.items():
        table[heading] = select(summary, metric=metric).set_index("method")["mean"]
    if first_rows["n_failed"].any():
        table["failed"] = first_rows["n_failed"]
    return table.reset_index()


def _differences(pairs: pd.DataFrame, metrics: tuple[str, ...], tie_margin: float) -> pd.DataFrame:
    """A row per metric and pair of methods."""
    tables = []
    for metric in metrics:
        rows = select(pairs, metric=metric)
        if rows.empty:
            continue
        table = pd.DataFrame({"metric": METRIC_LABELS[metric], "method": rows["method"]})
        table["against"] = rows["reference"]
        table["difference"] = with_intervals(rows["difference"], rows["lower"], rows["upper"])
        table["ratio"] = with_intervals(rows["ratio"], rows["ratio_lower"], rows["ratio_upper"])
        table["verdict"] = [_verdict(pair, tie_margin) for pair in rows.itertuples()]
        tables.append(table)
    return pd.concat(tables) if tables else pd.DataFrame()


def _verdict(pair: Any, tie_margin: float) -> str:
    """Of a row of differences.tsv: what its intervals say of the method against the reference."""
    if pd.notna(pair.note):
        return pair.note
    if pair.n < FEWEST_REPLICATES:
        return TOO_FEW
    if 1 - tie_margin <= pair.ratio_lower and pair.ratio_upper <= 1 + tie_margin:
        return TIE
    if pair.lower <= 0 <= pair.upper:
        return "no clear difference"
    is_higher = pair.difference > 0
    return "better" if is_higher == (pair.metric in HIGHER_IS_BETTER) else "worse"
