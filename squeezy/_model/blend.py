"""`l1_ratio="auto"`: a weighted mean of many fits, from ridge to sparse, in place of the best one.

With few samples the winner of a cross-validation is largely luck. So every fit on every path gets
a weight that falls exponentially with its held-out deviance, slowly enough that only a clear
difference moves it (exponential weighting: Leung and Barron 2006).
"""

import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from squeezy._math.folds import Split
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome
from squeezy._model.design import Design
from squeezy._model.elastic_net import ElasticNet
from squeezy._model.result import Blend, Prior
from squeezy.solver import CVPath
from squeezy.solver._engine import N_LAMBDAS
from squeezy.solver._scores import CLEAR_RISE

_SHARES = {0.0: 1.5, 0.1: 1.0, 0.5: 1.0}  # of the weight, for each α, before any data
# The penalty that selects best need not shrink best, so each sparse fit also enters rescaled.
_STRETCHES = np.array([1.0, 0.5, 0.7, 1.4, 2.0])
_TEMPERATURE = 16.0  # the deviance that divides a weight by e
_RIDGE_FITS = 30


class Blended(NamedTuple):
    """Fields of the result. The last three are those of the α with the most weight."""

    blend: Blend
    blend_weights: dict[float, float]
    feature_penalties: Array
    penalty_scale: float
    cv_results: dict[str, Array]


@dataclass
class _Member:
    """The fits at one α."""

    net: ElasticNet
    runs: list[CVPath]

    def total(self, weights: Array) -> tuple[Array, Array]:
        """The sum of the coefficients and of the intercepts, with a weight for each fit."""
        first = self.runs[0].path
        coef, intercept = np.zeros_like(first.coef_at(0)), np.zeros_like(first.intercept[0])
        ends = np.cumsum([run.lambdas.size for run in self.runs])
        for run, own in zip(self.runs, np.split(weights, ends[:-1]), strict=True):
            coef[..., run.path._support] += np.tensordot(own, run.path._values, 1)
            intercept = intercept + own @ run.path.intercept
        return coef, intercept


def _curvature(outcome: Outcome, eta: Array) -> float:
    """The deviance per sample that noise of variance 1 in one predictor adds."""
    likelihood = outcome.likelihood
    return likelihood.typical_curvature(eta) / outcome.counts.sum() / likelihood.n_predictors


def _ridge_lambdas(net: ElasticNet) -> Array:
    """No signal at all; then from a signal that is just too weak to see, to interpolation."""
    design, outcome, used = net.design, net.design.scaled_outcome, net.penalized
    count, likelihood = outcome.counts.sum(), outcome.likelihood
    spreads = 1.0 if design.standardize else design.means_and_sds(np.flatnonzero(used))[1] ** 2
    factors = net.penalties[used] / net.penalties[np.isfinite(net.penalties)].mean()
    null = np.full(len(outcome) * likelihood.n_predictors, likelihood.initial_intercept())
    signal_to_noise = np.append(1e-7 / count, np.geomspace(0.3 / max(count, 1), 1e3, _RIDGE_FITS))
    return _curvature(outcome, null) * np.sum(spreads / factors) / count / signal_to_noise


def _members(
    design: Design, prior: Prior, splits: list[Split], n_jobs: int | None
) -> list[_Member]:
    variances = prior.feature_variances
    if not variances[np.isfinite(variances)].any():
        # The ridge evidence misses a few strong features among very many, and the paths need not.
        spread = 1.0 if design.standardize else np.mean((design.high - design.low) ** 2)
        free = np.isinf(variances)
        faint = np.isin(np.arange(len(free)), np.concatenate(prior.members))
        faint &= ~design.redundant(np.flatnonzero(free & ~design.constant))
        variances = np.where(free, np.inf, faint * prior.dispersion / (design.X.size * spread))
    nets = [ElasticNet.from_variances(design, variances, prior.dispersion, a) for a in _SHARES]
    return [
        _Member(net, net.tune(splits, n_jobs, None if net.l1_ratio else _ridge_lambdas(net)))
        for net in nets
    ]


def blend_fits(design: Design, prior: Prior, splits: list[Split], n_jobs: int | None) -> Blended:
    members = _members(design, prior, splits, n_jobs)
    sizes = [sum(run.lambdas.size for run in member.runs) for member in members]
    bounds = np.cumsum(sizes)[:-1]

    tested = design.scaled_outcome[np.concatenate([test for _, test in splits])]
    # A row per fit, with one class after the other as the likelihood takes them.
    held_out = np.concatenate([run._held_out for member in members for run in member.runs])
    held_out = np.moveaxis(held_out, 1, -1).reshape(len(held_out), -1)
    # The first fit has the unpenalised columns alone, which are never stretched.
    null, signals = held_out[0], held_out - held_out[0]
    loss = tested.likelihood.loss
    deviances = 2.0 * np.array([[loss(null + s * own) for s in _STRETCHES] for own in signals])

    dispersion = tested.dispersion(held_out[deviances[:, 0].argmin()])
    repeats = max(tested.counts.sum() / design.outcome.counts.sum(), 1.0)
    # Fits clearly past their path's minimum get no weight, so it is immaterial where a path ends.
    rises = [own - np.minimum.accumulate(own) for own in np.split(deviances[:, 0], bounds)]
    highest = np.concatenate([np.maximum.accumulate(rise) for rise in rises])
    deviances[highest > CLEAR_RISE * dispersion * repeats] = np.inf
    planned = np.maximum(sizes, [N_LAMBDAS if alpha else _RIDGE_FITS + 1 for alpha in _SHARES])
    shares = np.repeat(np.array([*_SHARES.values()]) / planned, sizes)[:, None]
    log_shares = np.tile(np.log(shares / _STRETCHES.size), _STRETCHES.size)
    log_shares[: sizes[0], 0], log_shares[: sizes[0], 1:] = np.log(shares[0, 0]), -np.inf  # ridge
    weights = softmax(log_shares - deviances / (_TEMPERATURE * dispersion * repeats))

    stretched = weights @ _STRETCHES
    stretched[0] += 1.0 - stretched.sum()
    totals = [m.total(own) for m, own in zip(members, np.split(stretched, bounds), strict=True)]
    by_member = np.split(weights.sum(axis=1), bounds)
    leader = int(np.argmax([own.sum() for own in by_member]))
    curve = members[leader].net.curve(members[leader].runs)
    error = curve["se_deviance"][curve["mean_deviance"].argmin()] / design.y_scale**2
    if design.family.survival:  # its curve is per event
        error *= design.outcome.average(design.outcome.y[:, 1])
    coef, intercept = (np.sum(parts, axis=0) for parts in zip(*totals, strict=True))
    return Blended(
        Blend(
            coef=coef,
            intercept=intercept,
            curvature=_curvature(tested, stretched @ held_out) / dispersion,
            standard_error=float(error / dispersion),
            folds=fold_digest(splits),
        ),
        {alpha: float(own.sum()) for alpha, own in zip(_SHARES, by_member, strict=True)},
        members[leader].net.penalties,
        float(np.exp(np.average(np.log(curve["penalty_scale"]), weights=by_member[leader]))),
        curve,
    )


def fold_digest(splits: list[Split]) -> int:
    return zlib.crc32(np.concatenate([np.r_[train, -1, test] for train, test in splits]).tobytes())
