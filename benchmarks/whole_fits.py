"""Whole fits as multiples of T, the CPU time of R's cv.glmnet at α = 0.5 with its defaults."""

import signal
import subprocess
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import LINEAR, MIRNA, WIDE, load_cases
from benchmarks.peers import R_GLMNET, find_peers, write_problem
from benchmarks.report import in_new_process, peak_bytes, publish
from benchmarks.shapes import ESTIMATORS, SHAPES, Shape
from squeezy.solver import elastic_net_path, make_splits

_CASES = {"paper-linear": LINEAR, "mirna": MIRNA, "wide-logistic": WIDE}
NAMES = [*_CASES, *SHAPES]
_ALPHA = 0.5
_FITS = {"default": _ALPHA, "auto": "auto"}
_QUICK = 10**6  # entries of X, below which a time is the median of five
_PATIENCE = 1.2  # times the fastest peer so far, after which another is stopped

Data = tuple[np.ndarray, np.ndarray, str, dict[str, Any]]


def _load(name: str) -> Data | None:
    if name in SHAPES:
        X, y, options = SHAPES[name].draw()
        return X, y, SHAPES[name].family, options
    case = load_cases([_CASES[name]]).get(_CASES[name])
    return None if case is None else (case.X, case.y, case.family, {"groups": case.groups})


def _repeats(X: np.ndarray) -> int:
    return 5 if X.size < _QUICK else 1


def _fit(data: Data, l1_ratio: float | str) -> tuple[float, float]:
    """CPU seconds, and the peak MiB of the whole process, with Python and X."""
    X, y, family, options = data
    for n, p in ((30, 100), (4000, 50)):  # loads the compiled kernels
        ESTIMATORS[family](recalibrate=True).fit(*Shape(n, p, family).draw()[:2])
    seconds = []
    for _ in range(_repeats(X)):
        start = time.process_time()
        ESTIMATORS[family](l1_ratio=l1_ratio, **options).fit(X, y)
        seconds.append(time.process_time() - start)
    return float(np.median(seconds)), peak_bytes() / 2**20


def time_peers(data: Data, peers: dict[str, list[str]]) -> dict[str, Any]:
    """T, and the fastest other peer on standardised X at the path values that R chose."""
    X, y, family, _ = data
    X = (X - X.mean(axis=0)) / np.where(X.std(axis=0) > 0, X.std(axis=0), 1.0)
    folds = np.empty(len(X))
    for number, (_, test) in enumerate(make_splits(10, y, family)):
        folds[test] = number
    with TemporaryDirectory() as name:

        def seconds(command: list[str], *limit: str) -> float:
            run = subprocess.run([*command, name, family, str(_ALPHA), str(_repeats(X)), *limit])
            if run.returncode == -signal.SIGPROF:
                return np.inf
            run.check_returncode()
            return float(np.median(np.fromfile(Path(name, "seconds"))))

        write_problem(Path(name), X=X, y=y, folds=folds)
        if R_GLMNET in peers:
            T = seconds([*peers[R_GLMNET], "defaults"])
        else:
            T = np.nan
            write_problem(Path(name), lambdas=elastic_net_path(X, y, family=family).lambdas)
        others, fastest = {}, T
        for peer, command in peers.items():
            if peer == R_GLMNET or (peer, family) == ("python-glmnet", "cox"):
                continue
            limit = np.nan_to_num(_PATIENCE * fastest * _repeats(X))
            others[peer] = seconds(command, str(limit))
            fastest = float(np.fmin(fastest, others[peer]))
    best = min(others, key=others.__getitem__, default="–")
    if (taken := others.get(best, np.nan)) == np.inf:
        best, taken = f"none within {_PATIENCE} T", np.nan
    return {"T": T, "other peer": best, "its seconds": taken}


def _measure(peers: dict[str, list[str]], names: list[str]) -> list[dict[str, Any]]:
    """The rows of shapes that share X and y."""
    rows, theirs = [], None
    for name in names:
        if (data := _load(name)) is None:
            continue
        theirs = theirs or time_peers(data, peers)
        row = {"shape": name, "n × p": "{:,} × {:,}".format(*data[0].shape), **theirs}
        for fit, l1_ratio in _FITS.items():
            seconds, peak = in_new_process(_fit, data, l1_ratio)
            row |= {fit: seconds, f"{fit} / T": seconds / row["T"], f"{fit}, MiB": peak}
        print(f"{name}: " + ", ".join(f"{k} {row[k]:.3g} s" for k in ("T", *_FITS)), flush=True)
        rows.append(row)
    return rows


def run(output: Path, names: Sequence[str], *, install: bool, others: bool, jobs: int) -> None:
    """Print and save the table, and its best and worst ratios."""
    peers = {k: v for k, v in find_peers(install and others).items() if others or k == R_GLMNET}
    alike: dict[object, list[str]] = {}
    for name in dict.fromkeys(names):
        shape = SHAPES.get(name)
        alike.setdefault((shape.n, shape.p, shape.family) if shape else name, []).append(name)
    with ThreadPoolExecutor(jobs) as pool:
        parts = pool.map(partial(_measure, peers), alike.values())
        table = pd.DataFrame([row for rows in parts for row in rows])
    if table.empty:
        return
    title = f"CPU seconds of whole fits, with T that of R's cv.glmnet at α = {_ALPHA}"
    publish(title, table, output / "shapes.csv")
    print()
    for fit in _FITS if R_GLMNET in peers else ():
        ratios = table.set_index("shape")[f"{fit} / T"]
        best, worst = (f"{ratios[k]:.2g} T ({k})" for k in (ratios.idxmin(), ratios.idxmax()))
        print(f"{fit}: at best {best}, at worst {worst}.")
