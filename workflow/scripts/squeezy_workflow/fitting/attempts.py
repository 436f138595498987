"""Run a method, time it, and catch whatever goes wrong."""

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

from squeezy_workflow.fitting.tasks import Spec, simulated_task

from squeezy._math.families import FAMILIES
from squeezy.baselines import Fit, NotApplicableError, Problem, load_method


@dataclass(frozen=True)
class Attempt:
    """`status` is "ok", "warned", "failed" or "not applicable"; only the first two have a fit."""

    status: str
    message: str = ""
    fit: Fit | None = None
    seconds: float = np.nan


def warm_up(spec: Spec, family: str) -> None:
    """Check each method's options, and run it on a small problem so that no fit times the JIT."""
    problem = _small_problem(spec, family)
    for method in spec["methods"]:
        module = load_method(method["file"])
        try:
            inspect.signature(module.fit).bind(problem, 0.5, **method["options"])
        except TypeError as error:
            raise ValueError(
                f"Config key methods.{method['name']}.options: they do not suit its "
                f"fit(problem, l1_ratio, ...): {error} (see config/README.md)"
            ) from None
        if family not in module.FAMILIES:
            continue
        first_and_last = {method.get("alpha", spec["alphas"][end]) for end in (0, -1)}
        for alpha in first_and_last:
            # Whatever goes wrong here is reported if it also does on the real problem.
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                module.fit(problem, alpha, **method["options"])


def _small_problem(spec: Spec, family: str) -> Problem:
    per_class = FAMILIES[family].per_class
    generator = {"n": 40, "p": 60, "group_variances": [0.01, 0.1], "noise_sources": 1}
    generator["family"] = "gaussian" if per_class else family
    problem = simulated_task(spec | {"generator": generator, "inner_folds": 3}, 1).problem
    if not per_class:
        return problem
    thirds = problem.y.argsort().argsort() // 14
    return replace(problem, family=family, y=np.eye(3)[thirds])


def attempt_each_alpha(
    spec: Spec, method: Spec, problem: Problem, earlier: dict[str, Attempt]
) -> Iterator[tuple[float, Attempt]]:
    """Fit a method at each α of its run.

    A fit starts from scratch, but for two cases. A sweep refits where it can, and has no times. A
    panel is cut from the same model among this replicate's `earlier` ones, and shares its time.
    """
    fit_at = partial(load_method(method["file"]).fit, problem, **method["options"])
    obstacle = _why_not_applicable(method, problem)
    is_sweep = spec["labels"]["run"] == "sweep"
    options = dict(method["options"])
    panel_size = options.pop("max_features", None)
    refit = None
    for alpha in spec["alphas"]:
        own_alpha = method.get("alpha", alpha)
        model = repr((method["file"], own_alpha, problem.X.shape, sorted(options.items())))
        full = earlier.get(model)
        if obstacle:
            attempt = Attempt("not applicable", obstacle)
        elif panel_size is not None and full and full.fit and full.fit.panel:
            attempt = _attempt(partial(full.fit.panel, panel_size), problem)
            attempt = replace(attempt, seconds=attempt.seconds + full.seconds)
        elif is_sweep:
            attempt = _attempt(partial(refit or fit_at, own_alpha), problem)
            attempt = replace(attempt, seconds=np.nan)
            if attempt.fit and refit is None:
                refit = attempt.fit.refit
        else:
            attempt = _attempt(partial(fit_at, own_alpha), problem)
            if panel_size is None and attempt.status == "ok":
                earlier[model] = attempt
        yield alpha, attempt


def failure(error: Exception) -> Attempt:
    """A failed attempt. The traceback goes to the log."""
    traceback.print_exception(error)
    return Attempt("failed", _one_line(error))


def _why_not_applicable(method: Spec, problem: Problem) -> str | None:
    module = load_method(method["file"])
    if problem.family not in module.FAMILIES:
        return f"it has no {problem.family} model"
    for field in problem.sample_fields:
        if field not in getattr(module, "TAKES", ()):
            return f"it takes no {field}"
    return None


def _attempt(make_fit: Callable[[], Fit], problem: Problem) -> Attempt:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for harmless in (DeprecationWarning, FutureWarning, ResourceWarning):
            warnings.simplefilter("ignore", harmless)
        start = _processor_seconds()
        try:
            fit = make_fit()
        except NotApplicableError as error:
            return Attempt("not applicable", str(error))
        except Exception as error:
            return failure(error)
        seconds = _processor_seconds() - start
    fault = _fault_of(fit, problem)
    if fault:
        return Attempt("failed", fault)
    if caught:
        return Attempt("warned", _one_line(caught[0].message), fit, seconds)
    return Attempt("ok", "", fit, seconds)


def _fault_of(fit: object, problem: Problem) -> str | None:
    """Why what a method returned cannot be scored, if it cannot."""
    if not isinstance(fit, Fit):
        return f"it returned a {type(fit).__name__}, and must return a squeezy.baselines.Fit"
    shape = (*problem.outcome.predictor_shape, problem.X.shape[1])
    if fit.predict is None and np.shape(fit.coef) != shape:
        return f"its coefficients have the shape {np.shape(fit.coef)}, and must have {shape}"
    if not (np.isfinite(fit.coef).all() and np.isfinite(fit.intercept).all()):
        return "the coefficients are not finite"
    return None


def _processor_seconds() -> float:
    """Of this process and the programs it ran. Unlike the clock, it ignores other jobs."""
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def _one_line(problem: BaseException | str) -> str:
    return " ".join(f"{type(problem).__name__}: {problem}".split())
