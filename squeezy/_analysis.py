"""Fit an estimator to a study that was read from files, and predict from it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold, KFold, StratifiedGroupKFold, StratifiedKFold

import squeezy
from squeezy._io.cohort import Cohort
from squeezy._io.options import InputError

Splits = list[tuple[np.ndarray, np.ndarray]]

ESTIMATORS = {
    "gaussian": "SqueezyRegressor",
    "binomial": "SqueezyClassifier",
    "poisson": "SqueezyPoisson",
    "cox": "SqueezyCox",
}


def family_of(model: Any) -> str:
    return next(f for f, name in ESTIMATORS.items() if isinstance(model, getattr(squeezy, name)))


def take_samples(study: Cohort, rows: np.ndarray) -> Cohort:
    return replace(
        study,
        X=study.X.iloc[rows],
        y=study.y[rows],
        exposure=None if study.exposure is None else study.exposure[rows],
        subjects=None if study.subjects is None else study.subjects[rows],
    )


def strata(study: Cohort) -> np.ndarray | None:
    """The classes, or who had the event: what folds should share evenly."""
    return {"binomial": study.y, "cox": study.y.T[-1]}.get(study.family)


def draw_folds(study: Cohort, folds: int, seed: int) -> Splits:
    """Shuffled folds that keep each subject's samples together and balance the strata."""
    labels = strata(study)
    if labels is not None and np.bincount(labels.astype(int), minlength=2).min() < folds:
        labels = None
    if study.subjects is None:
        splitter = KFold if labels is None else StratifiedKFold
    else:
        splitter = GroupKFold if labels is None else StratifiedGroupKFold
    splits = splitter(folds, shuffle=True, random_state=seed).split(study.y, labels, study.subjects)
    return [(train, test) for train, test in splits if len(test)]


def fit_study(study: Cohort, parameters: Mapping[str, Any], max_features: int | None = None) -> Any:
    """The family's estimator with `parameters`, fitted to a study without gaps."""
    model = getattr(squeezy, ESTIMATORS[study.family])()
    if unknown := sorted(parameters.keys() - model.get_params().keys()):
        raise InputError(f"--{unknown[0].replace('_', '-')} does not apply to {study.family}.")
    model.set_params(
        groups=study.groups,
        codata=study.codata,
        unpenalized=study.unpenalized or None,
        **parameters,
    )
    if "cv" not in parameters:
        model.set_params(cv=min(model.cv, len(study.y)))
    if study.subjects is not None:
        n_subjects = len(set(study.subjects))
        if n_subjects < 2:
            raise InputError("All samples are from one subject, so there can be no folds.")
        model.set_params(cv=draw_folds(study, min(model.cv, n_subjects), model.random_state))
    y = study.y.astype(int) if study.family == "binomial" else study.y
    model.fit(study.X, y, **exposure_keyword(study.exposure))
    if max_features is None:
        return model
    return model.refit(study.X, y, max_features=max_features, **exposure_keyword(study.exposure))


def exposure_keyword(exposure: np.ndarray | None) -> dict[str, np.ndarray]:
    return {} if exposure is None else {"exposure": exposure}


def predict_response(model: Any, X: pd.DataFrame, exposure: np.ndarray | None) -> np.ndarray:
    """The expected outcome, the positive class's probability, or Cox's risk score."""
    if family_of(model) == "binomial":
        return model.predict_proba(X)[:, 1]
    return model.predict(X, **exposure_keyword(exposure))
