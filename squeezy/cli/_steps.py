"""The steps that the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import pandas as pd

import squeezy
from squeezy._base import BaseSqueezy, exposure_position_of, family_of
from squeezy._io.cohort import Cohort, read_cohort
from squeezy._io.model_file import load_with_recipe
from squeezy._io.options import InputError, ReadLog
from squeezy._io.recipe import Recipe
from squeezy._math.outcome import Outcome
from squeezy._report.wording import Preamble, describe_outcome
from squeezy.cli._console import collecting_warnings, one_line, progress
from squeezy.cli._flags import MODEL_FLAGS


def estimator(study: Cohort, given: dict[str, Any]) -> BaseSqueezy:
    """The family's estimator, with the cohort's co-data and the flags that were set."""
    model = getattr(squeezy, study.outcome.family.estimator)()
    parameters = {n: given[n] for n in MODEL_FLAGS if given[n] is not None}
    if parameters.get("shrink") == "none":
        parameters["shrink"] = None
    if unknown := sorted(parameters.keys() - model.get_params().keys()):
        raise InputError(f"--{unknown[0].replace('_', '-')} does not apply to {study.family}.")
    if parameters.get("l1_ratio") == "auto" and parameters.get("recalibrate") is False:
        raise InputError("--l1-ratio auto needs cross-validation: leave out --no-recalibrate.")
    unpenalized = study.unpenalized or None
    return model.set_params(
        groups=study.groups, codata=study.codata, unpenalized=unpenalized, **parameters
    )


def input_files(data: str, given: dict[str, Any]) -> list[Any]:
    return [data, *given["samples"], *map(given.get, ("groups", "codata", "features_of"))]


def read(data: str, given: dict[str, Any]) -> Cohort:
    with reading() as log:
        study = read_cohort(data, log, **{n: v for n, v in given.items() if n not in MODEL_FLAGS})
    say_what_was_read(study.outcome, study.recipe, study.log)
    return study


@contextmanager
def reading() -> Iterator[ReadLog]:
    """If the reading fails, what it found until then is shown, since that may be the cause."""
    log = ReadLog()
    try:
        with progress(1) as bar:
            bar.set_description_str("Reading")
            yield log
    except Exception as error:
        _say(log.notes)
        _warn([warning for warning in log.warnings if warning not in str(error)])
        raise


def _say(notes: list[str]) -> None:
    for note in notes:
        click.echo(one_line(note))


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {one_line(warning)}", err=True)


def say_what_was_read(outcome: Outcome, recipe: Recipe, log: ReadLog) -> None:
    """Before the long work starts."""
    log.note(preamble_of(outcome, recipe, log).description)
    _say(log.notes)


def preamble_of(
    outcome: Outcome, recipe: Recipe, log: ReadLog, aliases: pd.Series | None = None
) -> Preamble:
    description = describe_outcome(outcome, recipe.outcome, recipe.classes, recipe.exposure)
    return Preamble(recipe.outcome, description, log.notes, log.warnings, aliases)


def open_model(path: Path, exposure: str | None) -> tuple[BaseSqueezy, Recipe]:
    """A model whose features can be found by name, and how its own files were read."""
    model, recipe = load_with_recipe(path)
    if not hasattr(model, "feature_names_in_"):
        raise InputError(f"{path} has no feature names to match by. Fit the model on a DataFrame.")
    if exposure and not family_of(model).has_exposure:
        raise InputError(
            f"--exposure is for poisson models, and this one is {family_of(model).name}."
        )
    if recipe is None:  # saved from Python
        recipe = Recipe()
        if family_of(model).has_classes:
            recipe.classes = [str(label) for label in model.classes_]
        if exposure_position_of(model) is not None:
            recipe.exposure = str(model.feature_names_in_[exposure_position_of(model)])
    return model, recipe


@contextmanager
def working(total: int, log: ReadLog) -> Iterator[Any]:
    """A progress bar. The warnings are shown at the end, also if the work fails."""
    try:
        with progress(total) as bar, collecting_warnings(log.warn):
            yield bar
    finally:
        _warn(log.warnings)
