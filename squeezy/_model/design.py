"""The data of one fit, and the scale on which its penalties act.

With `standardize`, the penalties act on the coefficients of the scaled data

    (x_j − centre_j) / scale_j    and    (y − y_centre) / y_scale.

Only linear regression transforms y, and nothing is centred unless the model can absorb a shift.
A model is thus in one of three units: on the scale of the penalties (scaled X and y), as the
solver's paths give it (X as given, scaled y), or original (X and y as given).
"""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from squeezy._math.linalg import Array, Indices, blocks, combine, project, squared_norms
from squeezy._math.outcome import Outcome
from squeezy.solver import standardise

Intercept = Any  # a number, or an array with one for each class

_WORTH_FREEING = 2**23  # bytes
# Parts of a column's sum of squares. If the unpenalised columns explain more than the first, its
# residual is computed; if that is at most the second, it is rounding error.
_NEARLY_ALL = 0.999
NEGLIGIBLE_RESIDUAL = 1e-12


@dataclass
class Design:
    """X (samples × features, dense) and its outcome, with what follows from them.

    Attributes
    ----------
    centred
        Whether a shift of a column is immaterial: there is an intercept, or a baseline hazard.
    low, high, constant
        Of each column: its least and greatest value, and whether they agree to within rounding.
    scaled_outcome
        The outcome with (y − y_centre) / y_scale in place of y.
    """

    X: NDArray
    outcome: Outcome
    fit_intercept: bool = True
    standardize: bool = False

    def __post_init__(self) -> None:
        self.family = self.outcome.family
        self.fit_intercept = self.fit_intercept and not self.family.survival
        self.centred = self.fit_intercept or self.family.survival

        self.low = self.X.min(axis=0).astype(np.float64)
        self.high = self.X.max(axis=0).astype(np.float64)
        # A range within rounding counts as none: scaled up, it would be pure noise.
        rounding = 4.0 * np.finfo(self.X.dtype).eps * np.maximum(self.high, -self.low)
        self.constant = self.high - self.low <= rounding
        # `scaled` sets these two when it standardises X.
        self._centre = np.zeros(self.X.shape[1])
        self._scale = np.ones(self.X.shape[1])

        y = self.outcome.y
        self.y_centre = 0.0
        self.y_scale = 1.0
        if self.family.linear and self.fit_intercept:
            self.y_centre = float(self.outcome.average(y))
        if self.family.linear and self.standardize:
            scales = standardise(y[:, None], self.fit_intercept, self.outcome.weights).scales
            self.y_scale = float(scales[0])
        self.scaled_outcome = replace(self.outcome, y=(y - self.y_centre) / self.y_scale)

    @cached_property
    def scaled(self) -> NDArray:
        """X on the scale of the penalties: a copy if it is standardised.

        It must have been read once before `to_scaled` or `to_original` is called.
        """
        if not self.standardize:
            return self.X
        scaled, self._centre, self._scale = standardise(self.X, self.centred, self.outcome.weights)
        return scaled

    def release(self) -> None:
        """Free a large standardised copy until it is next needed."""
        if self.X.nbytes > _WORTH_FREEING:
            self.__dict__.pop("scaled", None)

    def predictor(self, coef: Array) -> tuple[Array, Intercept]:
        """X·coef, centred if the model can absorb a shift, and the intercept that centres it."""
        by_class = [combine(self.X, own) for own in np.atleast_2d(coef)]
        eta = np.column_stack(by_class).reshape(len(self.X), *coef.shape[:-1])
        mean = self.outcome.average(eta) * self.centred
        return eta - mean, -mean * self.fit_intercept

    def beyond(self, coef: Array) -> Self:
        """The same X and scales, with what these coefficients' `predictor` leaves to predict."""
        if not coef.any():
            return self
        eta, _ = self.predictor(coef)
        rest = copy.copy(self)
        rest.outcome = self.outcome.beyond(eta)
        rest.scaled_outcome = self.scaled_outcome.beyond(eta / self.y_scale)
        self.release()  # Otherwise `rest` could not free the copy that they share.
        return rest

    def free_columns(self, unpenalized: Indices) -> Array:
        """U, the columns that are free of a penalty: the given ones, scaled, then the intercept."""
        columns = self.scaled[:, unpenalized]
        return with_ones(columns, self.fit_intercept)

    def redundant(self, unpenalized: Indices) -> NDArray[np.bool_]:
        """Which columns add nothing: constants, and combinations of the unpenalised ones."""
        redundant = self.constant.copy()
        if len(unpenalized) == 0:
            return redundant
        X = self.scaled
        basis = np.linalg.qr(with_ones(X[:, unpenalized], self.centred)).Q

        # The explained sum of squares is cheap, but too coarse to show a residual near rounding.
        explained = (project(X, basis) ** 2).sum(axis=1)
        suspects = np.flatnonzero(explained > _NEARLY_ALL * squared_norms(X))
        for block in blocks(len(suspects), len(X)):
            columns = suspects[block]
            values = X[:, columns].astype(np.float64)
            if self.centred:
                values -= values.mean(axis=0)
            unexplained = squared_norms(values - basis @ (basis.T @ values))
            redundant[columns] |= unexplained <= NEGLIGIBLE_RESIDUAL * squared_norms(values)
        return redundant

    def means_and_sds(self, columns: Indices) -> Array:
        """Of the given columns, in the units of X, as two rows."""
        already_known = self.standardize and self.centred and "scaled" in vars(self)
        if already_known:
            moments = np.array([self._centre[columns], self._scale[columns]])
        else:
            moments = np.empty((2, len(columns)))
            for block in blocks(len(columns), len(self.X)):
                part = self.X[:, columns[block]]
                # [1:] keeps the means and scales, and frees the standardised copy.
                moments[:, block] = standardise(part, weights=self.outcome.weights)[1:]
        moments[1, self.constant[columns]] = 0.0
        return moments

    def to_scaled(self, coef: Array, intercept: Intercept) -> tuple[Array, Intercept]:
        """From the units of the paths to the scale of the penalties."""
        return coef * self._scale, intercept + coef @ self._centre

    def to_original(self, coef: Array, intercept: Intercept) -> tuple[Array, Intercept]:
        """From the scale of the penalties to the units of X and y."""
        coef = coef * (self.y_scale / self._scale)
        if self.fit_intercept:
            intercept = self.y_centre + self.y_scale * intercept - coef @ self._centre
        if self.family.per_class:  # A shift of all classes changes nothing.
            return coef, intercept - np.mean(intercept)
        return coef, float(intercept)


def with_ones(columns: NDArray, intercept: bool) -> Array:
    """The columns in double precision, followed by a column of ones if there is an intercept."""
    n_intercepts = 1 if intercept else 0
    return np.hstack([columns, np.ones((len(columns), n_intercepts))])
