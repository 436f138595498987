"""The gathered results of a run, and paired comparisons of methods in them."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from squeezy._math.families import FAMILIES
from squeezy._workflow.config import Config
from squeezy._workflow.tables import note, read_table

HOLDS, FAILS, NOT_RUN = "holds", "does not hold", "not run"


class NotRunError(LookupError):
    """A comparison needs fits that are absent or failed."""


@dataclass(frozen=True)
class Estimate:
    """A value and its interval; with one replicate, the interval is the value."""

    value: float
    lower: float
    upper: float

    def __format__(self, digits: str) -> str:
        interval = f" [{self.lower:{digits}}, {self.upper:{digits}}]"
        return f"{self.value:{digits}}{interval if self.lower < self.upper else ''}"


@dataclass(frozen=True)
class Results:
    """`unavailable` maps a data set that could not be had to the reason."""

    config: Config
    unavailable: dict[str, str] = field(default_factory=dict)

    def table(self, name: str) -> pd.DataFrame:
        return read_table(Path(self.config["results"], "tables", f"{name}.tsv"))

    @cached_property
    def fits(self) -> pd.DataFrame:
        return self.table("fits")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return self.table("predictions")

    def select(self, table: pd.DataFrame, **labels: object) -> pd.DataFrame:
        """The rows with these labels."""
        for column, label in labels.items():
            table = table[table[column] == label]
        return table

    def complete_fits(self, section: str, case: str, run: str, method: str) -> pd.DataFrame:
        """A method's fits, all of which succeeded; otherwise a `NotRunError` that says why."""
        if case in self.unavailable:
            raise NotRunError(f"the {case} data are not available")
        fits = self.select(self.fits, study=section, case=case, run=run, method=method)
        if fits.empty:
            raise NotRunError(f"the config has no {run} run of {method} on {case}")
        if reason := note(fits):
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
            fits = self.select(fits, alpha=alpha)
        if metric not in fits or fits[metric].isna().any():
            raise NotRunError(f"{method} on {case} has no {metric} in every replicate")
        return fits.groupby("replicate")[metric].mean()

    def mean(self, values: pd.Series) -> Estimate:
        """The mean with its t interval."""
        half = 0.0
        if len(values) > 1:
            level = self.config["verdicts"]["level"]
            half = stdtrit(len(values) - 1, (1 + level) / 2) * values.sem()
        return Estimate(values.mean(), values.mean() - half, values.mean() + half)

    def ratio(self, top: pd.Series, bottom: pd.Series) -> Estimate:
        """The ratio of means over shared replicates, with a delta-method interval."""
        top, bottom = top.align(bottom, join="inner")
        value = top.mean() / bottom.mean()
        spread = self.mean(top / top.mean() - bottom / bottom.mean())
        return Estimate(value, value * np.exp(spread.lower), value * np.exp(spread.upper))

    def pooled(self, section: str, case: str, run: str, method: str, metric: str) -> np.ndarray:
        """Pooled AUC or log loss, averaged over α and repeats: first of the samples as they are,
        then of bootstrap draws within each class, which are the same for every method."""
        self.complete_fits(section, case, run, method)
        rows = self.select(self.predictions, study=section, case=case, run=run, method=method)
        family = FAMILIES[rows["family"].iloc[0]]
        if family.per_class or not family.has_classes:
            raise NotRunError(f"{case} has no {metric}")
        eta = rows.pivot(index=["alpha", "repeat"], columns="sample", values="eta").to_numpy()
        positive = rows.groupby("sample")["y"].first().to_numpy() == 1
        rng = np.random.default_rng(self.config["seed"])
        weights = np.ones((1 + self.config["verdicts"]["bootstrap"], len(positive)))
        for members in (positive, ~positive):
            size = members.sum()
            weights[1:, members] = rng.multinomial(size, np.full(size, 1 / size), len(weights) - 1)
        if metric == "log_loss":
            return weights @ (np.logaddexp(0, eta) - positive * eta).mean(axis=0) / len(positive)
        wins = sum(np.sign(row[positive, None] - row[~positive]) + 1 for row in eta) / 2 / len(eta)
        weighted = np.einsum("bi,bi->b", weights[:, positive] @ wins, weights[:, ~positive])
        return weighted / np.size(wins)

    def percentiles(self, draws: np.ndarray) -> Estimate:
        """The value and bootstrap interval of a function of `pooled` arrays."""
        tail = (1 - self.config["verdicts"]["level"]) / 2
        return Estimate(draws[0], *np.quantile(draws[1:], [tail, 1 - tail]))
