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


def fit(
    problem: Problem,
    l1_ratio: float | str,
    *,
    source: str = "groups",
    bins: int = 8,
    shuffle: bool = False,
    max_features: int | None = None,
    diagnose: bool = False,
    shrink: str | float | None = "auto",
    restricted: bool = True,
    standardize: bool = True,
    recalibrate: str | bool = "auto",
) -> Fit:
    """Fit with the co-data that `source` names; the last four options are the estimators'.

    The sources are "none", "groups" (with any table of co-data), "bins" (the score cut into `bins`
    groups), "score" and "score+noise". `shuffle` deals the co-data out to the features at random.
    `diagnose` records two diagnostics of the model.
    """
    X, family, given = problem.X, problem.outcome.family, problem.sample_arguments
    y = problem.y.argmax(axis=1) if family.per_class else problem.y
    if "offset" in given:
        given["exposure"] = np.exp(given.pop("offset"))
    model = getattr(estimators, family.estimator)(
        l1_ratio=l1_ratio,
        unpenalized=np.flatnonzero(~problem.penalized).tolist(),
        cv=problem.splits,
        shrink=shrink,
        restricted=restricted,
        standardize=standardize,
        recalibrate=recalibrate,
        **_codata_parameters(_shuffled(problem) if shuffle else problem, source, bins),
    ).fit(X, y, **given)

    def refit(l1_ratio: float | None, max_features: int | None) -> Fit:
        return as_fit(model.refit(X, y, l1_ratio=l1_ratio, max_features=max_features, **given))

    def as_fit(fitted: BaseSqueezy) -> Fit:
        result = result_of(fitted)
        # The prior is on the coefficients of the columns as they were fitted.
        units = standardise(X).scales if standardize else 1.0
        return Fit(
            result.coef,
            result.intercept,
            refit=partial(refit, max_features=max_features),
            statistics=partial(_diagnostics, fitted, X) if diagnose else None,
            panel=partial(refit, None),
            normality=partial(_normality, fitted, X),
            variances=result.feature_variances / units**2,
        )

    return as_fit(model) if max_features is None else refit(None, max_features)


def _shuffled(problem: Problem) -> Problem:
    order, penalized = np.arange(problem.X.shape[1]), problem.penalized
    order[penalized] = np.random.default_rng(problem.seed).permutation(order[penalized])
    return replace(problem.take_features(order), X=problem.X)


def _codata_parameters(problem: Problem, source: str, bins: int) -> dict[str, Any]:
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
    return {"codata": pd.DataFrame(problem.noise).add_prefix("noise").assign(score=score)}


def _normality(model: BaseSqueezy, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    check = normality_check(model, X)
    return check.theoretical, check.observed


def _diagnostics(model: BaseSqueezy, X: np.ndarray) -> dict[str, float]:
    aic = compare_aic(model)["aic"]
    check = normality_check(model, X)
    return {
        "aic_prefers_codata": float(aic["co-data"] < aic["single"]),
        # 0.05 if Xβ is normal under the fitted prior.
        "normality_tail": float(np.mean(check.observed > chi2.ppf(0.95, check.degrees_of_freedom))),
    }
