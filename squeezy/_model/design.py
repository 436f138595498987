"""The data of one fit, and the scale on which its penalties act."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from squeezy._math.linalg import Array, Indices, blocks, project, squared_norms
from squeezy._math.outcome import Outcome
from squeezy.solver import standardise

Intercept = Any  # a number, or an array with one for each class

_WORTH_FREEING = 2**23  # bytes


@dataclass
class Design:
    X: NDArray
    outcome: Outcome
    fit_intercept: bool = True
    standardize: bool = False

    def __post_init__(self) -> None:
        self.family, y, weights = self.outcome.family, self.outcome.y, self.outcome.weights
        self.fit_intercept = self.fit_intercept and not self.family.survival
        self.centred = self.fit_intercept or self.family.survival
        low, high = self.X.min(axis=0).astype(np.float64), self.X.max(axis=0).astype(np.float64)
        self.low, self.high = low, high
        # A range within rounding counts as none: scaled up, it would be pure noise.
        self.constant = high - low <= 4.0 * np.finfo(self.X.dtype).eps * np.maximum(high, -low)
        self._centre, self._scale = np.zeros(len(low)), np.ones(len(low))

        self.y_centre, self.y_scale = 0.0, 1.0
        if self.family.linear and self.fit_intercept:
            self.y_centre = float(self.outcome.average(y))
        if self.family.linear and self.standardize:
            self.y_scale = float(standardise(y[:, None], self.fit_intercept, weights).scales[0])
        self.scaled_outcome = replace(self.outcome, y=(y - self.y_centre) / self.y_scale)

    @cached_property
    def scaled(self) -> NDArray:
        """X on the scale of the penalties: a copy if it is standardised."""
        if not self.standardize:
            return self.X
        scaled, self._centre, self._scale = standardise(self.X, self.centred, self.outcome.weights)
        return scaled

    def release(self) -> None:
        """Free a large standardised copy until it is next needed."""
        if self.X.nbytes > _WORTH_FREEING:
            self.__dict__.pop("scaled", None)

    def free_columns(self, unpenalized: Indices) -> Array:
        """U: the given columns, then the intercept."""
        ones = np.ones((len(self.X), int(self.fit_intercept)))
        return np.hstack([self.scaled[:, unpenalized], ones])

    def redundant(self, unpenalized: Indices) -> NDArray[np.bool_]:
        """Which columns add nothing: constants, and combinations of the unpenalised ones."""
        redundant = self.constant.copy()
        if len(unpenalized):
            X, free = self.scaled, self.scaled[:, unpenalized].astype(np.float64)
            basis = np.linalg.qr(np.hstack([free, np.ones((len(X), int(self.centred)))])).Q
            close = np.flatnonzero((project(X, basis) ** 2).sum(axis=1) > 0.999 * squared_norms(X))
            for block in blocks(len(close), len(X)):
                part = X[:, close[block]].astype(np.float64)
                part -= self.centred * part.mean(axis=0)
                left = squared_norms(part - basis @ (basis.T @ part))
                redundant[close[block]] |= left <= 1e-12 * squared_norms(part)
        return redundant

    def means_and_sds(self, columns: Indices) -> Array:
        """Of the given columns, in the units of X, as two rows."""
        if self.standardize and self.centred and "scaled" in vars(self):
            moments = np.array([self._centre[columns], self._scale[columns]])
        else:
            moments = np.empty((2, len(columns)))
            for block in blocks(len(columns), len(self.X)):
                part = self.X[:, columns[block]]
                moments[:, block] = standardise(part, weights=self.outcome.weights)[1:]
        moments[1, self.constant[columns]] = 0.0
        return moments

    def to_scaled(self, coef: Array, intercept: Intercept) -> tuple[Array, Intercept]:
        """From the units of X to the scale of the penalties, for the scaled outcome."""
        return coef * self._scale, intercept + coef @ self._centre

    def to_original(self, coef: Array, intercept: Intercept) -> tuple[Array, Intercept]:
        """From the scale of the penalties to the units of X and y."""
        coef = coef * (self.y_scale / self._scale)
        if self.fit_intercept:
            intercept = self.y_centre + self.y_scale * intercept - coef @ self._centre
        return coef, intercept - np.mean(intercept) if self.family.per_class else float(intercept)
