"""The shapes of data on which whole fits are timed: `X, y, options = SHAPES[name].draw()`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from squeezy import SqueezyClassifier, SqueezyCox, SqueezyRegressor

ESTIMATORS = {"gaussian": SqueezyRegressor, "binomial": SqueezyClassifier, "cox": SqueezyCox}
_FACTORS, _LOADED, _EFFECTS = 20, 0.1, 0.1  # shares of the features: on a factor, with an effect
_SIGNAL = 2.0  # the standard deviation of the linear predictor
_SET_SIZES, _ENRICHED = (15, 201), 0.05


@dataclass(frozen=True)
class Shape:
    """X and y depend on n, p and the family alone, so shapes that share these share their T."""

    n: int
    p: int
    family: str
    sets: int = 0  # overlapping; with neither these nor sources, five groups
    sources: int = 0  # of numeric co-data

    def draw(self) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
        """X is normal with sparse latent factors. Also returns the estimator's co-data argument."""
        n, p, rng = self.n, self.p, np.random.default_rng(0)
        X = rng.standard_normal((n, p))
        for _ in range(_FACTORS):
            loaded = np.flatnonzero(rng.random(p) < _LOADED)
            X[:, loaded] += np.outer(rng.standard_normal(n), rng.standard_normal(loaded.size))
        groups = np.arange(p) * 5 // p
        odds = 2.0**groups
        coef = np.zeros(p)
        causal = rng.choice(p, round(_EFFECTS * p), replace=False, p=odds / odds.sum())
        coef[causal] = rng.standard_normal(causal.size)
        eta = X @ coef
        eta *= _SIGNAL / eta.std()
        if self.family == "gaussian":
            y = eta + rng.standard_normal(n)
        elif self.family == "binomial":
            y = (rng.random(n) < expit(eta)).astype(float)
        else:
            event, censoring = rng.exponential(np.exp(-eta)), rng.exponential(2.0, n)
            y = np.column_stack([np.minimum(event, censoring), event <= censoring])
        if self.sources:  # each noisier than the last
            noise = rng.standard_normal((p, self.sources)) * 0.5 * 2.0 ** np.arange(self.sources)
            return X, y, {"codata": np.abs(coef)[:, None] + noise}
        if not self.sets:
            return X, y, {"groups": groups}
        sets = {}
        for k, size in enumerate(rng.integers(*_SET_SIZES, self.sets)):
            members = rng.choice(p, size, replace=False)
            if k < _ENRICHED * self.sets:
                members[: size // 2] = rng.choice(causal, size // 2, replace=False)
            sets[f"set{k}"] = np.unique(members)
        return X, y, {"groups": sets}


SHAPES = {
    "sets-linear": Shape(200, 20_000, "gaussian", sets=2000),
    "sets-logistic": Shape(200, 20_000, "binomial", sets=2000),
    "codata-logistic": Shape(200, 20_000, "binomial", sources=3),
    "msigdb-linear": Shape(200, 20_000, "gaussian", sets=20_000),
    "msigdb-logistic": Shape(200, 20_000, "binomial", sets=20_000),
    "cohort-linear": Shape(2000, 5000, "gaussian"),
    "cohort-logistic": Shape(2000, 5000, "binomial"),
    "tall-logistic": Shape(20_000, 300, "binomial"),
    "tall-cox": Shape(10_000, 300, "cox"),
    "wide-cox": Shape(500, 20_000, "cox"),
}
