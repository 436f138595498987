"""A cache of the compiled solver that any number of jobs can share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import BadZipFile, ZipFile

from squeezy._io.atomic import atomic_path
from squeezy.solver import is_outdated, move_cache


@contextmanager
def private_cache() -> Iterator[None]:
    """Compile into a private folder, unpacked from an archive that all jobs share.

    numba updates its index without a lock, so jobs that compile into one folder at once could
    load each other's code. Here a job that compiled anything replaces the archive as a whole.
    """
    archive = Path(os.environ.get("NUMBA_CACHE_DIR") or ".snakemake/numba", "kernels.zip")
    with TemporaryDirectory(prefix="squeezy-numba-") as folder:
        # An archive that is absent, or cannot be read or written, costs only time.
        with suppress(OSError, BadZipFile), ZipFile(BytesIO(archive.read_bytes())) as packed:
            packed.extractall(folder)
        unpacked = _contents(folder)
        move_cache(folder)
        yield
        compiled = _contents(folder)
        if compiled != unpacked:
            with suppress(OSError):
                _pack(compiled, archive)


def _pack(files: dict[str, bytes], archive: Path) -> None:
    with atomic_path(archive) as temporary, ZipFile(temporary, "w") as packed:
        for name, content in files.items():
            if not is_outdated(name):
                packed.writestr(name, content)


def _contents(folder: str) -> dict[str, bytes]:
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
