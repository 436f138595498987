"""What fit, evaluate and predict do."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import squeezy
from squeezy._assessment.cross_validation import cross_validate
from squeezy._assessment.fitting import fit_copy
from squeezy._base import BaseSqueezy
from squeezy._io.cohort import Cohort, read_cohort
from squeezy._io.cohort.new_samples import NewSamples, read_new_samples
from squeezy._io.model_file import load_with_recipe, model_text
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted
from squeezy._io.recipe import Recipe
from squeezy._io.table_writer import write_table
from squeezy._math.folds import repeated_folds
from squeezy._model.impute import fill_gaps, training_medians
from squeezy._report.wording import describe_comparison, describe_outcome, describe_selection
from squeezy.cli._console import collecting_warnings, one_line, progress
from squeezy.cli._flags import MODEL_FLAGS
from squeezy.cli._outputs import check_outputs, write_outputs

FIT_FILES = ("model.json", "coefficients.tsv", "groups.tsv", "report.html", "codata_effects.tsv")
EVALUATION_FILES = (
    *("evaluation.html", "evaluation.tsv", "evaluation_folds.tsv", "evaluation_predictions.tsv"),
)


def _estimator(study: Cohort, given: dict[str, Any]) -> BaseSqueezy:
    """The family's estimator, with the cohort's co-data and the flags that were set."""
    model = getattr(squeezy, study.outcome.family.estimator)()
    parameters = {n: given[n] for n in MODEL_FLAGS if given[n] is not None and n != "max_features"}
    if parameters.get("shrink") == "none":
        parameters["shrink"] = None
    if unknown := sorted(parameters.keys() - model.get_params().keys()):
        raise InputError(f"--{unknown[0].replace('_', '-')} does not apply to {study.family}.")
    unpenalized = study.unpenalized or None
    return model.set_params(
        groups=study.groups, codata=study.codata, unpenalized=unpenalized, **parameters
    )


def _inputs(data: str, given: dict[str, Any]) -> list[Any]:
    return [data, *given["samples"], *(given.get(name) for name in ("groups", "codata"))]


def _read(data: str, given: dict[str, Any]) -> Cohort:
    """Read the study, and say what was read before the long work starts."""
    with progress(1) as bar:
        bar.set_description_str("Reading")
        study = read_cohort(data, **{n: v for n, v in given.items() if n not in MODEL_FLAGS})
    study.log.note(describe_outcome(study))
    for note in study.log.notes:
        click.echo(one_line(note))
    return study


def _show_warnings(log: ReadLog) -> None:
    for warning in log.warnings:
        click.echo(f"Warning: {one_line(warning)}", err=True)


def run_fit(data: str, out: Path, given: dict[str, Any]) -> None:
    from squeezy._report.fit import coefficient_table, fit_report, group_table

    paths = [out / name for name in FIT_FILES]
    check_outputs(paths, _inputs(data, given))
    study = _read(data, given)
    with progress(3) as bar, collecting_warnings(study.log.warn):
        bar.set_description_str("Fitting")
        medians = training_medians(study.X)
        if given["impute"]:
            study.X = fill_gaps(study.X, medians)
        model = fit_copy(_estimator(study, given), study.X, study.outcome, given["max_features"])
        bar.update()
        bar.set_description_str("Making the report")
        report = fit_report(model, study, given["max_features"])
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

    paths = [out / name for name in EVALUATION_FILES] if out else []
    check_outputs(paths, _inputs(data, given))
    study = _read(data, given)
    with progress(folds * repeats) as bar, collecting_warnings(study.log.warn):
        bar.set_description_str("Cross-validating")
        model, outcome = _estimator(study, given), study.outcome
        splits = repeated_folds(outcome, folds, repeats, model.random_state, study.recipe.classes)
        result = cross_validate(model, study.X, outcome, splits, given["max_features"], bar.update)
        summary = result.summary()
        if paths:
            report = evaluation_report(result, study, model, given["max_features"])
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
    family = model._family
    if times and not family.survival:
        raise InputError(f"--times is for cox models, and this one is {family.name}.")
    if given["exposure"] and not family.has_exposure:
        raise InputError(f"--exposure is for poisson models, and this one is {family.name}.")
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
    model: BaseSqueezy, recipe: Recipe, new: NewSamples, times: Sequence[float]
) -> pd.DataFrame:
    predicted = model._family.mean(model._linear_predictor(new.X))
    if new.exposure is not None:
        predicted *= new.exposure
    if not np.isfinite(predicted).all():
        raise InputError("A prediction overflows. Check that DATA is on the scale of the fit.")
    columns: dict[str, Any] = {"sample": new.X.index}
    if model._family.has_classes:
        classes = np.array(recipe.classes or model.classes_, dtype=object)
        columns["prediction"] = classes[(predicted > 0.5).astype(int)]
        columns[f"probability_{classes[1]}"] = predicted
    elif model._family.survival:
        columns["risk_score"] = predicted
        if times:
            survival = model.predict_survival_function(new.X, times=list(times)).to_numpy()
            columns |= {f"survival_{time:.10g}": survival[:, k] for k, time in enumerate(times)}
    else:
        columns["prediction"] = predicted
    return pd.DataFrame(columns)
