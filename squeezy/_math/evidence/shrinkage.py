"""Maximum evidence under a prior that draws the log variances toward a common value.

The parameters are (δ, θ, φ, μ): group g has variance unit·exp(μ + δ_g), θ are the co-data effects,
and φ is present in linear regression. Each entry of δ and θ has a Student t prior, with one scale
for the groups and one for each co-data source.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import LinAlgError
from scipy.special import expit

from squeezy._math import tuning
from squeezy._math.evidence.hessian import Dense, Factored, Hessian
from squeezy._math.evidence.laplace import Evidence, Point
from squeezy._math.evidence.optimiser import Minimum, minimise
from squeezy._math.evidence.prior_scale import TIED, choose_scales, compress
from squeezy._math.evidence.search import MAX_LOG_STEP, ROUGH_TOLERANCE, TOLERANCE
from squeezy._math.linalg import Array, along_rows

_LEAP_MARGIN = 0.01  # so that the same mode, found again, is no gain
_MAX_LEAPS = 20


def _t_penalty(deviation: Array, scale: Array) -> Array:
    """Minus the log density of the t prior, up to a constant."""
    squares = (deviation / scale) ** 2
    return (
        0.5 * (tuning.T_DEGREES_OF_FREEDOM + 1.0) * np.log1p(squares / tuning.T_DEGREES_OF_FREEDOM)
    )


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
        spread = tuning.T_DEGREES_OF_FREEDOM * self.scales**2
        squares = self.x[:n_shrunk] ** 2
        self.precision = np.zeros(len(self.x))
        self.precision[:n_shrunk] = (tuning.T_DEGREES_OF_FREEDOM + 1.0) / (spread + squares)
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

    def _pull_back(self, values: Array) -> Array:
        """The chain rule along the rows, from (τ, θ, φ) to these parameters."""
        chained = along_rows(self._chain, values) * values
        return np.concatenate([chained, chained[: len(self.variances)].sum(axis=0)[None]])

    @cached_property
    def _level_slope(self) -> Array:
        """A row: the derivatives of the mean log variance."""
        slope = np.zeros((1, len(self.x)))
        slope[0, : len(self.variances)], slope[0, -1] = 1.0 / len(self.variances), 1.0
        return slope

    @cached_property
    def _level_pull(self) -> Array:
        return 0.5 * expit(-self._level) * self._level_slope

    @cached_property
    def data_gradient(self) -> Array:
        return self._pull_back(self.point.gradient) - self._level_pull[0]

    def data_information(self, information: Array) -> Array:
        """Carry an information matrix from (τ, θ, φ) over to these parameters."""
        carried = self._pull_back(self._pull_back(information).T)
        return carried + self._level_pull.T * self._level_slope

    def expected_product(self, vectors: Array) -> Array:
        """The expected information in these parameters, times `vectors`."""
        moves = vectors[:-1].copy()
        moves[: len(self.variances)] += vectors[-1]
        product = self._pull_back(self.point.expected_product(self._chain[:, None] * moves))
        return product + self._level_pull.T @ (self._level_slope @ vectors)

    @cached_property
    def gradient(self) -> Array:
        return self.data_gradient + self.precision * self.x

    @property
    def hessian(self) -> Hessian:
        plain = self.point.hessian
        if isinstance(plain, Dense):
            return Dense(self.data_information(plain.matrix)).plus_diagonal(self.precision)
        roots = [self._pull_back(root.T).T for root, _ in plain.terms]
        carried = Factored(self.precision, [(root, root) for root in roots])
        return carried.plus_product(self._level_pull, self._level_slope)


def _choose_scales(trial: Shrunk, sources: list[slice]) -> tuple[Array, Array]:
    """The prior scale of each shrunk parameter, and the error of each source's log scale."""
    # A dispersion at its floor stays there: it has no part in the quadratic model.
    x = trial.x.copy()
    x[-2] *= not trial.point.at_floor
    sizes = [source.stop - source.start for source in sources]
    if trial.evidence.factored:
        score = trial.expected_product(x[:, None])[:, 0] - trial.data_gradient
        information, score, probes = compress(trial.expected_product, score, sizes[0])
    else:
        information = trial.data_information(trial.point.expected_information)
        score, probes = information @ x - trial.data_gradient, np.eye(sizes[0])
    if trial.point.at_floor:
        information, score = np.delete(np.delete(information, -2, 0), -2, 1), np.delete(score, -2)
    scales, errors = choose_scales(information, score, probes, sizes[1:])
    return np.repeat(scales, sizes), errors


def _leap(trial: Shrunk) -> Array | None:
    """A start beyond the barrier for the group most likely to have a second, better mode.

    The evidence is close to linear in a small variance, so in its logarithm it is flat at first and
    then steep. Under the prior's heavy tail, a strong group among many can stay stuck near 0.
    """
    n_groups = len(trial.variances)
    slope = np.maximum(-trial.point.gradient[:n_groups], 0.0)
    # The average information overstates the curvature toward a strong signal, up to twofold.
    step = 2.0 * slope / np.maximum(trial.point.hessian.diagonal()[:n_groups], 1e-200)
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


def _search(evidence: Evidence, x: Array, scales: Array, tolerance: float) -> Minimum[Shrunk]:
    counts = [len(scales), evidence.linear, 1]
    lower = np.repeat([-np.inf, evidence.min_dispersion, -np.inf], counts)
    reach = np.repeat([MAX_LOG_STEP, np.inf, MAX_LOG_STEP], counts)
    evaluate = partial(Shrunk, evidence, scales=scales)
    return minimise(evaluate, x, evaluate(x), lower, reach, tolerance)


def fit_shrunk_variances(
    evidence: Evidence, tied: Evidence, common: Array, sources: list[slice], scale: float | None
) -> tuple[Minimum[Shrunk], Array, Shrunk | None]:
    """Search from the common-variance fit. With `scale` None the data set each source's scale.

    Also returns the standard error of each source's log scale and, if the data set the scales, the
    fit in which the co-data has no effect.
    """
    n_shrunk, search = sources[-1].stop, partial(_search, evidence)
    shared = np.append(common[1:], np.log(max(common[0] / evidence.unit, 0.03)))  # φ and μ
    without = None
    if scale is None:
        shared = _search(tied, np.append(0.0, shared), np.array([TIED]), ROUGH_TOLERANCE).x[1:]
        trial = without = Shrunk(
            evidence, np.r_[np.zeros(n_shrunk), shared], np.full(n_shrunk, TIED)
        )
        # Two rounds: the quadratic model is poor at first if one group is far from the rest.
        for tolerance in (ROUGH_TOLERANCE, TOLERANCE):
            scales, errors = _choose_scales(trial, sources)
            found = search(trial.x, scales, tolerance)
            trial = found.trial
    else:
        scales, errors = np.full(n_shrunk, scale), np.zeros(len(sources))
        found = search(np.r_[np.zeros(n_shrunk), shared], scales, TOLERANCE)
    best = found
    for _ in range(_MAX_LEAPS):
        if (start := _leap(best.trial)) is None:
            break
        try:
            other = search(start, scales, ROUGH_TOLERANCE)
        except LinAlgError:  # the evidence has no value that far out
            break
        if not other.converged or other.trial.value > best.trial.value - _LEAP_MARGIN:
            break
        best = other
    return found if best is found else search(best.x, scales, TOLERANCE), errors, without
