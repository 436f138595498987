"""From a checked problem to the path on all rows and the held-out scores of each split.

This module chooses the path values, lets _lockstep.py solve all training sets along them, and puts
what it records back into the units of X and y. It also provides the threads for that work.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from squeezy._math.folds import Split
from squeezy.solver._columns import Columns, Mapper
from squeezy.solver._fold import Recorder
from squeezy.solver._lockstep import Lockstep
from squeezy.solver._problem import N_LAMBDAS, PathProblem
from squeezy.solver._result import Path
from squeezy.solver._scores import Observer, is_past_minimum, observer
from squeezy.solver._shared_hessian import is_tall

_MIN_L1_RATIO = 1e-3  # glmnet starts a ridge path where this l1_ratio would
# The ratio of neighbouring path values beyond which warm starts get poor.
_WIDEST_STEP = 0.8
_WIDEST_COARSE_STEP = 0.74  # still fair, and it lets a coarse path have 8 values a decade
_WIDEST_RIDGE_STEP = 0.5  # A ridge path has no kinks, and a linear one no changing curvature.


class _Segment(NamedTuple):
    """Consecutive fits on one working set, in the kernels' units.

    ``coefs`` has a row per fit: a coefficient for each of the ``features``, then the intercepts.
    Feature k·p + j is column j of X in the linear predictor of class k.
    """

    features: np.ndarray
    coefs: np.ndarray


def solve_paths(
    problem: PathProblem, lambdas: np.ndarray | None, splits: list[Split], mapper: Mapper
) -> tuple[Path, list[np.ndarray]]:
    """Fit all rows and each training set; return the path and what each split's observer kept."""
    # The fits to all rows leave their coefficients, and the others what their test rows need.
    segments: list[_Segment] = []
    logs: list[list[np.ndarray]] = [[] for _ in splits]
    samples = [problem.sample(np.arange(len(problem.X)))]
    recorders = [_recording_coefficients(segments)]
    for split, log in zip(splits, logs, strict=True):
        train, _ = split
        samples.append(problem.sample(train))
        recorders.append(_recording_observations(observer(problem, split), log))
    lockstep = Lockstep(problem, samples, recorders, mapper)

    entry = lockstep.entries[0]
    if lambdas is None:
        lambdas = default_lambdas(problem, entry)
    grid, asked = _fill_gaps(lambdas, _path_start(problem, entry), _widest_step(problem))
    if problem.curve_only and splits and not is_tall(problem, len(samples)):
        lockstep.entries[0] = 0.0  # No feature then enters the fits to all rows.

    may_stop_early = problem.stop_early and bool(splits)
    for _ in lockstep.rounds(grid):
        if not may_stop_early:
            continue
        done = asked[asked < lockstep.position]
        if done.size and is_past_minimum(problem, splits, _observations_at(logs, done)):
            lambdas = lambdas[: done.size]
            asked = done
            break

    path = _assemble_path(problem, lockstep.design, lambdas, segments, asked)
    return path, _observations_at(logs, asked)


def default_lambdas(problem: PathProblem, entry: float) -> np.ndarray:
    """The glmnet path values, given the λ · l1_ratio at which the first feature enters."""
    # If no feature can ever enter, every path value gives the same fit.
    largest = _path_start(problem, entry) if entry > 0 else 1.0
    is_wide = problem.n_samples < problem.X.shape[1]
    last_over_first = 0.01 if is_wide else 1e-4
    return largest * last_over_first ** np.linspace(0, 1, problem.n_lambdas)


def _path_start(problem: PathProblem, entry: float) -> float:
    """The λ at which the first feature enters, or for ridge glmnet's stand-in for it."""
    return entry / max(problem.l1_ratio, _MIN_L1_RATIO)


def _widest_step(problem: PathProblem) -> float:
    """A path with fewer values than usual is meant to be quick, and may take wider steps."""
    is_coarse = problem.n_lambdas < N_LAMBDAS
    if problem.l1_ratio == 0 and (problem.family.linear or is_coarse):
        return _WIDEST_RIDGE_STEP
    return _WIDEST_COARSE_STEP if is_coarse else _WIDEST_STEP


def _fill_gaps(
    lambdas: np.ndarray, start: float, widest_step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Insert path values, so that below ``start`` none is under ``widest_step`` times the last.

    Each gap is cut into equal steps in log λ. Returns the longer sequence, and the positions of
    the given values in it.
    """
    previous = np.minimum(np.concatenate(([start], lambdas[:-1])), start)
    log_gaps = np.log(np.maximum(previous / lambdas, 1))
    n_steps = np.maximum(np.ceil(log_gaps / -np.log(widest_step)), 1).astype(int)
    positions = np.cumsum(n_steps) - 1

    # Each value of the grid lies some steps above the next given one.
    next_given = np.repeat(lambdas, n_steps)
    log_step = np.repeat(log_gaps / n_steps, n_steps)
    steps_left = np.repeat(positions, n_steps) - np.arange(positions[-1] + 1)
    return next_given * np.exp(log_step * steps_left), positions


def _recording_coefficients(segments: list[_Segment]) -> Recorder:
    return lambda features, coefs, etas: segments.append(_Segment(features, coefs))


def _recording_observations(observe: Observer, log: list[np.ndarray]) -> Recorder:
    return lambda features, coefs, etas: log.append(observe(etas))


def _observations_at(logs: list[list[np.ndarray]], positions: np.ndarray) -> list[np.ndarray]:
    """For each split, what its observer kept of the fits at these positions of the grid."""
    return [np.concatenate(log)[positions] for log in logs]


def _assemble_path(
    problem: PathProblem,
    design: Columns,
    lambdas: np.ndarray,
    segments: list[_Segment],
    asked: np.ndarray,
) -> Path:
    """The fits at the ``asked`` positions, with the centring and scaling of X and y undone."""
    support, values, intercept = _gather(problem, segments, asked)
    values *= problem.y_unit / design.scales[support]
    intercept = problem.y_origin + problem.y_unit * intercept
    if problem.fit_intercept:
        intercept -= values @ design.means[support]

    if problem.family.per_class:  # What is unpenalised is known up to a shift of all classes.
        unpenalized = problem.factors[support] == 0
        values[..., unpenalized] -= values[..., unpenalized].mean(axis=1, keepdims=True)
        intercept -= intercept.mean(axis=1, keepdims=True)
    else:
        values = values[:, 0]
        intercept = intercept[:, 0]
    return Path(lambdas, intercept, problem.factors, support, values)


def _gather(
    problem: PathProblem, segments: list[_Segment], asked: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Join segments whose working sets differ.

    Returns the columns of X that were ever in the model, their coefficients by fit, class and
    column, and the intercepts by fit and class.
    """
    n_predictors = problem.n_predictors
    p = problem.X.shape[1]
    nonzero = [np.flatnonzero(coefs[:, :-n_predictors].any(axis=0)) for _, coefs in segments]
    used = [segment.features[own] for segment, own in zip(segments, nonzero, strict=True)]
    support = np.unique(np.concatenate(used) % p)
    intercept = np.concatenate([coefs[:, -n_predictors:] for _, coefs in segments])

    n_fits = len(intercept)
    values = np.zeros((n_fits, n_predictors, support.size))
    start = 0
    for segment, places, features in zip(segments, nonzero, used, strict=True):
        stop = start + len(segment.coefs)
        classes, columns = np.divmod(features, p)
        values[start:stop, classes, support.searchsorted(columns)] = segment.coefs[:, places]
        start = stop
    if asked.size != n_fits:  # Indexing copies, so do it only to drop a fit.
        values = values[asked]
    return support, values, intercept[asked]


@contextmanager
def workers(n_jobs: int | None) -> Iterator[Mapper]:
    """A ``map`` on ``n_jobs`` threads. BLAS gets one, so results do not depend on their number."""
    n_threads = _count_threads(n_jobs)
    with _blas_pools().limit(limits=1):
        if n_threads == 1:
            yield map
        else:
            n_helpers = n_threads - 1
            with ThreadPoolExecutor(n_helpers) as pool:
                yield partial(_threaded_map, pool, n_helpers)


def _count_threads(n_jobs: int | None) -> int:
    """As in joblib, -1 means all cores, -2 all but one, and so on."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")
    n_threads = n_jobs or 1
    if n_threads < 0:
        return max(cpu_count() + 1 + n_threads, 1)
    return n_threads


@cache
def _blas_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _threaded_map(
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

    n_needed = min(n_helpers, len(queue) - 1)
    helpers = [pool.submit(drain) for _ in range(n_needed)]
    drain()
    for helper in helpers:
        helper.result()
    return results
