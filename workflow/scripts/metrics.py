"""A box per method for every metric, the size and the time, with a row of panels per case."""

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure, SubFigure

from squeezy_workflow.analysis.metrics import METRIC_LABELS, metrics_of
from squeezy_workflow.analysis.pooling import pooled_by_repeat
from squeezy_workflow.drawing.boxes import draw_boxes, label_methods
from squeezy_workflow.drawing.style import Styles, save_figure, styled
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import at_first_alpha, read_fits, read_predictions, select

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

LABELS = ["case", "method", "alpha", "repeat", "replicate"]
COSTS = ["n_selected", "seconds"]


@styled
def main(job: Job) -> None:
    fits = at_first_alpha(read_fits(job.input.fits))
    families = fits["family"].unique()
    accuracies = dict.fromkeys(metric for family in families for metric in metrics_of(family))
    metrics = [*accuracies, *COSTS]
    table = fits.reindex(columns=LABELS + metrics).melt(LABELS, var_name="metric")
    if job.input.predictions:  # On real data, accuracy is that of each repeat's pooled predictions.
        by_repeat = pooled_by_repeat(at_first_alpha(read_predictions(job.input.predictions)))
        table = pd.concat([by_repeat, table[table["metric"].isin(COSTS)]])[table.columns]

    titles = job.params.titles
    height = 0.8 + 0.19 * fits.groupby("case")["method"].nunique().max()
    figure = Figure(figsize=(1.3 + 1.35 * len(metrics), height * len(titles)))
    rows = figure.subfigures(len(titles), squeeze=False)[:, 0]
    for row, (case, title) in zip(rows, titles.items(), strict=True):
        own = select(fits, case=case)
        row.suptitle(f"{title}, α = {own['alpha'].iloc[0]:g}", fontsize=8.5)
        draw_case(row, own, select(table, case=case), metrics, job.params.styles)
    save_figure(figure, table.dropna(axis="columns", how="all"), job.output)


def draw_case(
    row: SubFigure, fits: pd.DataFrame, table: pd.DataFrame, metrics: list[str], styles: Styles
) -> None:
    methods = list(fits["method"].unique())
    grid = row.subplots(1, len(metrics), sharey=True)
    for axes, metric in zip(grid, metrics, strict=True):
        values = select(table, metric=metric).reset_index(drop=True)
        draw_boxes(axes, values, styles, methods)
        if metric == "seconds" and values["value"].notna().any():
            axes.set_xscale("log")
        axes.set_xlabel("seconds" if metric == "seconds" else METRIC_LABELS[metric])
    label_methods(grid[0], fits, styles)


if __name__ == "__main__":
    run(main, snakemake)
