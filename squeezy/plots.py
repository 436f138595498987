"""The plots of the reports. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.calibration import calibration_curve
from sklearn.metrics import roc_auc_score, roc_curve
from sklearn.utils.validation import check_is_fitted

from squeezy._base import BaseSqueezy
from squeezy.diagnostics import normality_check, penalty_intervals

__all__ = [
    "plot_calibration",
    "plot_codata_effect",
    "plot_coefficients",
    "plot_cv_curve",
    "plot_group_penalties",
    "plot_normality",
    "plot_paired_scores",
    "plot_predictions",
    "plot_risk_groups",
    "plot_roc",
]

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_COLOURS = _BLUE, _ORANGE, _GREEN = "#0072B2", "#D55E00", "#009E73"
_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "linestyle": "--", "zorder": 0}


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


def _name_rows(ax: Axes, names: Iterable[object]) -> None:
    labels = [_text(name) for name in names]
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    ax.set_ylim(max(len(labels), 1) - 0.5, -0.5)


def plot_group_penalties(model: BaseSqueezy, most: int = 60, *, ax: Axes | None = None) -> Axes:
    """Each group's ridge penalty with its approximate 95% interval, for the `most` lightest."""
    table = penalty_intervals(model)
    if len(table) > min(most, 12):  # a few groups keep their own order, which bins need
        table = table.sort_values("log_penalty", kind="stable").head(most)
    ax = _axes(ax, 1.3 + 0.2 * len(table), xscale="log")
    ax.set_xlabel("Ridge penalty (lower: the group matters more)")
    estimate, lower, upper = table[["log_penalty", "lower", "upper"]].to_numpy(float).T
    finite, rows = np.isfinite(estimate), np.arange(len(table))
    # The axis follows the estimates; intervals that say little run off its ends.
    centre = estimate[finite] if finite.any() else np.zeros(1)
    bounds = np.nan_to_num(np.r_[lower[finite], upper[finite], centre], nan=centre[0])
    left, right = np.clip(
        [bounds.min() - 0.5, bounds.max() + 0.5], centre.min() - 5, centre.max() + 5
    )
    ends = np.exp(np.clip([lower[finite], upper[finite]], left, right))
    ax.hlines(rows[finite], *ends, color=_BLUE, alpha=0.45)
    ax.plot(np.exp(estimate[finite]), rows[finite], "o", color=_BLUE, markersize=5)
    if not finite.all():
        edge = np.full((~finite).sum(), np.exp(right))
        ax.plot(edge, rows[~finite], ">", color="0.45", clip_on=False, label="infinite: left out")
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    ax.set_xlim(np.exp(left), np.exp(right))
    ax.grid(axis="x", color="0.92")
    ax.tick_params(axis="x", which="minor", labelbottom=bool(right - left < 2.5))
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
    coef = pd.Series(model.coef_, index=getattr(model, "feature_names_in_", None))
    if X is not None:
        by_name = isinstance(X, pd.DataFrame) and hasattr(model, "feature_names_in_")
        in_order = pd.DataFrame(X)[coef.index] if by_name else X
        coef = coef * np.asarray(in_order, dtype=float).std(axis=0)
    coef = coef[coef != 0].sort_values(key=np.abs, ascending=False).head(most)
    label = "Coefficient" if X is None else "Coefficient per standard deviation"
    ax = _axes(ax, 1.3 + 0.2 * len(coef), xlabel=label)
    ax.barh(range(len(coef)), coef, color=np.where(coef > 0, _BLUE, _ORANGE), height=0.7)
    ax.axvline(0, color="0.3", linewidth=0.8)
    known = {} if aliases is None else aliases
    _name_rows(ax, (f"{name} ({known[name]})" if known.get(name) else name for name in coef.index))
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
    ax.axvline(
        model.penalty_scale_ if chosen is None else chosen, color=_ORANGE, label="this model"
    )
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
    probabilities: Mapping[str, ArrayLike] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A ROC curve for each named vector of probabilities that `y` is 1."""
    ax = _axes(ax, xlabel="1 − specificity", ylabel="Sensitivity")
    for name, predicted in _named(predictions, probabilities).items():
        label = f"{_text(name)} (pooled AUC {roc_auc_score(y, predicted):.2f})"
        ax.plot(*roc_curve(y, predicted)[:2], label=label)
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
    ax.legend(frameon=False)
    return ax


def plot_risk_groups(
    time: ArrayLike, event: ArrayLike, risk: ArrayLike, *, ax: Axes | None = None
) -> Axes:
    """Kaplan-Meier curves of the thirds of the samples with the lowest, middle and highest risk."""
    time, censored = np.asarray(time, dtype=float), np.asarray(event) == 0
    third = np.minimum(3 * (stats.rankdata(risk) - 0.5) // len(time), 2)
    ax = _axes(ax, xlabel="Time", ylabel="Share without the event", ylim=(0, 1.02))
    for k, name in enumerate(("low risk", "middle", "high risk")):
        if (chosen := third == k).any():
            curve = stats.ecdf(stats.CensoredData.right_censored(time[chosen], censored[chosen])).sf
            times, shares = np.r_[0, curve.quantiles], np.r_[1, curve.probabilities]
            ax.step(times, shares, where="post", label=name, color=(_BLUE, _GREEN, _ORANGE)[k])
    ax.legend(frameon=False)
    return ax


def plot_paired_scores(scores: pd.DataFrame, metric: str, *, ax: Axes | None = None) -> Axes:
    """A line for each fold (row) across the models (columns), and the mean."""
    ax = _axes(ax, ylabel=_text(metric), xlim=(-0.4, scores.shape[1] - 0.6))
    ax.plot(scores.to_numpy().T, ".-", color=_BLUE, alpha=0.3, linewidth=0.8)
    ax.plot(scores.mean().to_numpy(), "o-", color=_ORANGE, linewidth=2, label="mean of the folds")
    ax.set_xticks(range(scores.shape[1]), [_text(name) for name in scores.columns])
    ax.legend(frameon=False)
    return ax
