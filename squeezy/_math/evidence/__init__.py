"""Group variances by maximum evidence (marginal likelihood) of the ridge model."""

from squeezy._math.evidence.estimate import RidgeEstimate, estimate_ridge

__all__ = ["RidgeEstimate", "estimate_ridge"]
