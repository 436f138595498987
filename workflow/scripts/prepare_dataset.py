"""Read one's own files as `squeezy evaluate` does, and cut the samples into folds."""

from typing import TYPE_CHECKING, Any

from squeezy_workflow.fitting.dataset import (
    Dataset,
    draw_folds,
    named_groups,
    save_dataset,
    with_codata,
)
from squeezy_workflow.job import Job, run

from squeezy._io.cohort import read_cohort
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
    whole = Problem(
        X.to_numpy(float),
        outcome.y,
        cohort.family,
        named_groups(X, cohort.groups, cohort.clinical or None),
        draw_folds(spec, X.to_numpy(float), outcome, cohort.recipe.classes),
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


if __name__ == "__main__":
    run(main, snakemake)
