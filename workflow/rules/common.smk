# The plan of jobs, and the functions that rules look their files up with.

import csv
from functools import cache
from pathlib import Path

import psutil
from snakemake.exceptions import WorkflowError

from squeezy._workflow import plan
from squeezy._workflow.config import DATASET_SECTIONS, MIRNA, datasets, input_files, study_of

EXPERIMENTS = {(e.section, e.case, e.run): e for e in plan.experiments(CONFIG)}
BATCH = "{section}/{case}/{run}/{first}-{last}"
TABLES = {
    name: f"{RESULTS}/tables/{name}.tsv"
    for name in ("fits", "predictions", "problems", "summary", "datasets", "details")
}


wildcard_constraints:
    section="simulation|timing|datasets|extensions|studies",
    case=r"[\w-]+",
    run="main|second|sweep",
    first=r"\d+",
    last=r"\d+",
    figure=r"studies(_overall)?|(figure|table|(extensions|accuracy|times|metrics|penalties|selection|normality)_)[\w-]+",


def spec_of(wildcards):
    return EXPERIMENTS[wildcards.section, wildcards.case, wildcards.run].spec


def prepared_file(section, case):
    return f"{RESULTS}/data/{section}/{case}.pickle"


def own_files(wildcards):
    dataset = datasets(CONFIG, wildcards.section)[wildcards.case]
    return [file for _, file in input_files(dataset)]


@cache
def unavailable():
    """The public studies that cannot be had, and why. The look-up downloads them if it must."""
    from squeezy.datasets import DataUnavailableError
    from squeezy.datasets._files import locate_files
    from squeezy.datasets._studies import FARKAS_DESIGN_FILES, locate_study

    reasons = {}
    for section in DATASET_SECTIONS:
        for case, dataset in datasets(CONFIG, section).items():
            study = study_of(case, dataset)
            if study is None or case in reasons or Path(prepared_file(section, case)).exists():
                continue
            source = {"url": dataset.get("url"), "download": dataset.get("download", True)}
            try:
                locate_study(study, **source)
                if dataset.get("published_design"):
                    locate_files(FARKAS_DESIGN_FILES, **source)
            except DataUnavailableError as error:
                if dataset.get("required"):
                    raise WorkflowError(f"{error} The config says `required: true`.") from None
                logger.warning(f"{error} The rest goes on, and it is marked as not run.")
                reasons[case] = str(error)
    return reasons


def batch_files(folder, suffix, wanted):
    return [
        f"{RESULTS}/{folder}/{e.section}/{e.case}/{e.run}/{first}-{last}.{suffix}"
        for e in EXPERIMENTS.values()
        if wanted(e) and (e.simulated or e.case not in unavailable())
        for first, last in e.batches
    ]


def fit_files(wildcards):
    simulated = batch_files("replicates", "tsv", lambda e: e.simulated)
    return simulated + batch_files("folds", "fits.tsv", lambda e: not e.simulated)


def prediction_files(wildcards):
    return batch_files("folds", "predictions.tsv", lambda e: not e.simulated)


def detail_files(wildcards):
    simulated = batch_files("replicates", "details.tsv", lambda e: e.simulated)
    return simulated + batch_files("folds", "details.tsv", lambda e: not e.simulated)


def figure_files(suffix, folder="figures"):
    names = plan.figure_names(CONFIG, unavailable())
    return [f"{RESULTS}/{folder}/{name}.{suffix}" for name in names]


def all_figure_files(wildcards):
    return figure_files("png") + figure_files("pdf") + figure_files("tsv", "tables")


def verdict_files():
    wanted = {
        "claims": CONFIG.get("simulation")
        or CONFIG.get("timing")
        or MIRNA in datasets(CONFIG, "datasets"),
        "targets": (CONFIG.get("extensions") or {}).get("targets"),
        "study_targets": (CONFIG.get("studies") or {}).get("targets"),
    }
    return [f"{RESULTS}/tables/{name}.tsv" for name, is_wanted in wanted.items() if is_wanted]


def tables_of_figure(wildcards):
    if wildcards.figure == "figure1":
        return []
    if wildcards.figure == "extensions_targets":
        return [f"{RESULTS}/tables/targets.tsv"]
    return list(TABLES.values())


def timing_threads(wildcards):
    """Fits use one thread. If jobs would share physical cores, a timed job holds them all."""
    if workflow.local_exec and workflow.cores > (psutil.cpu_count(logical=False) or 1):
        return workflow.cores
    return 1


def with_retries(amount):
    """A resource that grows with each attempt, so that a job killed at a limit gets more."""
    return lambda wildcards, attempt: amount * attempt


def print_outcome():
    if not (Path(TABLES["problems"]).exists() and Path(RESULTS, "report.html").exists()):
        return
    with open(TABLES["problems"], encoding="utf-8") as table:
        problems = list(csv.DictReader(table, delimiter="\t"))
    for fit in problems[:10]:
        logger.warning(
            "{method} {status} on {case}, replicate {replicate}, α = {alpha}: {message}".format(
                **fit
            )
        )
    if problems:
        logger.warning(f"{len(problems)} fits failed or warned; see {TABLES['problems']}.")
    for reason in unavailable().values():
        logger.warning(f"Not run: {reason}")
    logger.info(f"The report is {RESULTS}/report.html")
