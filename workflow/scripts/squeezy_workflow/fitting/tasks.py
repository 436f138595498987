"""A replicate's training problem and test set, from a simulation or from a fold of real data."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from squeezy_workflow.fitting.dataset import Dataset, members_of

from squeezy._math.copies import with_copies_marked
from squeezy._math.families import FAMILIES
from squeezy._math.folds import inner_folds
from squeezy._math.outcome import Outcome
from squeezy._model.features import Features
from squeezy._model.impute import training_medians
from squeezy._model.normalization import Normalization
from squeezy.baselines import Problem
from squeezy.datasets import simulate
from squeezy.solver import standardise

Spec = dict[str, Any]  # of an `Experiment`, or of one of its methods


@dataclass(frozen=True)
class Task:
    """What a method is fitted to, and scored on.

    `samples` (the test rows of the whole data) and `repeat` belong to real data, and the true
    `coef` to a simulation.
    """

    problem: Problem
    X_test: np.ndarray
    test: Outcome
    samples: np.ndarray | None = None
    repeat: int | None = None
    coef: np.ndarray | None = None

    def take_features(self, columns: np.ndarray) -> "Task":
        """The task with these columns alone."""
        problem = self.problem.take_features(columns)
        return replace(self, problem=problem, X_test=self.X_test[:, columns])


def simulated_task(spec: Spec, replicate: int) -> Task:
    """Generate a replicate of a setting from its seeds."""
    data_seed, fold_seed, method_seed = _seeds(spec, replicate)
    arguments = {"family": "gaussian", **spec["generator"]}
    noise_sources = arguments.pop("noise_sources", 0)
    data = simulate(**arguments, random_state=data_seed)
    noise = np.random.default_rng(method_seed).standard_normal((data.X.shape[1], noise_sources))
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
        seed=method_seed,
    )
    return Task(problem, data.X_test, Outcome(family, data.y_test), coef=data.coef)


def fold_task(spec: Spec, replicate: int, dataset: Dataset) -> Task:
    """Cut one fold from real data. Imputation and scaling learn from the training part alone."""
    whole = dataset.whole
    train, test = whole.splits[replicate - 1]
    X = whole.X
    if np.isnan(X).any():
        medians = np.asarray(training_medians(pd.DataFrame(X[train])))
        X = np.where(np.isnan(X), medians, X)
    if dataset.normalize:
        features = Features(X.shape[1], unpenalized=~whole.penalized)
        normalization = Normalization.learn(
            dataset.normalize,
            dataset.min_prevalence,
            X[train],
            whole.outcome.counts[train],
            features,
        )
        normalization.check(X, features)
        X = normalization.apply(X)
    if dataset.standardize:
        training = standardise(X[train])
        X = (X - training.means) / training.scales
    _, fold_seed, method_seed = _seeds(spec, replicate)
    outcome = replace(whole.outcome, subjects=dataset.subjects)
    in_training = replace(whole, X=X).take_samples(train)
    marked = with_copies_marked(in_training.X, outcome[train])
    problem = replace(
        in_training,
        splits=inner_folds(spec["inner_folds"], marked, fold_seed),
        solver=spec["solver"],
        seed=method_seed,
    )
    repeat = (replicate - 1) // dataset.folds + 1
    return Task(problem, X[test], outcome[test], samples=test, repeat=repeat)


def _seeds(spec: Spec, replicate: int) -> list[int]:
    """Seeds for the data, the inner folds and all other draws.

    They depend on the master seed, the case's name and the replicate's number, and nothing else.
    """
    name = int.from_bytes(hashlib.sha256(spec["labels"]["case"].encode()).digest()[:8])
    return np.random.SeedSequence([spec["seed"], name, replicate]).generate_state(3).tolist()
