"""Figure 4: mean time of a fit as n, p or the number of groups changes."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from squeezy._workflow.config import point_name
from squeezy._workflow.figures.style import label_powers_of_ten, look, panels
from squeezy._workflow.results import Results
from squeezy._workflow.tables import note

_SIZES = {"n": "Samples n", "p": "Features p", "n_groups": "Groups G"}


def times(results: Results) -> tuple[pd.DataFrame, Figure]:
    table = _mean_times(results)
    figure, axes = panels(table["varied"].nunique(), 3, 3.7, sharey=True)
    for panel, (size, part) in zip(axes, table.groupby("varied", sort=False), strict=True):
        for method, curve in part.groupby("method", sort=False):
            panel.plot(curve[size], curve["seconds"], label=method, **look(results.config, method))
        sizes = part[size].unique()
        panel.set(xscale="log", yscale="log", xlabel=_SIZES[size])
        panel.set_xticks(sizes, map(str, sizes))
        panel.margins(x=0.14)  # keeps the outer labels of neighbouring panels apart
        panel.xaxis.set_minor_locator(NullLocator())
        gaps = part[part["note"] != ""].groupby(["method", "note"], sort=False)[size]
        lines = [f"{m} {why} at {', '.join(map(str, at))}" for (m, why), at in gaps]
        panel.set_title("\n".join(lines), fontsize=7, color="0.35")
    low, high = np.log10(axes[0].get_ylim())
    axes[0].set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    label_powers_of_ten(axes[0].yaxis)
    axes[0].set_ylabel("Mean seconds per fit")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return table, figure


def _mean_times(results: Results) -> pd.DataFrame:
    timing = results.config["timing"]
    rows = []
    for size, values in timing["vary"].items():
        for value in sorted(values):
            point = {**timing["centre"], size: value}
            for method in point["methods"]:
                fits = results.select(
                    results.fits, study="timing", case=point_name(point), method=method
                )
                why = "not run" if fits.empty else note(fits)
                seconds = [np.nan] * 2 if why else fits["seconds"].agg(["mean", "std"])
                rows.append(
                    (size, *(point[key] for key in _SIZES), method, *seconds, len(fits), why)
                )
    columns = ["varied", *_SIZES, "method", "seconds", "seconds_sd", "replicates", "note"]
    return pd.DataFrame(rows, columns=columns)
