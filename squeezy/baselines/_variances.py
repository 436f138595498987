"""squeezy's second half, for methods that get their prior variances elsewhere."""

import numpy as np

from squeezy._model.elastic_net import fit_from_variances
from squeezy.baselines._interface import Fit, Problem, column_scales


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

    The prior's shape at a given α depends on the units of the coefficients, so scaling a
    Gaussian y or the columns to unit variance for the fit gives another model.
    """
    y_unit = problem.y.std() if scale_y and problem.family == "gaussian" else 1.0
    x_units = column_scales(problem.X) if scale_columns else 1.0
    X, y = problem.X / x_units, problem.y / y_unit
    scaled_variances = np.where(problem.penalized, variances * (x_units / y_unit) ** 2, np.inf)

    def fit_at(l1_ratio: float) -> Fit:
        result = fit_from_variances(
            X,
            y,
            family=problem.family,
            variances=scaled_variances,
            dispersion=dispersion / y_unit**2,
            l1_ratio=l1_ratio,
            recalibrate=recalibrate,
            cv=problem.splits,
        )
        return Fit(result.coef * y_unit / x_units, result.intercept * y_unit, refit=fit_at)

    return fit_at(l1_ratio)
