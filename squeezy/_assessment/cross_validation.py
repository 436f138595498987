"""Repeated outer cross-validation of a model and its rivals.

fold.py fits the models of each fold. Here their predictions are put together, so that each repeat
has one for every sample. Metrics are computed per fold, and models are compared fold by fold.
Calibration pools the folds.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from squeezy._assessment.fitting import as_seen_by
from squeezy._assessment.fold import (
    PLAIN,
    WITH,
    WITH_EFFECTS,
    WITHOUT,
    WITHOUT_EFFECTS,
    FoldResult,
    run_fold,
)
from squeezy._assessment.held_out import (
    COVARIATES,
    HIGHER_IS_BETTER,
    NULL,
    Assessment,
    HeldOut,
    shared_tables,
)
from squeezy._assessment.horizon import follow_up_to
from squeezy._assessment.intervals import (
    interval_of_score,
    margin_over_folds,
    paired_differences,
    widened_by_folds,
)
from squeezy._assessment.threshold import at_threshold
from squeezy._base import BaseSqueezy, normalized_as_in_fit
from squeezy._math.copies import with_copies_marked
from squeezy._math.folds import Split, repeated_folds
from squeezy._math.follow_up import FollowUp
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome
from squeezy._model.impute import fill_gaps, training_medians
from squeezy._model.parameters import check_threshold

_LABELS = ["repeat", "fold", "model", "selected"]  # the columns of the scores that are no metric
_DIFFERENCE_COLUMNS = ["difference", "sd", "lower", "upper"]

_FoldKey = tuple[int, int]  # the repeat and the fold, both counted from 1


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evaluation(Assessment):
    """The tables of a cross-validation, as `evaluate` returns them.

    With three or more classes, the calibration and stability tables have a row per ``class``.

    Attributes
    ----------
    summary : DataFrame
        A row per metric, with each model's mean over the folds. If there is co-data, also
        ``difference``, ``sd``, ``lower`` and ``upper`` of the model with it minus that without.
    differences : DataFrame
        The model minus each rival, by ``metric`` and the rival it is compared ``against``: the mean
        ``difference``, its ``sd`` over the folds, and the 95% interval from ``lower`` to ``upper``.
    intervals : DataFrame
        By ``model`` and ``metric``: its own score as ``estimate``, and the 95% interval from
        ``lower`` to ``upper``. With a ``threshold`` the metrics include sensitivity, specificity
        and the predictive values.
    scores : DataFrame
        By ``repeat``, ``fold`` and ``model``: the number of features ``selected``, and each metric.
    predictions : DataFrame
        By ``sample`` and ``repeat``: its ``fold``, what was ``observed``, and each model's
        held-out prediction.
    stability : DataFrame
        By penalised ``feature``, most often selected first: its ``frequency`` over the folds, the
        commoner ``sign``, the shares ``positive`` and ``negative``, and the mean coefficient
        ``per_sd``.
    calibration : DataFrame
        By ``model``: the calibration ``slope`` and ``intercept``. For survival, the observed and
        the predicted risk at the horizon and their ratio take the place of the intercept.
        With few samples and a weak signal the slope is imprecise, and can be under half the true
        one. Only another cohort can settle the calibration.
    calibration_groups : DataFrame or None
        For classes and survival, by ``model`` and ``group`` of predicted risk: the number of
        ``samples``, and the ``predicted`` and ``observed`` risk.
    decision_curve : DataFrame or None
        For two classes, the ``net benefit`` by ``model`` and ``threshold``.
    over_time : DataFrame or None
        For survival, the ``AUC`` and ``Brier score`` by ``model`` and ``time``.
    horizon : float or None
        For survival, the time up to which the predictions were judged.
    threshold : float or None
        For two classes, the probability from which a sample counted as positive.
    folds : int
        The number of folds in each repeat.
    """

    differences: pd.DataFrame
    intervals: pd.DataFrame
    scores: pd.DataFrame
    stability: pd.DataFrame
    folds: int


def by_fold(scores: pd.DataFrame, metric: str) -> pd.DataFrame:
    """A column per model, for the folds in which the metric is defined."""
    table = scores.pivot(index=["repeat", "fold"], columns="model", values=metric)
    return table[scores["model"].unique()].dropna()


def cross_validate(
    model: BaseSqueezy,
    X: pd.DataFrame,
    outcome: Outcome,
    classes: Sequence[object] | None,
    *,
    folds: int,
    repeats: int,
    seed: int,
    stratum_names: Sequence[object] | None = None,
    horizon: float | None = None,
    threshold: float | None = None,
    prepare: Callable[[pd.DataFrame, Outcome, Split], pd.DataFrame] | None = None,
    on_fold: Callable[[], object] = lambda: None,
) -> Evaluation:
    """Medians, scaling, penalties and their recalibration are all learnt within each fold.

    `classes` and `stratum_names` are the labels behind the outcome's codes. `on_fold` is called
    after each fold. `prepare` gives X as a split's models get it, such as after a Pipeline's steps.
    """
    X, outcome = as_seen_by(model, X, outcome)
    check_threshold(threshold, outcome.family)
    numeric = X if prepare is None else X.select_dtypes(["number", "bool"])
    if numeric.shape[1]:
        outcome = with_copies_marked(as_a_fit_sees(model, numeric, outcome), outcome)
    follow_up = follow_up_to(horizon, outcome, stratum_names)
    times = None if follow_up is None else follow_up.times

    results: dict[_FoldKey, FoldResult] = {}
    for repeat, splits in enumerate(repeated_folds(outcome, folds, repeats, seed, classes), 1):
        for fold, split in enumerate(splits, 1):
            where = f"fold {fold} of repeat {repeat}" if repeats > 1 else f"fold {fold}"
            prepared = X if prepare is None else prepare(X, outcome, split)
            results[repeat, fold] = run_fold(model, prepared, outcome, split, times, where)
            on_fold()

    by_repeat = _pool_folds(results, repeats, outcome, classes, follow_up)
    tested: dict[_FoldKey, HeldOut] = {}
    for (repeat, fold), result in results.items():
        tested[repeat, fold] = by_repeat[repeat - 1][result.test]

    scores = _score_table(results, tested)
    tables = shared_tables(by_repeat, list(tested.values()))
    summary, differences = _summarise(scores, folds)
    return Evaluation(
        summary=summary,
        differences=differences,
        intervals=_intervals(scores, folds, by_repeat, list(tested.values()), threshold),
        scores=scores,
        threshold=threshold,
        predictions=_prediction_table(results, tested, X.index),
        stability=_stability(list(results.values()), classes),
        folds=folds,
        **tables,
    )


def as_a_fit_sees(model: BaseSqueezy, X: pd.DataFrame, outcome: Outcome) -> Array:
    """X without gaps, and normalised if the model does that: either can hide a replicate.

    This learns from all samples, so it serves only to draw the folds.
    """
    if np.isnan(X.to_numpy(float)).any():
        X = fill_gaps(X, training_medians(X))
    if model.normalize is None:
        return X.to_numpy(float)
    # The folds' fits report what is wrong with their X, which a Pipeline may yet change.
    try:
        with warnings.catch_warnings(action="ignore"):
            return normalized_as_in_fit(model, X, outcome.counts)
    except ValueError:
        return X.to_numpy(float)


def _pool_folds(
    results: Mapping[_FoldKey, FoldResult],
    repeats: int,
    outcome: Outcome,
    classes: Sequence[object] | None,
    follow_up: FollowUp | None,
) -> list[HeldOut]:
    """For each repeat, the held-out predictions of all samples in their original order."""
    # What one fold could not give is left out of all, so that every comparison is paired.
    models = _common_keys([result.etas for result in results.values()])
    models_with_curves = _common_keys([result.survival for result in results.values()])

    by_repeat = []
    for repeat in range(1, repeats + 1):
        parts = [result for (its_repeat, _), result in results.items() if its_repeat == repeat]
        order = np.argsort(np.concatenate([part.test for part in parts]))
        etas = {}
        for name in models:
            etas[name] = np.concatenate([part.etas[name] for part in parts])[order]
        curves = {}
        for name in models_with_curves:
            curves[name] = np.vstack([part.survival[name] for part in parts])[order]
        by_repeat.append(HeldOut(outcome, classes, follow_up, etas, curves))
    return by_repeat


def _common_keys(mappings: Sequence[Mapping[str, Array]]) -> list[str]:
    return [name for name in mappings[0] if all(name in mapping for mapping in mappings)]


def _score_table(
    results: Mapping[_FoldKey, FoldResult], tested: Mapping[_FoldKey, HeldOut]
) -> pd.DataFrame:
    rows = []
    for (repeat, fold), held_out in tested.items():
        selected = results[repeat, fold].selected
        for name in held_out.etas:
            labels = {"repeat": repeat, "fold": fold, "model": name, "selected": selected[name]}
            rows.append(labels | held_out.scores(name))
    return pd.DataFrame(rows)


def _prediction_table(
    results: Mapping[_FoldKey, FoldResult], tested: Mapping[_FoldKey, HeldOut], samples: pd.Index
) -> pd.DataFrame:
    blocks = []
    for (repeat, fold), held_out in tested.items():
        labels = {"sample": samples[results[repeat, fold].test], "repeat": repeat, "fold": fold}
        blocks.append(pd.DataFrame(labels | held_out.predictions()))
    return pd.concat(blocks, ignore_index=True)


def _summarise(scores: pd.DataFrame, folds: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each model's mean by metric; and our model's paired difference from each of the others."""
    means = {}
    rows = []
    for metric in scores.columns.drop(_LABELS):
        table = by_fold(scores, metric)
        if len(table) < 2:  # An interval needs two folds.
            continue
        means[metric] = table.mean()
        ours, *rivals = table.columns
        for rival in rivals:
            labels = {"metric": metric, "model": ours, "against": rival}
            rows.append(labels | _paired_difference(table[ours], table[rival], folds))
    if not rows:
        raise ValueError("The folds are too small to be scored. Use fewer folds.")

    differences = pd.DataFrame(rows)
    summary = pd.DataFrame(means).T.rename_axis(index="metric", columns=None)
    if WITH in summary:
        of_codata = differences[differences["against"] == WITHOUT].set_index("metric")
        summary[_DIFFERENCE_COLUMNS] = of_codata[_DIFFERENCE_COLUMNS]
    order = [
        WITH,
        WITHOUT,
        WITH_EFFECTS,
        WITHOUT_EFFECTS,
        NULL,
        *_DIFFERENCE_COLUMNS,
        PLAIN,
        COVARIATES,
    ]
    columns = [column for column in order if column in summary]
    return summary[columns], differences


def _paired_difference(ours: pd.Series, theirs: pd.Series, folds: int) -> dict[str, float]:
    """The mean difference over the folds, with its 95% interval."""
    differences = paired_differences(ours, theirs)
    mean = differences.mean()
    margin = margin_over_folds(differences, folds, level=0.95)
    return {
        "difference": mean,
        "sd": differences.std(),
        "lower": mean - margin,
        "upper": mean + margin,
    }


def _intervals(
    scores: pd.DataFrame,
    folds: int,
    repeats: Sequence[HeldOut],
    tested: Sequence[HeldOut],
    threshold: float | None,
) -> pd.DataFrame:
    """Each model's own scores, with their 95% intervals. `tested` has an entry per fold."""
    by_metric = {metric: by_fold(scores, metric) for metric in scores.columns.drop(_LABELS)}
    outcome = repeats[0].outcome
    blocks = {}
    for model in repeats[0].models:
        rows = {
            metric: interval_of_score(table[model], folds, metric in HIGHER_IS_BETTER, outcome)
            for metric, table in by_metric.items()
            if len(table) >= 2 and model in table
        }
        blocks[model] = pd.DataFrame(rows).T
        if threshold is not None:
            pooled = at_threshold(repeats, model, threshold)
            in_folds = [at_threshold([part], model, threshold)["estimate"] for part in tested]
            widened = widened_by_folds(pooled, pd.DataFrame(in_folds), folds)
            blocks[model] = pd.concat([blocks[model], widened])
    return pd.concat(blocks, names=["model", "metric"]).reset_index()


def _stability(results: Sequence[FoldResult], classes: Sequence[object] | None) -> pd.DataFrame:
    """How often, and with which sign, each penalised feature is selected; most often first."""
    names = results[0].effects.index
    tables = [result.effects for result in results]
    if not all(table.index.equals(names) for table in tables):  # A Pipeline chose among them.
        names = pd.concat(tables).index.unique()
        tables = [table.reindex(names, fill_value=0.0) for table in tables]
    n_predictors = tables[0].shape[1]
    labels = {"feature": np.tile(names, n_predictors)}
    if n_predictors > 1:
        labels["class"] = np.repeat(np.array(classes, dtype=object), len(names))

    effects = np.array([table.to_numpy().T.ravel() for table in tables])  # a row per fold
    positive = (effects > 0).mean(axis=0)
    negative = (effects < 0).mean(axis=0)
    table = pd.DataFrame(labels).assign(
        frequency=(effects != 0).mean(axis=0),
        sign=np.sign(positive - negative).astype(int),
        positive=positive,
        negative=negative,
        per_sd=effects.mean(axis=0) + 0.0,  # no negative zeros
    )
    order = np.lexsort((-table["per_sd"].abs(), -table["frequency"]))  # The last key leads.
    return table.iloc[order].reset_index(drop=True)
