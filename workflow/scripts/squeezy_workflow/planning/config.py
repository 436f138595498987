"""The parts of a config, with each setting and data set filled in from its defaults."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from squeezy_workflow.paper import MIRNA

Config = dict[str, Any]

SETTING_SECTIONS = ("simulation", "extensions")
DATASET_SECTIONS = ("datasets", "extensions", "studies")
SECTIONS = ("transformation", "simulation", "timing", *DATASET_SECTIONS)

# These keys say what to run on a case, and all others what its data are.
_RUN_KEYS = ("title", "methods", "reference", "options", "alpha", "batch_size", "sweep", "outputs")
SETTING_RUN_KEYS = (*_RUN_KEYS, "replicates", "second_run")
BENCHMARK_KEYS = ("apart", "set")
DATASET_RUN_KEYS = (
    *_RUN_KEYS,
    "more_alphas",
    "folds",
    "repeats",
    "published_seconds",
    *BENCHMARK_KEYS,
)
DOWNLOAD_KEYS = ("required", "download", "url")
PUBLIC_ONLY_KEYS = ("published_design", "subsamples", "pilot")
# Of one's own data these name columns and a file. Of a public study they are true or false.
KNOWLEDGE_KEYS = ("covariates", "prior_effects")
STUDY_KEYS = ("study", "standardize", *PUBLIC_ONLY_KEYS, *KNOWLEDGE_KEYS)
_FILE_KEYS = ("data", "samples", "groups", "codata", "prior_effects")


class ConfigError(ValueError):
    """A wrong config, with the key to mend."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"Config key {key}: {problem} (see config/README.md)")


def hint(name: str, known: Iterable[str]) -> str:
    """The end of a message that suggests the nearest known name, if one is near."""
    known = list(known)
    variants = [each for each in known if each.startswith(f"{name} (")]  # as of "squeezy"
    if len(variants) > 1:
        return f"; did you mean one of {', '.join(map(repr, variants))}?"
    close = get_close_matches(name, known, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def section_of(config: Config, section: str) -> Config:
    """A top-level section; empty if it is absent or null."""
    return config.get(section) or {}


def has_experiments(config: Config) -> bool:
    """Whether it asks for anything to be run."""
    return any(config.get(section) for section in SECTIONS)


def settings(config: Config, section: str) -> dict[str, Config]:
    """The settings of one of `SETTING_SECTIONS`; one that is null is left out."""
    entries = section_of(config, section)
    defaults = config["setting_defaults"] | (entries.get("defaults") or {})
    return _filled(entries.get("settings"), defaults)


def datasets(config: Config, section: str) -> dict[str, Config]:
    """The data sets of one of `DATASET_SECTIONS`; one that is null is left out."""
    entries = config if section == "datasets" else section_of(config, section)
    defaults = config["dataset_defaults"]
    if section == "studies" and entries:
        defaults = defaults | {"reference": entries["reference"]} | entries.get("defaults", {})
    return _filled(entries.get("datasets"), defaults)


def cases(config: Config, section: str) -> dict[str, Config]:
    """The settings and data sets of a section."""
    simulated = settings(config, section) if section in SETTING_SECTIONS else {}
    real = datasets(config, section) if section in DATASET_SECTIONS else {}
    return simulated | real


def references(entry: Config) -> list[str]:
    """The methods of a case that the others are compared with; by default its first."""
    return _as_list(entry.get("reference") or entry["methods"][0])


def study_of(name: str, dataset: Config) -> str | None:
    """The public study that a data set comes from, if it is not a user's own files."""
    return dataset.get("study", MIRNA if name == MIRNA else None)


def input_files(dataset: Config) -> list[tuple[str, str]]:
    """Each file of a user's own data set, with its key."""
    return [(key, file) for key in _FILE_KEYS for file in _as_list(dataset.get(key, []))]


def studies_in(config: Config, study_set: str | None) -> dict[str, Config]:
    """The benchmark's data sets with this `set`; for None, those without one."""
    studies = datasets(config, "studies")
    return {name: study for name, study in studies.items() if study.get("set") == study_set}


def reference_of_set(config: Config, study_set: str | None) -> str | None:
    """The method that the gains in these studies are counted against."""
    if study_set is None:
        return section_of(config, "studies").get("reference")
    first_study, *_ = studies_in(config, study_set).values()
    return references(first_study)[0]


def timing_centre(config: Config) -> Config:
    """The setting around which the timing study varies its sizes."""
    return config["setting_defaults"] | config["timing"]["centre"]


def timing_points(config: Config) -> dict[str, Config]:
    """The timing study's settings: the centre, with one size changed at a time."""
    timing = section_of(config, "timing")
    points = {}
    for size, values in timing.get("vary", {}).items():
        centre = timing_centre(config)
        for value in values:
            too_slow = timing.get("up_to_centre", []) if value > centre[size] else []
            methods = [method for method in centre["methods"] if method not in too_slow]
            point = centre | {size: value, "methods": methods}
            points[point_name(point)] = point
    return points


def timing_grid(config: Config) -> list[Config]:
    """A row for each value of each varied size: which is `varied`, the sizes, and their `case`."""
    grid = []
    for size, values in section_of(config, "timing").get("vary", {}).items():
        for value in sorted(values):
            point = timing_centre(config) | {size: value}
            sizes = {key: point[key] for key in ("n", "p", "n_groups")}
            grid.append({"varied": size, **sizes, "case": point_name(point)})
    return grid


def point_name(point: Config) -> str:
    """The name of a setting of the timing study."""
    return f"n{point['n']}_p{point['p']}_G{point['n_groups']}"


def _filled(entries: Config | None, defaults: Config) -> dict[str, Config]:
    return {
        name: {"title": name, **defaults, **entry}
        for name, entry in (entries or {}).items()
        if entry is not None
    }


def _as_list(one_or_more: str | list[str]) -> list[str]:
    return [one_or_more] if isinstance(one_or_more, str) else one_or_more
