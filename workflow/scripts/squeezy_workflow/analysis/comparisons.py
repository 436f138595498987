"""The paired comparisons that the paper's claims rest on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from squeezy_workflow.analysis import estimates
from squeezy_workflow.analysis.estimates import Estimate, supported_by
from squeezy_workflow.analysis.results import NotAskedError, Results
from squeezy_workflow.paper import CONTROLS, MIRNA


@dataclass(frozen=True)
class Comparisons:
    """As the authors ran them or, if `controlled`, without two confounds.

    Then no method scales y, and AUC compares patients only within a fold. Pooling the folds costs
    a nearly empty model more than others: its intercept, which is all that ranks the patients,
    moves against the held-out fold.

    `timing_centre` is the name of the timing study's central setting, and `timing_grid` has a row
    for each of its sizes.
    """

    results: Results
    timing_centre: str | None = None
    timing_grid: Sequence[Mapping[str, Any]] = ()
    controlled: bool = False

    @property
    def margins(self) -> Mapping[str, Any]:
        """The config's `verdicts`."""
        return self.results.verdicts

    def mean(self, values: pd.Series) -> Estimate:
        """Over replicates."""
        return supported_by(estimates.mean(values, self.margins["level"]), len(values))

    def ratio(self, top: pd.Series, bottom: pd.Series) -> Estimate:
        """Of the means over the replicates that both have."""
        shared = top.index.intersection(bottom.index)
        return supported_by(estimates.ratio(top, bottom, self.margins["level"]), len(shared))

    def simulated(self, method: str) -> str:
        """The method that stands for this one in a simulation."""
        return CONTROLS.get(method, method) if self.controlled else method

    def mse(self, case: str, method: str, alpha: float | None) -> pd.Series:
        """By replicate: from the run at this α or, for None, averaged over the sweep."""
        method = self.simulated(method)
        if alpha is None:
            return self.results.values("simulation", case, "sweep", method, "mse")
        for run in ("main", "second"):
            if self.results.has("simulation", case, run, method, alpha):
                return self.results.values("simulation", case, run, method, "mse", alpha)
        raise NotAskedError(f"the config has no run of {method} on {case} at α = {alpha}")

    def mse_ratio(self, case: str, top: str, bottom: str, alpha: float | None) -> Estimate:
        """Of two methods in one setting."""
        return self.ratio(self.mse(case, top, alpha), self.mse(case, bottom, alpha))

    def timed(self, method: str, metric: str = "seconds", case: str | None = None) -> pd.Series:
        """By replicate, in a setting of the timing study; by default its centre."""
        case = case or self.timing_centre
        if case is None:
            raise NotAskedError("the config has no timing study")
        return self.results.values("timing", case, "main", method, metric)

    def auc_gain(self, method: str, rival: str, run: str = "main") -> Estimate:
        """On the miRNA data, averaged over the run's α."""
        if self.controlled:
            return self.mean(self._by_fold(method, "auc", run) - self._by_fold(rival, "auc", run))
        ours = self.results.pooled("datasets", MIRNA, run, method, "auc")
        theirs = self.results.pooled("datasets", MIRNA, run, rival, "auc")
        return estimates.from_bootstrap(ours - theirs, self.margins["level"])

    def speed_up(self, fast: str, slow: str) -> Estimate:
        """On the miRNA data, at the α of Table 1, which is the run's first."""
        alpha = self.results.complete_fits("datasets", MIRNA, "main", fast)["alpha"].iloc[0]
        slow_seconds = self._by_fold(slow, "seconds", "main", alpha)
        fast_seconds = self._by_fold(fast, "seconds", "main", alpha)
        return self.ratio(slow_seconds, fast_seconds)

    def _by_fold(self, method: str, metric: str, run: str, alpha: float | None = None) -> pd.Series:
        """Repeats hold out the same patients again, so they are averaged and not counted."""
        values = self.results.values("datasets", MIRNA, run, method, metric, alpha)
        repeats = self.results.complete_fits("datasets", MIRNA, run, method)["repeat"].nunique()
        n_folds = len(values) // repeats
        return values.groupby(np.asarray(values.index) % n_folds).mean()
