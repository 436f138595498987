"""What every job of the workflow needs: a log, and a numba cache that nobody else writes to."""

import os
import shutil
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

_DEFAULT_CACHE = ".snakemake/numba"


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Send all printing to the log. An error goes there and to the terminal."""
    with (
        open(path, "w", buffering=1, encoding="utf-8") as log,
        redirect_stdout(log),
        redirect_stderr(log),
    ):
        try:
            yield
        except Exception:
            traceback.print_exc()
            raise


def use_shared_cache() -> None:
    """Compile into `$NUMBA_CACHE_DIR`, or else `.snakemake/numba`. For one job at a time."""
    _set_cache(_shared_cache())


@contextmanager
def private_cache() -> Iterator[None]:
    """Work on a copy of the shared cache.

    numba updates its index without a lock, so nodes that compile at once (as they do when their
    processors differ) could load each other's code.
    """
    with TemporaryDirectory(prefix="squeezy-numba-") as copy:
        if (shared := _shared_cache()).is_dir():
            being_written = shutil.ignore_patterns("*.tmp.*", "tmp*")
            shutil.copytree(shared, copy, dirs_exist_ok=True, ignore=being_written)
        _set_cache(Path(copy))
        yield


def _shared_cache() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or _DEFAULT_CACHE).resolve()


def _set_cache(folder: Path) -> None:
    if "numba" in sys.modules:
        raise RuntimeError("Choose the cache before numba is imported.")
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
