"""Training and test sets for cross-validation. The copies of a sample always share a fold."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from squeezy._math.outcome import Outcome

Split = tuple[np.ndarray, np.ndarray]


def shuffled_folds(outcome: Outcome, n_folds: int, seed: Any) -> list[Split]:
    """scikit-learn's folds, with each subject's samples together and classes or events shared."""
    from sklearn.model_selection import GroupKFold, KFold, StratifiedGroupKFold, StratifiedKFold

    labels = _labels_to_share(outcome, n_folds)
    rarest = np.bincount(labels, minlength=2).min()
    stratified = (outcome.family.has_classes or outcome.family.survival) and rarest >= n_folds
    if outcome.subjects is None:
        splitter = StratifiedKFold if stratified else KFold
    else:
        splitter = StratifiedGroupKFold if stratified else GroupKFold
        n_folds = min(n_folds, len(set(outcome.subjects)))
        if n_folds < 2:
            raise ValueError("All samples are from one subject, so there can be no folds.")
    folds = splitter(n_folds, shuffle=True, random_state=seed)
    splits = folds.split(labels, labels, outcome.subjects)
    return [(train, test) for train, test in splits if len(test)]


def _labels_to_share(outcome: Outcome, n_folds: int) -> np.ndarray:
    """The class or event; together with the stratum if every such cell can fill the folds."""
    labels = outcome.family.balance(outcome.y)
    if outcome.strata is None:
        return labels
    _, cells, sizes = np.unique(
        2 * outcome.strata + labels, return_inverse=True, return_counts=True
    )
    return cells if sizes.min() >= n_folds else labels


def repeated_folds(
    outcome: Outcome, n_folds: int, repeats: int, seed: int, classes: Sequence[object] | None = None
) -> list[list[Split]]:
    """The folds of an outer cross-validation, drawn anew for each repeat. `classes` names y."""
    samples, sample_of_row = _distinct(outcome)
    _require_enough_for_folds(samples, n_folds, classes)
    seeds = np.random.SeedSequence(seed).generate_state(repeats)
    drawn = [shuffled_folds(samples, n_folds, int(repeat_seed)) for repeat_seed in seeds]
    return [_as_rows(splits, sample_of_row) for splits in drawn]


def _distinct(outcome: Outcome) -> tuple[Outcome, np.ndarray]:
    """The outcome with each sample once, and each row's position in it."""
    if outcome.copies is None:
        return outcome, np.arange(len(outcome))
    _, first_rows, sample_of_row = np.unique(outcome.copies, return_index=True, return_inverse=True)
    return replace(outcome[first_rows], copies=None), sample_of_row


def _as_rows(splits: list[Split], sample_of_row: np.ndarray) -> list[Split]:
    """Splits of the distinct samples as splits of all rows."""

    def rows_of(samples: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(sample_of_row, samples))

    return [(rows_of(train), rows_of(test)) for train, test in splits]


def _with_copies_together(splits: list[Split], copies: np.ndarray | None) -> list[Split]:
    """In a split that would part them, all copies of a sample follow its first row."""
    if copies is None:
        return splits
    _, first_rows, sample_of_row = np.unique(copies, return_index=True, return_inverse=True)
    leader = first_rows[sample_of_row]
    mended = []
    for train, test in splits:
        if np.isin(copies[test], copies[np.setdiff1d(train, test)]).any():
            train = np.flatnonzero(np.isin(leader, train))
            test = np.flatnonzero(np.isin(leader, test))
        if len(train) and len(test):
            mended.append((train, test))
    if not mended:
        raise ValueError(
            "cv: the test sets hold only copies of training samples. Give a number of folds."
        )
    return mended


def _require_enough_for_folds(
    outcome: Outcome, n_folds: int, classes: Sequence[object] | None
) -> None:
    """Every fold needs a sample or subject of each class, or one with an event."""
    units = np.arange(len(outcome)) if outcome.subjects is None else outcome.subjects
    labels = outcome.family.balance(outcome.y)
    # By the words with which a message about it starts.
    counts = {"The study has": len(set(units))}
    if outcome.family.survival:
        counts["Events are in"] = len(set(units[labels == 1]))
    else:
        for code, name in enumerate(classes or ()):
            counts[f"Class {name!r} has"] = len(set(units[labels == code]))
    scarcest = min(counts, key=counts.__getitem__)
    count = counts[scarcest]
    if count >= n_folds:
        return
    unit = "sample" if outcome.subjects is None else "subject"
    few = f"1 {unit}" if count == 1 else f"{count} {unit}s"
    cure = f"Use folds={count} or fewer." if count > 1 else "That is too few to evaluate."
    raise ValueError(f"{scarcest} only {few}, fewer than the {n_folds} folds. {cure}")


def inner_folds(cv: Any, outcome: Outcome, random_state: Any) -> list[Split]:
    """The folds that tune a fit. `cv` is their number, a splitter, or (train, test) pairs."""
    if isinstance(cv, Integral):
        splits = _drawn_splits(int(cv), outcome, random_state)
    else:
        splits = _with_copies_together(_given_splits(cv, outcome), outcome.copies)
    for k, (train, _) in enumerate(splits):
        lack = outcome.family.lacking(outcome.y[train])
        if lack:
            raise ValueError(
                f"cv: the training set of split {k} has {lack}. Cross-validation needs at least "
                "two such samples, in different folds."
            )
    return splits


def _drawn_splits(n_folds: int, outcome: Outcome, random_state: Any) -> list[Split]:
    """Drawn for the distinct samples, so that copies get the folds that weights would."""
    samples, sample_of_row = _distinct(outcome)
    if outcome.copies is not None:
        n_folds = min(n_folds, len(samples))
    if samples.subjects is None:
        splits = _deal(n_folds, samples.family.balance(samples.y), random_state)
    else:
        splits = shuffled_folds(samples, n_folds, random_state)
    return _as_rows(splits, sample_of_row)


def _given_splits(cv: Any, outcome: Outcome) -> list[Split]:
    """Those of a splitter, or of a user's (train, test) pairs, checked."""
    y = outcome.y
    if hasattr(cv, "split") and not isinstance(cv, str):
        target = outcome.family.balance(y) if y.ndim > 1 else y
        cv = cv.split(np.zeros((len(y), 1)), target)
    if isinstance(cv, str) or not isinstance(cv, Iterable):
        raise ValueError(
            f"cv must be a number of folds, a splitter or (train, test) pairs; got {cv!r}."
        )
    splits = [_check_split(split, k, len(y)) for k, split in enumerate(cv)]
    if not splits:
        raise ValueError("cv holds no split. A generator can be used only once: pass a list.")
    return splits


def _deal(n_folds: int, labels: np.ndarray, random_state: Any) -> list[Split]:
    """Deal the shuffled samples out like cards, one label after the other."""
    from sklearn.utils import check_random_state

    n = len(labels)
    if not 2 <= n_folds <= n:
        raise ValueError(f"cv must be between 2 and n_samples={n} folds; got {n_folds}.")
    if not isinstance(random_state, np.random.Generator):
        random_state = check_random_state(random_state)
    shuffled = random_state.permutation(n)
    deck = shuffled[np.argsort(labels[shuffled], kind="stable")]
    fold = np.empty(n, int)
    fold[deck] = np.arange(n) % n_folds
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
