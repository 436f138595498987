"""Survival curves in the form that scikit-survival's scorers expect."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from squeezy._math.linalg import Array


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """A step function that falls from 1 to the values `y` at the times `x`."""

    x: Array
    y: Array

    def __call__(self, times: Any) -> Array:
        heights = np.append(1.0, self.y)
        n_steps_passed = self.x.searchsorted(times, side="right")
        return heights[n_steps_passed]


class SurvivalCurves(pd.DataFrame):
    """A row per sample and a column per event time. Iterating gives each sample's curve."""

    def __iter__(self) -> Iterator[SurvivalCurve]:
        return (SurvivalCurve(self.columns.to_numpy(), row) for row in self.to_numpy())

    def __repr__(self) -> str:
        return repr(pd.DataFrame(self))  # pandas iterates over a table to lay it out
