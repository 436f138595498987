"""Maximum evidence under a prior that draws the log variances toward a common value.

The parameters are (δ, θ, φ, μ): group g has variance unit·exp(μ + δ_g), θ are the co-data effects,
and φ is present in linear regression. Each entry of δ and θ has a Student t prior, with one scale
for the groups and one for each co-data source.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import expit

from squeezy._math.evidence.laplace import Evidence, Point
from squeezy._math.evidence.optimiser import Minimum, minimise
from squeezy._math.evidence.prior_scale import TIED, choose_scales
from squeezy._math.evidence.search import MAX_LOG_STEP, ROUGH_TOLERANCE, TOLERANCE
from squeezy._math.linalg import Array, add_to_diagonal

_DEGREES_OF_FREEDOM = 4.0
_LEAP_MARGIN = 0.01  # so that the same mode, found again, is no gain
_MAX_LEAPS = 20


def _t_penalty(deviation: Array, scale: Array) -> Array:
    """Minus the log density of the t prior, up to a constant."""
    squares = (deviation / scale) ** 2
    return 0.5 * (_DEGREES_OF_FREEDOM + 1.0) * np.log1p(squares / _DEGREES_OF_FREEDOM)


@dataclass
class Shrunk:
    """Minus the log posterior at one point."""

    evidence: Evidence
    x: Array
    scales: Array

    def __post_init__(self) -> None:
        n_groups, n_shrunk = self.evidence.n_groups, len(self.scales)
        self.variances = self.evidence.unit * np.exp(self.x[-1] + self.x[:n_groups])
        self.point: Point = self.evidence.at(
            self.variances, self.x[n_groups:n_shrunk], *self.x[n_shrunk:-1]
        )
        spread = _DEGREES_OF_FREEDOM * self.scales**2
        squares = self.x[:n_shrunk] ** 2
        self.precision = np.zeros(len(self.x))
        self.precision[:n_shrunk] = (_DEGREES_OF_FREEDOM + 1.0) / (spread + squares)
        # Below a signal-to-noise ratio of 1 the prior on μ is flat in the sd, not in its log. That
        # keeps μ finite on data without signal, where the groups could not be compared otherwise.
        self._level = self.x[-1] + self.x[:n_groups].mean()
        self.value = float(
            self.point.value
            + _t_penalty(self.x[:n_shrunk], self.scales).sum()
            + 0.5 * np.logaddexp(0.0, -self._level)
        )

    @cached_property
    def _chain(self) -> Array:
        return np.append(self.variances, np.ones(len(self.x) - 1 - len(self.variances)))

    @cached_property
    def data_gradient(self) -> Array:
        n_groups = len(self.variances)
        gradient = self.point.gradient * self._chain
        gradient[:n_groups] -= 0.5 * expit(-self._level) / n_groups
        return np.append(gradient, gradient[:n_groups].sum())

    def data_information(self, information: Array) -> Array:
        """Carry an information matrix from (τ, θ, φ) over to these parameters."""
        n_groups, full = len(self.variances), np.zeros((len(self.x), len(self.x)))
        full[:-1, :-1] = information * self._chain * self._chain[:, None]
        full[:n_groups, :n_groups] += 0.5 * expit(-self._level) / n_groups**2
        full[-1] = full[:n_groups].sum(axis=0)
        full[:, -1] = full[:, :n_groups].sum(axis=1)
        return full

    @cached_property
    def gradient(self) -> Array:
        return self.data_gradient + self.precision * self.x

    @cached_property
    def hessian(self) -> Array:
        information = self.data_information(self.point.average_information)
        return add_to_diagonal(information, self.precision)


def _choose_scales(trial: Shrunk, sources: list[slice]) -> tuple[Array, Array]:
    information = trial.data_information(trial.point.expected_information)
    score = information @ trial.x - trial.data_gradient
    # A dispersion at its floor stays there: move its terms into the score, and drop it.
    kept = np.ones(len(score), dtype=bool)
    if trial.point.at_floor:
        kept[-2] = False
        score -= information[:, -2] * trial.x[-2]
    return choose_scales(information[kept][:, kept], score[kept], sources)


def _leap(trial: Shrunk) -> Array | None:
    """A start beyond the barrier for the group most likely to have a second, better mode.

    The evidence is close to linear in a small variance, so in its logarithm it is flat at first and
    then steep. Under the prior's heavy tail, a strong group among many can stay stuck near 0.
    """
    n_groups = len(trial.variances)
    slope = np.maximum(-trial.point.gradient[:n_groups], 0.0)
    # The average information overstates the curvature toward a strong signal, up to twofold.
    step = 2.0 * slope / np.maximum(trial.point.average_information.diagonal()[:n_groups], 1e-200)
    now, scale = trial.x[:n_groups], trial.scales[0]
    distance = np.log1p(step / trial.variances)
    promise = 0.5 * slope * step - _t_penalty(now + distance, scale) + _t_penalty(now, scale)
    promise[distance < MAX_LOG_STEP] = 0.0
    group = int(promise.argmax())
    if promise[group] <= _LEAP_MARGIN:
        return None
    x = trial.x.copy()
    x[group] += distance[group]
    return x


def fit_shrunk_variances(
    evidence: Evidence, common: Array, sources: list[slice], scale: float | None
) -> tuple[Minimum[Shrunk], Array, Shrunk | None]:
    """Search from the common-variance fit. With `scale` None the data set each source's scale.

    Also returns the standard error of each source's log scale and, if the data set the scales, the
    fit in which the co-data has no effect.
    """
    n_shrunk = evidence.n_groups + evidence.basis.shape[1]
    counts = [n_shrunk, evidence.linear, 1]
    lower = np.repeat([-np.inf, evidence.min_dispersion, -np.inf], counts)
    reach = np.repeat([MAX_LOG_STEP, np.inf, MAX_LOG_STEP], counts)

    def search(x: Array, scales: Array, tolerance: float) -> Minimum[Shrunk]:
        evaluate = partial(Shrunk, evidence, scales=scales)
        return minimise(evaluate, x, evaluate(x), lower, reach, tolerance)

    level = np.log(max(common[0] / evidence.unit, 0.03))
    x = np.concatenate([np.zeros(n_shrunk), common[n_shrunk:], [level]])
    tied = None
    if scale is None:
        found = search(x, np.full(n_shrunk, TIED), ROUGH_TOLERANCE)
        tied = found.trial
        # Two rounds: the quadratic model is poor at first if one group is far from the rest.
        for tolerance in (ROUGH_TOLERANCE, TOLERANCE):
            scales, errors = _choose_scales(found.trial, sources)
            found = search(found.x, scales, tolerance)
    else:
        scales, errors = np.full(n_shrunk, scale), np.zeros(len(sources))
        found = search(x, scales, TOLERANCE)
    for _ in range(_MAX_LEAPS):
        if (start := _leap(found.trial)) is None:
            break
        other = search(start, scales, TOLERANCE)
        if not other.converged or other.trial.value > found.trial.value - _LEAP_MARGIN:
            break
        found = other
    return found, errors, tied
