"""What the plots share: colours, axes and labels."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
_COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#000000")

# A line of reference, behind the data.
GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "linestyle": "--", "zorder": 0}
LEGEND_ABOVE: dict[str, Any] = {"frameon": False, "loc": "lower right", "bbox_to_anchor": (1, 1)}
ROW_HEIGHT = 0.2  # inches, in a plot with a row for each name


def prepare_axes(ax: Axes | None, height: float = 3.8, **properties: Any) -> Axes:
    """Style `ax`, or the axes of a new figure of `height` inches, and set its properties."""
    if ax is None:
        from matplotlib import pyplot  # The reports bring their own axes, and need no pyplot.

        _, ax = pyplot.subplots(figsize=(6.5, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_prop_cycle(color=_COLOURS)
    ax.set(**properties)
    return ax


def as_label(name: object) -> str:
    """A user's name as it is written: not as mathematics, and short enough for an axis."""
    text = "".join(letter if letter.isprintable() else "?" for letter in str(name))
    if len(text) > 48:
        text = f"{text[:15]}…{text[-32:]}"
    return text.replace("$", r"\$")


def with_aliases(names: Iterable[Any], aliases: Mapping[str, str] | None) -> list[str]:
    """Each name, followed by its alias in brackets if it has one."""
    known = {} if aliases is None else aliases
    return [f"{name} ({known[name]})" if known.get(name) else str(name) for name in names]


def name_rows(ax: Axes, names: Iterable[object]) -> None:
    """Label the rows 0, 1, … from the top down."""
    labels = [as_label(name) for name in names]
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.set_ylim(max(len(labels), 1) - 0.5, -0.5)


def draw_diagonal(ax: Axes, values: ArrayLike) -> None:
    """The line y = x over the range of the values."""
    ends = [np.min(values), np.max(values)]
    ax.plot(ends, ends, **GUIDE)
