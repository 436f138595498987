"""The fit of the unpenalised columns U alone. It starts the searches and sets their scales."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from squeezy._math.evidence.mode import null_predictor
from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array, project, squared_norms


@dataclass(frozen=True)
class NullModel:
    """W is the diagonal matrix of the sample weights.

    There is one model, or for three or more classes one of each class against the rest.
    """

    likelihoods: list[Likelihood]  # one for each model
    etas: list[Array]  # each model's linear predictor
    orthonormal_free: Array  # columns Ũ that span the same space as U, with ŨᵀWŨ = I
    log_det_free: float  # log det(UᵀWU)
    dispersion: float  # the mean squared residual in linear regression, else 1
    mean_curvature: float  # about the loss's second derivative in η, per sample and model
    column_variances: Array  # of each column of X, after U has been projected out
    squared_scores: Array  # the z² of each feature's own score test, a column for each model


def fit_null_model(X: NDArray, likelihood: Likelihood, free: Array) -> NullModel:
    """Fit the unpenalised columns `free`. Raises ValueError if they leave nothing to explain."""
    weights = likelihood.weights
    root_weights = np.sqrt(weights)[:, None]
    orthonormal, triangle = np.linalg.qr(root_weights * free)
    orthonormal /= root_weights

    likelihoods = likelihood.against_the_rest()
    etas = [null_predictor(model, orthonormal) for model in likelihoods]
    dispersion = 1.0
    if likelihood.quadratic:
        dispersion = _residual_variance(likelihood, etas[0], n_free=free.shape[1])

    fits = list(zip(likelihoods, etas, strict=True))
    curvatures = [model.typical_curvature(eta) for model, eta in fits]
    residuals = np.column_stack([model.residual(eta) for model, eta in fits])
    column_variances = _column_variances(X, likelihood, orthonormal)
    return NullModel(
        likelihoods=likelihoods,
        etas=etas,
        orthonormal_free=orthonormal,
        log_det_free=float(np.log(triangle.diagonal() ** 2).sum()),
        dispersion=dispersion,
        mean_curvature=float(np.mean(curvatures) / weights.sum()),
        column_variances=column_variances,
        squared_scores=_squared_scores(X, residuals, weights, column_variances),
    )


def _residual_variance(likelihood: Likelihood, eta: Array, n_free: int) -> float:
    n_samples = float(likelihood.weights.sum())
    if likelihood.weighted and n_samples <= n_free + 1e-6:
        raise ValueError(
            f"The weights count as {n_samples:g} samples in all, too few to estimate the residual "
            "variance. Divide sample_weight by its mean."
        )
    variance = 2.0 * likelihood.loss(eta) / n_samples
    if variance <= 1e-24 * np.mean(likelihood.y**2):
        raise ValueError(
            "The columns in `unpenalized` explain y exactly, which leaves nothing for the "
            "features. Is the outcome itself among them?"
        )
    return variance


def _column_variances(X: NDArray, likelihood: Likelihood, orthonormal: Array) -> Array:
    weights = likelihood.weights
    total = squared_norms(X, weights if likelihood.weighted else None)
    explained = (project(X, weights[:, None] * orthonormal) ** 2).sum(axis=1)
    # If U explains a column, rounding could make the difference negative.
    unexplained = np.maximum(total - explained, 1e-12 * total)
    return unexplained / float(weights.sum())


def _squared_scores(X: NDArray, residuals: Array, weights: Array, column_variances: Array) -> Array:
    """(x_jᵀ·residual)² over its variance, or 0 where that is 0. Residuals include the weights."""
    residual_squares = (residuals**2 / weights[:, None]).sum(axis=0)
    score_variances = np.outer(column_variances, residual_squares)
    return project(X, residuals) ** 2 / np.where(score_variances > 0, score_variances, np.inf)
