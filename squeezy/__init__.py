"""Group-adaptive elastic net with penalties learnt from co-data by marginal likelihood."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from squeezy import datasets, diagnostics, evaluation, plots, solver  # noqa: F401
    from squeezy._io.model_file import load, save
    from squeezy._model.groups import quantile_groups
    from squeezy.estimators import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor

__version__ = "0.2.0"
__all__ = [
    "SqueezyClassifier",
    "SqueezyCox",
    "SqueezyPoisson",
    "SqueezyRegressor",
    "load",
    "quantile_groups",
    "save",
]

_HOMES = {"load": "_io.model_file", "save": "_io.model_file", "quantile_groups": "_model.groups"}
_SUBMODULES = ("datasets", "diagnostics", "evaluation", "plots", "solver")


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `squeezy --help` does not wait for scikit-learn and numba.
    if name in _SUBMODULES:
        return import_module(f"squeezy.{name}")
    if name in __all__:
        return getattr(import_module(f"squeezy.{_HOMES.get(name, 'estimators')}"), name)
    raise AttributeError(f"module 'squeezy' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES]
