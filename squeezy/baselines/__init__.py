"""The methods that the workflow compares.

A method is a Python file: one here whose name has no leading underscore, or one of your own. It
defines `FAMILIES`, the outcomes it can model, and `fit(problem, l1_ratio, *, option=...) -> Fit`.
`TAKES` names what it uses of a problem's `SAMPLE_FIELDS`; it is not run on a problem that has any
other.
"""

import hashlib
import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType

from squeezy.baselines._interface import (
    ALL_FAMILIES,
    SAMPLE_FIELDS,
    Fit,
    NotApplicableError,
    Problem,
)

__all__ = ["Fit", "NotApplicableError", "Problem", "load_method", "method_files"]


def method_files() -> list[str]:
    """List the methods that come with squeezy.

    Returns
    -------
    list of str
        The names of their files, without ".py".
    """
    return sorted(entry.name for entry in iter_modules(__path__) if not entry.name.startswith("_"))


def load_method(file: str) -> ModuleType:
    """Import a method.

    Parameters
    ----------
    file : str
        One of `method_files()`, or the path of your own ".py" file. That file may import others
        from its folder.

    Returns
    -------
    module
        It has `FAMILIES` and `fit`.
    """
    if file.endswith(".py"):
        method = _import_file(Path(file))
    elif file in method_files():
        method = import_module(f"{__name__}.{file}")
    else:
        raise ValueError(
            f"There is no method {file!r}; choose from {', '.join(method_files())}, or give the "
            "path of a .py file."
        )
    _check_definitions(method, file)
    return method


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise ValueError(f"There is no method's file {path}.")
    path = path.resolve()
    # Named after its path and its text, so that it hides no library and an edit is seen.
    source = path.read_bytes()
    name = f"_squeezy_method_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    spec = spec_from_file_location(name, path)
    assert spec is not None
    sys.modules[name] = method = module_from_spec(spec)
    try:
        exec(compile(source, path, "exec"), vars(method))
    except BaseException:
        del sys.modules[name]
        raise
    return method


def _check_definitions(method: ModuleType, file: str) -> None:
    if not (callable(getattr(method, "fit", None)) and hasattr(method, "FAMILIES")):
        raise ValueError(
            f'The method {file} must define FAMILIES, such as ("gaussian",), and a function '
            "fit(problem, l1_ratio)."
        )
    for name, known in (("FAMILIES", ALL_FAMILIES), ("TAKES", SAMPLE_FIELDS)):
        given = getattr(method, name, ())
        listed = [given] if isinstance(given, str) else given
        for entry in listed:
            if entry not in known:
                raise ValueError(
                    f"{name} in the method {file} has {entry!r}; choose from {', '.join(known)}."
                )
