"""Elastic net paths and their cross-validation, on our solver or on glmnet.

`Problem.solver` chooses between them. The `options` are those of `squeezy.solver.elastic_net_path`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from squeezy._math.families import FAMILIES
from squeezy._math.metrics import tuning_losses
from squeezy.baselines._interface import Fit, NotApplicableError, Problem
from squeezy.solver import cv_minimum, elastic_net_cv, elastic_net_path

GLMNET_FAMILIES = ("gaussian", "binomial")


class AnyPath(Protocol):
    """Either solver's fits along decreasing penalties: one row of `coef` for each of `lambdas`."""

    @property
    def lambdas(self) -> np.ndarray: ...
    @property
    def coef(self) -> np.ndarray: ...
    @property
    def intercept(self) -> np.ndarray: ...
    def decision_function(self, X: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Tuned:
    """The minimum of a cross-validation curve: its height, its place and the fit there."""

    loss: float
    penalty: float
    fit: Fit


@dataclass(frozen=True)
class _GlmnetPath:
    lambdas: np.ndarray
    coef: np.ndarray
    intercept: np.ndarray

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        return X @ self.coef.T + self.intercept


def fit_path(problem: Problem, **options: Any) -> AnyPath:
    """One path, on all of the problem's samples."""
    if problem.solver == "glmnet":
        return _glmnet_path(problem, **options)
    options |= problem.sample_arguments
    return elastic_net_path(problem.X, problem.y, family=problem.family, **options)


def tune_path(problem: Problem, *, measure: str = "deviance", **options: Any) -> Tuned:
    """Cross-validate one path on the problem's splits."""
    if problem.solver == "glmnet":
        return _tune_on_glmnet(problem, measure, options)
    options |= problem.sample_arguments
    result = elastic_net_cv(
        problem.X, problem.y, family=problem.family, cv=problem.splits, measure=measure, **options
    )
    best = result.index_min
    return Tuned(result.cv_mean[best], result.lambdas[best], Fit(result.coef, result.intercept))


def least_loss(problem: Problem, **options: Any) -> tuple[float, float]:
    """The loss and penalty of `tune_path`, for which our solver needs no fit to all samples."""
    if problem.solver == "glmnet":
        tuned = tune_path(problem, **options)
        return tuned.loss, tuned.penalty
    options |= problem.sample_arguments
    return cv_minimum(problem.X, problem.y, family=problem.family, cv=problem.splits, **options)


def cross_validate(
    problem: Problem,
    path: AnyPath,
    refit: Callable[[Problem, np.ndarray], AnyPath],
    measure: str = "deviance",
    lambdas: np.ndarray | None = None,
) -> Tuned:
    """Choose a point on `path` by calling `refit(training part, lambdas)` for every split.

    `lambdas` has a value for each fit of the path, and is by default the path's own. The losses
    take no account of an offset or of weights.
    """
    if lambdas is None:
        lambdas = path.lambdas
    family = FAMILIES[problem.family]
    total_loss = np.zeros(len(lambdas))
    for train, test in problem.splits:
        eta = refit(problem.take_samples(train), lambdas).decision_function(problem.X[test])
        total_loss += tuning_losses(family, problem.y[test, None], eta, measure).sum(axis=0)
    best = int(np.argmin(total_loss))
    n_tested = sum(len(test) for _, test in problem.splits)
    return Tuned(total_loss[best] / n_tested, lambdas[best], fit_at(path, best))


def fit_at(path: AnyPath, position: int) -> Fit:
    return Fit(path.coef[position], path.intercept[position])


def _tune_on_glmnet(problem: Problem, measure: str, options: dict[str, Any]) -> Tuned:
    def refit(part: Problem, lambdas: np.ndarray) -> AnyPath:
        at_these_lambdas: dict[str, Any] = options | {"lambdas": lambdas}
        return _glmnet_path(part, **at_these_lambdas)

    path = _glmnet_path(problem, **options)
    return cross_validate(problem, path, refit, measure)


def _glmnet_path(
    problem: Problem,
    *,
    l1_ratio: float,
    penalty_factors: np.ndarray,
    lambdas: np.ndarray | None = None,
    standardize: bool = False,
    scale_y: bool = True,
) -> _GlmnetPath:
    if problem.family not in GLMNET_FAMILIES:
        raise NotApplicableError(f"python-glmnet has no {problem.family} model")
    if problem.weights is not None:
        raise NotApplicableError("weights need `solver: squeezy`")
    is_linear = problem.outcome.family.linear
    if is_linear and not scale_y:
        raise NotApplicableError("glmnet always scales y")
    import glmnet  # GPL: only the workflow may depend on it.

    n, p = problem.X.shape
    model_class = glmnet.ElasticNet if is_linear else glmnet.LogitNet
    model = model_class(
        alpha=l1_ratio,
        lambda_path=lambdas,
        min_lambda_ratio=0.01 if n < p else 0.0001,
        standardize=standardize,
        n_splits=0,
    )
    # A copy, since the Fortran code rescales the factors in place.
    factors = np.array(penalty_factors, dtype=float)
    model.fit(problem.X, problem.y, relative_penalties=factors)
    if lambdas is None:
        lambdas = model.lambda_path_
    elif model.n_lambda_ < len(lambdas):
        raise RuntimeError(f"glmnet stopped after {model.n_lambda_} of {len(lambdas)} penalties")
    return _GlmnetPath(
        lambdas=lambdas,
        coef=model.coef_path_.reshape(p, -1).T,
        intercept=model.intercept_path_.ravel(),
    )
