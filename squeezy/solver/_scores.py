"""Held-out loss along the path, as glmnet measures it.

While a training set is fitted, its observer keeps what the split's score needs. That array has a
row per fit and a column per test sample, and holds linear predictors in the kernels' units. With
several classes they are a third axis. For Cox an extra first column holds the split's deviance.
"""

from collections.abc import Callable

import numpy as np

from squeezy._math import tuning
from squeezy._math.families import Family
from squeezy._math.folds import Split
from squeezy._math.metrics import tuning_losses
from squeezy.solver._likelihood import cox_deviances
from squeezy.solver._problem import PathProblem

# Turns linear predictors (a row per fit, in the kernels' units and order) into what a split keeps.
Observer = Callable[[np.ndarray], np.ndarray]

_CLEAR_ERRORS = 2.0  # standard errors by which a clear rise also exceeds the minimum


def check_measure(measure: str, family: Family) -> None:
    if measure not in ("deviance", "class"):
        raise ValueError(f"measure must be 'deviance' or 'class'; got {measure!r}.")
    if measure == "class" and not family.has_classes:
        raise ValueError(
            f"measure='class' needs the binomial family or the multinomial, not {family.name}."
        )


def observer(problem: PathProblem, split: Split) -> Observer:
    """What to keep of the fits to this split's training set."""
    if problem.family.survival:
        return _cox_observer(problem, split)
    _, test = split
    if problem.family.per_class:
        return _class_observer(problem.n_predictors, test)
    return lambda etas: etas.take(test, axis=1)


def _class_observer(n_classes: int, test: np.ndarray) -> Observer:
    def observe(etas: np.ndarray) -> np.ndarray:
        by_class = np.hsplit(etas, n_classes)
        return np.stack([of_class[:, test] for of_class in by_class], axis=-1)

    return observe


def _cox_observer(problem: PathProblem, split: Split) -> Observer:
    """The partial likelihood is no sum over samples, so a test set cannot be scored alone.

    Its deviance is what it adds to that of the training set (Verweij and van Houwelingen).
    """
    train, test = split
    training_rows = problem.sample(train)
    with_test_rows = problem.sample(np.concatenate(split))
    weight_unit = problem.weight_unit
    # Where each row of X is in the kernels' order.
    places = np.argsort(np.arange(len(problem.X))[problem.order])

    def observe(etas: np.ndarray) -> np.ndarray:
        added = cox_deviances(with_test_rows, etas) - cox_deviances(training_rows, etas)
        if problem.outcome.strata is None:
            test_etas = etas.take(places[test], axis=1)
        else:
            # A stratum's level is arbitrary, and must be the same in all folds to pool them.
            test_etas = problem.outcome.centre(etas.T[places])[test].T
        return np.column_stack([weight_unit * added, test_etas])

    return observe


def summarise(
    problem: PathProblem, measure: str, splits: list[Split], observed: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of the splits' mean losses, and its standard error (0 for one split)."""
    losses = [
        _total_loss(problem, measure, test, kept)
        for (_, test), kept in zip(splits, observed, strict=True)
    ]
    weights = split_weights(problem, splits)
    scored = weights > 0
    totals = np.array(losses)[scored]
    weights = weights[scored]

    mean = totals.sum(axis=0) / weights.sum()
    split_means = totals / weights[:, None]
    variance = weights @ np.square(split_means - mean) / weights.sum()
    degrees_of_freedom = max(weights.size - 1, 1)
    return mean, np.sqrt(variance / degrees_of_freedom)


def _total_loss(
    problem: PathProblem, measure: str, test: np.ndarray, kept: np.ndarray
) -> np.ndarray:
    """For each fit, the weighted sum of one split's test losses."""
    if problem.family.survival:
        return kept[:, 0]
    y = problem.outcome.y[test]
    counts = problem.outcome.counts[test]
    eta = problem.y_origin + problem.y_unit * kept
    if problem.outcome.offset is not None:
        eta += problem.offset[test]
    return (tuning_losses(problem.family, y, eta, measure) * counts).sum(axis=1)


def split_weights(problem: PathProblem, splits: list[Split]) -> np.ndarray:
    """Each split counts by its test samples, or for Cox by its test events."""
    counts = problem.outcome.counts
    if problem.family.survival:
        counts = counts * problem.outcome.y[:, 1]
    weights = np.array([counts[test].sum() for _, test in splits])
    if not weights.any():
        raise ValueError("cv: no test set has an event, so there is nothing to score.")
    return weights


def is_past_minimum(problem: PathProblem, splits: list[Split], observed: list[np.ndarray]) -> bool:
    """Whether the held-out deviance has risen beyond all doubt from its least value so far."""
    mean, error = summarise(problem, "deviance", splits, observed)
    least = mean.min()

    # Splits that test a sample several times add deviance, but no information.
    all_rows = np.arange(len(problem.X))
    tested = split_weights(problem, splits).sum()
    available = split_weights(problem, [(all_rows, all_rows)]).sum()
    count = min(tested, available)

    clear_rise = tuning.CLEAR_RISE * _dispersion(problem.family, least) / count
    return bool(mean[-1] - least > max(clear_rise, _CLEAR_ERRORS * error[-1]))


def _dispersion(family: Family, least_mean_deviance: float) -> float:
    """A rough estimate of the dispersion, in whose units a rise of the deviance is judged."""
    if family.linear:
        return least_mean_deviance
    if family.survival:
        return 1.0
    return max(least_mean_deviance, 1.0)


def held_out_predictors(problem: PathProblem, observed: list[np.ndarray]) -> np.ndarray:
    """A row per fit, with the test samples of one split after the other, and without offsets."""
    if problem.family.survival:
        observed = [kept[:, 1:] for kept in observed]
    etas = np.concatenate(observed, axis=1)
    return problem.y_origin + problem.y_unit * etas
