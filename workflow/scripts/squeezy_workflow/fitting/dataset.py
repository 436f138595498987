"""Real data, as the scripts that prepare it hand it to the fitting jobs."""

import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from squeezy._io.atomic import atomic_path
from squeezy._math.copies import with_copies_marked
from squeezy._math.folds import Split, repeated_folds
from squeezy._math.outcome import Outcome
from squeezy._model.features import Features
from squeezy._model.groups import resolve_groups
from squeezy.baselines import Problem


@dataclass(frozen=True)
class Dataset:
    """`whole` has all samples, and its `splits` are the folds of all repeats.

    `subsamples` has the columns of each method that does not get them all.
    """

    whole: Problem
    folds: int
    standardize: bool = False
    subjects: np.ndarray | None = None
    subsamples: Mapping[str, np.ndarray] = field(default_factory=dict)
    normalize: str | None = None
    min_prevalence: float | None = None


def save_dataset(dataset: Dataset, path: str | Path) -> None:
    """Store a data set for the fitting jobs of this run."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(pickle.dumps(dataset))


def load_dataset(path: str | Path) -> Dataset:
    """Read what `save_dataset` stored."""
    return pickle.loads(Path(path).read_bytes())


def members_of(labels: np.ndarray) -> dict[str, np.ndarray]:
    """Groups named from 1, of labels from 0."""
    return {str(label + 1): np.flatnonzero(labels == label) for label in np.unique(labels)}


def named_groups(X: pd.DataFrame, groups: Any, unpenalized: Any = None) -> dict[str, np.ndarray]:
    """The groups as the estimators read them, so that they hold exactly the penalised columns."""
    features = Features(X.shape[1], X.columns.to_numpy(object), unpenalized)
    names, members = resolve_groups(groups, features)
    return dict(zip(map(str, names), members, strict=True))


def with_codata(problem: Problem, codata: pd.DataFrame | None) -> Problem:
    """The first numeric column is also the score, for the methods that take just one."""
    if codata is None:
        return problem
    numeric = codata.select_dtypes("number")
    if problem.score is None and numeric.shape[1]:
        problem = replace(problem, score=numeric.iloc[:, 0].to_numpy(float, na_value=np.nan))
    return replace(problem, codata=codata.reset_index(drop=True))


def draw_folds(
    spec: Mapping[str, Any], X: np.ndarray, outcome: Outcome, classes: Any = None
) -> list[Split]:
    """The folds of all repeats, which `evaluate` also draws from this seed."""
    outcome = with_copies_marked(X, outcome)
    repeats = repeated_folds(outcome, spec["folds"], spec["repeats"], spec["seed"], classes)
    return [split for repeat in repeats for split in repeat]
