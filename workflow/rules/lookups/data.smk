# The real data sets: their files, and whether they can be had.

from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError
from squeezy_workflow.planning.config import DATASET_SECTIONS, datasets, input_files, study_of
from squeezy_workflow.planning.experiments import dataset_spec
from squeezy_workflow.planning.public_data import source_checksums, why_unavailable


def datasets_from(public):
    """A constraint that matches SECTION/NAME of the public data sets, or of one's own."""
    names = [
        f"{section}/{case}"
        for section in DATASET_SECTIONS
        for case, dataset in datasets(CONFIG, section).items()
        if bool(study_of(case, dataset)) == public
    ]
    return "|".join(names) or "(?!)"


def own_files(wildcards):
    section, case = wildcards.dataset.split("/")
    return [file for _, file in input_files(datasets(CONFIG, section)[case])]


def preparation_of(wildcards):
    return dataset_spec(CONFIG, *wildcards.dataset.split("/"))


def checksums_of_sources(wildcards):
    """A public study's files are those with the checksums that the package lists."""
    section, case = wildcards.dataset.split("/")
    dataset = datasets(CONFIG, section)[case]
    return source_checksums(study_of(case, dataset), dataset)


@cache
def why_missing(section, case):
    """Why a data set cannot be had, or None. The look-up downloads a public study if it must."""
    dataset = datasets(CONFIG, section)[case]
    study = study_of(case, dataset)
    reason = why_unavailable(study, dataset) if study else None
    if Path(RESULTS, "data", section, f"{case}.pickle").exists():
        return None  # An earlier run has read it.
    if reason and dataset.get("required"):
        raise WorkflowError(f"{reason} The config says `required: true`.")
    if reason:
        logger.warning(f"{reason} It is marked as not run.")
    return reason


def unavailable(*sections):
    """The reason for each data set of these sections that cannot be had."""
    return {
        case: why_missing(section, case)
        for section in sections
        for case in datasets(CONFIG, section)
        if why_missing(section, case)
    }
