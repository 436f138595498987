"""Held-out loss along the path, as glmnet measures it."""

from collections.abc import Callable

import numpy as np
from scipy.special import logit, xlogy

from squeezy.solver._likelihood import cox_deviances
from squeezy.solver._problem import Problem
from squeezy.solver._splits import Split

# Turns linear predictors (a row per fit, in the kernels' units and order) into what a split keeps.
Observer = Callable[[np.ndarray], np.ndarray]

_MAX_LOGIT = logit(1 - 1e-5)  # keeps one confident mistake from deciding the whole curve


def check_measure(measure: str, family: str) -> None:
    if measure not in ("deviance", "class"):
        raise ValueError(f"measure must be 'deviance' or 'class'; got {measure!r}.")
    if measure == "class" and family != "binomial":
        raise ValueError(f"measure='class' needs the binomial family, not {family}.")


def observer(problem: Problem, split: Split) -> Observer:
    """What to keep of a fold's fits: its test rows' predictors, or for Cox their deviance."""
    train, test = split
    if problem.family != "cox":
        return lambda etas: etas.take(test, axis=1)
    # Verweij and van Houwelingen: what the test rows add to the training rows' deviance.
    without, together = problem.sample(train), problem.sample(np.concatenate(split))
    return lambda etas: cox_deviances(together, etas) - cox_deviances(without, etas)


def _total_loss(problem: Problem, measure: str, test: np.ndarray, etas: np.ndarray) -> np.ndarray:
    y = problem.y[test]
    eta = problem.y_origin + problem.y_unit * etas + problem.offset[test]
    if measure == "class":
        losses = (eta > 0) != y
    elif problem.family == "gaussian":
        losses = np.square(y - eta)
    elif problem.family == "binomial":
        losses = 2 * np.log1p(np.exp(np.clip((1 - 2 * y) * eta, -_MAX_LOGIT, _MAX_LOGIT)))
    else:
        losses = 2 * (xlogy(y, y) - y * eta - y + np.exp(np.minimum(eta, 300)))
    return losses.sum(axis=1)


def split_weights(problem: Problem, splits: list[Split]) -> np.ndarray:
    """Each split counts by its test samples, or for Cox by its test events."""
    if problem.family != "cox":
        return np.array([test.size for _, test in splits], float)
    events = np.array([problem.y[test, 1].sum() for _, test in splits])
    if not events.any():
        raise ValueError("cv: no test set has an event, so there is nothing to score.")
    return events


def summarise(
    problem: Problem, measure: str, splits: list[Split], observed: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of the splits' mean losses, and its standard error (0 for one split)."""
    if problem.family != "cox":
        observed = [
            _total_loss(problem, measure, test, etas)
            for (_, test), etas in zip(splits, observed, strict=True)
        ]
    weights = split_weights(problem, splits)
    totals, weights = np.array(observed)[weights > 0], weights[weights > 0]
    mean = totals.sum(axis=0) / weights.sum()
    variance = weights @ np.square(totals / weights[:, None] - mean) / weights.sum()
    return mean, np.sqrt(variance / max(weights.size - 1, 1))
