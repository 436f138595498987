"""Read a public study, and cut its samples into folds."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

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
    outcome = replace(whole.outcome, subjects=study.subjects)
    whole = replace(whole, splits=draw_folds(spec, whole.X, outcome))
    return Dataset(whole, spec["folds"], spec.get("standardize", True), study.subjects)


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
