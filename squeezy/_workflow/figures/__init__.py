"""Draw a figure or table, as PNG and PDF with the tidy table behind it."""

from collections.abc import Callable
from functools import partial

import matplotlib as mpl

from squeezy._io.atomic import atomic_path
from squeezy._workflow.config import MIRNA
from squeezy._workflow.figures import (
    datasets,
    outputs,
    simulation,
    studies,
    targets,
    timing,
    transformation,
)
from squeezy._workflow.figures.style import STYLE
from squeezy._workflow.results import Results
from squeezy._workflow.tables import save_table

_FIGURES: dict[str, Callable] = {
    "studies": studies.winners,
    "studies_overall": studies.prices,
    "figure1": transformation.penalties,
    "figure2": simulation.sweep,
    "figure3": partial(simulation.box_plots, section="simulation", run="main"),
    "figure4": timing.times,
    "figure5": partial(datasets.accuracy, case=MIRNA),
    "table1": partial(datasets.times, case=MIRNA),
    "figureB1": partial(simulation.box_plots, section="simulation", run="second"),
    "extensions_targets": targets.intervals,
    "extensions_accuracy": partial(simulation.box_plots, section="extensions", run="main"),
}
_PER_DATASET = {"accuracy": datasets.accuracy, "times": datasets.times}
_OUTPUTS = {
    draw.__name__: draw
    for draw in (outputs.metrics, outputs.penalties, outputs.selection, outputs.normality)
}


def draw(name: str, results: Results, *, png: str, pdf: str, tsv: str) -> None:
    """`name` is one of `plan.figure_names`."""
    kind, _, rest = name.partition("_")
    with mpl.rc_context(STYLE):
        if name in _FIGURES:
            table, figure = _FIGURES[name](results)
        elif kind in _OUTPUTS:
            section, _, case = rest.partition("_")
            table, figure = _OUTPUTS[kind](results, section, case or None)
        else:
            table, figure = _PER_DATASET[kind](results, rest)
        for path in (png, pdf):
            with atomic_path(path) as temporary:
                figure.savefig(temporary)
    save_table(table, tsv)
