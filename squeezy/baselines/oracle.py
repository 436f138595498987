"""squeezy's transformation and fit, given the true variances of a simulation."""

from squeezy.baselines._interface import ALL_FAMILIES, Fit, NotApplicableError, Problem
from squeezy.baselines._variances import fit_with_variances

FAMILIES = ALL_FAMILIES


def fit(problem: Problem, l1_ratio: float, *, standardize: bool = False) -> Fit:
    """`standardize` is the estimators' parameter, and only a linear fit is not recalibrated."""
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
