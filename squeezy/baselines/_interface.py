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
# The arrays with a row per column of X.
_FEATURE_FIELDS = ("score", "noise", "variances", "prior_effects", "covariates")


class NotApplicableError(Exception):
    """The method is not defined for this problem. That is reported, but is no failure."""


@dataclass(frozen=True)
class Problem:
    """A training set with its co-data.

    Parameters
    ----------
    X : array of shape (n, p)
        The features and any unpenalised covariates.
    y : array of shape (n,), (n, 2) or (n, n_classes)
        For Cox, time and event. For the multinomial family, a column of 0 and 1 for each class.
    family : "gaussian", "binomial", "poisson", "cox" or "multinomial"
        The kind of outcome.
    groups : mapping from a name to column positions
        Groups may overlap, and together hold exactly the penalised columns: a column in no group
        is unpenalised.
    splits : list of (train, test)
        The row positions on which all methods tune.
    score : array of shape (p,), optional
        Continuous co-data.
    noise : array of shape (p, n_sources), optional
        A column for each useless source of co-data.
    variances : array of shape (p,), optional
        The true variances of the coefficients, which only a simulation knows.
    dispersion : float
        The true dispersion, likewise.
    solver : "squeezy" or "glmnet"
        What computes the elastic net paths.
    codata : DataFrame, optional
        The estimators' table, with a row per column of X.
    offset : array of shape (n,), optional
        The log exposure of counts.
    weights : array of shape (n,), optional
        The samples' weights.
    strata : array of shape (n,), optional
        The samples' strata, for Cox.
    seed : int
        For a method that draws random numbers.
    prior_effects : array of shape (p,), optional
        Signed effects from another study; NaN where there is none.
    covariates : array of bool, of shape (p,), optional
        The columns in no group that a method may shrink, if it can.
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
    prior_effects: np.ndarray | None = None
    covariates: np.ndarray | None = None

    @property
    def outcome(self) -> Outcome:
        """All that belongs to the samples but their features.

        Returns
        -------
        Outcome
            y with its family, and any offset, weights and strata.
        """
        return Outcome(FAMILIES[self.family], self.y, **self.sample_fields)

    @property
    def sample_fields(self) -> dict[str, Any]:
        """Those of `offset`, `weights` and `strata` that this problem has.

        Returns
        -------
        dict
            The arrays, by name.
        """
        return self._fields_given(SAMPLE_FIELDS)

    @property
    def sample_arguments(self) -> dict[str, Any]:
        """`sample_fields` as keyword arguments of the functions in `squeezy.solver`.

        Returns
        -------
        dict
            The same arrays, with "sample_weight" for "weights".
        """
        arguments = self.sample_fields
        if "weights" in arguments:
            arguments["sample_weight"] = arguments.pop("weights")
        return arguments

    def take_samples(self, rows: np.ndarray) -> Self:
        """Restrict the problem to some samples.

        Parameters
        ----------
        rows : array of int
            Their positions.

        Returns
        -------
        Problem
            These rows alone, without `splits`.
        """
        taken = {name: values[rows] for name, values in self.sample_fields.items()}
        return replace(self, X=self.X[rows], y=self.y[rows], splits=[], **taken)

    def take_features(self, columns: np.ndarray) -> Self:
        """Restrict the problem to some columns of X.

        Parameters
        ----------
        columns : array of int
            Their positions.

        Returns
        -------
        Problem
            These columns alone, in this order, with their co-data. Empty groups are dropped.
        """
        groups = {}
        for name, members in self.groups.items():
            new_positions = np.flatnonzero(np.isin(columns, members))
            if new_positions.size:
                groups[name] = new_positions
        by_feature = self._fields_given(_FEATURE_FIELDS)
        taken = {name: values[columns] for name, values in by_feature.items()}
        if self.codata is not None:
            taken["codata"] = self.codata.iloc[columns].reset_index(drop=True)
        return replace(self, X=self.X[:, columns], groups=groups, **taken)

    @property
    def penalized(self) -> np.ndarray:
        """Which columns are penalised: those in any group.

        Returns
        -------
        array of bool, of shape (p,)
        """
        mask = np.zeros(self.X.shape[1], dtype=bool)
        mask[np.concatenate(list(self.groups.values()))] = True
        return mask

    @property
    def membership(self) -> np.ndarray:
        """The matrix Z, which shares each feature equally among its groups.

        Returns
        -------
        array of shape (p, n_groups)
            Its rows sum to 1, or to 0 for an unpenalised column.
        """
        indicators = np.zeros((self.X.shape[1], len(self.groups)))
        for group, members in enumerate(self.groups.values()):
            indicators[members, group] = 1.0
        groups_per_feature = indicators.sum(axis=1, keepdims=True)
        return indicators / np.maximum(groups_per_feature, 1.0)

    @property
    def unpenalized_design(self) -> np.ndarray:
        """The matrix U: a column of ones for the intercept, then the unpenalised columns.

        Returns
        -------
        array of shape (n, 1 + n_unpenalized)
        """
        return np.column_stack([np.ones(len(self.X)), self.X[:, ~self.penalized]])

    def required_score(self) -> np.ndarray:
        """The continuous co-data, for a method that cannot do without.

        Returns
        -------
        array of shape (p,)

        Raises
        ------
        NotApplicableError
            If the problem has no `score`.
        """
        if self.score is None:
            raise NotApplicableError("there is no continuous co-data")
        return self.score

    def _fields_given(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


@dataclass(frozen=True)
class Fit:
    """A method's result: a linear predictor in the units of `Problem.X`, and optional extras.

    Parameters
    ----------
    coef : array of shape (p,), or (n_classes, p) if multinomial
        The coefficients.
    intercept : float, or array of shape (n_classes,) if multinomial
        The intercept.
    refit : callable, optional
        Returns the fit at another α, for less than a fit from scratch costs.
    statistics : callable, optional
        Returns further numbers to record, by name. It is called outside the timing.
    panel : callable, optional
        Returns the fit that a value of the option `max_features` gives, for less than a fit from
        scratch costs.
    normality : callable, optional
        Returns the theoretical and the observed quantiles of a Q-Q plot. It is called outside the
        timing.
    variances : array of shape (p,), optional
        The features' prior variances, from a method that learns those.
    factors : array of shape (p,), optional
        The features' penalty factors, from a method that learns those.
    predict : callable, optional
        For a method that is not linear: from X to the scale of the linear predictor. `coef` then
        only tells, by not being 0, which features the method uses.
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
        """The linear predictor, without any offset.

        Parameters
        ----------
        X : array of shape (n, p)
            Samples with the columns of `Problem.X`.

        Returns
        -------
        array of shape (n,), or (n, n_classes) if multinomial
        """
        if self.predict:
            return self.predict(X)
        return X @ self.coef.T + self.intercept
