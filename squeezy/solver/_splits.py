"""Training and test sets for cross-validation."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from squeezy.solver._problem import as_floats, check_family, missing_outcome

Split = tuple[np.ndarray, np.ndarray]


def make_splits(cv: Any, y: Any, family: str = "gaussian", random_state: Any = 0) -> list[Split]:
    """Return (train, test) row positions for ``cv``: a number of folds, a splitter, or splits.

    Numbered folds are shuffled by ``random_state``, and stratified by class for the binomial
    family and by event for Cox. Given splits need not partition the samples.
    """
    check_family(family)
    y = as_floats(y, "y")
    labels = y[:, 1] if family == "cox" else y
    if isinstance(cv, Integral):
        strata = labels > 0 if family != "gaussian" else np.zeros(len(y))
        splits = _deal(int(cv), strata, random_state)
    else:
        if hasattr(cv, "split") and not isinstance(cv, str):
            cv = cv.split(np.zeros((len(y), 1)), labels)
        if isinstance(cv, str) or not isinstance(cv, Iterable):
            raise ValueError(
                f"cv must be a number of folds, a splitter or (train, test) pairs; got {cv!r}."
            )
        splits = [_check_split(split, k, len(y)) for k, split in enumerate(cv)]
        if not splits:
            raise ValueError("cv holds no split. A generator can be used only once: pass a list.")
    for k, (train, _) in enumerate(splits):
        if lack := missing_outcome(y[train], family):
            raise ValueError(
                f"cv: the training set of split {k} has {lack}. Cross-validation needs at least "
                "two such samples, in different folds."
            )
    return splits


def _deal(n_folds: int, strata: np.ndarray, random_state: Any) -> list[Split]:
    """Deal the shuffled samples out like cards, one stratum after the other."""
    n = len(strata)
    if not 2 <= n_folds <= n:
        raise ValueError(f"cv must be between 2 and n_samples={n} folds; got {n_folds}.")
    if not isinstance(random_state, np.random.Generator):
        random_state = check_random_state(random_state)
    shuffled = random_state.permutation(n)
    fold = np.empty(n, int)
    fold[shuffled[np.argsort(strata[shuffled], kind="stable")]] = np.arange(n) % n_folds
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(n_folds)]


def _check_split(split: Any, k: int, n: int) -> Split:
    try:
        train, test = split
    except (TypeError, ValueError) as error:
        raise ValueError(f"cv: split {k} is not a (train, test) pair.") from error
    return (
        _check_rows(train, f"the training set of split {k}", n),
        _check_rows(test, f"the test set of split {k}", n),
    )


def _check_rows(values: Any, name: str, n: int) -> np.ndarray:
    rows = np.asarray(values)
    if rows.dtype == bool and rows.shape == (n,):
        rows = np.flatnonzero(rows)
    if not rows.size:
        raise ValueError(f"cv: {name} is empty.")
    if rows.ndim != 1 or rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= n:
        raise ValueError(f"cv: {name} must hold row positions from 0 to {n - 1}, or be a mask.")
    return rows.astype(np.intp, copy=False)
