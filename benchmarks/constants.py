"""Halve and double each constant of `squeezy/_math/tuning.py`: python -m benchmarks.constants.

For the default and for `l1_ratio="auto"` it prints how far the held-out D² moves, on the 13 public
studies (one draw of five folds) and in simulations. Name constants to try only those.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from squeezy import estimators
from squeezy._assessment.rivals import null_model
from squeezy._base import BaseSqueezy, linear_predictor
from squeezy._math import tuning
from squeezy._math.families import FAMILIES
from squeezy._math.folds import shuffled_folds
from squeezy._math.outcome import Outcome
from squeezy.datasets import STUDIES, fetch_study, simulate

FACTORS = {"half": 0.5, "double": 2.0}
FOLDS = 5
REPLICATES = 8
SEED = 7
INFORMATIVE = np.array([0.02, 0.1, 0.2, 0.8, 1.6])
TWO_EFFECTS_PER_GROUP = [{"group": group, "count": 2, "size": 1} for group in range(1, 6)]
SIMULATIONS: dict[str, dict[str, Any]] = {
    "no groups": {"group_variances": [0.2] * 5},
    "informative": {"group_variances": INFORMATIVE},
    "sparse": {"group_variances": [0] * 5, "effects": TWO_EFFECTS_PER_GROUP},
    "logistic": {"group_variances": INFORMATIVE / 10, "family": "binomial"},
    "survival": {"group_variances": INFORMATIVE / 80, "family": "cox"},
    "counts": {"group_variances": INFORMATIVE / 300, "family": "poisson"},
    "continuous": {"group_variances": [0.5], "score_effect": 1.5},
    "continuous, unshrunk": {"group_variances": [0.5], "score_effect": 1.5},
}


@dataclass(frozen=True)
class Task:
    """One training and test set, and the estimator's parameters that describe its co-data."""

    kind: str
    case: str
    X: Any
    training: Outcome
    X_test: Any
    test: Outcome
    parameters: dict[str, Any]

    def deviance(self, eta: np.ndarray) -> float:
        if self.test.family.survival:
            return 2 * self.test.likelihood.loss(eta)
        return float(self.test.family.deviances(self.test.y, eta).sum())


def real_tasks() -> Iterator[Task]:
    for name, study in STUDIES.items():
        if FAMILIES[study.family].per_class:
            continue
        data = fetch_study(name)
        outcome = Outcome(
            FAMILIES[data.family], np.asarray(data.target, float), None, data.subjects
        )
        parameters = {"groups": data.groups, "codata": data.codata}
        for train, test in shuffled_folds(outcome, FOLDS, SEED):
            X = data.data
            yield Task(
                "real", name, X.iloc[train], outcome[train], X.iloc[test], outcome[test], parameters
            )


def simulated_tasks() -> Iterator[Task]:
    for name, setting in SIMULATIONS.items():
        family = FAMILIES[setting.get("family", "gaussian")]
        for replicate in range(REPLICATES):
            data = simulate(**setting, random_state=SEED + replicate)
            parameters: dict[str, Any] = {"groups": data.groups}
            if "score_effect" in setting:
                parameters = {"codata": pd.DataFrame({"score": data.score})}
            if name.endswith("unshrunk"):
                parameters["shrink"] = None
            training = Outcome(family, data.y)
            test = Outcome(family, data.y_test)
            yield Task("simulated", name, data.X, training, data.X_test, test, parameters)


@contextmanager
def recording_reads() -> Iterator[set[str]]:
    """The constants that the block reads."""
    read: set[str] = set()

    class Recorder(ModuleType):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    tuning.__class__ = Recorder
    try:
        yield read
    finally:
        tuning.__class__ = ModuleType


def scaled(value: Any, factor: float) -> Any:
    """A whole number stays one. Factors, such as the rescalings, are scaled on the log scale."""
    if isinstance(value, tuple):
        return tuple(each**factor for each in value)
    return round(value * factor) if isinstance(value, int) else value * factor


class Steps:
    """The fits of one task. After a constant changes, only the steps that read it are redone."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.reads: dict[str, set[str]] = {}
        self.prior = self._record("prior", self._learn_prior)
        self.default = self._record("default", lambda: self._refit(self.prior, 0.5))
        self.auto = self._record("auto", lambda: self._refit(self.prior, "auto"))
        self._record("pruning", lambda: self._refit(self.auto, "auto"))  # reuses the blend

    def _record(self, step: str, fit: Callable[[], BaseSqueezy]) -> BaseSqueezy:
        with recording_reads() as self.reads[step]:
            return fit()

    def _learn_prior(self) -> BaseSqueezy:
        estimator = getattr(estimators, self.task.training.family.estimator)
        model = estimator(recalibrate=False, **self.task.parameters)
        return model.fit(self.task.X, self.task.training.y).set_params(recalibrate="auto")

    def _refit(self, model: BaseSqueezy, l1_ratio: float | str) -> BaseSqueezy:
        return model.refit(self.task.X, self.task.training.y, l1_ratio=l1_ratio)

    def after_change_of(self, constant: str) -> dict[str, BaseSqueezy]:
        models = {"default": self.default, "auto": self.auto}
        if constant in self.reads["prior"]:
            prior = self._learn_prior()
            if np.array_equal(prior.feature_variances_, self.prior.feature_variances_):
                return models
            return {"default": self._refit(prior, 0.5), "auto": self._refit(prior, "auto")}
        if constant in self.reads["default"]:
            models["default"] = self._refit(self.prior, 0.5)
        if constant in self.reads["pruning"]:
            models["auto"] = self._refit(self.auto, "auto")
        elif constant in self.reads["auto"]:
            models["auto"] = self._refit(self.prior, "auto")
        return models


def try_constants(task: Task, constants: list[str]) -> Iterator[dict[str, Any]]:
    """A row per constant, factor and model: the deviance that the change saves, and the sizes."""
    steps = Steps(task)
    before = {"default": steps.default, "auto": steps.auto}
    X_test = np.asarray(task.X_test, float)
    null = task.deviance(null_model(task.training, X_test.shape[1])(X_test))

    def deviance(model: BaseSqueezy) -> float:
        return task.deviance(linear_predictor(model, task.X_test))

    deviances = {name: deviance(model) for name, model in before.items()}
    for constant in constants:
        for change, factor in FACTORS.items():
            with mock.patch.object(tuning, constant, scaled(getattr(tuning, constant), factor)):
                after = steps.after_change_of(constant)
            for name, model in after.items():
                saved = 0.0 if model is before[name] else deviances[name] - deviance(model)
                yield {
                    "constant": constant,
                    "change": change,
                    "model": name,
                    "kind": task.kind,
                    "case": task.case,
                    "saved": saved,
                    "null": null,
                    "features": np.count_nonzero(model.coef_),
                    "features_before": np.count_nonzero(before[name].coef_),
                }


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """The change in D²: its mean over the cases of each kind, and the largest in any case."""
    labels = ["constant", "change", "model"]
    totals = rows.groupby([*labels, "kind", "case"], sort=False).sum()
    gains = totals["saved"] / totals["null"]
    table = gains.groupby([*labels, "kind"]).mean().unstack()
    table["largest"] = gains.groupby(labels).agg(lambda by_case: max(by_case, key=abs))
    growth = np.log(totals["features"].clip(lower=1) / totals["features_before"].clip(lower=1))
    table["features"] = np.exp(growth.groupby(labels).mean())
    return table.loc[rows["constant"].unique()]


def main() -> None:
    constants = sys.argv[1:] or [name for name in vars(tuning) if name.isupper()]
    rows: list[dict[str, Any]] = []
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for tasks in (simulated_tasks(), real_tasks()):
            for task in tqdm(tasks, unit=" training sets"):
                rows += try_constants(task, constants)
    print(summarise(pd.DataFrame(rows)).to_string(float_format="{:z.4f}".format))


if __name__ == "__main__":
    main()
