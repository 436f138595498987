"""Running sums and contrasts that start anew in each run of consecutive rows."""

from functools import cached_property

import numpy as np

from squeezy._math.linalg import Array, Indices, along_rows


class Runs:
    """Runs of consecutive rows, from a mask of the rows at which one begins.

    `heads` and `tails` are each run's first and last row, and `of_row` is each row's run.
    """

    def __init__(self, starts: np.ndarray) -> None:
        self.heads = np.flatnonzero(starts)
        self.tails = np.append(self.heads[1:], len(starts)) - 1
        self.of_row = np.cumsum(starts) - 1

    @cached_property
    def _by_length(self) -> list[Indices]:
        """For each length that occurs, a matrix of rows with a column per run."""
        lengths = self.tails - self.heads + 1
        return [self.heads[lengths == k] + np.arange(k)[:, None] for k in np.unique(lengths)]

    def accumulate(self, values: Array, add: np.ufunc = np.add, *, step: int = 1) -> Array:
        """Running sums along the rows; from each run's end if `step` is −1."""
        if len(self.heads) == 1:
            return add.accumulate(values[::step])[::step]
        # Not as differences of one running sum, in which a run of large values drowns the next.
        sums = np.empty_like(values)
        for rows in self._by_length:
            sums[rows[::step]] = add.accumulate(values[rows[::step]])
        return sums

    def previous(self, values: Array) -> Array:
        """The row before, and 0 where a run begins."""
        shifted = np.empty_like(values)
        shifted[1:] = values[:-1]
        shifted[self.heads] = 0.0
        return shifted

    def sum_after(self, values: Array) -> Array:
        """The sum over the later rows of the run."""
        sums = np.empty_like(values)
        sums[:-1] = self.accumulate(values, step=-1)[1:]
        sums[self.tails] = 0.0
        return sums


class Contrasts:
    """The invertible map L that takes from each row the weighted mean of the rows before it.

    A run's first row gets the mean of the whole run. By Welford's update, the weighted sum of
    squares around that mean is Σ_i `mass`_i · `share_before`_i · (Lv)_i².
    """

    def __init__(self, runs: Runs, mass: Array) -> None:
        self.runs = runs
        self.mass = mass
        self.total = runs.accumulate(mass)
        self.before = runs.previous(self.total)
        self.share_before = self.before / self.total

    def running_mean(self, values: Array) -> Array:
        """The weighted mean of each row and those before it in its run."""
        sums = self.runs.accumulate(along_rows(self.mass, values) * values)
        sums /= along_rows(self.total, values)
        return sums

    def apply(self, values: Array) -> Array:
        """L·values, in place."""
        means = self.running_mean(values)
        values[1:] -= means[:-1]
        values[self.runs.heads] = means[self.runs.tails]
        return values

    def apply_transposed(self, values: Array) -> Array:
        """Lᵀ·values, in place."""
        runs = self.runs
        # What each running mean was multiplied by: the next row's value, or minus the first's.
        factors = np.empty_like(values)
        factors[:-1] = values[1:]
        factors[runs.tails] = -values[runs.heads]
        factors /= along_rows(self.total, values)
        values[runs.heads] = 0.0
        values -= along_rows(self.mass, values) * runs.accumulate(factors, step=-1)
        return values

    def solve_transposed(self, vector: Array) -> Array:
        """L⁻ᵀ·vector."""
        runs = self.runs
        sums = runs.accumulate(vector)
        solved = vector * self.share_before - runs.previous(sums) * self.mass / self.total
        solved[runs.heads] = sums[runs.tails]
        return solved
