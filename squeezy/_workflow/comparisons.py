"""The paired comparisons that the paper's claims rest on, as published or on one footing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from squeezy._workflow.config import MIRNA, Config, datasets, point_name
from squeezy._workflow.evidence import supported_by
from squeezy._workflow.results import Estimate, NotRunError, Results

# The paper's rivals scale a linear outcome, which moves α towards the lasso. squeezy does not.
UNSCALED = {
    "EN": "EN (unscaled y)",
    "fwEN (groups)": "fwEN (unscaled y)",
    "ipf": "ipf (unscaled y)",
    "ecpcEN squeezy": "ecpcEN (unscaled y)",
}


@dataclass(frozen=True)
class Comparisons:
    """On `one_footing` no method scales y, and AUC compares patients only within a fold.

    Pooling the folds costs a nearly empty model more than others: its intercept, which is all
    that ranks the patients, moves against the held-out fold.
    """

    results: Results
    one_footing: bool = False

    @property
    def margins(self) -> Config:
        return self.results.config["verdicts"]

    @property
    def timing(self) -> Config:
        if not self.results.config.get("timing"):
            raise NotRunError("the config has no timing study")
        return self.results.config["timing"]

    def simulated(self, method: str) -> str:
        """The method that stands for this one in a simulation."""
        return UNSCALED.get(method, method) if self.one_footing else method

    def mean(self, values: pd.Series) -> Estimate:
        return supported_by(self.results.mean(values), len(values))

    def ratio(self, top: pd.Series, bottom: pd.Series) -> Estimate:
        shared = top.index.intersection(bottom.index)
        return supported_by(self.results.ratio(top, bottom), len(shared))

    def mse(self, case: str, method: str, alpha: float | None) -> pd.Series:
        """By replicate: from the run at this α or, for None, averaged over the sweep."""
        method = self.simulated(method)
        for run in ("sweep",) if alpha is None else ("main", "second"):
            if alpha is None or ("simulation", case, run, method, alpha) in self._cells:
                return self.results.values("simulation", case, run, method, "mse", alpha)
        raise NotRunError(f"the config has no run of {method} on {case} at α = {alpha}")

    def mse_ratio(self, case: str, top: str, bottom: str, alpha: float | None) -> Estimate:
        return self.ratio(self.mse(case, top, alpha), self.mse(case, bottom, alpha))

    def timed(self, method: str, metric: str = "seconds", **sizes: int) -> pd.Series:
        """By replicate, at the timing study's centre but for `sizes`."""
        case = point_name({**self.timing["centre"], **sizes})
        return self.results.values("timing", case, "main", method, metric)

    def auc_gain(self, method: str, rival: str, run: str = "main") -> Estimate:
        """On the miRNA data, averaged over the run's α."""
        if self.one_footing:
            return self.mean(self._by_fold(method, "auc", run) - self._by_fold(rival, "auc", run))
        ours, theirs = (
            self.results.pooled("datasets", MIRNA, run, each, "auc") for each in (method, rival)
        )
        return self.results.percentiles(ours - theirs)

    def speed_up(self, fast: str, slow: str) -> Estimate:
        """On the miRNA data, at the α of Table 1."""
        alpha = datasets(self.results.config, "datasets").get(MIRNA, {}).get("alpha")
        return self.ratio(*(self._by_fold(each, "seconds", "main", alpha) for each in (slow, fast)))

    @cached_property
    def _cells(self) -> set[tuple]:
        labels = self.results.fits[["study", "case", "run", "method", "alpha"]]
        return set(labels.itertuples(index=False, name=None))

    def _by_fold(self, method: str, metric: str, run: str, alpha: float | None = None) -> pd.Series:
        """Repeats hold out the same patients again, so they are averaged and not counted."""
        values = self.results.values("datasets", MIRNA, run, method, metric, alpha)
        n_folds = datasets(self.results.config, "datasets")[MIRNA]["folds"]
        return values.groupby(np.asarray(values.index) % n_folds).mean()
