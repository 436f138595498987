"""Turn a checked config into experiments, and those into batches of replicates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from squeezy_workflow.paper import MIRNA
from squeezy_workflow.planning.config import (
    DATASET_RUN_KEYS,
    DATASET_SECTIONS,
    SETTING_RUN_KEYS,
    STUDY_KEYS,
    Config,
    datasets,
    settings,
    timing_points,
)


@dataclass(frozen=True)
class Experiment:
    """Some methods on the replicates of one case, which is a setting or a data set.

    `run` is "main", "second" (another α) or "sweep" (a grid of α). On real data a replicate is a
    fold. `spec` holds all of the config that a replicate's results depend on and nothing else, so
    that Snakemake reruns what an edit touches.
    """

    section: str
    case: str
    run: str
    simulated: bool
    replicates: int
    batch_size: int
    spec: Config

    @property
    def methods(self) -> list[str]:
        """The names of its methods."""
        return [method["name"] for method in self.spec["methods"]]

    @property
    def batches(self) -> list[tuple[int, int]]:
        """First and last replicate of each job, counted from 1."""
        starts = range(1, self.replicates + 1, self.batch_size)
        return [(first, min(first + self.batch_size - 1, self.replicates)) for first in starts]

    def batch_files(self, table: str, results: str) -> list[str]:
        """Its jobs' "fits", "predictions" or "details". A simulation keeps no predictions."""
        if self.simulated:
            folder = "replicates"
            suffix = {"fits": "tsv", "details": "details.tsv"}.get(table)
        else:
            folder = "folds"
            suffix = f"{table}.tsv"
        start = f"{results}/{folder}/{self.section}/{self.case}/{self.run}"
        return [f"{start}/{first}-{last}.{suffix}" for first, last in self.batches if suffix]


def plan_experiments(config: Config) -> list[Experiment]:
    """Everything that the config asks to fit."""
    simulated = {
        "simulation": settings(config, "simulation"),
        "timing": timing_points(config),
        "extensions": settings(config, "extensions"),
    }
    planned: list[Experiment] = []
    for section, section_settings in simulated.items():
        for case, setting in section_settings.items():
            planned += _runs(config, section, case, setting, _generator_arguments(setting))
    for section in DATASET_SECTIONS:
        for case, dataset in datasets(config, section).items():
            entry = dataset | {"replicates": dataset["folds"] * dataset["repeats"]}
            planned += _runs(config, section, case, entry, generator=None)
    return planned


def dataset_spec(config: Config, section: str, case: str) -> Config:
    """All of the config that the prepared file of a data set depends on."""
    dataset = datasets(config, section)[case]
    spec = {"case": case, "repeats": dataset["repeats"]}
    if case == MIRNA and "study" not in dataset:
        return spec
    spec |= {"seed": config["seed"], "folds": dataset["folds"]}
    if "study" in dataset:
        return spec | {key: dataset[key] for key in STUDY_KEYS if key in dataset}
    reading = {key: value for key, value in dataset.items() if key not in DATASET_RUN_KEYS}
    return spec | {"reading": reading}


def _runs(
    config: Config, section: str, case: str, entry: Config, generator: Config | None
) -> Iterator[Experiment]:
    for run, chosen, alphas in _variants(entry):
        methods = [_method_spec(config, name, entry) for name in chosen["methods"]]
        spec = {
            "labels": {"study": section, "case": case, "run": run},
            "generator": generator,
            "alphas": [float(alpha) for alpha in alphas],
            "methods": methods,
            "seed": config["seed"],
            "inner_folds": config["inner_folds"],
            "solver": config["solver"],
        }
        # Every fit has its metrics, so that output asks no more of the jobs.
        outputs = set(entry.get("outputs", [])) - {"metrics"}
        if run == "main" and outputs:
            spec["outputs"] = sorted(outputs)
        asked: int = chosen["replicates"]
        needed = max(method.get("max_replicates", asked) for method in methods)
        simulated = generator is not None
        yield Experiment(
            section, case, run, simulated, min(asked, needed), chosen["batch_size"], spec
        )


def _variants(entry: Config) -> Iterator[tuple[str, Config, list[float]]]:
    """Each run of a case: its name, the case's keys as that run has them, and its values of α."""
    more_alphas = [alpha for alpha in entry.get("more_alphas", []) if alpha != entry["alpha"]]
    yield "main", entry, [entry["alpha"], *more_alphas]
    if entry.get("second_run"):
        yield "second", entry | entry["second_run"], [entry["second_run"]["alpha"]]
    if entry.get("sweep"):
        grid = np.linspace(0, 1, entry["sweep"]["points"]).round(10)
        yield "sweep", entry | entry["sweep"], grid.tolist()


def _method_spec(config: Config, name: str, entry: Config) -> Config:
    """A name that `methods` does not define is a file's, with its default options."""
    method = config["methods"].get(name, {"file": name})
    options = method.get("options", {}) | entry.get("options", {}).get(name, {})
    spec = {"name": name, "file": method["file"], "options": options}
    alpha = method.get("alpha")
    if alpha is not None:
        spec["alpha"] = alpha if alpha == "auto" else float(alpha)
    if method.get("max_replicates"):
        folds = entry.get("folds", 1)  # Real data are scored in whole repeats.
        spec["max_replicates"] = math.ceil(method["max_replicates"] / folds) * folds
    return spec


def _generator_arguments(setting: Config) -> Config:
    """The arguments of `simulate`, with `n_groups` and `reference_p` worked into the variances."""
    arguments = {key: value for key, value in setting.items() if key not in SETTING_RUN_KEYS}
    variances = np.array(arguments["group_variances"], dtype=float)
    n_groups = arguments.pop("n_groups", None)
    if n_groups:
        positions = np.linspace(0, len(variances) - 1, n_groups)
        variances = np.interp(positions, np.arange(len(variances)), variances)
    reference_p = arguments.pop("reference_p", None)
    if reference_p:
        variances *= reference_p / arguments["p"]
    return arguments | {"group_variances": variances.tolist()}
