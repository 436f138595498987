"""What a config must satisfy beyond its schema."""

from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from squeezy_workflow.paper import MIRNA
from squeezy_workflow.planning.config import (
    BENCHMARK_KEYS,
    DATASET_RUN_KEYS,
    DATASET_SECTIONS,
    DOWNLOAD_KEYS,
    KNOWLEDGE_KEYS,
    PUBLIC_ONLY_KEYS,
    SECTIONS,
    SETTING_SECTIONS,
    STUDY_KEYS,
    Config,
    ConfigError,
    datasets,
    has_experiments,
    hint,
    input_files,
    reference_of_set,
    references,
    section_of,
    settings,
    timing_centre,
    timing_points,
)

from squeezy.baselines import method_files
from squeezy.datasets import STUDIES

_PUBLISHED_FOLDS = 10
_PUBLISHED_DRAWS = 10


def check_config(config: Config) -> None:
    """Raise a `ConfigError` that names the first wrong key."""
    if not has_experiments(config):
        raise ConfigError("(top level)", f"nothing to run; give one of {', '.join(SECTIONS)}")
    if config["solver"] == "glmnet" and not find_spec("glmnet"):
        raise ConfigError("solver", "python-glmnet is not installed; install it, or use squeezy")
    for name, method in config["methods"].items():
        _require_methods(f"methods.{name}.file", [method["file"]], method_files())
    for section in SETTING_SECTIONS:
        for name, setting in settings(config, section).items():
            _check_setting(config, f"{section}.settings.{name}", setting)
    _check_timing(config)
    for section in DATASET_SECTIONS:
        key = section if section == "datasets" else f"{section}.datasets"
        for name, dataset in datasets(config, section).items():
            _check_dataset(config, f"{key}.{name}", name, dataset)
            if section != "studies":
                _refuse(
                    f"{key}.{name}", dataset.keys() & BENCHMARK_KEYS, "applies only in `studies`"
                )
    _check_extensions(config)
    _check_studies(config)


def _check_setting(config: Config, key: str, setting: Config) -> None:
    for required in ("n", "p", "group_variances", "replicates"):
        if required not in setting:
            raise ConfigError(f"{key}.{required}", "is missing")
    _check_methods(config, key, setting)
    p = setting["p"]
    n_groups = setting.get("n_groups", len(setting["group_variances"]))
    if n_groups > p:
        raise ConfigError(f"{key}.p", f"{p} features cannot fill {n_groups} groups")
    sizes = setting.get("group_sizes")
    if sizes is not None and (len(sizes) != n_groups or sum(sizes) != p):
        raise ConfigError(f"{key}.group_sizes", f"must be {n_groups} sizes that add up to p = {p}")
    if setting["n"] < config["inner_folds"]:
        raise ConfigError(f"{key}.n", f"is below inner_folds = {config['inner_folds']}")


def _check_timing(config: Config) -> None:
    if not config.get("timing"):
        return
    too_slow = config["timing"].get("up_to_centre", [])
    _require_known("timing.up_to_centre", too_slow, timing_centre(config)["methods"])
    for point in timing_points(config).values():
        if not point["methods"]:
            raise ConfigError("timing.up_to_centre", "leaves no method for the larger sizes")
        _check_setting(config, "timing.centre", point)


def _check_dataset(config: Config, key: str, name: str, dataset: Config) -> None:
    _check_methods(config, key, dataset)
    if "study" in dataset:
        _check_public_study(key, dataset)
    elif name == MIRNA:
        unknown = dataset.keys() - {*DATASET_RUN_KEYS, *DOWNLOAD_KEYS}
        _refuse(key, unknown, "mirna is the paper's data; give yours another name")
        if dataset["folds"] != _PUBLISHED_FOLDS:
            raise ConfigError(f"{key}.folds", f"the paper's {_PUBLISHED_FOLDS} folds are fixed")
    else:
        public_only = dataset.keys() & {*DOWNLOAD_KEYS, *PUBLIC_ONLY_KEYS}
        _refuse(key, public_only, "applies only to mirna, or with `study`")
        switches = [each for each in KNOWLEDGE_KEYS if isinstance(dataset.get(each), bool)]
        _refuse(key, switches, "is true or false only with `study`; name your own")
        if "normalize" not in dataset:
            _refuse(key, dataset.keys() & {"min_prevalence"}, "needs `normalize`")
        if "data" not in dataset:
            raise ConfigError(f"{key}.data", "is missing; give it, or a public `study`")
        for role, file in input_files(dataset):
            _require_file(f"{key}.{role}", file)


def _check_public_study(key: str, dataset: Config) -> None:
    _require_known(f"{key}.study", [dataset["study"]], list(STUDIES))
    own_only = dataset.keys() - {*DATASET_RUN_KEYS, *DOWNLOAD_KEYS, *STUDY_KEYS}
    _refuse(key, own_only, "applies only to your own files, not to a `study`")
    named = [each for each in KNOWLEDGE_KEYS if not isinstance(dataset.get(each, False), bool)]
    _refuse(key, named, "must be true or false with `study`, which brings its own")
    if not dataset.get("published_design"):
        _refuse(key, dataset.keys() & {"subsamples"}, "needs `published_design: true`")
        return
    _require_known(f"{key}.subsamples", dataset.get("subsamples", {}), dataset["methods"])
    if dataset["study"] != "farkas":
        raise ConfigError(f"{key}.published_design", "only farkas has one")
    _refuse(key, dataset.keys() & {"pilot", *KNOWLEDGE_KEYS}, "is no part of the design")
    if "standardize" in dataset:
        raise ConfigError(f"{key}.standardize", "the design scales over all samples")
    if dataset["folds"] != _PUBLISHED_FOLDS:
        raise ConfigError(f"{key}.folds", f"the design has {_PUBLISHED_FOLDS}")
    if dataset["repeats"] > _PUBLISHED_DRAWS:
        raise ConfigError(f"{key}.repeats", f"the design has {_PUBLISHED_DRAWS}")


def _check_methods(config: Config, key: str, entry: Config) -> None:
    known = _method_names(config)
    sweep = (entry.get("sweep") or {}).get("methods", [])
    second = (entry.get("second_run") or {}).get("methods", [])
    _require_methods(f"{key}.methods", entry["methods"], known)
    _require_methods(f"{key}.options", entry.get("options", {}), known)
    _require_methods(f"{key}.sweep.methods", sweep, known)
    _require_methods(f"{key}.second_run.methods", second, known)
    # The reference of the studies has its own check, and need not apply to every one of them.
    if not key.startswith("studies."):
        _require_methods(f"{key}.reference", references(entry), known)
        if not set(references(entry)) & {*entry["methods"], *second}:
            raise ConfigError(f"{key}.reference", "names none of the `methods` that run here")


def _check_extensions(config: Config) -> None:
    simulated = settings(config, "extensions")
    real = datasets(config, "extensions")
    _refuse("extensions.datasets", simulated.keys() & real.keys(), "a setting has the same name")
    for number, target in enumerate(section_of(config, "extensions").get("targets", [])):
        key = f"extensions.targets.{number}"
        _require_known(f"{key}.cases", target["cases"], [*simulated, *real])
        _check_methods_of_target(config, key, target)
        if len(target.keys() & {"at_most", "at_least"}) != 1:
            raise ConfigError(key, "needs either at_most or at_least")
        if len(target.keys() & {"over", "minus", "statistic"}) > 1:
            raise ConfigError(key, "takes only one of over, minus and statistic")


def _check_studies(config: Config) -> None:
    section = section_of(config, "studies")
    if not section:
        return
    studies = datasets(config, "studies")
    if not studies:
        raise ConfigError("studies.datasets", "is empty; write `studies: null` to run none")
    _require_methods("studies.reference", [section["reference"]], _method_names(config))
    for name, dataset in studies.items():
        key = f"studies.datasets.{name}"
        _require_methods(f"{key}.reference", references(dataset), _method_names(config))
        wrong = [
            each for each in ("more_alphas", "sweep", "published_seconds") if dataset.get(each)
        ]
        _refuse(key, wrong, "applies only in `datasets`")
        if "set" in dataset:
            _require_known(f"{key}.set", [dataset["set"]], list(section.get("sets", {})))
            if references(dataset)[0] != reference_of_set(config, dataset["set"]):
                raise ConfigError(f"{key}.reference", "must be the same throughout its `set`")
    for number, target in enumerate(section.get("targets", [])):
        key = f"studies.targets.{number}"
        # A data set that is null is known, and its targets are "not run".
        _require_known(f"{key}.cases", target.get("cases", []), list(section["datasets"]))
        _check_methods_of_target(config, key, target)
        if not target.keys() & {"at_most", "at_least"}:
            raise ConfigError(key, "needs at_most, at_least or both")
        if {"over", "minus"} <= target.keys():
            raise ConfigError(key, "takes only one of over and minus")
        if target.get("statistic") == "wins" and "minus" not in target:
            raise ConfigError(key, "wins are counted against the method in `minus`")


def _check_methods_of_target(config: Config, key: str, target: Config) -> None:
    for role in ("method", "over", "minus"):
        if role in target:
            _require_methods(f"{key}.{role}", [target[role]], _method_names(config))


def _method_names(config: Config) -> list[str]:
    return list(dict.fromkeys([*config["methods"], *method_files()]))


def _require_methods(key: str, names: Iterable[str], known: list[str]) -> None:
    """Each name is known, or is the path of a method's file."""
    for name in names:
        if name in known:
            continue
        if name.endswith(".py"):
            _require_file(key, name)
        else:
            _require_known(key, [name], known, others="the path of a .py file")


def _require_file(key: str, file: str) -> None:
    if not Path(file).is_file():
        raise ConfigError(key, f"there is no file {file}; paths start from {Path.cwd()}")


def _require_known(key: str, names: Iterable[str], known: list[str], others: str = "") -> None:
    choices = ", ".join(known) + (f", or {others}" if others else "")
    for name in names:
        if name not in known:
            raise ConfigError(key, f"{name!r} is not one of {choices}{hint(name, known)}")


def _refuse(key: str, wrong_keys: Iterable[str], problem: str) -> None:
    for wrong in sorted(wrong_keys):
        raise ConfigError(f"{key}.{wrong}", problem)
