"""Fit an estimator to an `Outcome`."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from squeezy._base import BaseSqueezy
from squeezy._math.folds import shuffled_folds
from squeezy._math.outcome import Outcome


def fit_arguments(outcome: Outcome) -> dict[str, Any]:
    """The outcome as `fit` and `refit` take it."""
    y = outcome.y.astype(int) if outcome.family.has_classes else outcome.y
    return {"y": y} if outcome.offset is None else {"y": y, "exposure": np.exp(outcome.offset)}


def fit_copy(
    model: BaseSqueezy, X: pd.DataFrame, outcome: Outcome, max_features: int | None = None
) -> BaseSqueezy:
    """A fitted copy, whose inner folds suit these samples and keep their subjects together."""
    model = copy.copy(model).set_params(cv=min(model.cv, len(outcome)))
    if outcome.subjects is not None:
        model.set_params(cv=shuffled_folds(outcome, model.cv, model.random_state))
    model.fit(X, **fit_arguments(outcome))
    if max_features is None:
        return model
    return model.refit(X, **fit_arguments(outcome), max_features=max_features)
