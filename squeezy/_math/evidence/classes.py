"""An approximate evidence for K classes that share their variances: each against the rest.

The log odds of a class against the rest are about its predictor less the mean of the others'. So
their coefficients have K / (K − 1) times the prior variance, and the K logistic models hold only
K − 1 independent contrasts. The sum of their log evidences, times (K − 1) / K, is exact for K = 2.

With k = K / (K − 1), the value is therefore Σ f(k·ratios) / k over the classes. By the chain rule
its first derivatives are the plain sums of the classes', and its second ones k times those sums.
"""

from collections.abc import Callable

import numpy as np

from squeezy._math.evidence.mode import Jacobian, Mode
from squeezy._math.linalg import Array


class ClassModes(Mode):
    """`mode_of(index, ratios)` finds the mode of one class against the rest."""

    def __init__(
        self, mode_of: Callable[[int, Array], Mode], n_classes: int, ratios: Array
    ) -> None:
        self._inflation = n_classes / (n_classes - 1)
        self._modes = [mode_of(index, self._inflation * ratios) for index in range(n_classes)]
        self.log_det = sum(mode.log_det for mode in self._modes) / self._inflation
        self.penalized_loss = sum(mode.penalized_loss for mode in self._modes) / self._inflation

    def gradient(self, dispersion: float) -> Array:
        return np.sum([mode.gradient(dispersion) for mode in self._modes], axis=0)

    def traces(self) -> Array:
        return np.sum([mode.traces() for mode in self._modes], axis=0)

    def average_root(self, jacobian: Jacobian) -> Array:
        root = np.vstack([mode.average_root(jacobian) for mode in self._modes])
        root *= self._inflation**0.5
        return root

    def expected_product(self, jacobian: Jacobian, vectors: Array) -> Array:
        parts = [mode.expected_product(jacobian, vectors) for mode in self._modes]
        return self._inflation * np.sum(parts, axis=0)

    def average_information(self, jacobian: Jacobian) -> Array:
        parts = [mode.average_information(jacobian) for mode in self._modes]
        return self._inflation * np.sum(parts, axis=0)

    def expected_information(self, jacobian: Jacobian) -> Array:
        parts = [mode.expected_information(jacobian) for mode in self._modes]
        return self._inflation * np.sum(parts, axis=0)
