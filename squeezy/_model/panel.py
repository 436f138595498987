"""From a blend, which uses every feature, to a model with as few as it needs."""

import numpy as np
from scipy.linalg import lstsq

from squeezy._math import tuning
from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array, blocks, combine, squared_norms
from squeezy._math.pruning import shorter_copies
from squeezy._model.design import Design, Intercept
from squeezy._model.result import Blend

_NEWTON_STEPS = 100


def shorten(
    design: Design,
    blend: Blend,
    free: np.ndarray,
    max_features: int | None,
    tolerated_loss: float = 0.0,
) -> tuple[Array, Intercept]:
    """The copy whose loss and size are cheapest together, in the units of X and y.

    `free` marks the unpenalised columns. With `tolerated_loss`, it is the shortest copy that adds
    no more than that to the deviance per sample.
    """
    X, counts = design.scaled, design.outcome.counts
    coef, intercept = design.to_scaled(blend["coef"], blend["intercept"])
    shape, coef = coef.shape, np.atleast_2d(coef).T
    free = np.flatnonzero(free & ~(design.constant & design.centred))

    # Lengths and angles are weighted, and beyond what the unpenalised columns can make up for.
    roots = np.sqrt(counts / counts.sum())[:, None]
    centre = design.outcome.centre if design.centred else np.asarray
    basis = np.linalg.qr(roots * centre(X[:, free])).Q

    def beyond_free(values: Array) -> Array:
        weighted = roots * centre(values)
        return weighted - basis @ (basis.T @ weighted) if len(free) else weighted

    sizes = squared_norms(X, counts / counts.sum())
    parts = (beyond_free(X[:, block]) for block in blocks(X.shape[1], len(X)))
    lengths = np.sqrt(np.concatenate([squared_norms(part) for part in parts]))
    lengths[(lengths**2 <= 1e-12 * sizes) | design.constant] = lengths[free] = 0.0
    effects = coef * lengths[:, None]
    strengths = np.square(effects).sum(axis=1)
    most = min(max(tuning.MIN_CANDIDATES, 3 * len(X)), int(np.count_nonzero(strengths)))
    candidates = np.sort(np.argsort(-strengths, kind="stable")[:most])
    predictor = np.column_stack([combine(X, own) for own in coef.T])
    limit = most if max_features is None else max_features

    best, least = None, np.inf
    for copy in shorter_copies(
        beyond_free(X[:, candidates]) / lengths[candidates],
        effects[candidates],
        beyond_free(predictor),
        float(strengths.sum()),
        float(counts.sum()),
        limit,
    ):
        if (size := len(copy.columns)) > limit:
            continue
        loss = blend["curvature"] * copy.error
        if loss + tuning.FEATURE_PRICE * size < least or loss <= tolerated_loss:
            best, least = copy, min(least, loss + tuning.FEATURE_PRICE * size)
        elif loss > least:  # and shorter copies lose more still
            break
    assert best is not None

    chosen, short = candidates[best.columns], np.zeros_like(coef)
    short[chosen] = best.coef / lengths[chosen, None]
    eta = (X[:, chosen] @ short[chosen]).T
    # The unpenalised coefficients are fitted anew, from where they make up for what was dropped.
    U = design.free_columns(free)
    start = np.linalg.lstsq(U, predictor - eta.T + design.fit_intercept * intercept)[0].T
    found = _refit_free(design.scaled_outcome.likelihood, U, eta, start)
    if design.family.per_class:  # a shift of all classes changes nothing
        found -= found.mean(axis=0)
    short[free] = found[:, : len(free)].T
    intercept = found[:, -1].reshape(shape[:-1]) if design.fit_intercept else intercept
    return design.to_original(short.T.reshape(shape), intercept)


def _refit_free(likelihood: Likelihood, U: Array, eta: Array, coef: Array) -> Array:
    """Newton's method for the coefficients of U, on top of `eta`. Both have a row per predictor."""
    stacked = np.kron(np.eye(len(eta)), U).astype(np.float64, copy=False)
    eta, flat = eta.ravel(), coef.ravel()
    for _ in range(_NEWTON_STEPS if flat.size else 0):
        curvature, loss = likelihood.curvature(now := eta + stacked @ flat), likelihood.loss(now)
        step: Array = lstsq(curvature.whiten(stacked), curvature.working_residual, 1e-8)[0]
        while not likelihood.loss(now + stacked @ step) <= loss + 1e-12 * abs(loss):
            step /= 2.0
        flat = flat + step
        if np.abs(stacked @ step).max() < 1e-7:
            break
    return flat.reshape(coef.shape)
