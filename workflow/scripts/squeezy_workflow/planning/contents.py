"""The figures that a config asks for, in the order of the report.

`snakemake` makes all that `plan_figures` lists, and the report shows it. To add a figure, give it
a rule, a script and a caption, and list it here.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from squeezy_workflow import paper
from squeezy_workflow.planning.config import (
    DATASET_SECTIONS,
    SETTING_SECTIONS,
    Config,
    datasets,
    section_of,
    settings,
    studies_in,
    timing_centre,
)

_PAPER = "The paper"
_FURTHER = "Further figures"
_OUTPUT_TITLES = {
    "metrics": "All metrics",
    "penalties": "Group penalties",
    "selection": "Selection",
    "normality": "Q-Q check",
}


@dataclass(frozen=True)
class Figure:
    """The files figures/NAME.png, figures/NAME.pdf and tables/NAME.tsv.

    `section` is the part of the config that it belongs to. In the report it stands under its
    `chapter`, above the means and differences of its `cases`; without a chapter it is not shown.
    Its caption is report/NAME.rst, or that of its `rule` if the rule makes several figures.
    """

    name: str
    title: str
    section: str
    chapter: str | None = _PAPER
    cases: tuple[str, ...] = ()
    rule: str | None = None


def plan_figures(config: Config, unavailable: Collection[str] = ()) -> list[Figure]:
    """One's own experiments come first. The `unavailable` data sets get no figure."""
    figures = [
        *_own_settings(config),
        *_own_datasets(config, "datasets", unavailable),
        *_studies(config, unavailable),
        *_paper(config, unavailable),
        *_extensions(config),
        *_own_datasets(config, "extensions", unavailable),
        *_outputs(config, unavailable),
    ]
    return sorted(figures, key=lambda figure: figure.chapter == _FURTHER)


def _paper(config: Config, unavailable: Collection[str]) -> Iterator[Figure]:
    simulated = settings(config, "simulation")
    papers = tuple(name for name in simulated if name in paper.SETTINGS)
    has_controls = any(set(paper.CONTROLS.values()) & set(simulated[s]["methods"]) for s in papers)

    def numbered(figure: Figure, number: str, is_the_papers: bool) -> Figure:
        """Only the paper's own experiment has the paper's number."""
        if is_the_papers:
            return replace(figure, title=f"{number}. {figure.title}")
        return replace(figure, chapter=_FURTHER)

    def having(run: str) -> list[str]:
        return [name for name, setting in simulated.items() if setting.get(run)]

    if config.get("transformation"):
        yield Figure("figure1", "Figure 1. From ridge to elastic net penalties", "transformation")
    if having("sweep"):
        sweep = Figure("figure2", "Accuracy against α", "simulation")
        yield numbered(sweep, "Figure 2", bool(set(having("sweep")) & set(papers)))
    if papers:
        yield Figure("figure3", "Figure 3. Accuracy in simulation", "simulation", cases=papers)
    elif simulated:  # The report has a figure for each of one's own settings instead.
        yield Figure("figure3", "Accuracy in simulation", "simulation", chapter=None)
    if config.get("timing"):
        times = Figure("figure4", "Time of a fit", "timing")
        timed = timing_centre(config)["methods"]
        yield numbered(times, "Figure 4", paper.IPF in timed and paper.MULTI_CV in timed)
    if paper.MIRNA in datasets(config, "datasets") and paper.MIRNA not in unavailable:
        title = "Figure 5. Accuracy on the miRNA data"
        yield Figure("figure5", title, "datasets", cases=(paper.MIRNA,))
        yield Figure("table1", "Table 1. Time on the miRNA data", "datasets")
    if having("second_run"):
        second = Figure("figureB1", "Accuracy at the second α", "simulation")
        yield numbered(second, "Figure B1", bool(set(having("second_run")) & set(papers)))
    if has_controls:
        yield Figure("controls", "The rivals without scaling y", "simulation", "Our controls")


def _own_settings(config: Config) -> Iterator[Figure]:
    for name, setting in settings(config, "simulation").items():
        if name not in paper.SETTINGS:
            yield _comparison("simulation", name, setting["title"])


def _own_datasets(config: Config, section: str, unavailable: Collection[str]) -> Iterator[Figure]:
    for name, dataset in datasets(config, section).items():
        is_the_papers = section == "datasets" and name == paper.MIRNA
        if is_the_papers or name in unavailable:
            continue
        chapter = dataset["title"]
        yield _comparison(section, name, chapter)
        if section == "datasets":
            yield Figure(f"accuracy_{name}", "Pooled accuracy", section, chapter, rule="accuracy")
            yield Figure(f"times_{name}", "Time of a fit", section, chapter, rule="times")


def _comparison(section: str, case: str, chapter: str) -> Figure:
    name = f"comparison_{section}_{case}"
    return Figure(name, "Accuracy", section, chapter, cases=(case,), rule="comparison")


def _studies(config: Config, unavailable: Collection[str]) -> Iterator[Figure]:
    """Two figures of the studies that are in no `set`, and two for each set."""
    titles = section_of(config, "studies").get("sets", {})
    for study_set, chapter in {None: "Real studies", **titles}.items():
        studies = tuple(name for name in studies_in(config, study_set) if name not in unavailable)
        if not studies:
            continue
        start = "" if study_set is None else f"set_{study_set}_"
        each = Figure(
            f"{start}studies", "Accuracy in each study", "studies", chapter, rule="studies"
        )
        yield each
        title = "Calibration, size and time"
        yield Figure(f"{each.name}_overall", title, "studies", chapter, studies, "studies_overall")


def _extensions(config: Config) -> Iterator[Figure]:
    simulated = tuple(settings(config, "extensions"))
    chapter = "Further experiments"
    if section_of(config, "extensions").get("targets"):
        yield Figure("extensions_targets", "Targets", "extensions", chapter)
    if simulated:
        title = "Accuracy in simulation"
        yield Figure("extensions_accuracy", title, "extensions", chapter, simulated)


def _outputs(config: Config, unavailable: Collection[str]) -> Iterator[Figure]:
    """The settings of a section share the figure of an output; a data set has its own."""
    for output, title in _OUTPUT_TITLES.items():
        for section in SETTING_SECTIONS:
            if any(
                output in each.get("outputs", []) for each in settings(config, section).values()
            ):
                yield Figure(f"{output}_{section}", title, section, _FURTHER, rule=output)
        for section in DATASET_SECTIONS:
            for name, dataset in datasets(config, section).items():
                if output in dataset.get("outputs", []) and name not in unavailable:
                    own_title = f"{title}: {dataset['title']}"
                    yield Figure(
                        f"{output}_{section}_{name}", own_title, section, _FURTHER, rule=output
                    )
