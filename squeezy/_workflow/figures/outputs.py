"""The figures that a setting or a data set asks for under `outputs`.

The settings of a section share one figure; a data set, named by `case`, has its own.
"""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from squeezy._math.families import FAMILIES
from squeezy._workflow.config import datasets, settings
from squeezy._workflow.figures.style import (
    BOXES,
    WIDTH,
    box_per_method,
    label_powers_of_ten,
    mark_row,
    name_rows,
    palette,
    panels,
    with_own_alpha,
)
from squeezy._workflow.results import Results
from squeezy._workflow.tables import METRIC_LABELS, note, pooled

Drawn = tuple[pd.DataFrame, Figure]
_SAMPLE = "true coefficients"
_LARGEST_RATIO = 1e4
_DECADES = 3  # shown beyond the true values; estimates further out are drawn at the edge


def _titles(results: Results, section: str, case: str | None, output: str) -> dict[str, str]:
    cases = (
        {case: datasets(results.config, section)[case]}
        if case
        else settings(results.config, section)
    )
    return {
        name: entry["title"] for name, entry in cases.items() if output in entry.get("outputs", [])
    }


def _rows(
    results: Results, table: pd.DataFrame, section: str, cases: dict[str, str]
) -> pd.DataFrame:
    """The main run's rows of these cases, at its first α."""
    table = results.select(table, study=section, run="main")
    table = table[table["case"].isin(cases)]
    return table[table["alpha"] == table.groupby("case")["alpha"].transform("first")]


def _details(results: Results, section: str, cases: dict[str, str], output: str) -> pd.DataFrame:
    table = _rows(results, results.select(results.table("details"), output=output), section, cases)
    return table.drop(columns=["study", "run", "family", "output"]).dropna(
        axis="columns", how="all"
    )


def _distinct(table: pd.DataFrame) -> pd.DataFrame:
    """Without the methods that repeat an earlier one's values, as with and without reCV."""
    cells = table.groupby(["case", "method"], sort=False)
    copies = pd.Series(
        {cell: rows.drop(columns="method").to_csv(index=False) for cell, rows in cells}
    )
    return cells.filter(lambda rows: not copies.duplicated()[rows.name])


def _nothing(table: pd.DataFrame, reason: str) -> Drawn:
    figure = Figure(figsize=(WIDTH, 0.5))
    figure.text(0.5, 0.5, f"Nothing to draw: {reason}.", ha="center", va="center")
    return table.reindex(columns=["case", "method"]), figure


def metrics(results: Results, section: str, case: str | None) -> Drawn:
    """A box per method for every metric, the size and the time. On real data a metric has a value
    per repeat, from its pooled predictions."""
    titles = _titles(results, section, case, "metrics")
    fits = _rows(results, results.fits, section, titles)
    names = list(dict.fromkeys(m for name in fits["family"] for m in FAMILIES[name].metrics))
    labels, costs = ["case", "method", "alpha", "repeat", "replicate"], ["n_selected", "seconds"]
    table = fits.reindex(columns=labels + names + costs).melt(labels, var_name="metric")
    if case:
        by_repeat = pooled(_rows(results, results.predictions, section, titles))
        table = pd.concat([by_repeat, table[table["metric"].isin(costs)]])[table.columns]
    shown = names + costs
    height = 0.8 + 0.19 * fits.groupby("case")["method"].nunique().max()
    figure = Figure(figsize=(1.3 + 1.35 * len(shown), height * len(titles)))
    rows = figure.subfigures(len(titles), squeeze=False)[:, 0]
    for row, (name, title) in zip(rows, titles.items(), strict=True):
        own = results.select(fits, case=name)
        methods = list(own["method"].unique())
        row.suptitle(f"{title}, α = {own['alpha'].iloc[0]:g}", fontsize=8.5)
        grid = row.subplots(1, len(shown), sharey=True)
        for axes, metric in zip(grid, shown, strict=True):
            part = results.select(table, case=name, metric=metric).reset_index(drop=True)
            box_per_method(axes, results.config, part, methods)
            if metric == "seconds" and part["value"].notna().any():
                axes.set_xscale("log")
                label_powers_of_ten(axes.xaxis)
            axes.set(xlabel="seconds" if metric == "seconds" else METRIC_LABELS[metric], ylabel="")
        name_rows(grid[0], with_own_alpha(results.config, methods, own["alpha"].iloc[0]))
        for position, method in enumerate(methods):
            if reason := note(results.select(own, method=method)):
                mark_row(grid[0], position, reason)
    return table.dropna(axis="columns", how="all"), figure


def penalties(results: Results, section: str, case: str | None) -> Drawn:
    titles = _titles(results, section, case, "penalties")
    table = _details(results, section, titles, "penalties")
    if case and not table.empty:
        return table, _relative_penalties(results, _distinct(table))
    if "variance" not in table:
        return _nothing(table, "no method learnt the groups' penalties")
    return table, _recovery(results, _distinct(table.dropna(subset="variance")), titles)


def _recovery(results: Results, table: pd.DataFrame, titles: dict[str, str]) -> Figure:
    """A row per setting: each group's variance and penalty, against the truth."""
    figure, grid = panels(2 * len(titles), 2, 1.9)
    methods = list(table["method"].unique())
    colours = palette(results.config, methods) | {_SAMPLE: "0.6"}
    for position, (case, title) in enumerate(titles.items()):
        part = results.select(table, case=case)
        sample = part.drop_duplicates(["replicate", "group"])
        sample = sample.assign(method=_SAMPLE, variance=sample["sample_variance"], penalty=np.nan)
        for axes, name in zip(grid[2 * position :], ("variance", "penalty"), strict=False):
            both = pd.concat([part, sample], ignore_index=True).dropna(subset=name)
            if not both.empty:
                _against_truth(axes, both, name, colours)
            axes.set(title=title, xlabel="Group", ylabel=name.capitalize())
    handles: list = [Patch(color=colour, label=name) for name, colour in colours.items()]
    handles.append(Line2D([], [], color="black", linestyle=":", label="truth"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


def _against_truth(axes: Axes, table: pd.DataFrame, name: str, colours: dict[str, str]) -> None:
    truth = table.groupby("group", sort=False)[f"true_{name}"].mean()
    finite = truth[(truth > 0) & (truth < np.inf)]
    low, high = (finite.min(), finite.max()) if len(finite) else (1.0, 1.0)
    edges = low / 10**_DECADES, high * 10**_DECADES
    table = table.assign(value=table[name].clip(*edges))
    sns.boxplot(
        table,
        x="group",
        y="value",
        hue="method",
        palette=colours,
        log_scale=True,
        gap=0.2,
        legend=False,
        ax=axes,
        **BOXES,
    )
    at = np.arange(len(truth))
    axes.hlines(truth.clip(*edges), at - 0.47, at + 0.47, color="black", linestyle=":", zorder=5)
    label_powers_of_ten(axes.yaxis)


def _relative_penalties(results: Results, table: pd.DataFrame) -> Figure:
    """A panel per method: each group's penalty over the smallest of the same fit."""
    both = table.reindex(columns=["penalty", "factor"])
    penalty = both["penalty"].fillna(both["factor"])
    smallest = penalty.groupby([table["method"], table["replicate"]]).transform("min")
    table = table.assign(ratio=(penalty / smallest).clip(upper=_LARGEST_RATIO))
    # A method with one penalty for all has nothing to show, unless it is alone.
    adaptive = table[table.groupby("method")["ratio"].transform("max") > 1 + 1e-6]
    table = table if adaptive.empty else adaptive
    methods = list(table["method"].unique())
    height = 0.9 + 0.17 * table["group"].nunique()
    figure, grid = panels(len(methods), 3, height, sharey=True)
    for axes, (method, colour) in zip(grid, palette(results.config, methods).items(), strict=True):
        part = results.select(table, method=method).dropna(subset="ratio")
        if not part.empty:
            sns.boxplot(part, x="ratio", y="group", color=colour, log_scale=True, ax=axes, **BOXES)
            label_powers_of_ten(axes.xaxis)
        axes.set(title=method, xlabel="Penalty / smallest penalty", ylabel="")
    return figure


def selection(results: Results, section: str, case: str | None) -> Drawn:
    """The mean true positive rate over the replicates, with a band of two standard errors."""
    titles = _titles(results, section, case, "selection")
    table = _details(results, section, titles, "selection")
    if table.empty:
        return _nothing(table, "it takes true effects, features without any, and penalties")
    # The rates differ between replicates whose numbers of effects do.
    step = table.groupby(["case", "method", "replicate"]).cumcount().rename("step")
    rates = table.groupby([table["case"], step])["false_positive_rate"].transform("mean")
    figure, grid = panels(len(titles), 3, 2.4, sharey=True)
    colours = palette(results.config, list(table["method"].unique()))
    for axes, (name, title) in zip(grid, titles.items(), strict=True):
        part = results.select(table.assign(rate=rates), case=name)
        if not part.empty:
            sns.lineplot(
                part,
                x="rate",
                y="true_positive_rate",
                hue="method",
                palette=colours,
                errorbar=("se", 2),
                legend=False,
                ax=axes,
            )
        axes.set(
            title=title, xlabel="False positive rate", ylabel="True positive rate", ylim=(0, 1.02)
        )
    handles = [Line2D([], [], color=colour, label=name) for name, colour in colours.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return table, figure


def normality(results: Results, section: str, case: str | None) -> Drawn:
    """The Q-Q check of the first replicate's fits."""
    titles = _titles(results, section, case, "normality")
    table = _details(results, section, titles, "normality")
    if table.empty:
        return _nothing(table, "no squeezy fit of the first replicate has a variance above 0")
    figure, grid = panels(len(titles), 3, 3.2)
    colours = palette(results.config, list(table["method"].unique()))
    for axes, (name, title) in zip(grid, titles.items(), strict=True):
        if not (part := results.select(_distinct(table), case=name)).empty:
            sns.scatterplot(
                part,
                x="theoretical",
                y="observed",
                hue="method",
                palette=colours,
                s=9,
                linewidth=0,
                ax=axes,
            )
            axes.axline((part["theoretical"].mean(),) * 2, slope=1, color="0.4", linewidth=0.8)
            axes.legend()
        axes.set(title=title, xlabel="Chi-square quantile", ylabel="Squared distance of Xβ")
    return table, figure
