"""The extensions' comparisons of accuracy, each against its bound."""

import pandas as pd
from matplotlib.figure import Figure

from squeezy._workflow.figures.style import ALERT, WIDTH, mark_row, name_rows
from squeezy._workflow.results import Results
from squeezy._workflow.targets import MET


def intervals(results: Results) -> tuple[pd.DataFrame, Figure]:
    """A panel per topic: estimates with their intervals, and a bar at each bound."""
    table = results.table("targets")
    # Only ratios of one kind share an axis; the other targets are in the table alone.
    is_ratio = table["measure"].str.contains(" / ") & ~table["measure"].str.startswith("time")
    drawn = table[is_ratio] if is_ratio.any() else table
    topics = list(drawn.groupby("topic", sort=False))
    figure = Figure(figsize=(WIDTH, 0.5 + 0.16 * len(drawn) + 0.35 * len(topics)))
    grid = figure.subplots(
        len(topics), sharex=True, squeeze=False, height_ratios=[len(part) for _, part in topics]
    )
    for axes, (topic, part) in zip(grid.flat, topics, strict=True):
        for row, target in enumerate(part.itertuples()):
            colour, marker = ("#0072B2", "o") if target.verdict == MET else (ALERT, "X")
            axes.plot([target.lower, target.upper], [row, row], color=colour)
            axes.plot(target.value, row, marker, color=colour, markersize=5.5, markeredgewidth=0)
            axes.plot(target.bound, row, "|", color="black", markersize=8)
            if pd.isna(target.value):
                mark_row(axes, row, target.verdict)
        name_rows(axes, [f"{target.case}, {target.measure}" for target in part.itertuples()])
        axes.tick_params(axis="y", labelsize=6.5)
        axes.set_title(topic, loc="right", fontweight="bold", fontsize=7.5)
    grid.flat[-1].set_xlabel("Estimate (● met, ✖ missed) and bound (|)")
    return table, figure
