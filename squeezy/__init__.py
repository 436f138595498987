"""Group-adaptive elastic net with penalties learnt from co-data by marginal likelihood.

SqueezyRegressor, SqueezyClassifier, SqueezyPoisson and SqueezyCox are scikit-learn estimators.
`quantile_groups` makes groups for them from a number per feature, and `save` and `load` keep a
fitted model as JSON. The submodules are datasets, diagnostics, evaluation, plots and solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from squeezy import datasets, diagnostics, evaluation, plots, solver  # noqa: F401
    from squeezy._io.model_file import load, save
    from squeezy._model.groups import quantile_groups
    from squeezy.estimators import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor

__version__ = "0.3.0"
__all__ = [
    "SqueezyClassifier",
    "SqueezyCox",
    "SqueezyPoisson",
    "SqueezyRegressor",
    "load",
    "quantile_groups",
    "save",
]

_DEFINED_IN = {
    "SqueezyClassifier": "squeezy.estimators",
    "SqueezyCox": "squeezy.estimators",
    "SqueezyPoisson": "squeezy.estimators",
    "SqueezyRegressor": "squeezy.estimators",
    "load": "squeezy._io.model_file",
    "quantile_groups": "squeezy._model.groups",
    "save": "squeezy._io.model_file",
}
_SUBMODULES = ("datasets", "diagnostics", "evaluation", "plots", "solver")


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `squeezy --help` does not wait for scikit-learn and numba.
    if name in _SUBMODULES:
        return import_module(f"squeezy.{name}")
    if name in _DEFINED_IN:
        module = import_module(_DEFINED_IN[name])
        return getattr(module, name)
    raise AttributeError(f"module 'squeezy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES]
