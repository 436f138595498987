"""What every compared method receives and returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from squeezy._math.families import FAMILIES
from squeezy._math.folds import Split
from squeezy._math.outcome import Outcome

ALL_FAMILIES = tuple(FAMILIES)
SAMPLE_FIELDS = ("offset", "weights", "strata")


class NotApplicableError(Exception):
    """The method is not defined for this problem. That is reported, but is no failure."""


@dataclass(frozen=True)
class Problem:
    """A training set with its co-data. All methods tune on the same `splits`.

    `groups` maps a name to column positions. Groups may overlap, and together hold exactly the
    penalised columns: a column in no group is unpenalised. `score` is continuous co-data, and
    `noise` has a column for each useless source. Only a simulation knows the true `variances`
    and `dispersion`. `solver` computes the paths: "squeezy" or "glmnet". `codata` is the
    estimators' table, with a row per column of X. `offset` is the log exposure of counts; `weights`
    and `strata` are the samples'. With several classes, y has a column of 0 and 1 for each. A
    method that draws random numbers takes `seed`.
    """

    X: np.ndarray
    y: np.ndarray
    family: str
    groups: Mapping[str, np.ndarray]
    splits: list[Split]
    score: np.ndarray | None = None
    noise: np.ndarray | None = None
    variances: np.ndarray | None = None
    dispersion: float = 1.0
    solver: str = "squeezy"
    codata: pd.DataFrame | None = None
    offset: np.ndarray | None = None
    weights: np.ndarray | None = None
    strata: np.ndarray | None = None
    seed: int = 0

    @property
    def outcome(self) -> Outcome:
        return Outcome(FAMILIES[self.family], self.y, **self.sample_fields)

    @property
    def sample_fields(self) -> dict[str, Any]:
        """Those of `SAMPLE_FIELDS` that this problem has."""
        return {name: v for name in SAMPLE_FIELDS if (v := getattr(self, name)) is not None}

    @property
    def sample_arguments(self) -> dict[str, Any]:
        """The same, under the solver's names."""
        return {k.replace("weights", "sample_weight"): v for k, v in self.sample_fields.items()}

    def take_samples(self, rows: np.ndarray) -> Self:
        """These rows alone, without `splits`."""
        taken: dict = {name: values[rows] for name, values in self.sample_fields.items()}
        return replace(self, X=self.X[rows], y=self.y[rows], splits=[], **taken)

    def take_features(self, columns: np.ndarray) -> Self:
        """These columns alone, in this order, with their co-data."""
        groups = {name: np.flatnonzero(np.isin(columns, g)) for name, g in self.groups.items()}
        arrays = {"score": self.score, "noise": self.noise, "variances": self.variances}
        taken: dict = {name: v[columns] for name, v in arrays.items() if v is not None}
        if self.codata is not None:
            taken["codata"] = self.codata.iloc[columns].reset_index(drop=True)
        groups = {name: members for name, members in groups.items() if members.size}
        return replace(self, X=self.X[:, columns], groups=groups, **taken)

    @property
    def penalized(self) -> np.ndarray:
        """Mask of the penalised columns."""
        mask = np.zeros(self.X.shape[1], dtype=bool)
        mask[np.concatenate(list(self.groups.values()))] = True
        return mask

    @property
    def membership(self) -> np.ndarray:
        """The p × G matrix Z, whose rows sum to 1 (to 0 for an unpenalised column)."""
        indicators = np.zeros((self.X.shape[1], len(self.groups)))
        for column, members in enumerate(self.groups.values()):
            indicators[members, column] = 1.0
        return indicators / np.maximum(indicators.sum(axis=1, keepdims=True), 1.0)

    @property
    def unpenalized_design(self) -> np.ndarray:
        """The matrix U: the intercept and the unpenalised columns."""
        return np.column_stack([np.ones(len(self.X)), self.X[:, ~self.penalized]])

    def required_score(self) -> np.ndarray:
        """The continuous co-data, for a method that cannot do without."""
        if self.score is None:
            raise NotApplicableError("there is no continuous co-data")
        return self.score


@dataclass(frozen=True)
class Fit:
    """A linear predictor in the units of `Problem.X`. All fields after `intercept` are optional.

    With several classes, `coef` has a row and `intercept` an entry for each.

    `refit` returns the fit at another α, and `panel` the one that the option `max_features` gives,
    for less than a fit from scratch costs. `statistics` returns further numbers to record, and
    `normality` the points of a Q-Q plot; both are called outside the timing.

    `variances` are the features' prior variances, and `factors` their penalty factors; a method
    gives the one that it learns. One that is not linear gives `predict`, from X to the scale of
    the linear predictor; its `coef` only tells, by not being 0, which features it uses.
    """

    coef: np.ndarray
    intercept: float | np.ndarray
    refit: Callable[[float], "Fit"] | None = field(default=None, repr=False)
    statistics: Callable[[], dict[str, float]] | None = field(default=None, repr=False)
    panel: Callable[[int], "Fit"] | None = field(default=None, repr=False)
    normality: Callable[[], tuple[np.ndarray, np.ndarray]] | None = field(default=None, repr=False)
    variances: np.ndarray | None = field(default=None, repr=False)
    factors: np.ndarray | None = field(default=None, repr=False)
    predict: Callable[[np.ndarray], np.ndarray] | None = field(default=None, repr=False)

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """The linear predictor, without any offset."""
        return self.predict(X) if self.predict else X @ self.coef.T + self.intercept
