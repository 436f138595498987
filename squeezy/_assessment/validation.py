"""A fitted model's accuracy on another cohort, which may lack features or have other scales.

The model is applied as it is, to the columns that harmonisation.py prepares. The intervals are the
percentiles of a bootstrap of its predictions, so they show the uncertainty of this cohort and not
that of the fit.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from squeezy._assessment.fitting import as_seen_by
from squeezy._assessment.harmonisation import harmonise, in_model_units
from squeezy._assessment.held_out import (
    COVARIATES,
    NULL,
    Assessment,
    HeldOut,
    pooled_slopes,
    shared_tables,
)
from squeezy._assessment.horizon import follow_up_to
from squeezy._assessment.reuse import warn_of_training_samples
from squeezy._assessment.rivals import Linear, null_model
from squeezy._assessment.threshold import at_threshold
from squeezy._base import BaseSqueezy, result_of, scales_of
from squeezy._math.cox import Cox, survival_curves
from squeezy._math.linalg import Array, in_use
from squeezy._math.metrics import stratum_rows
from squeezy._math.outcome import Outcome
from squeezy._model.features import preview
from squeezy._model.labels import positions_among
from squeezy._model.new_data import (
    warn_of_flat_strata,
    warn_of_other_exposure_unit,
    warn_of_other_outcome_unit,
    warn_of_other_time_unit,
)
from squeezy._model.parameters import check_threshold
from squeezy._model.result import Result

MODEL = "model"  # the validated model's name in the tables
_NO_RIVAL = ""  # It marks the model's own scores among its differences from others.
_DEFINED = 0.95  # the share of the resamples that must define a metric for it to get an interval


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Validation(Assessment):
    """The tables of a validation on another cohort, as `validate` returns them.

    With three or more classes, the calibration tables have a row per ``class``.

    Attributes
    ----------
    summary : DataFrame
        A row per metric, calibration included: the ``estimate``, its 95% interval from ``lower``
        to ``upper``, and the scores of ``no predictors`` and, if the model has unpenalised columns,
        of those ``covariates only``. With a ``threshold`` it also has sensitivity, specificity and
        the predictive values.
    differences : DataFrame
        The model minus each of those two, by ``metric`` and the rival it is compared ``against``:
        the paired ``difference``, and its 95% interval from ``lower`` to ``upper``.
    difference : Series
        The first metric minus that of no predictors: ``estimate``, ``lower`` and ``upper``.
    predictions : DataFrame
        By ``sample``: what was ``observed``, and the model's prediction.
    features : DataFrame
        By ``feature`` that the model uses: whether it is a ``covariate``, its ``share`` of the
        summed absolute coefficients per standard deviation, the share of its values ``missing``,
        the ``shift`` of its mean in training standard deviations, and the ratio of the standard
        deviations, ``spread``.
    calibration : DataFrame
        The calibration ``slope`` and ``intercept``. For survival, the observed and the predicted
        risk at the horizon and their ratio take the place of the intercept.
    calibration_groups : DataFrame or None
        For classes and survival, by ``group`` of predicted risk: the number of ``samples``, and
        the ``predicted`` and ``observed`` risk.
    decision_curve : DataFrame or None
        For two classes, the ``net benefit`` by ``model`` and ``threshold``.
    over_time : DataFrame or None
        For survival, the ``AUC`` and ``Brier score`` by ``model`` and ``time``.
    horizon : float or None
        For survival, the time up to which the predictions were judged.
    threshold : float or None
        For two classes, the probability from which a sample counted as positive.
    standardized : bool
        Whether the features were given their training means and standard deviations.
    n_bootstrap : int
        The number of resamples behind the intervals.
    """

    differences: pd.DataFrame
    difference: pd.Series
    features: pd.DataFrame
    standardized: bool
    n_bootstrap: int

    @property
    def missing(self) -> list[object]:
        """The model's features that the cohort lacks."""
        return self.features.loc[self.features["missing"] == 1, "feature"].tolist()


def score_cohort(
    model: BaseSqueezy,
    X: pd.DataFrame,
    outcome: Outcome,
    classes: Sequence[object] | None,
    *,
    standardize: bool,
    stratum_names: Sequence[object] | None,
    horizon: float | None,
    threshold: float | None,
    n_bootstrap: int,
    seed: int,
    on_draw: Callable[[], object] = lambda: None,
) -> Validation:
    """Predict the cohort's outcome, and score that beside the cohort's own null model.

    X has the columns that the model requires, with NaN for what is missing. `classes` and
    `stratum_names` are the labels behind the outcome's codes. `on_draw` is called after each
    resample.
    """
    X, outcome = as_seen_by(model, X, outcome)
    result = result_of(model)
    check_threshold(threshold, outcome.family)
    _check_scorable(outcome, classes)
    X = in_model_units(model, X)
    _check_units(outcome, result)
    last_event = np.inf if result.event_times is None else result.event_times[-1]
    follow_up = follow_up_to(horizon, outcome, stratum_names, last_event)

    fit = Linear(result.coef[..., in_use(result.coef)], result.intercept)
    scales = scales_of(model)
    values, features = harmonise(X, outcome.counts, fit.coef, scales, standardize)
    null = null_model(outcome, values.shape[1])
    etas = {MODEL: fit(values)}
    if result.covariates_only is not None:
        alone = Linear(result.covariates_only["coef"], result.covariates_only["intercept"])
        etas[COVARIATES] = alone(values[:, scales.covariates])
    elif scales.covariates.any():
        warnings.warn(
            "This model is from a release that kept no fit of the covariates alone. To compare "
            "with one, fit it again.",
            stacklevel=2,
        )
    etas[NULL] = null(values)
    predicted = outcome.family.mean(outcome.with_offset(etas[MODEL]))
    if not np.isfinite(predicted).all():
        raise ValueError("A prediction overflows. Check that the data are on the scale of the fit.")
    warn_of_training_samples(X.to_numpy(float), etas[MODEL], outcome, scales, result)
    survival = {}
    if follow_up is not None:
        survival = _survival(result, outcome, stratum_names, etas, follow_up.times)
    held_out = HeldOut(outcome, classes, follow_up, etas, survival)

    summary, differences = _estimates_with_intervals(held_out, n_bootstrap, seed, on_draw)
    if threshold is not None:
        summary = pd.concat([summary, _at_threshold(held_out, threshold)])
    main = differences[differences["against"] == NULL].iloc[0]
    limits = {"estimate": main["difference"], "lower": main["lower"], "upper": main["upper"]}
    ours = held_out.without(COVARIATES)
    return Validation(
        summary=summary,
        differences=differences,
        difference=pd.Series(limits, name="difference"),
        predictions=pd.DataFrame({"sample": X.index, **_prediction_columns(held_out)}),
        features=features,
        standardized=standardize,
        threshold=threshold,
        n_bootstrap=n_bootstrap,
        **shared_tables([ours], [ours]),
    )


def _prediction_columns(held_out: HeldOut) -> dict[str, np.ndarray]:
    """Those of the covariates alone come last."""
    return held_out.without(COVARIATES).predictions() | held_out.predictions()


def _at_threshold(held_out: HeldOut, threshold: float) -> pd.DataFrame:
    table = at_threshold([held_out], MODEL, threshold)
    if COVARIATES in held_out.etas:
        table[COVARIATES] = at_threshold([held_out], COVARIATES, threshold)["estimate"]
    return table


def _check_scorable(outcome: Outcome, classes: Sequence[object] | None) -> None:
    """Refuse a cohort with one of two classes only, no event, or no positive count."""
    if outcome.family.per_class:
        _warn_of_absent_classes(outcome, classes or ())
        return
    lack = outcome.family.lacking(outcome.y)
    if not lack:
        return
    if classes:
        lack = f"only the class {classes[int(outcome.y[0])]!r}"
    raise ValueError(f"The cohort has {lack}, so the model cannot be scored on it.")


def _warn_of_absent_classes(outcome: Outcome, classes: Sequence[object]) -> None:
    absent = [name for name, members in zip(classes, outcome.y.T, strict=True) if not members.any()]
    if absent:
        warnings.warn(
            f"The cohort has no sample of {preview(absent)}. That leaves undefined the AUC, which "
            "is a mean over all classes, and the calibration of such a class. The model still "
            "gives it some probability, which “no predictors” does not.",
            stacklevel=2,
        )


def _check_units(outcome: Outcome, result: Result) -> None:
    """Those of the outcome and the exposure. `harmonise` checks the columns."""
    if outcome.family.linear:
        warn_of_other_outcome_unit(outcome.y, result)
    if outcome.family.survival:
        warn_of_other_time_unit(outcome.y, result)
    if outcome.offset is not None:
        warn_of_other_exposure_unit(outcome.offset, result)


def _survival(
    result: Result,
    outcome: Outcome,
    stratum_names: Sequence[object] | None,
    etas: dict[str, Array],
    times: Array,
) -> dict[str, Array]:
    """Survival probabilities: the model's by its baseline hazard, the null's by the cohort's.

    There are none if a sample is in a stratum that the model does not know.
    """
    event_times = result.event_times
    hazard = result.cumulative_hazard
    cox = outcome.likelihood
    assert event_times is not None and hazard is not None and isinstance(cox, Cox)

    strata = None  # each sample's row of the model's baseline hazard, or −1
    if result.strata is not None:
        known = result.strata
        if outcome.strata is not None:
            strata = positions_among(known, stratum_names or ())[outcome.strata]
        if strata is None or strata.min() < 0:
            warnings.warn(
                f"The model has no baseline hazard for samples outside its strata ({preview(known)}"
                "). The scores that need survival probabilities are left out.",
                stacklevel=2,
            )
            return {}
    if times[-1] > event_times[-1]:
        warnings.warn(
            f"The horizon is after the last event of the training samples, at {event_times[-1]:g}, "
            "and the model predicts no event from then on. Are the times in the same units?",
            stacklevel=2,
        )
    elif strata is not None:
        warn_of_flat_strata(float(times[-1]), strata, result)
    own_times, own_hazard = cox.baseline_hazard(etas[NULL])
    curves = {
        MODEL: survival_curves(event_times, hazard, etas[MODEL], strata, times),
        NULL: survival_curves(own_times, own_hazard, etas[NULL], outcome.strata, times),
    }
    if result.covariates_only is not None:
        hazard = result.covariates_only["cumulative_hazard"]
        curves[COVARIATES] = survival_curves(event_times, hazard, etas[COVARIATES], strata, times)
    return curves


def _estimates_with_intervals(
    held_out: HeldOut, n_bootstrap: int, seed: int, on_draw: Callable[[], object]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary and the differences, with 95% intervals."""
    estimates = _measures(held_out)
    draws = []
    for rows in _resamples(held_out.outcome, n_bootstrap, seed):
        draws.append(_measures(held_out.resampled(rows)))
        on_draw()
    by_draw = pd.DataFrame([list(draw.values()) for draw in draws], columns=range(len(estimates)))
    by_draw = by_draw.astype(float)
    mostly_defined = by_draw.notna().mean() >= _DEFINED
    percentiles = by_draw.loc[:, mostly_defined].quantile([0.025, 0.975])
    table = pd.DataFrame(list(estimates), columns=["metric", "against"])
    table["estimate"] = list(estimates.values())
    table = table.assign(lower=percentiles.iloc[0], upper=percentiles.iloc[1])

    is_own = table["against"] == _NO_RIVAL
    summary = table[is_own].drop(columns="against").set_index("metric")
    for rival in (NULL, COVARIATES):
        if rival in held_out.etas:
            summary[rival] = pd.Series(held_out.scores(rival))
    differences = table[~is_own].rename(columns={"estimate": "difference"})
    return summary, differences.reset_index(drop=True)


def _measures(held_out: HeldOut) -> dict[tuple[str, str], float]:
    """By metric and rival: the scores, their differences from the rivals', and the calibration."""
    ours = held_out.scores(MODEL)
    measures = {(metric, _NO_RIVAL): value for metric, value in ours.items()}
    for rival in (COVARIATES, NULL):
        if rival in held_out.etas:
            theirs = held_out.scores(rival)
            measures |= {(metric, rival): ours[metric] - theirs[metric] for metric in ours}

    for row in held_out.calibration(MODEL, pooled_slopes([held_out], MODEL)):
        of_class = f": {row['class']}" if "class" in row else ""
        for key, value in row.items():
            if key in ("slope", "intercept"):
                measures[f"calibration {key}{of_class}", _NO_RIVAL] = value
            elif key not in ("model", "class"):
                measures[f"{key}{of_class}", _NO_RIVAL] = value
    return measures


def _resamples(outcome: Outcome, count: int, seed: int) -> Iterator[np.ndarray]:
    """Bootstrap samples: of whole subjects if there are any, else of rows within each stratum.

    A unit is what gets drawn, a subject or a row. Each pool of units is resampled by itself.
    """
    rng = np.random.default_rng(seed)
    rows = np.arange(len(outcome))
    if outcome.subjects is None:
        unit_of_row = rows
        pools = stratum_rows(outcome)
    else:
        _, unit_of_row = np.unique(outcome.subjects, return_inverse=True)
        pools = [np.unique(unit_of_row)]
    for _ in range(count):
        drawn = np.concatenate([rng.choice(pool, len(pool)) for pool in pools])
        times_drawn = np.bincount(drawn, minlength=len(rows))
        yield np.repeat(rows, times_drawn[unit_of_row])
