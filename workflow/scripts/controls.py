"""Each of the paper's rivals beside its control, which does not scale y.

A control may have run on fewer replicates, so the figure shows paired ratios and not boxes.
"""

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

from squeezy_workflow.analysis.metrics import MAIN_METRIC, METRIC_LABELS
from squeezy_workflow.analysis.summaries import compare
from squeezy_workflow.drawing.boxes import row_names
from squeezy_workflow.drawing.style import (
    Styles,
    draw_interval,
    mark_row,
    name_rows,
    panels,
    sample_size,
    save_figure,
    styled,
)
from squeezy_workflow.job import Job, run
from squeezy_workflow.paper import CONTROLS
from squeezy_workflow.tables import read_fits, select

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


@styled
def main(job: Job) -> None:
    fits = read_fits(job.input.fits)
    ratios = compare(fits, job.params.references, job.params.level)
    ratios = ratios[ratios["metric"] == ratios["family"].map(MAIN_METRIC)]
    ratios = ratios.drop(columns=["study", "family", "difference", "lower", "upper"])
    methods = list(fits["method"].unique())
    runs = fits[["run", "case"]].drop_duplicates().sort_values("run", kind="stable")

    columns = fits["case"].nunique()
    figure, axes = panels(len(runs), columns, 1.0 + 0.19 * len(methods), sharex=True)
    for position, (which_run, case) in enumerate(runs.itertuples(index=False)):
        own = select(fits, run=which_run, case=case)
        panel = axes[position]
        draw_ratios(panel, select(ratios, run=which_run, case=case), methods, job.params.styles)
        names = dict(zip(own["method"].unique(), row_names(own, job.params.styles), strict=True))
        name_rows(panel, [names.get(method, method) for method in methods])
        panel.tick_params(labelleft=position % columns == 0, labelbottom=True)
        size = f"α = {own['alpha'].iloc[0]:g}, {sample_size(own['replicate'].nunique())}"
        panel.set_title(f"{job.params.titles[case]}\n{size}")
    save_figure(figure, ratios, job.output)


def draw_ratios(axes: Axes, ratios: pd.DataFrame, methods: list[str], styles: Styles) -> None:
    """Against the first reference. A control has an open dot."""
    if ratios.empty:
        return
    reference = ratios["reference"].iloc[0]
    axes.axvline(1, color="0.4", linewidth=0.8)
    for pair in select(ratios, reference=reference).itertuples():
        row = methods.index(pair.method)
        colour = styles[pair.method]["color"]
        face = "white" if pair.method in CONTROLS.values() else colour
        interval = (pair.ratio, pair.ratio_lower, pair.ratio_upper)
        draw_interval(axes, row, interval, color=colour, markerfacecolor=face)
        if pair.note:
            mark_row(axes, row, pair.note)
    metric = METRIC_LABELS[ratios["metric"].iloc[0]]
    axes.set_xlabel(f"Test {metric} relative to {reference}")


if __name__ == "__main__":
    run(main, snakemake)
