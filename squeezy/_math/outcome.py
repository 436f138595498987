"""All that belongs to a sample, but its features."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from squeezy._math.families import Family
from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """Every array has a row per sample. `offset` is the log exposure; a subject has one fold."""

    family: Family
    y: Array
    offset: Array | None = None
    subjects: np.ndarray | None = None
    weights: Array | None = None  # frequencies
    strata: np.ndarray | None = None  # codes from 0

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: Any) -> "Outcome":
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: Any = {name: v[rows] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    @cached_property
    def likelihood(self) -> Likelihood:
        return self.family.likelihood(self.y, self.offset)

    @cached_property
    def counts(self) -> Array:
        """How many samples each row stands for."""
        return np.ones(len(self)) if self.weights is None else self.weights

    def average(self, values: Array) -> Array:
        """The weighted mean over the rows."""
        return np.average(values, axis=0, weights=self.weights)

    def with_offset(self, eta: Array) -> Array:
        return eta if self.offset is None else eta + self.offset
