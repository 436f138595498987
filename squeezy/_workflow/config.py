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

Config = dict[str, Any]
MIRNA = "mirna"
MIRNA_KEYS = ("required", "download", "url")
DATASET_RUN_KEYS = (
    *("title", "methods", "options", "alpha", "more_alphas", "sweep"),
    *("folds", "repeats", "batch_size", "published_seconds"),
)
_MIRNA_FOLDS = 10
_SECTIONS = ("transformation", "simulation", "timing", "datasets", "extensions")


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
    for section, key in (("datasets", "datasets"), ("extensions", "extensions.datasets")):
        for name, dataset in datasets(config, section).items():
            _check_dataset(config, f"{key}.{name}", name, dataset)
    _check_targets(config)
    return config


def settings(config: Config, section: str) -> dict[str, Config]:
    """The settings of "simulation" or "extensions"; one that is null is left out."""
    entries = config.get(section) or {}
    return _filled(entries.get("settings"), entries.get("defaults"))


def datasets(config: Config, section: str) -> dict[str, Config]:
    """The data sets of "datasets" or "extensions"; one that is null is left out."""
    entries = config if section == "datasets" else config.get(section) or {}
    return _filled(entries.get("datasets"), config["dataset_defaults"])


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
    if name == MIRNA:
        for wrong in dataset.keys() - {*DATASET_RUN_KEYS, *MIRNA_KEYS}:
            raise ConfigError(
                f"{key}.{wrong}", "mirna is the paper's data; give yours another name"
            )
        if dataset["folds"] != _MIRNA_FOLDS:
            raise ConfigError(f"{key}.folds", f"the paper's {_MIRNA_FOLDS} folds are fixed")
        return
    for wrong in dataset.keys() & MIRNA_KEYS:
        raise ConfigError(f"{key}.{wrong}", "applies only to mirna")
    if "data" not in dataset:
        raise ConfigError(f"{key}.data", "is missing")
    for file in dataset.keys() & {"data", "samples", "groups"}:
        if not Path(dataset[file]).is_file():
            raise ConfigError(f"{key}.{file}", f"there is no file {dataset[file]}")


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


def _require_known(key: str, names: Iterable[str], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise ConfigError(key, f"{name!r} is not one of {', '.join(known)}{_hint(name, known)}")


def _hint(name: str, known: Iterable[str]) -> str:
    close = get_close_matches(name, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""
