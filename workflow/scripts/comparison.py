"""One setting or data set: each method's accuracy, and its paired difference from the reference."""

from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.axes import Axes

from squeezy_workflow.analysis.metrics import HIGHER_IS_BETTER, METRIC_LABELS, metrics_of
from squeezy_workflow.analysis.summaries import compare
from squeezy_workflow.drawing.boxes import draw_boxes, label_methods
from squeezy_workflow.drawing.style import (
    Styles,
    draw_interval,
    panels,
    sample_size,
    save_figure,
    styled,
)
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import at_first_alpha, read_fits, select

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


@styled
def main(job: Job) -> None:
    fits = at_first_alpha(read_fits(job.input.fits))
    metric = first_defined_metric(fits)
    differences = select(compare(fits, job.params.references, job.params.level), metric=metric)
    methods = list(fits["method"].unique())
    is_real = fits["repeat"].notna().any()

    count = 1 if differences.empty else 2
    figure, axes = panels(count, 2, 1.2 + 0.26 * len(methods), sharey=True)
    draw_boxes(axes[0], fits.assign(value=fits.get(metric)), job.params.styles)
    label_methods(axes[0], fits, job.params.styles)
    better = "higher" if metric in HIGHER_IS_BETTER else "lower"
    samples = "Held-out" if is_real else "Test"
    axes[0].set_xlabel(f"{samples} {METRIC_LABELS[metric]} ({better} is better)")
    if not differences.empty:
        draw_differences(axes[1], differences, methods, job.params.level, job.params.styles)
    size = sample_size(fits["replicate"].nunique(), "fold" if is_real else "replicate")
    figure.suptitle(f"{job.params.title}: α = {fits['alpha'].iloc[0]:g}, {size}", fontsize=9)
    save_figure(figure, differences, job.output)


def first_defined_metric(fits: pd.DataFrame) -> str:
    """The main one, unless no fold has it: a fold of one class has no AUC."""
    metrics = metrics_of(fits["family"].iloc[0])
    defined = (metric for metric in metrics if metric in fits and fits[metric].notna().any())
    return next(defined, metrics[0])


def draw_differences(
    axes: Axes, differences: pd.DataFrame, methods: list[str], level: float, styles: Styles
) -> None:
    """From the first reference."""
    reference = differences["reference"].iloc[0]
    axes.axvline(0, color="0.4", linewidth=0.8)
    for pair in select(differences, reference=reference).itertuples():
        interval = (pair.difference, pair.lower, pair.upper)
        draw_interval(
            axes, methods.index(pair.method), interval, color=styles[pair.method]["color"]
        )
    colour = styles[reference]["color"]
    axes.plot(0, methods.index(reference), "o", color=colour, markerfacecolor="white")
    axes.set_xlabel(f"Difference from {reference}\nwith its {100 * level:g}% interval")
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")


if __name__ == "__main__":
    run(main, snakemake)
