"""Samples that stand in the data more than once, as repeated rows or by their weights.

With many samples per feature a repeat is harmless, and equal rows may well be different patients.
With few, a model can fit each sample by itself, and a repeat then looks like a patient who was
predicted without error: to cross-validation if a copy is in the training set, and to the evidence
of linear regression, whose σ² collapses. See "Weights and repeated samples" in docs/method.md.
"""

from dataclasses import replace
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from squeezy._math import tuning
from squeezy._math.linalg import Array, Indices, sums_by
from squeezy._math.outcome import Outcome
from squeezy._math.weights import drop_weightless

# Fewer distinct rows allow no folds, or are rather the cells of a table of counts.
_FEWEST_IF_WIDE = 4
_FEWEST_IF_TALL = 10
_GLANCE = 8  # columns that are enough to tell most rows apart
_SKETCH = 64  # columns that are enough to find the nearest row
_MOST_REPLICATES = 5  # An outcome that more samples share is no sign that they are one patient.
_SAME_OUTCOME = 1e-5  # of an outcome's range, which allows for float32


def with_copies_marked(X: NDArray, outcome: Outcome) -> Outcome:
    """The outcome with its `copies`, if samples are few and any is repeated or has a weight."""
    kinds = _kinds_at_a_glance(X)
    if kinds.max() + 1 >= tuning.FEW_SAMPLES_PER_FEATURE * X.shape[1]:
        return outcome
    original = _exact_copies(X, outcome, kinds)
    distinct = np.unique(original)
    is_wide = len(distinct) <= X.shape[1]
    are_few = len(distinct) < tuning.FEW_SAMPLES_PER_FEATURE * X.shape[1]
    if not are_few or len(distinct) < (_FEWEST_IF_WIDE if is_wide else _FEWEST_IF_TALL):
        return outcome
    if is_wide:
        original = _near_copies(X, outcome, distinct, measured_again=False)[original]
    if is_wide and outcome.family.linear:
        original = _near_copies(X, outcome, np.unique(original), measured_again=True)[original]
    has_copies = (original != np.arange(len(X))).any()
    if has_copies or outcome.weights is not None:
        return replace(outcome, copies=original)
    return outcome


def merge_copies(outcome: Outcome) -> tuple[Indices | slice, Outcome]:
    """The first row of each sample, and their outcome with the total weight of the copies."""
    if outcome.copies is None:
        return slice(None), outcome
    _, rows, sample_of_row = np.unique(outcome.copies, return_index=True, return_inverse=True)
    if len(rows) == len(outcome):
        return slice(None), outcome
    return rows, replace(outcome[rows], weights=sums_by(sample_of_row, outcome.counts))


def copies_as_weights(X: NDArray, outcome: Outcome, cv: Any) -> tuple[NDArray, Outcome, Any]:
    """The same problem with each sample once, unless repeated measurements would be lost.

    `outcome.copies` must be as `with_copies_marked` set it: each row's first copy in X.
    """
    if outcome.copies is None:
        return X, outcome, cv
    repeated = np.flatnonzero(outcome.copies != np.arange(len(X)))
    firsts = outcome.copies[repeated]
    are_equal = all(np.array_equal(part[repeated], part[firsts]) for part in (X, outcome.y))
    if len(repeated) == 0 or not are_equal:
        return X, outcome, cv
    totals = sums_by(outcome.copies, outcome.counts, len(X))
    return drop_weightless(X, replace(outcome, weights=totals), cv)


def counted_once(merged: Outcome) -> Outcome:
    """Each sample with the weight 1, unless its weight is so slight that it is all but left out."""
    slight = tuning.SLIGHT_WEIGHT * merged.counts.mean()
    weights = np.minimum(merged.counts / slight, 1.0)
    return replace(merged, weights=None if (weights == 1).all() else weights)


def _kinds_at_a_glance(X: NDArray) -> Indices:
    """A number from 0 for each row, the same for rows that agree in a few columns."""
    glance = np.ascontiguousarray(_some_columns(X, _GLANCE))
    row_bytes = glance.view(f"V{glance.itemsize * glance.shape[1]}").ravel()
    return np.unique(row_bytes, return_inverse=True)[1]


def _some_columns(X: NDArray, count: int) -> NDArray:
    return X[:, :: max(X.shape[1] // count, 1)]


def _targets(outcome: Outcome) -> Array:
    """The outcome, offset and stratum as columns, each divided by its range."""
    parts = [part for part in (outcome.y, outcome.offset, outcome.strata) if part is not None]
    columns = np.column_stack(parts)
    ranges = np.ptp(columns, axis=0)
    return columns / np.where(ranges > 0, ranges, 1.0)


def _tolerance_if_measured_again(targets: Array) -> float:
    """How far two measurements of one sample's continuous outcome may lie apart."""
    # Two samples' squared distance is on average twice the variance.
    return float(np.sqrt(tuning.REPLICATE_DISTANCE * 2 * targets[:, 0].var()))


def _exact_copies(X: NDArray, outcome: Outcome, kinds: Indices) -> Indices:
    """For each row, the first that equals it.

    Equal features with different outcomes, such as those of patients without any mutation, show
    that different samples can coincide there. None of those rows is a copy. A continuous outcome
    may have been measured again, and need only be near.
    """
    original = np.arange(len(X))
    first_seen: dict[bytes, int] = {}
    for row in np.flatnonzero(np.bincount(kinds)[kinds] > 1).tolist():
        digest = blake2b(X[row].tobytes()).digest()
        original[row] = first_seen.setdefault(digest, row)
    targets = _targets(outcome)
    tolerance = _SAME_OUTCOME
    if outcome.family.linear:
        tolerance = _tolerance_if_measured_again(targets[np.unique(original)])
    differs = np.abs(targets - targets[original]).max(axis=1) > tolerance
    coincides = np.isin(original, original[differs])
    return np.where(coincides, np.arange(len(X)), original)


def _near_copies(X: NDArray, outcome: Outcome, rows: Indices, *, measured_again: bool) -> Indices:
    """For each row, the first of `rows` of which it is a technical replicate, or else itself.

    A replicate has the same outcome as its twin, and lies far nearer to it than to a stranger.
    An outcome that was `measured_again` need only be near. Many strangers' outcomes are as near, so
    the features must then agree as closely as within a class.
    """
    original = np.arange(len(X))
    targets = _targets(outcome)[rows]
    tolerance = _tolerance_if_measured_again(targets) if measured_again else _SAME_OUTCOME
    same_outcome = cdist(targets, targets, "chebyshev") <= tolerance
    same_and_earlier = np.tril(same_outcome, -1)
    if not same_and_earlier.any():
        return original

    sketch = _some_columns(X, _SKETCH)[rows].astype(np.float64)
    sds = sketch.std(axis=0)
    sketch /= np.where(sds > 0, sds, 1.0)
    distances = cdist(sketch, sketch, "sqeuclidean")
    to_earlier = np.where(same_and_earlier, distances, np.inf)
    to_others = np.where(same_outcome, np.inf, distances)
    is_common = (same_outcome.sum(axis=1) > _MOST_REPLICATES) | outcome.family.has_classes
    is_strict = is_common | measured_again
    limits = np.where(is_strict, tuning.REPLICATE_DISTANCE, tuning.REPLICATE_DISTANCE_IF_TIED)

    twins: dict[int, np.intp] = {}
    for k in np.flatnonzero(to_earlier.min(axis=1) < limits * to_others.min(axis=1)).tolist():
        twin = to_earlier[k].argmin()
        strangers = [to_others[k].argmin()]
        if is_common[k]:  # The samples of a tight class are all near, and yet no replicates.
            strangers.append(_median_neighbour(distances[k], np.flatnonzero(same_outcome[k])))
        # Sparse features can make rows alike in the sketch alone, so all columns must agree.
        in_sketch = distances[k, [twin, *strangers]]
        in_full = np.square(X[rows[[twin, *strangers]]] - X[rows[k]]).sum(axis=1)
        if all(found[0] < limits[k] * found[1:].min() for found in (in_sketch, in_full)):
            twins[k] = twin

    farthest = _nearer_than_relatives(to_others, len(twins)) if measured_again else np.inf
    for k, twin in twins.items():
        if distances[k, twin] < farthest:
            original[rows[k]] = original[rows[twin]]
    return original


def _nearer_than_relatives(to_others: Array, n_twins: int) -> float:
    """The distance within which twins are far nearer than as many pairs with different outcomes.

    Relatives, such as sister lines of a crop, are near too, and some have near outcomes by chance.
    The others give them away, and also keep σ² from collapsing.
    """
    is_earlier = np.tri(len(to_others), k=-1, dtype=bool)  # so that a pair counts once
    nearest = np.sort(to_others.min(axis=1, where=is_earlier, initial=np.inf))
    return float(tuning.REPLICATE_DISTANCE * nearest[max(n_twins - 1, 0)])


def _median_neighbour(distances: Array, candidates: Indices) -> np.intp:
    nearest_first = candidates[np.argsort(distances[candidates])]
    return nearest_first[len(nearest_first) // 2]
