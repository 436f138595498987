"""The look that all figures share, and how they are saved."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FuncFormatter,
    LogFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    StrMethodFormatter,
)

from squeezy_workflow.tables import save_table

from squeezy._io.atomic import atomic_path

# By method: its "color", its "marker", and its "own_alpha" if the run's does not apply to it.
Styles = Mapping[str, Mapping[str, Any]]

WIDTH = 7.2  # inches: the text width of a journal page
ALERT = "#B2182B"
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "0.92",
    "legend.frameon": False,
    "lines.markersize": 4,
    "lines.linewidth": 1.2,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 250,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # A user's "$" is a dollar sign.
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# A decorator for the function that draws and saves a figure.
styled = mpl.rc_context(_SETTINGS)


def save_figure(figure: Figure, table: pd.DataFrame, output: Any) -> None:
    """Write a rule's outputs `png` and `pdf`, and the table behind the figure as `tsv`."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            # matplotlib's own labels of a logarithmic axis are mathtext, which is turned off.
            if isinstance(axis.get_major_formatter(), LogFormatter):
                _label_powers_of_ten(axis)
    for path in (output.png, output.pdf):
        with atomic_path(path) as temporary:
            figure.savefig(temporary)
    save_table(table, output.tsv)


def line_style(styles: Styles, method: str) -> dict[str, Any]:
    """A method's arguments for `Axes.plot`."""
    return {"color": styles[method]["color"], "marker": styles[method]["marker"]}


def palette(styles: Styles, methods: Iterable[str]) -> dict[str, str]:
    """The colours of these methods."""
    return {method: styles[method]["color"] for method in methods}


def panels(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A page-wide figure with `count` panels, each `height` inches high."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH if columns > 1 else 0.7 * WIDTH, rows * height))
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def _label_powers_of_ten(axis: Axis) -> None:
    low, high = np.log10(sorted(axis.get_view_interval()))
    if np.floor(high) - np.ceil(low) < 1:  # too narrow for two powers
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high - low > 0.7 else MaxNLocator(3))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    else:
        axis.set_major_formatter(FuncFormatter(_power))
    axis.set_minor_formatter(NullFormatter())


def _power(value: float, _: int) -> str:
    return "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS)


def sample_size(count: int, unit: str = "replicate") -> str:
    """For a title: "1 replicate", "100 replicates"."""
    return f"{count} {unit}" if count == 1 else f"{count} {unit}s"


def mark_row(axes: Axes, row: float, text: str) -> None:
    """Write a remark at the right end of a row, such as why its method has no mean."""
    axes.annotate(
        text,
        (0.99, row),
        xycoords=("axes fraction", "data"),
        ha="right",
        va="center",
        fontsize=7,
        color=ALERT if "failed" in text else "0.4",
    )


def name_rows(axes: Axes, names: list[str]) -> None:
    """Names on the vertical axis, the first at the top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")


def draw_interval(axes: Axes, row: float, estimate: Iterable[float], **style: Any) -> None:
    """A dot at the first of a value, a lower and an upper end, and a line between the ends."""
    value, lower, upper = estimate
    axes.plot([lower, upper], [row, row], color=style["color"])
    axes.plot(value, row, linestyle="none", **{"marker": "o", **style})
