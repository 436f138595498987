# The plan of jobs, and what all rules share. The functions in lookups/ find a rule's files and
# parameters. One that returns a function is evaluated only for the jobs that a run needs.

import time
from dataclasses import asdict
from pathlib import Path

import psutil
from squeezy_workflow import CHECKOUT, paper
from squeezy_workflow.planning.config import (
    DATASET_SECTIONS,
    point_name,
    section_of,
    timing_centre,
    timing_grid,
)
from squeezy_workflow.planning.experiments import plan_experiments
from squeezy_workflow.planning.outcome import describe_problems
from squeezy_workflow.planning.styles import method_styles

STARTED = time.time()
EXPERIMENTS = {(e.section, e.case, e.run): e for e in plan_experiments(CONFIG)}
STYLES = method_styles(CONFIG, [name for e in EXPERIMENTS.values() for name in e.methods])
LEVEL = CONFIG["verdicts"]["level"]
COMPARED = ["simulation", *DATASET_SECTIONS]  # the sections whose cases have a `reference`


wildcard_constraints:
    section="simulation|timing|datasets|extensions|studies",
    case=r"[\w-]+",
    subject=r"(simulation|datasets|extensions|studies)(_[\w-]+)?",
    set=r"[\w-]+",
    run="main|second|sweep",
    first=r"\d+",
    last=r"\d+",


include: "lookups/code.smk"
include: "lookups/data.smk"
include: "lookups/batches.smk"
include: "lookups/parameters.smk"
include: "lookups/outputs.smk"


# Resources


def timing_threads(wildcards):
    """Fits use one thread. If jobs would share physical cores, a timed job holds them all."""
    if workflow.local_exec and workflow.cores > (psutil.cpu_count(logical=False) or 1):
        return workflow.cores
    return 1


def with_retries(amount):
    """A resource that grows with each attempt, so that a job killed at a limit gets more."""
    return lambda wildcards, attempt: amount * attempt


# The end of a run


def print_outcome():
    """Name the problems of this run's fits, or of all fits if it made the report."""
    page = Path(RESULTS, "report.html")
    made_report = page.exists() and page.stat().st_mtime >= STARTED
    files = [f for e in EXPERIMENTS.values() for f in e.batch_files("fits", RESULTS)]
    for line in describe_problems(files, since=0 if made_report else STARTED):
        logger.warning(line)
    if made_report:
        for reason in unavailable(*DATASET_SECTIONS).values():
            logger.warning(f"Not run: {reason}")
        logger.info(f"The report is {page.as_posix()}")
