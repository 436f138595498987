# The plan of jobs, and the functions with which rules look up their files and parameters.
# A function that returns a function is evaluated only for the jobs that a run needs.

import time
from dataclasses import asdict
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import psutil
from snakemake.exceptions import WorkflowError
from squeezy_workflow import CHECKOUT, SCRIPTS, paper
from squeezy_workflow.planning.checksums import checksum, method_source, name_clash
from squeezy_workflow.planning.config import (
    DATASET_SECTIONS,
    cases,
    datasets,
    input_files,
    point_name,
    references,
    section_of,
    settings,
    study_of,
    timing_centre,
    timing_grid,
)
from squeezy_workflow.planning.contents import plan_figures
from squeezy_workflow.planning.experiments import dataset_spec, plan_experiments
from squeezy_workflow.planning.outcome import describe_problems
from squeezy_workflow.planning.public_data import source_checksums, why_unavailable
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
    run="main|second|sweep",
    first=r"\d+",
    last=r"\d+",


# The code that a job runs. As a parameter, it makes Snakemake rerun the job after an edit.


def checksum_of(file):
    try:
        return checksum(file)
    except SyntaxError as error:
        raise WorkflowError(f"{error.filename}, line {error.lineno}: {error.msg}") from None


def code_of(script):
    """A checksum of a script and of all that it imports."""
    return lambda wildcards: checksum_of(SCRIPTS / script)


def code_of_methods(wildcards):
    """The same for each method of a batch. Installing glmnet changes what EN runs on."""
    files = sorted({method["file"] for method in spec_of(wildcards)["methods"]})
    checksums = {file: checksum_of(method_source(file)) for file in files}
    own_methods = [method_source(file) for file in files if file.endswith(".py")]
    for method in own_methods:
        clash = name_clash(method, own_methods)
        if clash:
            raise WorkflowError(
                f"The method {method} imports {clash[0]}, but {clash[1]} has the same name, and "
                "Python would mix them up. Rename the first."
            )
    return checksums | ({"has glmnet": bool(find_spec("glmnet"))} if "en" in files else {})


# Real data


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


# The batches of fits


def spec_of(wildcards):
    return EXPERIMENTS[wildcards.section, wildcards.case, wildcards.run].spec


def experiments(section=None, case=None, run=None, simulated=None):
    """Those with these labels. A label may be one value or a list, and None stands for any."""

    def matches(value, wanted):
        return wanted is None or value in (
            wanted if isinstance(wanted, (list, tuple)) else [wanted]
        )

    return [
        e
        for e in EXPERIMENTS.values()
        if matches(e.section, section)
        and matches(e.case, case)
        and matches(e.run, run)
        and matches(e.simulated, simulated)
    ]


def batch_files(table, chosen):
    """The "fits", "predictions" or "details" of these experiments, if their data can be had."""
    runnable = [e for e in chosen if e.simulated or not why_missing(e.section, e.case)]
    return [file for e in runnable for file in e.batch_files(table, "<results_dir>")]


def batches(table, **labels):
    """The files of all experiments with these labels, of which there may be none."""
    return lambda wildcards: batch_files(table, experiments(**labels))


def needed_batches(table, **labels):
    """The same for a figure, which needs some. The job's wildcards are labels too."""

    def files(wildcards):
        own_labels = dict(wildcards) | labels
        chosen = experiments(**own_labels)
        if not chosen:
            wanted = ", ".join(f"{name} {value}" for name, value in own_labels.items())
            raise WorkflowError(f"The config has no experiment for this figure ({wanted}).")
        if not batch_files("fits", chosen):
            raise WorkflowError(why_missing(chosen[0].section, chosen[0].case))
        return batch_files(table, chosen)

    return files


def claimed_batches(table):
    """Of the paper's three experiments."""
    chosen = [
        *experiments("simulation", paper.SETTINGS),
        *experiments("timing"),
        *experiments("datasets", paper.MIRNA),
    ]
    return lambda wildcards: batch_files(table, chosen)


def unavailable_mirna(wildcards):
    reason = experiments("datasets", paper.MIRNA) and why_missing("datasets", paper.MIRNA)
    return {paper.MIRNA: reason} if reason else {}


# Parameters of figures and tables


def required_section(section):
    def value(wildcards):
        if not CONFIG.get(section):
            raise WorkflowError(f"The config has no `{section}`.")
        return CONFIG[section]

    return value


def titles(section):
    return {name: entry["title"] for name, entry in cases(CONFIG, section).items()}


def value_of(key, **labels):
    """A key of the setting or data set that the labels and the rule's wildcards name."""

    def value(wildcards):
        own_labels = dict(wildcards) | labels
        return cases(CONFIG, own_labels["section"]).get(own_labels["case"], {}).get(key)

    return value


def styles_of(**labels):
    """The colours and markers of the methods in these experiments."""

    def by_method(wildcards):
        own_labels = dict(wildcards) | labels
        if "subject" in own_labels:
            section, _, case = own_labels.pop("subject").partition("_")
            own_labels |= {"section": section, "case": case or None}
        return {name: STYLES[name] for e in experiments(**own_labels) for name in e.methods}

    return by_method


def references_of(**labels):
    """By section and case, the methods that the others are compared with."""

    def by_case(wildcards):
        found = {}
        for e in experiments(**(dict(wildcards) | labels)):
            found.setdefault(e.section, {})[e.case] = references(cases(CONFIG, e.section)[e.case])
        return found

    return by_case


def averaged_studies():
    return [name for name, study in datasets(CONFIG, "studies").items() if not study.get("apart")]


def titles_asking_for(output):
    """The cases of a figure of `outputs`: a SECTION's settings, or the data set SECTION_NAME."""

    def by_case(wildcards):
        section, _, case = wildcards.subject.partition("_")
        entries = (
            {case: datasets(CONFIG, section).get(case, {})} if case else settings(CONFIG, section)
        )
        asking = [name for name, entry in entries.items() if output in entry.get("outputs", [])]
        if not asking:
            raise WorkflowError(
                f"Add {output} to the `outputs` of {wildcards.subject} in the config."
            )
        return {name: entries[name]["title"] for name in asking}

    return by_case


def batches_asking_for(output, table):
    def files(wildcards):
        section = wildcards.subject.partition("_")[0]
        asking = list(titles_asking_for(output)(wildcards))
        return needed_batches(table, section=section, case=asking, run="main")({})

    return files


# What a run makes


def planned_figures():
    return plan_figures(CONFIG, unavailable(*DATASET_SECTIONS))


def figure_files(section=None):
    """Every file of all figures, or of those of the section "simulation"."""

    def files(wildcards):
        if section:
            required_section(section)(wildcards)
        figures = plan_figures(CONFIG) if section else planned_figures()
        names = [figure.name for figure in figures if section in (None, figure.section)]
        # Not <results_dir>: a workflow that uses this one as a module may call this function.
        forms = ["figures/{}.png", "figures/{}.pdf", "tables/{}.tsv"]
        return [f"{RESULTS}/{form.format(name)}" for form in forms for name in names]

    return files


def table_names():
    names = ["fits", "predictions", "details", "problems", "summary", "differences", "datasets"]
    if experiments(["simulation", "timing"]) or experiments("datasets", paper.MIRNA):
        names.append("claims")
    if section_of(CONFIG, "extensions").get("targets"):
        names.append("targets")
    if section_of(CONFIG, "studies").get("targets"):
        names.append("study_targets")
    return names


def table_files():
    return expand("<results_dir>/tables/{name}.tsv", name=table_names())


def shown_figures():
    return [figure for figure in planned_figures() if figure.chapter]


def report_inputs(wildcards):
    figures = shown_figures()
    names = [figure.name for figure in figures]
    tables = [name for name in table_names() if name not in ("predictions", "details")]
    tables += [name for name in ("studies", "studies_overall") if name in names]
    return {
        "figures": expand("<results_dir>/figures/{name}.png", name=names),
        "captions": [str(SCRIPTS.parent / "report" / f"{f.rule or f.name}.rst") for f in figures],
        **{name: f"<results_dir>/tables/{name}.tsv" for name in tables},
    }


def label(name):
    """The label of a figure in `snakemake --report`: the title that it has in our report."""

    def labels(wildcards):
        own_name = name.format(**wildcards)
        known = {figure.name: figure.title for figure in plan_figures(CONFIG)}
        return {"title": known.get(own_name, own_name), "file": own_name}

    return labels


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
