"""The reports of an evaluation and of a validation."""

from typing import Any

import numpy as np
import pandas as pd

from squeezy import plots
from squeezy._assessment.cross_validation import Evaluation, by_fold
from squeezy._assessment.held_out import HIGHER_IS_BETTER, NULL, Assessment, repeats_of
from squeezy._assessment.validation import Validation
from squeezy._report.page import Picture, picture, render, tall
from squeezy._report.wording import Preamble, describe_comparisons, describe_validation

_SIZE = (4.4, 3.5)
_FEATURES_DRAWN, _ROWS_SHOWN = 25, 200


def evaluation_report(result: Evaluation, preamble: Preamble, settings: str) -> str:
    models = repeats_of(result)[0].models
    summary = result.summary[[*models, NULL]]
    selected = result.stability[result.stability["frequency"] > 0]
    n_drawn = min(len(selected), _FEATURES_DRAWN)
    if preamble.aliases is not None:
        selected = selected.assign(annotation=selected["feature"].map(preamble.aliases))
    return render(
        "evaluation.html",
        **_shared(result, preamble, settings),
        verdicts=describe_comparisons(result),
        summary=_with_direction(summary),
        differences=result.differences.drop(columns="model"),
        ours=models[0],
        repeats=len(repeats_of(result)),
        sizes=result.scores.groupby("model")["selected"].median()[models].to_dict(),
        fold_plots=[
            picture(plots.plot_paired_scores, by_fold(result.scores, m)[models], m, size=_SIZE)
            for m in summary.index[:2]
        ],
        selected=selected,
        stability_plot=n_drawn
        and picture(plots.plot_stability, selected, n_drawn, preamble.aliases, size=tall(n_drawn)),
    )


def validation_report(result: Validation, preamble: Preamble, settings: str) -> str:
    return render(
        "validation.html",
        **_shared(result, preamble, settings),
        verdicts=describe_validation(result),
        summary=result.summary.reset_index(),
    )


def _with_direction(summary: pd.DataFrame) -> pd.DataFrame:
    table = summary.reset_index()
    table.insert(1, "better is", np.where(summary.index.isin(HIGHER_IS_BETTER), "higher", "lower"))
    return table


def _shared(result: Assessment, preamble: Preamble, settings: str) -> dict[str, Any]:
    first = repeats_of(result)[0]
    confusion = None
    if len(classes := first.classes or ()) > 2:
        likeliest = np.eye(len(classes))[first.etas[first.models[0]].argmax(axis=1)]
        counts = (first.outcome.y.T @ likeliest).astype(int)
        confusion = pd.DataFrame(counts, columns=[f"as {name}" for name in classes])
        confusion.insert(0, "observed", [str(name) for name in classes])
    return {
        "result": result,
        "preamble": preamble,
        "settings": settings,
        "outcome": first.outcome,
        "rows_shown": _ROWS_SHOWN,
        "confusion": confusion,
        "prediction_plots": _prediction_plots(result),
        "calibration_plot": result.calibration_groups is not None
        and picture(plots.plot_calibration_groups, result.calibration_groups, size=_SIZE),
        "decision_plot": result.decision_curve is not None
        and picture(plots.plot_decision_curve, result.decision_curve, size=_SIZE),
    }


def _prediction_plots(result: Assessment) -> list[tuple[Picture, str]]:
    """Each plot with its caption."""
    table, first = result.predictions, repeats_of(result)[0]
    family, models, in_folds = first.outcome.family, first.models, "fold" in table
    if family.has_classes:
        if len(first.classes or ()) > 2 or table["observed"].nunique() < 2:
            return []
        arguments = table["observed"], table[models]
        roc = picture(plots.plot_roc, *arguments, sample_weight=table.get("weight"), size=_SIZE)
        pooling = (
            " of all held-out predictions together. Pooling mixes the folds' models, so this AUC "
            "can differ from the table's mean over folds"
        )
        return [(roc, f"ROC curve{pooling * in_folds}.")]
    when = ", in the first repeat" * (len(repeats_of(result)) > 1)
    table = table[: len(first.outcome)]
    if not family.survival:
        plot = picture(plots.plot_predictions, table["observed"], table[models], size=_SIZE)
        return [(plot, f"Each sample's outcome against its held-out prediction{when}.")]
    # The folds' risk scores differ in spread; their ranks can be pooled.
    risks = table.groupby("fold")[models].rank(pct=True) if in_folds else table
    drawn = [
        (
            picture(
                plots.plot_risk_groups,
                *(table["observed"], table["event"], risks[name]),
                sample_weight=table.get("weight"),
                size=_SIZE,
            ),
            f"Survival by thirds of the risk score{f' ({name})' * in_folds}{when}.",
        )
        for name in dict.fromkeys([models[0], models[-1]])
    ]
    captions = {
        "AUC": "How well the risk score tells those with an event so far from the survivors.",
        "Brier score": "Squared error of the survival probabilities; lower is better.",
    }
    return drawn + [
        (picture(plots.plot_over_time, result.over_time, metric, size=_SIZE), caption)
        for metric, caption in captions.items()
        if result.over_time is not None and metric in result.over_time
    ]
