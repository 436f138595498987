"""From a checked problem to the path on all rows and the held-out scores of each split."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from numbers import Integral
from typing import Any

import numpy as np
from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from squeezy._math.folds import Split
from squeezy.solver._columns import Mapper
from squeezy.solver._fold import Recorder
from squeezy.solver._lockstep import Lockstep
from squeezy.solver._problem import PathProblem
from squeezy.solver._result import Path
from squeezy.solver._scores import Observer, is_past_minimum, observer
from squeezy.solver._shared_hessian import is_tall

N_LAMBDAS = 100
_MIN_L1_RATIO = 1e-3  # glmnet starts a ridge path where this l1_ratio would
_WIDEST_STEP = 0.8  # ratio of neighbouring path values beyond which warm starts get poor
_WIDEST_RIDGE_STEP = 0.5  # a linear ridge path has neither kinks nor a changing curvature


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _share(
    pool: ThreadPoolExecutor, n_helpers: int, work: Callable[[Any], Any], tasks: Iterable[Any]
) -> list[Any]:
    """``map`` on this thread and its helpers. Tasks are too short to hand out one future each."""
    queue = deque(enumerate(tasks))
    results: list[Any] = [None] * len(queue)

    def drain() -> None:
        try:
            while True:
                try:
                    position, task = queue.popleft()
                except IndexError:
                    return
                results[position] = work(task)
        finally:
            queue.clear()  # after an error or Ctrl-C, the other threads stop too

    helpers = [pool.submit(drain) for _ in range(min(n_helpers, len(queue) - 1))]
    drain()
    for helper in helpers:
        helper.result()
    return results


@contextmanager
def workers(n_jobs: int | None) -> Iterator[Mapper]:
    """A ``map`` on ``n_jobs`` threads. BLAS gets one, so results do not depend on their number."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")
    count = n_jobs or 1
    if count < 0:
        count = max(cpu_count() + 1 + count, 1)
    with _thread_pools().limit(limits=1):
        if count == 1:
            yield map
        else:
            with ThreadPoolExecutor(count - 1) as pool:
                yield partial(_share, pool, count - 1)


def default_lambdas(problem: PathProblem, entry: float) -> np.ndarray:
    """The glmnet path values, given the λ · l1_ratio at which the first feature enters."""
    n, p = problem.n_samples, problem.X.shape[1]
    # If no feature can ever enter, every path value gives the same fit.
    largest = entry / max(problem.l1_ratio, _MIN_L1_RATIO) if entry > 0 else 1.0
    return largest * (0.01 if n < p else 1e-4) ** np.linspace(0, 1, N_LAMBDAS)


def _with_stepping_stones(
    lambdas: np.ndarray, top: float, widest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Fill the wide gaps from ``top`` down; also return where the given values are."""
    above = np.minimum(np.concatenate(([top], lambdas[:-1])), top)
    gaps = np.log(np.maximum(above / lambdas, 1))
    steps = np.maximum(np.ceil(gaps / -np.log(widest)), 1).astype(int)
    positions = np.cumsum(steps) - 1
    steps_left = np.repeat(positions, steps) - np.arange(positions[-1] + 1)
    return np.repeat(lambdas, steps) * np.exp(
        np.repeat(gaps / steps, steps) * steps_left
    ), positions


def _observing(observe: Observer, observed: list[np.ndarray]) -> Recorder:
    return lambda features, coefs, etas: observed.append(observe(etas))


def solve_paths(
    problem: PathProblem, lambdas: np.ndarray | None, splits: list[Split], mapper: Mapper
) -> tuple[Path, list[np.ndarray]]:
    """Fit all rows and each training set; return the path and what each split's observer kept."""
    segments: list[tuple[np.ndarray, np.ndarray]] = []
    observed: list[list[np.ndarray]] = [[] for _ in splits]
    samples = [problem.sample(np.arange(len(problem.X)))]
    records: list[Recorder] = [lambda features, coefs, etas: segments.append((features, coefs))]
    for split, log in zip(splits, observed, strict=True):
        samples.append(problem.sample(split[0]))
        records.append(_observing(observer(problem, split), log))

    lockstep = Lockstep(problem, samples, records, mapper)
    if lambdas is None:
        lambdas = default_lambdas(problem, lockstep.entries[0])
    top = lockstep.entries[0] / max(problem.l1_ratio, _MIN_L1_RATIO)
    smooth = problem.family.linear and problem.l1_ratio == 0
    grid, asked = _with_stepping_stones(
        lambdas, top, _WIDEST_RIDGE_STEP if smooth else _WIDEST_STEP
    )
    if problem.curve_only and splits and not is_tall(problem, len(samples)):
        lockstep.entries[0] = 0.0
    for _ in lockstep.rounds(grid):
        if not (problem.stop_early and splits and asked[0] < lockstep.position):
            continue
        done = asked[asked < lockstep.position]
        if is_past_minimum(problem, splits, [np.concatenate(log)[done] for log in observed]):
            lambdas, asked = lambdas[: done.size], done
            break

    support, values, intercept = _gather(segments, asked, problem)
    values *= problem.y_unit / lockstep.design.scales[support]
    intercept = problem.y_origin + problem.y_unit * intercept
    if problem.fit_intercept:
        intercept -= values @ lockstep.design.means[support]
    if problem.family.per_class:  # What is unpenalised is known up to a shift of all classes.
        free = problem.factors[support] == 0
        values[..., free] -= values[..., free].mean(axis=1, keepdims=True)
        intercept -= intercept.mean(axis=1, keepdims=True)
    else:
        values, intercept = values[:, 0], intercept[:, 0]
    path = Path(lambdas, intercept, problem.factors, support, values)
    return path, [np.concatenate(log)[asked] for log in observed]


def _gather(
    segments: list[tuple[np.ndarray, np.ndarray]], asked: np.ndarray, problem: PathProblem
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The features that were ever in the model; by fit and class, coefficients and intercepts."""
    count, p = problem.n_predictors, problem.X.shape[1]
    used = [np.flatnonzero(coefs[:, :-count].any(axis=0)) for _, coefs in segments]
    places = [np.divmod(features[u], p) for (features, _), u in zip(segments, used, strict=True)]
    support = np.unique(np.concatenate([column for _, column in places]))
    intercept = np.concatenate([coefs[:, -count:] for _, coefs in segments])
    values = np.zeros((len(intercept), count, support.size))
    row = 0
    for (_, coefs), chosen, (own, column) in zip(segments, used, places, strict=True):
        values[row : row + len(coefs), own, support.searchsorted(column)] = coefs[:, chosen]
        row += len(coefs)
    return support, values if asked.size == row else values[asked], intercept[asked]
