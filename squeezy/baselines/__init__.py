"""The methods that the workflow compares.

Every file here whose name has no leading underscore is a method. It defines `FAMILIES`, the
outcomes it can model, and `fit(problem, l1_ratio, *, option=...) -> Fit`. `TAKES` names what it
uses of a problem's `SAMPLE_FIELDS`; it is not run on a problem that has any other.
"""

from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType

from squeezy.baselines._interface import Fit, NotApplicableError, Problem

__all__ = ["Fit", "NotApplicableError", "Problem", "load_method", "method_files"]


def method_files() -> list[str]:
    """The names of all methods' files."""
    return sorted(entry.name for entry in iter_modules(__path__) if not entry.name.startswith("_"))


def load_method(file: str) -> ModuleType:
    """The method in `squeezy/baselines/<file>.py`."""
    if file not in method_files():
        raise ValueError(f"There is no method {file!r}; choose from {', '.join(method_files())}.")
    return import_module(f"{__name__}.{file}")
