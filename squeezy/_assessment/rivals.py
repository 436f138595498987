"""The simpler models that a reviewer wants to see beside ours."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from squeezy._base import BaseSqueezy
from squeezy._math.folds import inner_folds
from squeezy._math.linalg import Array, in_use
from squeezy._math.outcome import Outcome
from squeezy._model.design import Design
from squeezy._model.elastic_net import ElasticNet
from squeezy.solver import elastic_net_cv, elastic_net_path


class Linear(NamedTuple):
    """With several classes, a row of coefficients and an intercept for each."""

    coef: Array
    intercept: Array | float

    def __call__(self, X: Array) -> Array:
        used = self.used
        return X[:, used] @ self.coef[..., used].T + self.intercept

    @property
    def used(self) -> NDArray[np.bool_]:
        return in_use(self.coef)


def unpenalised_fit(
    X: Array, outcome: Outcome, chosen: NDArray[np.bool_], intercept: bool
) -> Linear:
    """Maximum likelihood with the chosen columns, which may be none."""
    # The solver needs a column even if none is chosen: give it one of variance 0.
    design = Design(np.c_[X[:, chosen], np.zeros(len(X))], outcome, intercept, standardize=True)
    variances = np.append(np.full(chosen.sum(), np.inf), 0.0)
    found = ElasticNet.from_variances(design, variances, 1.0, 1.0).fit()
    coef = np.zeros((*found.coef.shape[:-1], X.shape[1]))
    coef[..., chosen] = found.coef[..., :-1]
    return Linear(coef, found.intercept)


def plain_elastic_net(X: Array, outcome: Outcome, factors: Array, like: BaseSqueezy) -> Linear:
    """What glmnet gives: the least cross-validated deviance, or the last fit within a panel size.

    It has the folds, scaling, intercept and size of the model `like`, and its l1_ratio or else 0.5.
    """
    y = outcome.family.balance(outcome.y) if outcome.family.has_classes else outcome.y
    options: dict = {
        "family": outcome.family.name,
        "l1_ratio": 0.5 if isinstance(like.l1_ratio, str) else like.l1_ratio,
        "penalty_factors": factors,
        "offset": outcome.offset,
        "sample_weight": outcome.weights,
        "strata": outcome.strata,
        "ties": outcome.ties,
        "standardize": bool(like.standardize),
        "fit_intercept": getattr(like, "fit_intercept", False),
    }
    if like.max_features is None:
        splits = inner_folds(like.cv, outcome, like.random_state)
        found = elastic_net_cv(X, y, cv=splits, n_jobs=like.n_jobs, **options)
        return Linear(found.coef, found.intercept)
    path = elastic_net_path(X, y, **options)
    fits = [Linear(path.coef_at(k), path.intercept[k]) for k in range(len(path.lambdas))]
    within = (fit for fit in reversed(fits) if fit.used[factors > 0].sum() <= like.max_features)
    return next(within, fits[0])
