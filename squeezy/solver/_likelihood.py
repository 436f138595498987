"""Each family's loss, and the least-squares problem that approximates it around a fit.

A ``sample`` is an array that describes one set of rows: see its row names below. Rows outside the
set have weight 0. For Cox the rows are sorted by stratum and time, events first.

The approximation is ``|working residual - Z step|^2 / 2``, where Z'Z is the Hessian of the loss in
the coefficients with the intercept profiled out. For Cox, Welford's identity writes the variance
over every risk set as a sum of squares of ``x_i - (mean of x over later rows)``, so the exact
Hessian has such a root too, at O(n) a column. Under Efron's rule for ties Z'Z is a close upper
bound on the Hessian; the loss and its gradient are exact.
"""

import numpy as np

from squeezy.solver._compile import kernel, subroutine

GAUSSIAN, BINOMIAL, POISSON, COX = range(4)
# For Cox only: DEATHS counts the events of a tied time at the first row with that time. TIED, at
# the same row, is the number of rows with those events under Efron's rule, and 0 under Breslow's.
# LAST marks the last row of a stratum.
WEIGHT, RESPONSE, OFFSET, DEATHS, TIED, LAST = range(6)
# Rows of a ``local`` array: -d loss / d eta, the squared row scales of Z, and for Cox each row's
# share in the risk of the rows from itself on, or for a class its probability.
RESIDUAL, CURVATURE, SHARE = range(3)

_MAX_EXPONENT = 300.0


@subroutine
def _efron_terms(deaths: float, dying: float, surviving: float) -> tuple[float, float, float]:
    """One tie's part of the loss, and the jump in hazard for those who outlive it and who die."""
    loss = jump = own_jump = 0.0
    left = deaths
    while left > 0:
        count, part = min(left, 1.0), left / deaths
        at_risk = surviving + part * dying
        loss += count * np.log(at_risk / left)
        jump += count / at_risk
        own_jump += count * part / at_risk
        left -= 1.0
    return loss, jump, own_jump


@subroutine
def _cox_loss(sample: np.ndarray, eta: np.ndarray, local: np.ndarray) -> float:
    n = eta.size
    top = -np.inf
    for i in range(n):
        if sample[WEIGHT, i] > 0:
            top = max(top, eta[i] + sample[OFFSET, i])
    loss = at_risk = 0.0
    for i in range(n - 1, -1, -1):
        centred = min(max(eta[i] + sample[OFFSET, i] - top, -2 * _MAX_EXPONENT), 0.0)
        risk = sample[WEIGHT, i] * np.exp(centred)
        later = 0.0 if sample[LAST, i] else at_risk
        at_risk = later + risk
        local[RESIDUAL, i] = risk
        local[CURVATURE, i] = later
        local[SHARE, i] = risk / at_risk if risk > 0 else 0.0
        loss -= sample[WEIGHT, i] * sample[RESPONSE, i] * centred
    hazard = own_hazard = 0.0
    end_of_tie = 0
    for i in range(n):
        risk, later, deaths = local[RESIDUAL, i], local[CURVATURE, i], sample[DEATHS, i]
        if deaths > 1 and sample[TIED, i]:
            end_of_tie, dying = i + int(sample[TIED, i]), 0.0
            for row in range(i, end_of_tie):
                dying += local[RESIDUAL, row]
            terms, jump, own_jump = _efron_terms(deaths, dying, local[CURVATURE, end_of_tie - 1])
            loss, hazard, own_hazard = loss + terms, hazard + jump, hazard + own_jump
        elif deaths > 0:
            loss += deaths * np.log((risk + later) / deaths)
            hazard += deaths / (risk + later)
        expected = risk * (own_hazard if i < end_of_tie else hazard)
        local[RESIDUAL, i] = sample[WEIGHT, i] * sample[RESPONSE, i] - expected
        local[CURVATURE, i] = hazard * later * local[SHARE, i]
        if sample[LAST, i]:
            hazard = 0.0
    return loss


@subroutine
def evaluate(family: int, sample: np.ndarray, eta: np.ndarray, local: np.ndarray) -> float:
    """Return half the deviance at ``eta`` and fill ``local``."""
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
        weight, y, linear = sample[WEIGHT, i], sample[RESPONSE, i], eta[i] + sample[OFFSET, i]
        residual = curvature = 0.0
        if weight > 0 and family == BINOMIAL:
            margin = (2 * y - 1) * linear
            odds = np.exp(-min(abs(margin), _MAX_EXPONENT))
            likelier = 1 / (1 + odds)
            residual = (2 * y - 1) * likelier * (odds if margin > 0 else 1.0)
            curvature = odds * likelier * likelier
            loss += weight * (np.log1p(odds) + max(-margin, 0.0))
        elif weight > 0:
            curvature = np.exp(min(max(linear, -_MAX_EXPONENT), _MAX_EXPONENT))
            residual = y - curvature
            loss += weight * ((y * (np.log(y) - linear) if y > 0 else 0.0) - residual)
        local[RESIDUAL, i] = weight * residual
        # The floor bounds the Newton step for a badly mispredicted row.
        local[CURVATURE, i] = weight * max(curvature, 1e-4 * abs(residual))
    return loss


@subroutine
def evaluate_classes(sample: np.ndarray, eta: np.ndarray, local: np.ndarray) -> float:
    """``evaluate`` for the multinomial family, with ``eta[c]`` and ``local[c]`` for class c."""
    loss, n_classes = 0.0, len(eta)
    for i in range(eta.shape[1]):
        weight, own, top = sample[WEIGHT, i], int(sample[RESPONSE, i]), 0
        if weight == 0:
            continue
        for c in range(n_classes):
            top = c if eta[c, i] > eta[top, i] else top
        rest = 0.0  # the odds against the likeliest class
        for c in range(n_classes):
            odds = 1.0 if c == top else np.exp(max(eta[c, i] - eta[top, i], -_MAX_EXPONENT))
            local[c, SHARE, i] = odds
            rest += 0.0 if c == top else odds
        loss += weight * (np.log1p(rest) + (eta[top, i] - eta[own, i]))
        likeliest = 1 / (1 + rest)
        for c in range(n_classes):
            share = local[c, SHARE, i] * likeliest
            other = rest * likeliest if c == top else 1 - share
            residual = other if c == own else -share
            local[c, RESIDUAL, i], local[c, SHARE, i] = weight * residual, share
            local[c, CURVATURE, i] = weight * max(share * other, 1e-4 * abs(residual))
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
    """Fill Z, its row scales, weighted column means and squared norms, at the fit ``anchor``."""
    n = roots.size
    total = 0.0
    for i in range(n):
        roots[i] = np.sqrt(anchor[CURVATURE, i])
        total += anchor[CURVATURE, i]
    for j in range(slots.size):
        x, z = columns[slots[j]], Z[j]
        mean = norm = 0.0
        if family == COX:
            # The mean starts anew in each stratum, whose last row has a share of 1.
            for i in range(n - 1, -1, -1):
                deviation = x[i] - mean
                mean += anchor[SHARE, i] * deviation
                z[i] = roots[i] * deviation
                norm += anchor[CURVATURE, i] * deviation * deviation
        else:
            if centre:
                for i in range(n):
                    mean += anchor[CURVATURE, i] * x[i]
                mean /= total
            for i in range(n):
                entry = roots[i] * (x[i] - mean)
                z[i] = entry
                norm += entry * entry
        means[j] = mean
        # Only rounding error is left of a column that is constant on these rows.
        norms[j] = norm if norm > 1e-24 * total * (mean * mean + (family == COX)) else 0.0


@subroutine
def working_residual(
    family: int, local: np.ndarray, anchor: np.ndarray, roots: np.ndarray, out: np.ndarray
) -> None:
    """Fill ``out`` so that Z'out is the exact gradient at ``local``, even if ``anchor`` is old."""
    if family == COX:
        earlier = 0.0
        for i in range(out.size):
            contrast = local[RESIDUAL, i] + anchor[SHARE, i] * earlier
            out[i] = contrast / roots[i] if roots[i] > 0 else 0.0
            earlier += local[RESIDUAL, i]
    else:
        for i in range(out.size):
            out[i] = local[RESIDUAL, i] / roots[i] if roots[i] > 0 else 0.0


@kernel
def cox_deviances(sample: np.ndarray, etas: np.ndarray) -> np.ndarray:
    """The partial likelihood deviance of each row of ``etas``."""
    local = np.empty((3, etas.shape[1]))
    deviances = np.empty(len(etas))
    for k in range(len(etas)):
        deviances[k] = 2 * _cox_loss(sample, etas[k], local)
    return deviances
