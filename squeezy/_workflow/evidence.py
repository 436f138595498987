"""What an interval says of a statement: shown, contradicted, or neither."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf, nan

from squeezy._workflow.results import Estimate

SHOWN, TOO_FEW, CONTRADICTED = "shown", "too few data", "contradicted"
_FEWEST_REPLICATES = 3


@dataclass(frozen=True)
class Finding:
    measured: str
    evidence: str


def weigh(estimate: Estimate, *, at_least: float = -inf, at_most: float = inf) -> str:
    """The evidence that the true value is within the bounds. A missing interval gives none."""
    if at_least <= estimate.lower and estimate.upper <= at_most:
        return SHOWN
    if estimate.upper < at_least or estimate.lower > at_most:
        return CONTRADICTED
    return TOO_FEW


def jointly(evidence: Iterable[str]) -> str:
    """The evidence that several statements are all true."""
    return max(evidence, key=(SHOWN, TOO_FEW, CONTRADICTED).index)


def supported_by(estimate: Estimate, replicates: int) -> Estimate:
    """The estimate, without its interval if the replicates are too few to give a spread."""
    return estimate if replicates >= _FEWEST_REPLICATES else Estimate(estimate.value, nan, nan)
