"""Models' predictions for samples that they have not seen, and the tables that judge them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit

from squeezy._assessment.slope import calibration_slopes
from squeezy._math import calibration
from squeezy._math.follow_up import (
    FollowUp,
    default_horizon,
    end_of_follow_up,
    observed_risk,
    time_grid,
)
from squeezy._math.linalg import Array
from squeezy._math.metrics import METRICS, against_the_rest, score
from squeezy._math.outcome import Outcome

NULL = "no predictors"
UNO, AUC_AT, INTEGRATED = "Uno's C", "AUC at horizon", "integrated Brier score"
HIGHER_IS_BETTER = [UNO, AUC_AT, *(m.label for m in METRICS.values() if m.higher_is_better)]
_THRESHOLDS = np.arange(1, 100) / 100
_EVERY_FIFTH = slice(5, None, 5)

Row = dict[str, Any]


def follow_up_to(
    horizon: float | None, outcome: Outcome, latest: float = np.inf
) -> FollowUp | None:
    """None unless there are survival times to score. A default horizon is not after `latest`."""
    if horizon is None:
        horizon = default_horizon(outcome) if outcome.family.survival else None
        return FollowUp.of(outcome, time_grid(min(horizon, latest))) if horizon and latest else None
    if not outcome.family.survival:
        raise ValueError(f"A horizon is for cox models, and this one is {outcome.family.name}.")
    first, end = outcome.y[outcome.y[:, 1] == 1, 0].min(), end_of_follow_up(outcome)
    if not (isinstance(horizon, Real) and first <= horizon < end and horizon > 0):
        where = "" if outcome.strata is None else " in a stratum"
        raise ValueError(
            f"The horizon must lie between the first event, at {first:g}, and the end of "
            f"follow-up{where}, at {end:g}; got {horizon!r}. It is in the units of the times."
        )
    return FollowUp.of(outcome, time_grid(horizon))


@dataclass(frozen=True, eq=False)
class HeldOut:
    """By model: the linear predictors, and survival probabilities at the follow-up's times."""

    outcome: Outcome
    classes: Sequence[object] | None
    follow_up: FollowUp | None
    etas: Mapping[str, Array]
    survival: Mapping[str, Array]

    def __getitem__(self, rows: np.ndarray) -> Self:
        return replace(
            self,
            outcome=self.outcome[rows],
            follow_up=self.follow_up and self.follow_up[rows],
            etas={name: eta[rows] for name, eta in self.etas.items()},
            survival={name: curves[rows] for name, curves in self.survival.items()},
        )

    def resampled(self, rows: np.ndarray) -> Self:
        """These rows as a cohort of their own, whose censoring is estimated anew."""
        part = replace(self, follow_up=None)[rows]
        follow_up = self.follow_up and FollowUp.of(part.outcome, self.follow_up.times)
        return replace(part, follow_up=follow_up)

    @property
    def models(self) -> list[str]:
        return [name for name in self.etas if name != NULL]

    def scores(self, model: str) -> dict[str, float]:
        """Each metric by its label, the main one first."""
        family, eta = self.outcome.family, self.etas[model]
        names = [*family.metrics, "mse"] if family.has_exposure else family.metrics
        scores = {METRICS[m].label: value for m, value in score(self.outcome, eta, names).items()}
        if follow_up := self.follow_up:
            scores |= {UNO: follow_up.uno_concordance(eta), AUC_AT: follow_up.auc(eta)[-1]}
            if model in self.survival:
                scores[INTEGRATED] = follow_up.integrated_brier(self.survival[model])
        return scores

    def _by_class(self, model: str) -> Iterator[tuple[Row, Outcome, Array]]:
        """One outcome and linear predictor, or one for each of several classes, with its label."""
        parts = against_the_rest(self.outcome, self.etas[model])
        labels = [{"class": name} for name in self.classes or ()] if len(parts) > 1 else [{}]
        for label, (outcome, eta) in zip(labels, parts, strict=True):
            yield {"model": model, **label}, outcome, eta

    def calibration(self, model: str) -> Iterator[Row]:
        slopes = pooled_slopes([self], model)
        for slope, (row, outcome, eta) in zip(slopes, self._by_class(model), strict=True):
            row["slope"] = slope
            if not outcome.family.survival:
                row["intercept"] = calibration.calibration_intercept(outcome, eta)
            elif self.follow_up and model in self.survival:
                observed = self.follow_up.observed_risks()[-1]
                predicted = 1.0 - outcome.average(self.survival[model][:, -1])
                row |= {"observed risk": observed, "predicted risk": predicted}
                row["observed / predicted"] = observed / predicted if predicted > 0 else np.nan
            yield row

    def calibration_groups(self, model: str) -> Iterator[Row]:
        """Observed against predicted risk, of a class or by the horizon, in bins of the latter."""
        if not (self.outcome.family.has_classes or model in self.survival):
            return
        n_bins = int(np.clip(len(self.outcome) // 30, 3, 10))
        for label, outcome, eta in self._by_class(model):
            risk = 1.0 - self.survival[model][:, -1] if self.follow_up else expit(eta)
            for group, rows in enumerate(calibration.bins_of_risk(risk, n_bins), 1):
                members = outcome[rows]
                yield label | {
                    "group": group,
                    "samples": len(rows),
                    "predicted": members.average(risk[rows]),
                    "observed": observed_risk(members, self.follow_up.times[-1])
                    if self.follow_up
                    else members.average(members.y),
                }

    def over_time(self, model: str) -> Iterator[Row]:
        if follow_up := self.follow_up:
            columns = {"time": follow_up.times, "AUC": follow_up.auc(self.etas[model])}
            if model in self.survival:
                columns["Brier score"] = follow_up.brier(self.survival[model])
            for step in range(len(follow_up.times))[_EVERY_FIFTH]:
                yield {"model": model} | {name: values[step] for name, values in columns.items()}

    def decision_curve(self) -> Iterator[Row]:
        """For two classes. Treating nobody has a net benefit of 0."""
        if len(self.classes or ()) == 2:
            risks = {name: expit(self.etas[name]) for name in self.models}
            for name, risk in (risks | {"treat all": np.ones(len(self.outcome))}).items():
                benefits = calibration.net_benefit(self.outcome, risk, _THRESHOLDS)
                for threshold, benefit in zip(_THRESHOLDS, benefits, strict=True):
                    yield {"model": name, "threshold": threshold, "net benefit": benefit}

    def predictions(self) -> dict[str, np.ndarray]:
        """Columns: what was observed, then what each model predicts."""
        outcome, family = self.outcome, self.outcome.family
        means = {name: family.mean(outcome.with_offset(self.etas[name])) for name in self.models}
        columns: dict[str, np.ndarray]
        if len(classes := self.classes or ()) > 2:
            columns = {"observed": np.array(classes, dtype=object)[family.balance(outcome.y)]}
            means = {f"{m}: {c}": means[m][:, k] for m in means for k, c in enumerate(classes)}
        else:
            observed = outcome.y.reshape(len(outcome), -1).T
            columns = dict(zip(("observed", "event"), observed, strict=False))
        columns |= means
        columns |= {f"{m}: survival": s[:, -1] for m, s in self.survival.items() if m != NULL}
        return columns if outcome.weights is None else columns | {"weight": outcome.weights}


def pooled_slopes(repeats: Sequence[HeldOut], model: str) -> list[float]:
    """A model's calibration slopes, from one regression on the predictions of all repeats."""
    outcome = repeats[0].outcome
    rows = np.tile(np.arange(len(outcome)), len(repeats))
    eta = np.concatenate([repeat.etas[model] for repeat in repeats])
    null_eta = np.concatenate([repeat.etas[NULL] for repeat in repeats])
    return calibration_slopes(outcome[rows], eta, null_eta)


def _mean_table(rows: list[Row]) -> pd.DataFrame | None:
    """The mean of the rows that describe the same thing in several folds or repeats."""
    if not rows:
        return None
    table = pd.DataFrame(rows)
    keys = [key for key in ("model", "class", "group", "time", "threshold") if key in table]
    return table.groupby(keys, sort=False, as_index=False).mean()


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Assessment:
    """The tables that evaluation and validation share; None where they do not apply."""

    summary: pd.DataFrame
    predictions: pd.DataFrame
    calibration: pd.DataFrame
    calibration_groups: pd.DataFrame | None
    decision_curve: pd.DataFrame | None
    over_time: pd.DataFrame | None
    horizon: float | None
    _held_out: Sequence[HeldOut]  # all samples, once for each repeat

    def __repr__(self) -> str:
        return f"{type(self).__name__}, with the summary\n{self.summary}"


def repeats_of(assessment: Assessment) -> Sequence[HeldOut]:
    """The predictions behind its tables: of all samples, once for each repeat."""
    return assessment._held_out


def shared_tables(repeats: Sequence[HeldOut], folds: Sequence[HeldOut]) -> dict[str, Any]:
    """Fields of an `Assessment`. Calibration pools the folds, as each is too small to show it."""
    pooled = [(part, model) for part in repeats for model in part.models]
    rows = {
        "calibration": [row for part, model in pooled for row in part.calibration(model)],
        "calibration_groups": [row for part, m in pooled for row in part.calibration_groups(m)],
        "decision_curve": [row for part in repeats for row in part.decision_curve()],
        "over_time": [row for part in folds for m in part.etas for row in part.over_time(m)],
    }
    follow_up = repeats[0].follow_up
    return {name: _mean_table(rows[name]) for name in rows} | {
        "horizon": follow_up and float(follow_up.times[-1]),
        "_held_out": repeats,
    }
