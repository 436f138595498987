"""The model of the clinical columns alone, which shows what the features add to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from squeezy._math.cox import Cox
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome
from squeezy._model.design import Design, Intercept
from squeezy._model.elastic_net import ElasticNet
from squeezy._model.small_model import fit_small_model


def _unpenalised_fit(X: Array, outcome: Outcome, intercept: bool) -> tuple[Array, Intercept]:
    """Maximum likelihood with all columns of X."""
    # An infinite prior variance is no penalty. The solver needs a penalised column as well: give
    # it a last one of zeros, with variance 0.
    design = Design(np.c_[X, np.zeros(len(X))], outcome, intercept, standardize=True)
    variances = np.append(np.full(X.shape[1], np.inf), 0.0)
    dispersion = 1.0
    l1_ratio = 1.0
    found = ElasticNet.from_variances(design, variances, dispersion, l1_ratio).fit()
    return found.coef[..., :-1], found.intercept


def covariates_only(
    design: Design, unpenalized: NDArray[np.bool_], covariates: NDArray[np.bool_]
) -> dict[str, Any] | None:
    """What a model keeps of that fit: a coefficient for each of these columns, if there are any.

    The `covariates` are shrunk here too. For Cox it also has the baseline hazard, at the same times
    as the model's own.
    """
    chosen = unpenalized | covariates
    if not chosen.any():
        return None
    values = design.X[:, chosen].astype(np.float64)
    outcome = design.outcome
    if covariates.any():
        small = fit_small_model(design, unpenalized, covariates, prior_effects=None)
        coef = (small.unpenalized_coef + small.covariate_coef)[..., chosen]
        intercept = small.intercept
    else:
        coef, intercept = _unpenalised_fit(values, outcome, design.fit_intercept)
    if not isinstance(outcome.likelihood, Cox):
        return {"coef": coef, "intercept": intercept}
    risk_scores = values @ coef
    intercept = -float(outcome.average(risk_scores))
    _, hazard = outcome.likelihood.baseline_hazard(risk_scores + intercept)
    return {"coef": coef, "intercept": intercept, "cumulative_hazard": hazard}
