"""Read one's own files as `squeezy evaluate` does, and cut the samples into folds."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from squeezy_workflow.fitting.dataset import (
    Dataset,
    draw_folds,
    named_groups,
    save_dataset,
    with_codata,
)
from squeezy_workflow.job import Job, run

from squeezy._io.cohort import read_cohort
from squeezy._model.features import Features
from squeezy._model.impute import fill_gaps, training_medians
from squeezy._model.normalization import Normalization
from squeezy.baselines import Problem

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


def main(job: Job) -> None:
    save_dataset(prepare(job.params.spec), job.output[0])


def prepare(spec: dict[str, Any]) -> Dataset:
    """What was matched and dropped goes to the log. A sample of weight 0 is left out."""
    flags = dict(spec["reading"])
    standardize = flags.pop("standardize", True)
    min_prevalence = flags.pop("min_prevalence", None)
    if "positive" in flags:
        flags["positive"] = str(flags["positive"])
    cohort = read_cohort(flags.pop("data"), **flags)
    print(*cohort.log.notes, *cohort.log.warnings, sep="\n")

    has_weight = cohort.outcome.counts > 0
    X = cohort.X[has_weight]
    outcome = cohort.outcome[has_weight]
    values = cohort.group_values
    effects = cohort.prior_effects
    is_clinical = X.columns.isin(cohort.clinical)
    comparable = comparable_rows(X, is_clinical, flags.get("normalize"), min_prevalence)
    whole = Problem(
        X.to_numpy(float),
        outcome.y,
        cohort.family,
        named_groups(X, cohort.groups, cohort.clinical or None),
        draw_folds(spec, comparable, outcome, cohort.recipe.classes),
        score=None if values is None else values.reindex(X.columns).to_numpy(float),
        offset=outcome.offset,
        weights=outcome.weights,
        strata=outcome.strata,
        prior_effects=None if effects is None else effects.reindex(X.columns).to_numpy(float),
        covariates=X.columns.isin(cohort.covariates) if cohort.covariates else None,
    )
    codata = None if cohort.codata is None else cohort.codata.reindex(X.columns)
    return Dataset(
        with_codata(whole, codata),
        spec["folds"],
        standardize,
        outcome.subjects,
        normalize=flags.get("normalize"),
        min_prevalence=min_prevalence,
    )


def comparable_rows(
    X: pd.DataFrame, is_clinical: np.ndarray, normalize: str | None, min_prevalence: float | None
) -> np.ndarray:
    """X for finding replicates, which must share a fold. A gap or another depth would hide one."""
    values = fill_gaps(X, training_medians(X)).to_numpy(float)
    if normalize is None:
        return values
    features = Features(X.shape[1], X.columns.to_numpy(object), unpenalized=is_clinical)
    learnt = Normalization.learn(normalize, min_prevalence, values, np.ones(len(X)), features)
    return learnt.apply(values)


if __name__ == "__main__":
    run(main, snakemake)
