"""squeezy evaluate and squeezy validate."""

from pathlib import Path
from typing import Any

import click
import pandas as pd

from squeezy._assessment.cross_validation import Evaluation, cross_validate
from squeezy._assessment.fitting import required_columns
from squeezy._assessment.held_out import NULL, Assessment
from squeezy._assessment.validation import score_cohort
from squeezy._base import family_of, result_of
from squeezy._io.cohort.other_cohort import read_other_cohort
from squeezy._io.options import InputError, ReadOptions, counted
from squeezy._report.rounding import rounded
from squeezy._report.wording import (
    describe_accuracy,
    describe_comparisons,
    describe_our_name,
    describe_settings,
    describe_validation,
)
from squeezy.cli._console import one_line
from squeezy.cli._outputs import check_outputs, write_outputs
from squeezy.cli._steps import (
    estimator,
    input_files,
    open_model,
    preamble_of,
    read,
    reading,
    say_what_was_read,
    working,
)

# The end of each table's file name, and the field of the result that it holds.
_SHARED_TABLES = {
    "": "summary",
    "_differences": "differences",
    "_predictions": "predictions",
    "_calibration_groups": "calibration_groups",
    "_decision_curve": "decision_curve",
    "_over_time": "over_time",
}
_TABLES = {
    "evaluation": {
        **_SHARED_TABLES,
        "_folds": "scores",
        "_intervals": "intervals",
        "_calibration": "calibration",
        "_stability": "stability",
    },
    "validation": {**_SHARED_TABLES, "_features": "features"},
}


def _paths(out: Path | None, stem: str) -> list[Path]:
    """The report, and then the tables."""
    if out is None:
        return []
    tables = [out / f"{stem}{end}.tsv" for end in _TABLES[stem]]
    return [out / f"{stem}.html", *tables]


def _write(out: Path, stem: str, result: Assessment, report: str) -> str:
    """Write the report and the tables. Returns the sentence that says so."""
    fields = vars(result) | {"summary": result.summary.reset_index()}
    tables = [fields[name] for name in _TABLES[stem].values()]
    contents = dict(zip(_paths(out, stem), [report, *tables], strict=True))
    written = write_outputs(contents)
    return f"Wrote {written} in {out}"


def _show(title: str, table: pd.DataFrame, horizon: float | None = None) -> None:
    if horizon:
        title += f", up to the horizon {horizon:g}"
    click.echo(f"\n{title}:")
    table = table.rename(index=one_line).rename_axis(index=None, columns=None)
    click.echo(table.to_string())


def _rounded_by_row(table: pd.DataFrame) -> pd.DataFrame:
    """The figures as text, with the same decimals along each row; nothing for a missing one."""

    def as_text(row: pd.Series) -> pd.Series:
        return row.map(lambda value: "" if pd.isna(value) else rounded(value, like=row))

    return table.apply(as_text, axis="columns")


def run_evaluate(
    data: str,
    out: Path | None,
    *,
    folds: int,
    repeats: int,
    horizon: float | None,
    threshold: float | None,
    **given: Any,
) -> None:
    check_outputs(_paths(out, "evaluation"), input_files(data, given))
    study = read(data, given)
    ending = "Add --out DIR for plots, calibration and stability."
    with working(folds * repeats, study.log) as bar:
        bar.set_description_str("Cross-validating")
        model = estimator(study, given)
        result = cross_validate(
            model,
            study.X,
            study.outcome,
            study.recipe.classes,
            folds=folds,
            repeats=repeats,
            seed=model.random_state,
            stratum_names=study.recipe.stratum_names,
            horizon=horizon,
            threshold=threshold,
            on_fold=bar.update,
        )
        if out:
            from squeezy._report.evaluation import evaluation_report

            preamble = preamble_of(study.outcome, study.recipe, study.log, study.annotation)
            report = evaluation_report(result, preamble, describe_settings(model))
            ending = _write(out, "evaluation", result, report)
    means = _rounded_by_row(result.summary[result.scores["model"].unique()]).T
    _show(f"Mean over {folds} folds x {counted(repeats, 'repeat')}", means, result.horizon)
    click.echo(describe_our_name(result))
    _show("The first model minus each of the others, with the 95% margin", _margins(result))
    click.echo("\n".join(["", *describe_accuracy(result), *describe_comparisons(result), ending]))


def _margins(result: Evaluation) -> pd.DataFrame:
    """Each difference and its margin as text, with a row per rival and a column per metric."""
    table = result.differences[result.differences["against"] != NULL]
    text = []
    for row in table.itertuples():
        means = result.summary.loc[row.metric, [row.model, row.against]]
        difference = rounded(row.difference, like=means, signed=True)
        margin = rounded(row.upper - row.difference, like=means)
        text.append(f"{difference} +/- {margin}")
    wide = table.assign(text=text).pivot(index="against", columns="metric", values="text")
    return wide.loc[table["against"].unique(), table["metric"].unique()]


def run_validate(
    model_file: Path,
    data: str,
    out: Path | None,
    *,
    standardize: bool,
    horizon: float | None,
    threshold: float | None,
    bootstrap: int,
    seed: int,
    **given: Any,
) -> None:
    check_outputs(_paths(out, "validation"), [model_file, *input_files(data, given)])
    model, recipe = open_model(model_file, given["exposure"])
    ending = "Add --out DIR for plots and the features' table."
    with reading() as log:
        options = ReadOptions(**given, family=family_of(model).name)
        X, outcome, coding = read_other_cohort(data, required_columns(model), recipe, options, log)
        if result_of(model).has_exposure and outcome.offset is None:
            raise InputError("The model was fitted with an exposure. Name it with --exposure.")
    if result_of(model).fingerprint is None and recipe.medians:
        log.note("The model file is of version 1: its features' medians stand in for their means.")
    say_what_was_read(outcome, coding, log)
    with working(bootstrap, log) as bar:
        bar.set_description_str("Resampling")
        result = score_cohort(
            model,
            X,
            outcome,
            coding.classes,
            standardize=standardize,
            stratum_names=coding.stratum_names,
            horizon=horizon,
            threshold=threshold,
            n_bootstrap=bootstrap,
            seed=seed,
            on_draw=bar.update,
        )
        if out:
            from squeezy._report.evaluation import validation_report

            preamble = preamble_of(outcome, coding, log)
            report = validation_report(result, preamble, describe_settings(model))
            ending = _write(out, "validation", result, report)
    _show(
        "With 95% intervals" if result.n_bootstrap else "In this cohort",
        _rounded_by_row(result.summary),
        result.horizon,
    )
    click.echo("\n".join(["", *describe_validation(result), ending]))
