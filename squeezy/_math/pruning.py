"""Ever shorter copies of a linear predictor, each as close to it as its features allow.

A change d of the coefficients moves a new sample's predictor by dᵀΣd in mean square. For columns
of unit length, Σ is estimated by (1 − ρ)AᵀA + ρI, with Ledoit and Wolf's ρ: the training samples
alone would let any n features stand in for all the others.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from squeezy._math import tuning
from squeezy._math.linalg import Array, Cholesky, Indices, add_to_diagonal


class Copy(NamedTuple):
    columns: Indices
    coef: Array  # a column for each predictor
    error: float  # mean square, on new samples


def _gram(A: Array) -> Array:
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
    share = min(p * (p - 1) / count / max(np.square(gram).sum() - p, 1e-12), 1.0)
    return float(
        np.clip(
            tuning.CORRELATION_SHRINKAGE_ODDS
            * share
            / (1.0 + (tuning.CORRELATION_SHRINKAGE_ODDS - 1.0) * share),
            1e-6,
            0.99,
        )
    )


def _compensate(A: Array, gram: Array, lost: Array, ridge: float) -> tuple[Array, Array]:
    """The ridge regression of `lost` on A, and the diagonal of (AᵀA + ridge·I)⁻¹."""
    root = Cholesky(add_to_diagonal(gram.copy(), ridge)).inverse_root()
    if A.shape[1] <= len(A):
        return root.T @ (root @ (A.T @ lost)), np.square(root).sum(axis=0)
    whitened = blas.dtrmm(1.0, root, A, lower=True)
    leverages = np.einsum("ij,ij->j", whitened, whitened)
    return whitened.T @ (root @ lost), np.maximum(1.0 - leverages, 1e-12) / ridge


def shorter_copies(
    A: Array, coef: Array, predictor: Array, squared_length: float, count: float, via: int
) -> Iterator[Copy]:
    """Copies on all the columns of A, then on fewer and fewer, one of them on `via` columns.

    The original has the values `predictor` in `count` samples. Its coefficients are `coef` on A,
    and may go on beyond A: `squared_length` is that of them all. Each step drops the features
    that the others can best make up for (Hassibi and Stork's saliency).
    """
    gram = _gram(A)
    rho = _shrinkage(gram, A.shape[1], count)
    columns = np.arange(A.shape[1])
    while size := len(columns):
        own = coef[columns]
        lost = predictor - A @ own
        extra, uniqueness = _compensate(A, gram, lost, rho / (1.0 - rho))
        changed = squared_length - np.square(own).sum() + np.square(extra).sum()
        error = (1.0 - rho) * np.square(lost - A @ extra).sum() + rho * changed
        yield Copy(columns, own + extra, float(error))
        dropped = tuning.DROPPED_OF_MANY if size > tuning.FEW_FEATURES else tuning.DROPPED_OF_FEW
        fewer = int(size * (1.0 - dropped))
        saliency = np.square(own + extra).sum(axis=1) / uniqueness
        kept = np.sort(np.argsort(-saliency, kind="stable")[: via if fewer < via < size else fewer])
        (A, gram), columns = _narrow(A, gram, kept), columns[kept]
    error = (1.0 - rho) * np.square(predictor).sum() + rho * squared_length
    yield Copy(columns, coef[columns], float(error))
