"""The steps that the commands share. `given` holds the values of their flags, by name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import pandas as pd

import squeezy
from squeezy._base import (
    BaseSqueezy,
    exposure_position_of,
    family_of,
    result_of,
    scales_of,
    with_scales,
)
from squeezy._io.cohort import Cohort, read_cohort
from squeezy._io.model_effects import effects_of_saved_model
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
    parameters = {name: given[name] for name in MODEL_FLAGS if given[name] is not None}
    if parameters.get("shrink") == "none":
        parameters["shrink"] = None
    unknown = parameters.keys() - model.get_params().keys()
    if unknown:
        flag = "--" + min(unknown).replace("_", "-")
        raise InputError(f"{flag} does not apply to {study.family}.")
    if parameters.get("l1_ratio") == "auto" and parameters.get("recalibrate") is False:
        raise InputError("--l1-ratio auto needs cross-validation: leave out --no-recalibrate.")
    if "min_prevalence" in parameters and "normalize" not in parameters:
        raise InputError("--min-prevalence needs --normalize.")
    return model.set_params(
        groups=study.groups,
        codata=study.codata,
        prior_effects=study.prior_effects,
        covariates=study.covariates or None,
        unpenalized=study.unpenalized or None,
        **parameters,
    )


def input_files(data: str, given: dict[str, Any]) -> list[Any]:
    """Every file that the command reads, with None for a flag that is not set."""
    optional = [given.get(name) for name in ("groups", "codata", "features_of")]
    effects = given.get("prior_effects")
    if effects and Path(effects).is_dir():
        effects = Path(effects, "model.json")
    return [data, *given["samples"], *optional, effects]


def read(data: str, given: dict[str, Any]) -> Cohort:
    """Read the cohort, and say what was found."""
    input_flags = {name: value for name, value in given.items() if name not in MODEL_FLAGS}
    with reading() as log:
        study = read_cohort(
            data, log, effects_of_saved_model, normalize=given["normalize"], **input_flags
        )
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
    if recipe is None:
        return model, _recipe_from_model(model)
    if result_of(model).selected_means is None and recipe.medians:  # a file of version 1
        stand_ins = pd.DataFrame({"mean": recipe.medians, "sd": recipe.spreads})
        means, sds = stand_ins.reindex(scales_of(model).names).to_numpy(float).T
        model = with_scales(model, means, sds)
    return model, recipe


def _recipe_from_model(model: BaseSqueezy) -> Recipe:
    """For a model that was saved from Python, whose file has no recipe."""
    recipe = Recipe(normalize=model.normalize)
    if family_of(model).has_classes:
        recipe.classes = [str(label) for label in model.classes_]
    exposure_position = exposure_position_of(model)
    if exposure_position is not None:
        recipe.exposure = str(model.feature_names_in_[exposure_position])
    return recipe


@contextmanager
def working(total: int, log: ReadLog) -> Iterator[Any]:
    """A progress bar. The warnings are shown at the end, also if the work fails."""
    try:
        with progress(total) as bar, collecting_warnings(log.warn):
            yield bar
    finally:
        _warn(log.warnings)
