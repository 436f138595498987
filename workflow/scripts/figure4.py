"""Figure 4: the mean time of a fit as n, p or the number of groups changes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from squeezy_workflow.analysis.metrics import why_incomplete
from squeezy_workflow.drawing.style import (
    Styles,
    line_style,
    panels,
    save_figure,
    styled,
)
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_fits, select

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

SIZES = {"n": "Samples n", "p": "Features p", "n_groups": "Groups G"}


@styled
def main(job: Job) -> None:
    table = mean_times(read_fits(job.input.fits), job.params.grid, job.params.methods)
    figure, axes = panels(table["varied"].nunique(), 3, 3.7, sharey=True)
    for panel, (size, curves) in zip(axes, table.groupby("varied", sort=False), strict=True):
        draw_curves(panel, curves, size, job.params.styles)
    low, high = np.log10(axes[0].get_ylim())
    axes[0].set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes[0].set_ylabel("Mean seconds per fit")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save_figure(figure, table, job.output)


def mean_times(fits: pd.DataFrame, grid: list[dict[str, Any]], methods: list[str]) -> pd.DataFrame:
    """A row per point of the grid and method."""
    rows = []
    for point in grid:
        labels = {key: point[key] for key in ("varied", *SIZES)}
        for method in methods:
            own = select(fits, case=point["case"], method=method)
            note = "not run" if own.empty else why_incomplete(own)
            seconds = pd.Series(dtype=float) if note else own["seconds"]
            times = {"seconds": seconds.mean(), "seconds_sd": seconds.std()}
            rows.append({**labels, "method": method, **times, "replicates": len(own), "note": note})
    return pd.DataFrame(rows)


def draw_curves(axes: Axes, curves: pd.DataFrame, size: str, styles: Styles) -> None:
    """A line per method. The title names the points that a line lacks."""
    for method, curve in curves.groupby("method", sort=False):
        axes.plot(curve[size], curve["seconds"], label=method, **line_style(styles, method))
    ticks = curves[size].unique()
    axes.set(xscale="log", yscale="log", xlabel=SIZES[size])
    axes.set_xticks(ticks, map(str, ticks))
    axes.margins(x=0.14)  # keeps the outer labels of neighbouring panels apart
    axes.xaxis.set_minor_locator(NullLocator())
    gaps = curves[curves["note"] != ""].groupby(["method", "note"], sort=False)[size]
    lines = [f"{method} {note} at {', '.join(map(str, at))}" for (method, note), at in gaps]
    axes.set_title("\n".join(lines), fontsize=7, color="0.35")


if __name__ == "__main__":
    run(main, snakemake)
