"""The cache of compiled kernels, in new processes on a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

import squeezy

# A kernel that calls a subroutine in another file, as the solver's do, but compiles at once.
INNER = "from squeezy.solver._segment import subroutine\n@subroutine\ndef inner(): return {}\n"
OUTER = """from squeezy.solver._segment import kernel
from squeezy.solver._inner import inner
@kernel
def outer(): return inner()
"""
CALL = "from squeezy.solver._outer import outer; print(outer(), len(outer.stats.cache_hits))"


@pytest.fixture
def solver(tmp_path):
    shutil.copytree(
        Path(squeezy.__file__).parent, tmp_path / "squeezy", ignore=shutil.ignore_patterns("*.nb?")
    )
    (tmp_path / "squeezy/solver/_outer.py").write_text(OUTER)
    (tmp_path / "squeezy/solver/_inner.py").write_text(INNER.format(1))
    return tmp_path / "squeezy" / "solver"


def python(solver, *arguments, **variables):
    root = solver.parents[1]
    environment = {**os.environ, "PYTHONPATH": str(root), "NUMBA_CACHE_DIR": "", **variables}
    run = subprocess.run(
        [sys.executable, *arguments], cwd=root, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run


def fit(solver, **variables):
    """What `squeezy fit` writes to stderr."""
    root = solver.parents[1]
    rows = [f"s{i},{i % 3},{i % 5},{i % 3 + i % 5 + i % 2}" for i in range(20)]
    (root / "data.csv").write_text("\n".join(["id,a,b,y", *rows]))
    command = "-m", "squeezy.cli", "fit", "data.csv", "--outcome", "y", "--out", "out"
    return python(solver, *command, **variables).stderr


def test_an_upgrade_never_runs_the_old_kernels(solver):
    assert python(solver, "-c", CALL).stdout.split() == ["1", "0"]
    (solver / "_inner.py").write_text(INNER.format(22))
    assert python(solver, "-c", CALL).stdout.split() == ["22", "0"]


def test_the_jobs_archive_is_reused_and_holds_only_current_kernels(solver):
    scripts = Path(squeezy.__file__).parents[1] / "workflow" / "scripts"
    shutil.copytree(scripts, solver.parents[1] / "workflow" / "scripts")
    job = "import sys; sys.path.append('workflow/scripts')\n"
    job += "from squeezy_workflow.fitting.numba_cache import private_cache\n"
    job += f"import squeezy.solver._outer\nwith private_cache(): {CALL}"
    assert python(solver, "-c", job).stdout.split() == ["1", "0"]
    (solver / "_inner.py").write_text(INNER.format(22))
    assert python(solver, "-c", job).stdout.split() == ["22", "0"]
    assert python(solver, "-c", job).stdout.split() == ["22", "1"]
    with ZipFile(solver.parents[1] / ".snakemake/numba/kernels.zip") as archive:
        assert sum(name.endswith(".nbc") for name in archive.namelist()) == 1


def test_the_command_says_when_it_compiles(solver):
    assert fit(solver).count("Compiling the solver") == 1
    assert "Compiling" not in fit(solver)


@pytest.mark.skipif(os.name == "nt", reason="Windows does not find the user's cache through HOME")
def test_a_fit_needs_no_folder_to_cache_in(solver):
    # Permissions do not stop root, but nobody can make a folder where a file is.
    shutil.rmtree(blocked := solver / "__pycache__", ignore_errors=True)
    blocked.touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "home"))
    assert "set NUMBA_CACHE_DIR" in fit(solver, **nowhere)
    assert (solver.parents[1] / "out" / "report.html").exists()
