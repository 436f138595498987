"""How each method looks, in every figure alike."""

from collections.abc import Iterable
from itertools import cycle

from squeezy_workflow.planning.config import Config

_SPARE_COLOURS = ("#CC6677", "#661100", "#88CCEE", "#DDCC77", "#6699CC", "#555555")
_MARKERS = "oXsD^v<>pPh*dH"


def method_styles(config: Config, methods: Iterable[str]) -> dict[str, Config]:
    """By method: a `color`, a `marker` that tells it apart in grey print, and any `own_alpha`."""
    defined = list(config["methods"])
    spare_colours = cycle(_SPARE_COLOURS)
    styles: dict[str, Config] = {}
    for name in dict.fromkeys(methods):
        method = config["methods"].get(name, {})
        position = defined.index(name) if name in defined else len(defined) + len(styles)
        styles[name] = {
            "color": method.get("colour") or next(spare_colours),
            "marker": _MARKERS[position % len(_MARKERS)],
            "own_alpha": method.get("alpha"),
        }
    return styles
