"""The reports of an evaluation and of a validation: the values that their templates show."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from squeezy import plots
from squeezy._assessment.cross_validation import Evaluation, by_fold
from squeezy._assessment.held_out import HIGHER_IS_BETTER, NULL, Assessment, HeldOut, repeats_of
from squeezy._assessment.validation import Validation
from squeezy._report.page import Picture, picture, render, tall
from squeezy._report.rounding import decimals_by_column
from squeezy._report.wording import (
    Preamble,
    describe_accuracy,
    describe_comparisons,
    describe_our_name,
    describe_validation,
    explain_main_metric,
)

_SIZE = (4.4, 3.5)  # inches
_SIZE_WITH_TABLE = (4.4, 4.3)
_METRICS_DRAWN = 2
_FEATURES_DRAWN = 25
_ROWS_SHOWN = 200
_CALIBRATION_ROWS = ("calibration", "observed", "predicted")  # how their names start
_CAPTIONS_OVER_TIME = {
    "AUC": "How well the risk score tells those with an event so far from the survivors.",
    "Brier score": "Squared error of the survival probabilities; lower is better.",
}

_Captioned = tuple[Picture, str]


def evaluation_report(result: Evaluation, preamble: Preamble, settings: str) -> str:
    """The HTML page of a cross-validation. `settings` describes the model, in the footer."""
    repeats = repeats_of(result)
    models = repeats[0].models
    summary = result.summary[[*models, NULL]]
    median_sizes = result.scores.groupby("model")["selected"].median()
    selected = result.stability[result.stability["frequency"] > 0]
    if preamble.aliases is not None:
        selected = selected.assign(annotation=selected["feature"].map(preamble.aliases))
    return render(
        "evaluation.html",
        **_shared_content(result, preamble, settings),
        accuracy=describe_accuracy(result),
        intervals=result.intervals[result.intervals["model"] == models[0]].drop(columns="model"),
        verdicts=describe_comparisons(result),
        summary=_with_direction(summary),
        differences=result.differences.drop(columns="model"),
        ours=models[0],
        our_name=describe_our_name(result),
        calibration_decimals=decimals_by_column(result.calibration),
        repeats=len(repeats),
        sizes=median_sizes[models].to_dict(),
        fold_plots=_fold_plots(result, models),
        selected=selected,
        stability_plot=_stability_plot(selected, preamble.aliases),
    )


def validation_report(result: Validation, preamble: Preamble, settings: str) -> str:
    """The HTML page of a validation. `settings` describes the model, in the footer."""
    is_calibration = result.summary.index.str.startswith(_CALIBRATION_ROWS)
    calibration = result.summary.loc[is_calibration, ["estimate", "lower", "upper"]]
    return render(
        "validation.html",
        **_shared_content(result, preamble, settings),
        verdicts=describe_validation(result),
        summary=result.summary.reset_index(),
        calibration=calibration.reset_index(),
    )


def _with_direction(summary: pd.DataFrame) -> pd.DataFrame:
    table = summary.reset_index()
    table.insert(1, "better is", np.where(summary.index.isin(HIGHER_IS_BETTER), "higher", "lower"))
    return table


def _fold_plots(result: Evaluation, models: list[str]) -> list[Picture]:
    pictures = []
    for metric in result.summary.index[:_METRICS_DRAWN]:
        scores = by_fold(result.scores, metric)[models]
        pictures.append(picture(plots.plot_paired_scores, scores, metric, size=_SIZE))
    return pictures


def _stability_plot(selected: pd.DataFrame, aliases: Mapping[str, str] | None) -> Picture | None:
    n_drawn = min(len(selected), _FEATURES_DRAWN)
    if n_drawn == 0:
        return None
    return picture(plots.plot_stability, selected, n_drawn, aliases, size=tall(n_drawn))


def _shared_content(result: Assessment, preamble: Preamble, settings: str) -> dict[str, Any]:
    """What both pages show."""
    first_repeat = repeats_of(result)[0]
    prediction_plots = _prediction_plots(result)
    calibration_plot = None
    if result.calibration_groups is not None:
        groups = result.calibration_groups
        calibration_plot = picture(plots.plot_calibration_groups, groups, size=_SIZE)
    decision_plot = None
    if result.decision_curve is not None:
        decision_plot = picture(plots.plot_decision_curve, result.decision_curve, size=_SIZE)
    return {
        "result": result,
        "preamble": preamble,
        "settings": settings,
        "meaning": explain_main_metric(result),
        "outcome": first_repeat.outcome,
        "rows_shown": _ROWS_SHOWN,
        "confusion": _confusion_table(first_repeat),
        "prediction_plots": prediction_plots,
        "calibration_plot": calibration_plot,
        "decision_plot": decision_plot,
    }


def _confusion_table(held_out: HeldOut) -> pd.DataFrame | None:
    """With three or more classes: the samples of each, by the class that ours finds likeliest."""
    classes = held_out.classes or ()
    if len(classes) <= 2:
        return None
    ours = held_out.models[0]
    likeliest = held_out.etas[ours].argmax(axis=1)
    indicators = np.eye(len(classes))[likeliest]  # a column per class, as y has
    counts = (held_out.outcome.y.T @ indicators).astype(int)
    table = pd.DataFrame(counts, columns=[f"as {name}" for name in classes])
    table.insert(0, "observed", [str(name) for name in classes])
    return table


def _prediction_plots(result: Assessment) -> list[_Captioned]:
    """The plots of the predictions that suit the family."""
    repeats = repeats_of(result)
    first_repeat = repeats[0]
    family = first_repeat.outcome.family
    models = first_repeat.models
    if len(first_repeat.classes or ()) > 2:
        return []
    if family.has_classes:
        return _roc_plots(result.predictions, models)

    table = result.predictions[: len(first_repeat.outcome)]
    when = ", in the first repeat" if len(repeats) > 1 else ""
    if family.survival:
        return _risk_group_plots(table, models, when) + _plots_over_time(result.over_time)
    plot = picture(plots.plot_predictions, table["observed"], table[models], size=_SIZE)
    return [(plot, f"Each sample's outcome against its held-out prediction{when}.")]


def _roc_plots(predictions: pd.DataFrame, models: list[str]) -> list[_Captioned]:
    """One plot, or none if all samples are of one class."""
    observed = predictions["observed"]
    if observed.nunique() < 2:
        return []
    weights = predictions.get("weight")
    plot = picture(plots.plot_roc, observed, predictions[models], sample_weight=weights, size=_SIZE)
    if "fold" not in predictions:
        return [(plot, "ROC curve.")]
    caption = (
        "ROC curve of all held-out predictions together. Pooling mixes the folds' models, so this "
        "AUC can differ from the table's mean over folds."
    )
    return [(plot, caption)]


def _risk_group_plots(predictions: pd.DataFrame, models: list[str], when: str) -> list[_Captioned]:
    """For our model, and for the last of its rivals if it has any."""
    in_folds = "fold" in predictions
    # The folds' risk scores differ in spread; their ranks can be pooled.
    risks = predictions.groupby("fold")[models].rank(pct=True) if in_folds else predictions
    drawn = [models[0], models[-1]] if len(models) > 1 else models
    captioned = []
    for name in drawn:
        plot = picture(
            plots.plot_risk_groups,
            predictions["observed"],
            predictions["event"],
            risks[name],
            sample_weight=predictions.get("weight"),
            size=_SIZE_WITH_TABLE,
        )
        whose = f" ({name})" if in_folds else ""
        captioned.append(
            (plot, f"Survival by thirds of the risk score{whose}{when}. A tick marks censoring.")
        )
    return captioned


def _plots_over_time(table: pd.DataFrame | None) -> list[_Captioned]:
    if table is None:
        return []
    captioned = []
    for metric, caption in _CAPTIONS_OVER_TIME.items():
        if metric in table:
            plot = picture(plots.plot_over_time, table, metric, size=_SIZE)
            captioned.append((plot, caption))
    return captioned
