"""Sample weights as frequencies: 0 is a row left out, and a repeated row is a weight."""

from dataclasses import replace
from hashlib import blake2b
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from squeezy._math.folds import inner_folds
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
    if (wrong := ~(np.isfinite(weights) & (weights >= 0))).any():
        raise ValueError(
            f"sample_weight must be finite and not negative; sample {wrong.argmax()} has "
            f"{weights[wrong][0]}. Give a sample weight 0 to leave it out."
        )
    if not weights.any():
        raise ValueError("sample_weight must not be all zero: give some sample a positive weight.")
    return None if (weights == 1).all() else weights


def drop_weightless(X: NDArray, outcome: Outcome, cv: Any = 10) -> tuple[NDArray, Outcome, Any]:
    """Leave out the rows of weight 0. Folds that `cv` spells out are renumbered to match."""
    if (kept := outcome.counts > 0).all():
        return X, outcome, cv
    if not isinstance(cv, Integral):
        position = np.cumsum(kept) - 1
        splits = [[position[r[kept[r]]] for r in split] for split in inner_folds(cv, outcome, None)]
        if not (cv := [(train, test) for train, test in splits if len(test)]):
            raise ValueError("cv: every sample in the test sets has weight 0.")
    weights = check_weights(outcome.counts[kept], kept.sum())
    return X[kept], replace(outcome[kept], weights=weights), cv


def merge_copies(X: NDArray, outcome: Outcome) -> tuple[Indices | slice, Outcome]:
    """One row for each set of identical samples, and their outcome with the set's total weight.

    In wide data the evidence estimates a trace from random probes, one number for each row. So
    only after this step do copies give the same result as weights. Tall data are left as they are.
    """
    own = [part for part in (outcome.y, outcome.offset, outcome.strata) if part is not None]
    glance = np.ascontiguousarray(np.column_stack([X[:, :: max(X.shape[1] // _GLANCE, 1)], *own]))
    as_bytes = glance.view(f"V{glance.itemsize * glance.shape[1]}").ravel()
    _, kind, sizes = np.unique(as_bytes, return_inverse=True, return_counts=True)
    if len(sizes) == len(X) or len(sizes) > X.shape[1]:
        return slice(None), outcome
    seen: dict[tuple[int, bytes], int] = {}
    original = np.arange(len(X))
    for i in np.flatnonzero(sizes[kind] > 1).tolist():
        original[i] = seen.setdefault((kind[i], blake2b(X[i].tobytes()).digest()), i)
    if len(rows := np.unique(original)) == len(X):
        return slice(None), outcome
    return rows, replace(outcome[rows], weights=sums_by(original, outcome.counts)[rows])
