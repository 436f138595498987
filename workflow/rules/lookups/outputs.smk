# The figures and tables that a run makes.

from squeezy_workflow import SCRIPTS, paper
from squeezy_workflow.planning.config import DATASET_SECTIONS, section_of
from squeezy_workflow.planning.contents import plan_figures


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
    of_studies = [f.name for f in figures if f.rule in ("studies", "studies_overall")]
    return {
        "figures": expand("<results_dir>/figures/{name}.png", name=names),
        "captions": [str(SCRIPTS.parent / "report" / f"{f.rule or f.name}.rst") for f in figures],
        "of_studies": expand("<results_dir>/tables/{name}.tsv", name=of_studies),
        **{name: f"<results_dir>/tables/{name}.tsv" for name in tables},
    }


def label(name):
    """The label of a figure in `snakemake --report`: the title that it has in our report."""

    def labels(wildcards):
        own_name = name.format(**wildcards)
        known = {figure.name: figure.title for figure in plan_figures(CONFIG)}
        return {"title": known.get(own_name, own_name), "file": own_name}

    return labels
