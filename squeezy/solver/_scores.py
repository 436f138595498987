"""Held-out loss along the path, as glmnet measures it."""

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
    """What to keep of a fold's fits: its test rows' predictors, for Cox after their deviance."""
    train, test = split
    if problem.family.per_class:
        count = problem.n_predictors
        return lambda etas: np.stack([own[:, test] for own in np.hsplit(etas, count)], axis=-1)
    if not problem.family.survival:
        return lambda etas: etas.take(test, axis=1)
    # Verweij and van Houwelingen: what the test rows add to the training rows' deviance.
    without, together = problem.sample(train), problem.sample(np.concatenate(split))
    unit = problem.weight_unit
    places = np.argsort(np.arange(len(problem.X))[problem.order])

    def observe(etas: np.ndarray) -> np.ndarray:
        added = cox_deviances(together, etas) - cox_deviances(without, etas)
        if problem.outcome.strata is None:
            return np.column_stack([unit * added, etas.take(places[test], axis=1)])
        # A stratum's level is arbitrary, and must be the same in all folds for them to be pooled.
        return np.column_stack([unit * added, problem.outcome.centre(etas.T[places])[test].T])

    return observe


def _total_loss(
    problem: PathProblem, measure: str, test: np.ndarray, etas: np.ndarray
) -> np.ndarray:
    y, counts = problem.outcome.y[test], problem.outcome.counts[test]
    eta = problem.y_origin + problem.y_unit * etas
    if problem.outcome.offset is not None:
        eta += problem.offset[test]
    return (tuning_losses(problem.family, y, eta, measure) * counts).sum(axis=1)


def split_weights(problem: PathProblem, splits: list[Split]) -> np.ndarray:
    """Each split counts by its test samples, or for Cox by its test events."""
    outcome = problem.outcome
    counts = outcome.counts * outcome.y[:, 1] if problem.family.survival else outcome.counts
    events = np.array([counts[test].sum() for _, test in splits])
    if not events.any():
        raise ValueError("cv: no test set has an event, so there is nothing to score.")
    return events


def summarise(
    problem: PathProblem, measure: str, splits: list[Split], observed: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of the splits' mean losses, and its standard error (0 for one split)."""
    losses = [
        kept[:, 0] if problem.family.survival else _total_loss(problem, measure, test, kept)
        for (_, test), kept in zip(splits, observed, strict=True)
    ]
    weights = split_weights(problem, splits)
    totals, weights = np.array(losses)[weights > 0], weights[weights > 0]
    mean = totals.sum(axis=0) / weights.sum()
    variance = weights @ np.square(totals / weights[:, None] - mean) / weights.sum()
    return mean, np.sqrt(variance / max(weights.size - 1, 1))


def is_past_minimum(problem: PathProblem, splits: list[Split], observed: list[np.ndarray]) -> bool:
    """Whether the held-out deviance has risen beyond all doubt from its least value so far."""
    mean, error = summarise(problem, "deviance", splits, observed)
    everyone = np.arange(len(problem.X))
    count = min(split_weights(problem, own).sum() for own in (splits, [(everyone, everyone)]))
    least, family = mean.min(), problem.family
    noise = least if family.linear else 1.0 if family.survival else max(least, 1.0)
    return bool(
        mean[-1] - least > max(tuning.CLEAR_RISE * noise / count, _CLEAR_ERRORS * error[-1])
    )


def held_out_predictors(problem: PathProblem, observed: list[np.ndarray]) -> np.ndarray:
    """A row per fit, with the test samples of one split after the other, and without offsets."""
    etas = np.concatenate([kept[:, int(problem.family.survival) :] for kept in observed], axis=1)
    return problem.y_origin + problem.y_unit * etas
