"""Repeated outer cross-validation with and without co-data. Internal to `squeezy evaluate`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.metrics import roc_auc_score

from squeezy._analysis import Splits, draw_folds, fit_study, predict_response, strata, take_samples
from squeezy._io.cohort import Cohort
from squeezy._io.options import InputError, counted
from squeezy._math.metrics import concordance
from squeezy._model.impute import fill_gaps, training_medians

__all__: list[str] = []

WITH, WITHOUT, NULL = "with co-data", "without co-data", "no predictors"
HIGHER_IS_BETTER = ("AUC", "concordance")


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


def outer_splits(study: Cohort, folds: int, repeats: int, seed: int) -> Splits:
    """The (train, test) positions of every fold of every repeat."""
    return [split for splits in _repeated_folds(study, folds, repeats, seed) for split in splits]


def _repeated_folds(study: Cohort, folds: int, repeats: int, seed: int) -> list[Splits]:
    units = np.arange(len(study.y)) if study.subjects is None else study.subjects
    noun = "sample" if study.subjects is None else "subject"
    limits = {"The study has": len(set(units))}
    if (labels := strata(study)) is not None:
        classes = study.recipe.classes
        sides = {f"Class {c!r} has": k for k, c in enumerate(classes or ())} or {"Events are in": 1}
        limits |= {side: len(set(units[labels == k])) for side, k in sides.items()}
    side, size = min(limits.items(), key=lambda limit: limit[1])
    if size < folds:
        cure = f"Use --folds {size} or fewer." if size > 1 else "That is too few to evaluate."
        raise InputError(f"{side} only {counted(size, noun)}, fewer than the {folds} folds. {cure}")
    seeds = np.random.SeedSequence(seed).generate_state(repeats)
    return [draw_folds(study, folds, int(repeat_seed)) for repeat_seed in seeds]


def evaluate(
    study: Cohort,
    parameters: Mapping[str, Any],
    *,
    folds: int,
    repeats: int,
    max_features: int | None = None,
    on_fold: Callable[[], object] = lambda: None,
) -> Evaluation:
    """Medians, scaling, penalties and their recalibration are all learnt within each fold."""
    scores, predictions = [], []
    drawn = _repeated_folds(study, folds, repeats, parameters.get("random_state", 0))
    for repeat, splits in enumerate(drawn, 1):
        for fold, (train, test) in enumerate(splits, 1):
            try:
                held_out, selected = _predict_fold(study, train, test, parameters, max_features)
            except ValueError as error:
                raise InputError(f"In the training samples of fold {fold}: {error}") from error
            where = {"repeat": repeat, "fold": fold}
            scores += [
                where
                | {"model": name, "selected": selected.get(name, 0)}
                | score(study.family, study.y[test], predicted)
                for name, predicted in held_out.items()
            ]
            observed = study.y[test].reshape(len(test), -1).T
            outcome = dict(zip(("observed", "event"), observed, strict=False))
            columns = {"sample": study.X.index[test], **where, **outcome, **held_out}
            predictions.append(pd.DataFrame(columns).drop(columns=NULL))
            on_fold()
    result = Evaluation(pd.DataFrame(scores), pd.concat(predictions, ignore_index=True), folds)
    if result.summary().empty:
        raise InputError("The folds are too small to be scored. Use fewer --folds.")
    return result


def _predict_fold(
    study: Cohort,
    train: np.ndarray,
    test: np.ndarray,
    parameters: Mapping[str, Any],
    max_features: int | None,
) -> tuple[dict[str, np.ndarray], dict[str, int]]:
    """Each model's predictions for the test samples, and its number of selected features."""
    if np.isnan(study.X.to_numpy()).any():
        study = replace(study, X=fill_gaps(study.X, training_medians(study.X.iloc[train])))
    training, testing = take_samples(study, train), take_samples(study, test)
    variants = {WITHOUT: replace(training, groups=None, codata=None)}
    if study.groups is not None or study.codata is not None:
        variants = {WITH: training, **variants}
    penalised = ~study.X.columns.isin(study.unpenalized)
    predicted, selected = {}, {}
    for name, variant in variants.items():
        model = fit_study(variant, parameters, max_features)
        predicted[name] = predict_response(model, testing.X, testing.exposure)
        selected[name] = int(np.count_nonzero(model.coef_[penalised]))
    if training.exposure is None:
        predicted[NULL] = np.full(len(test), training.y.mean())
    else:
        predicted[NULL] = training.y.sum() / training.exposure.sum() * testing.exposure
    return predicted, selected


def score(family: str, y: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    """The family's metrics; NaN where a fold cannot define one (AUC with a single class)."""
    if family == "cox":
        return {"concordance": concordance(y, predicted)}
    squared_error = float(np.mean((y - predicted) ** 2))
    if family == "gaussian":
        return {"MSE": squared_error}
    if family == "poisson":
        return {"deviance": 2 * special.kl_div(y, predicted).mean(), "MSE": squared_error}
    likelihood = np.where(y == 1, predicted, 1 - predicted).clip(min=1e-15)
    return {
        "AUC": roc_auc_score(y, predicted) if 0 < y.mean() < 1 else np.nan,
        "Brier score": squared_error,
        "log loss": -np.log(likelihood).mean(),
    }
