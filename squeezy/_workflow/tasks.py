"""A replicate's training problem and test set, from a simulation or from a fold of real data."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from squeezy._math.families import FAMILIES
from squeezy._math.folds import inner_folds
from squeezy._math.outcome import Outcome
from squeezy._model.impute import training_medians
from squeezy._workflow.config import Config
from squeezy.baselines import Problem
from squeezy.datasets import simulate
from squeezy.solver._scaling import standardise


@dataclass(frozen=True)
class Task:
    """`samples` (the test rows of the whole data) and `repeat` belong to real data, and the true
    `coef` to a simulation."""

    problem: Problem
    X_test: np.ndarray
    test: Outcome
    samples: np.ndarray | None = None
    repeat: int | None = None
    coef: np.ndarray | None = None


@dataclass(frozen=True)
class Dataset:
    """Real data: `whole` has all samples, and its `splits` are the folds of all repeats.

    `subsamples` has the columns of each method that does not get them all.
    """

    whole: Problem
    folds: int
    standardize: bool = False
    subjects: np.ndarray | None = None
    subsamples: Mapping[str, np.ndarray] = field(default_factory=dict)


def replicate_seeds(seed: int, case: str, replicate: int) -> list[int]:
    """Seeds for the data, the inner folds and all other draws, which depend on nothing else."""
    name = int.from_bytes(hashlib.sha256(case.encode()).digest()[:8])
    return np.random.SeedSequence([seed, name, replicate]).generate_state(3).tolist()


def simulated_task(spec: Config, replicate: int) -> Task:
    data_seed, fold_seed, noise_seed = replicate_seeds(
        spec["seed"], spec["labels"]["case"], replicate
    )
    arguments = {"family": "gaussian", **spec["generator"]}
    noise_sources = arguments.pop("noise_sources", 0)
    data = simulate(**arguments, random_state=data_seed)
    noise = np.random.default_rng(noise_seed).standard_normal((data.X.shape[1], noise_sources))
    family = FAMILIES[arguments["family"]]
    problem = Problem(
        data.X,
        data.y,
        family.name,
        groups=members_of(data.groups),
        splits=inner_folds(spec["inner_folds"], Outcome(family, data.y), fold_seed),
        score=data.score,
        noise=noise if noise_sources else None,
        variances=data.variances,
        dispersion=data.dispersion,
        solver=spec["solver"],
        seed=noise_seed,
    )
    return Task(problem, data.X_test, Outcome(family, data.y_test), coef=data.coef)


def fold_task(spec: Config, replicate: int, dataset: Dataset) -> Task:
    """Imputation and scaling learn from the training part alone."""
    whole = dataset.whole
    train, test = whole.splits[replicate - 1]
    X = whole.X
    if np.isnan(X).any():
        X = np.where(np.isnan(X), np.asarray(training_medians(pd.DataFrame(X[train]))), X)
    if dataset.standardize:
        training = standardise(X[train])
        X = (X - training.means) / training.scales
    _, fold_seed, seed = replicate_seeds(spec["seed"], spec["labels"]["case"], replicate)
    outcome = replace(whole.outcome, subjects=dataset.subjects)
    problem = replace(
        replace(whole, X=X).take_samples(train),
        splits=inner_folds(spec["inner_folds"], outcome[train], fold_seed),
        solver=spec["solver"],
        seed=seed,
    )
    return Task(problem, X[test], outcome[test], test, repeat=(replicate - 1) // dataset.folds + 1)


def members_of(labels: np.ndarray) -> dict[str, np.ndarray]:
    """Groups named from 1, of labels from 0."""
    return {str(label + 1): np.flatnonzero(labels == label) for label in np.unique(labels)}
