"""Figures 2, 3 and B1: test accuracy over simulated replicates."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from squeezy._workflow.config import Config, settings
from squeezy._workflow.figures.style import (
    box_per_method,
    look,
    mark_row,
    name_rows,
    panels,
    with_own_alpha,
)
from squeezy._workflow.results import Results
from squeezy._workflow.tables import MAIN_METRIC, METRIC_LABELS, note

_QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


def box_plots(results: Results, section: str, run: str) -> tuple[pd.DataFrame, Figure]:
    """A panel per setting and a box per method."""
    table = _accuracy(results, section, run)
    cases = list(table.groupby("case", sort=False))
    methods = [list(part["method"].unique()) for _, part in cases]
    columns = 3 if all(names == methods[0] for names in methods) else 2
    figure, axes = panels(len(cases), columns, 1.0 + 0.23 * max(map(len, methods)))
    for position, (case, part) in enumerate(cases):
        panel = axes[position]
        names = methods[position]
        box_per_method(panel, results.config, part, names)
        for row, (_, fits) in enumerate(part.groupby("method", sort=False)):
            if reason := note(fits):
                mark_row(panel, row, reason)
        alpha, count = part["alpha"].iloc[0], part["replicate"].nunique()
        name_rows(panel, with_own_alpha(results.config, names, alpha))
        panel.tick_params(labelleft=not (position % columns and columns == 3))
        panel.set(xlabel=f"Test {METRIC_LABELS[part['metric'].iloc[0]]}", ylabel="")
        title = settings(results.config, section)[case]["title"]
        panel.set_title(f"{title}\nα = {alpha:g}, {count} replicates")
    return table, figure


def sweep(results: Results) -> tuple[pd.DataFrame, Figure]:
    """Quantiles over replicates at every α; where a fit failed they are missing."""
    fits = _accuracy(results, "simulation", "sweep")
    cells = ["case", "metric", "method", "alpha"]
    table = pd.DataFrame(
        [
            (*cell, *np.quantile(part["value"], list(_QUANTILES.values())), len(part), note(part))
            for cell, part in fits.groupby(cells, sort=False)
        ],
        columns=[*cells, *_QUANTILES, "replicates", "note"],
    )
    figure, axes = panels(table["case"].nunique(), 2, 3.4)
    for panel, (case, part) in zip(axes, table.groupby("case", sort=False), strict=True):
        for method, curve in part.groupby("method", sort=False):
            own = results.select(fits, case=case, method=method)
            _quantile_bands(panel, results.config, method, curve, note(own))
        title = settings(results.config, "simulation")[case]["title"]
        panel.set_title(f"{title}, {part['replicates'].iloc[0]} replicates")
        panel.set(xlabel="α", ylabel=f"Test {METRIC_LABELS[part['metric'].iloc[0]]}", xlim=(0, 1))
        panel.legend(loc="upper left", title="Median, 25–75% (shaded), 5–95% (dotted)")
        panel.margins(y=0.25)
    return table, figure


def _accuracy(results: Results, section: str, run: str) -> pd.DataFrame:
    """The main metric of each simulated fit."""
    fits = results.select(results.fits, study=section, run=run)
    fits = fits[fits["repeat"].isna()]
    metric = fits["family"].map(MAIN_METRIC)
    value = pd.Series(np.nan, index=fits.index)
    for name in set(metric) & set(fits):
        value = value.mask(metric == name, fits[name])
    return fits[["case", "alpha", "method", "replicate", "status"]].assign(
        metric=metric, value=value
    )


def _quantile_bands(axes: Axes, config: Config, method: str, curve: pd.DataFrame, why: str) -> None:
    style, alpha = look(config, method), curve["alpha"]
    label = f"{method}: {why}" if why else method
    axes.plot(alpha, curve["q50"], label=label, markevery=0.12, **style)
    axes.fill_between(alpha, curve["q25"], curve["q75"], color=style["color"], alpha=0.17, lw=0)
    axes.plot(alpha, curve[["q05", "q95"]], color=style["color"], linestyle=":")
