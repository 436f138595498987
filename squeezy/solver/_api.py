"""The elastic net path and its cross-validation.

A call is checked in _inputs.py, made smaller if possible in _reductions.py, solved in _engine.py
and scored in _scores.py. "How the path solver works" in docs/performance.md gives an overview.
"""

from dataclasses import replace
from numbers import Integral
from typing import Any

from squeezy._math.families import family_named
from squeezy._math.folds import Split, inner_folds
from squeezy._math.outcome import Outcome
from squeezy._math.weights import drop_weightless
from squeezy.solver._engine import workers
from squeezy.solver._inputs import (
    as_floats,
    check_lambdas,
    make_problem,
    read_matrix,
    read_outcome,
    read_y,
)
from squeezy.solver._problem import N_LAMBDAS, PathProblem
from squeezy.solver._reductions import solve_reduced
from squeezy.solver._result import CVPath, Path
from squeezy.solver._scores import check_measure, held_out_predictors, summarise

DEFAULT_TOL = 1e-7


def elastic_net_path(
    X: Any,
    y: Any,
    *,
    family: str = "gaussian",
    l1_ratio: float = 0.5,
    penalty_factors: Any = None,
    lambdas: Any = None,
    offset: Any = None,
    sample_weight: Any = None,
    strata: Any = None,
    ties: str = "breslow",
    scale_y: bool = True,
    standardize: bool | str = False,
    fit_intercept: bool = True,
    tol: float = DEFAULT_TOL,
) -> Path:
    """Fit the elastic net at a decreasing sequence of penalties, in glmnet's conventions.

    At each λ, with α = ``l1_ratio`` and penalty factors f, this minimises::

        -loglik(b) / n + λ Σ_j f_j (α |b_j| + (1 - α) b_j² / 2).

    Parameters
    ----------
    X : array of shape (n, p)
        Never changed. A float32 array is not converted as a whole.
    y : array of shape (n,), or (n, 2) of time and event for Cox
        0 or 1 for the binomial family. For the multinomial family, labels, which are sorted, or a
        column of 0 and 1 for each class.
    family : "gaussian", "binomial", "poisson", "cox" or "multinomial"
        The Gaussian -loglik is half the residual sum of squares. A multinomial model has a
        coefficient for each class and feature, each penalised on its own.
    l1_ratio : float in [0, 1]
        0 is ridge and 1 the lasso.
    penalty_factors : array of shape (p,), optional
        Rescaled to mean 1 over the finite ones. 0 leaves a feature unpenalised; inf excludes it.
    lambdas : array, optional
        Positive values, used from largest to smallest. By default 100 values fall geometrically
        from where the first feature enters to 0.01 of that, or 0.0001 if n >= p.
    offset : array of shape (n,), optional
        Added to the linear predictor: the log exposure of a Poisson model, for instance. For the
        multinomial family it has a column per class.
    sample_weight : array of shape (n,), optional
        A sample of weight w counts as w copies of it, so n is the sum of the weights.
    strata : labels of shape (n,), optional
        For Cox: each stratum has its own baseline hazard.
    ties : "breslow" or "efron"
        For Cox: the rule for events at the same time.
    scale_y : bool
        For the Gaussian family, divide the L2 term by the standard deviation of y, as glmnet does.
    standardize : bool or "once"
        Penalise the coefficients of columns scaled to unit variance; return them in X's units.
        "once" gives every training set the scales of all rows, which without an intercept are
        root mean squares: the same as dividing X by them, without the copy.
    fit_intercept : bool
        Cox has none. A constant column gets coefficient 0, unless it can stand in for a missing
        intercept (``fit_intercept=False``, and ``standardize`` not True).
    tol : float
        A fit ends when a pass over the features gains less than about this part of the objective.
        The default is at least as accurate as glmnet's; 1e-14 gives coefficients to about 1e-6.

    Returns
    -------
    Path
        The coefficients and the intercept at each λ.

    Examples
    --------
    The first two of 20 features matter. The lasso starts with none, and takes these first.

    >>> import numpy as np
    >>> from squeezy.solver import elastic_net_path
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + rng.normal(size=100)
    >>> path = elastic_net_path(X, y, l1_ratio=1.0, lambdas=[10.0, 0.5])
    >>> path.coef.shape
    (2, 20)
    >>> path.n_selected.tolist()
    [0, 2]
    >>> np.flatnonzero(path.coef_at(1)).tolist()
    [0, 1]
    """
    X = read_matrix(X)
    outcome = read_outcome(family, y, len(X), offset, sample_weight, strata, ties)
    X, outcome, _ = drop_weightless(X, outcome)
    problem = make_problem(
        X, outcome, l1_ratio, penalty_factors, scale_y, standardize, fit_intercept, tol
    )
    with workers(None) as mapper:
        path, _ = solve_reduced(problem, check_lambdas(lambdas), [], mapper)
    return path


def elastic_net_cv(
    X: Any,
    y: Any,
    *,
    family: str = "gaussian",
    l1_ratio: float = 0.5,
    penalty_factors: Any = None,
    cv: Any = 10,
    random_state: Any = 0,
    measure: str = "deviance",
    n_jobs: int | None = None,
    stop_early: bool = False,
    n_lambdas: int = N_LAMBDAS,
    lambdas: Any = None,
    offset: Any = None,
    sample_weight: Any = None,
    strata: Any = None,
    ties: str = "breslow",
    scale_y: bool = True,
    standardize: bool | str = False,
    fit_intercept: bool = True,
    tol: float = DEFAULT_TOL,
) -> CVPath:
    """Fit ``elastic_net_path`` on all samples, and cross-validate it at the same path values.

    Parameters
    ----------
    X, y, family, l1_ratio, penalty_factors
        As in ``elastic_net_path``.
    cv : int, splitter or list of (train, test)
        Numbered folds are shuffled, and stratified by class or event. Given splits need not
        partition the samples.
    random_state : int, numpy Generator or RandomState, or None
        Shuffles numbered folds.
    measure : "deviance" or "class"
        Deviance is the squared error for the Gaussian family. For Cox it is the partial likelihood
        deviance that a test set adds to its training set, per event. "class" is the
        misclassification rate. Test samples count by their weights.
    n_jobs : int, optional
        Number of threads, -1 for all cores. The result does not depend on it.
    stop_early : bool
        Let the path end once the total held-out deviance is 120, and 2 standard errors, above its
        least value. The fits beyond are the slowest.
    n_lambdas : int
        Without ``lambdas``, the number of path values. Their range stays the same.
    lambdas, offset, sample_weight, strata, ties, scale_y, standardize, fit_intercept, tol
        As in ``elastic_net_path``. ``scale_y`` and ``standardize=True`` act inside each training
        set.

    Returns
    -------
    CVPath
        The path on all samples, the held-out loss along it, and the fit with the least loss.

    Examples
    --------
    >>> import numpy as np
    >>> from squeezy.solver import elastic_net_cv
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 20))
    >>> y = 3 * X[:, 0] - 2 * X[:, 1] + rng.normal(size=100)
    >>> result = elastic_net_cv(X, y, l1_ratio=1.0, cv=5)
    >>> result.cv_mean.shape
    (100,)
    >>> result.coef[:2].round().tolist()
    [3.0, -2.0]

    The fit within one standard error of the best is more penalised.

    >>> result.index_1se < result.index_min
    True
    """
    X = read_matrix(X)
    outcome = read_outcome(family, y, len(X), offset, sample_weight, strata, ties)
    X, outcome, cv = drop_weightless(X, outcome, cv)
    problem = make_problem(
        X, outcome, l1_ratio, penalty_factors, scale_y, standardize, fit_intercept, tol
    )
    if not (isinstance(n_lambdas, Integral) and n_lambdas >= 2):
        raise ValueError(f"n_lambdas must be a whole number of 2 or more; got {n_lambdas!r}.")
    problem = replace(problem, stop_early=stop_early, n_lambdas=n_lambdas)
    splits = inner_folds(cv, outcome, random_state)
    return _cross_validate(problem, splits, measure, lambdas, n_jobs)


def cv_minimum(
    X: Any,
    y: Any,
    *,
    family: str,
    cv: list[Split],
    l1_ratio: float,
    penalty_factors: Any = None,
    measure: str = "deviance",
    scale_y: bool = True,
    offset: Any = None,
    sample_weight: Any = None,
    strata: Any = None,
    n_lambdas: int = N_LAMBDAS,
) -> tuple[float, float]:
    """The least loss of ``elastic_net_cv`` and its λ, which need no fit to all samples."""
    outcome = read_outcome(family, y, len(X), offset, sample_weight, strata, ties="breslow")
    X = read_matrix(X)
    X, outcome, cv = drop_weightless(X, outcome, cv)
    problem = make_problem(
        X,
        outcome,
        l1_ratio,
        penalty_factors,
        scale_y,
        standardize=False,
        fit_intercept=True,
        tol=DEFAULT_TOL,
    )
    problem = replace(problem, curve_only=True, n_lambdas=n_lambdas)
    splits = inner_folds(cv, outcome, random_state=0)
    curve = _cross_validate(problem, splits, measure)
    best = curve.index_min
    return curve.cv_mean[best], curve.lambdas[best]


def make_splits(cv: Any, y: Any, family: str = "gaussian", random_state: Any = 0) -> list[Split]:
    """Make the splits that ``elastic_net_cv`` takes ``cv`` to mean.

    Parameters
    ----------
    cv : int, splitter or list of (train, test)
        Numbered folds are shuffled, and stratified by class or event.
    y : array of shape (n,), or (n, 2) of time and event for Cox
        The outcome, as in ``elastic_net_path``.
    family : "gaussian", "binomial", "poisson", "cox" or "multinomial"
        The kind of outcome.
    random_state : int, numpy Generator or RandomState, or None
        Shuffles numbered folds.

    Returns
    -------
    list of (train, test)
        Arrays of row positions.
    """
    kind = family_named(family)
    y = read_y(kind, y, len(y)) if kind.per_class else as_floats(y, "y")
    return inner_folds(cv, Outcome(kind, y), random_state)


def _cross_validate(
    problem: PathProblem,
    splits: list[Split],
    measure: str,
    lambdas: Any = None,
    n_jobs: int | None = None,
) -> CVPath:
    check_measure(measure, problem.family)
    with workers(n_jobs) as mapper:
        path, observed = solve_reduced(problem, check_lambdas(lambdas), splits, mapper)
    mean, error = summarise(problem, measure, splits, observed)
    return CVPath(path, mean, error, held_out_predictors(problem, observed))
