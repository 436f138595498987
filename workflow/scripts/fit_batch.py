"""Fit every method to a batch of replicates or folds, and record each fit, failed ones included."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from squeezy_workflow.fitting.attempts import Attempt, attempt_each_alpha, failure, warm_up
from squeezy_workflow.fitting.dataset import Dataset, load_dataset
from squeezy_workflow.fitting.details import DETAILS
from squeezy_workflow.fitting.numba_cache import private_cache
from squeezy_workflow.fitting.tasks import Spec, Task, fold_task, simulated_task
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import DETAIL_LABELS, save_table

from squeezy._assessment.rivals import null_model
from squeezy._math.linalg import in_use
from squeezy._math.metrics import score
from squeezy.baselines import Fit

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

Row = dict[str, Any]


def main(job: Job) -> None:
    prepared = job.input.get("dataset")
    dataset = load_dataset(prepared) if prepared else None
    replicates = range(int(job.wildcards.first), int(job.wildcards.last) + 1)
    with private_cache():
        tables = fit_batch(job.params.spec, replicates, dataset)
    for name, path in job.output.items():
        save_table(tables[name], path)


def fit_batch(
    spec: Spec, replicates: range, dataset: Dataset | None = None
) -> dict[str, pd.DataFrame]:
    """The `fits`, their `details` and, for real data, their held-out `predictions`."""
    family = dataset.whole.family if dataset else spec["generator"].get("family", "gaussian")
    warm_up(spec, family)
    fits = []
    predictions = []
    details: list[pd.DataFrame] = []
    # The warm-up has loaded every library that has threads, so the limit reaches them all.
    with threadpool_limits(1):
        for replicate in replicates:
            for labels, method, task, attempt in fit_replicate(spec, replicate, dataset):
                attempt, eta = predict(attempt, task)
                fits.append(labels | measure(attempt, task, eta))
                if dataset:
                    predictions.append(pd.DataFrame(labels | prediction_columns(task, eta)))
                if attempt.fit:
                    details += detail_tables(spec, method, labels, attempt.fit, task)
                if attempt.message:
                    print(f"{method['name']} at α = {labels['alpha']}: {attempt.message}")
            print(f"replicate {replicate} done")
    return {
        "fits": pd.DataFrame(fits),
        "predictions": pd.concat(predictions) if predictions else pd.DataFrame(),
        "details": pd.concat(details) if details else pd.DataFrame(columns=DETAIL_LABELS),
    }


def fit_replicate(
    spec: Spec, replicate: int, dataset: Dataset | None
) -> Iterator[tuple[Row, Spec, Task, Attempt]]:
    """For each method and α: the fit's labels, the method, the task that it got, and its result."""
    whole = fold_task(spec, replicate, dataset) if dataset else simulated_task(spec, replicate)
    earlier: dict[str, Attempt] = {}
    for method in spec["methods"]:
        if replicate > method.get("max_replicates", replicate):
            continue
        subsample = dataset.subsamples.get(method["name"]) if dataset else None
        task = whole if subsample is None else whole.take_features(subsample)
        for alpha, attempt in attempt_each_alpha(spec, method, task.problem, earlier):
            labels = {
                **spec["labels"],
                "family": task.problem.family,
                "repeat": task.repeat,
                "replicate": replicate,
                "method": method["name"],
                "alpha": alpha,
            }
            yield labels, method, task, attempt


def predict(attempt: Attempt, task: Task) -> tuple[Attempt, np.ndarray]:
    """The test samples' linear predictor, without any offset. A fit that gives none has failed."""
    shape = (len(task.test), *task.test.predictor_shape)
    if attempt.fit:
        try:
            return attempt, linear_predictor(attempt.fit, task, shape)
        except Exception as error:
            attempt = failure(error)
    return attempt, np.full(shape, np.nan)


def linear_predictor(fit: Fit, task: Task, shape: tuple[int, ...]) -> np.ndarray:
    eta = np.asarray(fit.decision_function(task.X_test))
    if eta.shape != shape:
        raise ValueError(f"its predictions have the shape {eta.shape}, and must have {shape}")
    if not np.isfinite(eta).all():
        raise ValueError("its predictions are not finite")
    if not task.test.family.survival:
        return eta
    # Risk scores have no origin. Each fit gets the same one, so that folds can be pooled.
    return eta - task.problem.outcome.average(fit.decision_function(task.problem.X))


def measure(attempt: Attempt, task: Task, eta: np.ndarray) -> Row:
    """How the fit went and, if there is one, its size, its test metrics and its own statistics."""
    row = {"status": attempt.status, "message": attempt.message, "seconds": attempt.seconds}
    fit = attempt.fit
    if fit is None:
        return row
    row["n_selected"] = np.count_nonzero(in_use(fit.coef)[task.problem.penalized])
    row |= score(task.test, eta)
    if fit.statistics:
        row |= fit.statistics()
    return row


def prediction_columns(task: Task, eta: np.ndarray) -> Row:
    """One fold's part of predictions.tsv. Of several classes, y is the number; each has its η."""
    test = task.test
    columns = {"sample": task.samples, "y": test.y, "event": np.nan}
    if test.family.survival:
        columns |= {"y": test.y[:, 0], "event": test.y[:, 1]}
    if test.family.per_class:
        columns["y"] = test.y.argmax(axis=1)

    null = null_model(task.problem.outcome, task.X_test.shape[1])
    for name, predictor in {"eta": eta, "null_eta": null(task.X_test)}.items():
        if test.family.per_class:
            columns |= {f"{name}_{k}": of_class for k, of_class in enumerate(predictor.T)}
        else:
            columns[name] = test.with_offset(predictor)

    if test.weights is not None:
        columns["weight"] = test.weights
    if test.strata is not None:
        columns["stratum"] = test.strata
    return columns


def detail_tables(
    spec: Spec, method: Spec, labels: Row, fit: Fit, task: Task
) -> Iterator[pd.DataFrame]:
    """The rows behind each figure that the case lists under `outputs`."""
    alpha: Any = method.get("alpha", labels["alpha"])
    if alpha == "auto":  # Such a fit has no single prior.
        return
    for output in spec.get("outputs", []):
        # One Q-Q check is enough to look at, and it costs more than a fit.
        if output == "normality" and labels["replicate"] > 1:
            continue
        table = DETAILS[output](fit, task, alpha)
        if table is not None:
            yield pd.DataFrame({**labels, "output": output, **dict(table.items())})


if __name__ == "__main__":
    run(main, snakemake)
