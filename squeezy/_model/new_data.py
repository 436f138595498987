"""Whether new data are in the units of the training samples.

Every prediction and every validation passes through these checks, in Python and on the command
line. A distance is from a column's training mean, in its training standard deviations. A few
samples differ from any cohort by chance, so the limits on n samples' summaries widen as n falls.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import betaln

from squeezy._math.linalg import Array, Indices, in_use
from squeezy._model.features import preview
from squeezy._model.result import Result
from squeezy._model.warning import warn_user

CHANCE = 1e-4  # What ordinary samples show more rarely than this earns a warning.

_MOST_VALUES = 10**7  # Of a larger matrix, some random rows are checked.
_MOST_ROWS_SUMMARISED = 1000
_FEWEST_FOR_SPREAD = 8  # samples
_SD_PER_MAD = 1.4826  # of a normal distribution

# Distances that earn a warning:
_FAR_FEATURES = 1.0  # of the median feature's mean
_FAR_COLUMN = 3.0  # of one column's median
_FAR_SAMPLE = 5.0  # of most features of one sample
_FAR_VALUE = 10.0  # of a single value
# Factors on a standard deviation that do:
_SPREAD_OF_FEATURES = 2.0  # of the median feature
_SPREAD_OF_COVARIATE = 4.0
_SPREAD_OF_FEATURE = 30.0  # One outlier among the training samples can make a smaller one.
# The factor on a typical time or exposure. The nearest units, weeks and months, are 4.3 apart.
_OTHER_UNIT = 3.0
_NEGLIGIBLE_SHIFT = 0.1  # of a prediction, in standard deviations of the training samples' η


@dataclass(frozen=True)
class Scales:
    """Some columns' names, what they were like in training, and their parts in the model."""

    names: Sequence[object]
    means: Array
    sds: Array
    covariates: NDArray[np.bool_]
    normalized: NDArray[np.bool_]
    effects: Array  # the absolute coefficient per SD, summed over any classes
    commonest_shares: Array  # of the samples that had the commonest value; NaN if unknown
    n_samples: int  # 0 if unknown
    predictor_sd: float  # likewise

    @classmethod
    def of(cls, result: Result, feature_names: np.ndarray | None) -> Self:
        """Of the columns that a model uses. Release 0.1.0 kept no means and SDs: they are NaN."""
        used = np.flatnonzero(in_use(result.coef))
        unknown = np.full(len(used), np.nan)
        sds = unknown if result.selected_sds is None else result.selected_sds
        covariates = (result.unpenalized | result.covariates)[used]
        averages = result.training_averages or {}
        return cls(
            names=(used if feature_names is None else feature_names[used]).tolist(),
            means=unknown if result.selected_means is None else result.selected_means,
            sds=sds,
            covariates=covariates,
            normalized=~covariates & (result.normalization is not None),
            effects=np.abs(np.atleast_2d(result.coef)[:, used]).sum(axis=0) * sds,
            commonest_shares=averages.get("commonest_shares", unknown),
            n_samples=result.fingerprint["n_samples"] if result.fingerprint else 0,
            predictor_sd=averages.get("predictor_moments", [0.0])[0],
        )


def warn_of_other_scales(values: Any, scales: Scales, samples: pd.Index | None = None) -> None:
    """`values` has the columns of `scales`, and NaN for a gap. `samples` names its rows."""
    if samples is None:
        samples = pd.RangeIndex(values.shape[0])
    rows = _at_most(_MOST_VALUES // max(values.shape[1], 1), values.shape[0])
    values = values[rows]
    if sparse.issparse(values):
        values = values.toarray()
    for message in _describe_columns(values, scales, samples[rows]):
        warn_user(message)


def warn_of_other_outcome_unit(y: Array, result: Result) -> None:
    """For linear regression: the outcome is checked as a covariate is."""
    averages = result.training_averages or {}
    if "outcome_mean" not in averages:
        return
    distances = (y[:, None] - averages["outcome_mean"]) / averages["outcome_sd"]
    if _have_moved(distances, np.array([_SPREAD_OF_COVARIATE]))[0]:
        warn_user(
            f"The outcome has the mean {y.mean():.3g} and the standard deviation {y.std():.3g}, "
            f"but in the training samples {averages['outcome_mean']:.3g} and "
            f"{averages['outcome_sd']:.3g}. Check that it is in the same unit."
        )


def warn_of_other_exposure_unit(offset: Array, result: Result) -> None:
    """`offset` is the log exposure."""
    averages = result.training_averages or {}
    if not result.has_exposure and offset.any():
        warn_user(
            "This model was fitted without an exposure, so it predicts the count of a typical "
            "training sample, which is now multiplied by it. Fit it with an exposure, or drop it."
        )
    elif "log_exposure" in averages:
        ratio = np.exp(offset.mean() - averages["log_exposure"])
        _warn_of_ratio("exposures", float(ratio), len(offset))


def warn_of_other_time_unit(y: Array, result: Result) -> None:
    """For survival: compare the median times of the events."""
    assert result.event_times is not None
    event_times = np.unique(y[y[:, 1] == 1, 0])  # The model keeps the distinct ones too.
    in_training = np.median(result.event_times)
    if in_training > 0:
        _warn_of_ratio("event times", float(np.median(event_times) / in_training), len(event_times))


def warn_of_times_outside_follow_up(
    times: Array | None, strata: Indices | None, result: Result
) -> None:
    """For the times at which survival is asked for. A curve is flat outside the events.

    None stands for all event times. `strata` has each sample's row of the baseline hazard.
    """
    assert result.event_times is not None
    if times is None:
        if strata is not None:  # All strata but one end before the last event, and do no harm.
            warn_of_flat_strata(float(np.median(result.event_times)), strata, result)
        return
    first = result.event_times[0]
    last = result.event_times[-1]
    if 0 < times.max() < first or times.max() > 2 * last:
        warn_user(
            f"Survival is asked for at time {times.max():g}, but the training samples' events run "
            f"from {first:g} to {last:g}, and the model predicts none outside that span. Check "
            "that the times are in the same unit."
        )
    elif strata is not None:
        warn_of_flat_strata(float(times.max()), strata, result)


def warn_of_flat_strata(time: float, strata: Indices, result: Result) -> None:
    """Of those among `strata`, which are rows of the baseline hazard, that end before `time`."""
    assert result.strata is not None
    present = np.unique(strata)
    last_times = _ends_of_follow_up(result)[present]
    is_flat = last_times < time
    if is_flat.any():
        shortest_first = present[is_flat][np.argsort(last_times[is_flat], kind="stable")]
        names = result.strata[shortest_first]
        others = f", and so do those of {preview(names[1:])}" if len(names) > 1 else ""
        warn_user(
            f"The training samples of the stratum {preview(names[:1])} had no event after "
            f"{last_times.min():g}, so its survival curves turn flat before time {time:g}"
            f"{others}. If follow-up ended there, the predicted risk is too low. Use an earlier "
            "time, or merge such a stratum with another and fit again."
        )


def _ends_of_follow_up(result: Result) -> Array:
    """For each stratum. In a model of release 0.2.0, the last event has to stand for it."""
    averages = result.training_averages or {}
    if "last_times" in averages:
        return averages["last_times"]
    assert result.cumulative_hazard is not None and result.event_times is not None
    has_event = np.diff(result.cumulative_hazard, prepend=0.0) > 0
    return np.where(has_event, result.event_times, 0.0).max(axis=1)


def _at_most(count: int, n_rows: int) -> Indices | slice:
    """Random rows. Evenly spaced ones could be all the tumours of a list of pairs."""
    if n_rows <= count:
        return slice(None)
    return np.sort(np.random.default_rng(0).choice(n_rows, count, replace=False))


def _warn_of_ratio(what: str, ratio: float, count: int) -> None:
    limit = _OTHER_UNIT * (1 + 2 / count)
    if not 1 / limit <= ratio <= limit:
        warn_user(
            f"The {what} are about {ratio:.2g} times those of the training samples. Check that "
            "they are in the same unit, such as days, months or years."
        )


def _describe_columns(values: Array, scales: Scales, samples: pd.Index) -> Iterator[str]:
    """From the broadest fault to the narrowest. What one message explains, the next leaves out."""
    usable = (scales.sds > 0) & ~np.isnan(values).all(axis=0)
    distances = (values[:, usable] - scales.means[usable]) / scales.sds[usable]
    # The carrier of a rare variant, or a member of a rare category, is far out but no fault.
    is_rare = (scales.means > 0) & (scales.means < scales.sds / 4)
    is_carrier = (is_rare & ((values == 1) | (values == 2)))[:, usable]
    distances[is_carrier] = np.minimum(distances[is_carrier], _FAR_SAMPLE)
    columns = np.flatnonzero(usable)
    is_feature = ~scales.covariates[usable]
    summarised = distances[_at_most(_MOST_ROWS_SUMMARISED, len(distances))]
    unexplained = np.ones(distances.shape, dtype=bool)

    is_constant = _are_newly_constant(values, scales)
    if is_constant.any():
        unexplained[:, is_constant[usable]] = False
        yield _describe_constants(np.flatnonzero(is_constant), scales)

    is_far_sample = _are_far_samples(distances[:, is_feature])
    if is_far_sample.any() and (len(samples) < _FEWEST_FOR_SPREAD or is_far_sample.mean() < 0.5):
        unexplained[is_far_sample] = False
        yield (
            f"Most features of {preview(samples[is_far_sample])} lie over {_FAR_SAMPLE:g} standard "
            "deviations from the training samples. Check that they were prepared in the same way."
        )
    elif is_feature.any():
        message = _describe_all_features(summarised[:, is_feature])
        if message:
            unexplained[:, is_feature] = False
            yield message

    spread_limits = np.where(is_feature, _SPREAD_OF_FEATURE, _SPREAD_OF_COVARIATE)
    has_moved = _have_moved(summarised, spread_limits) & unexplained.all(axis=0)
    if has_moved.any():
        unexplained[:, has_moved] = False
        yield _describe_moved(values, columns[has_moved], scales)

    is_far = (np.abs(distances) > _FAR_VALUE) & unexplained
    is_normalized = scales.normalized[usable]
    if (is_far & ~is_normalized).any():
        finding = _describe_far(is_far & ~is_normalized, values, columns, scales, samples)
        yield f"{finding}. Check its unit. If it stands for no value, mark it as missing."
    if (is_far & is_normalized).any():
        # A few reads of a rare feature are far out but no fault, so only their effect matters.
        shifts = np.abs(distances) * scales.effects[usable]
        matters = is_far & is_normalized & (shifts > _NEGLIGIBLE_SHIFT * scales.predictor_sd)
        if matters.any():
            finding = _describe_far(matters, values, columns, scales, samples)
            yield f"{finding} after normalisation. Such a sample's prediction is less certain."


def _are_newly_constant(values: Array, scales: Scales) -> NDArray[np.bool_]:
    """The features with one value throughout, unless that was common enough in training too."""
    counts = (~np.isnan(values)).sum(axis=0)
    is_checked = (counts >= _FEWEST_FOR_SPREAD) & (scales.sds > 0) & ~scales.covariates
    if not is_checked.any():
        return is_checked
    lowest = np.fmin.reduce(values, axis=0)
    is_constant = is_checked & (lowest == np.fmax.reduce(values, axis=0))

    # For a model that kept no shares: by Cantelli's inequality, a value cannot have had more.
    distances = (lowest - scales.means)[is_constant] / scales.sds[is_constant]
    known = scales.commonest_shares[is_constant]
    shares = np.where(np.isnan(known), 1 / (1 + distances**2), known)
    # The chance that so many more samples all have that value, by Laplace's rule of succession.
    alike = 1 + shares * scales.n_samples
    unlike = 1 + (1 - shares) * scales.n_samples
    chances = np.exp(betaln(alike + counts[is_constant], unlike) - betaln(alike, unlike))
    is_constant[is_constant] = chances * is_checked.sum() < CHANCE
    return is_constant


def _describe_constants(columns: Indices, scales: Scales) -> str:
    share = scales.effects[columns].sum() / scales.effects[~scales.covariates].sum()
    heaviest_first = columns[np.argsort(-scales.effects[columns], kind="stable")]
    return (
        f"Features with {share:.0%} of the model's weight have the same value in every sample: "
        f"{preview(scales.names[j] for j in heaviest_first)}. If they were not measured, fit the "
        "model without them. To validate, it is enough to leave them out."
    )


def _describe_moved(values: Array, moved: Indices, scales: Scales) -> str:
    first = moved[0]
    when = "after normalisation, " if scales.normalized[first] else ""
    return (
        f"{preview(scales.names[j] for j in moved)} may be in another unit than in the training "
        f"samples: {when}{scales.names[first]!r} had the mean {scales.means[first]:.3g} and the "
        f"standard deviation {scales.sds[first]:.3g} there, and has "
        f"{np.nanmean(values[:, first]):.3g} and {np.nanstd(values[:, first]):.3g} here."
    )


def _describe_far(
    is_far: NDArray[np.bool_], values: Array, columns: Indices, scales: Scales, samples: pd.Index
) -> str:
    """`is_far` marks cells in these `columns` of the values."""
    rows, among_columns = np.nonzero(is_far)
    column = columns[among_columns[0]]
    how_many = "1 value" if len(rows) == 1 else f"{len(rows):,} values"
    return (
        f"{how_many} of {preview(samples[np.unique(rows)])} far from the training samples: over "
        f"{_FAR_VALUE:g} standard deviations, as is {values[rows[0], column]:g} for "
        f"{scales.names[column]!r}"
    )


def _are_far_samples(distances: Array) -> NDArray[np.bool_]:
    n_far = (np.abs(distances) > _FAR_SAMPLE).sum(axis=1)
    return n_far > distances.shape[1] / 2


def _describe_all_features(distances: Array) -> str | None:
    """A message if the median feature has moved, or has another spread."""
    n = len(distances)
    shift = np.median(np.abs(np.nanmean(distances, axis=0)))
    spreads = _spreads(distances)
    spread = 1.0 if np.isnan(spreads).all() else float(np.nanmedian(spreads))
    has_moved = shift > _FAR_FEATURES + (_FAR_SAMPLE - _FAR_FEATURES) / n
    if not (has_moved or _is_beyond(spread, _SPREAD_OF_FEATURES, n)):
        return None
    with_spread = f", with {spread:.2g} times the spread" if n >= _FEWEST_FOR_SPREAD else ""
    return (
        f"The features are on other scales than in the training samples: the median one lies "
        f"{shift:.2g} standard deviations away{with_spread}. Check that they were prepared in "
        "the same way. To validate on another platform, use standardize=True."
    )


def _have_moved(distances: Array, spread_limits: Array) -> NDArray[np.bool_]:
    """Whether each column by itself looks to be in another unit. One value is judged elsewhere."""
    n = len(distances)
    if n == 1:
        return np.zeros(distances.shape[1], dtype=bool)
    shifts = np.abs(_medians(distances))
    is_shifted = shifts > _FAR_COLUMN + (_FAR_VALUE - _FAR_COLUMN) / n
    return is_shifted | _is_beyond(_spreads(distances), spread_limits, n)


def _spreads(distances: Array) -> Array:
    """Each column's SD over that in training; NaN if it is constant, or the samples are few.

    A few far values do not make it large: for that, the median absolute deviation must be too.
    """
    if len(distances) < _FEWEST_FOR_SPREAD:
        return np.full(distances.shape[1], np.nan)
    varies = np.nanmax(distances, axis=0) > np.nanmin(distances, axis=0)
    robust_sds = _SD_PER_MAD * _medians(np.abs(distances - _medians(distances)))
    spreads = np.minimum(np.nanstd(distances, axis=0), np.maximum(robust_sds, 1.0))
    return np.where(varies, spreads, np.nan)


def _medians(values: Array) -> Array:
    """Of each column. numpy's version for gaps is slow."""
    return np.nanmedian(values, axis=0) if np.isnan(values).any() else np.median(values, axis=0)


def _is_beyond(spread: Any, factor: Any, n: int) -> Any:
    limit = factor * (1 + _FEWEST_FOR_SPREAD / n)
    return (spread > limit) | (spread < 1 / limit)
