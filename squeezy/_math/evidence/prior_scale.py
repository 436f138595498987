"""How strongly to shrink, from a quadratic log-likelihood: scoreᵀu − uᵀ·information·u / 2."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.special import expit

from squeezy._math import tuning
from squeezy._math.linalg import Array, Cholesky, add_to_diagonal

TIED = 1e-3  # a scale that leaves no room to differ
_LOG_ODDS = np.linspace(-12.0, 12.0, 193)
_SWEEPS = 3
_PROBES, _KRYLOV_STEPS = 8, 3


def _posterior_scale(
    information: Array, score: Array, probes: Array, n_sources: int
) -> tuple[float, float]:
    """The prior sd s of one source's u, and the standard error of log s.

    An entry with information f is shrunk by the factor B = 1 / (1 + f s²). We give B a uniform
    prior and return the s of its posterior mean. f is the total information divided by the number
    of parameters that the prior expects, which falls as contrasts and sources become many: each
    is another chance to look useful by accident. Traces are sums over the rows of `probes`.
    """
    strengths, directions = np.linalg.eigh(information)
    informed = strengths > 1e-8 * max(strengths[-1], 1e-4)
    if not informed.any():
        return TIED, 0.0
    strengths, squares = strengths[informed], (score @ directions)[informed] ** 2
    counts = np.square(probes @ directions[:, informed]).sum(axis=0)
    contrasts = (counts @ strengths) ** 2 / (counts @ strengths**2)
    typical = (
        counts
        @ strengths
        * n_sources
        / min(contrasts, tuning.MOST_EXPECTED_CONTRASTS**2 / contrasts)
    )

    variances = np.exp(_LOG_ODDS)[:, None] / typical
    growth = 1.0 + variances * strengths
    log_weights = 0.5 * (squares * variances / growth - counts * np.log(growth)).sum(axis=1)
    shrunk, kept = expit(-_LOG_ODDS), expit(_LOG_ODDS)
    weights = np.exp(log_weights - log_weights.max()) * shrunk * kept
    weights /= weights.sum()
    scale = min(np.sqrt((weights @ kept) / (weights @ shrunk) / typical), tuning.MAX_PRIOR_SCALE)
    return scale, 0.5 * np.sqrt(weights @ (_LOG_ODDS - weights @ _LOG_ODDS) ** 2)


def compress(
    product: Callable[[Array], Array], score: Array, n_groups: int
) -> tuple[Array, Array, Array]:
    """The information, score and probes of a small model that leads to nearly the same scales.

    The groups' prior is the same in every orthonormal basis. Take a block Krylov space, grown from
    the score, the other parameters' columns and random signs: on it, what `_posterior_scale` sums
    is a Gauss quadrature, which errs toward more shrinkage.
    """
    size = len(score)
    probes = np.empty((_PROBES, n_groups))  # laid out so that the order of the groups is immaterial
    probes[:, np.argsort(score[:n_groups])] = np.random.default_rng(0).choice([-1, 1], probes.shape)
    others = np.eye(size, size - n_groups, -n_groups)
    other_images = product(others)
    block = np.column_stack([score[:n_groups], probes.T, other_images[:n_groups]])
    basis, images = np.empty((size, 0)), np.empty((size, 0))
    for _ in range(_KRYLOV_STEPS):
        new = np.linalg.qr(np.hstack([basis[:n_groups], block])).Q[:, basis.shape[1] :]
        new = np.pad(new, ((0, size - n_groups), (0, 0)))
        block = product(new)
        basis, images, block = np.hstack([basis, new]), np.hstack([images, block]), block[:n_groups]
    whole = np.hstack([basis, others])
    information = whole.T @ np.hstack([images, other_images])
    return information, score @ whole, probes @ basis[:n_groups] / _PROBES**0.5


def choose_scales(
    information: Array, score: Array, probes: Array, terms: list[int]
) -> tuple[Array, Array]:
    """Each source's prior scale, and the error of its logarithm.

    u starts with the groups, on which `probes` acts, and then has so many `terms` for each further
    source. Its last entries have a flat prior. Sources take turns, with all else integrated out.
    """
    sizes = [probes.shape[1], *terms]
    sources = [slice(*bounds) for bounds in pairwise(np.cumsum([0, *sizes]))]
    scales, errors = np.full(len(sizes), TIED), np.zeros(len(sizes))
    open_sources = [k for k, size in enumerate(sizes) if size > 1]
    for k in open_sources * (_SWEEPS if len(open_sources) > 1 else 1):
        own, others = sources[k], np.ones(len(score), dtype=bool)
        others[own] = False
        precision = 1e-9 * information.diagonal()
        precision[: sum(sizes)] = np.repeat(scales, sizes) ** -2.0
        rest = Cholesky(add_to_diagonal(information[others][:, others], precision[others]))
        regression = rest.solve(information[others, own]).T
        scales[k], errors[k] = _posterior_scale(
            information[own, own] - regression @ information[others, own],
            score[own] - regression @ score[others],
            np.eye(sizes[k]) if k else probes,
            len(open_sources),
        )
    return scales, errors
