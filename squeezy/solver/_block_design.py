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
    """`count` copies of X along a diagonal, one for each predictor. It is never formed."""

    def __init__(self, X: NDArray, count: int) -> None:
        self.X, self.count = X, count
        self.n_rows, self.n_columns = count * X.shape[0], count * X.shape[1]

    def times(self, coef: Array) -> Array:
        return np.concatenate([combine(self.X, own) for own in coef.reshape(self.count, -1)])

    def transposed_times(self, values: Array) -> Array:
        by_block = values.reshape(self.count, len(self.X), *values.shape[1:])
        return np.concatenate([project(self.X, own) for own in by_block])

    def _by_block(self, chosen: Indices, weights: Array) -> Iterator[tuple[Indices, Array]]:
        block, column = np.divmod(chosen, self.X.shape[1])
        return ((column[block == k], weights[block == k]) for k in range(self.count))

    def columns(self, chosen: Indices, weights: Array) -> Iterator[Array]:
        """The chosen columns times √weights, a few at a time."""
        if self.count == 1:
            yield from scaled_columns(self.X, chosen, weights)
            return
        for part in blocks(len(chosen), self.n_rows):
            own = self._by_block(chosen[part], weights[part])
            yield block_diag(*(self.X[:, columns] * np.sqrt(w) for columns, w in own))

    def kernel(self, chosen: Indices, weights: Array) -> Array:
        """The sum of the outer products of those columns."""
        own = self._by_block(chosen, weights)
        return block_diag(*(weighted_kernel(self.X, columns, w) for columns, w in own))
