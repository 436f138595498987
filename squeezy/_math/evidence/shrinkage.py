"""Maximum evidence under a prior that draws the log variances toward a common value.

A search's vector x is (δ, θ, φ, μ). Group g has the variance τ_g = unit·exp(μ + δ_g), where at
`Evidence.unit` signal and noise are about equal. θ are the co-data effects, and φ is present only
in linear regression. The search minimises

    −log evidence + Σ ½·(ν + 1)·log(1 + u² / (ν·s²)) + ½·log(1 + exp(−level)).

The sum is over the entries u of δ and θ, the *shrunk* parameters. Each has a Student t prior with
ν degrees of freedom. Its scale s belongs to its *source*: the groups are the first source, and each
kind of co-data is another. The scales are given, or prior_scale.py sets them from the data.

The last term is the prior on level = μ + mean(δ). It is flat in the log variance above a
signal-to-noise ratio of 1, and flat in the sd below. That keeps μ finite on data without signal,
where the groups could not be compared otherwise.

See "Shrinking the penalties" in docs/method.md.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError
from scipy.special import expit

from squeezy._math import tuning
from squeezy._math.evidence.hessian import Dense, Factored, Hessian
from squeezy._math.evidence.laplace import Evidence, Point
from squeezy._math.evidence.optimiser import Minimum, minimise
from squeezy._math.evidence.prior_scale import TIED, choose_scales, compress
from squeezy._math.evidence.search import MAX_LOG_STEP, ROUGH_TOLERANCE, final_tolerance
from squeezy._math.linalg import Array, Indices, along_rows

DISPERSION_INDEX = -2  # of φ in x, in linear regression
_WEAKEST_START = 0.03  # a signal-to-noise ratio: the common variance may be 0, but μ must be finite
_RESTART_MARGIN = 0.01  # so that the same mode, found again, is no gain
_MAX_RESTARTS = 20
# In a costly search over very many groups, those with less freedom than this count as weak.
_LEAST_FREEDOM = 0.2
_FEWEST_STRONG_GROUPS = 20


def _t_penalty(deviation: Array, scale: Array) -> Array:
    """Minus the log density of the t prior, up to a constant."""
    freedom = tuning.T_DEGREES_OF_FREEDOM
    squares = (deviation / scale) ** 2
    return 0.5 * (freedom + 1.0) * np.log1p(squares / freedom)


@dataclass
class Shrunk:
    """Minus the log posterior at x, with a prior scale for each shrunk parameter.

    `precision` is the t prior's slope over x, or 0 where there is no such prior. It also stands in
    for that prior's curvature, which is negative in the tails. The members named `data_…` leave
    the t prior out, but include the prior on the level.
    """

    evidence: Evidence
    x: Array
    scales: Array

    def __post_init__(self) -> None:
        evidence = self.evidence
        n_shrunk = len(self.scales)
        shrunk = self.x[:n_shrunk]
        deviations = shrunk[: evidence.n_groups]
        effects = shrunk[evidence.n_groups :]
        dispersion = self.x[DISPERSION_INDEX] if evidence.linear else 1.0
        mu = self.x[-1]

        self.variances = evidence.unit * np.exp(mu + deviations)
        self.point: Point = evidence.at(self.variances, effects, dispersion)

        freedom = tuning.T_DEGREES_OF_FREEDOM
        self.precision = np.zeros(len(self.x))
        self.precision[:n_shrunk] = (freedom + 1.0) / (freedom * self.scales**2 + shrunk**2)
        self._level = mu + deviations.mean()
        level_penalty = 0.5 * np.logaddexp(0.0, -self._level)
        self.value = float(self.point.value + _t_penalty(shrunk, self.scales).sum() + level_penalty)

    @cached_property
    def gradient(self) -> Array:
        return self.data_gradient + self.precision * self.x

    @property
    def hessian(self) -> Hessian:
        """What the search takes for the curvature. It affects the way, and not the end."""
        evidence = self.evidence
        if not (evidence.factored and evidence.costly):
            return self.whole_hessian
        # A group's share of the variance of Xβ, times n, bounds its degrees of freedom, roughly.
        contributions = self.variances * evidence.group_diagonals
        freedom = evidence.n_samples * contributions / contributions.sum()
        n_strong = max(int(np.count_nonzero(freedom > _LEAST_FREEDOM)), _FEWEST_STRONG_GROUPS)
        if n_strong > evidence.n_samples:
            return self.whole_hessian
        return self._hessian_from(np.argsort(-contributions)[:n_strong])

    def _hessian_from(self, groups: Indices) -> Factored:
        """`whole_hessian`, as if the data said nothing about any other groups than these.

        That is nearly so for weak groups, and their information is the costly part.
        """
        evidence = self.evidence
        n_groups = evidence.n_groups
        n_shrunk = len(self.scales)
        chosen = np.append(groups, np.arange(n_groups, n_shrunk))  # and all of θ

        # The derivatives of (τ, θ) in the chosen entries of x, and then in μ.
        derivatives = self._derivatives[:n_shrunk]
        in_chosen = sparse.diags_array(derivatives, format="csc")[:, chosen]
        in_mu = derivatives * (np.arange(n_shrunk) < n_groups)
        directions = sparse.hstack([in_chosen, sparse.csc_array(in_mu[:, None])], format="csc")
        few_rows = np.linalg.qr(self.point.root_along(directions), mode="r")

        # Its columns are those directions, and then φ. In x, μ is last.
        places = [*chosen, -1, DISPERSION_INDEX] if evidence.linear else [*chosen, -1]
        root = np.zeros((len(few_rows), len(self.x)))
        root[:, places] = few_rows
        hessian = Factored(self.precision, [(root, root)])
        return hessian.plus_product(self._level_descent, self._level_gradient)

    @property
    def whole_hessian(self) -> Hessian:
        """The average information in x, plus the priors' curvatures."""
        in_variances = self.point.hessian
        if isinstance(in_variances, Dense):
            return Dense(self.data_information(in_variances.matrix)).plus_diagonal(self.precision)
        roots = [self._chain_rule(root.T).T for root, _ in in_variances.terms]
        hessian = Factored(self.precision, [(root, root) for root in roots])
        return hessian.plus_product(self._level_descent, self._level_gradient)

    @cached_property
    def data_gradient(self) -> Array:
        return self._chain_rule(self.point.gradient) - self._level_descent[0]

    def data_information(self, information: Array) -> Array:
        """Carry an information matrix from (τ, θ, φ) over to x."""
        in_x = self._chain_rule(self._chain_rule(information).T)
        return in_x + self._level_descent.T * self._level_gradient

    def expected_product(self, vectors: Array) -> Array:
        """`data_information` of the expected information, times the columns of `vectors`."""
        moves = vectors[:-1].copy()
        moves[: self.evidence.n_groups] += vectors[-1]  # μ moves every log variance.
        product = self.point.expected_product(self._derivatives[:, None] * moves)
        return self._chain_rule(product) + self._level_descent.T @ (self._level_gradient @ vectors)

    @cached_property
    def _derivatives(self) -> Array:
        """The derivative of each of (τ, θ, φ) in its counterpart in (δ, θ, φ)."""
        n_unchanged = len(self.x) - 1 - self.evidence.n_groups
        return np.append(self.variances, np.ones(n_unchanged))

    def _chain_rule(self, values: Array) -> Array:
        """Turn rows of derivatives in (τ, θ, φ) into rows of derivatives in x."""
        in_others = along_rows(self._derivatives, values) * values
        in_mu = in_others[: self.evidence.n_groups].sum(axis=0)
        return np.concatenate([in_others, in_mu[None]])

    @cached_property
    def _level_gradient(self) -> Array:
        """One row: the derivatives of the level in x."""
        n_groups = self.evidence.n_groups
        gradient = np.zeros((1, len(self.x)))
        gradient[0, :n_groups] = 1.0 / n_groups
        gradient[0, -1] = 1.0
        return gradient

    @cached_property
    def _level_descent(self) -> Array:
        """One row: minus the gradient of the level's penalty.

        Its outer product with `_level_gradient` is an upper bound on that penalty's curvature, and
        stands in for it.
        """
        return 0.5 * expit(-self._level) * self._level_gradient


class WithoutCodata(NamedTuple):
    """The best fit with δ = θ = 0."""

    x: Array
    log_evidence: float


def fit_shrunk_variances(
    evidence: Evidence, tied: Evidence, common: Array, sources: list[slice], scale: float | None
) -> tuple[Minimum[Shrunk], Array, WithoutCodata | None]:
    """Search from `common`, the (τ, φ) that fits `tied`, which is the evidence's `tied_copy`.

    `sources` has each source's part of x. With `scale` None the data set each source's scale.

    Also returns the standard error of each source's log scale and, if the data set the scales, the
    fit in which the co-data has no effect.
    """
    n_shrunk = sources[-1].stop
    mu = np.log(max(common[0] / evidence.unit, _WEAKEST_START))
    unshrunk = np.append(common[1:], mu)  # φ and μ
    if scale is not None:
        start = np.append(np.zeros(n_shrunk), unshrunk)
        found = _search(evidence, start, np.full(n_shrunk, scale), final_tolerance(evidence))
        return _best_of_restarts(found), np.zeros(len(sources)), None

    # A trial holds several n × n matrices, so each is freed before the next search.
    trial = _fit_without_codata(evidence, tied, unshrunk, n_shrunk)
    without_codata = WithoutCodata(trial.x, trial.point.log_evidence)
    scales, errors = _choose_scales(trial, sources)
    del trial
    trial = _search(evidence, without_codata.x, scales, ROUGH_TOLERANCE).trial
    # Once more: the quadratic model is poor at first if one group is far from the rest.
    scales, errors = _choose_scales(trial, sources)
    start = trial.x
    del trial
    found = _search(evidence, start, scales, final_tolerance(evidence))
    return _best_of_restarts(found), errors, without_codata


def _search(evidence: Evidence, x: Array, scales: Array, tolerance: float) -> Minimum[Shrunk]:
    counts = [len(scales), evidence.n_dispersions, 1]  # of (δ, θ), φ and μ
    lower = np.repeat([-np.inf, evidence.min_dispersion, -np.inf], counts)
    max_step = np.repeat([MAX_LOG_STEP, np.inf, MAX_LOG_STEP], counts)
    evaluate = partial(Shrunk, evidence, scales=scales)
    return minimise(evaluate, x, evaluate(x), lower, max_step, tolerance)


def _fit_without_codata(
    evidence: Evidence, tied: Evidence, unshrunk: Array, n_shrunk: int
) -> Shrunk:
    """The best (φ, μ) with δ = θ = 0, searched from `unshrunk` in the cheaper tied problem."""
    tied_x = _search(tied, np.append(0.0, unshrunk), np.array([TIED]), ROUGH_TOLERANCE).x
    x = np.append(np.zeros(n_shrunk), tied_x[1:])
    return Shrunk(evidence, x, np.full(n_shrunk, TIED))


def _choose_scales(trial: Shrunk, sources: list[slice]) -> tuple[Array, Array]:
    """The prior scale of each shrunk parameter, and the error of each source's log scale.

    Around the trial's x, the log evidence at u is about scoreᵀu − ½·uᵀ·information·u plus a
    constant, where score = information·x − gradient.
    """
    # A dispersion at its floor stays there: it has no part in the quadratic model.
    at_floor = trial.point.at_floor
    x = trial.x.copy()
    if at_floor:
        x[DISPERSION_INDEX] = 0.0

    sizes = [source.stop - source.start for source in sources]
    n_groups = sizes[0]
    if trial.evidence.factored:
        score = trial.expected_product(x[:, None])[:, 0] - trial.data_gradient
        information, score, probes = compress(trial.expected_product, score, n_groups)
    else:
        information = trial.data_information(trial.point.expected_information)
        score = information @ x - trial.data_gradient
        probes = np.eye(n_groups)

    if at_floor:
        information = np.delete(information, DISPERSION_INDEX, axis=0)
        information = np.delete(information, DISPERSION_INDEX, axis=1)
        score = np.delete(score, DISPERSION_INDEX)
    scales, errors = choose_scales(information, score, probes, sizes[1:])
    return np.repeat(scales, sizes), errors


def _best_of_restarts(found: Minimum[Shrunk]) -> Minimum[Shrunk]:
    """Look for a better mode of the posterior, one group at a time, for as long as that gains."""
    evidence = found.trial.evidence
    scales = found.trial.scales
    best = found
    for _ in range(_MAX_RESTARTS):
        start = _next_start(best.trial)
        if start is None:
            break
        try:
            other = _search(evidence, start, scales, ROUGH_TOLERANCE)
        except LinAlgError:  # The evidence has no value that far out.
            break
        if not other.converged or other.trial.value > best.trial.value - _RESTART_MARGIN:
            break
        best = other
    if best is found:
        return found
    return _search(evidence, best.x, scales, final_tolerance(evidence))


def _next_start(trial: Shrunk) -> Array | None:
    """x with a far larger variance for the group most likely to have a second, better mode.

    The evidence is close to linear in a small variance, so in its logarithm it is flat at first and
    then steep. Under the prior's heavy tail, a strong group among many can stay stuck near 0.
    """
    # A Newton step upward in each τ_g alone. It is doubled, since the average information
    # overstates the curvature toward a strong signal, up to twofold.
    n_groups = trial.evidence.n_groups
    slope = np.maximum(-trial.point.gradient[:n_groups], 0.0)
    curvature = np.maximum(trial.point.hessian.diagonal()[:n_groups], 1e-200)
    step = 2.0 * slope / curvature
    log_step = np.log1p(step / trial.variances)

    deviations = trial.x[:n_groups]
    scale = trial.scales[0]
    evidence_gain = 0.5 * slope * step
    gain = evidence_gain - _t_penalty(deviations + log_step, scale) + _t_penalty(deviations, scale)
    gain[log_step < MAX_LOG_STEP] = 0.0  # That is within one step of the ordinary search.
    group = int(gain.argmax())
    if gain[group] <= _RESTART_MARGIN:
        return None
    x = trial.x.copy()
    x[group] += log_step[group]
    return x
