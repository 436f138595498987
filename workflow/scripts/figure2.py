"""Figure 2: test accuracy against α, as quantiles over the replicates."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from squeezy_workflow.analysis.metrics import METRIC_LABELS, why_incomplete
from squeezy_workflow.drawing.boxes import main_accuracy
from squeezy_workflow.drawing.style import (
    Styles,
    line_style,
    panels,
    sample_size,
    save_figure,
    styled,
)
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_fits, select

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


@styled
def main(job: Job) -> None:
    accuracy = main_accuracy(read_fits(job.input.fits))
    table = quantiles(accuracy)
    figure, axes = panels(table["case"].nunique(), 2, 3.4)
    for panel, (case, curves) in zip(axes, table.groupby("case", sort=False), strict=True):
        for method, curve in curves.groupby("method", sort=False):
            reason = why_incomplete(select(accuracy, case=case, method=method))
            draw_bands(panel, curve, method, reason, job.params.styles)
        metric = METRIC_LABELS[curves["metric"].iloc[0]]
        panel.set_title(f"{job.params.titles[case]}, {sample_size(curves['replicates'].max())}")
        panel.set(xlabel="α", ylabel=f"Test {metric}", xlim=(0, 1))
        panel.legend(loc="upper left", title="Median, 25–75% (shaded), 5–95% (dotted)")
        panel.margins(y=0.25)
    save_figure(figure, table, job.output)


def quantiles(accuracy: pd.DataFrame) -> pd.DataFrame:
    """A row per setting, method and α. Where a fit failed the quantiles are missing."""
    labels = ["case", "metric", "method", "alpha"]
    rows = []
    for cell, own in accuracy.groupby(labels, sort=False):
        values = np.quantile(own["value"], list(QUANTILES.values()))
        rows.append([*cell, *values, len(own), why_incomplete(own)])
    return pd.DataFrame(rows, columns=[*labels, *QUANTILES, "replicates", "note"])


def draw_bands(axes: Axes, curve: pd.DataFrame, method: str, reason: str, styles: Styles) -> None:
    style = line_style(styles, method)
    alpha = curve["alpha"]
    label = f"{method}: {reason}" if reason else method
    axes.plot(alpha, curve["q50"], label=label, markevery=0.12, **style)
    axes.fill_between(alpha, curve["q25"], curve["q75"], color=style["color"], alpha=0.17, lw=0)
    axes.plot(alpha, curve[["q05", "q95"]], color=style["color"], linestyle=":")


if __name__ == "__main__":
    run(main, snakemake)
