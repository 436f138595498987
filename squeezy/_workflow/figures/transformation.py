"""Figure 1: the elastic net penalty whose prior has the variance of a given ridge prior."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from squeezy._workflow.figures.style import label_powers_of_ten, panels
from squeezy._workflow.results import Results


def penalties(results: Results) -> tuple[pd.DataFrame, Figure]:
    from squeezy._math.prior import penalty_for_variance

    section = results.config["transformation"]
    ridge = np.geomspace(*(section["ridge_penalties"][key] for key in ("from", "to", "points")))
    figure, (axes,) = panels(1, 1, 3.4)
    curves = []
    for alpha in section["alphas"]:
        penalty = penalty_for_variance(1 / ridge, float(alpha))
        curves.append(pd.DataFrame({"alpha": alpha, "ridge_penalty": ridge, "penalty": penalty}))
        axes.loglog(ridge, penalty, color=colormaps["viridis"](0.9 * alpha), label=f"α = {alpha:g}")
    axes.set(xlabel="Ridge penalty (dispersion 1)", ylabel="Elastic net penalty")
    label_powers_of_ten(axes.xaxis)
    label_powers_of_ten(axes.yaxis)
    axes.legend()
    return pd.concat(curves), figure
