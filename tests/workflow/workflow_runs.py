"""Configs, scripts and Snakemake itself, as the workflow's tests run them."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

pytest.importorskip("snakemake", reason="the workflow extra is not installed")
import yaml
from snakemake.utils import update_config

from squeezy_workflow.planning.reading import read_config
from squeezy_workflow.tables import read_table

REPOSITORY = Path(__file__).parents[2]
MINIATURE = Path(__file__).with_name("miniature.yaml")


def load(*files, edit=None):
    """The checked config of these files in config/, with `edit` merged into them."""
    config = {}
    for file in files:
        update_config(config, yaml.safe_load((REPOSITORY / "config" / file).read_text("utf-8")))
    update_config(config, edit or {})
    return read_config(config, on_top_of_paper=False)


def draw(script, folder, files, **params):
    """Run a figure's script on these input files, and return the table behind the figure."""
    output = SimpleNamespace(**{kind: folder / f"figure.{kind}" for kind in ("png", "pdf", "tsv")})
    job = SimpleNamespace(input=SimpleNamespace(**files), params=SimpleNamespace(**params))
    job.output = output
    import_module(script).main(job)
    assert output.png.stat().st_size and output.pdf.stat().st_size
    return read_table(output.tsv)


def snakemake(folder, *arguments, checkout=REPOSITORY, succeeds=True):
    """All that a run prints. It has no public data."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", checkout / "Snakefile", *arguments]
    environment = {
        "NUMBA_CACHE_DIR": str(REPOSITORY / ".snakemake" / "numba"),
        **os.environ,
        "SQUEEZY_DATA": "",
        "SQUEEZY_CACHE": str(MINIATURE.with_name("no-cache")),
    }
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (run.returncode == 0) == succeeds, run.stdout + run.stderr
    return run.stdout + run.stderr


def jobs_in(printed):
    """How many jobs of each rule a run lists, without the default target."""
    names = re.findall(r"^(?:local)?rule (\w+):$", printed, re.MULTILINE)
    return Counter(name for name in names if name != "default")


def copy_checkout(folder):
    for name in ("squeezy", "workflow", "config", "docs"):
        shutil.copytree(REPOSITORY / name, folder / name, ignore=shutil.ignore_patterns("*.nb?"))
    shutil.copy(REPOSITORY / "Snakefile", folder)
    return folder
