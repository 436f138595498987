"""Advance all training sets along the path together.

Each round, every fold solves a segment of path values on its small working set. One matrix product
then gives the gradient of every feature at all of those fits, so X is read once a round, not once
per fold and path value. The gradients show which fits are optimal and pick the next working sets.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from squeezy.solver._columns import Columns, Mapper
from squeezy.solver._compile import kernel
from squeezy.solver._fold import ClassFold, Fold, Recorder
from squeezy.solver._likelihood import WEIGHT
from squeezy.solver._problem import PathProblem
from squeezy.solver._segment import SEGMENT
from squeezy.solver._shared_hessian import SharedHessian, is_tall
from squeezy.solver._simd import padded_zeros

_MARGIN = 0.92  # a feature joins a working set once its gradient may reach this part of its limit


@kernel
def _check(
    gradients: np.ndarray,
    bounds: np.ndarray,
    limits: np.ndarray,
    strengths: np.ndarray,
    owners: np.ndarray,
    first: int,
    wanted: np.ndarray,
) -> np.ndarray:
    """Per fold, count the fits before the first one at which a left-out feature should be in.

    Rows ``bounds[f]:bounds[f + 1]`` of ``gradients`` are fold f's fits and its columns the features
    from ``first`` on; feature j stays at zero while ``|gradient| <= limit * strength``. ``wanted``
    marks the working sets on entry and the next ones on return.
    """
    width = gradients.shape[1]
    passed = np.empty(owners.size, np.intp)
    peak = np.empty(width)
    for f in range(owners.size):
        start, stop = bounds[f], bounds[f + 1]
        strength = strengths[owners[f] % len(strengths), first : first + width]
        member = wanted[owners[f], first : first + width]
        for j in range(width):
            peak[j] = 0
        for row in range(start, stop):
            inverse = 1 / limits[row]
            for j in range(width):
                peak[j] = max(peak[j], abs(gradients[row, j]) * inverse)
        good = stop
        for j in range(width):
            if peak[j] > strength[j] and not member[j]:
                for row in range(start, good):
                    if abs(gradients[row, j]) > limits[row] * strength[j]:
                        good = row
                        break
        passed[f] = good - start
        # Continue the trend of gradient / limit over the segment's second half for one segment.
        last, middle = stop - 1, (start + stop - 1) // 2
        reach = SEGMENT / max(last - middle, 1)
        now, then = (1 + reach) / limits[last], reach / limits[middle]
        for j in range(width):
            ahead = abs(now * gradients[last, j] - then * gradients[middle, j])
            member[j] = max(ahead, peak[j]) > _MARGIN * strength[j]
    return passed


class Lockstep:
    """The folds of one problem, each at its null fit. The first fold is the one on all rows."""

    def __init__(
        self,
        problem: PathProblem,
        samples: list[np.ndarray],
        records: list[Recorder],
        mapper: Mapper,
    ) -> None:
        self._problem, self._map = problem, mapper
        weights = np.array([sample[WEIGHT] for sample in samples])
        self.design = design = Columns(problem, weights, mapper)
        self._strengths = np.full(design.spreads.shape, np.inf)
        factors = np.tile(problem.factors, problem.n_predictors)
        np.multiply(factors, design.spreads, self._strengths, where=design.spreads > 0)
        self._folds, kind = [], ClassFold if problem.family.per_class else Fold
        for f, (sample, record) in enumerate(zip(samples, records, strict=True)):
            row = f % len(design.spreads)
            self._folds.append(
                kind(problem, design, sample, design.spreads[row], self._strengths[row], record)
            )

        design.load([fold.features for fold in self._folds])
        residuals = np.empty((len(samples), 1, problem.n_predictors * weights.shape[1]), np.float32)
        for fold, residual in zip(self._folds, residuals, strict=True):
            fold.solve_null(residual)
        self._null_residuals = residuals[:, 0]
        # The value of λ · l1_ratio below which each fold's first penalised feature enters.
        peaks = np.max(list(mapper(self._null_peaks, design.parts)), axis=0)
        self.entries = peaks * problem.y_unit / np.array([fold.size for fold in self._folds])

    def _null_ratios(self, chunk: slice) -> np.ndarray:
        gradients = np.abs(self.design.gradients(self._null_residuals, chunk))
        strengths = self._strengths[:, chunk]
        return gradients * (1 / np.where(strengths > 0, strengths, np.inf))

    def _null_peaks(self, chunk: slice) -> np.ndarray:
        return self._null_ratios(chunk).max(axis=1)

    @property
    def position(self) -> int:
        """How many path values every fold has recorded."""
        return min(fold.position for fold in self._folds)

    def rounds(self, lambdas: np.ndarray) -> Iterator[None]:
        """Solve and record every fold at these decreasing path values. Yields after each round."""
        folds, l1_ratio = self._folds, self._problem.l1_ratio
        for fold, entry in zip(folds, self.entries, strict=True):
            fold.start(lambdas, entry / l1_ratio if l1_ratio > 0 else np.inf if entry > 0 else 0.0)
        if is_tall(self._problem, len(folds)):
            usable = np.isfinite(self._strengths)[np.arange(len(folds)) % len(self._strengths)]
            tall = SharedHessian(self._problem, self.design, folds, usable, self._map)
            yield from tall.advance(lambdas)
        wanted = self._first_working_sets(lambdas)
        residuals = padded_zeros(SEGMENT * len(folds), self._null_residuals.shape[1], np.float32)
        while owners := [f for f, fold in enumerate(folds) if fold.position < lambdas.size]:
            running = [folds[f] for f in owners]
            list(self._map(lambda f: folds[f].select(wanted[f]), owners))
            self.design.load([fold.features for fold in running])
            segments = [lambdas[fold.position : fold.position + SEGMENT] for fold in running]
            bounds = np.cumsum([0] + [segment.size for segment in segments])
            parts = [residuals[bounds[f] : bounds[f + 1]] for f in range(len(running))]
            list(self._map(self._solve, zip(running, segments, parts, strict=True)))

            passed = bounds[1:] - bounds[:-1]
            if l1_ratio > 0:
                limits = [fold.l1_scale * s for fold, s in zip(running, segments, strict=True)]
                check = partial(
                    self._check_chunk,
                    residuals[: bounds[-1]],
                    bounds,
                    np.concatenate(limits),
                    np.array(owners),
                    wanted,
                )
                passed = np.min(list(self._map(check, self.design.parts)), axis=0)
            for f, count in zip(owners, passed.tolist(), strict=True):
                folds[f].accept(count)
                if count == 0:  # Without progress a working set may only grow.
                    wanted[f, folds[f].features] = True
            yield

    def _first_working_sets(self, lambdas: np.ndarray) -> np.ndarray:
        ends = [min(fold.position + SEGMENT, lambdas.size) - 1 for fold in self._folds]
        limits = lambdas[ends] * [fold.l1_scale for fold in self._folds]
        wanted = np.empty((len(self._folds), self._strengths.shape[1]), bool)

        def mark(chunk: slice) -> None:
            strengths = self._strengths[:, chunk]
            likely = self._null_ratios(chunk) >= limits[:, None]
            wanted[:, chunk] = (likely & np.isfinite(strengths)) | (strengths == 0)

        list(self._map(mark, self.design.parts))
        return wanted

    def _solve(self, task: tuple[Fold, np.ndarray, np.ndarray]) -> None:
        fold, segment, residuals = task
        fold.solve(segment, residuals, self._problem.tol)

    def _check_chunk(
        self,
        residuals: np.ndarray,
        bounds: np.ndarray,
        limits: np.ndarray,
        owners: np.ndarray,
        wanted: np.ndarray,
        chunk: slice,
    ) -> np.ndarray:
        gradients = self.design.gradients(residuals, chunk)
        return _check(gradients, bounds, limits, self._strengths, owners, chunk.start, wanted)
