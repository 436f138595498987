"""Plots of the tables of an `Evaluation` or a `Validation`."""

import textwrap
from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes

from squeezy.plots._style import (
    BLUE,
    GUIDE,
    LEGEND_ABOVE,
    ORANGE,
    ROW_HEIGHT,
    as_label,
    draw_diagonal,
    name_rows,
    prepare_axes,
    with_aliases,
)


def plot_paired_scores(scores: pd.DataFrame, metric: str, *, ax: Axes | None = None) -> Axes:
    """A line for each fold across the models, and one for the mean.

    Parameters
    ----------
    scores : DataFrame
        One metric, with a row per fold and a column per model.
    metric : str
        Its name, for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    n_models = scores.shape[1]
    ax = prepare_axes(ax, ylabel=as_label(metric), xlim=(-0.4, n_models - 0.6))
    ax.plot(scores.to_numpy().T, ".-", color=BLUE, alpha=0.3, linewidth=0.8)
    ax.plot(scores.mean().to_numpy(), "o-", color=ORANGE, linewidth=2, label="mean of the folds")
    labels = [textwrap.fill(as_label(name), width=11) for name in scores.columns]
    ax.set_xticks(range(n_models), labels)
    ax.legend(**LEGEND_ABOVE)
    return ax


def plot_calibration_groups(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Observed against predicted risk: a line per model, or per class of the first model.

    Parameters
    ----------
    table : DataFrame
        The ``calibration_groups`` of an `Evaluation` or a `Validation`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = prepare_axes(ax, xlabel="Predicted risk", ylabel="Observed risk")
    by = "model"
    if "class" in table:
        first_model = table["model"].iloc[0]
        table = table[table["model"] == first_model]
        by = "class"
    _draw_lines(ax, table, by, x="predicted", y="observed", marker="o")
    highest_risk = table[["predicted", "observed"]].max(axis=None)
    draw_diagonal(ax, [0, highest_risk])
    return ax


def plot_decision_curve(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Net benefit against the probability from which a sample would be treated.

    Parameters
    ----------
    table : DataFrame
        The ``decision_curve`` of an `Evaluation` or a `Validation`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    top = max(table["net benefit"].max(), 0.01)
    ax = prepare_axes(ax, xlabel="Threshold probability", ylabel="Net benefit", xlim=(0, 1))
    ax.set_ylim(-0.15 * top, 1.1 * top)
    ax.axhline(0, color="0.3", linewidth=0.8, label="treat none")
    _draw_lines(ax, table, by="model", x="threshold", y="net benefit")
    return ax


def plot_over_time(table: pd.DataFrame, metric: str = "AUC", *, ax: Axes | None = None) -> Axes:
    """The time-dependent AUC or Brier score of each survival model.

    Parameters
    ----------
    table : DataFrame
        The ``over_time`` of an `Evaluation` or a `Validation`.
    metric : {"AUC", "Brier score"}, default "AUC"
        The column to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = prepare_axes(ax, xlabel="Time", ylabel=as_label(metric))
    _draw_lines(ax, table, by="model", x="time", y=metric)
    return ax


def _draw_lines(ax: Axes, table: pd.DataFrame, by: str, x: str, y: str, marker: str = "") -> None:
    """A line for each value of the column `by`. What uses no predictor is drawn as a guide."""
    for name, part in table.groupby(by, sort=False):
        is_guide = by == "model" and name in ("treat all", "no predictors")
        style = GUIDE if is_guide else {"marker": marker}
        ax.plot(part[x], part[y], label=as_label(name), **style)
    ax.legend(frameon=False)


def plot_stability(
    table: pd.DataFrame,
    most: int = 25,
    aliases: Mapping[str, str] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The share of the folds that select each feature, split by the sign of its coefficient.

    Parameters
    ----------
    table : DataFrame
        The ``stability`` of an `Evaluation`.
    most : int, default 25
        At most so many of its first rows are shown, and no feature that was never selected.
    aliases : mapping of str to str, optional
        A second name to show for a feature, such as a probe's gene.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    table = table[table["frequency"] > 0].head(most)
    height = 1.5 + ROW_HEIGHT * len(table)
    ax = prepare_axes(ax, height, xlabel="Share of the folds that select it", xlim=(0, 1))
    rows = range(len(table))
    positive = table["positive"]
    ax.barh(rows, positive, height=0.7, color=BLUE, label="positive")
    ax.barh(rows, table["negative"], height=0.7, left=positive, color=ORANGE, label="negative")
    ax.legend(ncols=2, **LEGEND_ABOVE)
    names = with_aliases(table["feature"], aliases)
    if "class" in table:
        names = [f"{name}: {label}" for name, label in zip(names, table["class"], strict=True)]
    name_rows(ax, names)
    return ax
