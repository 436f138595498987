"""Group variances by maximum evidence (marginal likelihood) of the ridge model.

Read laplace.py first: it defines the objective and the notation. estimate.py is the entry point.

    the objective   laplace, null_model, classes, mode, sample_space, feature_space, kernels
    its search      search (no prior on the variances), shrinkage, prior_scale, optimiser, hessian
    the result      estimate, codata_weight, uncertainty
"""

from squeezy._math.evidence.estimate import RidgeEstimate, estimate_ridge

__all__ = ["RidgeEstimate", "estimate_ridge"]
