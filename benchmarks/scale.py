"""Time and peak memory of a default fit as the data grow."""

import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from scipy.special import expit

from benchmarks.cases import L1_RATIO
from benchmarks.report import in_new_process, peak_bytes, publish
from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy._io.atomic import atomic_path

_PATHWAY_SIZES = 15, 200
_LARGE_P = 60_000  # from here on X outweighs the fixed costs


@dataclass(frozen=True)
class Shape:
    n: int = 150
    p: int = 6000
    G: int = 5
    dtype: str = "float64"
    overlapping: bool = False
    outcome: str = "linear"


SWEEPS: dict[str, list[Any]] = {
    "n": [150, 300, 600, 1500],
    "p": [600, 2000, 6000, 20_000, 60_000, 200_000, 600_000],
    "G": [5, 15, 50, 150, 500],
}
LARGE = {
    "methylation array": Shape(200, 850_000),
    "methylation array, float32": Shape(200, 850_000, dtype="float32"),
    "biobank": Shape(50_000, 500),
    "large cohort": Shape(2000, 20_000),
    "overlapping pathways": Shape(200, 20_000, 2000, overlapping=True),
}
OUTCOMES = {"linear": SqueezyRegressor, "logistic": SqueezyClassifier}


def _draw(shape: Shape) -> tuple[np.ndarray, np.ndarray, Any]:
    """Data with informative groups, made without a temporary that would raise the peak memory."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((shape.n, shape.p), dtype=np.dtype(shape.dtype))
    for block in np.array_split(X, 10, axis=1):
        block += 0.25 * rng.standard_normal((shape.n, 1), dtype=X.dtype)
    groups: Any = np.arange(shape.p) * shape.G // shape.p
    variances = np.geomspace(1, 80, shape.G)[groups]
    if shape.overlapping:
        sizes = rng.integers(*_PATHWAY_SIZES, shape.G)
        groups = {
            f"set{g}": rng.choice(shape.p, size, replace=False) for g, size in enumerate(sizes)
        }
        variances = np.ones(shape.p)
        variances[np.concatenate(list(groups.values())[:10])] = 80
    coef = rng.laplace(size=shape.p) * np.sqrt(variances)
    eta = (X @ coef.astype(X.dtype)).astype(float)
    eta *= 3 / eta.std()
    if shape.outcome == "linear":
        return X, eta + rng.normal(size=shape.n), groups
    return X, rng.random(shape.n) < expit(eta), groups


def _fit_seconds(shape: Shape) -> float:
    X, y, groups = _draw(shape)
    start = time.perf_counter()
    OUTCOMES[shape.outcome](groups=groups, l1_ratio=L1_RATIO).fit(X, y)
    return time.perf_counter() - start


def _measure(shape: Shape) -> dict[str, Any]:
    """Run in a new process, whose peak memory is then this fit's, X included."""
    _fit_seconds(Shape(30, 100, outcome=shape.outcome))  # loads the compiled kernels
    before = psutil.Process().memory_info().rss
    seconds = [_fit_seconds(shape)]
    peak = peak_bytes() - before
    if seconds[0] < 0.5:
        seconds += [_fit_seconds(shape) for _ in range(2)]
    size = shape.n * shape.p * np.dtype(shape.dtype).itemsize
    return {
        **{name: value for name, value in asdict(shape).items() if name in ("outcome", *SWEEPS)},
        "seconds": float(np.median(seconds)),
        "X (MB)": size / 1e6,
        "peak (MB)": peak / 1e6,
        "peak / X": peak / size,
    }


def _measure_all(label: str, shapes: list[tuple[str, Shape]]) -> pd.DataFrame:
    rows = []
    for name, shape in shapes:
        for outcome in OUTCOMES:
            print(f"Fitting {outcome} {shape.n:,} × {shape.p:,}, {shape.G:,} groups", flush=True)
            measured = in_new_process(_measure, replace(shape, outcome=outcome))
            rows.append({label: name, **measured})
    return pd.DataFrame(rows)


def _plot(growth: pd.DataFrame, file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.6), layout="constrained")
    axes = figure.subplots(2, len(SWEEPS), sharex="col", sharey="row")
    for (time_axis, memory_axis), (name, sweep) in zip(
        axes.T, growth.groupby("varied", sort=False), strict=True
    ):
        for outcome, rows in sweep.groupby("outcome"):
            time_axis.loglog(rows[name], rows["seconds"], "o-", label=outcome)
            memory_axis.loglog(rows[name], rows["peak (MB)"], "o-")
        memory_axis.loglog(rows[name], 2.5 * rows["X (MB)"], "k:", label="2.5 × the size of X")
        fixed = [f"{other} = {getattr(Shape(), other):,}" for other in SWEEPS if other != name]
        time_axis.set_title(", ".join(fixed), fontsize="medium")
        memory_axis.set_xlabel({"n": "samples n", "p": "features p", "G": "groups G"}[name])
        ticks = SWEEPS[name][:: 2 if name == "p" else 1]
        memory_axis.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        memory_axis.set_xticks([], minor=True)
    for axis, label in zip(axes[:, 0], ("seconds per fit", "peak memory with X, MB"), strict=True):
        axis.set_ylabel(label)
        axis.legend(frameon=False)
    with atomic_path(file) as temporary:
        figure.savefig(temporary, dpi=110)


def run(output: Path) -> None:
    """Print and save the growth in n, p and G, its plot, and the large shapes."""
    sweeps = [(name, Shape(**{name: value})) for name, values in SWEEPS.items() for value in values]
    growth = _measure_all("varied", sweeps)
    publish("Growth of a default fit", growth, output / "growth.csv")
    _plot(growth, output / "scale.png")
    print()
    for outcome, rows in growth[growth["p"] >= _LARGE_P].groupby("outcome"):
        power = np.polyfit(np.log(rows["p"]), np.log(rows["seconds"]), 1)[0]
        print(f"From p = {_LARGE_P:,} on, the {outcome} fit's time grows as p^{power:.2f}.")
    publish("Large shapes", _measure_all("shape", list(LARGE.items())), output / "large.csv")
