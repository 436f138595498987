"""The other packages' cross-validated paths, each run by a script in a process of its own.

A script gets a folder of float64 files (X in column order, y, folds, lambdas), the family, l1_ratio
and the number of repeats. It writes CPU `seconds`, and the path on all samples as `fits`: for each
path value, the intercept and then the coefficients. Given `defaults` first, R standardises X and
chooses the `lambdas`, which it writes. A Python peer takes a limit of CPU seconds last.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.cases import L1_RATIO, Case

R_GLMNET = "R glmnet"
GLMNET_PEERS = ("python-glmnet", R_GLMNET)
_HERE = Path(__file__).parent
_ADELIE_ENVIRONMENT = _HERE.parents[1] / ".venv-adelie"  # adelie needs numpy < 2
_ADELIE = "adelie==1.1.52"


def _output(command: list[str]) -> str | None:
    """What the command prints, or None if it is absent or fails."""
    if not shutil.which(command[0]):
        return None
    result = subprocess.run(command, capture_output=True, text=True)
    return result.stdout.strip() if result.returncode == 0 else None


def _python_version(python: str, module: str, distribution: str) -> str | None:
    code = f"import {module}, importlib.metadata as m; print(m.version('{distribution}'))"
    return _output([python, "-c", code])


def find_peers(install: bool) -> dict[str, list[str]]:
    """The command of each peer that works here. Says which are absent, and how to get them."""
    adelie = str(_ADELIE_ENVIRONMENT / "bin" / "python")
    adelie_version = _python_version(adelie, "adelie", "adelie")
    if install and adelie_version is None:
        print(f"Installing {_ADELIE} into {_ADELIE_ENVIRONMENT.name}", flush=True)
        if subprocess.run([sys.executable, "-m", "venv", _ADELIE_ENVIRONMENT]).returncode == 0:
            subprocess.run([adelie, "-m", "pip", "install", "--quiet", _ADELIE])
        adelie_version = _python_version(adelie, "adelie", "adelie")
    script = str(_HERE / "python_peer.py")
    candidates = {
        "python-glmnet": (
            _python_version(sys.executable, "glmnet", "python-glmnet"),
            [sys.executable, script, "glmnet"],
            "run `make install`",
        ),
        "adelie": (
            adelie_version,
            [adelie, script, "adelie"],
            f"it needs {_ADELIE} in {_ADELIE_ENVIRONMENT.name}",
        ),
        R_GLMNET: (
            _output(["Rscript", "-e", "cat(format(packageVersion('glmnet')))"]),
            ["Rscript", str(_HERE / "r_peer.R")],
            "install R and its glmnet package (Debian: r-cran-glmnet)",
        ),
    }
    for name, (found, _, cure) in candidates.items():
        print(f"{name} {found}" if found else f"{name} is absent and is not timed: {cure}.")
    return {name: command for name, (found, command, _) in candidates.items() if found}


def write_problem(folder: Path, **arrays: np.ndarray) -> None:
    for file, values in arrays.items():
        np.ascontiguousarray(values.T, float).tofile(folder / file)


def run_peer(command: list[str], case: Case) -> tuple[float, np.ndarray]:
    """The peer's median seconds, and the objective along its path."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_problem(folder, X=case.X, y=case.y, folds=case.folds, lambdas=case.lambdas)
        subprocess.run([*command, name, case.family, str(L1_RATIO), str(case.repeats)], check=True)
        fits = np.fromfile(folder / "fits").reshape(case.lambdas.size, 1 + case.X.shape[1])
        seconds = float(np.median(np.fromfile(folder / "seconds")))
    return seconds, case.objective(fits[:, 1:], fits[:, 0])
