"""Run the release tests on the lowest or the newest dependencies: `make test-versions`.

`python tests/versions.py lowest` installs each at the floor that pyproject.toml gives, and
`newest` what a plain `pip install` gets. The environment is kept in .venv/versions.
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Snakemake would hold pandas back, so the test of the workflow skips.
EXTRAS = ("h5ad", "parquet")
TOOLS = ("pytest", "polars")
TESTS = ("tests/release", "tests/core/test_other_tables.py")


def requirements(end):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    if end == "newest":  # anndata may hold pandas back too.
        return [*project["dependencies"], *project["optional-dependencies"]["parquet"]]
    optional = [each for extra in EXTRAS for each in project["optional-dependencies"][extra]]
    return [each.replace(">=", "==") for each in project["dependencies"] + optional]


def main(end):
    folder = ROOT / ".venv" / "versions" / end
    venv.create(folder)
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    pip = [sys.executable, "-m", "pip", "--python", python]
    flags = ["--quiet", "--upgrade", "--no-compile", "--only-binary=:all:"]
    subprocess.run([*pip, "install", *flags, *requirements(end), *TOOLS], check=True)
    subprocess.run([*pip, "freeze"], check=True)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    tests = subprocess.run([python, "-m", "pytest", "-q", *TESTS], cwd=ROOT, env=environment)
    return tests.returncode


if __name__ == "__main__":
    if sys.argv[1:] not in (["lowest"], ["newest"]):
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1]))
