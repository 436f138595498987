"""Plots of predictions against the outcome."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.calibration import calibration_curve
from sklearn.metrics import auc, roc_curve

from squeezy._math.families import FAMILIES
from squeezy._math.follow_up import kaplan_meier
from squeezy._math.outcome import Outcome
from squeezy._model.durations import as_days
from squeezy.plots._style import (
    BLUE,
    GREEN,
    LEGEND_ABOVE,
    ORANGE,
    as_label,
    draw_diagonal,
    prepare_axes,
)

_THIRDS = (("low risk", BLUE), ("middle", GREEN), ("high risk", ORANGE))
_TABLE_DEPTH = 38  # points below the axis, which clears its label
_TABLE_ROW = 12


def plot_roc(
    y: ArrayLike,
    predictions: Mapping[str, ArrayLike] | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    probabilities: Mapping[str, ArrayLike] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A ROC curve for each model, with its AUC in the legend.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The outcome, as 0 and 1.
    predictions : mapping of str to array-like of shape (n_samples,)
        By the name of a model, its probabilities that `y` is 1.
    sample_weight : array-like of shape (n_samples,), optional
        The samples' weights.
    probabilities : mapping, optional
        Another name for `predictions`. Give one of the two.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = prepare_axes(ax, xlabel="1 − specificity", ylabel="Sensitivity")
    for name, predicted in _whichever_is_given(predictions, probabilities).items():
        false_positive_rate, sensitivity, _ = roc_curve(y, predicted, sample_weight=sample_weight)
        area = auc(false_positive_rate, sensitivity)
        ax.plot(false_positive_rate, sensitivity, label=f"{as_label(name)} (AUC {area:.2f})")
    draw_diagonal(ax, [0, 1])
    ax.legend(frameon=False, loc="lower right")
    return ax


def plot_calibration(
    y: ArrayLike,
    predictions: Mapping[str, ArrayLike] | None = None,
    bins: int = 5,
    *,
    probabilities: Mapping[str, ArrayLike] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How often `y` is 1 against the predicted probability, in bins of equal size.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The outcome, as 0 and 1.
    predictions : mapping of str to array-like of shape (n_samples,)
        By the name of a model, its probabilities that `y` is 1.
    bins : int, default 5
        The number of bins.
    probabilities : mapping, optional
        Another name for `predictions`. Give one of the two.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = prepare_axes(ax, xlabel="Predicted probability", ylabel="Observed share")
    for name, predicted in _whichever_is_given(predictions, probabilities).items():
        observed, expected = calibration_curve(y, predicted, n_bins=bins, strategy="quantile")
        ax.plot(expected, observed, "o-", label=as_label(name))
    draw_diagonal(ax, [0, 1])
    ax.legend(frameon=False)
    return ax


def _whichever_is_given(
    predictions: Mapping[str, ArrayLike] | None, probabilities: Mapping[str, ArrayLike] | None
) -> Mapping[str, ArrayLike]:
    """The one argument, under whichever of its two names it came."""
    given = [named for named in (predictions, probabilities) if named is not None]
    if len(given) != 1:
        raise TypeError("Give predictions, or their other name probabilities, once.")
    return given[0]


def plot_predictions(
    y: ArrayLike, predictions: Mapping[str, ArrayLike], *, ax: Axes | None = None
) -> Axes:
    """The observed outcome against each model's predictions.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        A continuous outcome, or counts.
    predictions : mapping of str to array-like of shape (n_samples,)
        By the name of a model, its predictions of `y`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = prepare_axes(ax, xlabel="Predicted", ylabel="Observed")
    for name, predicted in predictions.items():
        ax.plot(predicted, y, ".", alpha=0.6, label=as_label(name))
    draw_diagonal(ax, y)
    ax.legend(ncols=2, **LEGEND_ABOVE)  # Inside, its markers would pass for samples.
    return ax


def plot_risk_groups(
    time: ArrayLike,
    event: ArrayLike,
    risk: ArrayLike,
    *,
    sample_weight: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Kaplan-Meier curves of the thirds of the samples with the lowest, middle and highest risk.

    A tick marks each censored sample. The numbers at risk, which are not weighted, stand below.

    Parameters
    ----------
    time : array-like of shape (n_samples,)
        The time of the event, or of censoring.
    event : array-like of shape (n_samples,)
        1 for an event, and 0 for censoring.
    risk : array-like of shape (n_samples,)
        A risk score, of which only the order matters. Tied samples stay together.
    sample_weight : array-like of shape (n_samples,), optional
        The samples' weights in the curves. The thirds are not weighted.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    time = as_days(time, "time")
    y = np.column_stack([np.asarray(time, dtype=float), np.asarray(event) != 0])
    weights = None if sample_weight is None else np.asarray(sample_weight, dtype=float)
    outcome = Outcome(FAMILIES["cox"], y, weights=weights)
    positions = stats.rankdata(risk) - 0.5  # between 0 and the number of samples
    third = np.minimum(3 * positions // len(y), 2)

    ax = prepare_axes(ax, 4.5, xlabel="Time", ylabel="Share without the event", ylim=(0, 1.02))
    ax.update_datalim([(0, 0)])
    groups = [(*style, outcome[third == k]) for k, style in enumerate(_THIRDS) if k in third]
    for name, colour, members in groups:
        times, survival = kaplan_meier(members)
        ax.step(times, survival, where="post", label=name, color=colour)
        censored = np.unique(members.y[members.y[:, 1] == 0, 0])
        heights = survival[times.searchsorted(censored, "right") - 1]
        ax.scatter(censored, heights, s=30, marker="|", color=colour, linewidths=0.9)
    ax.legend(frameon=False)
    _write_numbers_at_risk(ax, groups)
    return ax


def _write_numbers_at_risk(ax: Axes, groups: list[tuple[str, str, Outcome]]) -> None:
    """Below each tick, a row per group with the number of its times that reach that far."""
    last = max(members.y[:, 0].max() for _, _, members in groups)
    ticks = [tick for tick in ax.get_xticks() if 0 <= tick <= last]
    ax.set_xticks(ticks)
    below_tick = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
    style: dict[str, Any] = {"va": "top", "fontsize": "small", **below_tick}
    ax.annotate("Number at risk", (0, 0), (-8, -_TABLE_DEPTH), **style)
    left_of_axes: dict[str, Any] = style | {"xycoords": "axes fraction", "ha": "right"}
    for row, (name, colour, members) in enumerate(groups, 1):
        times = members.y[:, 0]
        offset = (0, -_TABLE_DEPTH - row * _TABLE_ROW)
        ax.annotate(name.split()[0], (0, 0), (-4, offset[1]), color=colour, **left_of_axes)
        for tick in ticks:
            at_risk = np.count_nonzero(times >= tick)
            ax.annotate(f"{at_risk:,}", (tick, 0), offset, color=colour, ha="center", **style)
