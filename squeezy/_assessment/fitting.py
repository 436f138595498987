"""Fit an estimator to an `Outcome`, and read the fit."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from squeezy._base import BaseSqueezy, family_of, predictor_columns, result_of
from squeezy._math import tuning
from squeezy._math.folds import shuffled_folds
from squeezy._math.linalg import Array, in_use
from squeezy._math.outcome import Outcome


def fit_arguments(model: BaseSqueezy, outcome: Outcome) -> dict[str, Any]:
    """The outcome as the model's `fit` and `refit` take it. Classes and strata stay codes."""
    y = outcome.family.balance(outcome.y) if outcome.family.has_classes else outcome.y
    given = {"y": y, "sample_weight": outcome.weights, "strata": outcome.strata}
    exposure_is_in_X = getattr(model, "exposure_column", None) is not None
    if outcome.offset is not None and not exposure_is_in_X:
        given["exposure"] = np.exp(outcome.offset)
    return {name: value for name, value in given.items() if value is not None}


def fit_copy(model: BaseSqueezy, X: pd.DataFrame, outcome: Outcome) -> BaseSqueezy:
    """A fitted copy, whose inner folds suit these samples and keep their subjects together."""
    model = copy.copy(model)
    if outcome.subjects is not None:
        model.cv = shuffled_folds(outcome, model.cv, model.random_state)
        if _needs_recalibration(model, X, outcome):
            model.recalibrate = True
    elif isinstance(model.cv, Integral):
        model.cv = min(model.cv, len(outcome))
    return model.fit(X, **fit_arguments(model, outcome))


def _needs_recalibration(model: BaseSqueezy, X: pd.DataFrame, outcome: Outcome) -> bool:
    """The default linear fit uses no folds, and so would take a subject's samples for new ones."""
    n_subjects = len(np.unique(np.asarray(outcome.subjects)))
    is_default = model.recalibrate == "auto" and model.l1_ratio != "auto"
    uses_no_folds = is_default and outcome.family.linear and model.max_features is None
    are_few = n_subjects < tuning.FEW_SAMPLES_PER_FEATURE * X.shape[1]
    return uses_no_folds and are_few and n_subjects < len(outcome)


def used_columns(model: BaseSqueezy) -> pd.Series:
    """Whether each column has a coefficient, by its name or else its position."""
    return pd.Series(in_use(model.coef_), index=getattr(model, "feature_names_in_", None))


def required_columns(model: BaseSqueezy) -> pd.Series:
    """Likewise, whether new data must have it among the features. An exposure is read apart."""
    return pd.Series(predictor_columns(model), index=getattr(model, "feature_names_in_", None))


def with_labels(
    model: BaseSqueezy, classes: Sequence[str] | None, strata: Sequence[str]
) -> BaseSqueezy:
    """A copy of a model fitted on codes that calls its strata, or several classes, by name."""
    model = copy.copy(model)
    if family_of(model).per_class:
        model.classes_ = np.array(classes, dtype=object)
    if result_of(model).strata is not None:
        model.strata_ = np.array(strata, dtype=object)[model.strata_]
    return model


def as_seen_by(
    model: BaseSqueezy, X: pd.DataFrame, outcome: Outcome
) -> tuple[pd.DataFrame, Outcome]:
    """The data without the samples of weight 0, and with the model's rule for ties."""
    kept = outcome.counts > 0
    outcome = replace(outcome, ties=getattr(model, "ties", outcome.ties))
    if kept.all():
        return X, outcome
    return X[kept], outcome[kept]


def column_sds(model: BaseSqueezy) -> Array:
    """Each column's weighted standard deviation in training; 0 for those that are not in use."""
    sds = np.zeros(model.n_features_in_)
    sds[in_use(model.coef_)] = result_of(model).selected_sds
    return sds
