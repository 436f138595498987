"""Check that `make` finds wheels of all that it installs, on each platform: `make test-wheels`."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
OLDEST, NEWEST = "3.11", "3.14"
_GLIBC = ("manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 29)))
# The tags of a platform, and what only it needs: pip judges markers by the machine that it runs on.
PLATFORMS = {
    "Linux, x86-64": ([f"{glibc}_x86_64" for glibc in _GLIBC], []),
    "Linux, ARM": ([f"{glibc}_aarch64" for glibc in _GLIBC], []),
    "macOS 13, ARM": (["macosx_13_0_arm64"], []),
    "macOS 13, Intel": (["macosx_13_0_x86_64"], []),
    "Windows, x86-64": (["win_amd64"], ["colorama", "pyreadline3"]),
}
NEWEST_WITH_NUMBA = {"macOS 13, Intel": "3.13"}


def pip(*arguments):
    command = [sys.executable, "-m", "pip", *arguments, "--quiet", "-c", ROOT / "constraints.txt"]
    return subprocess.run(command).returncode == 0


def main():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    (used,) = re.findall(r"-e '\.\[(.*)\]'", (ROOT / "Makefile").read_text(encoding="utf-8"))
    wanted = project["dependencies"] + [r for extra in used.split(",") for r in extras[extra]]
    failed = False
    with TemporaryDirectory() as pure, TemporaryDirectory() as downloads:
        # Two of Snakemake's dependencies lack wheels, but run as pure Python: see docs/install.md.
        pip("wheel", "connection_pool", "--wheel-dir", pure)
        pip("download", "immutables", "--only-binary=:all:", "--python-version=3.13", "-d", pure)
        (wheel,) = Path(pure).glob("immutables-*")
        wheel.rename(wheel.with_name(wheel.name.split("-cp")[0] + "-py314-none-any.whl"))
        for name, (tags, own) in PLATFORMS.items():
            for python in (OLDEST, NEWEST_WITH_NUMBA.get(name, NEWEST)):
                target = [f"--python-version={python}", *(f"--platform={tag}" for tag in tags)]
                options = ["--only-binary=:all:", "--find-links", pure, "--dest", downloads]
                resolves = pip("download", *wanted, *own, *target, *options)
                print(f"{name}, Python {python}: {'ok' if resolves else 'FAILED'}", flush=True)
                failed |= not resolves
    return failed


if __name__ == "__main__":
    sys.exit(main())
