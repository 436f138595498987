"""The plots of the reports. Each draws on `ax`, or on a new figure, and returns the axes."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.calibration import calibration_curve
from sklearn.metrics import auc, roc_curve
from sklearn.utils.validation import check_is_fitted

from squeezy._base import BaseSqueezy
from squeezy._math.families import FAMILIES
from squeezy._math.follow_up import kaplan_meier
from squeezy._math.outcome import Outcome
from squeezy.diagnostics import normality_check, relative_variances

__all__ = [
    "plot_calibration",
    "plot_calibration_groups",
    "plot_codata_effect",
    "plot_coefficients",
    "plot_cv_curve",
    "plot_decision_curve",
    "plot_group_penalties",
    "plot_normality",
    "plot_over_time",
    "plot_paired_scores",
    "plot_predictions",
    "plot_risk_groups",
    "plot_roc",
    "plot_stability",
]

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_BLUE, _ORANGE, _GREEN = "#0072B2", "#D55E00", "#009E73"
_COLOURS = _BLUE, _ORANGE, _GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "linestyle": "--", "zorder": 0}
_ABOVE: dict[str, Any] = {"frameon": False, "loc": "lower right", "bbox_to_anchor": (1, 1)}
_BAND_SHOWN = 3.0  # beyond a co-data effect: a factor of 20 in the variance


def _axes(ax: Axes | None, height: float = 3.8, **labels: Any) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(6.5, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_prop_cycle(color=_COLOURS)
    ax.set(**labels)
    return ax


def _text(name: object) -> str:
    """A user's name as it is written: not as mathematics, and short enough for an axis."""
    text = "".join(c if c.isprintable() else "?" for c in str(name))
    return (text if len(text) <= 48 else f"{text[:32]}…{text[-15:]}").replace("$", r"\$")


def _with_aliases(names: Iterable[Any], aliases: Mapping[str, str] | None) -> list[str]:
    known = {} if aliases is None else aliases
    return [f"{name} ({known[name]})" if known.get(name) else str(name) for name in names]


def _name_rows(ax: Axes, names: Iterable[object]) -> None:
    labels = [_text(name) for name in names]
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.set_ylim(max(len(labels), 1) - 0.5, -0.5)


def plot_group_penalties(model: BaseSqueezy, most: int = 60, *, ax: Axes | None = None) -> Axes:
    """Each group's prior variance over the average, with its approximate 95% interval.

    Shows the `most` groups with the largest variances, which have the lightest penalties.
    """
    table = relative_variances(model)
    if len(table) > min(most, 12):  # a few groups keep their own order, which bins need
        table = table.sort_values("ratio", ascending=False, kind="stable").head(most)
    ax = _axes(ax, 1.3 + 0.2 * len(table))
    ax.set_xlabel("Prior variance over the average (higher: the group matters more)")
    ratio, lower, upper = table[["ratio", "lower", "upper"]].to_numpy(float).T
    rows, clear = np.arange(len(table)), (lower > 1) | (upper < 1)
    colours = np.where(clear, _ORANGE, _BLUE)
    ax.hlines(rows, lower, upper, colors=list(colours), alpha=0.5)
    ax.scatter(ratio, rows, 25, colours, clip_on=False, zorder=3)
    ax.axvline(1, **_GUIDE)
    # A variance can be 0, or hundreds of times the average: linear up to 1, then logarithmic.
    ax.set_xscale("symlog", linthresh=1, linscale=0.6)
    right = 1.15 * np.nanmax(np.r_[ratio, upper[np.isfinite(upper)], 2.0])
    steps = (1, 2, 5) if right < 200 else (1,)
    ticks = [0, 0.5, *(step * 10**k for k in range(6) for step in steps)]
    ax.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
    ax.set_xlim(0, right)
    _name_rows(ax, table.index)
    return ax


def plot_coefficients(
    model: BaseSqueezy,
    X: ArrayLike | None = None,
    most: int = 25,
    aliases: Mapping[str, str] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The largest coefficients; per standard deviation of each column if `X` is given.

    `aliases` gives features a second name to show, such as a probe's gene.
    """
    check_is_fitted(model)
    names = pd.Index(getattr(model, "feature_names_in_", range(model.n_features_in_)))
    effects, labels = model.coef_, _with_aliases(names, aliases)
    if X is not None:
        by_name = isinstance(X, pd.DataFrame) and hasattr(model, "feature_names_in_")
        effects = effects * np.asarray(pd.DataFrame(X)[names] if by_name else X, float).std(axis=0)
    if effects.ndim > 1:
        labels = [f"{label}: {name}" for name in model.classes_ for label in labels]
    coef = pd.Series(effects.ravel(), labels)
    coef = coef[coef != 0].sort_values(key=np.abs, ascending=False).head(most)
    label = "Coefficient" if X is None else "Coefficient per standard deviation"
    ax = _axes(ax, 1.3 + 0.2 * len(coef), xlabel=label)
    ax.barh(range(len(coef)), coef, color=np.where(coef > 0, _BLUE, _ORANGE), height=0.7)
    ax.axvline(0, color="0.3", linewidth=0.8)
    _name_rows(ax, coef.index)
    return ax


def plot_cv_curve(
    model: BaseSqueezy, chosen: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Cross-validated deviance, ± one standard error, against the scale of all penalties."""
    check_is_fitted(model)
    if model.cv_results_ is None:
        raise ValueError("This model ran no cross-validation. Fit it with recalibrate=True.")
    scale, mean, error = (
        model.cv_results_[key] for key in ("penalty_scale", "mean_deviance", "se_deviance")
    )
    ax = _axes(ax, xscale="log", xlabel="Scale of all penalties", ylabel="Cross-validated deviance")
    ax.fill_between(scale, mean - error, mean + error, color=_BLUE, alpha=0.15, linewidth=0)
    ax.plot(scale, mean, color=_BLUE)
    chosen = model.penalty_scale_ if chosen is None else chosen
    ax.axvline(chosen, color=_ORANGE, label="this model")
    # A ridge path ends with one enormous penalty, which would squeeze the rest into a corner.
    if len(scale) > 2 and scale.max() > (right := 100 * max(np.sort(scale)[-2], chosen)):
        ax.set_xlim(min(scale.min(), chosen) / 2, right)
    # Overfitting can raise the deviance so far that the valley would look flat.
    best, empty = np.nanargmin(mean), scale.argmax()
    if (room := mean[empty] - mean[best] + 3 * error[best]) > 0 and mean.max() > mean[empty] + room:
        ax.set_ylim(mean[best] - room / 2, mean[empty] + room)
    ax.legend(frameon=False)
    return ax


def plot_codata_effect(model: BaseSqueezy, source: object, *, ax: Axes | None = None) -> Axes:
    """One co-data source's effect on the log prior variance, with its approximate 95% band."""
    check_is_fitted(model)
    effects = model.codata_effects_
    if effects is None or source not in set(effects["source"]):
        known = [] if effects is None else list(effects["source"].unique())
        raise ValueError(f"The model has no co-data source {source!r}; it has {known}.")
    effects = effects[effects["source"] == source]
    curve = effects[effects["value"].notna()].sort_values("value")
    levels = effects[effects["value"].isna()]
    label = "Effect on log prior variance"
    if curve.empty:
        ax = _axes(ax, 1.5 + 0.2 * len(levels), xlabel=label)
        rows = np.arange(len(levels))
        ax.hlines(rows, levels["lower"], levels["upper"], color=_BLUE, alpha=0.45)
        ax.plot(levels["effect"], rows, "o", color=_BLUE)
        ax.axvline(0, **_GUIDE)
        _name_rows(ax, levels["level"])
    else:
        # The curve is smooth in the ranks, and its points are evenly spaced on their scale.
        ax = _axes(ax, xlabel="Value, spaced by rank", ylabel=label)
        steps = np.arange(len(curve))
        ax.fill_between(steps, curve["lower"], curve["upper"], color=_BLUE, alpha=0.15, linewidth=0)
        ax.plot(steps, curve["effect"], color=_BLUE)
        ax.axhline(0, **_GUIDE)
        ticks = np.unique(np.linspace(0, steps[-1], 5).round().astype(int))
        ax.set_xticks(ticks, [f"{value:.3g}" for value in curve["value"].iloc[ticks]])
        for level, effect in zip(levels["level"], levels["effect"], strict=True):
            ax.axhline(effect, color=_ORANGE, linestyle=":", label=_text(level))
            ax.legend(frameon=False)
    # Where the data say little the band is the prior's, and would flatten the estimate.
    drawn = levels if curve.empty else curve
    low, high = effects["effect"].min() - _BAND_SHOWN, effects["effect"].max() + _BAND_SHOWN
    if drawn["lower"].min() < low or drawn["upper"].max() > high:
        (ax.set_xlim if curve.empty else ax.set_ylim)(low, high)
        ax.set_title("interval off the scale", loc="right", fontsize="small", color="0.4")
    ax.set_title(_text(source), loc="left", fontsize="medium")
    return ax


def plot_normality(
    model: BaseSqueezy, X: ArrayLike, n_draws: int = 1000, *, ax: Axes | None = None
) -> Axes:
    """Q-Q plot of Xβ under the fitted prior: on the line if it is normal, as is assumed."""
    check = normality_check(model, X, n_draws)
    xlabel = f"χ² quantile ({check.degrees_of_freedom} degrees of freedom)"
    ax = _axes(ax, xlabel=xlabel, ylabel="Squared Mahalanobis distance")
    ax.plot(check.theoretical, check.observed, ".", color=_BLUE, markersize=3)
    _diagonal(ax, check.theoretical)
    return ax


def _diagonal(ax: Axes, values: ArrayLike) -> None:
    ends = [np.min(values), np.max(values)]
    ax.plot(ends, ends, **_GUIDE)


def _named(
    predictions: Mapping[str, ArrayLike] | None, probabilities: Mapping[str, ArrayLike] | None
) -> Mapping[str, ArrayLike]:
    """The one argument, under whichever of its two names it came."""
    given = [named for named in (predictions, probabilities) if named is not None]
    if len(given) != 1:
        raise TypeError("Give predictions, or their other name probabilities, once.")
    return given[0]


def plot_roc(
    y: ArrayLike,
    predictions: Mapping[str, ArrayLike] | None = None,
    *,
    sample_weight: ArrayLike | None = None,
    probabilities: Mapping[str, ArrayLike] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A ROC curve for each named vector of probabilities that `y` is 1."""
    ax = _axes(ax, xlabel="1 − specificity", ylabel="Sensitivity")
    for name, predicted in _named(predictions, probabilities).items():
        curve = roc_curve(y, predicted, sample_weight=sample_weight)[:2]
        ax.plot(*curve, label=f"{_text(name)} (AUC {auc(*curve):.2f})")
    _diagonal(ax, [0, 1])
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
    """How often `y` is 1 against the predicted probability, in bins of equal size."""
    ax = _axes(ax, xlabel="Predicted probability", ylabel="Observed share")
    for name, predicted in _named(predictions, probabilities).items():
        observed, expected = calibration_curve(y, predicted, n_bins=bins, strategy="quantile")
        ax.plot(expected, observed, "o-", label=_text(name))
    _diagonal(ax, [0, 1])
    ax.legend(frameon=False)
    return ax


def plot_predictions(
    y: ArrayLike, predictions: Mapping[str, ArrayLike], *, ax: Axes | None = None
) -> Axes:
    """The observed outcome against each named vector of predictions."""
    ax = _axes(ax, xlabel="Predicted", ylabel="Observed")
    for name, predicted in predictions.items():
        ax.plot(predicted, y, ".", alpha=0.6, label=_text(name))
    _diagonal(ax, y)
    ax.legend(ncols=2, **_ABOVE)  # inside, its markers would pass for samples
    return ax


def plot_risk_groups(
    time: ArrayLike,
    event: ArrayLike,
    risk: ArrayLike,
    *,
    sample_weight: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Kaplan-Meier curves of the thirds of the samples with the lowest, middle and highest risk."""
    y = np.column_stack([np.asarray(time, dtype=float), np.asarray(event) != 0])
    weights = None if sample_weight is None else np.asarray(sample_weight, dtype=float)
    outcome = Outcome(FAMILIES["cox"], y, weights=weights)
    third = np.minimum(3 * (stats.rankdata(risk) - 0.5) // len(y), 2)
    ax = _axes(ax, xlabel="Time", ylabel="Share without the event", ylim=(0, 1.02))
    for k, name in enumerate(("low risk", "middle", "high risk")):
        if (chosen := third == k).any():
            curve = kaplan_meier(outcome[chosen])
            ax.step(*curve, where="post", label=name, color=(_BLUE, _GREEN, _ORANGE)[k])
    ax.legend(frameon=False)
    return ax


def plot_paired_scores(scores: pd.DataFrame, metric: str, *, ax: Axes | None = None) -> Axes:
    """A line for each fold (row) across the models (columns), and the mean."""
    ax = _axes(ax, ylabel=_text(metric), xlim=(-0.4, scores.shape[1] - 0.6))
    ax.plot(scores.to_numpy().T, ".-", color=_BLUE, alpha=0.3, linewidth=0.8)
    ax.plot(scores.mean().to_numpy(), "o-", color=_ORANGE, linewidth=2, label="mean of the folds")
    ax.set_xticks(
        range(scores.shape[1]), [textwrap.fill(_text(name), 11) for name in scores.columns]
    )
    ax.legend(**_ABOVE)
    return ax


def _draw_lines(ax: Axes, table: pd.DataFrame, by: str, x: str, y: str, marker: str = "") -> None:
    """A line for each value of the column `by`. What uses no predictor is drawn as a guide."""
    for name, part in table.groupby(by, sort=False):
        guide = by == "model" and name in ("treat all", "no predictors")
        look = _GUIDE if guide else {"marker": marker}
        ax.plot(part[x], part[y], label=_text(name), **look)
    ax.legend(frameon=False)


def plot_calibration_groups(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Observed against predicted risk: a line per model, or per class of the first model."""
    ax, by = _axes(ax, xlabel="Predicted risk", ylabel="Observed risk"), "model"
    if "class" in table:
        table, by = table[table["model"] == table["model"].iloc[0]], "class"
    _draw_lines(ax, table, by, "predicted", "observed", "o")
    _diagonal(ax, [0, table[["predicted", "observed"]].max(axis=None)])
    return ax


def plot_decision_curve(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Net benefit against the probability from which a sample would be treated."""
    top = max(table["net benefit"].max(), 0.01)
    ax = _axes(ax, xlabel="Threshold probability", ylabel="Net benefit", xlim=(0, 1))
    ax.set_ylim(-0.15 * top, 1.1 * top)
    ax.axhline(0, color="0.3", linewidth=0.8, label="treat none")
    _draw_lines(ax, table, "model", "threshold", "net benefit")
    return ax


def plot_over_time(table: pd.DataFrame, metric: str = "AUC", *, ax: Axes | None = None) -> Axes:
    """The time-dependent "AUC" or "Brier score" of each survival model."""
    ax = _axes(ax, xlabel="Time", ylabel=_text(metric))
    _draw_lines(ax, table, "model", "time", metric)
    return ax


def plot_stability(
    table: pd.DataFrame,
    most: int = 25,
    aliases: Mapping[str, str] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The share of the folds that select each feature, split by the sign of its coefficient."""
    table = table[table["frequency"] > 0].head(most)
    ax = _axes(ax, 1.5 + 0.2 * len(table), xlabel="Share of the folds that select it", xlim=(0, 1))
    rows = range(len(table))
    ax.barh(rows, table["positive"], 0.7, color=_BLUE, label="positive")
    ax.barh(rows, table["negative"], 0.7, table["positive"], color=_ORANGE, label="negative")
    ax.legend(ncols=2, **_ABOVE)
    names = _with_aliases(table["feature"], aliases)
    if "class" in table:
        names = [f"{name}: {label}" for name, label in zip(names, table["class"], strict=True)]
    _name_rows(ax, names)
    return ax
