"""squeezy predict."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from squeezy._assessment.fitting import required_columns
from squeezy._base import BaseSqueezy, family_of, linear_predictor, result_of
from squeezy._io.cohort.new_samples import NewSamples, read_new_samples
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed
from squeezy._io.recipe import Recipe
from squeezy._io.table_writer import write_table
from squeezy._model.labels import positions_among
from squeezy._model.new_data import warn_of_other_exposure_unit
from squeezy._model.parameters import check_threshold
from squeezy.cli._console import one_line
from squeezy.cli._outputs import check_outputs, write_outputs
from squeezy.cli._steps import input_files, open_model, working


def run_predict(
    model_file: Path,
    data: str,
    out: Path,
    *,
    times: Sequence[float],
    threshold: float | None,
    **given: Any,
) -> None:
    to_stdout = str(out) == "-"
    outputs = [] if to_stdout else [out]
    check_outputs(outputs, [model_file, *input_files(data, given)])
    model, recipe = open_model(model_file, given["exposure"])
    _check_flags(model, times, given["strata"])
    check_threshold(threshold, family_of(model))
    log = ReadLog()
    with working(1, log) as bar:
        bar.set_description_str("Predicting")
        new = read_new_samples(data, required_columns(model), recipe, ReadOptions(**given), log)
        if result_of(model).has_exposure and new.exposure is None:
            log.warn("Without --exposure the predictions are rates, not counts.")
        table = _prediction_table(model, recipe, new, times, threshold)
    if to_stdout:
        write_table(table, None)
    else:
        write_outputs({out: table})
        log.note(f"Wrote {counted(len(table), 'prediction')} to {out}")
    for note in log.notes:
        click.echo(one_line(note), err=to_stdout)


def _check_flags(model: BaseSqueezy, times: Sequence[float], strata: str | None) -> None:
    if times and not family_of(model).survival:
        raise InputError(f"--times is for cox models, and this one is {family_of(model).name}.")
    if strata and result_of(model).strata is None:
        raise InputError(
            "--strata is for models that were fitted with strata, and this one was not."
        )
    if not all(time >= 0 for time in times):
        raise InputError("--times must be zero or more.")


def _prediction_table(
    model: BaseSqueezy,
    recipe: Recipe,
    new: NewSamples,
    times: Sequence[float],
    threshold: float | None,
) -> pd.DataFrame:
    family = family_of(model)
    predicted = family.mean(linear_predictor(model, new.X))
    if new.exposure is not None:
        warn_of_other_exposure_unit(np.log(new.exposure), result_of(model))
        predicted *= new.exposure
    if not np.isfinite(predicted).all():
        raise InputError("A prediction overflows. Check that DATA is on the scale of the fit.")
    columns: dict[str, Any] = {"sample": new.X.index}
    if family.has_classes:
        columns |= _class_columns(predicted, np.array(recipe.classes, dtype=object), threshold)
    elif family.survival:
        columns["risk_score"] = predicted
        if times:
            columns |= _survival_columns(model, new, times)
    else:
        columns["prediction"] = predicted
    return pd.DataFrame(columns)


def _class_columns(
    probabilities: np.ndarray, classes: np.ndarray, threshold: float | None
) -> dict[str, np.ndarray]:
    """The likeliest class and each one's probability; of two classes, only the second's."""
    if probabilities.ndim == 1:
        is_positive = probabilities > 0.5 if threshold is None else probabilities >= threshold
        predicted = classes[is_positive.astype(int)]
        return {"prediction": predicted, f"probability_{classes[1]}": probabilities}
    by_class = {f"probability_{name}": probabilities[:, k] for k, name in enumerate(classes)}
    return {"prediction": classes[probabilities.argmax(axis=1)], **by_class}


def _survival_columns(
    model: BaseSqueezy, new: NewSamples, times: Sequence[float]
) -> dict[str, np.ndarray]:
    strata = _strata(model, new)
    survival = model.predict_survival_function(new.X, times=list(times), strata=strata).to_numpy()
    return {f"survival_{time:.10g}": survival[:, k] for k, time in enumerate(times)}


def _strata(model: BaseSqueezy, new: NewSamples) -> np.ndarray | None:
    """The model's own label of each sample's stratum; a file's labels are text."""
    known = result_of(model).strata
    if known is None:
        return None
    if new.strata is not None:
        positions = positions_among(known, new.strata)
        if positions.min() >= 0:
            return known[positions]
    raise InputError(
        f"--times needs each sample's stratum, which must be one of {listed(known, 12)}. Give "
        "them in --samples, and see --strata."
    )
