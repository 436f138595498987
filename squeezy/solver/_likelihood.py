"""Each family's loss, and the least-squares problem that approximates it around a fit.

The loss is half the deviance, as a function of the linear predictor η. Row i has the residual
r_i = −∂loss/∂η_i and a curvature c_i. For a step d in the coefficients, and up to a constant,

    loss ≈ |u − Z'd|² / 2,    Z[j, i] = √c_i (x_ij − mean_j),    u_i = r_i / √c_i.

This is the problem of iteratively reweighted least squares: c_i = ∂²loss/∂η_i², and u is the
working residual. Z has a row per feature. With an intercept, mean_j is feature j's mean under the
weights c, so that ZZ' is the Hessian with the intercept profiled out. Without one it is 0.

For Cox the Hessian in η is not diagonal. That in the coefficients sums, over the events, the
variance of x in the risk set. Let ρ_i = weight_i · exp(η_i) be a row's risk, L_i the total risk of
the later rows, and m_i their mean of x under the weights ρ. Welford's identity writes the sum of
squares in every risk set as Σ_i (x_i − m_i)² ρ_i L_i / (ρ_i + L_i), over its rows. So the exact
Hessian has such a root too, at O(n) a feature:

    Z[j, i] = √c_i (x_ij − m_ij),    c_i = cumulative hazard_i · ρ_i L_i / (ρ_i + L_i).

Under Efron's rule for ties ZZ' is a close upper bound on the Hessian; the loss and its gradient are
exact. docs/method.md, "Strata and classes", defines the rules for ties.

Two kinds of array have a column for each row of X, and rows that are named below. A `sample`
describes one set of X's rows, and gives weight 0 to those outside it. For Cox they are sorted by
stratum and time, events first. A `local` holds the loss's derivatives at one fit. The `local` at
which Z was built is called its `anchor`.
"""

import numpy as np

from squeezy.solver._compile import kernel, subroutine

# The families' codes, which are their positions in `FAMILIES`.
GAUSSIAN, BINOMIAL, POISSON, COX = range(4)

# The rows of a `sample`. DEATHS, TIED and LAST are for Cox only.
WEIGHT = 0
RESPONSE = 1  # y; for Cox 1 at an event and else 0; for several classes the class's number
OFFSET = 2
DEATHS = 3  # the total weight of the events at a time, at the first row with that time
TIED = 4  # at that same row, how many rows have those events; but 0 under Breslow's rule
LAST = 5  # 1 at the last row of a stratum
CLASS_OFFSETS = 6  # with several classes, the first of a row for each, in place of OFFSET

# The rows of a `local`.
RESIDUAL = 0  # r
CURVATURE = 1  # c
SHARE = 2  # for Cox ρ_i / (ρ_i + L_i); for one of several classes its probability
LOCAL_ROWS = 3

_MAX_EXPONENT = 300.0  # keeps exp() clear of overflow and underflow
_MIN_CURVATURE = 1e-4  # times |residual|: bounds the Newton step for a badly mispredicted row
_CONSTANT_VARIANCE = 1e-24  # relative to a feature's square: no more than rounding error


@subroutine
def _efron_terms(deaths: float, dying: float, surviving: float) -> tuple[float, float, float]:
    """One tie's part of the loss, and the jump in hazard for those who outlive it and who die.

    `deaths` is the weight of the tied events, `dying` their total risk, and `surviving` that of the
    rest of the risk set. The events happen one by one, and each takes an equal part of `dying` out
    of the risk set. A fractional last event counts by its fraction.
    """
    loss = 0.0
    jump = 0.0
    jump_if_dying = 0.0
    deaths_left = deaths
    while deaths_left > 0:
        count = min(deaths_left, 1.0)
        part_left = deaths_left / deaths
        at_risk = surviving + part_left * dying
        loss += count * np.log(at_risk / deaths_left)
        jump += count / at_risk
        jump_if_dying += count * part_left / at_risk
        deaths_left -= 1.0
    return loss, jump, jump_if_dying


@subroutine
def _cox_loss(sample: np.ndarray, eta: np.ndarray, local: np.ndarray) -> float:
    """`evaluate` for Cox: minus the log partial likelihood, relative to the saturated model's."""
    n = eta.size
    # A shift of η changes nothing, so take its largest value out before exp().
    largest = -np.inf
    for i in range(n):
        if sample[WEIGHT, i] > 0:
            largest = max(largest, eta[i] + sample[OFFSET, i])

    # Backward in time, add up the risk sets. Two rows of `local` hold ρ and L until the next pass.
    loss = 0.0
    at_risk = 0.0
    for i in range(n - 1, -1, -1):
        shifted = min(max(eta[i] + sample[OFFSET, i] - largest, -2 * _MAX_EXPONENT), 0.0)
        risk = sample[WEIGHT, i] * np.exp(shifted)
        later_risk = 0.0 if sample[LAST, i] else at_risk
        at_risk = later_risk + risk
        local[RESIDUAL, i] = risk
        local[CURVATURE, i] = later_risk
        local[SHARE, i] = risk / at_risk if risk > 0 else 0.0
        loss -= sample[WEIGHT, i] * sample[RESPONSE, i] * shifted

    # Forward in time, add up the hazard. Under Efron's rule, the events of a tie, which are the
    # rows before `end_of_tie`, are exposed to only a part of its jump.
    hazard = 0.0
    hazard_in_tie = 0.0
    end_of_tie = 0
    for i in range(n):
        risk = local[RESIDUAL, i]
        later_risk = local[CURVATURE, i]
        deaths = sample[DEATHS, i]
        if deaths > 1 and sample[TIED, i]:
            end_of_tie = i + int(sample[TIED, i])
            dying = 0.0
            for row in range(i, end_of_tie):
                dying += local[RESIDUAL, row]
            surviving = local[CURVATURE, end_of_tie - 1]
            tie_loss, jump, jump_if_dying = _efron_terms(deaths, dying, surviving)
            loss += tie_loss
            hazard_in_tie = hazard + jump_if_dying
            hazard += jump
        elif deaths > 0:
            loss += deaths * np.log((risk + later_risk) / deaths)
            hazard += deaths / (risk + later_risk)
        own_hazard = hazard_in_tie if i < end_of_tie else hazard
        expected_events = risk * own_hazard
        local[RESIDUAL, i] = sample[WEIGHT, i] * sample[RESPONSE, i] - expected_events
        local[CURVATURE, i] = hazard * later_risk * local[SHARE, i]
        if sample[LAST, i]:
            hazard = 0.0
    return loss


@subroutine
def evaluate(family: int, sample: np.ndarray, eta: np.ndarray, local: np.ndarray) -> float:
    """Return the loss at `eta`, which is without the offset, and fill `local`."""
    if family == COX:
        return _cox_loss(sample, eta, local)
    loss = 0.0
    if family == GAUSSIAN:
        for i in range(eta.size):
            error = sample[RESPONSE, i] - sample[OFFSET, i] - eta[i]
            local[RESIDUAL, i] = sample[WEIGHT, i] * error
            local[CURVATURE, i] = sample[WEIGHT, i]
            loss += 0.5 * sample[WEIGHT, i] * error * error
        return loss
    for i in range(eta.size):
        weight = sample[WEIGHT, i]
        y = sample[RESPONSE, i]
        linear = eta[i] + sample[OFFSET, i]
        residual = 0.0
        curvature = 0.0
        if weight > 0 and family == BINOMIAL:
            # Working from the odds against the likelier class keeps tiny probabilities accurate.
            sign = 2 * y - 1
            margin = sign * linear  # positive if the observed class is the likelier
            odds = np.exp(-min(abs(margin), _MAX_EXPONENT))
            top_probability = 1 / (1 + odds)
            residual = sign * top_probability * (odds if margin > 0 else 1.0)
            curvature = odds * top_probability * top_probability
            loss += weight * (np.log1p(odds) + max(-margin, 0.0))
        elif weight > 0:  # Poisson
            mean = np.exp(min(max(linear, -_MAX_EXPONENT), _MAX_EXPONENT))
            residual = y - mean
            curvature = mean
            y_log_ratio = y * (np.log(y) - linear) if y > 0 else 0.0  # y·log(y / mean)
            loss += weight * (y_log_ratio - residual)
        local[RESIDUAL, i] = weight * residual
        local[CURVATURE, i] = weight * max(curvature, _MIN_CURVATURE * abs(residual))
    return loss


@subroutine
def evaluate_classes(sample: np.ndarray, eta: np.ndarray, local: np.ndarray) -> float:
    """`evaluate` for the multinomial family, with ``eta[c]`` and ``local[c]`` for class c.

    Rows of weight 0 are skipped, so `local` must be zero there already.
    """
    n_classes = len(eta)
    linear = np.empty(n_classes)  # of one sample, with the offset
    loss = 0.0
    for i in range(eta.shape[1]):
        weight = sample[WEIGHT, i]
        observed = int(sample[RESPONSE, i])
        if weight == 0:
            continue
        top = 0  # the likeliest class
        for c in range(n_classes):
            linear[c] = eta[c, i] + sample[CLASS_OFFSETS + c, i]
            top = c if linear[c] > linear[top] else top

        # SHARE first holds each class's odds relative to the likeliest.
        odds_against_top = 0.0
        for c in range(n_classes):
            odds = 1.0 if c == top else np.exp(max(linear[c] - linear[top], -_MAX_EXPONENT))
            local[c, SHARE, i] = odds
            odds_against_top += 0.0 if c == top else odds
        loss += weight * (np.log1p(odds_against_top) + (linear[top] - linear[observed]))

        top_probability = 1 / (1 + odds_against_top)
        for c in range(n_classes):
            probability = local[c, SHARE, i] * top_probability
            # For the likeliest class, 1 − probability could lose all its digits.
            complement = odds_against_top * top_probability if c == top else 1 - probability
            residual = complement if c == observed else -probability
            local[c, RESIDUAL, i] = weight * residual
            local[c, SHARE, i] = probability
            curvature = max(probability * complement, _MIN_CURVATURE * abs(residual))
            local[c, CURVATURE, i] = weight * curvature
    return loss


@subroutine
def whiten(
    family: int,
    centre: bool,
    columns: np.ndarray,
    slots: np.ndarray,
    anchor: np.ndarray,
    roots: np.ndarray,
    Z: np.ndarray,
    means: np.ndarray,
    norms: np.ndarray,
) -> None:
    """Fill Z for the features ``columns[slots]`` at the fit `anchor`.

    `roots` gets √c, `means` the features' means, and `norms` the squared norms of Z's rows. A
    feature that is constant on the sample's rows gets the norm 0, so that descent skips it.
    """
    n = roots.size
    curvature_sum = 0.0
    for i in range(n):
        roots[i] = np.sqrt(anchor[CURVATURE, i])
        curvature_sum += anchor[CURVATURE, i]
    for j in range(slots.size):
        x = columns[slots[j]]
        z = Z[j]
        mean = 0.0
        norm = 0.0
        if family == COX:
            # The running mean starts anew in each stratum, whose last row has a share of 1.
            for i in range(n - 1, -1, -1):
                deviation = x[i] - mean
                mean += anchor[SHARE, i] * deviation
                z[i] = roots[i] * deviation
                norm += anchor[CURVATURE, i] * deviation * deviation
        else:
            if centre:
                for i in range(n):
                    mean += anchor[CURVATURE, i] * x[i]
                mean /= curvature_sum
            for i in range(n):
                entry = roots[i] * (x[i] - mean)
                z[i] = entry
                norm += entry * entry
        means[j] = mean
        # The rounding error that is left of a constant goes with its square. For Cox, `mean` is
        # only the first stratum's, so add 1, the mean square of a normalised feature.
        square = mean * mean + (1.0 if family == COX else 0.0)
        norms[j] = norm if norm > _CONSTANT_VARIANCE * curvature_sum * square else 0.0


@subroutine
def working_residual(
    family: int, local: np.ndarray, anchor: np.ndarray, roots: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with u, so that Zu is the exact gradient at `local`, even if `anchor` is old."""
    if family == COX:
        # Z takes the later rows' mean from each x_i. Summing by parts shows that this puts it back.
        earlier_residuals = 0.0
        for i in range(out.size):
            contrast = local[RESIDUAL, i] + anchor[SHARE, i] * earlier_residuals
            out[i] = contrast / roots[i] if roots[i] > 0 else 0.0
            earlier_residuals += local[RESIDUAL, i]
    else:
        for i in range(out.size):
            out[i] = local[RESIDUAL, i] / roots[i] if roots[i] > 0 else 0.0


@kernel
def cox_deviances(sample: np.ndarray, etas: np.ndarray) -> np.ndarray:
    """The partial likelihood deviance of each row of `etas`."""
    local = np.empty((LOCAL_ROWS, etas.shape[1]))
    deviances = np.empty(len(etas))
    for k in range(len(etas)):
        deviances[k] = 2 * _cox_loss(sample, etas[k], local)
    return deviances
