"""What fit, evaluate and predict do."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from squeezy._analysis import family_of, fit_study, predict_response
from squeezy._io.cohort import Cohort, read_cohort
from squeezy._io.cohort.new_samples import NewSamples, read_new_samples
from squeezy._io.model_file import load_with_recipe, model_text
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted
from squeezy._io.recipe import Recipe
from squeezy._io.table_writer import write_table
from squeezy._model.impute import fill_gaps, training_medians
from squeezy.cli._console import collecting_warnings, one_line, progress
from squeezy.cli._flags import MODEL_FLAGS
from squeezy.cli._outputs import check_outputs, write_outputs

FIT_FILES = ("model.json", "coefficients.tsv", "groups.tsv", "report.html", "codata_effects.tsv")
EVALUATION_FILES = (
    *("evaluation.html", "evaluation.tsv", "evaluation_folds.tsv", "evaluation_predictions.tsv"),
)


def _split_flags(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any], int | None]:
    """The flags for reading, the estimator's parameters that were set, and --max-features."""
    reading = {name: value for name, value in given.items() if name not in MODEL_FLAGS}
    parameters = {name: given[name] for name in MODEL_FLAGS if given[name] is not None}
    if parameters.get("shrink") == "none":
        parameters["shrink"] = None
    return reading, parameters, parameters.pop("max_features", None)


def _inputs(data: str, given: dict[str, Any]) -> list[Any]:
    return [data, *(given.get(name) for name in ("samples", "groups", "codata"))]


def _read(data: str, reading: dict[str, Any]) -> Cohort:
    """Read the study, and say what was read before the long work starts."""
    from squeezy._report.wording import describe_outcome

    with progress(1) as bar:
        bar.set_description_str("Reading")
        study = read_cohort(data, **reading)
    study.log.note(describe_outcome(study))
    for note in study.log.notes:
        click.echo(one_line(note))
    return study


def _show_warnings(log: ReadLog) -> None:
    for warning in log.warnings:
        click.echo(f"Warning: {one_line(warning)}", err=True)


def run_fit(data: str, out: Path, given: dict[str, Any]) -> None:
    from squeezy._report.fit import coefficient_table, fit_report, group_table
    from squeezy._report.wording import describe_selection

    reading, parameters, max_features = _split_flags(given)
    paths = [out / name for name in FIT_FILES]
    check_outputs(paths, _inputs(data, given))
    study = _read(data, reading)
    with progress(3) as bar, collecting_warnings(study.log.warn):
        bar.set_description_str("Fitting")
        medians = training_medians(study.X)
        if given["impute"]:
            study.X = fill_gaps(study.X, medians)
        model = fit_study(study, parameters, max_features)
        bar.update()
        bar.set_description_str("Making the report")
        report = fit_report(model, study, max_features)
        bar.update()
        bar.set_description_str("Writing")
        used = model.coef_ != 0
        recipe = replace(
            study.recipe,
            impute=given["impute"],
            medians=medians[used].to_dict(),
            spreads=study.X.loc[:, used].std().to_dict(),
        )
        tables = coefficient_table(model, study), group_table(model)
        contents = model_text(model, recipe), *tables, report, model.codata_effects_
        results = {path: c for path, c in zip(paths, contents, strict=True) if c is not None}
        write_outputs(results)
    for path in set(paths) - set(results):
        path.unlink(missing_ok=True)  # it describes the model that was just replaced
    _show_warnings(study.log)
    click.echo(describe_selection(model, study))
    click.echo(f"Wrote {', '.join(path.name for path in results)} in {out}")


def run_evaluate(
    data: str, out: Path | None, folds: int, repeats: int, given: dict[str, Any]
) -> None:
    from squeezy._report.evaluation import evaluation_report
    from squeezy._report.wording import describe_comparison
    from squeezy.evaluation import evaluate

    reading, parameters, max_features = _split_flags(given)
    paths = [out / name for name in EVALUATION_FILES] if out else []
    check_outputs(paths, _inputs(data, given))
    study = _read(data, reading)
    with progress(folds * repeats) as bar, collecting_warnings(study.log.warn):
        bar.set_description_str("Cross-validating")
        result = evaluate(
            study,
            parameters,
            folds=folds,
            repeats=repeats,
            max_features=max_features,
            on_fold=bar.update,
        )
        summary = result.summary()
        if paths:
            report = evaluation_report(result, study, parameters, max_features)
            contents = report, summary.reset_index(), result.scores, result.predictions
            write_outputs(dict(zip(paths, contents, strict=True)))
    _show_warnings(study.log)
    click.echo(f"\nMean over {folds} folds x {counted(repeats, 'repeat')}:")
    click.echo(summary.rename_axis(None).to_string(float_format="{:.3g}".format))
    click.echo(describe_comparison(result))
    click.echo(
        f"Wrote {', '.join(EVALUATION_FILES)} in {out}" if out else "Add --out DIR for plots."
    )


def run_predict(
    model_path: Path, data: str, out: Path, times: Sequence[float], given: dict[str, Any]
) -> None:
    to_stdout = str(out) == "-"
    file = model_path / "model.json" if model_path.is_dir() else model_path
    check_outputs([] if to_stdout else [out], [file, *_inputs(data, given)])
    model, recipe = load_with_recipe(file)
    if not hasattr(model, "feature_names_in_"):
        raise InputError(f"{file} has no feature names to match by. Fit the model on a DataFrame.")
    for flag, value, family in (
        ("--times", times, "cox"),
        ("--exposure", given["exposure"], "poisson"),
    ):
        if value and family_of(model) != family:
            raise InputError(f"{flag} is for {family} models, and this one is {family_of(model)}.")
    if not all(time >= 0 for time in times):
        raise InputError("--times must be zero or more.")
    log, recipe = ReadLog(), recipe or Recipe()
    with progress(1) as bar, collecting_warnings(log.warn):
        bar.set_description_str("Predicting")
        coef = pd.Series(model.coef_, index=model.feature_names_in_)
        new = read_new_samples(data, coef, recipe, ReadOptions(**given), log)
        table = _prediction_table(model, recipe, new, times)
    if to_stdout:
        write_table(table, None)
    else:
        write_outputs({out: table})
        log.note(f"Wrote {counted(len(table), 'prediction')} to {out}")
    _show_warnings(log)
    for note in log.notes:
        click.echo(one_line(note), err=to_stdout)


def _prediction_table(
    model: Any, recipe: Recipe, new: NewSamples, times: Sequence[float]
) -> pd.DataFrame:
    predicted = predict_response(model, new.X, new.exposure)
    if not np.isfinite(predicted).all():
        raise InputError("A prediction overflows. Check that DATA is on the scale of the fit.")
    columns: dict[str, Any] = {"sample": new.X.index}
    if family_of(model) == "binomial":
        classes = np.array(recipe.classes or model.classes_, dtype=object)
        columns["prediction"] = classes[(predicted > 0.5).astype(int)]
        columns[f"probability_{classes[1]}"] = predicted
    elif family_of(model) == "cox":
        columns["risk_score"] = predicted
        if times:
            survival = model.predict_survival_function(new.X, times=list(times)).to_numpy()
            columns |= {f"survival_{time:.10g}": survival[:, k] for k, time in enumerate(times)}
    else:
        columns["prediction"] = predicted
    return pd.DataFrame(columns)
