"""squeezy itself, through the public estimators."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from squeezy import estimators
from squeezy._base import BaseSqueezy
from squeezy._math.families import family_named
from squeezy._model.groups import quantile_groups
from squeezy.baselines._interface import ALL_FAMILIES, Fit, NotApplicableError, Problem

FAMILIES = ALL_FAMILIES
_SOURCES = ("none", "groups", "bins", "score", "score+noise")


def fit(
    problem: Problem,
    l1_ratio: float,
    *,
    source: str = "groups",
    bins: int = 8,
    max_features: int | None = None,
    diagnose: bool = False,
    shrink: str | float | None = "auto",
    restricted: bool = True,
    standardize: bool = True,
    recalibrate: str | bool = "auto",
) -> Fit:
    """Fit with the co-data that `source` names; the last four options are the estimators'.

    The sources are "none", "groups", "bins" (the score cut into `bins` groups), "score" and
    "score+noise". `diagnose` records two diagnostics of the model.
    """
    X, y = problem.X, problem.y
    model = getattr(estimators, family_named(problem.family).estimator)(
        l1_ratio=l1_ratio,
        unpenalized=np.flatnonzero(~problem.penalized).tolist(),
        cv=problem.splits,
        shrink=shrink,
        restricted=restricted,
        standardize=standardize,
        recalibrate=recalibrate,
        **_codata_parameters(problem, source, bins),
    ).fit(X, y)

    def refit(l1_ratio: float) -> Fit:
        return as_fit(model.refit(X, y, l1_ratio=l1_ratio, max_features=max_features))

    def as_fit(fitted: BaseSqueezy) -> Fit:
        statistics = (lambda: _diagnostics(fitted, X)) if diagnose else None
        return Fit(fitted.coef_, fitted.intercept_, refit, statistics)

    return as_fit(model) if max_features is None else refit(l1_ratio)


def _codata_parameters(problem: Problem, source: str, bins: int) -> dict[str, Any]:
    if source not in _SOURCES:
        raise ValueError(f"source must be one of {_SOURCES}, got {source!r}.")
    if source == "none":
        return {}
    if source == "groups":
        return {"groups": problem.groups}
    score = problem.required_score()
    if source == "bins":
        return {"groups": quantile_groups(score, bins)}
    if source == "score":
        return {"codata": pd.DataFrame({"score": score})}
    if problem.noise is None:
        raise NotApplicableError("there are no noise sources; set noise_sources")
    return {"codata": pd.DataFrame(problem.noise).add_prefix("noise").assign(score=score)}


def _diagnostics(model: BaseSqueezy, X: np.ndarray) -> dict[str, float]:
    from squeezy.diagnostics import compare_aic, normality_check

    aic = compare_aic(model)["aic"]
    check = normality_check(model, X)
    return {
        "aic_prefers_codata": float(aic["co-data"] < aic["single"]),
        # 0.05 if Xβ is normal under the fitted prior.
        "normality_tail": float(np.mean(check.observed > chi2.ppf(0.95, check.degrees_of_freedom))),
    }
