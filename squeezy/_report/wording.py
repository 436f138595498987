"""Results as sentences."""

import numpy as np

from squeezy._assessment.cross_validation import HIGHER_IS_BETTER, NULL, WITH, Evaluation
from squeezy._base import BaseSqueezy
from squeezy._io.cohort import Cohort
from squeezy._io.options import counted, quoted


def describe_outcome(study: Cohort) -> str:
    family = study.outcome.family
    start = f"Family: {family.name} ({family.title}) of {quoted(study.recipe.outcome)}"
    if study.recipe.classes:
        (negative, positive), cases = study.recipe.classes, int(study.y.sum())
        return (
            f"{start}. Positive class: {quoted(positive)} ({counted(cases, 'sample')}), against "
            f"{quoted(negative)} ({len(study.y) - cases:,})."
        )
    if family.survival:
        return f"{start}, with {counted(int(study.y[:, 1].sum()), 'event')}."
    exposure = f" per unit of {quoted(study.recipe.exposure)}" if study.recipe.exposure else ""
    return f"{start}{exposure}, which runs from {study.y.min():.4g} to {study.y.max():.4g}."


def describe_selection(model: BaseSqueezy, study: Cohort) -> str:
    coef = model.coef_[~study.X.columns.isin(study.unpenalized)]
    kept = counted(len(study.unpenalized), "unpenalised column")
    return (
        f"Selected {np.count_nonzero(coef):,} of {counted(len(coef), 'feature')}"
        f"{f', beside {kept}' if study.unpenalized else ''}."
    )


def describe_comparison(result: Evaluation) -> str:
    """The verdict on the family's first metric; on the next only if every fold is a tie."""
    summary = result.summary()
    if WITH in summary:
        tied = (summary["difference"] == 0) & (summary["sd"] == 0)
        summary = summary if tied.all() else summary[~tied]
    metric, row = summary.index[0], summary.iloc[0]
    sign = 1 if metric in HIGHER_IS_BETTER else -1
    useless = all(sign * (row[name] - row[NULL]) <= 0 for name in result.models)
    caution = " No model does better than one without predictors." if useless else ""
    if WITH not in row:
        return f"No co-data was given, so there is nothing to compare.{caution}"
    if row["lower"] <= 0 <= row["upper"]:
        verdict = "The co-data makes no clear difference"
    else:
        verdict = "The co-data helps" if sign * row["difference"] > 0 else "The co-data hurts"
    return (
        f"{verdict}: it changes the {metric} by {row['difference']:+.3g} "
        f"(95% interval {row['lower']:+.3g} to {row['upper']:+.3g}).{caution}"
    )


def describe_settings(model: BaseSqueezy, max_features: int | None) -> str:
    shown = {
        name: f"{len(value)} folds by subject" if isinstance(value, list) else value
        for name, value in model.get_params().items()
        if name not in ("groups", "codata", "unpenalized", "n_jobs", "verbose")
    }
    if max_features is not None:
        shown["max_features"] = max_features
    return ", ".join(f"{name} = {value}" for name, value in shown.items())
