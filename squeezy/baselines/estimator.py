"""squeezy itself, through the public estimators."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from squeezy import estimators
from squeezy._base import BaseSqueezy, result_of
from squeezy._model.groups import quantile_groups
from squeezy.baselines._interface import (
    ALL_FAMILIES,
    SAMPLE_FIELDS,
    Fit,
    NotApplicableError,
    Problem,
)
from squeezy.diagnostics import compare_aic, normality_check
from squeezy.solver import standardise

FAMILIES = ALL_FAMILIES
TAKES = SAMPLE_FIELDS
_SOURCES = ("none", "groups", "bins", "score", "score+noise")
_EFFECTS = ("given", "none", "shuffled", "reversed")


def fit(
    problem: Problem,
    l1_ratio: float | str,
    *,
    source: str = "groups",
    bins: int = 8,
    shuffle: bool = False,
    prior_effects: str = "given",
    shrink_covariates: bool = True,
    max_features: int | None = None,
    diagnose: bool = False,
    shrink: str | float | None = "auto",
    restricted: bool = True,
    standardize: bool = True,
    recalibrate: str | bool = "auto",
) -> Fit:
    """Fit the estimator of the problem's family.

    Parameters
    ----------
    problem : Problem
        The training set and its co-data.
    l1_ratio : float in [0, 1] or "auto"
        As in the estimators.
    source : "none", "groups", "bins", "score" or "score+noise"
        The co-data to use. "groups" includes any table of co-data, and "bins" cuts the score into
        groups at its quantiles.
    bins : int
        The number of those groups.
    shuffle : bool
        Deal the co-data out to the penalised features at random.
    prior_effects : "given", "none", "shuffled" or "reversed"
        What to do with the problem's prior effects, if it has any.
    shrink_covariates : bool
        False leaves the problem's `covariates` unpenalised.
    max_features : int, optional
        The most penalised features that the model may use.
    diagnose : bool
        Record whether the AIC prefers the co-data, and how heavy the tail of the normality check
        is.
    shrink, restricted, standardize, recalibrate
        As in the estimators.

    Returns
    -------
    Fit
        With `variances`, `refit`, `panel` and `normality`, and `statistics` if `diagnose`.
    """
    X = problem.X
    family = problem.outcome.family
    y = problem.y.argmax(axis=1) if family.per_class else problem.y
    by_sample = problem.sample_arguments
    if "offset" in by_sample:
        by_sample["exposure"] = np.exp(by_sample.pop("offset"))
    codata_parameters = _codata_parameters(_shuffled(problem) if shuffle else problem, source, bins)
    shrunk = np.zeros(X.shape[1], dtype=bool)
    if shrink_covariates and problem.covariates is not None:
        shrunk = problem.covariates
    estimator_class = getattr(estimators, family.estimator)
    model = estimator_class(
        l1_ratio=l1_ratio,
        prior_effects=_prior_effects(problem, prior_effects),
        covariates=shrunk,
        unpenalized=np.flatnonzero(~problem.penalized & ~shrunk).tolist(),
        cv=problem.splits,
        shrink=shrink,
        restricted=restricted,
        standardize=standardize,
        recalibrate=recalibrate,
        **codata_parameters,
    ).fit(X, y, **by_sample)

    def refit(l1_ratio: float | None, max_features: int | None) -> Fit:
        """Reuse the model's prior. An `l1_ratio` of None keeps the model's own."""
        refitted = model.refit(X, y, l1_ratio=l1_ratio, max_features=max_features, **by_sample)
        return as_fit(refitted)

    def as_fit(fitted: BaseSqueezy) -> Fit:
        result = result_of(fitted)
        # The prior is on the coefficients of the columns as they were fitted.
        units = standardise(X, weights=problem.weights).scales if standardize else 1.0
        return Fit(
            result.coef,
            result.intercept,
            refit=partial(refit, max_features=max_features),
            statistics=partial(_diagnostics, fitted, X) if diagnose else None,
            panel=partial(refit, None),
            normality=partial(_normality, fitted, X),
            variances=result.feature_variances / units**2,
        )

    if max_features is None:
        return as_fit(model)
    return refit(None, max_features)


def _shuffled(problem: Problem) -> Problem:
    """The same X, with the co-data of its penalised columns permuted."""
    penalized = problem.penalized
    rng = np.random.default_rng(problem.seed)
    order = np.arange(problem.X.shape[1])
    order[penalized] = rng.permutation(order[penalized])
    return replace(problem.take_features(order), X=problem.X)


def _prior_effects(problem: Problem, treatment: str) -> np.ndarray | None:
    if treatment not in _EFFECTS:
        raise ValueError(f"prior_effects must be one of {_EFFECTS}, got {treatment!r}.")
    if problem.prior_effects is None and treatment in ("shuffled", "reversed"):
        raise NotApplicableError("there are no prior effects")
    if problem.prior_effects is None or treatment == "none":
        return None
    if treatment == "shuffled":
        return _shuffled(problem).prior_effects
    return -problem.prior_effects if treatment == "reversed" else problem.prior_effects


def _codata_parameters(problem: Problem, source: str, bins: int) -> dict[str, Any]:
    """The estimator's `groups` and `codata` for this source."""
    if source not in _SOURCES:
        raise ValueError(f"source must be one of {_SOURCES}, got {source!r}.")
    if source == "none":
        return {}
    if source == "groups":
        return {"groups": problem.groups, "codata": problem.codata}
    score = problem.required_score()
    if source == "bins":
        return {"groups": quantile_groups(score, bins)}
    if source == "score":
        return {"codata": pd.DataFrame({"score": score})}
    if problem.noise is None:
        raise NotApplicableError("there are no noise sources; set noise_sources")
    noise = pd.DataFrame(problem.noise).add_prefix("noise")
    return {"codata": noise.assign(score=score)}


def _normality(model: BaseSqueezy, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    check = normality_check(model, X)
    return check.theoretical, check.observed


def _diagnostics(model: BaseSqueezy, X: np.ndarray) -> dict[str, float]:
    aic = compare_aic(model)["aic"]
    check = normality_check(model, X)
    in_tail = check.observed > chi2.ppf(0.95, check.degrees_of_freedom)
    return {
        "aic_prefers_codata": float(aic["co-data"] < aic["single"]),
        "normality_tail": float(np.mean(in_tail)),  # 0.05 if Xβ is normal under the fitted prior
    }
