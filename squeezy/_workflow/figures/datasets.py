"""Figure 5 and Table 1, for the miRNA data or any other data set."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from squeezy._workflow.config import datasets
from squeezy._workflow.figures.style import WIDTH, look, mark_row, name_rows, panels
from squeezy._workflow.results import Results
from squeezy._workflow.tables import MAIN_METRIC, METRIC_LABELS

_ALPHA_MARKERS = "os^Dv<>p"


def accuracy(results: Results, case: str) -> tuple[pd.DataFrame, Figure]:
    """The pooled metric: along the sweep of α if there is one, and for every method."""
    table = _summary(results, case)
    metric = MAIN_METRIC[table["family"].iloc[0]]
    if metric not in table:
        table[metric] = np.nan
    main, swept = (results.select(table, run=run) for run in ("main", "sweep"))
    height = max(3.0, 1.2 + 0.27 * main["method"].nunique())
    figure, axes = panels(1 if swept.empty else 2, 2, height)
    label = f"Cross-validated {METRIC_LABELS[metric]}"
    if not swept.empty:
        for method, curve in swept.groupby("method", sort=False):
            name = f"{method}: some fits failed" if curve["n_failed"].any() else method
            style = look(results.config, method)
            axes[0].plot(curve["alpha"], curve[metric], label=name, markevery=0.15, **style)
        axes[0].set(xlabel="α", ylabel=label)
        axes[0].legend(loc="lower left", bbox_to_anchor=(0, 1))
    _dots(axes[-1], results, main, metric)
    axes[-1].set_xlabel(label)
    figure.suptitle(datasets(results.config, "datasets")[case]["title"], fontsize=9)
    return table.drop(columns=["study", "seconds", "seconds_sd"], errors="ignore"), figure


def times(results: Results, case: str) -> tuple[pd.DataFrame, Figure]:
    """Time per fold at the first α, fastest first, beside any published times."""
    dataset = datasets(results.config, "datasets")[case]
    table = results.select(_summary(results, case), run="main", alpha=dataset["alpha"])
    table = table.reindex(columns=["method", "alpha", "seconds", "seconds_sd", "note"])
    table = table.sort_values("seconds")
    cells = {
        "Method": list(table["method"]),
        "Seconds per fold (sd)": [
            row.note or f"{row.seconds:.3f} ({row.seconds_sd:.3f})" for row in table.itertuples()
        ],
    }
    if published := dataset.get("published_seconds"):
        pairs = [published.get(method, [np.nan] * 2) for method in table["method"]]
        table[["published_seconds", "published_seconds_sd"]] = pairs
        cells["In the paper (sd)"] = ["" if np.isnan(m) else f"{m:.2f} ({s:.2f})" for m, s in pairs]
    return table, _ruled_table(cells)


def _summary(results: Results, case: str) -> pd.DataFrame:
    table = results.select(results.table("datasets"), study="datasets", case=case)
    return table.dropna(axis="columns", how="all").assign(note=table["note"].fillna(""))


def _dots(axes: Axes, results: Results, table: pd.DataFrame, metric: str) -> None:
    alphas = sorted(table["alpha"].unique())
    offsets = (np.arange(len(alphas)) - (len(alphas) - 1) / 2) * 0.6 / len(alphas)
    markers = [_ALPHA_MARKERS[k % len(_ALPHA_MARKERS)] for k in range(len(alphas))]
    for row, (method, part) in enumerate(table.groupby("method", sort=False)):
        colour = look(results.config, method)["color"]
        values = part.set_index("alpha")[metric]
        for alpha, offset, marker in zip(alphas, offsets, markers, strict=True):
            axes.plot(values[alpha], row + offset, marker, color=colour, markersize=3.6)
        if row % 2:
            axes.axhspan(row - 0.5, row + 0.5, color="0.96", zorder=0, linewidth=0)
        if reason := max(part["note"]):
            mark_row(axes, row, reason)
    for alpha, marker in zip(alphas, markers, strict=True):
        axes.plot([], [], marker, color="0.3", label=f"{alpha:g}")
    axes.legend(
        title="α",
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=4,
        handletextpad=0,
        columnspacing=1,
    )
    name_rows(axes, list(table["method"].unique()))


def _ruled_table(cells: dict[str, list[str]]) -> Figure:
    n_rows = len(cells["Method"])
    figure = Figure(figsize=(0.25 * WIDTH * len(cells), 0.22 * (n_rows + 2)))
    axes = figure.subplots()
    axes.set(xlim=(0, len(cells)), ylim=(n_rows + 0.7, -0.7))
    axes.set_axis_off()
    for column, (header, entries) in enumerate(cells.items()):
        x, side = (column + 1, "right") if column else (0, "left")
        for row, entry in enumerate([header, *entries]):
            axes.text(x, row, entry, ha=side, va="center", weight="normal" if row else "bold")
    axes.hlines([-0.6, 0.5, n_rows + 0.6], 0, len(cells), color="black", linewidth=[0.9, 0.5, 0.9])
    return figure
