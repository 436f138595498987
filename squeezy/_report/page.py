"""Figures, tables and templates of a page that needs no other file and runs no script."""

import base64
import io
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from squeezy import __version__
from squeezy._io.atomic import atomic_path
from squeezy._io.options import FileName
from squeezy._report.rounding import decimals_for

TEMPLATES = Path(__file__).with_name("templates")
_PIXELS_PER_INCH = 100
_STYLE: Any = {
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "squeezy",  # the same page from the same fit
    "font.size": 9.5,
    "text.usetex": False,
}


@dataclass(frozen=True)
class Picture:
    """An image within a page."""

    source: str  # a data URI
    width: int  # pixels

    @classmethod
    def embed(cls, image: bytes, kind: str, width: int) -> "Picture":
        """From the bytes of a "png" or "svg+xml" file, to be shown `width` pixels wide."""
        encoded = base64.b64encode(image).decode()
        return cls(f"data:image/{kind};base64,{encoded}", width)


def picture(
    plot: Callable[..., Any], *args: Any, size: tuple[float, float], **kwargs: Any
) -> Picture:
    """A plot of `squeezy.plots` as an embedded image, whose width and height are `size` inches."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, so what Matplotlib's fonts lack does not matter.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        plot(*args, **kwargs, ax=figure.add_subplot())
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Picture.embed(svg.getvalue(), "svg+xml", width=round(_PIXELS_PER_INCH * size[0]))


def tall(n_rows: int) -> tuple[float, float]:
    """The width and height, in inches, of a plot with so many named rows."""
    return 8.0, 1.1 + 0.19 * n_rows


def cell(value: Any, decimals: int | None = None) -> str:
    """A value as a reader wants it: three significant digits or `decimals`; a dash for none."""
    if pd.isna(value):
        return "–"
    if isinstance(value, int):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"

    if decimals is not None:
        text = f"{value:z,.{decimals}f}"  # z: no sign on what rounds to 0
    elif value == 0:
        text = "0"
    elif 100 <= abs(value) < 1e5:
        text = f"{value:,.0f}"
    else:
        text = f"{value:#.3g}"  # The # keeps trailing zeros.
    return text.replace("-", "−")


def render(template: str | Path, **content: Any) -> str:
    """Fill in one of our templates by its name, or a file elsewhere that builds on them."""
    folders = [TEMPLATES]
    if isinstance(template, Path):
        folders.append(template.parent)
        template = template.name
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = cell
    environment.filters["decimals_for"] = decimals_for
    return environment.get_template(template).render(version=__version__, **content)


def save_page(page: str, path: FileName) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace", newline="\n")
