"""Turn a checked config into experiments, batches of replicates and the names of figures."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from squeezy._workflow.config import (
    DATASET_RUN_KEYS,
    DATASET_SECTIONS,
    MIRNA,
    STUDY_KEYS,
    Config,
    datasets,
    settings,
    timing_points,
)

_BATCH_SIZE = 25
_SETTING_RUN_KEYS = (
    *("title", "methods", "options", "alpha", "replicates", "batch_size"),
    *("sweep", "second_run", "outputs"),
)


@dataclass(frozen=True)
class Experiment:
    """Some methods on the replicates of one case, which is a setting or a data set.

    `run` is "main", "second" (another α) or "sweep" (a grid of α). `spec` holds all that a
    replicate's results depend on and nothing else, so that Snakemake reruns what an edit touches.
    """

    section: str
    case: str
    run: str
    simulated: bool
    replicates: int
    batch_size: int
    spec: Config

    @property
    def batches(self) -> list[tuple[int, int]]:
        """First and last replicate of each job, counted from 1."""
        starts = range(1, self.replicates + 1, self.batch_size)
        return [(first, min(first + self.batch_size - 1, self.replicates)) for first in starts]


def experiments(config: Config) -> list[Experiment]:
    """Everything that the config asks to fit."""
    simulated = {
        "simulation": settings(config, "simulation"),
        "timing": timing_points(config),
        "extensions": settings(config, "extensions"),
    }
    planned = []
    for section, cases in simulated.items():
        for case, setting in cases.items():
            planned += _runs(config, section, case, setting, _generator_arguments(setting))
    for section in DATASET_SECTIONS:
        for case, dataset in datasets(config, section).items():
            entry = {**dataset, "replicates": dataset["folds"] * dataset["repeats"]}
            planned += _runs(config, section, case, entry, None)
    return planned


def dataset_spec(config: Config, section: str, case: str) -> Config:
    """What the prepared file of a data set depends on."""
    dataset = datasets(config, section)[case]
    spec = {"case": case, "repeats": dataset["repeats"]}
    if case == MIRNA and "study" not in dataset:
        return spec
    spec |= {"seed": config["seed"], "folds": dataset["folds"]}
    if "study" in dataset:
        return spec | {key: dataset[key] for key in STUDY_KEYS if key in dataset}
    reading = {key: value for key, value in dataset.items() if key not in DATASET_RUN_KEYS}
    return spec | {"reading": reading}


def figure_names(config: Config, unavailable: Collection[str]) -> list[str]:
    """The figures and tables to draw, in the report's order."""
    runs = {(experiment.section, experiment.run) for experiment in experiments(config)}
    real = [case for case in datasets(config, "datasets") if case not in unavailable]
    extensions = config.get("extensions") or {}
    studies = datasets(config, "studies").keys() - set(unavailable)
    wanted = {
        "studies": studies,
        "studies_overall": studies,
        "figure1": config.get("transformation"),
        "figure2": ("simulation", "sweep") in runs,
        "figure3": ("simulation", "main") in runs,
        "figure4": ("timing", "main") in runs,
        "figure5": MIRNA in real,
        "table1": MIRNA in real,
        "figureB1": ("simulation", "second") in runs,
        **{f"{kind}_{case}": case != MIRNA for case in real for kind in ("accuracy", "times")},
        "extensions_targets": extensions.get("targets"),
        "extensions_accuracy": settings(config, "extensions"),
    }
    for section in ("simulation", "extensions"):
        for setting in settings(config, section).values():
            wanted |= {f"{output}_{section}": True for output in setting.get("outputs", [])}
    for section in DATASET_SECTIONS:
        for case, dataset in datasets(config, section).items():
            outputs = [] if case in unavailable else dataset.get("outputs", [])
            wanted |= {f"{output}_{section}_{case}": True for output in outputs}
    return [name for name, is_wanted in wanted.items() if is_wanted]


def _runs(
    config: Config, section: str, case: str, entry: Config, generator: Config | None
) -> list[Experiment]:
    main = [entry["alpha"], *(a for a in entry.get("more_alphas", []) if a != entry["alpha"])]
    runs = {"main": (entry, main)}
    if second := entry.get("second_run"):
        runs["second"] = ({**entry, **second}, [second["alpha"]])
    if sweep := entry.get("sweep"):
        runs["sweep"] = ({**entry, **sweep}, np.linspace(0, 1, sweep["points"]).round(10).tolist())
    planned = []
    for run, (chosen, alphas) in runs.items():
        methods = [_method(config, name, entry) for name in chosen["methods"]]
        spec = {
            "labels": {"study": section, "case": case, "run": run},
            "generator": generator,
            "alphas": [float(alpha) for alpha in alphas],
            "methods": methods,
            **{key: config[key] for key in ("seed", "inner_folds", "solver")},
        }
        # Every fit has its metrics, so that output needs no more of the jobs.
        if run == "main" and (outputs := set(entry.get("outputs", [])) - {"metrics"}):
            spec["outputs"] = sorted(outputs)
        count: int = chosen["replicates"]
        count = min(count, max(method.get("max_replicates", count) for method in methods))
        size = chosen.get("batch_size", _BATCH_SIZE)
        planned.append(Experiment(section, case, run, generator is not None, count, size, spec))
    return planned


def _method(config: Config, name: str, entry: Config) -> Config:
    """A name that `methods` does not define is a file's, with its default options."""
    method = config["methods"].get(name, {"file": name})
    options = {**method.get("options", {}), **entry.get("options", {}).get(name, {})}
    spec = {"name": name, "file": method["file"], "options": options}
    if (alpha := method.get("alpha")) is not None:
        spec["alpha"] = alpha if alpha == "auto" else float(alpha)
    if limit := method.get("max_replicates"):
        folds = entry.get("folds", 1)  # Real data are scored in whole repeats.
        spec["max_replicates"] = math.ceil(limit / folds) * folds
    return spec


def _generator_arguments(setting: Config) -> Config:
    arguments = {key: value for key, value in setting.items() if key not in _SETTING_RUN_KEYS}
    variances = np.array(arguments["group_variances"], dtype=float)
    if n_groups := arguments.pop("n_groups", None):
        positions = np.linspace(0, len(variances) - 1, n_groups)
        variances = np.interp(positions, np.arange(len(variances)), variances)
    if reference_p := arguments.pop("reference_p", None):
        variances *= reference_p / arguments["p"]
    return {**arguments, "group_variances": variances.tolist()}
