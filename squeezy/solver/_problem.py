"""The checked inputs of a path, and the sets of rows that it is fitted and scored on."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from squeezy._math.families import Family
from squeezy._math.outcome import Outcome
from squeezy.solver._likelihood import CLASS_OFFSETS, DEATHS, LAST, OFFSET, RESPONSE, TIED, WEIGHT
from squeezy.solver._simd import padded_zeros

N_LAMBDAS = 100


@dataclass(frozen=True)
class PathProblem:
    """Everything that defines the fits but the path values and the folds.

    The compiled kernels work partly in single precision. To stay in its range, they see a Gaussian
    response as (y − offset − ``y_origin``) / ``y_unit``, and weights divided by ``weight_unit``.

    Attributes
    ----------
    X, outcome, l1_ratio, scale_y, fit_intercept, tol
        As in ``elastic_net_path``. Every row has a positive weight.
    factors
        The penalty factors, already rescaled.
    standardize
        Whether each training set scales the columns by its own rows.
    units
        Without ``standardize``, the penalty is on coefficient × unit. None stands for each
        column's scale over all rows.
    n_lambdas
        The number of default path values. With fewer, a segment has fewer too.
    stop_early
        Whether a cross-validation may end once it is clearly past its minimum.
    curve_only
        Whether only the held-out loss is wanted, so that the path on all rows may stay at its
        null fit.
    """

    X: np.ndarray
    outcome: Outcome
    l1_ratio: float
    factors: np.ndarray
    scale_y: bool
    standardize: bool
    units: np.ndarray | None
    fit_intercept: bool
    tol: float
    n_lambdas: int = N_LAMBDAS
    stop_early: bool = False
    curve_only: bool = False

    @property
    def family(self) -> Family:
        return self.outcome.family

    @cached_property
    def offset(self) -> np.ndarray:
        """The outcome's offset, or zeros."""
        return self.outcome.with_offset(
            np.zeros((len(self.outcome), *self.outcome.predictor_shape))
        )

    @property
    def n_predictors(self) -> int:
        """Linear predictors per sample: one for each class of a multinomial model, else 1."""
        return math.prod(self.outcome.predictor_shape)

    @property
    def n_samples(self) -> float:
        """What decides the length of a path: rows, or the more samples that they stand for."""
        return max(len(self.outcome), float(self.outcome.counts.sum()))

    @property
    def centred(self) -> bool:
        """Whether adding a constant to a column leaves the fit as it is."""
        return self.fit_intercept or self.family.survival

    @cached_property
    def weight_unit(self) -> float:
        """The kernels' unit of weight."""
        if self.outcome.ties == "efron":  # It depends on the weights, not only on their ratios.
            return 1.0
        return float(self.outcome.counts.mean())

    @cached_property
    def y_origin(self) -> float:
        """The kernels' zero of a Gaussian response. Only an intercept can absorb a shift."""
        if self.family.linear and self.fit_intercept:
            return float(np.median(self.outcome.y - self.offset))
        return 0.0

    @cached_property
    def y_unit(self) -> float:
        """The kernels' unit of a Gaussian response."""
        if not self.family.linear:
            return 1.0
        largest = float(np.abs(self.outcome.y - self.offset - self.y_origin).max())
        return largest or 1.0

    @cached_property
    def order(self) -> np.ndarray | slice:
        """The order in which the kernels see the rows: for Cox by stratum, time, events first."""
        if not self.family.survival:
            return slice(None)
        time, event = self.outcome.y.T
        return np.lexsort((-event, time, self._strata))

    def sample(self, rows: np.ndarray) -> np.ndarray:
        """The kernels' description of these rows, in the layout that _likelihood.py defines.

        It has a column for every row of X, with weight 0 for those left out. A repeated row counts
        as often as it occurs.
        """
        n = len(self.outcome)
        shared = self._all_rows
        sample = padded_zeros(len(shared), n, np.float64)
        sample[:, :n] = shared
        occurrences = np.bincount(rows, minlength=n)
        sample[WEIGHT, :n] *= occurrences[self.order]
        if self.family.survival:
            weighted_events = sample[WEIGHT, :n] * sample[RESPONSE, :n]
            sample[DEATHS, :n] = np.bincount(self._first_of_tie, weighted_events, minlength=n)
        return sample

    @cached_property
    def _all_rows(self) -> np.ndarray:
        """The description of all rows, from which each ``sample`` starts. It lacks DEATHS."""
        n = len(self.outcome)
        y = self.outcome.y[self.order]
        sample = np.zeros((CLASS_OFFSETS, n))
        sample[WEIGHT] = self.outcome.counts[self.order] / self.weight_unit
        if self.family.linear:
            sample[RESPONSE] = (y - self.offset - self.y_origin) / self.y_unit
            return sample

        if self.family.per_class:
            sample[RESPONSE] = self.family.balance(y)  # the number of the class
            return np.vstack([sample, self.offset.T])

        sample[OFFSET] = self.offset[self.order]
        if self.family.survival:
            sample[RESPONSE] = y[:, 1]
            sample[LAST] = self._ends_stratum
            if self.outcome.ties == "efron":
                sample[TIED] = np.bincount(self._first_of_tie, sample[RESPONSE], minlength=n)
        else:
            sample[RESPONSE] = y
        return sample

    @property
    def _strata(self) -> np.ndarray:
        if self.outcome.strata is None:
            return np.zeros(len(self.outcome))
        return self.outcome.strata

    @cached_property
    def _ends_stratum(self) -> np.ndarray:
        """For Cox, in the kernels' order: whether a row is the last of its stratum."""
        return np.diff(self._strata[self.order], append=-1) != 0

    @cached_property
    def _first_of_tie(self) -> np.ndarray:
        """For Cox, in the kernels' order: the first row with each row's stratum and time."""
        time = self.outcome.y[self.order, 0]
        differs_from_previous = (time[1:] != time[:-1]) | self._ends_stratum[:-1]
        starts_tie = np.append(True, differs_from_previous)
        return np.maximum.accumulate(np.where(starts_tie, np.arange(len(time)), 0))
