"""The report of `squeezy evaluate`."""

from squeezy import plots
from squeezy._assessment.cross_validation import HIGHER_IS_BETTER, Evaluation
from squeezy._base import BaseSqueezy
from squeezy._io.cohort import Cohort
from squeezy._math.families import Family
from squeezy._report.page import Picture, picture, render
from squeezy._report.wording import describe_comparison, describe_outcome, describe_settings

_SIZE = (4.4, 3.5)


def evaluation_report(
    result: Evaluation, study: Cohort, model: BaseSqueezy, max_features: int | None
) -> str:
    summary = result.summary()
    better = ["higher" if metric in HIGHER_IS_BETTER else "lower" for metric in summary.index]
    summary.insert(0, "better is", better)
    fold_plots = [
        picture(plots.plot_paired_scores, result.by_fold(m)[result.models[::-1]], m, size=_SIZE)
        for m in summary.index[:2]
    ]
    return render(
        "evaluation.html",
        study=study,
        family=model._family,
        outcome=describe_outcome(study),
        verdict=describe_comparison(result),
        settings=describe_settings(model, max_features),
        summary=summary.reset_index(),
        folds=result.folds,
        repeats=int(result.scores["repeat"].max()),
        selected=result.scores.groupby("model")["selected"].median()[result.models].to_dict(),
        fold_plots=fold_plots,
        prediction_plots=_prediction_plots(result, model._family),
    )


def _prediction_plots(result: Evaluation, family: Family) -> list[tuple[Picture, str]]:
    """Each plot with its caption."""
    held_out = result.predictions
    if family.has_classes:
        arguments = held_out["observed"], held_out[result.models]
        return [
            (
                picture(plots.plot_roc, *arguments, size=_SIZE),
                "ROC curves of all held-out predictions together. Pooling mixes the folds' "
                "models, so this AUC can differ from the table's mean over folds.",
            ),
            (
                picture(plots.plot_calibration, *arguments, size=_SIZE),
                "Calibration: on the diagonal, the probabilities can be taken at face value.",
            ),
        ]
    held_out = held_out[held_out["repeat"] == 1]
    if family.survival:
        # Risk scores of different folds have different origins; their ranks can be pooled.
        ranks = held_out.groupby("fold")[result.models].rank(pct=True)
        outcome = held_out["observed"], held_out["event"]
        return [
            (
                picture(plots.plot_risk_groups, *outcome, ranks[name], size=_SIZE),
                f"Survival by thirds of the held-out risk score {name}, in the first repeat.",
            )
            for name in result.models
        ]
    plot = picture(
        plots.plot_predictions, held_out["observed"], held_out[result.models], size=_SIZE
    )
    return [(plot, "Each sample's outcome against its held-out prediction, in the first repeat.")]
