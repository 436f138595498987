"""Refuse work that cannot fit in memory, before the system kills the process."""

from collections.abc import Iterator
from pathlib import Path

ALWAYS_FITS = 64 * 2**20  # below this the system is not asked

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
# Folder, limit, usage, and the entry of memory.stat for file cache that the kernel can reclaim.
_CGROUP_V2 = ("", "memory.max", "memory.current", "inactive_file")
_CGROUP_V1 = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")


class NotEnoughMemoryError(MemoryError):
    """The estimated need is above what this process can get."""


def require_memory(n_bytes: float, what: str) -> None:
    """Raise `NotEnoughMemoryError` if `what` (a phrase: "Reading x.csv") cannot get `n_bytes`."""
    if n_bytes <= ALWAYS_FITS:
        return
    available = available_memory()
    if n_bytes > available:
        raise NotEnoughMemoryError(
            f"{what} needs about {format_bytes(n_bytes)} of memory, but only "
            f"{format_bytes(available)} is available. Use fewer samples or features, "
            "or a machine with more memory."
        )


def available_memory() -> int:
    """Bytes still to be had: the least of free memory, cgroup limits and `ulimit -v`."""
    import psutil

    room = [psutil.virtual_memory().available, *_cgroup_room()]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            room.append(limit - process.memory_info().vms)
    return max(min(room), 0)


def format_bytes(n_bytes: float) -> str:
    """A size as people read it: 1.5 GiB."""
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if n_bytes < 1024:
            return f"{n_bytes:.1f} {unit}"
        n_bytes /= 1024
    return f"{n_bytes:,.1f} TiB"


def _cgroup_room() -> Iterator[int]:
    """Room under the limit of this process's cgroup and of each one above it (Docker, SLURM)."""
    try:
        entries = [line.split(":", 2) for line in _OWN_CGROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in entries:
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit_file, usage_file, cache_entry = _CGROUP_V1 if controllers else _CGROUP_V2
        own = Path(name.lstrip("/"))
        for level in (own, *own.parents):
            folder = _CGROUP_ROOT / mount / level
            try:
                limit = int((folder / limit_file).read_text())
                usage = int((folder / usage_file).read_text())
                words = (folder / "memory.stat").read_text().split()
            except (OSError, ValueError):  # no such level, or "max"
                continue
            cache = dict(zip(words[::2], words[1::2], strict=False)).get(cache_entry, 0)
            yield limit - usage + int(cache)
