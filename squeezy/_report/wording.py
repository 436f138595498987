"""Results as sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from squeezy._assessment.cross_validation import Evaluation, by_fold
from squeezy._assessment.fitting import used_columns
from squeezy._assessment.fold import COVARIATES, PLAIN, WITH, WITHOUT
from squeezy._assessment.held_out import HIGHER_IS_BETTER, NULL
from squeezy._assessment.validation import Validation
from squeezy._base import BaseSqueezy
from squeezy._io.cohort import Cohort
from squeezy._io.options import counted, quoted
from squeezy._math.outcome import Outcome

# Against each rival: what is said if ours is better, no different or worse.
_VERDICTS = {
    WITHOUT: (
        "The co-data helps",
        "The co-data makes no clear difference",
        "The co-data hurts",
    ),
    COVARIATES: (
        "The features add to the covariates",
        "The features add nothing clear to the covariates",
        "The covariates alone predict better",
    ),
    PLAIN: (
        "The model beats a plain elastic net",
        "The model is not clearly different from a plain elastic net",
        "A plain elastic net predicts better",
    ),
}


@dataclass(frozen=True)
class Preamble:
    """What a page says of its data: the outcome's name and description, and what came to light."""

    name: str
    description: str
    notes: Sequence[str]
    warnings: Sequence[str]
    aliases: Mapping[str, str] | None = None


def describe_outcome(
    outcome: Outcome, name: str, classes: Sequence[object] | None, exposure: str | None = None
) -> str:
    family, y = outcome.family, outcome.y
    start = f"Family: {family.name} ({family.title}) of {quoted(name)}"
    if classes:
        sizes = np.bincount(family.balance(y), minlength=len(classes))
        if len(classes) > 2:
            each = (f"{quoted(c)} ({size:,})" for c, size in zip(classes, sizes, strict=True))
            return f"{start}. Classes: {', '.join(each)}."
        return (
            f"{start}. Positive class: {quoted(classes[1])} ({counted(sizes[1], 'sample')}), "
            f"against {quoted(classes[0])} ({sizes[0]:,})."
        )
    if family.survival:
        strata = 1 if outcome.strata is None else len(set(outcome.strata))
        events = counted(int(y[:, 1].sum()), "event")
        return f"{start}, with {events}{f' in {strata} strata' * (strata > 1)}."
    per_unit = f", per unit of {quoted(exposure)}" if exposure else ""
    return f"{start}, which runs from {y.min():.4g} to {y.max():.4g}{per_unit}."


def describe_selection(model: BaseSqueezy, study: Cohort) -> str:
    used = used_columns(model).drop(study.unpenalized)
    kept = counted(len(study.unpenalized), "unpenalised column")
    return (
        f"Selected {used.sum():,} of {counted(len(used), 'feature')}"
        f"{f', beside {kept}' if study.unpenalized else ''}."
    )


def describe_comparisons(result: Evaluation) -> list[str]:
    """A verdict against each rival on the first metric; on the next only if every fold is a tie."""
    summary, sentences = result.summary, []
    if WITH not in summary:
        sentences.append("No co-data was given, so on that count there is nothing to compare.")
    for rival, (better, same, worse) in _VERDICTS.items():
        rows = result.differences[result.differences["against"] == rival]
        if rows.empty:
            continue
        row = rows.iloc[np.argmax((rows["difference"] != 0) | (rows["sd"] != 0))]
        verdict = better if _sign(row["metric"]) * row["difference"] > 0 else worse
        folds = _sign(row["metric"]) * by_fold(result.scores, row["metric"])
        is_unclear = row["lower"] <= 0 <= row["upper"]
        always = is_unclear and row["sd"] > 0 and (folds[row["model"]] > folds[rival]).all()
        sentences.append(
            f"{same if is_unclear else verdict}: "
            f"{row['metric']} {summary.loc[row['metric'], row['model']]:.3g} against "
            f"{summary.loc[row['metric'], rival]:.3g}, a difference of {row['difference']:+.3g} "
            f"(95% interval {row['lower']:+.3g} to {row['upper']:+.3g})."
            + " Yet the model is better in every fold."
            * bool(always)
        )
    first = summary.iloc[0]
    gains = _sign(first.name) * (first.filter([WITH, *_VERDICTS]) - first[NULL])
    ends = result.differences[result.differences["against"] == NULL].iloc[0][["lower", "upper"]]
    if (gains <= 1e-6 * abs(first[NULL])).all():
        sentences.append("No model does better than one without predictors.")
    elif (_sign(first.name) * ends).min() <= 0:
        sentences.append("The model is not clearly better than one without predictors.")
    return sentences


def _sign(metric: str) -> int:
    return 1 if metric in HIGHER_IS_BETTER else -1


def describe_validation(result: Validation) -> list[str]:
    """The main metric against a model without predictors, and what the calibration says."""
    summary = result.summary
    main, (difference, lower, upper) = summary.iloc[0], result.difference
    sentences = [f"{_estimate(main)}, against {main[NULL]:.3g} without predictors."]
    if pd.notna(lower):
        verdict = "better than" if _sign(main.name) * difference > 0 else "worse than"
        sentences[0] += (
            f" The model is {'not clearly different from' if lower <= 0 <= upper else verdict} "
            f"that: the paired difference is {difference:+.3g} ({lower:+.3g} to {upper:+.3g})."
        )
    for metric, ideal, below, above in (
        ("calibration slope", 1, "too extreme", "too moderate"),
        ("calibration intercept", 0, "too high", "too low"),
        ("observed / predicted", 1, "too high", "too low"),
    ):
        if metric in summary.index and pd.notna((row := summary.loc[metric])["estimate"]):
            fault = below if row["upper"] < ideal else above if row["lower"] > ideal else None
            sentences.append(_estimate(row) + (f": the predictions are {fault}." if fault else "."))
    return sentences


def _estimate(row: pd.Series) -> str:
    metric, value = str(row.name), f"{row['estimate']:.3g}"
    text = f"{metric[0].upper()}{metric[1:]}: {value if pd.notna(row['estimate']) else 'undefined'}"
    if pd.isna(row["lower"]):
        return text
    return f"{text} (95% interval {row['lower']:.3g} to {row['upper']:.3g})"


def describe_settings(model: BaseSqueezy) -> str:
    shown = {
        name: f"{len(value)} folds by subject" if isinstance(value, list) else value
        for name, value in model.get_params(deep=False).items()
        if name not in ("groups", "codata", "unpenalized", "n_jobs", "verbose")
        and (value is not None or name == "shrink")
    }
    return ", ".join(f"{name} = {value}" for name, value in shown.items())
