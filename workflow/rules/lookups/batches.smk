# The batches of fits that a figure or table reads.

from snakemake.exceptions import WorkflowError
from squeezy_workflow import paper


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
