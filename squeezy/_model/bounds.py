"""Co-data that was published as a bound: <0.001, < 2.2e-16, >0.99.

Only the ranks of numeric co-data count, so a bound is as good as the number just beyond it.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from squeezy._math.linalg import Array

_SIGN = re.compile(r"\s*(?:[pP]\s*)?([<>]=?|[≤≥])\s*(?=[-−+.,\d])")
_TOWARDS = {"<": -np.inf, ">": np.inf}
_FEWEST_EXACT_VALUES = 3  # with fewer, as in "<1", "1" and ">1", the cells are categories


def without_sign(cell: str) -> str:
    """The number of a bound. Any other text stays as it is."""
    sign = _SIGN.match(cell)
    return cell[sign.end() :] if sign else cell


def are_bounded_numbers(cells: Iterable[str]) -> bool:
    """Whether cells that are all numbers or bounds have enough of the former to be measurements."""
    exact = {cell for cell in cells if not _SIGN.match(cell)}
    return len(exact) >= _FEWEST_EXACT_VALUES


def beyond_bounds(numbers: Array, cells: Iterable[str]) -> Array:
    """The cells' numbers, with each strict bound moved to the next float on its side."""
    moved = numbers.copy()
    for i, cell in enumerate(cells):
        sign = _SIGN.match(cell)
        if sign and sign[1] in _TOWARDS:
            moved[i] = np.nextafter(numbers[i], _TOWARDS[sign[1]])
    return moved


def with_bounds_read(column: pd.Series) -> Any:
    """A column that pandas left as text for its bounds, as numbers. Any other stays as it is."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return column
    known = column.notna().to_numpy()
    cells = [str(cell) for cell in column[known]]
    bare = [without_sign(cell) for cell in cells]
    if bare == cells or not are_bounded_numbers(cells):
        return column
    numbers = np.full(len(column), np.nan)
    try:
        numbers[known] = beyond_bounds(np.array(bare, dtype=float), cells)
    except ValueError:
        return column
    return pd.Series(numbers, column.index, name=column.name)
