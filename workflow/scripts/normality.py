"""The Q-Q check of squeezy's fits to the first replicate or fold."""

from typing import TYPE_CHECKING

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from squeezy_workflow.drawing.outputs import distinct, nothing_to_draw, read_output
from squeezy_workflow.drawing.style import Styles, palette, panels, save_figure, styled
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import select

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


@styled
def main(job: Job) -> None:
    table = read_output(job.input.details, "normality")
    if table.empty:
        figure = nothing_to_draw("no squeezy fit of the first replicate has a variance above 0")
    else:
        figure = draw(table, job.params.titles, job.params.styles)
    save_figure(figure, table, job.output)


def draw(table: pd.DataFrame, titles: dict[str, str], styles: Styles) -> Figure:
    colours = palette(styles, table["method"].unique())
    figure, grid = panels(len(titles), 3, 3.2)
    for axes, (case, title) in zip(grid, titles.items(), strict=True):
        own = select(distinct(table), case=case)
        if not own.empty:
            sns.scatterplot(
                own,
                x="theoretical",
                y="observed",
                hue="method",
                palette=colours,
                s=9,
                linewidth=0,
                ax=axes,
            )
            middle = own["theoretical"].mean()
            axes.axline((middle, middle), slope=1, color="0.4", linewidth=0.8)
            axes.legend()
        axes.set(title=title, xlabel="Chi-square quantile", ylabel="Squared distance of Xβ")
    return figure


if __name__ == "__main__":
    run(main, snakemake)
