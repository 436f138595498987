"""squeezy predict."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from squeezy._assessment.fitting import used_columns
from squeezy._base import BaseSqueezy, family_of, linear_predictor, result_of
from squeezy._io.cohort.new_samples import NewSamples, read_new_samples
from squeezy._io.options import InputError, ReadLog, ReadOptions, counted, listed
from squeezy._io.recipe import Recipe
from squeezy._io.table_writer import write_table
from squeezy.cli._console import one_line
from squeezy.cli._outputs import check_outputs, write_outputs
from squeezy.cli._steps import input_files, open_model, working


def run_predict(
    model_file: Path, data: str, out: Path, times: Sequence[float], given: dict[str, Any]
) -> None:
    to_stdout = str(out) == "-"
    check_outputs([] if to_stdout else [out], [model_file, *input_files(data, given)])
    (model, recipe), log = open_model(model_file, given["exposure"]), ReadLog()
    if times and not family_of(model).survival:
        raise InputError(f"--times is for cox models, and this one is {family_of(model).name}.")
    if given["strata"] and result_of(model).strata is None:
        raise InputError(
            "--strata is for models that were fitted with strata, and this one was not."
        )
    if not all(time >= 0 for time in times):
        raise InputError("--times must be zero or more.")
    with working(1, log) as bar:
        bar.set_description_str("Predicting")
        new = read_new_samples(data, used_columns(model), recipe, ReadOptions(**given), log)
        if result_of(model).has_exposure and new.exposure is None:
            log.warn("Without --exposure the predictions are rates, not counts.")
        table = _prediction_table(model, recipe, new, times)
    if to_stdout:
        write_table(table, None)
    else:
        write_outputs({out: table})
        log.note(f"Wrote {counted(len(table), 'prediction')} to {out}")
    for note in log.notes:
        click.echo(one_line(note), err=to_stdout)


def _prediction_table(
    model: BaseSqueezy, recipe: Recipe, new: NewSamples, times: Sequence[float]
) -> pd.DataFrame:
    predicted = family_of(model).mean(linear_predictor(model, new.X))
    if new.exposure is not None:
        predicted *= new.exposure
    if not np.isfinite(predicted).all():
        raise InputError("A prediction overflows. Check that DATA is on the scale of the fit.")
    columns: dict[str, Any] = {"sample": new.X.index}
    if family_of(model).has_classes:
        classes = np.array(recipe.classes, dtype=object)
        if predicted.ndim == 1:
            columns["prediction"] = classes[(predicted > 0.5).astype(int)]
            columns[f"probability_{classes[1]}"] = predicted
        else:
            columns["prediction"] = classes[predicted.argmax(axis=1)]
            columns |= {f"probability_{name}": predicted[:, k] for k, name in enumerate(classes)}
    elif family_of(model).survival:
        columns["risk_score"] = predicted
        if times:
            survival = model.predict_survival_function(
                new.X, times=list(times), strata=_strata(model, new)
            ).to_numpy()
            columns |= {f"survival_{time:.10g}": survival[:, k] for k, time in enumerate(times)}
    else:
        columns["prediction"] = predicted
    return pd.DataFrame(columns)


def _strata(model: BaseSqueezy, new: NewSamples) -> np.ndarray | None:
    """The model's own label of each sample's stratum; a file's labels are text."""
    if (known := result_of(model).strata) is None:
        return None
    places = None if new.strata is None else pd.Index(known).astype(str).get_indexer(new.strata)
    if places is None or places.min() < 0:
        raise InputError(
            f"--times needs each sample's stratum, which must be one of {listed(known, 12)}. Give "
            "them in --samples, and see --strata."
        )
    return known[places]
