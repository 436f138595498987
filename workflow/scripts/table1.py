"""Table 1: the time per fold on a real data set, fastest first, beside any published times."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from squeezy_workflow.analysis.metrics import why_incomplete
from squeezy_workflow.drawing.style import WIDTH, save_figure, styled
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import at_first_alpha, read_fits

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


@styled
def main(job: Job) -> None:
    table = mean_times(at_first_alpha(read_fits(job.input.fits)))
    measured = [
        row.note or f"{row.seconds:.3f} ({row.seconds_sd:.3f})" for row in table.itertuples()
    ]
    cells = {"Method": list(table["method"]), "Seconds per fold (sd)": measured}
    published = job.params.published_seconds
    if published:
        pairs = [published.get(method, [np.nan, np.nan]) for method in table["method"]]
        table[["published_seconds", "published_seconds_sd"]] = pairs
        texts = ["" if np.isnan(mean) else f"{mean:.2f} ({sd:.2f})" for mean, sd in pairs]
        cells["In the paper (sd)"] = texts
    save_figure(ruled_table(cells), table, job.output)


def mean_times(fits: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (method, alpha), own in fits.groupby(["method", "alpha"], sort=False):
        note = why_incomplete(own)
        seconds = pd.Series(dtype=float) if note else own["seconds"]
        rows.append([method, alpha, seconds.mean(), seconds.std(), note])
    table = pd.DataFrame(rows, columns=["method", "alpha", "seconds", "seconds_sd", "note"])
    return table.sort_values("seconds")


def ruled_table(cells: dict[str, list[str]]) -> Figure:
    """A table as a journal sets it, from each column's heading and entries."""
    n_rows = len(cells["Method"])
    figure = Figure(figsize=(0.25 * WIDTH * len(cells), 0.22 * (n_rows + 2)))
    axes = figure.subplots()
    axes.set(xlim=(0, len(cells)), ylim=(n_rows + 0.7, -0.7))
    axes.set_axis_off()
    for column, (heading, entries) in enumerate(cells.items()):
        edge = column + 1 if column else 0
        side = "right" if column else "left"
        for row, entry in enumerate([heading, *entries]):
            axes.text(edge, row, entry, ha=side, va="center", weight="normal" if row else "bold")
    axes.hlines([-0.6, 0.5, n_rows + 0.6], 0, len(cells), color="black", linewidth=[0.9, 0.5, 0.9])
    return figure


if __name__ == "__main__":
    run(main, snakemake)
