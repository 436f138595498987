"""Results as sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from squeezy._assessment.cross_validation import Evaluation, by_fold
from squeezy._assessment.fold import PLAIN, WITH, WITH_EFFECTS, WITHOUT, WITHOUT_EFFECTS
from squeezy._assessment.held_out import COVARIATES, HIGHER_IS_BETTER, NULL, Assessment
from squeezy._assessment.threshold import THRESHOLD_MEASURES
from squeezy._assessment.validation import Validation
from squeezy._base import BaseSqueezy
from squeezy._io.options import counted, quoted
from squeezy._math.outcome import Outcome
from squeezy._report.rounding import rounded


class _Verdicts(NamedTuple):
    """What is said of our model against one rival."""

    better: str
    unclear: str
    worse: str


_VERDICTS = {
    WITHOUT: _Verdicts(
        better="The co-data helps",
        unclear="The co-data makes no clear difference",
        worse="The co-data hurts",
    ),
    WITHOUT_EFFECTS: _Verdicts(
        better="The prior effects help",
        unclear="The prior effects make no clear difference",
        worse="The prior effects hurt",
    ),
    COVARIATES: _Verdicts(
        better="The features add to the covariates",
        unclear="The features add nothing clear to the covariates",
        worse="The covariates alone predict better",
    ),
    PLAIN: _Verdicts(
        better="The model beats a plain elastic net",
        unclear="The model is not clearly different from a plain elastic net",
        worse="A plain elastic net predicts better",
    ),
}
_MEANINGS = {  # of each family's first metric
    "AUC": (
        "The AUC is the chance that the model gives a patient with the outcome a higher "
        "probability than a patient without it: 0.5 is guessing, and 1 is perfect."
    ),
    "concordance": (
        "The concordance is the chance that, of two patients, the model gives the higher risk to "
        "the one who has the event first: 0.5 is guessing, and 1 is perfect."
    ),
    "MSE": "The MSE is the mean squared difference between prediction and outcome: 0 is perfect.",
    "deviance": (
        "The deviance measures how far the predicted counts are from the observed: 0 is perfect."
    ),
    "log loss": (
        "The log loss is lower the more probability the model gives to each patient's true class: "
        "0 is perfect."
    ),
}
# A measure of calibration, its ideal value, and what the predictions are below and above that.
_CALIBRATION_FAULTS = (
    ("calibration slope", 1, "too extreme", "too moderate"),
    ("calibration intercept", 0, "too high", "too low"),
    ("observed / predicted", 1, "too high", "too low"),
)
_ROUNDING = 1e-6  # A gain of at most this share of the null model's score is none.
_SETTINGS_NOT_SHOWN = (
    "groups",
    "codata",
    "prior_effects",
    "covariates",
    "unpenalized",
    "n_jobs",
    "verbose",
)


@dataclass(frozen=True)
class Preamble:
    """What a page says of its data."""

    name: str  # of the outcome
    description: str  # of the outcome
    notes: Sequence[str]  # on what was read, matched and dropped
    warnings: Sequence[str]
    aliases: Mapping[str, str] | None = None  # the features' second names


def describe_outcome(
    outcome: Outcome, name: str, classes: Sequence[object] | None, exposure: str | None = None
) -> str:
    """The family, with the sizes of the classes, the number of events, or the range."""
    family = outcome.family
    y = outcome.y
    start = f"Family: {family.name} ({family.title}) of {quoted(name)}"
    if classes:
        return f"{start}. {_describe_classes(outcome, classes)}"
    if family.survival:
        events = counted(int(y[:, 1].sum()), "event")
        n_strata = 1 if outcome.strata is None else len(set(outcome.strata))
        in_strata = f" in {n_strata} strata" if n_strata > 1 else ""
        return f"{start}, with {events}{in_strata}."
    per_unit = f", per unit of {quoted(exposure)}" if exposure else ""
    return f"{start}, which runs from {y.min():.4g} to {y.max():.4g}{per_unit}."


def _describe_classes(outcome: Outcome, classes: Sequence[object]) -> str:
    codes = outcome.family.balance(outcome.y)
    sizes = np.bincount(codes, minlength=len(classes))
    if len(classes) > 2:
        each = [f"{quoted(name)} ({size:,})" for name, size in zip(classes, sizes, strict=True)]
        return f"Classes: {', '.join(each)}."
    return (
        f"Positive class: {quoted(classes[1])} ({counted(sizes[1], 'sample')}), "
        f"against {quoted(classes[0])} ({sizes[0]:,})."
    )


def describe_accuracy(result: Evaluation) -> list[str]:
    """Our model's own first score, and what a threshold gives."""
    ours = result.intervals["model"].iloc[0]
    table = result.intervals[result.intervals["model"] == ours].set_index("metric")
    main = table.iloc[0]
    without_predictors = result.summary.loc[main.name, NULL]
    headline = f"{_describe_estimate(main, without_predictors)}."
    return [headline, *_describe_threshold(table, result.threshold)]


def _describe_threshold(table: pd.DataFrame, threshold: float | None) -> list[str]:
    if threshold is None:
        return []
    parts = []
    for measure in THRESHOLD_MEASURES:
        estimate, lower, upper = table.loc[measure, ["estimate", "lower", "upper"]]
        if pd.isna(estimate):
            parts.append(f"{measure} undefined")
        else:
            parts.append(f"{measure} {estimate:.0%} ({lower:.0%} to {upper:.0%})")
    return [f"At the threshold {threshold:g}, with 95% intervals: {', '.join(parts)}."]


def describe_comparisons(result: Evaluation) -> list[str]:
    """A verdict against each rival, and one against no predictors unless ours is clearly better."""
    sentences = []
    for rival in _VERDICTS:
        differences = result.differences[result.differences["against"] == rival]
        if not differences.empty:
            sentences.append(_describe_difference(result, _deciding_row(differences)))
    doubt = _doubt_against_null(result)
    if doubt is not None:
        sentences.append(doubt)
    return sentences


def describe_our_name(result: Evaluation) -> str:
    """Which of the models in the tables is the user's."""
    ours = result.scores["model"].iloc[0]
    text = f"Your model is the one named {quoted(ours)}"
    if ours == WITHOUT:
        text += ", as it was given no groups or other outside information on the features"
    return f"{text}."


def explain_main_metric(result: Assessment) -> str:
    """What the first score means, for a reader who is no statistician."""
    return _MEANINGS[result.summary.index[0]]


def _deciding_row(differences: pd.DataFrame) -> pd.Series:
    """That of the first metric that is not a tie in every fold; if all are, the very first."""
    is_no_tie = (differences["difference"] != 0) | (differences["sd"] != 0)
    return differences.iloc[np.argmax(is_no_tie)]


def _describe_difference(result: Evaluation, row: pd.Series) -> str:
    """The verdict on one row of the paired differences, with its figures."""
    metric, ours, rival = row[["metric", "model", "against"]]
    is_unclear = row["lower"] <= 0 <= row["upper"]
    verdict = _verdict(_VERDICTS[rival], row)
    means = result.summary.loc[metric]
    text = f"{verdict}: {_describe_pair(metric, means[ours], means[rival], row)}."
    if is_unclear and row["sd"] > 0:
        merits = _sign(metric) * by_fold(result.scores, metric)
        if (merits[ours] > merits[rival]).all():
            text += " Yet the model is better in every fold."
    return text


def _verdict(verdicts: _Verdicts, row: pd.Series) -> str:
    """On a row of paired differences."""
    if not (row["lower"] > 0 or row["upper"] < 0):
        return verdicts.unclear
    return verdicts.better if _sign(row["metric"]) * row["difference"] > 0 else verdicts.worse


def _describe_pair(metric: str, ours: float, theirs: float, row: pd.Series) -> str:
    both = (ours, theirs)
    difference, lower, upper = (
        rounded(row[name], both, signed=True) for name in ("difference", "lower", "upper")
    )
    text = f"{metric} {rounded(ours, both)} against {rounded(theirs, both)}"
    text += f", a difference of {difference}"
    return text if pd.isna(row["lower"]) else f"{text} (95% interval {lower} to {upper})"


def _doubt_against_null(result: Evaluation) -> str | None:
    """None if our model is clearly better than no predictors, on the first metric."""
    means = result.summary.iloc[0]
    sign = _sign(means.name)
    gains = sign * (means.filter([WITH, WITH_EFFECTS, *_VERDICTS]) - means[NULL])
    if (gains <= _ROUNDING * abs(means[NULL])).all():
        return "No model does better than one without predictors."
    against_null = result.differences[result.differences["against"] == NULL].iloc[0]
    least_gain = (sign * against_null[["lower", "upper"]]).min()
    if least_gain <= 0:
        return "The model is not clearly better than one without predictors."
    return None


def _sign(metric: str) -> int:
    """The factor that makes higher mean better."""
    return 1 if metric in HIGHER_IS_BETTER else -1


def describe_validation(result: Validation) -> list[str]:
    """The main metric against a model without predictors, and what the calibration says."""
    sentences = [_describe_main_metric(result)]
    if COVARIATES in result.summary:
        main = result.summary.iloc[0]
        row = result.differences[result.differences["against"] == COVARIATES].iloc[0]
        figures = _describe_pair(str(main.name), main["estimate"], main[COVARIATES], row)
        has_interval = pd.notna(row["lower"])
        verdict = _verdict(_VERDICTS[COVARIATES], row) if has_interval else "Against the covariates"
        sentences.append(f"{verdict}: {figures}.")
    sentences += _describe_threshold(result.summary, result.threshold)
    for metric, ideal, if_below, if_above in _CALIBRATION_FAULTS:
        if metric not in result.summary.index:
            continue
        row = result.summary.loc[metric]
        if pd.isna(row["estimate"]):
            continue
        text = _describe_estimate(row)
        if row["upper"] < ideal:
            text += f": the predictions are {if_below}"
        elif row["lower"] > ideal:
            text += f": the predictions are {if_above}"
        sentences.append(f"{text}.")
    return sentences


def _describe_main_metric(result: Validation) -> str:
    main = result.summary.iloc[0]
    text = f"{_describe_estimate(main, main[NULL])}."
    difference, lower, upper = result.difference
    if pd.isna(lower):
        return text
    if lower <= 0 <= upper:
        verdict = "not clearly different from"
    elif _sign(main.name) * difference > 0:
        verdict = "better than"
    else:
        verdict = "worse than"
    like = main[["estimate", NULL]]
    figures = [rounded(value, like, signed=True) for value in (difference, lower, upper)]
    return "{} The model is {} that: the paired difference is {} ({} to {}).".format(
        text, verdict, *figures
    )


def _describe_estimate(row: pd.Series, without_predictors: float | None = None) -> str:
    """A metric, its value and any interval; and the null model's value, if that is given."""
    metric = str(row.name)
    capitalised = metric[0].upper() + metric[1:]  # str.capitalize would make AUC "Auc".
    like = [*row.filter(["estimate", "lower", "upper", COVARIATES]), without_predictors or 0.0]
    value = "undefined" if pd.isna(row["estimate"]) else rounded(row["estimate"], like)
    text = f"{capitalised}: {value}"
    if pd.notna(row["lower"]):
        text += f" (95% interval {rounded(row['lower'], like)} to {rounded(row['upper'], like)})"
    if without_predictors is not None:
        text += f", against {rounded(without_predictors, like)} without predictors"
    return text


def describe_settings(model: BaseSqueezy) -> str:
    """The model's parameters, for the footer of a page."""
    settings = []
    for name, value in model.get_params(deep=False).items():
        is_unset = value is None and name != "shrink"  # shrink=None is a choice, not the default.
        if is_unset or name in _SETTINGS_NOT_SHOWN:
            continue
        if isinstance(value, list):  # splits by subject, or the user's own
            settings.append(f"{name} = {len(value)} given folds")
        else:
            settings.append(f"{name} = {value}")
    return ", ".join(settings)
