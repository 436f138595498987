"""Read a public study, and cut its samples into folds."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch, resample

from squeezy_workflow.fitting.dataset import (
    Dataset,
    draw_folds,
    members_of,
    named_groups,
    save_dataset,
    with_codata,
)
from squeezy_workflow.job import Job, run

from squeezy._math.families import FAMILIES
from squeezy._math.folds import Split
from squeezy._math.outcome import Outcome
from squeezy.baselines import Problem
from squeezy.datasets import fetch_farkas_design, fetch_mirna, fetch_study

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


def main(job: Job) -> None:
    save_dataset(prepare(job.params.spec), job.output[0])


def prepare(spec: dict[str, Any]) -> Dataset:
    """The Snakefile has already downloaded the files, to learn whether they can be had."""
    if "study" not in spec:
        return papers_mirna(spec["repeats"])
    study = fetch_study(spec["study"], download=False)
    target = pd.get_dummies(study.target) if FAMILIES[study.family].per_class else study.target
    whole = Problem(
        study.data.to_numpy(float),
        np.asarray(target, dtype=float),
        study.family,
        named_groups(study.data, study.groups),
        splits=[],
    )
    whole = with_codata(whole, study.codata)
    if spec.get("published_design"):
        return in_published_design(spec, whole, study.data)
    if spec.get("prior_effects"):
        whole = replace(whole, prior_effects=field_of(study, "prior_effects", spec))
    if spec.get("covariates"):
        whole = with_covariates(whole, field_of(study, "covariates", spec))
    outcome = replace(whole.outcome, subjects=study.subjects)
    splits = draw_folds(spec, whole.X, outcome)
    if "pilot" in spec:
        splits = as_pilots(splits, outcome, spec["pilot"], spec["seed"])
    whole = replace(whole, splits=splits)
    return Dataset(whole, spec["folds"], spec.get("standardize", True), study.subjects)


def field_of(study: Bunch, name: str, spec: dict[str, Any]) -> np.ndarray:
    if study[name] is None:
        raise ValueError(f"The study {spec['study']} has no {name}. Remove that key.")
    return np.asarray(study[name], dtype=float)


def with_covariates(problem: Problem, values: np.ndarray) -> Problem:
    """They become the last columns, which are in no group and have no co-data."""
    n_features = problem.X.shape[1]
    columns = np.arange(n_features + values.shape[1])

    def padded(by_feature: np.ndarray | None) -> np.ndarray | None:
        return None if by_feature is None else pd.Series(by_feature).reindex(columns).to_numpy()

    return replace(
        problem,
        X=np.column_stack([problem.X, values]),
        covariates=columns >= n_features,
        score=padded(problem.score),
        prior_effects=padded(problem.prior_effects),
        codata=None if problem.codata is None else problem.codata.reindex(columns),
    )


def as_pilots(splits: list[Split], outcome: Outcome, size: int, seed: int) -> list[Split]:
    """Each fold trains on only `size` of its samples, drawn in proportion by class or event."""
    fewest = min(len(train) for train, _ in splits)
    if size > fewest:
        raise ValueError(f"pilot is {size}, but a fold has only {fewest} training samples.")
    kinds = outcome.family.balance(outcome.y)
    rng = np.random.RandomState(np.random.MT19937(seed))
    pilots = []
    for train, test in splits:
        drawn = resample(
            train, replace=False, n_samples=size, stratify=kinds[train], random_state=rng
        )
        pilots.append((np.sort(drawn), test))
    return pilots


def papers_mirna(repeats: int) -> Dataset:
    """A repeat has the paper's folds again, with other inner folds."""
    data = fetch_mirna(download=False)
    whole = Problem(
        data.data.to_numpy(),
        data.target.astype(float),
        "binomial",
        members_of(data.groups),
        as_splits(data.folds, len(data.target)) * repeats,
        score=data.fdr,
    )
    return Dataset(whole, len(data.folds))


def in_published_design(spec: dict[str, Any], whole: Problem, X: pd.DataFrame) -> Dataset:
    """The journal version's folds and subsamples, with columns scaled over all samples."""
    design = fetch_farkas_design(download=False)
    folds = [fold for draw in design.folds[: spec["repeats"]] for fold in draw]
    scaled = (X - X.mean()) / X.std()
    whole = replace(whole, X=scaled.to_numpy(), splits=as_splits(folds, len(X)))
    sizes = spec.get("subsamples", {})
    subsamples = {method: design.subsamples[size] for method, size in sizes.items()}
    return Dataset(whole, spec["folds"], subsamples=subsamples)


def as_splits(test_sets: list[np.ndarray], n: int) -> list[Split]:
    """Each test set with the samples that it leaves for training."""
    return [(np.delete(np.arange(n), test), test) for test in test_sets]


if __name__ == "__main__":
    run(main, snakemake)
