"""Figure 5: the pooled accuracy on a real data set, along the sweep of α and for every method."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from squeezy_workflow.analysis.metrics import MAIN_METRIC, METRIC_LABELS
from squeezy_workflow.analysis.pooling import summarise_datasets
from squeezy_workflow.drawing.style import (
    Styles,
    line_style,
    mark_row,
    name_rows,
    panels,
    save_figure,
    styled,
)
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_fits, read_predictions, select

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

ALPHA_MARKERS = "os^Dv<>p"


@styled
def main(job: Job) -> None:
    table = summarise_datasets(read_fits(job.input.fits), read_predictions(job.input.predictions))
    metric = MAIN_METRIC[table["family"].iloc[0]]
    table[metric] = table.get(metric, np.nan)
    label = f"Cross-validated {METRIC_LABELS[metric]}"
    main_run = select(table, run="main")
    sweep = select(table, run="sweep")

    height = max(3.0, 1.2 + 0.27 * main_run["method"].nunique())
    figure, axes = panels(1 if sweep.empty else 2, 2, height)
    if not sweep.empty:
        draw_sweep(axes[0], sweep, metric, job.params.styles)
        axes[0].set_ylabel(label)
    draw_dots(axes[-1], main_run, metric, job.params.styles)
    axes[-1].set_xlabel(label)
    figure.suptitle(job.params.title, fontsize=9)
    table = table.drop(columns=["study", "seconds", "seconds_sd"], errors="ignore")
    save_figure(figure, table, job.output)


def draw_sweep(axes: Axes, sweep: pd.DataFrame, metric: str, styles: Styles) -> None:
    for method, curve in sweep.groupby("method", sort=False):
        name = f"{method}: some fits failed" if curve["n_failed"].any() else method
        style = line_style(styles, method)
        axes.plot(curve["alpha"], curve[metric], label=name, markevery=0.15, **style)
    axes.set_xlabel("α")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1))


def draw_dots(axes: Axes, table: pd.DataFrame, metric: str, styles: Styles) -> None:
    """A row per method, and in it a marker per α."""
    alphas = sorted(table["alpha"].unique())
    offsets = (np.arange(len(alphas)) - (len(alphas) - 1) / 2) * 0.6 / len(alphas)
    markers = dict(zip(alphas, cycle(ALPHA_MARKERS)))
    for row, (method, own) in enumerate(table.groupby("method", sort=False)):
        colour = styles[method]["color"]
        values = own.set_index("alpha")[metric]
        for alpha, offset in zip(alphas, offsets, strict=True):
            axes.plot(values[alpha], row + offset, markers[alpha], color=colour, markersize=3.6)
        if row % 2:
            axes.axhspan(row - 0.5, row + 0.5, color="0.96", zorder=0, linewidth=0)
        if any(own["note"]):
            mark_row(axes, row, max(own["note"]))
    for alpha, marker in markers.items():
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


if __name__ == "__main__":
    run(main, snakemake)
