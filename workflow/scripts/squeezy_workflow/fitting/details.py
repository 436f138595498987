"""What a fit records beyond its accuracy, if its case lists it under `outputs`."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from squeezy_workflow.fitting.tasks import Task

from squeezy._math.prior import penalty_for_variance
from squeezy.baselines import Fit, Problem
from squeezy.solver import elastic_net_path

_RATES = 41
_QUANTILES = 100


def penalties(fit: Fit, task: Task, alpha: float) -> pd.DataFrame | None:
    """Each group's mean prior variance and its penalty before recalibration, or its mean factor.

    In a simulation also the truth, and the sample variance of the group's true coefficients.
    """
    problem = task.problem

    def by_group(values: np.ndarray, statistic: Callable = np.nanmean) -> np.ndarray:
        return np.array([statistic(values[members]) for members in problem.groups.values()])

    table = pd.DataFrame({"group": list(problem.groups)})
    if fit.variances is not None:
        table["variance"] = by_group(fit.variances)
        table["penalty"] = penalty_for_variance(table["variance"], alpha)
    elif fit.factors is not None:
        table["factor"] = by_group(fit.factors)
    else:
        return None
    if problem.variances is not None and task.coef is not None:
        table["true_variance"] = by_group(problem.variances)
        table["true_penalty"] = penalty_for_variance(table["true_variance"], alpha)
        table["sample_variance"] = by_group(task.coef, lambda coef: pd.Series(coef).var())
    return table


def selection(fit: Fit, task: Task, alpha: float) -> pd.DataFrame | None:
    """Along the path with the fit's penalties as factors: the highest true positive rate within
    each false positive rate, up to n false positives."""
    factors = fit.factors if fit.variances is None else penalty_for_variance(fit.variances, alpha)
    if factors is None or task.coef is None:
        return None
    real = task.coef != 0
    if real.all() or not real.any():
        return None
    selected = _selected_along_path(task.problem, factors, alpha)
    true = selected[:, real].mean(axis=1)
    false = selected[:, ~real].mean(axis=1)
    rates = np.linspace(0, min(len(task.problem.X) / np.sum(~real), 1), _RATES)
    best = [true.max(initial=0, where=false <= rate) for rate in rates]
    return pd.DataFrame({"false_positive_rate": rates, "true_positive_rate": best})


def _selected_along_path(problem: Problem, factors: np.ndarray, alpha: float) -> np.ndarray:
    if np.isinf(factors).all():
        return np.zeros((1, len(factors)), dtype=bool)
    options = {"l1_ratio": alpha, "penalty_factors": factors, **problem.sample_arguments}
    return elastic_net_path(problem.X, problem.y, family=problem.family, **options).coef != 0


def normality(fit: Fit, task: Task, alpha: float) -> pd.DataFrame | None:
    """Evenly spaced points of the Q-Q check, which needs a prior that is not all zero."""
    if fit.normality is None or fit.variances is None:
        return None
    if not fit.variances[task.problem.penalized].any():
        return None
    theoretical, observed = fit.normality()
    points = np.linspace(0, len(observed) - 1, _QUANTILES).astype(int)
    return pd.DataFrame({"theoretical": theoretical[points], "observed": observed[points]})


DETAILS = {"penalties": penalties, "selection": selection, "normality": normality}
