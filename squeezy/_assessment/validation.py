"""A fitted model's accuracy on another cohort, which may lack features or have other scales."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from squeezy._assessment.fitting import as_seen_by, used_columns
from squeezy._assessment.held_out import NULL, Assessment, HeldOut, follow_up_to, shared_tables
from squeezy._assessment.rivals import Linear, null_model
from squeezy._base import BaseSqueezy, result_of
from squeezy._math.cox import Cox, survival_curves
from squeezy._math.linalg import Array
from squeezy._math.metrics import score, stratum_rows
from squeezy._math.outcome import Outcome
from squeezy._model.features import preview
from squeezy._model.result import Result

MODEL, _DIFFERENCE = "model", "difference"
_DEFINED = 0.95  # the share of the resamples that must define a metric for it to get an interval
_FAR_SHIFT, _FAR_RATIO = 1.0, 2.0  # of the median feature


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Validation(Assessment):
    """The tables of a validation. docs/evaluation.md lists their columns."""

    difference: pd.Series
    features: pd.DataFrame
    standardized: bool
    n_bootstrap: int

    @property
    def missing(self) -> list[object]:
        """The model's features that the cohort lacks."""
        return self.features.loc[self.features["missing"] == 1, "feature"].tolist()


def training_scales(model: BaseSqueezy) -> pd.DataFrame:
    """The `mean` and `sd` of each column that the model uses. Release 0.1.0 did not keep them."""
    result, used = result_of(model), used_columns(model)
    columns = {"mean": result.selected_means, "sd": result.selected_sds}
    return pd.DataFrame(columns, used.index[used], dtype=float)


def score_cohort(
    model: BaseSqueezy,
    X: pd.DataFrame,
    outcome: Outcome,
    classes: Sequence[object] | None,
    *,
    scales: pd.DataFrame,
    covariates: NDArray[np.bool_],
    standardize: bool,
    stratum_names: Sequence[object] | None,
    horizon: float | None,
    n_bootstrap: int,
    seed: int,
    on_draw: Callable[[], object] = lambda: None,
) -> Validation:
    """X has the columns in `scales`, with NaN for what is missing.

    `covariates` marks those of them that mean the same on any platform. `classes` and
    `stratum_names` are the labels behind the outcome's codes.
    """
    X, outcome = as_seen_by(model, X, outcome)
    family, result = outcome.family, result_of(model)
    if not family.per_class and (lack := family.lacking(outcome.y)):
        lack = f"only the class {classes[int(outcome.y[0])]!r}" if classes else lack
        raise ValueError(f"The cohort has {lack}, so the model cannot be scored on it.")
    last_event = np.inf if result.event_times is None else result.event_times[-1]
    follow_up = follow_up_to(horizon, outcome, last_event)
    fit = Linear(result.coef, result.intercept)
    fit = Linear(fit.coef[..., fit.used], fit.intercept)
    values, features = _harmonise(X, outcome, fit, scales, covariates, standardize)
    null = null_model(outcome, values.shape[1])
    etas = {MODEL: fit(values), NULL: null(values)}
    if not np.isfinite(family.mean(outcome.with_offset(etas[MODEL]))).all():
        raise ValueError("A prediction overflows. Check that the data are on the scale of the fit.")

    survival = _survival(result, outcome, stratum_names, etas, follow_up.times) if follow_up else {}
    held_out = HeldOut(outcome, classes, follow_up, etas, survival)
    summary = pd.DataFrame({"estimate": _measures(held_out)}).rename_axis("metric")
    draws = []
    for rows in _resamples(outcome, n_bootstrap, seed):
        draws.append(_measures(held_out.resampled(rows)))
        on_draw()
    table = pd.DataFrame(draws, columns=summary.index, dtype=float)
    ends = table.loc[:, table.notna().mean() >= _DEFINED].quantile([0.025, 0.975])
    summary = summary.assign(lower=ends.iloc[0], upper=ends.iloc[1])
    difference = summary.loc[_DIFFERENCE]
    summary = summary.drop(_DIFFERENCE).assign(**{NULL: pd.Series(held_out.scores(NULL))})
    return Validation(
        summary=summary,
        difference=difference,
        predictions=pd.DataFrame({"sample": X.index, **held_out.predictions()}),
        features=features,
        standardized=standardize,
        n_bootstrap=n_bootstrap,
        **shared_tables([held_out], [held_out]),
    )


def _survival(
    result: Result,
    outcome: Outcome,
    stratum_names: Sequence[object] | None,
    etas: dict[str, Array],
    times: Array,
) -> dict[str, Array]:
    """Survival probabilities from the model's baseline hazard, and from the cohort's own."""
    event_times, hazard, cox = result.event_times, result.cumulative_hazard, outcome.likelihood
    assert event_times is not None and hazard is not None and isinstance(cox, Cox)
    strata = None
    if result.strata is not None:
        known = pd.Index(result.strata).astype(str)
        places = known.get_indexer([str(name) for name in stratum_names or ()])
        if outcome.strata is None or (strata := places[outcome.strata]).min() < 0:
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
    own = cox.baseline_hazard(etas[NULL])
    return {
        MODEL: survival_curves(event_times, hazard, etas[MODEL], strata, times),
        NULL: survival_curves(*own, etas[NULL], outcome.strata, times),
    }


def _measures(held_out: HeldOut) -> dict[str, float]:
    """The scores, the first of them less that of no predictors, then the calibration."""
    measures, outcome = held_out.scores(MODEL), held_out.outcome
    (null,) = score(outcome, held_out.etas[NULL], outcome.family.metrics[:1]).values()
    measures[_DIFFERENCE] = next(iter(measures.values())) - null
    for row in held_out.calibration(MODEL):
        of_class = f": {row['class']}" if "class" in row else ""
        measures |= {
            f"{'calibration ' * (key in ('slope', 'intercept'))}{key}{of_class}": value
            for key, value in row.items()
            if key not in ("model", "class")
        }
    return measures


def _resamples(outcome: Outcome, count: int, seed: int) -> Iterator[np.ndarray]:
    """Bootstrap samples: of whole subjects if there are any, else of rows within each stratum."""
    rng, rows = np.random.default_rng(seed), np.arange(len(outcome))
    if outcome.subjects is None:
        pools, units = stratum_rows(outcome), rows
    else:
        units = np.unique(outcome.subjects, return_inverse=True)[1]
        pools = [np.unique(units)]
    for _ in range(count):
        drawn = np.concatenate([rng.choice(pool, len(pool)) for pool in pools])
        yield np.repeat(rows, np.bincount(drawn, minlength=len(rows))[units])


def _harmonise(
    X: pd.DataFrame,
    outcome: Outcome,
    fit: Linear,
    scales: pd.DataFrame,
    covariates: NDArray[np.bool_],
    standardize: bool,
) -> tuple[Array, pd.DataFrame]:
    """The values that the model gets, and a table of how each column differs from the training."""
    values, (mean, sd) = X.to_numpy(float), scales[["mean", "sd"]].to_numpy().T
    if np.isinf(values).any():
        raise ValueError(
            f"X holds infinity, in {preview(X.columns[np.isinf(values).any(axis=0)])}."
        )
    gaps = np.isnan(values)
    absent = gaps.all(axis=0)
    if (absent & covariates).any():
        raise ValueError(
            f"The cohort lacks the covariate {preview(X.columns[absent & covariates])}."
        )
    if absent.any() and absent[~covariates].all():
        raise ValueError(
            f"The cohort has none of the model's features ({preview(X.columns[absent])}). Use the "
            "same identifiers as for the fit."
        )
    if (standardize or gaps.any()) and np.isnan(mean).any():
        raise ValueError(
            "This model was saved without its features' means, which are needed to standardise "
            "and to stand in for missing values. Fit it again."
        )
    with np.errstate(all="ignore"):
        weights = ~gaps * outcome.counts[:, None]
        new_mean = np.nansum(weights * values, axis=0) / weights.sum(axis=0)
        new_sd = np.sqrt(
            np.nansum(weights * (values - new_mean) ** 2, axis=0) / weights.sum(axis=0)
        )
        varies = new_sd > 1e-12 * np.abs(new_mean)
        if standardize:
            rescaled = mean + (values - new_mean) * np.where(varies, sd / new_sd, 0.0)
            values = np.where(covariates, values, rescaled)
        size = np.abs(np.atleast_2d(fit.coef)).sum(axis=0) * sd
        table = pd.DataFrame({"feature": X.columns, "covariate": covariates}).assign(
            share=np.where(covariates, np.nan, size / size[~covariates].sum()),
            missing=gaps.mean(axis=0),
            shift=(new_mean - mean) / sd,
            spread=new_sd * varies / sd,
        )
    table = table.sort_values("share", ascending=False, kind="stable", ignore_index=True)
    _warn_of_differences(table, int(gaps[:, ~absent].sum()), standardize)
    return np.where(gaps, mean, values), table


def _warn_of_differences(table: pd.DataFrame, n_gaps: int, standardize: bool) -> None:
    features = table[~table["covariate"]]
    absent, present = features[features["missing"] == 1], features[features["missing"] < 1]
    messages = []
    if len(absent):
        messages.append(
            f"The cohort lacks {len(absent)} of the model's {len(features)} features, with "
            f"{absent['share'].sum():.0%} of their weight: {preview(absent['feature'], 20)}. They "
            "are held at their training means. A model fitted on the shared features is fairer."
        )
    if len(flat := present[present["spread"] == 0]):
        messages.append(
            f"Features with {flat['share'].sum():.0%} of the model's weight have the same value in "
            f"every sample: {preview(flat['feature'])}. If they were not measured, leave them out."
        )
    if n_gaps:
        gappy = table["feature"][table["missing"].between(0, 1, inclusive="neither")]
        messages.append(
            f"Missing values ({n_gaps:,}, in {preview(gappy)}) were filled with the training means."
        )
    shift, spread = present["shift"].abs().median(), present["spread"].median()
    if not standardize and (shift > _FAR_SHIFT or spread > _FAR_RATIO or spread < 1 / _FAR_RATIO):
        messages.append(
            f"The features are on other scales than in the training samples: the median one lies "
            f"{shift:.2g} standard deviations away, with {spread:.2g} times the spread. If that "
            "comes from the platform, use standardize=True."
        )
    for message in messages:
        warnings.warn(message, stacklevel=2)
