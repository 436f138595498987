"""Approximations of a linear predictor on fewer and fewer of its features.

Changing the coefficients by d moves a new sample's predictor by dᵀΣd in mean square. For columns A
of unit length, Σ is estimated by

    (1 − ρ)·AᵀA + ρ·I,

with the shrinkage ρ of Ledoit and Wolf: the training samples alone would let any n features stand
in for all the others. When features are dropped, the d that is least in this measure is a ridge
regression, with penalty ρ/(1 − ρ), of the lost part of the predictor on the features that stay.

Dropping feature j then costs in proportion to β_j² / (AᵀA + penalty·I)⁻¹_jj. That is the saliency
of Hassibi and Stork, and each step drops the features for which it is least.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from squeezy._math import tuning
from squeezy._math.linalg import Array, Cholesky, Indices, add_to_diagonal, squared_norms

_SINGLE_PAYS_FROM = 4e8  # multiplications, below which the product takes no time to speak of
_LEAST_RIDGE_FOR_SINGLE = 0.01  # A leverage is then at most 0.99, so 1 − leverage keeps its digits.


class Copy(NamedTuple):
    """An approximation of the original predictor on some of the columns."""

    columns: Indices
    coef: Array  # a column for each predictor
    error: float  # mean square, on new samples


def _gram(A: Array) -> Array:
    """AAᵀ or AᵀA, whichever is smaller."""
    return A @ A.T if A.shape[1] > len(A) else A.T @ A


def _narrow(A: Array, gram: Array, kept: Indices) -> tuple[Array, Array]:
    """Those columns of A and their Gram matrix, from the earlier one where that is cheaper."""
    narrow = A[:, kept]
    if A.shape[1] <= len(A):
        return narrow, gram[np.ix_(kept, kept)]
    if len(kept) <= len(A):
        return narrow, _gram(narrow)
    dropped = np.delete(A, kept, axis=1)
    return narrow, gram - dropped @ dropped.T


def _shrinkage(gram: Array, p: int, count: float) -> float:
    """ρ: the share of the squared correlations that chance explains."""
    by_chance = p * (p - 1) / count
    observed = np.square(gram).sum() - p
    share = min(by_chance / max(observed, 1e-12), 1.0)
    odds_factor = tuning.CORRELATION_SHRINKAGE_ODDS
    raised = odds_factor * share / (1.0 + (odds_factor - 1.0) * share)
    return float(np.clip(raised, 1e-6, 0.99))


def _compensate(A: Array, gram: Array, lost: Array, ridge: float) -> tuple[Array, Array]:
    """The ridge regression of `lost` on A, and the diagonal of (AᵀA + ridge·I)⁻¹."""
    factor = Cholesky(add_to_diagonal(gram.copy(), ridge))
    root = factor.inverse_root()
    if A.shape[1] <= len(A):
        return factor.solve(A.T @ lost), squared_norms(root)
    # With more columns than rows, the Gram matrix is AAᵀ: use Woodbury's identity. The leverages
    # only rank the features, so single precision will do where it pays, unless one is near 1.
    use_single = A.size * len(A) > _SINGLE_PAYS_FROM and ridge > _LEAST_RIDGE_FOR_SINGLE
    whitened = A.astype(np.float32 if use_single else np.float64, order="F")
    triangle_times = blas.get_blas_funcs("trmm", [whitened])
    whitened = triangle_times(1.0, root, whitened, lower=True, overwrite_b=True)
    leverages = squared_norms(whitened)
    return A.T @ factor.solve(lost), np.maximum(1.0 - leverages, 1e-12) / ridge


def shorter_copies(
    A: Array, coef: Array, predictor: Array, squared_length: float, count: float, via: int
) -> Iterator[Copy]:
    """Copies on all the columns of A, then on fewer and fewer, one of them on `via` columns.

    The original has the values `predictor` in `count` samples. Its coefficients are `coef` on A,
    and may go on beyond A: `squared_length` is that of them all.
    """
    gram = _gram(A)
    rho = _shrinkage(gram, A.shape[1], count)
    columns = np.arange(A.shape[1])
    while len(columns):
        original = coef[columns]
        lost = predictor - A @ original
        correction, inverse_diagonal = _compensate(A, gram, lost, rho / (1.0 - rho))
        corrected = original + correction

        # dᵀΣd, where d is minus the dropped coefficients, and the correction of the others.
        dropped_length = squared_length - np.square(original).sum()
        squared_change = dropped_length + np.square(correction).sum()
        training_error = np.square(lost - A @ correction).sum()
        yield Copy(columns, corrected, float((1.0 - rho) * training_error + rho * squared_change))

        saliency = np.square(corrected).sum(axis=1) / inverse_diagonal
        most_salient = np.argsort(-saliency, kind="stable")[: _next_size(len(columns), via)]
        kept = np.sort(most_salient)
        A, gram = _narrow(A, gram, kept)
        columns = columns[kept]
    error = (1.0 - rho) * np.square(predictor).sum() + rho * squared_length
    yield Copy(columns, coef[columns], float(error))


def _next_size(size: int, via: int) -> int:
    """How many features the next copy has. No step passes over `via`."""
    dropped = tuning.DROPPED_OF_MANY if size > tuning.FEW_FEATURES else tuning.DROPPED_OF_FEW
    fewer = int(size * (1.0 - dropped))
    return via if fewer < via < size else fewer
