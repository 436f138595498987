"""Solve the elastic net path of several training sets together, with few passes over X.

A *fold* is one training set: all rows, or the training rows of a cross-validation split. Each fold
needs a *fit* at every path value λ, from the largest down. The fit has the coefficients b that
minimise

    loss(b) + Σ_j limit · strength_j · |b_j| + an L2 penalty.

The *limit* is the L1 penalty of a feature of strength 1. It is λ · `fold.l1_scale`, which is
l1_ratio times the fold's total weight, in the units of the scaled response. The *strength* of a
feature is its penalty factor, adjusted for its scale in the fold. It is 0 for an unpenalised
feature, and infinite for one that must stay out.

Let g_j = x_j'r be the *gradient* of −loss in b_j, where r is the fit's residual. By the optimality
(KKT) conditions, b_j = 0 is right exactly if

    |g_j| / limit ≤ strength_j.

Most features stay at zero, so a fold solves only for those in its *working set*. If all the others
meet the condition, that fit is also the solution with every feature. But checking them means
reading all of X, which is costly. So the folds advance in lockstep, by *rounds*:

1. Each unfinished fold solves a *segment*, up to `SEGMENT` path values, on its working set.
2. One matrix product, of all those fits' residuals with X, gives every gradient at every fit. So X
   is read once a round, not once per fold and path value.
3. Each fold accepts and records its fits up to the first that breaks the condition. Its next
   segment starts with that one, so the folds need not be at the same λ.
4. The same gradients choose the next working sets: the features that broke the condition, came
   near to it, or are on course to. `Fold.select` adds those with a coefficient in the last fits.

Step 4 is a guess. Step 3 catches what it misses, so it changes no fit beyond the tolerance. Ridge
has a limit of 0: all usable features are in the working set from the start, and nothing is checked.

With far more rows than features, `SharedHessian` is faster and goes first. The rounds do the rest.

With several classes, each column of X counts as one feature per class.
"""

import math
from collections.abc import Iterator

import numpy as np

from squeezy.solver._columns import Columns, Mapper
from squeezy.solver._compile import kernel
from squeezy.solver._fold import ClassFold, Fold, Recorder
from squeezy.solver._likelihood import WEIGHT
from squeezy.solver._problem import N_LAMBDAS, PathProblem
from squeezy.solver._segment import SEGMENT
from squeezy.solver._shared_hessian import SharedHessian, is_tall
from squeezy.solver._simd import padded_zeros

# A feature joins a working set once |gradient| / limit may exceed this part of its strength.
_NEAR_ENTRY = 0.92


class Lockstep:
    """The folds of one problem. Constructing it solves their null fits, and `rounds` the paths.

    A null fit has only the intercept and the unpenalised features.

    Each fold has an item in `samples` and one in `records`, and the first fold is the one on all
    rows. A sample holds the response and a weight for every row of X, which is 0 outside the fold.
    A recorder is called with the fold's accepted fits, in the order of the path: that is how the
    results leave. `mapper` is a `map` that may use threads. It may also be lazy, hence the `list`
    around calls whose results are not needed.

    Attributes
    ----------
    design
        X with normalised columns, which all folds share. `design.parts` cuts the features into
        slices that fit in the processor's cache, and gradients are computed a part at a time.
    entries
        For each fold, the value of λ · l1_ratio below which its first penalised feature enters.
        Setting one to 0 before `rounds` keeps that fold at its null fit.
    """

    def __init__(
        self,
        problem: PathProblem,
        samples: list[np.ndarray],
        records: list[Recorder],
        mapper: Mapper,
    ) -> None:
        self._problem = problem
        self._map = mapper
        # Of a coarser path, a segment has fewer values, so that its working set stays as small.
        self._length = min(math.ceil(SEGMENT * problem.n_lambdas / N_LAMBDAS), SEGMENT)
        weights = np.array([sample[WEIGHT] for sample in samples])
        self.design = Columns(problem, weights, mapper)
        self._strengths = _penalty_strengths(problem, self.design.spreads)
        self._folds = self._make_folds(samples, records)
        self._null_residuals = self._solve_null_fits(n_rows=weights.shape[1])
        self.entries = self._find_entries()

    @property
    def position(self) -> int:
        """How many path values every fold has recorded."""
        return min(fold.position for fold in self._folds)

    def rounds(self, lambdas: np.ndarray) -> Iterator[None]:
        """Solve and record every fold at these decreasing path values.

        Yields after each round, so that the caller can look at the records and stop early.
        """
        self._record_null_fits(lambdas)
        if is_tall(self._problem, len(self._folds)):
            # With far more rows than features another solver is faster. It takes each fold as far
            # as it can, and the rounds below do whatever is left.
            yield from self._shared_hessian().advance(lambdas)

        # A mask of folds × features: the next working sets. Each round updates it in place.
        wanted = self._first_working_sets(lambdas)
        most_fits = SEGMENT * len(self._folds)
        residual_buffer = padded_zeros(most_fits, self._null_residuals.shape[1], np.float32)
        while fold_ids := self._unfinished(lambdas):
            self._run_round(fold_ids, lambdas, wanted, residual_buffer)
            yield

    # Before the first round

    def _make_folds(self, samples: list[np.ndarray], records: list[Recorder]) -> list[Fold]:
        fold_class = ClassFold if self._problem.family.per_class else Fold
        folds = []
        for fold_id, (sample, record) in enumerate(zip(samples, records, strict=True)):
            row = fold_id % len(self._strengths)  # Its own row, or the one that all folds share.
            spreads = self.design.spreads[row]
            strengths = self._strengths[row]
            folds.append(fold_class(self._problem, self.design, sample, spreads, strengths, record))
        return folds

    def _solve_null_fits(self, n_rows: int) -> np.ndarray:
        """Return the residuals, a row per fold. Of several classes one follows the other."""
        self.design.load([fold.features for fold in self._folds])
        length = self._problem.n_predictors * n_rows
        residuals = np.empty((len(self._folds), length), np.float32)
        for fold_id, fold in enumerate(self._folds):
            fold.solve_null(residuals[fold_id : fold_id + 1])
        return residuals

    def _entry_limits(self, part: slice) -> np.ndarray:
        """|gradient| / strength at the null fits, as folds × the features of this part.

        That is the limit below which a feature would enter the null fit. It is given as 0 for the
        unpenalised features, which are in that fit already.
        """
        gradients = np.abs(self.design.gradients(self._null_residuals, part))
        strengths = self._strengths[:, part]
        return gradients * (1 / np.where(strengths > 0, strengths, np.inf))

    def _find_entries(self) -> np.ndarray:
        def largest_in(part: slice) -> np.ndarray:
            return self._entry_limits(part).max(axis=1)

        limits = np.max(list(self._map(largest_in, self.design.parts)), axis=0)
        # A limit is λ · l1_ratio · size / y_unit, where a fold's size is its total weight and
        # y_unit is the factor by which the response was divided.
        sizes = np.array([fold.size for fold in self._folds])
        return limits * self._problem.y_unit / sizes

    def _record_null_fits(self, lambdas: np.ndarray) -> None:
        """Move each fold past the path values at which its null fit is the solution."""
        l1_ratio = self._problem.l1_ratio
        for fold, entry in zip(self._folds, self.entries, strict=True):
            if l1_ratio > 0:
                entry_lambda = entry / l1_ratio
            elif entry > 0:
                entry_lambda = np.inf  # In ridge, a feature with any gradient is in at every λ.
            else:
                entry_lambda = 0.0
            fold.start(lambdas, entry_lambda)

    def _shared_hessian(self) -> SharedHessian:
        rows = np.arange(len(self._folds)) % len(self._strengths)
        usable = np.isfinite(self._strengths)[rows]
        return SharedHessian(self._problem, self.design, self._folds, usable, self._map)

    def _first_working_sets(self, lambdas: np.ndarray) -> np.ndarray:
        """Mark the unpenalised features, and those that would enter during the first segment.

        The only gradients so far are those at the null fits, so they stand in for the later ones.
        """
        segment_ends = [min(fold.position + self._length, lambdas.size) - 1 for fold in self._folds]
        last_limits = lambdas[segment_ends] * [fold.l1_scale for fold in self._folds]
        wanted = np.empty((len(self._folds), self._strengths.shape[1]), bool)

        def mark(part: slice) -> None:
            strengths = self._strengths[:, part]
            # Ridge's limit is 0, so there every feature counts as entering.
            entering = self._entry_limits(part) >= last_limits[:, None]
            wanted[:, part] = (entering & np.isfinite(strengths)) | (strengths == 0)

        list(self._map(mark, self.design.parts))
        return wanted

    # A round

    def _unfinished(self, lambdas: np.ndarray) -> list[int]:
        """The indices of the folds that have path values left."""
        return [i for i, fold in enumerate(self._folds) if fold.position < lambdas.size]

    def _run_round(
        self,
        fold_ids: list[int],
        lambdas: np.ndarray,
        wanted: np.ndarray,
        residual_buffer: np.ndarray,
    ) -> None:
        """Solve a segment in each of these folds, accept the optimal fits, and update `wanted`."""
        folds = [self._folds[fold_id] for fold_id in fold_ids]
        segments = [lambdas[fold.position : fold.position + self._length] for fold in folds]
        lengths = [segment.size for segment in segments]
        # The round's fits are stacked: those of folds[k] have the rows bounds[k]:bounds[k + 1].
        bounds = np.cumsum([0, *lengths])
        residuals = residual_buffer[: bounds[-1]]

        def select(fold_id: int) -> None:
            # This also marks in `wanted` the features that the fold keeps from its last fits.
            self._folds[fold_id].select(wanted[fold_id])

        def solve(k: int) -> None:
            own_residuals = residuals[bounds[k] : bounds[k + 1]]
            folds[k].solve(segments[k], own_residuals, self._problem.tol)

        list(self._map(select, fold_ids))
        self.design.load([fold.features for fold in folds])  # Copy new columns out of X.
        list(self._map(solve, range(len(folds))))

        if self._problem.l1_ratio > 0:
            limits = np.concatenate([fold.l1_scale * segments[k] for k, fold in enumerate(folds)])
            n_optimal = self._check_all(residuals, limits, bounds, np.array(fold_ids), wanted)
        else:
            n_optimal = lengths

        for fold_id, fold, count in zip(fold_ids, folds, n_optimal, strict=True):
            fold.accept(count)
            if count == 0:
                # The same segment will be solved again. Its working set gains the features that
                # broke the condition and must lose none, or the attempts could cycle for ever.
                wanted[fold_id, fold.features] = True

    def _check_all(
        self,
        residuals: np.ndarray,
        limits: np.ndarray,
        bounds: np.ndarray,
        fold_ids: np.ndarray,
        wanted: np.ndarray,
    ) -> list[int]:
        """Run `_check_part` on all features. A fit is optimal only if it is so in every part."""

        def check(part: slice) -> np.ndarray:
            gradients = self.design.gradients(residuals, part)
            return _check_part(
                gradients,
                part.start,
                limits,
                bounds,
                fold_ids,
                self._strengths,
                wanted,
                self._length,
            )

        counts_by_part = list(self._map(check, self.design.parts))
        return np.min(counts_by_part, axis=0).tolist()


def _penalty_strengths(problem: PathProblem, spreads: np.ndarray) -> np.ndarray:
    """Penalty factor × spread, or infinity for a feature with no spread, which is constant.

    The spread converts a penalty on the scale that the user asked for to one on the normalised
    feature. If each fold standardises for itself, `spreads` and the result have a row per fold.
    Otherwise they have a single row, which all folds share.
    """
    factors = np.tile(problem.factors, problem.n_predictors)
    strengths = np.full(spreads.shape, np.inf)
    np.multiply(factors, spreads, out=strengths, where=spreads > 0)
    return strengths


@kernel
def _check_part(
    gradients: np.ndarray,
    first_feature: int,
    limits: np.ndarray,
    bounds: np.ndarray,
    fold_ids: np.ndarray,
    strengths: np.ndarray,
    wanted: np.ndarray,
    length: int,
) -> np.ndarray:
    """Steps 3 and 4 of a round, for the consecutive features from `first_feature` on.

    `gradients` has a column for each of these features and a row per fit, and `limits` has an entry
    per fit. The fits ``bounds[k]:bounds[k + 1]`` belong to the fold ``fold_ids[k]``. `strengths`
    and `wanted` cover all folds and all features. `length` is that of a whole segment.

    Returns, for each of `fold_ids`, the number of its fits before the first at which a left-out
    feature breaks the optimality condition. `wanted` marks the working sets of these fits on entry,
    and is overwritten with the next ones.
    """
    width = gradients.shape[1]
    part = slice(first_feature, first_feature + width)
    n_optimal = np.empty(fold_ids.size, np.intp)
    peak_ratio = np.empty(width)
    for k in range(fold_ids.size):
        start = bounds[k]
        stop = bounds[k + 1]
        strength = strengths[fold_ids[k] % len(strengths), part]
        in_working_set = wanted[fold_ids[k], part]

        # Each feature's largest |gradient| / limit over the segment.
        for j in range(width):
            peak_ratio[j] = 0
        for fit in range(start, stop):
            inverse_limit = 1 / limits[fit]
            for j in range(width):
                peak_ratio[j] = max(peak_ratio[j], abs(gradients[fit, j]) * inverse_limit)

        # Step 3. Only a feature whose peak breaks the condition needs a look at the single fits.
        first_failure = stop
        for j in range(width):
            if peak_ratio[j] > strength[j] and not in_working_set[j]:
                for fit in range(start, first_failure):
                    if abs(gradients[fit, j]) > limits[fit] * strength[j]:
                        first_failure = fit
                        break
        n_optimal[k] = first_failure - start

        # Step 4. Take the line through q = gradient / limit at the segment's middle and last fits,
        # accepted or not, and follow it for `length` more fits, which is `reach` times their gap:
        #     forecast = q_last + reach · (q_last − q_middle).
        last = stop - 1
        middle = (start + stop - 1) // 2
        reach = length / max(last - middle, 1)
        last_factor = (1 + reach) / limits[last]
        middle_factor = reach / limits[middle]
        in_next_set = in_working_set  # Step 3 is done with these marks, so they are overwritten.
        for j in range(width):
            forecast = last_factor * gradients[last, j] - middle_factor * gradients[middle, j]
            in_next_set[j] = max(abs(forecast), peak_ratio[j]) > _NEAR_ENTRY * strength[j]
    return n_optimal
