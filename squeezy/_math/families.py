"""The table of families: all that depends on the kind of outcome, so that no caller need ask."""

import numpy as np
from scipy.special import expit, log_softmax, softmax, xlogy

from squeezy._math import likelihoods
from squeezy._math.cox import Cox
from squeezy._math.linalg import Array
from squeezy._math.multinomial import Multinomial


class Family:
    """A kind of outcome. Other code reads these attributes, and never compares names."""

    name: str
    title: str
    estimator: str  # the name of its class
    effect: str  # what a coefficient changes
    ratio: str | None = None  # what the exponential of a coefficient is
    metrics: tuple[str, ...]  # the main one first
    likelihood: type[likelihoods.Likelihood]
    linear = False  # y has units and a dispersion
    survival = False  # y has the columns time and event, and there is no intercept
    has_classes = False
    per_class = False  # y, as 0 or 1, and η have a column for each class
    has_exposure = False
    requirement = ""  # what `invalid` checks, between "y must" and the values found

    def mean(self, eta: Array) -> Array:
        """What the model predicts at the linear predictor η."""
        return eta

    def deviances(self, y: Array, eta: Array) -> Array:
        """Each sample's deviance."""
        raise NotImplementedError(f"A {self.name} sample has no deviance of its own.")

    def invalid(self, y: Array) -> np.ndarray:
        """Which samples have a value that the family cannot take."""
        return np.zeros(len(y), dtype=bool)

    def lacking(self, y: Array) -> str | None:
        """What these samples lack for the model to have a finite fit, if anything."""
        return None

    def balance(self, y: Array) -> np.ndarray:
        """A whole number per sample that folds should share evenly."""
        return np.zeros(len(y), dtype=int)

    def check(self, y: Array) -> None:
        """Raise unless the likelihood is defined and has a finite fit."""
        wrong = self.invalid(y)
        if wrong.any():
            values = np.unique(y[:, 1] if self.survival else y[wrong])
            listed = ", ".join(map(str, values[:5]))
            if len(values) > 5:
                listed += ", …"
            raise ValueError(f"For the {self.name} family, y must {self.requirement} {listed}.")
        lack = self.lacking(y)
        if lack:
            raise ValueError(f"y has {lack}, so the {self.name} model cannot be fitted.")

    def check_predictable(self, y: Array) -> None:
        """Also raise if there is nothing to predict."""
        self.check(y)

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return family_named, (self.name,)


class _Gaussian(Family):
    name = "gaussian"
    title = "linear regression"
    estimator = "SqueezyRegressor"
    effect = "outcome"
    metrics = ("mse",)
    likelihood = likelihoods.Gaussian
    linear = True

    def deviances(self, y: Array, eta: Array) -> Array:
        return np.square(y - eta)

    def check_predictable(self, y: Array) -> None:
        if np.ptp(y) <= 4.0 * np.finfo(float).eps * np.abs(y).max():
            raise ValueError(f"y is constant ({y[0]:g}), so there is nothing to predict.")


class _Binomial(Family):
    name = "binomial"
    title = "logistic regression"
    estimator = "SqueezyClassifier"
    effect = "log odds"
    ratio = "odds ratio"
    metrics = ("auc", "brier", "log_loss")
    likelihood = likelihoods.Binomial
    has_classes = True
    requirement = "hold only 0 and 1; it also holds"

    def mean(self, eta: Array) -> Array:
        return expit(eta)

    def deviances(self, y: Array, eta: Array) -> Array:
        return 2 * np.log1p(np.exp(-np.abs(eta))) + 2 * np.maximum((1 - 2 * y) * eta, 0)

    def invalid(self, y: Array) -> np.ndarray:
        return (y != 0) & (y != 1)

    def lacking(self, y: Array) -> str | None:
        return f"no sample of class {1 - int(y[0])}" if y.min() == y.max() else None

    def balance(self, y: Array) -> np.ndarray:
        return y.astype(int)


class _Poisson(Family):
    name = "poisson"
    title = "Poisson regression"
    estimator = "SqueezyPoisson"
    effect = "log rate"
    ratio = "rate ratio"
    metrics = ("deviance",)
    likelihood = likelihoods.Poisson
    has_exposure = True
    requirement = "not be negative, as counts are 0 or more; it holds"

    def mean(self, eta: Array) -> Array:
        return np.exp(eta)

    def deviances(self, y: Array, eta: Array) -> Array:
        return 2 * (xlogy(y, y) - y * eta - y + np.exp(np.minimum(eta, 300)))

    def invalid(self, y: Array) -> np.ndarray:
        return y < 0

    def lacking(self, y: Array) -> str | None:
        return None if y.any() else "no positive count (it is constant)"

    def balance(self, y: Array) -> np.ndarray:
        return (y > 0).astype(int)


class _Cox(Family):
    name = "cox"
    title = "Cox regression"
    estimator = "SqueezyCox"
    effect = "log hazard"
    ratio = "hazard ratio"
    metrics = ("concordance",)
    likelihood = Cox
    survival = True
    requirement = "have the columns (time, event), with event 0 or 1; the event column holds"

    def invalid(self, y: Array) -> np.ndarray:
        return (y[:, 1] != 0) & (y[:, 1] != 1)

    def lacking(self, y: Array) -> str | None:
        return None if y[:, 1].any() else "no event"

    def balance(self, y: Array) -> np.ndarray:
        return y[:, 1].astype(int)

    def check_predictable(self, y: Array) -> None:
        self.check(y)
        time = y[:, 0]
        event = y[:, 1] == 1
        if time.min() < 0:
            raise ValueError(f"y holds a negative time, {time.min():g}.")
        first = time[event].min()
        if not ((time > first) | ((time == first) & ~event)).any():
            raise ValueError(
                "y has no event that another sample outlives, so risks cannot be compared."
            )


class _Multinomial(Family):
    name = "multinomial"
    title = "multinomial regression"
    estimator = "SqueezyClassifier"
    effect = "log odds"
    ratio = "odds ratio"
    metrics = ("log_loss", "brier", "auc")
    likelihood = Multinomial
    has_classes = True
    per_class = True

    def mean(self, eta: Array) -> Array:
        return softmax(eta, axis=-1)

    def deviances(self, y: Array, eta: Array) -> Array:
        return -2 * (y * log_softmax(eta, axis=-1)).sum(axis=-1)

    def lacking(self, y: Array) -> str | None:
        present = y.any(axis=0)
        return None if present.all() else f"no sample of class {present.argmin()} (counted from 0)"

    def balance(self, y: Array) -> np.ndarray:
        return y.argmax(axis=1)


# In the order of the solver kernels' codes.
FAMILIES: dict[str, Family] = {
    f.name: f for f in (_Gaussian(), _Binomial(), _Poisson(), _Cox(), _Multinomial())
}


def family_named(name: str) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}; got {name!r}.")
    return FAMILIES[name]
