"""Cox's partial likelihood, with weights, strata, and Breslow's or Efron's rule for ties.

Rows are sorted by stratum and descending time, events last, so that a risk set is the start of a
stratum. They form *blocks*: under Efron's rule the events of one time are a block, and every other
row is its own. The loss is a sum of *terms* count · log(risk before a block + part · its risk).
Breslow's rule has one term per event time, with part 1. Efron's has, for d events, the parts
1, 1 − 1/d, …, 1/d. With weights d is their sum, and the last term counts for what is left of it.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from squeezy._math.likelihoods import MAX_EXPONENT, Curvature, Likelihood
from squeezy._math.linalg import Array, along_rows, sums_by
from squeezy._math.runs import Contrasts, Runs

TIES = ("breslow", "efron")


def _changes(values: np.ndarray) -> np.ndarray:
    return np.append(True, values[1:] != values[:-1])


def _row_products(left: Array, right: Array) -> Array:
    return np.einsum("ij,ij->i", left, right)


class Cox(Likelihood):
    """y has the columns time and event; `strata` are codes from 0."""

    def __init__(
        self,
        y: Array,
        offset: Array | None = None,
        weights: Array | None = None,
        strata: np.ndarray | None = None,
        ties: str = "breslow",
    ) -> None:
        super().__init__(y, offset, weights)
        self._stratified = strata is not None
        strata = np.zeros(len(y), dtype=np.intp) if strata is None else strata
        self.order = np.lexsort((y[:, 1], -y[:, 0], strata))
        self.rank = np.argsort(self.order)
        (time, event), stratum = y[self.order].T, strata[self.order]
        self.events = self.weights * y[:, 1]
        self._log_risk_offset = self.offset + np.log(np.maximum(self.weights, 1e-300))

        starts = _changes(time) | _changes(event) | _changes(stratum)
        tied = Runs(starts)
        deaths = np.bincount(tied.of_row, self.events[self.order])
        if efron := ties == "efron":
            starts |= event == 0
        self.blocks = blocks = Runs(starts | (not efron))
        self.has_blocks = len(blocks.heads) < len(y)
        self.strata = Runs(_changes(stratum[blocks.heads]))
        self._time, self._stratum = time[blocks.heads], stratum[blocks.heads]

        n_terms = (np.ceil(deaths) if efron else deaths > 0).astype(np.intp)
        tie = np.repeat(np.arange(len(deaths)), n_terms)
        gone = np.arange(len(tie)) - (np.cumsum(n_terms) - n_terms)[tie]
        left = deaths[tie] - gone
        self.term_block = blocks.of_row[tied.tails[tie]]
        self.term_count = np.minimum(left, 1.0) if efron else left
        self.term_part = left / deaths[tie]

    def _log_risk_sums(self, eta: Array) -> Array:
        """One for each term."""
        log_mass = (eta + self._log_risk_offset)[self.order]
        if self.has_blocks:
            log_mass = np.logaddexp.reduceat(log_mass, self.blocks.heads)
        log_total = self.strata.accumulate(log_mass, np.logaddexp)[self.term_block]
        share = np.exp(log_mass[self.term_block] - log_total)
        return log_total + np.log(1.0 - share + self.term_part * share)

    def loss(self, eta: Array) -> float:
        return float(self.term_count @ self._log_risk_sums(eta) - self.events @ (eta + self.offset))

    def curvature(self, eta: Array) -> "RiskSetCurvature":
        return RiskSetCurvature(self, eta + self._log_risk_offset)

    def baseline_hazard(self, eta: Array) -> tuple[Array, Array]:
        """The distinct event times, ascending, and the cumulative hazard at η = 0.

        With strata it has a row for each code.
        """
        times, column = np.unique(self._time[self.term_block], return_inverse=True)
        jumps = np.zeros((self._stratum.max() + 1, len(times)))
        sizes = self.term_count * np.exp(-self._log_risk_sums(eta))
        np.add.at(jumps, (self._stratum[self.term_block], column), sizes)
        return times, np.cumsum(jumps if self._stratified else jumps[0], axis=-1)


def survival_curves(
    event_times: Array, hazard: Array, eta: Array, strata: np.ndarray | None, times: Array
) -> Array:
    """From a baseline hazard: a row of survival probabilities per sample, a column per time."""
    passed = event_times.searchsorted(times, side="right")
    reached = np.insert(hazard, 0, 0.0, axis=-1)[..., passed]
    risk = np.exp(np.minimum(eta, 700.0))[:, None]
    with np.errstate(over="ignore"):
        return np.exp(-risk * (reached if strata is None else reached[strata]))


class RiskSetCurvature(Curvature):
    """H is a sum of covariances over nested risk sets.

    Each is a sum of squares of the same contrasts: within each block, and between a block and the
    blocks before it. So R is those contrasts, scaled.
    """

    def __init__(self, cox: Cox, log_risk: Array) -> None:
        self._cox = cox
        # Only ratios of risks matter: use the exponent's range on both sides of 0.
        highest = log_risk.max()
        top = min((highest - log_risk.min()) / 2.0, MAX_EXPONENT)
        self._risk = mass = np.exp(np.maximum(log_risk[cox.order] - highest + top, -MAX_EXPONENT))
        self._within = Contrasts(cox.blocks, mass) if cox.has_blocks else None
        if self._within:
            mass = self._within.total[cox.blocks.tails]
        self._between = Contrasts(cox.strata, mass)

        remaining = cox.term_part * mass[cox.term_block]
        at_risk = self._between.before[cox.term_block] + remaining
        self._jumps, self._block_share = cox.term_count / at_risk, remaining / at_risk
        self._later_hazard = cox.strata.sum_after(self._by_block(self._jumps))
        hazard = self._later_hazard + self._by_block(self._jumps * cox.term_part)
        self._hazard = hazard[cox.blocks.of_row]
        self.residual = cox.events - (self._risk * self._hazard)[cox.rank]

    def _by_block(self, by_term: Array) -> Array:
        return sums_by(self._cox.term_block, by_term, len(self._between.mass))

    @cached_property
    def _scale(self) -> Array:
        between = self._between
        squares = self._later_hazard * between.mass * between.share_before
        squares += between.before * self._by_block(self._jumps * self._block_share)
        if self._within:
            squares, of_blocks = self._hazard * self._risk * self._within.share_before, squares
            squares[self._cox.blocks.heads] = of_blocks
        return np.sqrt(squares)

    def _in_turn(self, step: Callable[[Contrasts, Array], Array], ordered: Array) -> Array:
        """Within the blocks, then between their first rows."""
        if not self._within:
            return step(self._between, ordered)
        ordered, heads = step(self._within, ordered), self._cox.blocks.heads
        ordered[heads] = step(self._between, ordered[heads])
        return ordered

    def standardise(self, residual: Array) -> Array:
        solved = self._in_turn(Contrasts.solve_transposed, residual[self._cox.order])
        return solved / np.where(self._scale > 0, self._scale, np.inf)

    def whiten(self, values: Array) -> Array:
        ordered = values[self._cox.order].astype(np.float64, copy=False)
        return along_rows(self._scale, values) * self._in_turn(Contrasts.apply, ordered)

    def unwhiten(self, values: Array) -> Array:
        scaled, heads = along_rows(self._scale, values) * values, self._cox.blocks.heads
        if not self._within:
            return self._between.apply_transposed(scaled)[self._cox.rank]
        scaled[heads] = self._between.apply_transposed(scaled[heads])
        return self._within.apply_transposed(scaled)[self._cox.rank]

    def _means(self, ordered: Array) -> tuple[Array, Array]:
        """Per block: the mean of the blocks before it, and its own less that."""
        if self._within:
            ordered = self._within.running_mean(ordered)[self._cox.blocks.tails]
        before = self._cox.strata.previous(self._between.running_mean(ordered))
        return before, ordered - before

    def _over_risk_sets(self, *polynomial: Array) -> Array:
        """For each row, the sum of hazard jump × q over the terms in which it is at risk.

        q is a polynomial in the block's share of the term's risk, with coefficients per block.
        """
        cox = self._cox

        def summed(jumps: Array) -> Array:
            moments = (self._by_block(jumps * self._block_share**k) for k in range(3))
            first, *rest = (along_rows(m, q) * q for q, m in zip(polynomial, moments, strict=False))
            return sum(rest, first)

        total = cox.strata.sum_after(summed(self._jumps)) + summed(self._jumps * cox.term_part)
        return total[cox.blocks.of_row] if self._within else total

    def trace_gradient(self, left: Array, right: Array) -> Array:
        # A risk set with shares p adds p_i (‖f_i − f̄‖² − E‖f − f̄‖²), where C = f fᵀ.
        sides = [side[self._cox.order] for side in (left, right)[: 1 + (left is not right)]]
        moments = [(side, *self._means(side)) for side in sides]
        (left, left_mean, left_gap), (right, right_mean, right_gap) = moments[0], moments[-1]
        diagonal = _row_products(left, right)
        diagonal_mean, diagonal_gap = self._means(diagonal)
        spread = self._over_risk_sets(
            2.0 * _row_products(left_mean, right_mean) - diagonal_mean,
            4.0 * _row_products(left_mean, right_gap) - diagonal_gap,
            2.0 * _row_products(left_gap, right_gap),
        )
        cross = _row_products(left, self._over_risk_sets(right_mean, right_gap))
        return (self._risk * (diagonal * self._hazard - 2.0 * cross + spread))[self._cox.rank]
