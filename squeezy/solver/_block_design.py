"""The design matrix of one or several linear predictors."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from squeezy._math.linalg import (
    Array,
    Indices,
    blocks,
    combine,
    project,
    scaled_columns,
    weighted_kernel,
)


class BlockDesign:
    """`count` copies of the n × p matrix X along a diagonal, one for each linear predictor.

    It is never formed. Its column k·p + j is column j of X in the rows of predictor k. Where a
    method takes `chosen` columns, they are ascending, and there is a weight for each of them.
    """

    def __init__(self, X: NDArray, count: int) -> None:
        self.X = X
        self.count = count
        self.n_rows = count * X.shape[0]
        self.n_columns = count * X.shape[1]

    def times(self, coef: Array) -> Array:
        by_block = coef.reshape(self.count, -1)
        return np.concatenate([combine(self.X, own) for own in by_block])

    def transposed_times(self, values: Array) -> Array:
        """The transpose times a vector or a matrix."""
        by_block = values.reshape(self.count, len(self.X), *values.shape[1:])
        return np.concatenate([project(self.X, own) for own in by_block])

    def columns(self, chosen: Indices, weights: Array) -> Iterator[Array]:
        """The chosen columns times √weights, a few at a time."""
        if self.count == 1:
            yield from scaled_columns(self.X, chosen, weights)
            return
        for part in blocks(len(chosen), self.n_rows):
            by_block = self._by_block(chosen[part], weights[part])
            scaled = (self.X[:, columns] * np.sqrt(own) for columns, own in by_block)
            yield block_diag(*scaled)

    def kernel(self, chosen: Indices, weights: Array) -> Array:
        """The weighted sum of the outer products of the chosen columns."""
        by_block = self._by_block(chosen, weights)
        kernels = (weighted_kernel(self.X, columns, own) for columns, own in by_block)
        return block_diag(*kernels)

    def _by_block(self, chosen: Indices, weights: Array) -> Iterator[tuple[Indices, Array]]:
        """For each predictor, its chosen columns of X and their weights."""
        predictors, columns = np.divmod(chosen, self.X.shape[1])
        for k in range(self.count):
            in_block = predictors == k
            yield columns[in_block], weights[in_block]
