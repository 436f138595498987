"""Squeezy's times as multiples of T, the fastest peer's time for a cross-validated path."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import L1_RATIO, MIRNA, WIDE, Case, load_cases
from benchmarks.peers import GLMNET_PEERS, find_peers, run_peer
from benchmarks.report import publish
from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy.baselines import Problem, load_method
from squeezy.solver import CVPath, elastic_net_cv

ROOT = Path(__file__).parents[1]
OBJECTIVE_SLACK = 1e-6

_FIRST_CALL = """
import time, numpy as np
from squeezy.solver import elastic_net_cv
X = np.random.default_rng(0).normal(size=(20, 30))
start = time.perf_counter()
elastic_net_cv(X, X[:, 0])
print(time.perf_counter() - start)
"""


def timed(
    work: Callable[[], Any], repeats: int, clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    """The median seconds of `work` after a warm-up call, and that call's result."""
    result, seconds = work(), []
    for _ in range(repeats):
        start = clock()
        work()
        seconds.append(clock() - start)
    return float(np.median(seconds)), result


def _path(case: Case, n_jobs: int | None = None) -> CVPath:
    options: dict[str, Any] = {"family": case.family, "lambdas": case.lambdas, "cv": case.splits}
    return elastic_net_cv(case.X, case.y, l1_ratio=L1_RATIO, n_jobs=n_jobs, **options)


def _fit(case: Case, default: bool = False) -> Any:
    """squeezy (multi) for a linear outcome, else (multi+reCV); or the default estimator."""
    paper: dict[str, Any] = (
        {} if default else {"shrink": None, "restricted": False, "standardize": False}
    )
    estimator = SqueezyRegressor if case.family == "gaussian" else SqueezyClassifier
    model = estimator(groups=case.groups, l1_ratio=L1_RATIO, cv=case.splits, **paper)
    return model.fit(case.X, case.y)


def _gren(case: Case) -> Any:
    groups = {str(label): np.flatnonzero(case.groups == label) for label in np.unique(case.groups)}
    problem = Problem(case.X, case.y, case.family, groups, case.splits)
    return load_method("gren").fit(problem, L1_RATIO)


def _row(work: str, seconds: float, ratio: float, unit: str) -> dict[str, Any]:
    shown = "–" if np.isnan(ratio) else f"{ratio:.3g} {unit}"
    return {"work": work, "seconds": seconds, "measured": shown}


def _take_turns(
    name: str, case: Case, peers: dict[str, list[str]]
) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """Each contender's median seconds over the rounds, and each peer's objective.

    A shared machine's speed drifts within seconds, so no one is timed in a single stretch.
    """
    ours: dict[str, Callable[[], Any]] = {
        "squeezy": partial(_path, case),
        "paper": partial(_fit, case),
        "default": partial(_fit, case, default=True),
    }
    if name == MIRNA:
        ours["gren"] = partial(_gren, case)
    seconds: dict[str, list[float]] = {contender: [] for contender in [*ours, *peers]}
    objectives = {}
    for _ in range(case.rounds):
        for peer, command in peers.items():
            taken, objectives[peer] = run_peer(command, case)
            seconds[peer].append(taken)
        for contender, work in ours.items():
            seconds[contender].append(timed(work, 1 if contender == "gren" else case.repeats)[0])
    return {contender: float(np.median(s)) for contender, s in seconds.items()}, objectives


def _measure(name: str, case: Case, peers: dict[str, list[str]]) -> tuple[dict, dict, list[dict]]:
    """One problem's rows of the tables of times, of accuracy, and of ratios."""
    seconds, objectives = _take_turns(name, case, peers)
    T = min((seconds[peer] for peer in peers), default=np.nan)
    times = {"problem": name, **{package: seconds[package] for package in ["squeezy", *peers]}}

    fit = _path(case)
    ours = case.objective(fit.path.coef, fit.path.intercept)
    excess = {peer: float((ours / theirs - 1).max()) for peer, theirs in objectives.items()}
    checked = [excess[peer] <= OBJECTIVE_SLACK for peer in GLMNET_PEERS if peer in excess]
    verdict = "no glmnet to compare with" if not checked else "yes" if all(checked) else "NO"
    accuracy = {"problem": name, **excess, f"within {OBJECTIVE_SLACK:g} of glmnet": verdict}

    method = "multi" if case.family == "gaussian" else "multi+reCV"
    works = {
        "squeezy": "cross-validated path",
        "paper": f"squeezy ({method})",
        "default": "default fit",
        "gren": "gren",
    }
    ratios = [
        _row(f"{work}, {name}", seconds[key], seconds[key] / T, "T")
        for key, work in works.items()
        if key in seconds
    ]
    return times, accuracy, ratios


def _threads(case: Case) -> tuple[dict[str, Any], bool]:
    """The row for two threads, timed in turns with one, and whether their results are the same."""
    turns = [
        [timed(partial(_path, case, jobs), 1, time.perf_counter) for jobs in (1, 2)]
        for _ in range(5)
    ]
    one, two = np.median([[seconds for seconds, _ in turn] for turn in turns], axis=0)
    a, b = (fit for _, fit in turns[0])
    same = np.array_equal(a.cv_mean, b.cv_mean) and np.array_equal(a.path.coef, b.path.coef)
    work = f"path with n_jobs=2, {WIDE}: {'same' if same else 'DIFFERENT'} result"
    return _row(work, two, one / two, "× faster"), same


def _first_calls() -> list[float]:
    """Seconds for a tiny problem in a new process: with an empty compile cache, then with it."""
    with TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", _FIRST_CALL]
        return [float(subprocess.check_output(command, env=environment)) for _ in range(2)]


def _paper_seconds() -> float:
    """Run every job of the paper again, into its usual results folder."""
    start = time.perf_counter()
    subprocess.run(["make", "paper", "CORES=2", "ARGS=--forceall"], cwd=ROOT, check=True)
    return time.perf_counter() - start


def run(output: Path, *, install: bool, paper: bool) -> bool:
    """Print and save the speed tables. Returns whether the results passed their checks."""
    peers, cases = find_peers(install), load_cases()
    compiling, loading = _first_calls()
    print(f"First call: {compiling:.1f} s to compile, then {loading:.2f} s in each new process.")
    times = []
    accuracy = []
    ratios = []
    for name, case in cases.items():
        print(f"Timing {name}", flush=True)
        time_row, accuracy_row, ratio_rows = _measure(name, case, peers)
        times.append(time_row)
        accuracy.append(accuracy_row)
        ratios += ratio_rows
    threads, same = _threads(cases[WIDE])
    ratios.append(threads)
    if paper:
        seconds = _paper_seconds()
        ratios.append(_row("the whole paper on 2 cores", seconds, seconds / 60, "min"))

    tables = {
        "times": (f"Median CPU seconds for a 10-fold path of 100 values at α = {L1_RATIO}", times),
        "accuracy": ("Largest relative excess of our objective over each peer's", accuracy),
        "ratios": ("Times, with T that of the fastest peer on the same problem", ratios),
    }
    for file, (title, rows) in tables.items():
        publish(title, pd.DataFrame(rows), output / f"{file}.csv")
    return same and not any("NO" in row.values() for row in accuracy)
