"""The simpler models that a reviewer wants to see beside ours.

`evaluate`, `validate` and the workflow all take them from here, so that they cannot disagree.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from squeezy._math.evidence.mode import null_predictor
from squeezy._math.folds import Split
from squeezy._math.linalg import Array, in_use, project
from squeezy._math.outcome import Outcome
from squeezy._model.design import Design
from squeezy._model.elastic_net import ElasticNet
from squeezy.solver import CVPath, elastic_net_cv, standardise

_SHARE_OF_ABSENT_CLASS = 1e-12  # It keeps the linear predictor finite.


class Linear(NamedTuple):
    """A linear model. With several classes, a row of coefficients and an intercept for each."""

    coef: Array
    intercept: Array | float

    def __call__(self, X: Array) -> Array:
        """The linear predictor, without any offset."""
        used = self.used
        return X[:, used] @ self.coef[..., used].T + self.intercept

    @property
    def used(self) -> NDArray[np.bool_]:
        """Whether each column has a coefficient other than 0, for any class."""
        return in_use(self.coef)


def null_model(outcome: Outcome, n_features: int) -> Linear:
    """The model without predictors: the mean, the classes' shares or the overall rate."""
    coef = np.zeros((*outcome.predictor_shape, n_features))
    if outcome.family.per_class:
        class_shares = outcome.average(outcome.y)
        return Linear(coef, np.log(np.maximum(class_shares, _SHARE_OF_ABSENT_CLASS)))
    outcome.family.check(outcome.y)
    if outcome.family.survival:
        return Linear(coef, 0.0)
    # `null_predictor` takes a basis that is orthonormal with the weights, and gives η per sample.
    unit_constant = np.full((len(outcome), 1), outcome.counts.sum() ** -0.5)
    constant_eta = null_predictor(outcome.likelihood, unit_constant)
    return Linear(coef, constant_eta[0])


def plain_elastic_net(
    X: Array,
    outcome: Outcome,
    *,
    l1_ratio: float,
    penalty_factors: Array,
    splits: list[Split],
    standardize: bool | str,
    scale_y: bool = True,
    fit_intercept: bool = True,
    max_features: int | None = None,
    n_jobs: int | None = None,
    extend: bool = False,
) -> Linear:
    """What glmnet gives: the fit with the least cross-validated deviance.

    With `max_features` it is the best of the fits with at most that many penalised features.
    glmnet's path may end while the deviance still falls. With `extend` it goes on, as ours does.
    """
    if max_features is not None:
        penalty_factors = _without_duplicates(X, penalty_factors)
    options: dict = {
        "family": outcome.family.name,
        "l1_ratio": l1_ratio,
        "penalty_factors": penalty_factors,
        "offset": outcome.offset,
        "sample_weight": outcome.weights,
        "strata": outcome.strata,
        "ties": outcome.ties,
        "scale_y": scale_y,
        "standardize": standardize,
        "fit_intercept": fit_intercept,
    }
    if extend:
        pieces = _PlainNet.of(X, outcome, options).tune(splits, n_jobs)
    else:
        pieces = [elastic_net_cv(X, outcome.y, cv=splits, n_jobs=n_jobs, **options)]
    if max_features is None:
        best = min(pieces, key=lambda piece: piece.cv_mean.min())
        return Linear(best.coef, best.intercept)
    return first_within(_best_first(pieces), penalty_factors > 0, max_features)


@dataclass
class _PlainNet(ElasticNet):
    """glmnet's problem, for `tune` alone: one rule then ends the rival's path and our own."""

    options: dict[str, Any]  # the solver's

    @classmethod
    def of(cls, X: Array, outcome: Outcome, options: dict[str, Any]) -> Self:
        as_given = Design(X, outcome, fit_intercept=False)  # The solver centres and scales.
        return cls(
            design=as_given,
            penalties=options["penalty_factors"],
            dispersion=1.0,
            l1_ratio=options["l1_ratio"],
            covariates=np.zeros(X.shape[1], dtype=bool),
            options=options,
        )

    def solve_path(self, solver: Callable[..., Any], **options: Any) -> Any:
        return solver(self.design.X, self.design.outcome.y, **self.options, **options)


def _best_first(pieces: list[CVPath]) -> Iterator[Linear]:
    """The fits of all pieces of a path, from the least cross-validated deviance up."""
    places = [(piece.path, k) for piece in pieces for k in range(len(piece.lambdas))]
    deviances = np.concatenate([piece.cv_mean for piece in pieces])
    for position in np.argsort(deviances, kind="stable"):
        path, k = places[position]
        yield Linear(path.coef_at(k), path.intercept[k])


def _without_duplicates(X: Array, penalty_factors: Array) -> Array:
    """Leave out each column that an earlier one determines: they would fill a panel together."""
    penalized = np.flatnonzero((penalty_factors > 0) & np.isfinite(penalty_factors))
    directions = np.random.default_rng(0).standard_normal((len(X), 2))
    projections = project(standardise(X).values, directions)[penalized]
    _, firsts = np.unique(np.abs(projections).round(8), axis=0, return_index=True)
    factors = penalty_factors.copy()
    factors[np.delete(penalized, firsts)] = np.inf
    return factors


def first_within(fits: Iterable[Linear], penalized: NDArray[np.bool_], max_features: int) -> Linear:
    """The first of a path's fits, in the order given, with at most this many penalised features."""
    for fit in fits:
        if fit.used[penalized].sum() <= max_features:
            return fit
    raise ValueError(f"No fit on the path has as few as {max_features} features. Raise α.")
