"""The model of the unpenalised columns alone, which shows what the features add to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from squeezy._math.cox import Cox
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome
from squeezy._model.design import Design, Intercept
from squeezy._model.elastic_net import ElasticNet


def unpenalised_fit(
    X: NDArray, outcome: Outcome, chosen: NDArray[np.bool_], intercept: bool
) -> tuple[Array, Intercept]:
    """Maximum likelihood with the chosen columns. The others get the coefficient 0."""
    # An infinite prior variance is no penalty. The solver needs a penalised column as well: give
    # it a last one of zeros, with variance 0.
    design = Design(np.c_[X[:, chosen], np.zeros(len(X))], outcome, intercept, standardize=True)
    variances = np.append(np.full(chosen.sum(), np.inf), 0.0)
    dispersion = 1.0
    l1_ratio = 1.0
    found = ElasticNet.from_variances(design, variances, dispersion, l1_ratio).fit()
    coef = np.zeros((*found.coef.shape[:-1], X.shape[1]))
    coef[..., chosen] = found.coef[..., :-1]
    return coef, found.intercept


def covariates_only(design: Design, covariates: NDArray[np.bool_]) -> dict[str, Any] | None:
    """What a model keeps of that fit: a coefficient for each of these columns, if there are any.

    For Cox it also has the baseline hazard, at the same times as the model's own.
    """
    if not covariates.any():
        return None
    values = design.X[:, covariates].astype(np.float64)
    outcome = design.outcome
    every_column = np.ones(values.shape[1], dtype=bool)
    coef, intercept = unpenalised_fit(values, outcome, every_column, design.fit_intercept)
    if not isinstance(outcome.likelihood, Cox):
        return {"coef": coef, "intercept": intercept}
    risk_scores = values @ coef
    intercept = -float(outcome.average(risk_scores))
    _, hazard = outcome.likelihood.baseline_hazard(risk_scores + intercept)
    return {"coef": coef, "intercept": intercept, "cumulative_hazard": hazard}
