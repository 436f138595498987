"""The problems on which squeezy and its peers are timed."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from squeezy.datasets import DataUnavailableError, fetch_mirna, simulate
from squeezy.solver import elastic_net_path, make_splits

L1_RATIO = 0.3
LINEAR, MIRNA, WIDE = "linear 150 × 600", "miRNA fold", "logistic 200 × 50,000"


@dataclass(frozen=True)
class Case:
    """A data set, with the folds and path values that every package gets."""

    X: np.ndarray
    y: np.ndarray
    family: str
    groups: np.ndarray
    rounds: int = 7
    repeats: int = 3  # within a round

    @cached_property
    def splits(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return make_splits(10, self.y, self.family, 0)

    @cached_property
    def folds(self) -> np.ndarray:
        """The number of each sample's test fold, from 0."""
        folds = np.empty(len(self.y), int)
        for number, (_, test) in enumerate(self.splits):
            folds[test] = number
        return folds

    @cached_property
    def lambdas(self) -> np.ndarray:
        return elastic_net_path(self.X, self.y, family=self.family, l1_ratio=L1_RATIO).lambdas

    def objective(self, coef: np.ndarray, intercept: np.ndarray) -> np.ndarray:
        """glmnet's objective at each path value, for fits given a row per value."""
        eta = coef @ self.X.T + intercept[:, None]
        if self.family == "gaussian":
            loss, y_scale = (self.y - eta) ** 2 / 2, self.y.std()
        else:
            loss, y_scale = np.logaddexp(0, eta) - self.y * eta, 1.0
        penalty = L1_RATIO * np.abs(coef) + (1 - L1_RATIO) / y_scale * coef**2 / 2
        return loss.mean(axis=1) + self.lambdas * penalty.sum(axis=1)


def load_cases(names: Collection[str] = (LINEAR, MIRNA, WIDE)) -> dict[str, Case]:
    """The paper's informative simulation, its first miRNA training fold, and a wide problem."""
    cases = {}
    if LINEAR in names:
        linear = simulate()
        cases[LINEAR] = Case(linear.X, linear.y, "gaussian", linear.groups)
    if MIRNA in names:
        try:
            mirna = fetch_mirna()
        except DataUnavailableError as error:
            print(f"The miRNA rows are not run. {error}")
        else:
            arrays = mirna.data, mirna.target
            X, y = (np.delete(np.asarray(a, float), mirna.folds[0], 0) for a in arrays)
            cases[MIRNA] = Case(X, y, "binomial", np.asarray(mirna.groups))
    if WIDE in names:
        wide = simulate(n=200, p=50_000, family="binomial", n_test=1)
        cases[WIDE] = Case(wide.X, wide.y, "binomial", wide.groups, rounds=3, repeats=1)
    return cases
