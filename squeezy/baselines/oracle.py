"""squeezy's transformation and fit, given the true variances of a simulation."""

from squeezy.baselines._interface import ALL_FAMILIES, Fit, NotApplicableError, Problem
from squeezy.baselines._variances import fit_with_variances

FAMILIES = ALL_FAMILIES


def fit(problem: Problem, l1_ratio: float, *, standardize: bool = False) -> Fit:
    """Fit the elastic net whose prior has the true variances. All but a linear fit is recalibrated.

    Parameters
    ----------
    problem : Problem
        The training set, with its true `variances` and `dispersion`.
    l1_ratio : float in [0, 1]
        0 is ridge and 1 the lasso.
    standardize : bool
        As in the estimators: scale the columns, and a Gaussian y, for the fit.

    Returns
    -------
    Fit
        With `variances` and `refit`.

    Raises
    ------
    NotApplicableError
        If the true variances are not known.
    """
    if problem.variances is None:
        raise NotApplicableError("the true variances are known only in a simulation")
    return fit_with_variances(
        problem,
        l1_ratio,
        problem.variances,
        problem.dispersion,
        recalibrate=not problem.outcome.family.linear,
        scale_y=standardize,
        scale_columns=standardize,
    )
