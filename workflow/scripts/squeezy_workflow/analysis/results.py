"""Look up the values that a claim or a target rests on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from squeezy_workflow.analysis.metrics import why_incomplete
from squeezy_workflow.tables import select

from squeezy._math.families import FAMILIES

NOT_RUN = "not run"
MET = "met"
MISSED = "missed"


class NotRunError(LookupError):
    """A comparison needs fits that failed, or whose data could not be had."""


class NotAskedError(NotRunError):
    """A comparison needs fits that the config does not ask for."""


@dataclass(frozen=True, eq=False)
class Results:
    """Fits and held-out predictions, with the config's `verdicts` and `seed`.

    `unavailable` maps a data set that could not be had to the reason.
    """

    fits: pd.DataFrame
    predictions: pd.DataFrame
    verdicts: Mapping[str, Any]
    seed: int
    unavailable: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _by_method(self) -> dict[tuple, pd.DataFrame]:
        return dict(list(self.fits.groupby(["study", "case", "run", "method"], observed=True)))

    def has(self, section: str, case: str, run: str, method: str, alpha: float) -> bool:
        """Whether this method was tried at this α."""
        fits = self._by_method.get((section, case, run, method))
        return fits is not None and bool((fits["alpha"] == alpha).any())

    def complete_fits(self, section: str, case: str, run: str, method: str) -> pd.DataFrame:
        """A method's fits, all of which succeeded; otherwise a `NotRunError` that says why."""
        if case in self.unavailable:
            raise NotRunError(f"the {case} data are not available")
        fits = self._by_method.get((section, case, run, method))
        if fits is None:
            raise NotAskedError(f"the config has no {run} run of {method} on {case}")
        reason = why_incomplete(fits)
        if reason:
            raise NotRunError(f"{method} on {case}: {reason}")
        return fits

    def values(
        self,
        section: str,
        case: str,
        run: str,
        method: str,
        metric: str,
        alpha: float | None = None,
    ) -> pd.Series:
        """A metric by replicate, at one α or averaged over the run's."""
        fits = self.complete_fits(section, case, run, method)
        if alpha is not None:
            fits = select(fits, alpha=alpha)
        if metric not in fits or fits[metric].isna().any():
            raise NotRunError(f"{method} on {case} has no {metric} in every replicate")
        return fits.groupby("replicate")[metric].mean()

    def pooled(self, section: str, case: str, run: str, method: str, metric: str) -> np.ndarray:
        """Pooled AUC or log loss of two classes, averaged over α and repeats.

        The first entry is of the samples as they are. The rest are of bootstrap draws, which are
        the same for every method.
        """
        self.complete_fits(section, case, run, method)
        rows = select(self.predictions, study=section, case=case, run=run, method=method)
        family = FAMILIES[rows["family"].iloc[0]]
        if family.per_class or not family.has_classes:
            raise NotRunError(f"{case} has no {metric}")
        eta = rows.pivot(index=["alpha", "repeat"], columns="sample", values="eta").to_numpy()
        positive = rows.groupby("sample")["y"].first().to_numpy() == 1
        counts = self._bootstrap_counts(positive)
        if metric == "log_loss":
            losses = (np.logaddexp(0, eta) - positive * eta).mean(axis=0)
            return counts @ losses / len(positive)
        # For each pair of a positive and a negative sample: 1 if in order, ½ if tied, else 0.
        signs = sum(np.sign(row[positive, None] - row[~positive]) for row in eta) / len(eta)
        in_order = (signs + 1) / 2
        totals = np.einsum("bi,bi->b", counts[:, positive] @ in_order, counts[:, ~positive])
        return totals / np.size(in_order)

    def _bootstrap_counts(self, positive: np.ndarray) -> np.ndarray:
        """How often each sample is in each draw, within its class. The first row is all 1."""
        rng = np.random.default_rng(self.seed)
        n_draws = self.verdicts["bootstrap"]
        counts = np.ones((1 + n_draws, len(positive)))
        for members in (positive, ~positive):
            size = members.sum()
            counts[1:, members] = rng.multinomial(size, np.full(size, 1 / size), n_draws)
        return counts
