"""Check the workflow's config, and fill each setting and data set in from its defaults."""

import json
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from squeezy.baselines import method_files
from squeezy.datasets._studies import STUDIES

Config = dict[str, Any]
MIRNA = "mirna"
_FILE_KEYS = ("data", "samples", "groups", "codata")
DOWNLOAD_KEYS = ("required", "download", "url")
STUDY_KEYS = ("study", "standardize", "published_design", "subsamples")
DATASET_SECTIONS = ("datasets", "extensions", "studies")
DATASET_RUN_KEYS = (
    *("title", "methods", "options", "alpha", "more_alphas", "sweep"),
    *("folds", "repeats", "batch_size", "published_seconds", "outputs", "apart"),
)
_PUBLISHED_FOLDS = _PUBLISHED_DRAWS = 10
_SECTIONS = ("transformation", "simulation", "timing", *DATASET_SECTIONS)


class ConfigError(ValueError):
    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"Config key {key}: {problem} (see config/README.md)")


def check_config(raw: Mapping[str, Any], schema: str | Path) -> Config:
    """The config as plain data, or a `ConfigError` that names the first wrong key."""
    config = json.loads(json.dumps(raw, default=str))
    validator = Draft202012Validator(yaml.safe_load(Path(schema).read_text(encoding="utf-8")))
    if error := best_match(validator.iter_errors(config)):
        key = ".".join(map(str, error.absolute_path))
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            unknown = next(name for name in error.instance if name not in known)
            raise ConfigError(f"{key}.{unknown}".lstrip("."), "no such key" + _hint(unknown, known))
        raise ConfigError(key or "(top level)", error.message)
    if not any(config.get(section) for section in _SECTIONS):
        raise ConfigError("(top level)", f"nothing to run; give one of {', '.join(_SECTIONS)}")
    if config["solver"] == "glmnet" and not find_spec("glmnet"):
        raise ConfigError("solver", "python-glmnet is not installed; install it, or use squeezy")

    for name, method in config["methods"].items():
        _require_known(f"methods.{name}.file", [method["file"]], method_files())
    for section in ("simulation", "extensions"):
        for name, setting in settings(config, section).items():
            _check_setting(config, f"{section}.settings.{name}", setting)
    if timing := config.get("timing"):
        for point in timing_points(config).values():
            _check_setting(config, "timing.centre", point)
        methods = timing["centre"]["methods"]
        _require_known("timing.up_to_centre", timing.get("up_to_centre", []), methods)
    for section in DATASET_SECTIONS:
        key = section if section == "datasets" else f"{section}.datasets"
        for name, dataset in datasets(config, section).items():
            _check_dataset(config, f"{key}.{name}", name, dataset)
            if "apart" in dataset and section != "studies":
                raise ConfigError(f"{key}.{name}.apart", "applies only in `studies`")
    _check_targets(config)
    _check_studies(config)
    return config


def settings(config: Config, section: str) -> dict[str, Config]:
    """The settings of "simulation" or "extensions"; one that is null is left out."""
    entries = config.get(section) or {}
    return _filled(entries.get("settings"), entries.get("defaults"))


def datasets(config: Config, section: str) -> dict[str, Config]:
    """The data sets of one of `DATASET_SECTIONS`; one that is null is left out."""
    entries = config if section == "datasets" else config.get(section) or {}
    own_defaults = entries.get("defaults", {}) if section == "studies" else {}
    return _filled(entries.get("datasets"), config["dataset_defaults"] | own_defaults)


def study_of(name: str, dataset: Config) -> str | None:
    """The public study that a data set comes from, if it is not a user's own files."""
    return dataset.get("study", MIRNA if name == MIRNA else None)


def input_files(dataset: Config) -> list[tuple[str, str]]:
    """Each file of a user's own data set, with its key."""
    given = {key: dataset.get(key, []) for key in _FILE_KEYS}
    return [(key, file) for key, v in given.items() for file in ([v] if isinstance(v, str) else v)]


def timing_points(config: Config) -> dict[str, Config]:
    """The timing section's settings: the centre, with one size changed at a time."""
    if not (timing := config.get("timing")):
        return {}
    points = {}
    for size, values in timing["vary"].items():
        for value in values:
            point = {**timing["centre"], size: value}
            if value > timing["centre"][size]:
                skipped = timing.get("up_to_centre", [])
                point["methods"] = [m for m in point.get("methods", []) if m not in skipped]
            points[point_name(point)] = point
    return points


def point_name(point: Config) -> str:
    return f"n{point['n']}_p{point['p']}_G{point['n_groups']}"


def _filled(entries: Config | None, defaults: Config | None) -> dict[str, Config]:
    return {
        name: {"title": name, **(defaults or {}), **entry}
        for name, entry in (entries or {}).items()
        if entry is not None
    }


def _check_setting(config: Config, key: str, setting: Config) -> None:
    for required in ("n", "p", "group_variances", "methods", "alpha", "replicates"):
        if required not in setting:
            raise ConfigError(f"{key}.{required}", "is missing")
    _check_methods(config, key, setting)
    n_groups, p = setting.get("n_groups", len(setting["group_variances"])), setting["p"]
    if n_groups > p:
        raise ConfigError(f"{key}.p", f"{p} features cannot fill {n_groups} groups")
    sizes = setting.get("group_sizes")
    if sizes is not None and (len(sizes) != n_groups or sum(sizes) != p):
        raise ConfigError(f"{key}.group_sizes", f"must be {n_groups} sizes that add up to p = {p}")
    if setting["n"] < config["inner_folds"]:
        raise ConfigError(f"{key}.n", f"is below inner_folds = {config['inner_folds']}")


def _check_dataset(config: Config, key: str, name: str, dataset: Config) -> None:
    _check_methods(config, key, dataset)
    if "study" in dataset:
        _check_study(key, dataset)
    elif name == MIRNA:
        for wrong in dataset.keys() - {*DATASET_RUN_KEYS, *DOWNLOAD_KEYS}:
            raise ConfigError(
                f"{key}.{wrong}", "mirna is the paper's data; give yours another name"
            )
        if dataset["folds"] != _PUBLISHED_FOLDS:
            raise ConfigError(f"{key}.folds", f"the paper's {_PUBLISHED_FOLDS} folds are fixed")
    else:
        for wrong in dataset.keys() & {*DOWNLOAD_KEYS, "published_design", "subsamples"}:
            raise ConfigError(f"{key}.{wrong}", "applies only to mirna, or with `study`")
        if "data" not in dataset:
            raise ConfigError(f"{key}.data", "is missing; give it, or a public `study`")
        for role, file in input_files(dataset):
            if not Path(file).is_file():
                raise ConfigError(f"{key}.{role}", f"there is no file {file}")


def _check_study(key: str, dataset: Config) -> None:
    _require_known(f"{key}.study", [dataset["study"]], list(STUDIES))
    for wrong in dataset.keys() - {*DATASET_RUN_KEYS, *DOWNLOAD_KEYS, *STUDY_KEYS}:
        raise ConfigError(f"{key}.{wrong}", "applies only to your own files, not to a `study`")
    if not dataset.get("published_design"):
        if "subsamples" in dataset:
            raise ConfigError(f"{key}.subsamples", "needs `published_design: true`")
        return
    _require_known(f"{key}.subsamples", dataset.get("subsamples", {}), dataset["methods"])
    for wrong, is_wrong, problem in (
        ("published_design", dataset["study"] != "farkas", "only farkas has one"),
        ("standardize", "standardize" in dataset, "the design scales over all samples"),
        ("folds", dataset["folds"] != _PUBLISHED_FOLDS, f"the design has {_PUBLISHED_FOLDS}"),
        ("repeats", dataset["repeats"] > _PUBLISHED_DRAWS, f"the design has {_PUBLISHED_DRAWS}"),
    ):
        if is_wrong:
            raise ConfigError(f"{key}.{wrong}", problem)


def _check_methods(config: Config, key: str, entry: Config) -> None:
    known = [*config["methods"], *method_files()]
    _require_known(f"{key}.methods", entry["methods"], known)
    _require_known(f"{key}.options", entry.get("options", {}), known)
    for run in ("sweep", "second_run"):
        _require_known(f"{key}.{run}.methods", (entry.get(run) or {}).get("methods", []), known)


def _check_targets(config: Config) -> None:
    simulated, real = settings(config, "extensions"), datasets(config, "extensions")
    for name in simulated.keys() & real.keys():
        raise ConfigError(f"extensions.datasets.{name}", "a setting has the same name")
    for number, target in enumerate((config.get("extensions") or {}).get("targets", [])):
        key = f"extensions.targets.{number}"
        _require_known(f"{key}.cases", target["cases"], [*simulated, *real])
        for role in target.keys() & {"method", "over", "minus"}:
            _require_known(f"{key}.{role}", [target[role]], [*config["methods"], *method_files()])
        if len(target.keys() & {"at_most", "at_least"}) != 1:
            raise ConfigError(key, "needs either at_most or at_least")
        if len(target.keys() & {"over", "minus", "statistic"}) > 1:
            raise ConfigError(key, "takes only one of over, minus and statistic")


def _check_studies(config: Config) -> None:
    if not (section := config.get("studies")):
        return
    cases, known = datasets(config, "studies"), [*config["methods"], *method_files()]
    if not cases:
        raise ConfigError("studies.datasets", "is empty; write `studies: null` to run none")
    _require_known("studies.reference", [section["reference"]], known)
    for name, dataset in cases.items():
        for wrong in ("more_alphas", "sweep", "published_seconds"):
            if dataset.get(wrong):
                raise ConfigError(f"studies.datasets.{name}.{wrong}", "applies only in `datasets`")
    for number, target in enumerate(section.get("targets", [])):
        key = f"studies.targets.{number}"
        # A data set that is null is known, and its targets are "not run".
        _require_known(f"{key}.cases", target.get("cases", []), list(section["datasets"]))
        for role in target.keys() & {"method", "over", "minus"}:
            _require_known(f"{key}.{role}", [target[role]], known)
        if not target.keys() & {"at_most", "at_least"}:
            raise ConfigError(key, "needs at_most, at_least or both")
        if {"over", "minus"} <= target.keys():
            raise ConfigError(key, "takes only one of over and minus")
        if target.get("statistic") == "wins" and "minus" not in target:
            raise ConfigError(key, "wins are counted against the method in `minus`")


def _require_known(key: str, names: Iterable[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise ConfigError(key, f"{name!r} is not one of {', '.join(known)}{_hint(name, known)}")


def _hint(name: str, known: Iterable[str]) -> str:
    close = get_close_matches(name, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""
