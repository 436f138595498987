"""Make another cohort's columns fit for a model, and say how they differ from the training's.

A missing value is held at its column's training mean. Standardising gives a feature the mean m and
standard deviation s that it had in training, in place of the cohort's own m′ and s′:

    x ↦ m + (x − m′) · s / s′.

Covariates mean the same on any platform, and are never rescaled.
"""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from squeezy._base import BaseSqueezy, normalization_of, predictor_columns
from squeezy._math.linalg import Array, in_use
from squeezy._model.features import Features, preview
from squeezy._model.new_data import Scales, warn_of_other_scales

_ROUNDING = 1e-12  # A column whose SD is at most this share of its mean is constant.


def in_model_units(model: BaseSqueezy, X: pd.DataFrame) -> pd.DataFrame:
    """From the columns that the model requires, those that it uses, normalised if it does that.

    A gap counts as 0 in its sample's library size, and stays a gap.
    """
    normalization = normalization_of(model)
    if normalization is None:
        return X
    required = predictor_columns(model)
    used = np.flatnonzero(in_use(model.coef_))
    values = np.zeros((len(X), len(required)))
    values[:, required] = X.to_numpy(float)
    _refuse_infinity(X.columns, values[:, required])
    gaps = np.isnan(values)
    values[gaps] = 0.0

    names = getattr(model, "feature_names_in_", None)
    features = Features(len(required), names)
    absent = np.flatnonzero(gaps.all(axis=0) & normalization.kept)
    if len(absent) and normalization.needs_all_features:
        raise ValueError(
            f"The cohort lacks {len(absent):,} of the {normalization.kept.sum():,} features from "
            f"which this model computes a sample's library size: {features.describe(absent)}. If "
            "they were counted and never seen, add them as 0. Otherwise fit the model on the "
            "features that both cohorts have."
        )
    normalization.check(values, features, X.index)
    normalization.warn_of_other_depths(values, X.index)
    library_gaps = gaps & normalization.kept
    if normalization.needs_all_features and library_gaps.any():
        gappy_samples = X.index[library_gaps.any(axis=1)]
        warnings.warn(
            f"Missing values ({library_gaps.sum():,}, in {preview(gappy_samples)}) count as 0 in "
            "their samples' library sizes. That shifts all features of those samples, so leave "
            "out any that have many.",
            stacklevel=2,
        )
    result = np.where(gaps[:, used], np.nan, normalization.apply(values, used))
    return pd.DataFrame(result, X.index, used if names is None else names[used])


def harmonise(
    X: pd.DataFrame,
    counts: Array,
    coef: Array,
    scales: Scales,
    standardize: bool,
) -> tuple[Array, pd.DataFrame]:
    """The values that the model gets, and a table of how each column differs from the training.

    X has the columns that the model uses, with NaN for what is missing. `coef` and the training
    `scales` are of those columns; `counts` are the samples' weights.
    """
    values = X.to_numpy(float)
    mean = scales.means
    sd = scales.sds
    covariates = scales.covariates
    gaps = np.isnan(values)
    absent = gaps.all(axis=0)
    _check_columns(X.columns, values, absent, covariates)
    if (standardize or gaps.any()) and np.isnan(mean).any():
        raise ValueError(
            "This model was saved without its features' means, which are needed to standardise "
            "and to stand in for missing values. Fit it again."
        )

    with np.errstate(all="ignore"):  # Absent and constant columns divide by 0.
        new_mean, new_sd = _means_and_sds(values, gaps, counts)
        varies = new_sd > _ROUNDING * np.abs(new_mean)
        if standardize:
            rescaled = mean + (values - new_mean) * np.where(varies, sd / new_sd, 0.0)
            values = np.where(covariates, values, rescaled)
        effect_per_sd = np.abs(np.atleast_2d(coef)).sum(axis=0) * sd  # summed over any classes
        table = pd.DataFrame({"feature": X.columns, "covariate": covariates}).assign(
            share=np.where(covariates, np.nan, effect_per_sd / effect_per_sd[~covariates].sum()),
            missing=gaps.mean(axis=0),
            shift=(new_mean - mean) / sd,
            spread=new_sd * varies / sd,  # 0 for a constant column, NaN for an absent one
        )
    table = table.sort_values("share", ascending=False, kind="stable", ignore_index=True)

    n_gaps = int(gaps[:, ~absent].sum())
    for message in _describe_differences(table, n_gaps):
        warnings.warn(message, stacklevel=2)
    warn_of_other_scales(values, scales, X.index)
    return np.where(gaps, mean, values), table


def _refuse_infinity(names: pd.Index, values: Array) -> None:
    infinite = np.isinf(values).any(axis=0)
    if infinite.any():
        raise ValueError(f"X holds infinity, in {preview(names[infinite])}.")


def _check_columns(
    names: pd.Index, values: Array, absent: NDArray[np.bool_], covariates: NDArray[np.bool_]
) -> None:
    _refuse_infinity(names, values)
    absent_covariates = absent & covariates
    if absent_covariates.any():
        raise ValueError(f"The cohort lacks the covariate {preview(names[absent_covariates])}.")
    if absent.any() and absent[~covariates].all():
        raise ValueError(
            f"The cohort has none of the model's features ({preview(names[absent])}). Use the "
            "same identifiers as for the fit."
        )


def _means_and_sds(values: Array, gaps: NDArray[np.bool_], counts: Array) -> tuple[Array, Array]:
    """Each column's weighted mean and standard deviation, over the values that it has."""
    weights = ~gaps * counts[:, None]
    totals = weights.sum(axis=0)
    means = np.nansum(weights * values, axis=0) / totals
    variances = np.nansum(weights * (values - means) ** 2, axis=0) / totals
    return means, np.sqrt(variances)


def _describe_differences(table: pd.DataFrame, n_gaps: int) -> list[str]:
    """The warnings: of absent features, and of gaps."""
    features = table[~table["covariate"]]
    absent = features[features["missing"] == 1]

    messages = []
    if len(absent):
        messages.append(
            f"The cohort lacks {len(absent)} of the model's {len(features)} features, with "
            f"{absent['share'].sum():.0%} of their weight: {preview(absent['feature'])}. They "
            "are held at their training means. A model fitted on the shared features is fairer."
        )
    if n_gaps:
        gappy = table["feature"][table["missing"].between(0, 1, inclusive="neither")]
        messages.append(
            f"Missing values ({n_gaps:,}, in {preview(gappy)}) were filled with the training means."
        )
    return messages
