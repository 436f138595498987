"""The benchmark: each study's D², then its AUC or C, coloured by the gain over the reference."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from squeezy_workflow.analysis.benchmark import gains_over, read_by_study, wide
from squeezy_workflow.analysis.metrics import METRIC_LABELS
from squeezy_workflow.drawing.style import ALERT, WIDTH, save_figure, styled
from squeezy_workflow.job import Job, run

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

FULL_COLOUR = 0.2  # a gain or loss from which a cell gets no darker
MEAN_GAIN = "mean gain"


@styled
def main(job: Job) -> None:
    table = read_by_study(job)
    reference = job.params.reference
    notes = wide(table, "note")
    measures = {"d2": wide(table, "d2")}
    discrimination = wide(table, "discrimination").dropna(how="all")
    if not discrimination.empty:
        measures["discrimination"] = discrimination

    n_studies, n_methods = notes.shape
    height = 1.3 + len(measures) * (0.35 + 0.19 * n_methods)
    figure = Figure(figsize=(max(WIDTH, 2.6 + 0.36 * n_studies), height))
    grid = figure.subplots(len(measures), squeeze=False)[:, 0]
    for axes, (measure, cells) in zip(grid, measures.items(), strict=True):
        columns = draw_heat_map(axes, cells, reference, job.params.averaged)
        mark_best_and_failed(axes, cells, notes, columns)
        axes.set_title(f"Held-out {METRIC_LABELS[measure]}", loc="left", fontweight="bold")
    bar = figure.colorbar(
        grid[0].collections[0], ax=grid, location="bottom", shrink=0.5, aspect=40, pad=0.02
    )
    bar.ax.set_xlim(-FULL_COLOUR, FULL_COLOUR)
    bar.set_ticks(np.linspace(-FULL_COLOUR, FULL_COLOUR, 5).tolist())
    bar.set_label(f"Gain over {reference}. A frame marks the best method of a study.")
    save_figure(figure, table, job.output)


def draw_heat_map(
    axes: Axes, cells: pd.DataFrame, reference: str, averaged: list[str]
) -> list[str]:
    """A row per method. Returns the columns: the `averaged` studies, their mean, and the rest."""
    averaged = [case for case in cells.index if case in averaged]
    columns = [*averaged, MEAN_GAIN, *cells.index.drop(averaged)]
    gains = gains_over(reference, cells).T
    gains[MEAN_GAIN] = gains[averaged].mean(axis="columns")
    texts = cells.T.map("{:z.2f}".format)
    texts[MEAN_GAIN] = gains[MEAN_GAIN].map("{:+z.3f}".format)
    sns.heatmap(
        gains[columns].fillna(0).clip(-FULL_COLOUR, FULL_COLOUR),
        mask=texts[columns].map(lambda text: "nan" in text),
        annot=texts[columns].map(lambda text: text.replace("-", "−").replace("0.", ".", 1)),
        fmt="",
        annot_kws={"size": 7},
        cmap="RdBu",
        vmin=-1.4 * FULL_COLOUR,  # The darkest colours would hide a frame.
        vmax=1.4 * FULL_COLOUR,
        cbar=False,
        linewidths=0.6,
        xticklabels=True,
        yticklabels=True,
        ax=axes,
    )
    axes.vlines([len(averaged), len(averaged) + 1], 0, len(gains), color="white", linewidth=4)
    axes.set(xlabel="", ylabel="")
    axes.set_xticks(axes.get_xticks(), columns, rotation=35, ha="right", rotation_mode="anchor")
    axes.tick_params(length=0)
    axes.tick_params(axis="y", rotation=0)
    axes.grid(False)
    return columns


def mark_best_and_failed(
    axes: Axes, cells: pd.DataFrame, notes: pd.DataFrame, columns: list[str]
) -> None:
    for case, values in cells.iterrows():
        column = columns.index(case)
        for row in np.flatnonzero(values == values.max()):
            corner = (column + 0.04, row + 0.06)
            axes.add_patch(Rectangle(corner, 0.92, 0.88, fill=False, lw=1.1, zorder=3))
        for row in np.flatnonzero(notes.loc[case].str.contains("failed", na=False)):
            centre = (column + 0.5, row + 0.5)
            axes.text(*centre, "failed", color=ALERT, size=6, ha="center", va="center")


if __name__ == "__main__":
    run(main, snakemake)
