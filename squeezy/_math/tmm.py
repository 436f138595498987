"""The trimmed mean of M values (Robinson and Oshlack, 2010), with the conventions of edgeR.

A few very abundant genes take reads from all others. TMM measures that against a reference
sample, on the assumption that most genes do not differ. With p and r a gene's shares of the two
libraries, M = log2(p / r) and A = log2(p·r) / 2. Of the genes that both samples have, those with
extreme M or A are dropped. The factor is 2 to the precision-weighted mean of the others' M.
"""

import numpy as np
from numpy.typing import NDArray

from squeezy._math.linalg import Array

_TRIMMED_M = 0.3  # at each end
_TRIMMED_A = 0.05
_ROUNDING = 1e-6  # of an M


def tmm_factor(counts: Array, reference: Array) -> float:
    """What multiplies the sample's library size to make it comparable with the reference's."""
    size = counts.sum()
    reference_size = reference.sum()
    in_both = np.flatnonzero((counts > 0) & (reference > 0))
    counts = counts[in_both]
    reference = reference[in_both]
    shares = counts / size
    reference_shares = reference / reference_size
    M = np.log2(shares / reference_shares)
    if len(M) == 0 or np.abs(M).max() < _ROUNDING:
        return 1.0

    A = (np.log2(shares) + np.log2(reference_shares)) / 2
    is_kept = _within_trimmed_ranks(M, _TRIMMED_M) & _within_trimmed_ranks(A, _TRIMMED_A)
    kept = np.flatnonzero(is_kept)  # Positions select far faster than a scattered mask does.
    if len(kept) == 0:
        return 1.0
    # The binomial variance of M, by the delta method.
    variances = 1 / counts[kept] - 1 / size + 1 / reference[kept] - 1 / reference_size
    return float(2 ** np.average(M[kept], weights=1 / variances))


def _within_trimmed_ranks(values: Array, trimmed: float) -> NDArray[np.bool_]:
    """Tied values have the mean of their ranks, so they stay or go together."""
    n = len(values)
    lowest_rank = int(n * trimmed) + 1
    highest_rank = n + 1 - lowest_rank
    ordered = np.sort(values)
    ends = ordered[[lowest_rank - 1, highest_rank - 1]]
    mean_ranks = (ordered.searchsorted(ends, "left") + 1 + ordered.searchsorted(ends, "right")) / 2
    above = values >= ends[0] if mean_ranks[0] >= lowest_rank else values > ends[0]
    below = values <= ends[1] if mean_ranks[1] <= highest_rank else values < ends[1]
    return above & below
