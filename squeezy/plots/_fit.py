"""Plots of a fitted model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from squeezy._base import BaseSqueezy
from squeezy._math.linalg import Array
from squeezy.diagnostics import normality_check, relative_variances
from squeezy.plots._style import (
    BLUE,
    GUIDE,
    ORANGE,
    ROW_HEIGHT,
    as_label,
    draw_diagonal,
    name_rows,
    prepare_axes,
    with_aliases,
)

_FEW_GROUPS = 12  # Up to so many keep their own order, which bins need.
_BAND_SHOWN = 3.0  # beyond a co-data effect: a factor of 20 in the variance
_EFFECT_LABEL = "Effect on log prior variance"


def plot_group_penalties(model: BaseSqueezy, most: int = 60, *, ax: Axes | None = None) -> Axes:
    """Each group's prior variance over the average, with its approximate 95% interval.

    A group is orange if its interval leaves out 1. The axis is linear up to 1, then logarithmic.

    Parameters
    ----------
    model : estimator
        One of squeezy's estimators, fitted.
    most : int, default 60
        At most so many groups are shown: those with the largest variances, which have the lightest
        penalties.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    table = relative_variances(model)
    if len(table) > min(most, _FEW_GROUPS):
        table = table.sort_values("ratio", ascending=False, kind="stable").head(most)
    ratio, lower, upper = table[["ratio", "lower", "upper"]].to_numpy(float).T
    rows = np.arange(len(table))
    leaves_out_one = (lower > 1) | (upper < 1)
    colours = np.where(leaves_out_one, ORANGE, BLUE)

    ax = prepare_axes(ax, height=1.3 + ROW_HEIGHT * len(table))
    ax.set_xlabel("Prior variance over the average (higher: the group matters more)")
    ax.hlines(rows, lower, upper, colors=list(colours), alpha=0.5)
    ax.scatter(ratio, rows, s=25, c=colours, clip_on=False, zorder=3)
    ax.axvline(1, **GUIDE)
    largest = np.nanmax(np.r_[ratio, upper[np.isfinite(upper)], 2.0])
    _set_ratio_axis(ax, right=1.15 * largest)
    name_rows(ax, table.index)
    return ax


def _set_ratio_axis(ax: Axes, right: float) -> None:
    """A variance can be 0, or hundreds of times the average: linear up to 1, then logarithmic."""
    ax.set_xscale("symlog", linthresh=1, linscale=0.6)
    multiples = (1, 2, 5) if right < 200 else (1,)
    ticks = [0, 0.5]
    for power in range(6):
        ticks += [multiple * 10**power for multiple in multiples]
    ax.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    ax.set_xlim(0, right)


def plot_coefficients(
    model: BaseSqueezy,
    X: ArrayLike | None = None,
    most: int = 25,
    aliases: Mapping[str, str] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The largest coefficients, as bars. With three or more classes, those of all classes.

    Parameters
    ----------
    model : estimator
        One of squeezy's estimators, fitted.
    X : array-like or DataFrame of shape (n_samples, n_features), optional
        If it is given, the coefficients are per standard deviation of its columns.
    most : int, default 25
        At most so many coefficients are shown, and none that is 0.
    aliases : mapping of str to str, optional
        A second name to show for a feature, such as a probe's gene.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_is_fitted(model)
    names = pd.Index(getattr(model, "feature_names_in_", range(model.n_features_in_)))
    labels = with_aliases(names, aliases)
    effects = model.coef_
    xlabel = "Coefficient"
    if X is not None:
        if isinstance(X, pd.DataFrame) and hasattr(model, "feature_names_in_"):
            X = X[names]
        if model.normalize is not None:
            X = model.normalized(X)
        effects = effects * np.asarray(X, float).std(axis=0)
        xlabel = "Coefficient per standard deviation"
    if effects.ndim > 1:  # a row per class
        labels = [f"{label}: {class_name}" for class_name in model.classes_ for label in labels]
    coef = pd.Series(effects.ravel(), index=labels)
    largest = coef[coef != 0].sort_values(key=np.abs, ascending=False).head(most)

    ax = prepare_axes(ax, height=1.3 + ROW_HEIGHT * len(largest), xlabel=xlabel)
    ax.barh(range(len(largest)), largest, color=np.where(largest > 0, BLUE, ORANGE), height=0.7)
    ax.axvline(0, color="0.3", linewidth=0.8)
    name_rows(ax, largest.index)
    return ax


def plot_cv_curve(
    model: BaseSqueezy, chosen: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Cross-validated deviance, ± one standard error, against the scale of all penalties.

    Parameters
    ----------
    model : estimator
        One of squeezy's estimators, whose fit ran a cross-validation, as with ``recalibrate=True``.
    chosen : float, optional
        The scale to mark. By default the model's ``penalty_scale_``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_is_fitted(model)
    if model.cv_results_ is None:
        raise ValueError("This model ran no cross-validation. Fit it with recalibrate=True.")
    scale = model.cv_results_["penalty_scale"]
    mean = model.cv_results_["mean_deviance"]
    error = model.cv_results_["se_deviance"]
    if chosen is None:
        chosen = model.penalty_scale_

    ax = prepare_axes(
        ax, xscale="log", xlabel="Scale of all penalties", ylabel="Cross-validated deviance"
    )
    ax.xaxis.set_major_formatter("{x:g}")  # Powers of ten would need the slow parser of formulas.
    ax.xaxis.set_minor_locator(NullLocator())
    ax.fill_between(scale, mean - error, mean + error, color=BLUE, alpha=0.15, linewidth=0)
    ax.plot(scale, mean, color=BLUE)
    ax.axvline(chosen, color=ORANGE, label="this model")
    _crop_cv_curve(ax, scale, mean, error, chosen)
    ax.legend(frameon=False)
    return ax


def _crop_cv_curve(ax: Axes, scale: Array, mean: Array, error: Array, chosen: float) -> None:
    """Keep the ends of the curve from hiding its minimum."""
    # A ridge path ends with one enormous penalty, which would squeeze the rest into a corner.
    if len(scale) > 2:
        second_largest = np.sort(scale)[-2]
        right = 100 * max(second_largest, chosen)
        if scale.max() > right:
            ax.set_xlim(min(scale.min(), chosen) / 2, right)

    # Overfitting can raise the deviance so far that the curve would look flat around its minimum.
    best = np.nanargmin(mean)
    most_penalised = scale.argmax()
    margin = mean[most_penalised] - mean[best] + 3 * error[best]
    top = mean[most_penalised] + margin
    if margin > 0 and mean.max() > top:
        ax.set_ylim(mean[best] - margin / 2, top)


def plot_codata_effect(model: BaseSqueezy, source: object, *, ax: Axes | None = None) -> Axes:
    """One co-data source's effect on the log prior variance, with its approximate 95% band.

    A numeric source gives a curve, and a categorical one a row per level. The interval is cut off
    at 3 beyond the estimates.

    Parameters
    ----------
    model : estimator
        One of squeezy's estimators, fitted with ``codata``.
    source : str
        The name of the source, as in the column ``source`` of ``codata_effects_``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_is_fitted(model)
    effects = model.codata_effects_
    if effects is None or source not in set(effects["source"]):
        known = [] if effects is None else list(effects["source"].unique())
        raise ValueError(f"The model has no co-data source {source!r}; it has {known}.")
    effects = effects[effects["source"] == source]
    curve = effects[effects["value"].notna()].sort_values("value")
    levels = effects[effects["value"].isna()]

    if curve.empty:
        ax = _draw_effect_levels(ax, levels)
        with_interval = levels
    else:
        ax = _draw_effect_curve(ax, curve, levels)
        with_interval = curve

    # Where the data say little the band is the prior's, and would flatten the estimate.
    low = effects["effect"].min() - _BAND_SHOWN
    high = effects["effect"].max() + _BAND_SHOWN
    if with_interval["lower"].min() < low or with_interval["upper"].max() > high:
        set_effect_limits = ax.set_xlim if curve.empty else ax.set_ylim
        set_effect_limits(low, high)
        ax.set_title("interval off the scale", loc="right", fontsize="small", color="0.4")
    ax.set_title(as_label(source), loc="left", fontsize="medium")
    return ax


def _draw_effect_levels(ax: Axes | None, levels: pd.DataFrame) -> Axes:
    """A row for each level, with the effect along the horizontal axis."""
    ax = prepare_axes(ax, height=1.5 + ROW_HEIGHT * len(levels), xlabel=_EFFECT_LABEL)
    rows = np.arange(len(levels))
    ax.hlines(rows, levels["lower"], levels["upper"], color=BLUE, alpha=0.45)
    ax.plot(levels["effect"], rows, "o", color=BLUE)
    ax.axvline(0, **GUIDE)
    name_rows(ax, levels["level"])
    return ax


def _draw_effect_curve(ax: Axes | None, curve: pd.DataFrame, levels: pd.DataFrame) -> Axes:
    """The effect against the source's value, and a dotted line for each level that has no value."""
    ax = prepare_axes(ax, xlabel="Value, spaced by rank", ylabel=_EFFECT_LABEL)
    # The curve is smooth in the ranks, and its points are evenly spaced on their scale.
    steps = np.arange(len(curve))
    ax.fill_between(steps, curve["lower"], curve["upper"], color=BLUE, alpha=0.15, linewidth=0)
    ax.plot(steps, curve["effect"], color=BLUE)
    ax.axhline(0, **GUIDE)
    ticks = np.unique(np.linspace(0, steps[-1], 5).round().astype(int))
    ax.set_xticks(ticks, [f"{value:.3g}" for value in curve["value"].iloc[ticks]])
    for level, effect in zip(levels["level"], levels["effect"], strict=True):
        ax.axhline(effect, color=ORANGE, linestyle=":", label=as_label(level))
        ax.legend(frameon=False)
    return ax


def plot_normality(
    model: BaseSqueezy, X: ArrayLike, n_draws: int = 1000, *, ax: Axes | None = None
) -> Axes:
    """Q-Q plot of Xβ under the fitted prior: on the line if it is normal, as is assumed.

    It shows the points of `squeezy.diagnostics.normality_check`.

    Parameters
    ----------
    model : estimator
        One of squeezy's estimators, fitted.
    X : array-like or DataFrame of shape (n_samples, n_features)
        The features that it was fitted on.
    n_draws : int, default 1000
        The number of draws of β, each of which is a point.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check = normality_check(model, X, n_draws)
    xlabel = f"χ² quantile ({check.degrees_of_freedom} degrees of freedom)"
    ax = prepare_axes(ax, xlabel=xlabel, ylabel="Squared Mahalanobis distance")
    ax.plot(check.theoretical, check.observed, ".", color=BLUE, markersize=3)
    draw_diagonal(ax, check.theoretical)
    return ax
