"""Repeated outer cross-validation of a model and its rivals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from squeezy._assessment.fitting import as_seen_by
from squeezy._assessment.fold import COVARIATES, PLAIN, WITH, WITHOUT, FoldResult, run_fold
from squeezy._assessment.held_out import (
    NULL,
    Assessment,
    HeldOut,
    follow_up_to,
    pooled_slopes,
    shared_tables,
)
from squeezy._assessment.intervals import margin_over_folds, paired_differences
from squeezy._base import BaseSqueezy
from squeezy._math.folds import repeated_folds
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome

_SPREAD = ["difference", "sd", "lower", "upper"]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evaluation(Assessment):
    """The tables of a cross-validation. docs/evaluation.md lists their columns."""

    differences: pd.DataFrame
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
    horizon: float | None = None,
    on_fold: Callable[[], object] = lambda: None,
) -> Evaluation:
    """Medians, scaling, penalties and their recalibration are all learnt within each fold."""
    X, outcome = as_seen_by(model, X, outcome)
    follow_up = follow_up_to(horizon, outcome)
    times = follow_up.times if follow_up else None
    results: dict[tuple[int, int], FoldResult] = {}
    for repeat, splits in enumerate(repeated_folds(outcome, folds, repeats, seed, classes), 1):
        for fold, split in enumerate(splits, 1):
            where = f"fold {fold}" + f" of repeat {repeat}" * (repeats > 1)
            results[repeat, fold] = run_fold(model, X, outcome, split, times, where)
            on_fold()

    # What one fold could not give is left out of all, so that every comparison is paired.
    models = _in_all([result.etas for result in results.values()])
    with_curves = _in_all([result.survival for result in results.values()])
    pooled = []
    for repeat in range(1, repeats + 1):
        parts = [result for (r, _), result in results.items() if r == repeat]
        order = np.argsort(np.concatenate([part.test for part in parts]))
        etas = {m: np.concatenate([part.etas[m] for part in parts])[order] for m in models}
        curves = {m: np.vstack([part.survival[m] for part in parts])[order] for m in with_curves}
        pooled.append(HeldOut(outcome, classes, follow_up, etas, curves))

    rows, predictions, tested = [], [], []
    for (repeat, fold), result in results.items():
        tested.append(held_out := pooled[repeat - 1][result.test])
        place = {"repeat": repeat, "fold": fold}
        rows += [
            place | {"model": name, "selected": result.selected[name]} | held_out.scores(name)
            for name in models
        ]
        columns = {"sample": X.index[result.test], **place, **held_out.predictions()}
        predictions.append(pd.DataFrame(columns))
    scores, tables = pd.DataFrame(rows), shared_tables(pooled, tested)
    slopes = [pooled_slopes(pooled, name) for name in pooled[0].models]
    tables["calibration"]["slope"] = np.concatenate(slopes)
    # Predictions that differ only between folds have a slope that reflects only the folds.
    flat = [m for m in models if not any(np.ptp(t.etas[m], axis=0).any() for t in tested)]
    tables["calibration"].loc[tables["calibration"]["model"].isin(flat), "slope"] = np.nan
    summary, differences = _summarise(scores, folds)
    return Evaluation(
        summary=summary,
        differences=differences,
        scores=scores,
        predictions=pd.concat(predictions, ignore_index=True),
        stability=_stability(list(results.values()), X.columns, classes),
        folds=folds,
        **tables,
    )


def _in_all(mappings: Sequence[Mapping[str, Array]]) -> list[str]:
    return [name for name in mappings[0] if all(name in mapping for mapping in mappings)]


def _summarise(scores: pd.DataFrame, folds: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each model's mean by metric; and our model's paired difference from each of the others."""
    means, rows = {}, []
    for metric in scores.columns.drop(["repeat", "fold", "model", "selected"]):
        if len(table := by_fold(scores, metric)) > 1:
            means[metric], (ours, *rivals) = table.mean(), table.columns
            rows += [
                {"metric": metric, "model": ours, "against": rival}
                | _paired_difference(table[ours], table[rival], folds)
                for rival in rivals
            ]
    if not rows:
        raise ValueError("The folds are too small to be scored. Use fewer folds.")
    differences = pd.DataFrame(rows)
    summary = pd.DataFrame(means).T.rename_axis(index="metric", columns=None)
    if WITH in summary:
        of_codata = differences[differences["against"] == WITHOUT]
        summary[_SPREAD] = of_codata.set_index("metric")[_SPREAD]
    order = [WITH, WITHOUT, NULL, *_SPREAD, PLAIN, COVARIATES]
    return summary[[column for column in order if column in summary]], differences


def _paired_difference(ours: pd.Series, theirs: pd.Series, folds: int) -> dict[str, float]:
    """The mean difference over the folds, with its 95% interval."""
    differences = paired_differences(ours, theirs)
    mean = differences.mean()
    margin = margin_over_folds(differences, folds, level=0.95)
    return dict(zip(_SPREAD, (mean, differences.std(), mean - margin, mean + margin), strict=True))


def _stability(
    results: Sequence[FoldResult], names: pd.Index, classes: Sequence[object] | None
) -> pd.DataFrame:
    """How often, and with which sign, each penalised feature is selected; most often first."""
    penalized = results[0].penalized
    effects = np.array([result.effects[..., penalized] for result in results])
    labels = {"feature": np.tile(names[penalized], effects[0].size // penalized.sum())}
    if effects.ndim == 3:
        labels["class"] = np.repeat(np.array(classes, dtype=object), penalized.sum())
    effects = effects.reshape(len(results), -1)
    positive, negative = (effects > 0).mean(axis=0), (effects < 0).mean(axis=0)
    table = pd.DataFrame(labels).assign(
        frequency=(effects != 0).mean(axis=0),
        sign=np.sign(positive - negative).astype(int),
        positive=positive,
        negative=negative,
        per_sd=effects.mean(axis=0) + 0.0,
    )
    order = np.lexsort((-table["per_sd"].abs(), -table["frequency"]))
    return table.iloc[order].reset_index(drop=True)
