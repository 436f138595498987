"""The integrative elastic net with penalty factors from a grid (Boulesteix et al. 2017)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from squeezy.baselines._interface import (
    ALL_FAMILIES,
    SAMPLE_FIELDS,
    Fit,
    NotApplicableError,
    Problem,
)
from squeezy.baselines._paths import Tuned, tune_path

FAMILIES = ALL_FAMILIES
TAKES = SAMPLE_FIELDS
_TIE = 1e-12


def fit(
    problem: Problem,
    l1_ratio: float,
    *,
    factors: Sequence[float] = (1, 2),
    max_grid: int = 10_000,
    scale_y: bool = True,
) -> Fit:
    """Cross-validate a path for every vector of group factors, and keep the first best.

    Classes are judged by misclassification, as in the paper. A feature in several
    groups gets the mean of their factors. `scale_y=False` is the control without glmnet's scaling
    of y, on our solver.
    """
    if not scale_y:
        problem = replace(problem, solver="squeezy")
    n_groups = len(problem.groups)
    if len(factors) ** n_groups > max_grid:
        raise NotApplicableError(
            f"a grid of {len(factors)}^{n_groups} factor vectors is above max_grid = {max_grid}"
        )
    membership = problem.membership
    measure = "class" if problem.outcome.family.has_classes else "deviance"

    def tune(vector: np.ndarray) -> Tuned:
        by_feature = membership @ vector
        tuned = tune_path(
            problem, l1_ratio=l1_ratio, penalty_factors=by_feature, measure=measure, scale_y=scale_y
        )
        return replace(tuned, fit=replace(tuned.fit, factors=by_feature))

    candidates = map(tune, _distinct_vectors(factors, n_groups))
    best = next(candidates)
    for candidate in candidates:
        # Error counts tie often, and rounding must not break those ties.
        if candidate.loss < best.loss * (1 - _TIE):
            best = candidate
    return best.fit


def _distinct_vectors(factors: Sequence[float], n_groups: int) -> np.ndarray:
    """The grid without multiples of earlier vectors, which give the same path once rescaled."""
    grid = np.array(list(product(factors, repeat=n_groups)), dtype=float)
    _, first = np.unique(grid / grid.max(axis=1, keepdims=True), axis=0, return_index=True)
    return grid[np.sort(first)]
