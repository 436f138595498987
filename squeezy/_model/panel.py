"""From a blend, which uses every feature, to a model with as few as it needs.

_math/pruning.py gives ever shorter copies of the blend's linear predictor, each with its mean
squared error e on new samples. Of these the model is the one with the least cost

    curvature·e + `tuning.FEATURE_PRICE`·(number of features),

where the blend's curvature turns e into added deviance per sample. The unpenalised columns always
stay, and can make up for whatever lies in their span. So the pruning sees only residuals from them,
and their coefficients are fitted anew at the end. See "Shortening" in docs/method.md.

Coefficients here are on the scale of the penalties, with a row per feature and a column per linear
predictor: one, or one for each of three or more classes.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lstsq

from squeezy._math import tuning
from squeezy._math.likelihoods import Likelihood
from squeezy._math.linalg import Array, Indices, blocks, combine, squared_norms
from squeezy._math.pruning import Copy, shorter_copies
from squeezy._model.design import NEGLIGIBLE_RESIDUAL, Design, Intercept
from squeezy._model.result import Blend

_CANDIDATES_PER_SAMPLE = 3
_NEGLIGIBLE_SQUARES = 0.01  # Against 0, it moves the mean D² of eight studies by under 0.002.
_NEWTON_STEPS = 100
_NEWTON_TOLERANCE = 1e-7  # on the change of a linear predictor
_SINGULAR_CUTOFF = 1e-8  # relative to the largest singular value


def shorten(
    design: Design,
    blend: Blend,
    free: np.ndarray,
    max_features: int | None,
    tolerated_loss: float = 0.0,
    quickly: bool = False,
) -> tuple[Array, Intercept]:
    """The coefficients and intercept of the cheapest copy, in the units of X and y.

    `free` marks the unpenalised columns. With `tolerated_loss`, it is the shortest copy that adds
    no more than that to the deviance per sample, if that one is shorter. `quickly` starts the
    pruning without the many effects that add up to next to nothing.
    """
    X = design.scaled
    coef, intercept = design.to_scaled(blend["coef"], blend["intercept"])
    original_shape = coef.shape
    coef = np.atleast_2d(coef).T
    predictor = np.column_stack([combine(X, own) for own in coef.T])
    unpenalized = np.flatnonzero(free & ~(design.constant & design.centred))

    # Prune. An effect is the coefficient of a column whose residual is scaled to length 1.
    residuals = _Residuals(design, unpenalized)
    lengths = residuals.column_lengths()
    effects = coef * lengths[:, None]
    squared_effects = np.square(effects).sum(axis=1)
    candidates = _largest_effects(squared_effects, len(X))
    if quickly:
        candidates = _without_least(candidates, squared_effects[candidates])
    limit = len(candidates) if max_features is None else max_features
    copies = shorter_copies(
        residuals.of(X[:, candidates]) / lengths[candidates],
        effects[candidates],
        residuals.of(predictor),
        float(squared_effects.sum()),
        float(design.outcome.counts.sum()),
        limit,
    )
    best = _cheapest(copies, blend["curvature"], limit, tolerated_loss)
    del copies  # The unfinished generator holds large matrices.
    chosen = candidates[best.columns]
    pruned = np.zeros_like(coef)
    pruned[chosen] = best.coef / lengths[chosen, None]

    # Fit the unpenalised coefficients anew, from where they make up for what was dropped.
    kept = X[:, chosen] @ pruned[chosen]
    dropped = predictor - kept
    if design.fit_intercept:
        dropped = dropped + intercept
    free_coef = _fit_free_columns(design, unpenalized, kept, dropped)
    pruned[unpenalized] = free_coef[: len(unpenalized)]
    if design.fit_intercept:
        intercept = free_coef[-1].reshape(original_shape[:-1])
    return design.to_original(pruned.T.reshape(original_shape), intercept)


class _Residuals:
    """What is left of a column beside the unpenalised ones, and the intercept or the strata.

    Each row is multiplied by the root of its sample's share of the weight, so that a plain sum of
    squares is a weighted mean square.
    """

    def __init__(self, design: Design, unpenalized: Indices) -> None:
        self._design = design
        self._unpenalized = unpenalized
        counts = design.outcome.counts
        self._shares = counts / counts.sum()
        self._root_shares = np.sqrt(self._shares)[:, None]
        self._basis = np.linalg.qr(self._weighted(design.scaled[:, unpenalized])).Q

    def of(self, columns: Array) -> Array:
        weighted = self._weighted(columns)
        if len(self._unpenalized) == 0:
            return weighted
        return weighted - self._basis @ (self._basis.T @ weighted)

    def column_lengths(self) -> Array:
        """The length of the residual of each column of the scaled X; 0 if it is only rounding."""
        X = self._design.scaled
        by_block = (self.of(X[:, block]) for block in blocks(X.shape[1], len(X)))
        lengths = np.sqrt(np.concatenate([squared_norms(part) for part in by_block]))
        negligible = lengths**2 <= NEGLIGIBLE_RESIDUAL * squared_norms(X, self._shares)
        lengths[negligible | self._design.constant] = 0.0
        lengths[self._unpenalized] = 0.0
        return lengths

    def _weighted(self, columns: Array) -> Array:
        if self._design.centred:
            return self._root_shares * self._design.outcome.centre(columns)
        return self._root_shares * columns


def _largest_effects(squared_effects: Array, n_samples: int) -> Indices:
    """The features that the pruning starts from, in the order of X. None has an effect of 0."""
    at_most = max(tuning.MIN_CANDIDATES, _CANDIDATES_PER_SAMPLE * n_samples)
    count = min(at_most, int(np.count_nonzero(squared_effects)))
    largest_first = np.argsort(-squared_effects, kind="stable")
    return np.sort(largest_first[:count])


def _without_least(candidates: Indices, squared_effects: Array) -> Indices:
    """Drop the least effects, as long as they make up a negligible part of the sum of squares."""
    least_first = np.argsort(squared_effects, kind="stable")
    sums = np.cumsum(squared_effects[least_first])
    is_needed = sums > _NEGLIGIBLE_SQUARES * squared_effects.sum()
    return np.sort(candidates[least_first[is_needed]])


def _cheapest(copies: Iterator[Copy], curvature: float, limit: int, tolerated_loss: float) -> Copy:
    """Of ever shorter copies, the last within `limit` that is the cheapest so far or tolerated."""
    best = None
    least_cost = np.inf
    for copy in copies:
        size = len(copy.columns)
        if size > limit:
            continue
        loss = curvature * copy.error
        cost = loss + tuning.FEATURE_PRICE * size
        if cost < least_cost or loss <= tolerated_loss:
            best = copy
            least_cost = min(least_cost, cost)
        elif loss > least_cost:  # Shorter copies lose more still.
            break
    assert best is not None
    return best


def _fit_free_columns(design: Design, unpenalized: Indices, kept: Array, dropped: Array) -> Array:
    """The maximum likelihood coefficients of the unpenalised columns, and then the intercept.

    They add to the linear predictor `kept`, and start from the least squares fit to `dropped`.
    Both are samples × predictors.
    """
    U = design.free_columns(unpenalized)
    start: np.ndarray = np.linalg.lstsq(U, dropped)[0]
    found = _newton(design.scaled_outcome.likelihood, U, kept.T, start.T)
    if design.family.per_class:  # A shift of all classes changes nothing.
        found -= found.mean(axis=0)
    return found.T


def _newton(likelihood: Likelihood, U: Array, offset: Array, start: Array) -> Array:
    """Minimise the loss at offset + U·coef. `offset` and the coefficients have a row per predictor.

    Likelihoods take one predictor after the other, so U is repeated along a block diagonal.
    """
    stacked = np.kron(np.eye(len(offset)), U).astype(np.float64, copy=False)
    offset = offset.ravel()
    coef = start.ravel()
    if coef.size == 0:
        return start
    for _ in range(_NEWTON_STEPS):
        eta = offset + stacked @ coef
        curvature = likelihood.curvature(eta)
        loss = likelihood.loss(eta)
        whitened_fit = lstsq(
            curvature.whiten(stacked), curvature.working_residual, _SINGULAR_CUTOFF
        )
        step: Array = whitened_fit[0]
        # Halve the step while the loss rises by more than rounding, or is NaN.
        while not likelihood.loss(eta + stacked @ step) <= loss + 1e-12 * abs(loss):
            step /= 2.0
        coef = coef + step
        if np.abs(stacked @ step).max() < _NEWTON_TOLERANCE:
            break
    return coef.reshape(start.shape)
