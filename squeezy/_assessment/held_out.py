"""Models' predictions for samples that they have not seen, and the tables that judge them.

Cross-validation and validation both end in a `HeldOut`, and take their tables from it.
docs/evaluation.md defines the metrics.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit

from squeezy._assessment.slope import calibration_slopes
from squeezy._math import calibration
from squeezy._math.follow_up import FollowUp, observed_risk
from squeezy._math.linalg import Array
from squeezy._math.metrics import METRICS, against_the_rest, score
from squeezy._math.outcome import Outcome, concatenate

NULL = "no predictors"  # the null model's name in the tables
COVARIATES = "covariates only"

# The labels of the metrics that need a horizon.
UNO = "Uno's C"
AUC_AT = "AUC at horizon"
INTEGRATED = "integrated Brier score"
HIGHER_IS_BETTER = [UNO, AUC_AT, *(m.label for m in METRICS.values() if m.higher_is_better)]

_THRESHOLDS = np.arange(1, 100) / 100  # the probabilities of the decision curve
_TIME_STRIDE = 5  # The table over time has every fifth point of the grid, without time 0.
_SAMPLES_PER_BIN = 30  # of predicted risk, within these limits on the number of bins:
_FEWEST_BINS = 3
_MOST_BINS = 10

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Some samples' outcome, and what each model predicts for them.

    Every array has a row per sample. The last of the follow-up's times is the horizon.
    """

    outcome: Outcome
    classes: Sequence[object] | None  # the labels behind the outcome's codes
    follow_up: FollowUp | None
    etas: Mapping[str, Array]  # by model: the linear predictors, without the offset
    survival: Mapping[str, Array]  # by model: the probabilities at the follow-up's times

    def __getitem__(self, rows: np.ndarray) -> Self:
        """These rows, which keep the censoring curve of all samples."""
        return replace(
            self,
            outcome=self.outcome[rows],
            follow_up=None if self.follow_up is None else self.follow_up[rows],
            etas={name: eta[rows] for name, eta in self.etas.items()},
            survival={name: curves[rows] for name, curves in self.survival.items()},
        )

    def resampled(self, rows: np.ndarray) -> Self:
        """These rows as a cohort of their own, whose censoring is estimated anew."""
        part = replace(self, follow_up=None)[rows]
        if self.follow_up is None:
            return part
        return replace(part, follow_up=FollowUp.of(part.outcome, self.follow_up.times))

    def without(self, model: str) -> Self:
        """The other models' predictions."""
        return replace(
            self,
            etas={name: eta for name, eta in self.etas.items() if name != model},
            survival={name: curves for name, curves in self.survival.items() if name != model},
        )

    @property
    def models(self) -> list[str]:
        """All but the null model, with ours first."""
        return [name for name in self.etas if name != NULL]

    def scores(self, model: str) -> dict[str, float]:
        """Each metric by its label, the main one first."""
        family = self.outcome.family
        eta = self.etas[model]
        names = [*family.metrics, "mse"] if family.has_exposure else family.metrics
        by_name = score(self.outcome, eta, names)
        scores = {METRICS[name].label: value for name, value in by_name.items()}
        if self.follow_up is not None:
            scores[UNO] = self.follow_up.uno_concordance(eta)
            scores[AUC_AT] = self.follow_up.auc(eta)[-1]
            if model in self.survival:
                scores[INTEGRATED] = self.follow_up.integrated_brier(self.survival[model])
        return scores

    def _by_class(self, model: str) -> Iterator[tuple[Row, Outcome, Array]]:
        """A row's labels, outcome and linear predictor: once, or for each of several classes."""
        parts = against_the_rest(self.outcome, self.etas[model])
        if len(parts) == 1:
            outcome, eta = parts[0]
            yield {"model": model}, outcome, eta
            return
        for name, (outcome, eta) in zip(self.classes or (), parts, strict=True):
            yield {"model": model, "class": name}, outcome, eta

    def calibration(self, model: str, slopes: Sequence[float]) -> Iterator[Row]:
        """Each slope, with the intercept or else the observed and predicted risk at the horizon."""
        for slope, (row, outcome, eta) in zip(slopes, self._by_class(model), strict=True):
            row["slope"] = slope
            if not outcome.family.survival:
                row["intercept"] = calibration.calibration_intercept(outcome, eta)
            elif self.follow_up is not None and model in self.survival:
                observed = self.follow_up.observed_risks()[-1]
                predicted = 1.0 - outcome.average(self.survival[model][:, -1])
                row["observed risk"] = observed
                row["predicted risk"] = predicted
                row["observed / predicted"] = observed / predicted if predicted > 0 else np.nan
            yield row

    def calibration_groups(self, model: str) -> Iterator[Row]:
        """Observed against predicted risk, of a class or by the horizon, in bins of the latter."""
        if not (self.outcome.family.has_classes or model in self.survival):
            return
        n_bins = int(np.clip(len(self.outcome) // _SAMPLES_PER_BIN, _FEWEST_BINS, _MOST_BINS))
        for labels, outcome, eta in self._by_class(model):
            risk = expit(eta) if self.follow_up is None else 1.0 - self.survival[model][:, -1]
            for group, rows in enumerate(calibration.bins_of_risk(risk, n_bins), 1):
                members = outcome[rows]
                if self.follow_up is None:
                    observed = members.average(members.y)
                else:
                    observed = observed_risk(members, self.follow_up.times[-1])
                yield labels | {
                    "group": group,
                    "samples": len(rows),
                    "predicted": members.average(risk[rows]),
                    "observed": observed,
                }

    def over_time(self, model: str) -> Iterator[Row]:
        """For survival: the AUC and the Brier score at times up to the horizon."""
        follow_up = self.follow_up
        if follow_up is None:
            return
        columns = {"time": follow_up.times, "AUC": follow_up.auc(self.etas[model])}
        if model in self.survival:
            columns["Brier score"] = follow_up.brier(self.survival[model])
        for step in range(_TIME_STRIDE, len(follow_up.times), _TIME_STRIDE):
            at_step = {name: values[step] for name, values in columns.items()}
            yield {"model": model, **at_step}

    def decision_curve(self) -> Iterator[Row]:
        """For two classes. Treating nobody has a net benefit of 0."""
        if self.classes is None or len(self.classes) != 2:
            return
        risks = {name: expit(self.etas[name]) for name in self.models}
        risks["treat all"] = np.ones(len(self.outcome))
        for name, risk in risks.items():
            benefits = calibration.net_benefit(self.outcome, risk, _THRESHOLDS)
            for threshold, benefit in zip(_THRESHOLDS, benefits, strict=True):
                yield {"model": name, "threshold": threshold, "net benefit": benefit}

    def predictions(self) -> dict[str, np.ndarray]:
        """Columns: what was observed, then what each model predicts."""
        outcome = self.outcome
        classes = self.classes or ()
        columns = self._observed()
        for name in self.models:
            mean = outcome.family.mean(outcome.with_offset(self.etas[name]))
            if len(classes) > 2:
                for k, label in enumerate(classes):
                    columns[f"{name}: {label}"] = mean[:, k]
            else:
                columns[name] = mean
        for name, curves in self.survival.items():
            if name != NULL:
                columns[f"{name}: survival"] = curves[:, -1]
        if outcome.weights is not None:
            columns["weight"] = outcome.weights
        return columns

    def _observed(self) -> dict[str, np.ndarray]:
        family = self.outcome.family
        y = self.outcome.y
        if len(self.classes or ()) > 2:
            codes = family.balance(y)
            return {"observed": np.array(self.classes, dtype=object)[codes]}
        if family.survival:
            return {"observed": y[:, 0], "event": y[:, 1]}
        return {"observed": y}


def pooled_slopes(folds: Sequence[HeldOut], model: str) -> list[float]:
    """A model's calibration slopes, from one regression on the predictions of all folds."""
    outcome = concatenate([fold.outcome for fold in folds])
    eta = np.concatenate([fold.etas[model] for fold in folds])
    null_eta = np.concatenate([fold.etas[NULL] for fold in folds])
    fold_of_row = np.repeat(np.arange(len(folds)), [len(fold.outcome) for fold in folds])
    return calibration_slopes(outcome, eta, null_eta, fold_of_row)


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
    threshold: float | None
    _held_out: Sequence[HeldOut]  # all samples, once for each repeat

    def __repr__(self) -> str:
        return f"{type(self).__name__}, with the summary\n{self.summary}"


def repeats_of(assessment: Assessment) -> Sequence[HeldOut]:
    """The predictions behind its tables: of all samples, once for each repeat."""
    return assessment._held_out


def shared_tables(repeats: Sequence[HeldOut], folds: Sequence[HeldOut]) -> dict[str, Any]:
    """Fields of an `Assessment`. Calibration pools the folds, as each is too small to show it."""
    calibration_rows: list[Row] = []
    group_rows: list[Row] = []
    decision_rows: list[Row] = []
    slopes = {model: pooled_slopes(folds, model) for model in repeats[0].models}
    for repeat in repeats:
        for model in repeat.models:
            calibration_rows.extend(repeat.calibration(model, slopes[model]))
            group_rows.extend(repeat.calibration_groups(model))
        decision_rows.extend(repeat.decision_curve())

    time_rows: list[Row] = []
    for fold in folds:
        for model in fold.etas:  # the null model too
            time_rows.extend(fold.over_time(model))

    follow_up = repeats[0].follow_up
    return {
        "calibration": _mean_table(calibration_rows),
        "calibration_groups": _mean_table(group_rows),
        "decision_curve": _mean_table(decision_rows),
        "over_time": _mean_table(time_rows),
        "horizon": None if follow_up is None else float(follow_up.times[-1]),
        "_held_out": repeats,
    }


def _mean_table(rows: list[Row]) -> pd.DataFrame | None:
    """The mean of the rows that describe the same thing in several folds or repeats."""
    if not rows:
        return None
    table = pd.DataFrame(rows)
    keys = [key for key in ("model", "class", "group", "time", "threshold") if key in table]
    return table.groupby(keys, sort=False, as_index=False).mean()
