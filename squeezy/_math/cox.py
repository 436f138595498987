"""Cox's partial likelihood, with weights, strata, and Breslow's or Efron's rule for ties.

A sample's risk is its weight times exp(η). For d events at one time, with total risk T in a risk
set of total risk S, the loss gains

    Breslow:  d · log S
    Efron:    Σ_k log(S − (k/d) · T),  k = 0, …, d − 1,

and it loses each event's η. With weights, d is their sum, and Efron's last term counts for what is
left of it.

One form serves both rules. Rows are sorted by stratum and descending time, events last, so that a
risk set is the start of a stratum. They form *blocks*: under Efron's rule the events of one time
are a block, and every other row is its own. The loss is then a sum of *terms*

    count · log(risk of the rows before a block + part · the block's risk).

Breslow's rule has one term per event time, with count d and part 1. Efron's has d terms, with the
parts 1, 1 − 1/d, …, 1/d.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from squeezy._math.likelihoods import MAX_EXPONENT, Curvature, Likelihood
from squeezy._math.linalg import Array, along_rows, sums_by
from squeezy._math.runs import Contrasts, Runs

TIES = ("breslow", "efron")
_LARGEST_EXPONENT = 700.0  # whose exponential a double still holds


def _changes(values: np.ndarray) -> np.ndarray:
    """Marks the first row, and each that differs from the one before."""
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
        time, event = y[self.order].T
        stratum = strata[self.order]
        self.events = self.weights * y[:, 1]
        self._log_risk_offset = self.offset + np.log(np.maximum(self.weights, 1e-300))

        is_efron = ties == "efron"
        starts_tie = _changes(time) | _changes(event) | _changes(stratum)
        starts_block = starts_tie | (event == 0) if is_efron else np.ones(len(y), dtype=bool)
        self.blocks = Runs(starts_block)
        self.has_blocks = len(self.blocks.heads) < len(y)
        # From here on, a stratum is a run of blocks.
        self.strata = Runs(_changes(stratum[self.blocks.heads]))
        self._time = time[self.blocks.heads]
        self._stratum = stratum[self.blocks.heads]
        self._list_terms(Runs(starts_tie), is_efron)

    def _list_terms(self, ties: Runs, is_efron: bool) -> None:
        """Each term's block, count and part. A tie's rows share their time, event and stratum."""
        deaths = np.bincount(ties.of_row, self.events[self.order])
        n_terms = (np.ceil(deaths) if is_efron else deaths > 0).astype(np.intp)
        tie_of_term = np.repeat(np.arange(len(deaths)), n_terms)
        first_term = np.cumsum(n_terms) - n_terms
        k = np.arange(len(tie_of_term)) - first_term[tie_of_term]
        deaths_left = deaths[tie_of_term] - k
        self.term_block = self.blocks.of_row[ties.tails[tie_of_term]]
        self.term_count = np.minimum(deaths_left, 1.0) if is_efron else deaths_left
        self.term_part = deaths_left / deaths[tie_of_term]

    def _log_risk_sums(self, eta: Array) -> Array:
        """The logarithm in each term, computed without leaving the log scale."""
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
    risk = np.exp(np.minimum(eta, _LARGEST_EXPONENT))[:, None]
    with np.errstate(over="ignore"):
        return np.exp(-risk * (reached if strata is None else reached[strata]))


class RiskSetCurvature(Curvature):
    """The Hessian H = RᵀR of Cox's loss, applied in O(n).

    Each term adds to H the covariance over its risk set, with the samples' shares of the risk as
    probabilities. The risk sets are nested, so all those covariances are sums of squares of the
    same contrasts: within each block, and between a block and the blocks before it. R is those
    contrasts, scaled.
    """

    def __init__(self, cox: Cox, log_risk: Array) -> None:
        self._cox = cox
        # Only ratios of risks matter: use the exponent's range on both sides of 0.
        highest = log_risk.max()
        top = min((highest - log_risk.min()) / 2.0, MAX_EXPONENT)
        self._risk = np.exp(np.maximum(log_risk[cox.order] - highest + top, -MAX_EXPONENT))
        self._within = Contrasts(cox.blocks, self._risk) if cox.has_blocks else None
        block_risk = self._within.total[cox.blocks.tails] if self._within else self._risk
        self._between = Contrasts(cox.strata, block_risk)

        # By term: the jump of the baseline hazard, and its own block's share of its risk.
        own_risk = cox.term_part * block_risk[cox.term_block]
        at_risk = self._between.before[cox.term_block] + own_risk
        self._jumps = cox.term_count / at_risk
        self._block_share = own_risk / at_risk

        # A row's cumulative hazard has the later blocks' jumps, and its part of its own block's.
        self._later_hazard = cox.strata.sum_after(self._by_block(self._jumps))
        block_hazard = self._later_hazard + self._by_block(self._jumps * cox.term_part)
        self._hazard = block_hazard[cox.blocks.of_row]
        expected_events = (self._risk * self._hazard)[cox.rank]
        self.residual = cox.events - expected_events

    def _by_block(self, by_term: Array) -> Array:
        return sums_by(self._cox.term_block, by_term, len(self._between.mass))

    @cached_property
    def _scale(self) -> Array:
        """The factor of each contrast in R. A block's first row holds its contrast with others."""
        between = self._between
        of_blocks = self._later_hazard * between.mass * between.share_before
        of_blocks += between.before * self._by_block(self._jumps * self._block_share)
        if not self._within:
            return np.sqrt(of_blocks)
        of_rows = self._hazard * self._risk * self._within.share_before
        of_rows[self._cox.blocks.heads] = of_blocks
        return np.sqrt(of_rows)

    def _in_turn(self, step: Callable[[Contrasts, Array], Array], ordered: Array) -> Array:
        """Take a step within the blocks, and then between their first rows."""
        if not self._within:
            return step(self._between, ordered)
        heads = self._cox.blocks.heads
        ordered = step(self._within, ordered)
        ordered[heads] = step(self._between, ordered[heads])
        return ordered

    def standardise(self, residual: Array) -> Array:
        solved = self._in_turn(Contrasts.solve_transposed, residual[self._cox.order])
        return solved / np.where(self._scale > 0, self._scale, np.inf)

    def whiten(self, values: Array) -> Array:
        ordered = values[self._cox.order].astype(np.float64, copy=False)
        return along_rows(self._scale, values) * self._in_turn(Contrasts.apply, ordered)

    def unwhiten(self, values: Array) -> Array:
        scaled = along_rows(self._scale, values) * values
        if not self._within:
            return self._between.apply_transposed(scaled)[self._cox.rank]
        heads = self._cox.blocks.heads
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
            """Σ jump · q over each block's terms."""
            by_power = []
            for power, coefficients in enumerate(polynomial):
                moment = self._by_block(jumps * self._block_share**power)
                by_power.append(along_rows(moment, coefficients) * coefficients)
            return sum(by_power[1:], by_power[0])

        total = cox.strata.sum_after(summed(self._jumps)) + summed(self._jumps * cox.term_part)
        return total[cox.blocks.of_row] if self._within else total

    def trace_gradient(self, left: Array, right: Array) -> Array:
        # A risk set with shares p adds p_i (‖f_i − f̄‖² − E‖f − f̄‖²), where C = f fᵀ. Its mean f̄
        # is that of the earlier blocks, plus its own block's share times that block's gap.
        is_symmetric = left is right
        left = left[self._cox.order]
        right = left if is_symmetric else right[self._cox.order]
        left_mean, left_gap = self._means(left)
        right_mean, right_gap = (left_mean, left_gap) if is_symmetric else self._means(right)
        diagonal = _row_products(left, right)
        diagonal_mean, diagonal_gap = self._means(diagonal)
        spread = self._over_risk_sets(
            2.0 * _row_products(left_mean, right_mean) - diagonal_mean,
            4.0 * _row_products(left_mean, right_gap) - diagonal_gap,
            2.0 * _row_products(left_gap, right_gap),
        )
        cross = _row_products(left, self._over_risk_sets(right_mean, right_gap))
        return (self._risk * (diagonal * self._hazard - 2.0 * cross + spread))[self._cox.rank]
