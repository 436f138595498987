"""Box plots of methods, over replicates or folds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from squeezy_workflow.analysis.metrics import MAIN_METRIC, METRIC_LABELS, why_incomplete
from squeezy_workflow.drawing.style import Styles, mark_row, name_rows, palette, panels, sample_size
from squeezy_workflow.paper import CONTROLS, SETTINGS

BOX_STYLE: dict[str, Any] = {  # for seaborn.boxplot
    "fill": False,
    "showcaps": False,
    "linewidth": 0.9,
    "width": 0.7,
    "medianprops": {"linewidth": 2, "solid_capstyle": "butt"},
    "flierprops": {"marker": ".", "markersize": 2},
}


def main_accuracy(fits: pd.DataFrame) -> pd.DataFrame:
    """A row per fit, with its family's main `metric` and that metric's `value`."""
    metric = fits["family"].map(MAIN_METRIC)
    value = pd.Series(np.nan, index=fits.index)
    for name in set(metric) & set(fits):
        value = value.mask(metric == name, fits[name])
    labels = fits[["case", "alpha", "method", "replicate", "status"]]
    return labels.assign(metric=metric, value=value)


def without_controls(fits: pd.DataFrame) -> pd.DataFrame:
    """The paper's settings with the paper's methods alone. The controls have their own figure."""
    is_control = fits["case"].isin(SETTINGS) & fits["method"].isin(CONTROLS.values())
    return fits if is_control.all() else fits[~is_control]


def boxes_by_setting(accuracy: pd.DataFrame, titles: Mapping[str, str], styles: Styles) -> Figure:
    """A panel per setting and a box per method, of a table from `main_accuracy`."""
    settings = dict(list(accuracy.groupby("case", sort=False)))
    names = [row_names(own, styles) for own in settings.values()]
    share_names = all(each == names[0] for each in names)
    columns = 3 if share_names else 2
    figure, axes = panels(len(settings), columns, 1.0 + 0.23 * max(map(len, names)))
    for position, (case, own) in enumerate(settings.items()):
        panel = axes[position]
        draw_boxes(panel, own, styles)
        label_methods(panel, own, styles)
        panel.tick_params(labelleft=not share_names or position % columns == 0)
        panel.set_xlabel(f"Test {METRIC_LABELS[own['metric'].iloc[0]]}")
        size = f"α = {own['alpha'].iloc[0]:g}, {sample_size(own['replicate'].nunique())}"
        panel.set_title(f"{titles[case]}\n{size}")
    return figure


def draw_boxes(
    axes: Axes, table: pd.DataFrame, styles: Styles, methods: list[str] | None = None
) -> None:
    """A box of the table's `value` for each of the methods; by default for all in the table."""
    methods = methods or list(table["method"].unique())
    if table["value"].notna().any():
        sns.boxplot(
            table,
            x="value",
            y="method",
            hue="method",
            order=methods,
            palette=palette(styles, methods),
            legend=False,
            ax=axes,
            **BOX_STYLE,
        )
    axes.set_ylabel("")


def label_methods(axes: Axes, fits: pd.DataFrame, styles: Styles) -> None:
    """Name each method's row, and say if its fits failed or do not apply."""
    name_rows(axes, row_names(fits, styles))
    for row, (_, own) in enumerate(fits.groupby("method", sort=False)):
        reason = why_incomplete(own)
        if reason:
            mark_row(axes, row, reason)


def row_names(fits: pd.DataFrame, styles: Styles) -> list[str]:
    """Each method's name, with its α and its number of fits where those are not the panel's."""
    alpha = fits["alpha"].iloc[0]
    names = []
    for method, own in fits.groupby("method", sort=False):
        remarks = []
        own_alpha = styles[method]["own_alpha"]
        is_in_name = own_alpha == "auto" and "auto" in method
        if own_alpha not in (None, alpha) and not is_in_name:
            remarks.append(f"α = {own_alpha}")
        if len(own) < fits["replicate"].nunique():
            remarks.append(f"first {len(own)}")
        names.append(f"{method} ({', '.join(remarks)})" if remarks else method)
    return names
