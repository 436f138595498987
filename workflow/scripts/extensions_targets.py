"""A user's targets, with a panel per topic: estimates with intervals, and a bar at each bound."""

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from squeezy_workflow.analysis.results import MET
from squeezy_workflow.drawing.style import (
    ALERT,
    WIDTH,
    draw_interval,
    mark_row,
    name_rows,
    save_figure,
    styled,
)
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

MET_STYLE = {"color": "#0072B2", "marker": "o"}
MISSED_STYLE = {"color": ALERT, "marker": "X"}


@styled
def main(job: Job) -> None:
    table = read_table(job.input.targets)
    # Only ratios of one kind share an axis; the other targets are in the table alone.
    is_ratio = table["measure"].str.contains(" / ") & ~table["measure"].str.startswith("time")
    drawn = table[is_ratio] if is_ratio.any() else table
    topics = dict(list(drawn.groupby("topic", sort=False)))
    figure = Figure(figsize=(WIDTH, 0.5 + 0.16 * len(drawn) + 0.35 * len(topics)))
    heights = [len(targets) for targets in topics.values()]
    grid = figure.subplots(len(topics), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, (topic, targets) in zip(grid, topics.items(), strict=True):
        draw_targets(axes, targets)
        axes.set_title(topic, loc="right", fontweight="bold", fontsize=7.5)
    grid[-1].set_xlabel("Estimate (● met, ✖ missed) and bound (|)")
    save_figure(figure, table, job.output)


def draw_targets(axes: Axes, targets: pd.DataFrame) -> None:
    for row, target in enumerate(targets.itertuples()):
        style = MET_STYLE if target.verdict == MET else MISSED_STYLE
        interval = (target.value, target.lower, target.upper)
        draw_interval(axes, row, interval, markersize=5.5, markeredgewidth=0, **style)
        axes.plot(target.bound, row, "|", color="black", markersize=8)
        if pd.isna(target.value):
            mark_row(axes, row, target.verdict)
    name_rows(axes, [f"{target.case}, {target.measure}" for target in targets.itertuples()])
    axes.tick_params(axis="y", labelsize=6.5)


if __name__ == "__main__":
    run(main, snakemake)
