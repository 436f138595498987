"""What every compared method receives and returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from squeezy._math.families import FAMILIES
from squeezy._math.folds import Split

ALL_FAMILIES = tuple(FAMILIES)


class NotApplicableError(Exception):
    """The method is not defined for this problem. That is reported, but is no failure."""


@dataclass(frozen=True)
class Problem:
    """A training set with its co-data. All methods tune on the same `splits`.

    `groups` maps a name to column positions. Groups may overlap, and together hold exactly the
    penalised columns: a column in no group is unpenalised. `score` is continuous co-data, and
    `noise` has a column for each useless source. Only a simulation knows the true `variances`
    and `dispersion`. `solver` computes the paths: "squeezy" or "glmnet".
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
    """A linear predictor in the units of `Problem.X`.

    `refit`, if given, returns the fit at another α for less than a fit from scratch costs.
    `statistics`, if given, returns further numbers to record; it is called outside the timing.
    """

    coef: np.ndarray
    intercept: float
    refit: Callable[[float], "Fit"] | None = field(default=None, repr=False)
    statistics: Callable[[], dict[str, float]] | None = field(default=None, repr=False)
