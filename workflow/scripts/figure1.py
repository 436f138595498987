"""Figure 1: the elastic net penalty whose prior has the variance of a given ridge prior."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib import colormaps

from squeezy_workflow.drawing.style import panels, save_figure, styled
from squeezy_workflow.job import Job, run

from squeezy._math.prior import penalty_for_variance

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


@styled
def main(job: Job) -> None:
    grid = job.params.transformation["ridge_penalties"]
    ridge = np.geomspace(grid["from"], grid["to"], grid["points"])
    figure, (axes,) = panels(1, 1, 3.4)
    curves = []
    for alpha in job.params.transformation["alphas"]:
        penalty = penalty_for_variance(1 / ridge, float(alpha))
        curves.append(pd.DataFrame({"alpha": alpha, "ridge_penalty": ridge, "penalty": penalty}))
        axes.loglog(ridge, penalty, color=colormaps["viridis"](0.9 * alpha), label=f"α = {alpha:g}")
    axes.set(xlabel="Ridge penalty (dispersion 1)", ylabel="Elastic net penalty")
    axes.legend()
    save_figure(figure, pd.concat(curves), job.output)


if __name__ == "__main__":
    run(main, snakemake)
