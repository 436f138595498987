"""The mean true positive rate along the path, with a band of two standard errors."""

from typing import TYPE_CHECKING

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from squeezy_workflow.drawing.outputs import nothing_to_draw, read_output
from squeezy_workflow.drawing.style import Styles, palette, panels, save_figure, styled
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import select

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


@styled
def main(job: Job) -> None:
    table = read_output(job.input.details, "selection")
    if table.empty:
        figure = nothing_to_draw("it takes true effects, features without any, and penalties")
    else:
        figure = draw(table, job.params.titles, job.params.styles)
    save_figure(figure, table, job.output)


def draw(table: pd.DataFrame, titles: dict[str, str], styles: Styles) -> Figure:
    # The rates differ between replicates whose numbers of effects do, so each step gets their mean.
    step = table.groupby(["case", "method", "replicate"]).cumcount().rename("step")
    rate = table.groupby([table["case"], step])["false_positive_rate"].transform("mean")
    table = table.assign(rate=rate)
    colours = palette(styles, table["method"].unique())
    figure, grid = panels(len(titles), 3, 2.4, sharey=True)
    for axes, (case, title) in zip(grid, titles.items(), strict=True):
        own = select(table, case=case)
        if not own.empty:
            sns.lineplot(
                own,
                x="rate",
                y="true_positive_rate",
                hue="method",
                palette=colours,
                errorbar=("se", 2),
                legend=False,
                ax=axes,
            )
        axes.set(title=title, xlabel="False positive rate", ylabel="True positive rate")
        axes.set_ylim(0, 1.02)
    handles = [Line2D([], [], color=colour, label=name) for name, colour in colours.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


if __name__ == "__main__":
    run(main, snakemake)
