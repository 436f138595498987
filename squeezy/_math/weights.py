"""Sample weights as frequencies: 0 is a row left out, and a repeated row is a weight."""

from dataclasses import replace
from hashlib import blake2b
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from squeezy._math.folds import Split, inner_folds
from squeezy._math.linalg import Array, Indices, sums_by
from squeezy._math.outcome import Outcome

_GLANCE = 8  # columns that are enough to tell most rows apart


def check_weights(values: Any, n_samples: int) -> Array | None:
    """`sample_weight` as a new array; None if every weight is 1."""
    if values is None:
        return None
    try:
        weights = np.asarray(values).astype(np.float64, casting="unsafe")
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


def merge_copies(X: NDArray, outcome: Outcome) -> tuple[Indices | slice, Outcome]:
    """One row for each set of identical samples, and their outcome with the set's total weight.

    In wide data the evidence estimates a trace from random probes, one number for each row. So
    only after this step do copies give the same result as weights. Tall data are left as they are.
    """
    kind, sizes = _kinds_at_a_glance(X, outcome)
    all_differ = len(sizes) == len(X)
    is_tall = len(sizes) > X.shape[1]
    if all_differ or is_tall:
        return slice(None), outcome

    # Only rows that look alike at a glance are compared in full.
    first_seen: dict[tuple[int, bytes], int] = {}
    original = np.arange(len(X))
    for row in np.flatnonzero(sizes[kind] > 1).tolist():
        content = (kind[row], blake2b(X[row].tobytes()).digest())
        original[row] = first_seen.setdefault(content, row)
    rows = np.unique(original)
    if len(rows) == len(X):
        return slice(None), outcome
    return rows, replace(outcome[rows], weights=sums_by(original, outcome.counts)[rows])


def _kinds_at_a_glance(X: NDArray, outcome: Outcome) -> tuple[Indices, Indices]:
    """Each row's kind, by its outcome and a few columns; and each kind's number of rows."""
    few_columns = X[:, :: max(X.shape[1] // _GLANCE, 1)]
    by_sample = [part for part in (outcome.y, outcome.offset, outcome.strata) if part is not None]
    glance = np.ascontiguousarray(np.column_stack([few_columns, *by_sample]))
    row_bytes = glance.view(f"V{glance.itemsize * glance.shape[1]}").ravel()
    _, kind, sizes = np.unique(row_bytes, return_inverse=True, return_counts=True)
    return kind, sizes
