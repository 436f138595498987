"""squeezy fit."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from squeezy._assessment.fitting import fit_copy, required_columns, with_labels
from squeezy._io.model_file import model_text
from squeezy._model.impute import fill_gaps, training_medians
from squeezy._report.fit import coefficient_table, fit_report, group_table
from squeezy._report.fit_wording import (
    AUTO_ADVICE,
    describe_normalization,
    describe_prior_effects,
    describe_selection,
)
from squeezy.cli._outputs import check_outputs, write_outputs
from squeezy.cli._steps import estimator, input_files, preamble_of, read, working

FILES = ("model.json", "coefficients.tsv", "groups.tsv", "report.html", "codata_effects.tsv")


def run_fit(data: str, out: Path, given: dict[str, Any]) -> None:
    paths = [out / name for name in FILES]
    check_outputs(paths, input_files(data, given))
    study = read(data, given)
    advice = AUTO_ADVICE if given["l1_ratio"] is None else None
    with working(3, study.log) as bar:
        bar.set_description_str("Fitting")
        medians = training_medians(study.X)
        if given["impute"]:
            study.X = fill_gaps(study.X, medians)
        model = fit_copy(estimator(study, given), study.X, study.outcome)
        bar.update()
        bar.set_description_str("Making the report")
        study.log.notes += describe_normalization(model)
        preamble = preamble_of(study.outcome, study.recipe, study.log)
        report = fit_report(model, study, preamble, advice)
        bar.update()
        bar.set_description_str("Writing")
        used = required_columns(model).to_numpy()
        labelled = with_labels(model, study.recipe.classes, study.recipe.stratum_names)
        recipe = replace(
            study.recipe,
            impute=given["impute"],
            normalize=model.normalize,
            medians=medians[used].to_dict(),
            spreads=study.X.loc[:, used].std().to_dict(),
        )
        contents = [  # in the order of FILES
            model_text(labelled, recipe),
            coefficient_table(model, study),
            group_table(model),
            report,
            model.codata_effects_,
        ]
        written = write_outputs(dict(zip(paths, contents, strict=True)))
    summary = [describe_selection(model, study), *describe_prior_effects(model)]
    click.echo("\n".join([*describe_normalization(model), *summary]))
    if advice:
        click.echo(advice)
    click.echo(f"Wrote {written} in {out}")
