"""The look that all figures share."""

import math
import zlib
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    NullLocator,
    StrMethodFormatter,
)

from squeezy._workflow.config import Config

WIDTH = 7.2  # inches: the text width of a journal page
STYLE: dict[Any, Any] = {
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
BOXES: dict[str, Any] = {  # for seaborn.boxplot
    "fill": False,
    "showcaps": False,
    "linewidth": 0.9,
    "width": 0.7,
    "medianprops": {"linewidth": 2, "solid_capstyle": "butt"},
    "flierprops": {"marker": ".", "markersize": 2},
}
ALERT = "#B2182B"
_SPARE_COLOURS = ("#88CCEE", "#DDCC77", "#CC6677", "#661100", "#6699CC", "#555555")
_MARKERS = "oXsD^v<>pPh*dH"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def look(config: Config, method: str) -> dict[str, Any]:
    """A method's colour, and a marker that tells it apart in grey print."""
    names = sorted(config["methods"])
    number = zlib.crc32(method.encode())
    colour = config["methods"].get(method, {}).get("colour")
    position = names.index(method) if method in names else number
    return {
        "color": colour or _SPARE_COLOURS[number % len(_SPARE_COLOURS)],
        "marker": _MARKERS[position % len(_MARKERS)],
    }


def palette(config: Config, methods: list[str]) -> dict[str, str]:
    return {method: look(config, method)["color"] for method in methods}


def with_own_alpha(config: Config, methods: list[str], alpha: float) -> list[str]:
    """The names, each with the method's own α if the title's does not apply to it."""
    own = {method: config["methods"].get(method, {}).get("alpha") for method in methods}
    return [m if a in (None, alpha, m) else f"{m} (α = {a})" for m, a in own.items()]


def box_per_method(axes: Axes, config: Config, table: pd.DataFrame, methods: list[str]) -> None:
    """Of the table's `value`, a row for each method."""
    if table["value"].notna().any():
        rows: dict = {"y": "method", "order": methods, "palette": palette(config, methods)}
        sns.boxplot(table, x="value", hue="method", legend=False, ax=axes, **rows, **BOXES)


def panels(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A page-wide figure with `count` panels, each `height` inches high."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH if columns > 1 else 0.7 * WIDTH, rows * height))
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def label_powers_of_ten(axis: Axis) -> None:
    """Label a logarithmic axis without mathtext."""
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


def mark_row(axes: Axes, row: float, text: str) -> None:
    """Say why a method's row has no mean."""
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
