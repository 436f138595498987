"""How many decimals figures get when they stand together."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd


def decimals_for(values: Iterable[Any]) -> int | None:
    """The decimals that give the largest of these figures three digits, to round them all alike.

    None if it is so small or large that it needs an exponent.
    """
    sizes = [abs(value) for value in values if isinstance(value, float) and math.isfinite(value)]
    largest = max(sizes, default=0.0)
    if not 1e-4 <= largest < 1e7:
        return None
    # A share that reaches 1 keeps the decimals of those below it.
    return max(3 - math.ceil(math.log10(largest)), 0)


def decimals_by_column(table: pd.DataFrame) -> dict[str, int | None]:
    """The decimals that round the figures of each column alike."""
    return {name: decimals_for(column) for name, column in table.items()}


def rounded(value: float, like: Iterable[float], signed: bool = False) -> str:
    """With the decimals that suit the figures it stands beside."""
    decimals = decimals_for(map(float, like))
    sign = "+" if signed else ""
    return f"{value:{sign}.3g}" if decimals is None else f"{value:{sign}z.{decimals}f}"
