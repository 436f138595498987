"""Record what a release's programs give: `python tests/release/record.py 0.1.0`.

A release has a folder here. Its `programs.py` defines `prepare()`, which writes the files that the
release leaves with its users, and `PROGRAMS`, which use only what its docs list. Run this once,
with that release first on PYTHONPATH; from then on the folder is never changed.
"""

import json
import os
import runpy
import sys
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parent


def source(release):
    return runpy.run_path(str(HERE / release / "programs.py"))


def plain(value):
    """The value as JSON holds it. A table becomes a mapping, to which columns may be added."""
    if isinstance(value, pd.DataFrame):
        return plain({"(index)": value.index, **value})
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return float(f"{value:.12g}") if isinstance(value, float) else value


def record(release):
    import squeezy

    if squeezy.__version__ != release or (HERE / release / "expected.json").exists():
        sys.exit(f"Only release {release} itself may record its results, and only once.")
    os.environ.setdefault("MPLBACKEND", "agg")
    programs, lines = source(release), []
    programs["prepare"]()
    for name, program in programs["PROGRAMS"].items():
        with TemporaryDirectory() as folder, chdir(folder):
            lines.append(f"{json.dumps(name)}: {json.dumps(plain(program()))}")
    (HERE / release / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(sys.argv[1])
