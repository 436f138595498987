# What a figure or table takes from the config.

from snakemake.exceptions import WorkflowError
from squeezy_workflow.planning.config import (
    cases,
    datasets,
    reference_of_set,
    references,
    settings,
    studies_in,
)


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


def averaged_studies(wildcards):
    """Those of the job's `set`, or of none, that count in the means."""
    studies = studies_in(CONFIG, wildcards.get("set"))
    return [name for name, study in studies.items() if not study.get("apart")]


def reference_of_studies(wildcards):
    return reference_of_set(CONFIG, wildcards.get("set"))


def batches_of_studies(table):
    def files(wildcards):
        studies = list(studies_in(CONFIG, wildcards.get("set")))
        return needed_batches(table, section="studies", case=studies)({})

    return files


def styles_of_studies(wildcards):
    return styles_of(section="studies", case=list(studies_in(CONFIG, wildcards.get("set"))))({})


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
