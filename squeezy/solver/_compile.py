"""How the solver is compiled, and kept on disk for the next process.

numba renews a cached function only when that function's own file changes, and so would miss an
edit of a subroutine in another file. But it names its cache files after the function. So each
kernel's name gets a tag, a hash of all sources in this folder, and any edit leads to new files.
"""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import config, event

# Operations may be reordered and fused, and the sign of 0 ignored. NaN and ∞ keep their meaning.
FAST_MATH = ("reassoc", "contract", "nsz")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": set(FAST_MATH)}
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# Kernels must take their subroutines and constants from these files only.
_SOURCE_FILES = sorted(Path(__file__).parent.glob("*.py"))
_SOURCES = b"".join(file.read_bytes() for file in _SOURCE_FILES)
_TAG = f"_solver{hashlib.sha256(_SOURCES).hexdigest()[:16]}"
_kernels: list[Any] = []
_uncached: list[Any] = []  # the kernels for which no folder could be written

# Called from kernels only, so it needs neither a Python wrapper nor a cache file.
subroutine = njit(**_OPTIONS, **_NO_WRAPPERS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it if any folder can be written."""
    function.__qualname__ += _TAG
    try:
        compiled = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # numba found no folder
        _uncached.append(function)
        compiled = njit(nogil=True, **_OPTIONS)(function)
    _kernels.append(compiled)
    return compiled


def move_cache(folder: str) -> None:
    """From now on, load all kernels from this folder and save them there."""
    os.environ["NUMBA_CACHE_DIR"] = folder
    config.reload_config()
    for compiled in _kernels:
        compiled.enable_caching()


def is_outdated(cache_file: str) -> bool:
    """Whether the file holds a kernel of other sources than these."""
    tag = re.search(r"_solver[0-9a-f]{16}(?=-)", cache_file)
    return tag is not None and tag[0] != _TAG


class _Announcer(event.Listener):
    """Listens to numba, and speaks when its first compilation starts."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._said = False

    def on_start(self, _: event.Event) -> None:
        if self._said:
            return
        self._said = True
        if _uncached:
            later = "To keep it for later runs, set NUMBA_CACHE_DIR to a folder that you can write."
        else:
            later = "Later runs reuse it."
        self._say(f"Compiling the solver, which takes up to half a minute. {later}")

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation(say: Callable[[str], None]) -> Iterator[None]:
    """Call `say` once, as soon as a kernel is needed that the cache does not hold."""
    with event.install_listener("numba:compile", _Announcer(say)):
        yield
