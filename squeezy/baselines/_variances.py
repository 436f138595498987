"""squeezy's second half, for methods that get their prior variances elsewhere."""

from dataclasses import replace

import numpy as np

from squeezy._model.design import Design
from squeezy._model.elastic_net import ElasticNet
from squeezy.baselines._interface import Fit, Problem
from squeezy.solver import standardise


def fit_with_variances(
    problem: Problem,
    l1_ratio: float,
    variances: np.ndarray,
    dispersion: float,
    *,
    recalibrate: bool = False,
    scale_y: bool = False,
    scale_columns: bool = False,
) -> Fit:
    """The elastic net whose prior has these variances, all in the units of the problem.

    `recalibrate` cross-validates the overall scale of the penalties on the problem's splits.

    The prior's shape at a given α depends on the units of the coefficients, so scaling a
    Gaussian y or the columns to unit variance for the fit gives another model.
    """
    outcome = problem.outcome
    y_unit = problem.y.std() if scale_y and outcome.family.linear else 1.0
    x_units = standardise(problem.X).scales if scale_columns else 1.0
    design = Design(problem.X / x_units, replace(outcome, y=problem.y / y_unit))
    scaled_dispersion = dispersion / y_unit**2
    # An infinite variance leaves a column unpenalised.
    scaled_variances = np.where(problem.penalized, variances * (x_units / y_unit) ** 2, np.inf)

    def fit_at(l1_ratio: float) -> Fit:
        net = ElasticNet.from_variances(design, scaled_variances, scaled_dispersion, l1_ratio)
        result = net.cross_validate(problem.splits, None) if recalibrate else net.fit()
        coef = result.coef * y_unit / x_units
        intercept = result.intercept * y_unit
        return Fit(coef, intercept, refit=fit_at, variances=variances)

    return fit_at(l1_ratio)
