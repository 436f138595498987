"""Repeated outer cross-validation with and without co-data."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from squeezy._assessment.fitting import fit_copy
from squeezy._base import BaseSqueezy
from squeezy._math.evidence.mode import null_predictor
from squeezy._math.folds import Split
from squeezy._math.linalg import Array
from squeezy._math.metrics import METRICS, score
from squeezy._math.outcome import Outcome
from squeezy._model.impute import fill_gaps, training_medians

WITH, WITHOUT, NULL = "with co-data", "without co-data", "no predictors"
HIGHER_IS_BETTER = [metric.label for metric in METRICS.values() if metric.higher_is_better]


@dataclass(frozen=True)
class Evaluation:
    """`scores` has a row per fold and model, `predictions` a row per held-out sample and repeat."""

    scores: pd.DataFrame
    predictions: pd.DataFrame
    folds: int

    @property
    def models(self) -> list[str]:
        return [name for name in (WITH, WITHOUT) if name in self.predictions]

    @property
    def metrics(self) -> list[str]:
        return list(self.scores.columns.drop(["repeat", "fold", "model", "selected"]))

    def by_fold(self, metric: str) -> pd.DataFrame:
        """A column per model, for the folds in which the metric is defined."""
        return self.scores.pivot(index=["repeat", "fold"], columns="model", values=metric).dropna()

    def summary(self) -> pd.DataFrame:
        """A row per metric: each model's mean, and the paired difference with its spread."""
        rows = {}
        for metric in self.metrics:
            scores = self.by_fold(metric)
            if len(scores) < 2:
                continue
            rows[metric] = {name: scores[name].mean() for name in (*self.models, NULL)}
            if WITH in scores:
                rows[metric] |= _paired_difference(scores[WITH] - scores[WITHOUT], self.folds)
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("metric")


def _paired_difference(differences: pd.Series, folds: int) -> dict[str, float]:
    """The 95% interval of Nadeau and Bengio (2003), widened since training sets overlap."""
    count, mean, sd = len(differences), differences.mean(), differences.std()
    margin = stats.t.ppf(0.975, count - 1) * sd * np.sqrt(1 / count + 1 / (folds - 1))
    return {"difference": mean, "sd": sd, "lower": mean - margin, "upper": mean + margin}


def cross_validate(
    model: BaseSqueezy,
    X: pd.DataFrame,
    outcome: Outcome,
    repeats: list[list[Split]],
    max_features: int | None = None,
    on_fold: Callable[[], object] = lambda: None,
) -> Evaluation:
    """Medians, scaling, penalties and their recalibration are all learnt within each fold."""
    scores, predictions, family = [], [], outcome.family
    metrics = [*family.metrics, "mse"] if family.has_exposure else family.metrics
    for repeat, splits in enumerate(repeats, 1):
        for fold, (train, test) in enumerate(splits, 1):
            try:
                etas, selected = _predict_fold(model, X, outcome, train, test, max_features)
            except ValueError as error:
                raise ValueError(f"In the training samples of fold {fold}: {error}") from error
            where, held_out = {"repeat": repeat, "fold": fold}, outcome[test]
            scores += [
                where
                | {"model": name, "selected": selected.get(name, 0)}
                | {METRICS[m].label: value for m, value in score(held_out, eta, metrics).items()}
                for name, eta in etas.items()
            ]
            observed = zip(("observed", "event"), held_out.y.reshape(len(test), -1).T, strict=False)
            means = {name: family.mean(held_out.with_offset(etas[name])) for name in selected}
            predictions.append(
                pd.DataFrame({"sample": X.index[test], **where, **dict(observed), **means})
            )
            on_fold()
    folds = max(map(len, repeats))
    result = Evaluation(pd.DataFrame(scores), pd.concat(predictions, ignore_index=True), folds)
    if result.summary().empty:
        raise ValueError("The folds are too small to be scored. Use fewer --folds.")
    return result


def _predict_fold(
    model: BaseSqueezy,
    X: pd.DataFrame,
    outcome: Outcome,
    train: np.ndarray,
    test: np.ndarray,
    max_features: int | None,
) -> tuple[dict[str, Array], dict[str, int]]:
    """Each model's linear predictor for the test samples, and its number of selected features."""
    if np.isnan(X.to_numpy()).any():
        X = fill_gaps(X, training_medians(X.iloc[train]))
    variants = {WITHOUT: copy.copy(model).set_params(groups=None, codata=None)}
    if model.groups is not None or model.codata is not None:
        variants = {WITH: model, **variants}
    etas, selected = {}, {}
    for name, variant in variants.items():
        fitted = fit_copy(variant, X.iloc[train], outcome[train], max_features)
        etas[name] = fitted._linear_predictor(X.iloc[test])
        selected[name] = int(np.count_nonzero(fitted.coef_[fitted.feature_penalties_ > 0]))
    intercept = np.full((len(train), int(not outcome.family.survival)), len(train) ** -0.5)
    etas[NULL] = np.full(len(test), null_predictor(outcome[train].likelihood, intercept)[0])
    return etas, selected
