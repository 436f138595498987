"""The benchmark over real studies: who wins where, and at what price."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from squeezy._workflow.figures.style import ALERT, WIDTH, label_powers_of_ten, palette, panels
from squeezy._workflow.results import Results
from squeezy._workflow.studies import averaged, by_study, overall, wide
from squeezy._workflow.tables import METRIC_LABELS

_FULL_COLOUR = 0.2  # a gain or loss from which a cell gets no darker
_SLOPES = (-0.5, 2.5)


def winners(results: Results) -> tuple[pd.DataFrame, Figure]:
    """Each study's D², then its AUC or C, coloured by the gain over the reference."""
    table, reference = by_study(results), results.config["studies"]["reference"]
    notes = wide(table, "note")
    measures = {m: wide(table, m).dropna(how="all") for m in ("d2", "discrimination")}
    measures["d2"] = measures["d2"].reindex(notes.index)
    measures = {measure: cells for measure, cells in measures.items() if len(cells)}
    height = 1.3 + len(measures) * (0.35 + 0.19 * notes.shape[1])
    figure = Figure(figsize=(max(WIDTH, 2.6 + 0.36 * len(notes)), height))
    grid = figure.subplots(len(measures), squeeze=False)[:, 0]
    for axes, (measure, cells) in zip(grid, measures.items(), strict=True):
        _heat_map(axes, cells, reference, notes, averaged(results))
        axes.set_title(f"Held-out {METRIC_LABELS[measure]}", loc="left", fontweight="bold")
    bar = figure.colorbar(
        grid[0].collections[0], ax=grid, location="bottom", shrink=0.5, aspect=40, pad=0.02
    )
    bar.ax.set_xlim(-_FULL_COLOUR, _FULL_COLOUR)
    bar.set_ticks(np.linspace(-_FULL_COLOUR, _FULL_COLOUR, 5).tolist())
    bar.set_label(f"Gain over {reference}. A frame marks the best method of a study.")
    return table, figure


def _heat_map(
    axes: Axes, cells: pd.DataFrame, reference: str, notes: pd.DataFrame, counted: list[str]
) -> None:
    gains = cells.sub(cells.get(reference, np.nan), axis="index").T
    texts = cells.T.map("{:z.2f}".format)
    counted = [case for case in cells.index if case in counted]
    gains["mean gain"] = gains[counted].mean(axis="columns")
    texts["mean gain"] = gains["mean gain"].map("{:+z.3f}".format)
    order = [*counted, "mean gain", *cells.index.drop(counted)]
    gains, texts = gains[order], texts[order]
    shown = texts.map(lambda text: text.replace("-", "−").replace("0.", ".", 1))
    sns.heatmap(
        gains.fillna(0).clip(-_FULL_COLOUR, _FULL_COLOUR),
        mask=texts.map(lambda text: "nan" in text),
        annot=shown,
        fmt="",
        annot_kws={"size": 7},
        cmap="RdBu",
        vmin=-1.4 * _FULL_COLOUR,  # The darkest colours would hide a frame.
        vmax=1.4 * _FULL_COLOUR,
        cbar=False,
        linewidths=0.6,
        xticklabels=True,
        yticklabels=True,
        ax=axes,
    )
    for case, values in cells.iterrows():
        column = order.index(case)
        for row in np.flatnonzero(values == values.max()):
            corner = column + 0.04, row + 0.06
            axes.add_patch(Rectangle(corner, 0.92, 0.88, fill=False, lw=1.1, zorder=3))
        for row in np.flatnonzero(notes.loc[case].str.contains("failed", na=False)):
            axes.text(
                column + 0.5, row + 0.5, "failed", color=ALERT, size=6, ha="center", va="center"
            )
    axes.vlines([len(counted), len(counted) + 1], 0, len(gains), color="white", linewidth=4)
    axes.set(xlabel="", ylabel="")
    axes.set_xticks(
        axes.get_xticks(), gains.columns, rotation=35, ha="right", rotation_mode="anchor"
    )
    axes.tick_params(length=0)
    axes.tick_params(axis="y", rotation=0)
    axes.grid(False)


def prices(results: Results) -> tuple[pd.DataFrame, Figure]:
    """A dot per study and a bar at the median, for calibration, size and time."""
    table = by_study(results)
    methods = list(table["method"].unique())
    table = table[table["case"].isin(averaged(results))]
    figure, grid = panels(3, 3, 0.9 + 0.22 * len(methods), sharey=True)
    limits = {"calibration_slope": _SLOPES, "n_selected": (1, None), "seconds": (1e-4, None)}
    labels = ("Calibration slope", "Features", "Seconds per fit")
    for axes, (measure, limit), label in zip(grid, limits.items(), labels, strict=True):
        values = table[measure].clip(*limit)
        colours = palette(results.config, methods)
        sns.stripplot(
            x=values,
            y=table["method"],
            hue=table["method"],
            order=methods,
            palette=colours,
            jitter=False,
            size=3.5,
            alpha=0.6,
            legend=False,
            ax=axes,
        )
        medians = table.groupby("method")[measure].median().reindex(methods).clip(*limit)
        axes.plot(
            medians.to_numpy(), range(len(methods)), "|", color="black", markersize=10, zorder=5
        )
        axes.set(xlabel=label, ylabel="")
        if measure == "calibration_slope":
            axes.axvline(1, color="0.5", linewidth=0.8)
        elif values.notna().any():
            axes.set_xscale("log")
            label_powers_of_ten(axes.xaxis)
    return overall(results), figure
