"""Each group's variance and penalty: against the truth in a simulation, else against each other."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from squeezy_workflow.drawing.boxes import BOX_STYLE
from squeezy_workflow.drawing.outputs import distinct, nothing_to_draw, read_output
from squeezy_workflow.drawing.style import (
    Styles,
    palette,
    panels,
    save_figure,
    styled,
)
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import select

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

SAMPLE = "true coefficients"
# Estimates further out are drawn at the edge.
LARGEST_RATIO = 1e4  # to the smallest penalty
BEYOND_TRUTH = 1e3  # a factor past the range of the true values


@styled
def main(job: Job) -> None:
    table = read_output(job.input.details, "penalties")
    is_real = "repeat" in table and not table.empty
    if is_real:
        figure = relative_penalties(distinct(table), job.params.styles)
    elif "variance" in table and not table.empty:
        learnt = distinct(table.dropna(subset="variance"))
        figure = recovery(learnt, job.params.titles, job.params.styles)
    else:
        figure = nothing_to_draw("no method learnt the groups' penalties")
    save_figure(figure, table, job.output)


def recovery(table: pd.DataFrame, titles: dict[str, str], styles: Styles) -> Figure:
    """A row per setting: each group's variance and penalty, against the truth."""
    figure, grid = panels(2 * len(titles), 2, 1.9)
    colours = palette(styles, table["method"].unique()) | {SAMPLE: "0.6"}
    for row, (case, title) in enumerate(titles.items()):
        estimated = select(table, case=case)
        sample = estimated.drop_duplicates(["replicate", "group"])
        sample = sample.assign(method=SAMPLE, variance=sample["sample_variance"], penalty=np.nan)
        both = pd.concat([estimated, sample], ignore_index=True)
        for column, name in enumerate(("variance", "penalty")):
            axes = grid[2 * row + column]
            if both[name].notna().any():
                against_truth(axes, both.dropna(subset=name), name, colours)
            axes.set(title=title, xlabel="Group", ylabel=name.capitalize())
    handles: list = [Patch(color=colour, label=name) for name, colour in colours.items()]
    handles.append(Line2D([], [], color="black", linestyle=":", label="truth"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


def against_truth(axes: Axes, table: pd.DataFrame, name: str, colours: dict[str, str]) -> None:
    truth = table.groupby("group", sort=False)[f"true_{name}"].mean()
    finite = truth[(truth > 0) & (truth < np.inf)]
    if finite.empty:
        finite = pd.Series([1.0])
    edges = (finite.min() / BEYOND_TRUTH, finite.max() * BEYOND_TRUTH)
    sns.boxplot(
        table.assign(value=table[name].clip(*edges)),
        x="group",
        y="value",
        hue="method",
        palette=colours,
        log_scale=True,
        gap=0.2,
        legend=False,
        ax=axes,
        **BOX_STYLE,
    )
    at = np.arange(len(truth))
    axes.hlines(truth.clip(*edges), at - 0.47, at + 0.47, color="black", linestyle=":", zorder=5)


def relative_penalties(table: pd.DataFrame, styles: Styles) -> Figure:
    """A panel per method: each group's penalty over the smallest of the same fit."""
    either = table.reindex(columns=["penalty", "factor"])
    penalty = either["penalty"].fillna(either["factor"])
    smallest = penalty.groupby([table["method"], table["replicate"]]).transform("min")
    table = table.assign(ratio=(penalty / smallest).clip(upper=LARGEST_RATIO))
    # A method with one penalty for all has nothing to show, unless it is alone.
    is_adaptive = table.groupby("method")["ratio"].transform("max") > 1 + 1e-6
    if is_adaptive.any():
        table = table[is_adaptive]
    colours = palette(styles, table["method"].unique())
    height = 0.9 + 0.17 * table["group"].nunique()
    figure, grid = panels(len(colours), 3, height, sharey=True)
    for axes, (method, colour) in zip(grid, colours.items(), strict=True):
        own = select(table, method=method).dropna(subset="ratio")
        if not own.empty:
            sns.boxplot(
                own, x="ratio", y="group", color=colour, log_scale=True, ax=axes, **BOX_STYLE
            )
        axes.set(title=method, xlabel="Penalty / smallest penalty", ylabel="")
    return figure


if __name__ == "__main__":
    run(main, snakemake)
