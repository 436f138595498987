"""The benchmark by method: its gains over the studies, and its calibration, size and time."""

from typing import TYPE_CHECKING

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from squeezy_workflow.analysis import estimates
from squeezy_workflow.analysis.benchmark import MEASURES, gains_over, read_by_study, wide
from squeezy_workflow.drawing.style import (
    Styles,
    palette,
    panels,
    save_figure,
    styled,
)
from squeezy_workflow.job import Job, run

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

# By measure: its label, and the range beyond which it is drawn at the edge.
PANELS = {
    "calibration_slope": ("Calibration slope", (-0.5, 2.5)),
    "n_selected": ("Features", (1, None)),
    "seconds": ("Seconds per fit", (1e-4, None)),
}


@styled
def main(job: Job) -> None:
    by_study = read_by_study(job)
    table = overall(by_study, job.params.reference, job.params.averaged, job.params.level)
    save_figure(draw(by_study, job.params.averaged, job.params.styles), table, job.output)


def overall(
    by_study: pd.DataFrame, reference: str, averaged: list[str], level: float
) -> pd.DataFrame:
    """A row per method, over the `averaged` studies to which it applies; empty if a fit failed.

    Gains are paired with the reference, so they compare methods that apply to different studies.
    Their intervals treat the studies as a sample.
    """
    cells = {name: wide(by_study, name).filter(averaged, axis="index") for name in MEASURES}
    gains = {name: gains_over(reference, cells[name]) for name in ("d2", "discrimination")}
    table = pd.DataFrame(
        {
            "studies": cells["d2"].count(),
            "mean_d2": cells["d2"].mean(),
            "d2_gain": gains["d2"].mean(),
            "d2_wins": (gains["d2"] > 0).sum(),
            "worst_d2_gain": gains["d2"].min(),
            "mean_discrimination": cells["discrimination"].mean(),
            "discrimination_gain": gains["discrimination"].mean(),
            "median_slope": cells["calibration_slope"].median(),
            "median_features": cells["n_selected"].median(),
            "mean_seconds": cells["seconds"].mean(),
        }
    )
    for name, by_method in gains.items():
        means = [estimates.mean(by_method[method], level) for method in table.index]
        table[f"{name}_gain_lower"] = [mean.lower for mean in means]
        table[f"{name}_gain_upper"] = [mean.upper for mean in means]
    has_failed = by_study["note"].str.contains("failed") & by_study["case"].isin(averaged)
    return table.drop(index=by_study.loc[has_failed, "method"]).reindex(table.index).reset_index()


def draw(by_study: pd.DataFrame, averaged: list[str], styles: Styles) -> Figure:
    """A dot per study and a bar at the median."""
    methods = list(by_study["method"].unique())
    table = by_study[by_study["case"].isin(averaged)]
    figure, grid = panels(len(PANELS), 3, 0.9 + 0.22 * len(methods), sharey=True)
    for axes, (measure, (label, limits)) in zip(grid, PANELS.items(), strict=True):
        values = table[measure].clip(*limits)
        sns.stripplot(
            x=values,
            y=table["method"],
            hue=table["method"],
            order=methods,
            palette=palette(styles, methods),
            jitter=False,
            size=3.5,
            alpha=0.6,
            legend=False,
            ax=axes,
        )
        medians = table.groupby("method")[measure].median().reindex(methods).clip(*limits)
        axes.plot(
            medians.to_numpy(), range(len(methods)), "|", color="black", markersize=10, zorder=5
        )
        axes.set(xlabel=label, ylabel="")
        if measure == "calibration_slope":
            axes.axvline(1, color="0.5", linewidth=0.8)
        elif values.notna().any():
            axes.set_xscale("log")
    return figure


if __name__ == "__main__":
    run(main, snakemake)
