"""What the figures of `outputs` share."""

import pandas as pd
from matplotlib.figure import Figure

from squeezy_workflow.drawing.style import WIDTH
from squeezy_workflow.tables import at_first_alpha, read_details, select


def read_output(paths: list[str], output: str) -> pd.DataFrame:
    """The rows that the fits recorded for this output, at each case's first α."""
    table = at_first_alpha(select(read_details(paths), output=output))
    table = table.drop(columns=["study", "run", "family", "output"])
    return table if table.empty else table.dropna(axis="columns", how="all")


def distinct(table: pd.DataFrame) -> pd.DataFrame:
    """Without the methods that repeat an earlier one's values, as with and without reCV."""
    cells = table.groupby(["case", "method"], sort=False)
    texts = pd.Series(
        {cell: rows.drop(columns="method").to_csv(index=False) for cell, rows in cells}
    )
    is_copy = texts.duplicated()
    return cells.filter(lambda rows: not is_copy[rows.name])


def nothing_to_draw(reason: str) -> Figure:
    """A figure that only says why it is empty."""
    figure = Figure(figsize=(WIDTH, 0.5))
    figure.text(0.5, 0.5, f"Nothing to draw: {reason}.", ha="center", va="center")
    return figure
