"""Ridge regression on a few columns, with what Bayes' rule needs to average several such fits.

A coefficient has the prior N(0, φ·v), where φ is the dispersion; v = ∞ is a flat prior, and v = 0
leaves its column out. With the penalised deviance D and its Hessian 2H at the mode, Laplace's
approximation of the evidence is, up to a constant that is the same for all v,

    log evidence = −D / 2φ − ½ (n − q) log φ − ½ log det H − ½ Σ log v,

where q counts the flat priors. φ is D / (n − q) in linear regression, that or 1 if it is more for
counts, and else 1. evidence/ does the same for many columns, and searches for the best v.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import helmert
from scipy.special import log_ndtr

from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome

_MAX_STEPS = 100
_TOLERANCE = 1e-7  # on the change of a linear predictor


@dataclass(frozen=True)
class Posterior:
    """A normal approximation, of one linear predictor's coefficients after another's."""

    mean: Array
    covariance: Array
    log_evidence: float
    log_height: float  # of the posterior at its mode: the first two terms of the log evidence

    def z_score(self, j: int, without: Self) -> float:
        """The signed root of the likelihood ratio against the fit `without` coefficient j.

        Far from 0, a coefficient over its standard error understates that.
        """
        gain = max(self.log_height - without.log_height, 0.0)
        return float(np.sign(self.mean[j]) * np.sqrt(2 * gain))

    def given_positive(self, j: int, without: Self) -> Self:
        """With only the positive half of coefficient j's prior. The covariance is left as it is."""
        sd = np.sqrt(self.covariance[j, j])
        distance = self.mean[j] / sd
        inverse_mills_ratio = np.exp(-(distance**2) / 2 - log_ndtr(distance)) / np.sqrt(2 * np.pi)
        shift = self.covariance[j] / sd * inverse_mills_ratio
        log_evidence = self.log_evidence + np.log(2) + log_ndtr(self.z_score(j, without))
        return replace(self, mean=self.mean + shift, log_evidence=float(log_evidence))


def ridge_posterior(
    outcome: Outcome, columns: Array, variances: Array, start: Array | None = None
) -> Posterior:
    """`start` is the mean of an earlier posterior of these columns."""
    likelihood = outcome.likelihood
    n_predictors = likelihood.n_predictors
    # A shift of all classes changes nothing, so only their contrasts have coefficients.
    contrasts = helmert(n_predictors).T if n_predictors > 1 else np.ones((1, 1))
    used = variances > 0
    to_coef = np.kron(contrasts, np.eye(len(variances))[:, used])
    design = np.kron(contrasts, columns[:, used])
    precisions = np.tile(1 / variances[used], contrasts.shape[1])
    first = np.zeros(len(precisions)) if start is None else start @ to_coef

    mode, hessian = _find_mode(likelihood, design, precisions, first)
    deviance = _deviance(outcome, design @ mode) + precisions @ mode**2
    n_residuals = max(outcome.counts.sum() - np.count_nonzero(precisions == 0), 1.0)
    dispersion = _dispersion(outcome, float(deviance / n_residuals))
    log_det = np.linalg.slogdet(hessian).logabsdet - np.log(precisions[precisions > 0]).sum()
    log_height = float(-(deviance / dispersion + n_residuals * np.log(dispersion)) / 2)
    covariance = dispersion * to_coef @ np.linalg.solve(hessian, to_coef.T)
    return Posterior(to_coef @ mode, covariance, float(log_height - log_det / 2), log_height)


def _find_mode(
    likelihood: Likelihood, design: Array, precisions: Array, coef: Array
) -> tuple[Array, Array]:
    """Damped Newton steps from `coef`. Returns the mode and the Hessian there."""

    def objective(trial: Array) -> float:
        return likelihood.loss(design @ trial) + float(precisions @ trial**2) / 2

    value = objective(coef)
    for _ in range(_MAX_STEPS):
        curvature = likelihood.curvature(design @ coef)
        whitened = curvature.whiten(design)
        hessian = whitened.T @ whitened + np.diag(precisions)
        downhill = design.T @ curvature.residual - precisions * coef
        step = np.linalg.solve(hessian, downhill).astype(np.float64)
        if likelihood.quadratic or np.abs(design @ step).max() < _TOLERANCE:
            return coef + step, hessian
        # Halve the step while the objective rises by more than rounding, or is NaN.
        limit = value + 1e-12 * abs(value)
        value = objective(coef + step)
        while not value <= limit:
            step /= 2
            value = objective(coef + step)
        coef = coef + step
    raise ValueError(
        "The fit of the covariates and prior effects did not converge. Look for extreme values in "
        "the covariates and in y."
    )


def _deviance(outcome: Outcome, eta: Array) -> float:
    """That of counts is measured from the saturated model, as it is to give their dispersion."""
    if outcome.family.has_exposure:
        return float(outcome.counts @ outcome.family.deviances(outcome.y, outcome.with_offset(eta)))
    return 2 * outcome.likelihood.loss(eta)


def _dispersion(outcome: Outcome, mean_deviance: float) -> float:
    if outcome.family.linear:
        return max(mean_deviance, 1e-300)
    return max(mean_deviance, 1.0) if outcome.family.has_exposure else 1.0
