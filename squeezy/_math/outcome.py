"""All that belongs to a sample, but its features."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from squeezy._math.cox import TIES, Cox
from squeezy._math.families import Family
from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array

_MAX_EFRON_EVENTS = 10**6


@dataclass(frozen=True, eq=False)
class Outcome:
    """Every array has a row per sample.

    `offset`, such as the log exposure, has the shape of the linear predictor and is added to it. A
    subject has one fold. A sample of weight w counts as w copies of it. `strata`, as codes from 0,
    and `ties` belong to the Cox model. Rows with the same label in `copies` are one sample;
    copies.py sets it where repeats and weights need care.
    """

    family: Family
    y: Array
    offset: Array | None = None
    subjects: np.ndarray | None = None
    weights: Array | None = None
    strata: np.ndarray | None = None
    ties: str = "breslow"
    copies: np.ndarray | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.ties, str) or self.ties not in TIES:
            raise ValueError(f"ties must be 'breslow' or 'efron'; got {self.ties!r}.")
        if not self.family.survival and (self.strata is not None or self.ties != TIES[0]):
            raise ValueError(f"strata and ties belong to the cox family, not {self.family.name}.")
        if self.family.per_class and self.offset is not None and self.offset.shape != self.y.shape:
            raise ValueError(
                f"An offset of the {self.family.name} family needs a column per class."
            )

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: Any) -> "Outcome":
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: Any = {name: v[rows] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    @cached_property
    def likelihood(self) -> Likelihood:
        if self.family.survival:
            return Cox(self.y, self.offset, self.weights, self.strata, self.ties)
        return self.family.likelihood(self.y, self.offset, self.weights)

    @property
    def predictor_shape(self) -> tuple[int, ...]:
        """Of one sample's linear predictor, and of the intercept."""
        return self.y.shape[1:] if self.family.per_class else ()

    @cached_property
    def counts(self) -> Array:
        """How many samples each row stands for."""
        return np.ones(len(self)) if self.weights is None else self.weights

    def average(self, values: Array) -> Any:
        """The weighted mean over the rows."""
        return np.average(values, 0, self.weights)

    def centre(self, values: Array) -> Array:
        """A matrix less the weighted mean of its rows, or of those in each stratum."""
        strata = self.strata
        if strata is None:
            return values - self.counts @ values / self.counts.sum()
        shares = self.counts / np.bincount(strata, self.counts)[strata]
        averaging = sparse.csr_array((shares, (strata, range(len(self)))))  # a row per stratum
        return values - (averaging @ values)[strata]

    def dispersion(self, eta: Array) -> float:
        """The variance around η over the likelihood's own: σ², or the overdispersion of counts."""
        if not (self.family.linear or self.family.has_exposure):
            return 1.0
        deviance = float(self.average(self.family.deviances(self.y, self.with_offset(eta))))
        return max(deviance, 1e-300 if self.family.linear else 1.0)

    def curvature_per_sample(self, eta: Array) -> float:
        """The deviance per sample that noise of variance 1 in one linear predictor adds."""
        likelihood = self.likelihood
        return likelihood.typical_curvature(eta) / self.counts.sum() / likelihood.n_predictors

    def with_offset(self, eta: Array) -> Array:
        """The linear predictor plus the offset, if there is one."""
        return eta if self.offset is None else eta + self.offset

    def beyond(self, eta: Array) -> "Outcome":
        """What is left to predict if this much of the linear predictor is given."""
        if self.family.linear:
            return replace(self, y=self.y - eta)
        return replace(self, offset=self.with_offset(eta))

    def check_events(self) -> None:
        """Raise if the strata or the weights leave a Cox model that cannot be fitted."""
        if self.strata is not None:
            time, event = self.y.T
            first = np.full(self.strata.max() + 1, np.inf)
            np.minimum.at(first, self.strata, np.where(event == 1, time, np.inf))
            lead = time - first[self.strata]
            outlives_first_event = np.where(event == 1, lead > 0, lead >= 0)
            if not outlives_first_event.any():
                raise ValueError(
                    "No stratum has an event that another of its samples outlives, so risks cannot "
                    "be compared. Use fewer, larger strata."
                )
        if self.ties != "efron":
            return
        events = self.counts @ self.y[:, 1]
        if events > _MAX_EFRON_EVENTS:
            raise ValueError(
                f"The weights count as {events:,.0f} events, too many for Efron's rule, which "
                "takes them one by one. Divide the weights by their mean, or use ties='breslow'."
            )


def concatenate(parts: Sequence[Outcome]) -> Outcome:
    """The rows of several parts of one outcome, one part after the other."""
    arrays: Any = {}
    for field in fields(Outcome):
        values = [getattr(part, field.name) for part in parts]
        if isinstance(values[0], np.ndarray):
            arrays[field.name] = np.concatenate(values)
    return replace(parts[0], **arrays)
