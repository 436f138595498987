"""A replicate's training problem and test set, from a simulation or from a fold of real data."""

import hashlib
import pickle
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from squeezy._io.atomic import atomic_path
from squeezy._math.families import FAMILIES
from squeezy._math.folds import inner_folds
from squeezy._math.outcome import Outcome
from squeezy._model.impute import training_medians
from squeezy._workflow.config import MIRNA, Config
from squeezy.baselines import Problem
from squeezy.datasets import fetch_mirna, simulate
from squeezy.solver._scaling import standardise


@dataclass(frozen=True)
class Task:
    """`samples` (the test rows of the whole data) and `repeat` belong to real data."""

    problem: Problem
    X_test: np.ndarray
    test: Outcome
    samples: np.ndarray | None = None
    repeat: int | None = None


@dataclass(frozen=True)
class Dataset:
    """Real data: `whole` has all samples, and its `splits` are the folds of all repeats."""

    whole: Problem
    folds: int
    standardize: bool = False
    subjects: np.ndarray | None = None


def replicate_seeds(seed: int, case: str, replicate: int) -> list[int]:
    """Seeds for the data, the inner folds and noise co-data, which depend on nothing else."""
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
        groups=_members(data.groups),
        splits=inner_folds(spec["inner_folds"], Outcome(family, data.y), fold_seed),
        score=data.score,
        noise=noise if noise_sources else None,
        variances=data.variances,
        dispersion=data.dispersion,
        solver=spec["solver"],
    )
    return Task(problem, data.X_test, Outcome(family, data.y_test))


def fold_task(spec: Config, replicate: int, dataset: Dataset) -> Task:
    """Imputation and scaling learn from the training part alone."""
    whole = dataset.whole
    train, test = whole.splits[replicate - 1]
    X, y = whole.X, whole.y
    if np.isnan(X).any():
        X = np.where(np.isnan(X), np.asarray(training_medians(pd.DataFrame(X[train]))), X)
    if dataset.standardize:
        training = standardise(X[train])
        X = (X - training.means) / training.scales
    _, fold_seed, _ = replicate_seeds(spec["seed"], spec["labels"]["case"], replicate)
    outcome = Outcome(FAMILIES[whole.family], y, subjects=dataset.subjects)
    splits = inner_folds(spec["inner_folds"], outcome[train], fold_seed)
    problem = replace(whole, X=X[train], y=y[train], splits=splits, solver=spec["solver"])
    return Task(problem, X[test], outcome[test], test, repeat=(replicate - 1) // dataset.folds + 1)


def prepare_dataset(spec: Config, path: str) -> None:
    """Read a data set once, cut it into folds and store it for the fitting jobs."""
    dataset = _mirna(spec) if spec["case"] == MIRNA else _own_files(spec)
    with atomic_path(path) as temporary:
        temporary.write_bytes(pickle.dumps(dataset))


def load_dataset(path: str) -> Dataset:
    """Read what `prepare_dataset` stored."""
    return pickle.loads(Path(path).read_bytes())


def _mirna(spec: Config) -> Dataset:
    """A repeat has the paper's folds again, with other inner folds."""
    data = fetch_mirna(download=False)
    samples = np.arange(len(data.target))
    splits = [(np.delete(samples, test), test) for test in data.folds]
    whole = Problem(
        data.data.to_numpy(),
        data.target.astype(float),
        "binomial",
        _members(data.groups),
        splits * spec["repeats"],
        score=data.fdr,
    )
    return Dataset(whole, len(splits))


def _own_files(spec: Config) -> Dataset:
    from squeezy._io.cohort import read_cohort
    from squeezy._math.folds import repeated_folds

    reading = dict(spec["reading"])
    standardize = reading.pop("standardize", True)
    if "positive" in reading:
        reading["positive"] = str(reading["positive"])
    cohort = read_cohort(reading.pop("data"), **reading)
    print(*cohort.log.notes, *cohort.log.warnings, sep="\n")
    columns = cohort.X.columns
    penalized = np.flatnonzero(~columns.isin(cohort.unpenalized))
    groups = {
        str(name): np.intersect1d(columns.get_indexer(members), penalized)
        for name, members in (cohort.groups or {}).items()
    }
    groups["(in no group)"] = np.setdiff1d(penalized, np.concatenate([[], *groups.values()]))
    drawn = spec["folds"], spec["repeats"], spec["seed"], cohort.recipe.classes
    splits = [split for repeat in repeated_folds(cohort.outcome, *drawn) for split in repeat]
    values = cohort.group_values
    whole = Problem(
        cohort.X.to_numpy(float),
        cohort.y,
        cohort.family,
        {name: members for name, members in groups.items() if members.size},
        splits,
        score=None if values is None else values.reindex(columns).to_numpy(float),
    )
    return Dataset(whole, spec["folds"], standardize, cohort.outcome.subjects)


def _members(labels: np.ndarray) -> dict[str, np.ndarray]:
    return {str(label + 1): np.flatnonzero(labels == label) for label in np.unique(labels)}
