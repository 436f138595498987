"""How strongly to shrink, from a quadratic log-likelihood: scoreᵀu − uᵀ·information·u / 2."""

import numpy as np
from scipy.special import expit

from squeezy._math.linalg import Array, Cholesky, add_to_diagonal

TIED = 1e-3  # a scale that leaves no room to differ
# Where the data say next to nothing the scale would grow until noise picks a single group.
_MAX_SCALE = 3.0
_MOST_EXPECTED = 4.0
_LOG_ODDS = np.linspace(-12.0, 12.0, 193)
_SWEEPS = 3


def _posterior_scale(information: Array, score: Array, n_sources: int) -> tuple[float, float]:
    """The prior sd s of one source's u, and the standard error of log s.

    An entry with information f is shrunk by the factor B = 1 / (1 + f s²). We give B a uniform
    prior and return the s of its posterior mean. f is the total information divided by the number
    of parameters that the prior expects, which falls as contrasts and sources become many: each
    is another chance to look useful by accident.
    """
    strengths, directions = np.linalg.eigh(information)
    informed = strengths > 1e-8 * max(strengths[-1], 1e-4)
    if not informed.any():
        return TIED, 0.0
    strengths, squares = strengths[informed], (score @ directions)[informed] ** 2
    contrasts = strengths.sum() ** 2 / (strengths @ strengths)
    typical = strengths.sum() * n_sources / min(contrasts, _MOST_EXPECTED**2 / contrasts)

    variances = np.exp(_LOG_ODDS)[:, None] / typical
    growth = 1.0 + variances * strengths
    log_weights = 0.5 * (squares * variances / growth - np.log(growth)).sum(axis=1)
    shrunk, kept = expit(-_LOG_ODDS), expit(_LOG_ODDS)
    weights = np.exp(log_weights - log_weights.max()) * shrunk * kept
    weights /= weights.sum()
    scale = min(np.sqrt((weights @ kept) / (weights @ shrunk) / typical), _MAX_SCALE)
    return scale, 0.5 * np.sqrt(weights @ (_LOG_ODDS - weights @ _LOG_ODDS) ** 2)


def choose_scales(information: Array, score: Array, sources: list[slice]) -> tuple[Array, Array]:
    """The prior scale of each shrunk entry of u, and the error of each source's log scale.

    Sources take turns, with all else integrated out. Entries after the last have a flat prior.
    """
    scales, errors = np.full(sources[-1].stop, TIED), np.zeros(len(sources))
    open_sources = [k for k, source in enumerate(sources) if source.stop - source.start > 1]
    for k in open_sources * (_SWEEPS if len(open_sources) > 1 else 1):
        own, others = sources[k], np.ones(len(score), dtype=bool)
        others[own] = False
        precision = 1e-9 * information.diagonal()
        precision[: len(scales)] = scales**-2.0
        rest = Cholesky(add_to_diagonal(information[others][:, others], precision[others]))
        regression = rest.solve(information[others, own]).T
        scales[own], errors[k] = _posterior_scale(
            information[own, own] - regression @ information[others, own],
            score[own] - regression @ score[others],
            len(open_sources),
        )
    return scales, errors
