"""Fit every method on a batch of replicates, and record each fit, failed ones included."""

import inspect
import os
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from squeezy._math.families import FAMILIES
from squeezy._math.linalg import in_use
from squeezy._math.metrics import score
from squeezy._workflow import held_out
from squeezy._workflow.config import Config, ConfigError
from squeezy._workflow.details import DETAILS
from squeezy._workflow.tables import DETAIL_LABELS
from squeezy._workflow.tasks import Dataset, Task, fold_task, simulated_task
from squeezy.baselines import Fit, NotApplicableError, Problem, load_method


@dataclass(frozen=True)
class _Attempt:
    status: str  # "ok", "warned", "failed" or "not applicable"
    message: str = ""
    fit: Fit | None = None
    seconds: float = np.nan


def run_batch(
    spec: Config, first: int, last: int, dataset: Dataset | None = None
) -> dict[str, pd.DataFrame]:
    """The `fits`, their `details` and, for real data, their held-out `predictions`."""
    _warm_up(spec, dataset.whole.family if dataset else None)
    rows, predictions, details = [], [], []
    # After the warm-up, which loads every library that has threads.
    with threadpool_limits(1):
        for replicate in range(first, last + 1):
            whole = (
                fold_task(spec, replicate, dataset) if dataset else simulated_task(spec, replicate)
            )
            earlier: dict[str, _Attempt] = {}
            for method in spec["methods"]:
                if replicate > method.get("max_replicates", replicate):
                    continue
                task = _for_method(whole, method, dataset)
                for alpha, attempt in _attempts(spec, method, task.problem, earlier):
                    key = {
                        **spec["labels"],
                        "family": task.problem.family,
                        "repeat": task.repeat,
                        "replicate": replicate,
                        "method": method["name"],
                        "alpha": alpha,
                    }
                    row, eta = _evaluate(attempt, task)
                    rows.append(key | row)
                    if dataset:
                        columns = held_out.columns(task.problem.outcome, task.test, eta)
                        predictions.append(pd.DataFrame({**key, "sample": task.samples, **columns}))
                    if attempt.fit:
                        details += _details(spec, method, key, attempt.fit, task)
                    if attempt.message:
                        print(f"{method['name']}, replicate {replicate}, α = {alpha}: {row}")
            print(f"replicate {replicate} done")
    return {
        "fits": pd.DataFrame(rows),
        "predictions": pd.concat(predictions) if predictions else pd.DataFrame(),
        "details": pd.concat(details) if details else pd.DataFrame(columns=DETAIL_LABELS),
    }


def _for_method(task: Task, method: Config, dataset: Dataset | None) -> Task:
    if dataset is None or (columns := dataset.subsamples.get(method["name"])) is None:
        return task
    return replace(
        task, problem=task.problem.take_features(columns), X_test=task.X_test[:, columns]
    )


def _warm_up(spec: Config, family: str | None) -> None:
    """Check each method's options, and run it on a small problem so that no fit times the JIT."""
    family = family or spec["generator"].get("family", "gaussian")
    generator: Config = {"n": 40, "p": 60, "group_variances": [0.01, 0.1], "noise_sources": 1}
    per_class = FAMILIES[family].per_class
    generator["family"] = "gaussian" if per_class else family
    problem = simulated_task({**spec, "generator": generator, "inner_folds": 3}, 1).problem
    if per_class:
        problem = replace(problem, family=family, y=np.eye(3)[problem.y.argsort().argsort() // 14])
    for method in spec["methods"]:
        module = load_method(method["file"])
        try:
            inspect.signature(module.fit).bind(problem, 0.5, **method["options"])
        except TypeError as error:
            raise ConfigError(f"methods.{method['name']}.options", str(error)) from None
        # Whatever goes wrong here is reported if it also does on the real problem.
        ends = {method.get("alpha", spec["alphas"][end]) for end in (0, -1)}
        for alpha in ends if family in module.FAMILIES else ():
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                module.fit(problem, alpha, **method["options"])


def _attempts(
    spec: Config, method: Config, problem: Problem, earlier: dict[str, _Attempt]
) -> Iterator[tuple[float, _Attempt]]:
    """A sweep refits where it can and has no times. A panel is cut from the same model among the
    `earlier` ones, whose time it shares. Any other fit starts from scratch."""
    module = load_method(method["file"])
    is_sweep = spec["labels"]["run"] == "sweep"
    fit_at = partial(module.fit, problem, **method["options"])
    unusable = [name for name in problem.sample_fields if name not in getattr(module, "TAKES", ())]
    options = dict(method["options"])
    size = options.pop("max_features", None)
    refit = None
    for alpha in spec["alphas"]:
        own_alpha = method.get("alpha", alpha)
        model = repr((method["file"], own_alpha, problem.X.shape, sorted(options.items())))
        if problem.family not in module.FAMILIES:
            attempt = _Attempt("not applicable", f"it has no {problem.family} model")
        elif unusable:
            attempt = _Attempt("not applicable", f"it takes no {unusable[0]}")
        elif size is not None and (full := earlier.get(model)) and full.fit and full.fit.panel:
            attempt = _attempt(full.fit.panel, size, timed=True)
            attempt = replace(attempt, seconds=attempt.seconds + full.seconds)
        else:
            attempt = _attempt(refit or fit_at, own_alpha, timed=not is_sweep)
            if is_sweep and attempt.fit:
                refit = refit or attempt.fit.refit
            elif size is None and attempt.status == "ok":
                earlier[model] = attempt
        yield alpha, attempt


def _processor_seconds() -> float:
    """Of this process and the programs it ran. Unlike the clock, it ignores other jobs."""
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def _attempt(make_fit: Callable[..., Fit], argument: float | str, *, timed: bool) -> _Attempt:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for harmless in (DeprecationWarning, FutureWarning, ResourceWarning):
            warnings.simplefilter("ignore", harmless)
        start = _processor_seconds()
        try:
            fit = make_fit(argument)
        except NotApplicableError as error:
            return _Attempt("not applicable", str(error))
        except Exception as error:
            traceback.print_exc()
            return _Attempt("failed", _one_line(error))
        seconds = _processor_seconds() - start if timed else np.nan
    if not (np.isfinite(fit.coef).all() and np.isfinite(fit.intercept).all()):
        return _Attempt("failed", "the coefficients are not finite")
    if caught:
        return _Attempt("warned", _one_line(caught[0].message), fit, seconds)
    return _Attempt("ok", "", fit, seconds)


def _evaluate(attempt: _Attempt, task: Task) -> tuple[Config, np.ndarray]:
    row = {"status": attempt.status, "message": attempt.message, "seconds": attempt.seconds}
    if (fit := attempt.fit) is None:
        return row, np.full((len(task.test), *task.test.predictor_shape), np.nan)
    eta = fit.decision_function(task.X_test)
    if task.test.family.survival:
        # Risk scores have no origin. Each fit gets the same one, so that folds can be pooled.
        eta = eta - task.problem.outcome.average(fit.decision_function(task.problem.X))
    return {
        **row,
        "n_selected": np.count_nonzero(in_use(fit.coef)[task.problem.penalized]),
        **score(task.test, eta),
        **(fit.statistics() if fit.statistics else {}),
    }, eta


def _details(spec: Config, method: Config, key: Config, fit: Fit, task: Task) -> list[pd.DataFrame]:
    alpha = {**key, **method}["alpha"]
    if isinstance(alpha, str):  # Such a fit has no single prior.
        return []
    # One Q-Q check is enough to look at, and it costs more than a fit.
    wanted = [
        name for name in spec.get("outputs", []) if name != "normality" or key["replicate"] == 1
    ]
    tables = {name: DETAILS[name](fit, task, alpha) for name in wanted}
    return [
        pd.DataFrame({**key, "output": name, **dict(table.items())})
        for name, table in tables.items()
        if table is not None
    ]


def _one_line(problem: BaseException | str) -> str:
    return " ".join(f"{type(problem).__name__}: {problem}".split())
