"""The multinomial likelihood, with a linear predictor for every class.

A vector here holds all samples of the first class's predictor, then the second's, and so on.
"""

import numpy as np
from scipy.special import log_softmax, logsumexp

from squeezy._math.likelihoods import Binomial, Curvature, Likelihood
from squeezy._math.linalg import Array, along_rows

_MIN_PROBABILITY = 1e-30


class Multinomial(Likelihood):
    """y and any offset have a column for each class. A shift of all classes changes nothing."""

    @property
    def n_predictors(self) -> int:
        return self.y.shape[1]

    def _log_probabilities(self, eta: Array) -> Array:
        return log_softmax(eta.reshape(self.n_predictors, -1) + np.transpose(self.offset), axis=0)

    def loss(self, eta: Array) -> float:
        return -float((self.y.T * self._log_probabilities(eta)).sum(axis=0) @ self.weights)

    def curvature(self, eta: Array) -> Curvature:
        return _ClassCurvature(self, np.exp(self._log_probabilities(eta)))

    def against_the_rest(self) -> list[Likelihood]:
        weights = self.weights if self.weighted else None
        return [Binomial(own, self._offset_of(k), weights) for k, own in enumerate(self.y.T)]

    def _offset_of(self, k: int) -> Array | None:
        """What the offset adds to the log odds of class k against the rest, by their sizes."""
        if not isinstance(self.offset, np.ndarray):
            return None
        other_sizes = np.delete(self.weights @ self.y, k)
        others = np.delete(self.offset, k, axis=1)
        return self.offset[:, k] - logsumexp(others, axis=1, b=other_sizes / other_sizes.sum())


class _ClassCurvature(Curvature):
    """For one sample H is the covariance over its classes, so R centres and multiplies by √p."""

    def __init__(self, likelihood: Multinomial, probabilities: Array) -> None:
        y = likelihood.y.T
        weights = likelihood.weights
        self._probabilities = probabilities
        self._root = np.sqrt(weights * np.maximum(probabilities, _MIN_PROBABILITY)).ravel()
        # The other classes' sum keeps the digits that 1 − p would lose.
        wrong = (1.0 - y) * probabilities
        self.residual = (weights * (y * wrong.sum(axis=0) - wrong)).ravel()

    def _by_class(self, values: Array) -> Array:
        """A vector or matrix with the axes class, sample and column."""
        return values.reshape(*self._probabilities.shape, values.size // len(self._root))

    def whiten(self, values: Array) -> Array:
        by_class = self._by_class(values)
        centred = by_class - np.einsum("ki,kij->ij", self._probabilities, by_class)
        return along_rows(self._root, values) * centred.reshape(values.shape)

    def unwhiten(self, values: Array) -> Array:
        scaled = self._by_class(along_rows(self._root, values) * values)
        return (scaled - self._probabilities[..., None] * scaled.sum(axis=0)).reshape(values.shape)

    def standardise(self, residual: Array) -> Array:
        return residual / self._root
