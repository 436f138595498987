"""Sample weights as frequencies: their checks, and 0 as a row that is left out."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from squeezy._math.folds import Split, inner_folds
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome


def check_weights(values: Any, n_samples: int) -> Array | None:
    """`sample_weight` as a new array; None if every weight is 1."""
    if values is None:
        return None
    try:
        given = np.asarray(values)
        if given.dtype.kind in "mM":
            raise TypeError("it holds dates or durations. Divide durations by their unit.")
        weights = given.astype(np.float64, casting="unsafe")
    except (TypeError, ValueError) as error:
        raise ValueError(f"sample_weight must hold numbers only: {error}") from error
    if weights.shape not in ((), (1,), (n_samples,)):
        raise ValueError(
            f"sample_weight must hold a number for each of {n_samples} samples, but has shape "
            f"{weights.shape}."
        )
    weights = weights + np.zeros(n_samples)
    wrong = ~(np.isfinite(weights) & (weights >= 0))
    if wrong.any():
        raise ValueError(
            f"sample_weight must be finite and not negative; sample {wrong.argmax()} has "
            f"{weights[wrong][0]}. Give a sample weight 0 to leave it out."
        )
    if not weights.any():
        raise ValueError("sample_weight must not be all zero: give some sample a positive weight.")
    return None if (weights == 1).all() else weights


def drop_weightless(X: NDArray, outcome: Outcome, cv: Any = 10) -> tuple[NDArray, Outcome, Any]:
    """Leave out the rows of weight 0. Folds that `cv` spells out are renumbered to match."""
    kept = outcome.counts > 0
    if kept.all():
        return X, outcome, cv
    if not isinstance(cv, Integral):
        cv = _renumber(inner_folds(cv, outcome, None), kept)
    weights = check_weights(outcome.counts[kept], kept.sum())
    return X[kept], replace(outcome[kept], weights=weights), cv


def _renumber(splits: list[Split], kept: NDArray[np.bool_]) -> list[Split]:
    """The splits as positions among the kept rows, without those that test none of them."""
    new_position = np.cumsum(kept) - 1
    renumbered = [
        (new_position[train[kept[train]]], new_position[test[kept[test]]])
        for train, test in splits
        if kept[test].any()
    ]
    if not renumbered:
        raise ValueError("cv: every sample in the test sets has weight 0.")
    return renumbered
