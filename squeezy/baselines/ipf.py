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
from squeezy.baselines._paths import fit_at, fit_path, least_loss

FAMILIES = ALL_FAMILIES
TAKES = SAMPLE_FIELDS
_TIE = 1e-12  # Error counts tie often, and rounding of this relative size must not break the ties.
_COARSE_FITS = 34  # every third value of a path
# In the paper's settings, the best vector's coarse loss is within 0.4% of the least.
_MARGIN = 0.02


def fit(
    problem: Problem,
    l1_ratio: float,
    *,
    factors: Sequence[float] = (1, 2),
    max_grid: int = 10_000,
    scale_y: bool = True,
) -> Fit:
    """Cross-validate a path for every vector of group factors, and keep the first best.

    Classes are judged by misclassification, as in the paper. A feature in several groups gets the
    mean of their factors. On our solver, a coarse path first rules out the vectors whose deviance
    is clearly not the least.

    Parameters
    ----------
    problem : Problem
        The training set and its groups.
    l1_ratio : float in [0, 1]
        0 is ridge and 1 the lasso.
    factors : sequence of float
        The penalty factors that each group may have.
    max_grid : int
        The most vectors of factors to try.
    scale_y : bool
        Scale a Gaussian y as glmnet does. False is the control, and runs on our solver.

    Returns
    -------
    Fit
        With the features' `factors`.

    Raises
    ------
    NotApplicableError
        If the grid is larger than `max_grid`.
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
    options: dict = {"l1_ratio": l1_ratio, "scale_y": scale_y}

    vectors = _distinct_vectors(factors, n_groups)
    if measure == "deviance" and problem.solver == "squeezy":
        vectors = _contenders(problem, vectors, options)
    losses = np.empty(len(vectors))
    penalties = np.empty(len(vectors))
    for k, by_group in enumerate(vectors):
        losses[k], penalties[k] = least_loss(
            problem, penalty_factors=membership @ by_group, measure=measure, **options
        )
    best = np.argmax(losses <= losses.min() * (1 + _TIE))

    # The search gave no coefficients, so fit the best vector to all samples.
    by_feature = membership @ vectors[best]
    path = fit_path(problem, penalty_factors=by_feature, **options)
    position = int(np.abs(path.lambdas - penalties[best]).argmin())
    return replace(fit_at(path, position), factors=by_feature)


def _contenders(problem: Problem, vectors: np.ndarray, options: dict) -> np.ndarray:
    """The vectors that may be the best, by a coarse path for each.

    This suits the deviance. A count of errors is too jagged for it.
    """
    membership = problem.membership
    losses = np.empty(len(vectors))
    for k, by_group in enumerate(vectors):
        factors = membership @ by_group
        losses[k], _ = least_loss(
            problem, penalty_factors=factors, n_lambdas=_COARSE_FITS, **options
        )
    return vectors[losses <= losses.min() * (1 + _MARGIN)]


def _distinct_vectors(factors: Sequence[float], n_groups: int) -> np.ndarray:
    """The grid without multiples of earlier vectors, which give the same path once rescaled."""
    grid = np.array(list(product(factors, repeat=n_groups)), dtype=float)
    rescaled = grid / grid.max(axis=1, keepdims=True)
    _, first_occurrences = np.unique(rescaled, axis=0, return_index=True)
    return grid[np.sort(first_occurrences)]
