"""What every job of the workflow needs: a log, and a numba cache that nobody else writes to."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import BadZipFile, ZipFile

from squeezy._io.atomic import atomic_path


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


@contextmanager
def private_cache() -> Iterator[None]:
    """Compile into a private folder, unpacked from an archive that all jobs share.

    numba updates its index without a lock, so jobs that compile into one folder at once could
    load each other's code. Here a job that compiled anything replaces the archive as a whole.
    """
    if "numba" in sys.modules:
        raise RuntimeError("Choose the cache before numba is imported.")
    archive = Path(os.environ.get("NUMBA_CACHE_DIR") or ".snakemake/numba", "kernels.zip")
    with TemporaryDirectory(prefix="squeezy-numba-") as folder:
        # An absent or unreadable archive costs only time.
        with suppress(OSError, BadZipFile), ZipFile(BytesIO(archive.read_bytes())) as packed:
            packed.extractall(folder)
        unpacked = _contents(folder)
        os.environ["NUMBA_CACHE_DIR"] = folder
        yield
        if (compiled := _contents(folder)) != unpacked:
            with suppress(OSError):  # An archive that cannot be written costs only time.
                _pack(compiled, archive)


def _pack(files: dict[str, bytes], archive: Path) -> None:
    from squeezy.solver._compile import is_outdated

    with atomic_path(archive) as temporary, ZipFile(temporary, "w") as packed:
        for name, content in files.items():
            if not is_outdated(name):
                packed.writestr(name, content)


def _contents(folder: str) -> dict[str, bytes]:
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
