"""Fit every method on a batch of replicates, and record each fit, failed ones included."""

import inspect
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from squeezy._math.metrics import score
from squeezy._workflow.config import Config, ConfigError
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
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row per fit and, for real data, a row per held-out prediction."""
    _warm_up(spec, dataset.whole.family if dataset else None)
    rows, predictions = [], []
    # After the warm-up, which loads every library that has threads.
    with threadpool_limits(1):
        for replicate in range(first, last + 1):
            task = (
                fold_task(spec, replicate, dataset) if dataset else simulated_task(spec, replicate)
            )
            for method in spec["methods"]:
                for alpha, attempt in _attempts(spec, method, task.problem):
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
                        predictions.append(_predictions(key, task, eta))
                    if attempt.message:
                        print(f"{method['name']}, replicate {replicate}, α = {alpha}: {row}")
            print(f"replicate {replicate} done")
    return pd.DataFrame(rows), pd.concat(predictions) if predictions else pd.DataFrame()


def _warm_up(spec: Config, family: str | None) -> None:
    """Check each method's options, and run it on a small problem so that no fit times the JIT."""
    family = family or spec["generator"].get("family", "gaussian")
    generator = {"n": 40, "p": 60, "group_variances": [0.01, 0.1], "noise_sources": 1}
    small = {**spec, "generator": generator | {"family": family}, "inner_folds": 3}
    problem = simulated_task(small, 1).problem
    for method in spec["methods"]:
        module = load_method(method["file"])
        try:
            inspect.signature(module.fit).bind(problem, 0.5, **method["options"])
        except TypeError as error:
            raise ConfigError(f"methods.{method['name']}.options", str(error)) from None
        # Whatever goes wrong here is reported if it also does on the real problem.
        for alpha in {spec["alphas"][0], spec["alphas"][-1]} if family in module.FAMILIES else ():
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                module.fit(problem, alpha, **method["options"])


def _attempts(spec: Config, method: Config, problem: Problem) -> Iterator[tuple[float, _Attempt]]:
    """A sweep refits where it can and has no times; any other fit starts from scratch."""
    module = load_method(method["file"])
    is_sweep = spec["labels"]["run"] == "sweep"
    fit_at = partial(module.fit, problem, **method["options"])
    refit = None
    for alpha in spec["alphas"]:
        if problem.family not in module.FAMILIES:
            yield alpha, _Attempt("not applicable", f"it has no {problem.family} model")
            continue
        attempt = _attempt(refit or fit_at, alpha, timed=not is_sweep)
        if is_sweep and attempt.fit:
            refit = refit or attempt.fit.refit
        yield alpha, attempt


def _attempt(fit_at: Callable[[float], Fit], alpha: float, *, timed: bool) -> _Attempt:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for harmless in (DeprecationWarning, FutureWarning, ResourceWarning):
            warnings.simplefilter("ignore", harmless)
        start = time.perf_counter()
        try:
            fit = fit_at(alpha)
        except NotApplicableError as error:
            return _Attempt("not applicable", str(error))
        except Exception as error:
            traceback.print_exc()
            return _Attempt("failed", _one_line(error))
        seconds = time.perf_counter() - start if timed else np.nan
    if not (np.isfinite(fit.coef).all() and np.isfinite(fit.intercept)):
        return _Attempt("failed", "the coefficients are not finite")
    if caught:
        return _Attempt("warned", _one_line(caught[0].message), fit, seconds)
    return _Attempt("ok", "", fit, seconds)


def _evaluate(attempt: _Attempt, task: Task) -> tuple[Config, np.ndarray]:
    row = {"status": attempt.status, "message": attempt.message, "seconds": attempt.seconds}
    if (fit := attempt.fit) is None:
        return row, np.full(len(task.X_test), np.nan)
    eta = task.X_test @ fit.coef + fit.intercept
    return {
        **row,
        "n_selected": np.count_nonzero(fit.coef[task.problem.penalized]),
        **score(task.test, eta),
        **(fit.statistics() if fit.statistics else {}),
    }, eta


def _predictions(key: Config, task: Task, eta: np.ndarray) -> pd.DataFrame:
    y, event = task.test.y.T if task.test.family.survival else (task.test.y, np.nan)
    return pd.DataFrame({**key, "sample": task.samples, "y": y, "event": event, "eta": eta})


def _one_line(problem: BaseException | str) -> str:
    return " ".join(f"{type(problem).__name__}: {problem}".split())
