"""A simulated study with clinical covariates and an earlier study's effects."""

import numpy as np
import pandas as pd
from oracles import ESTIMATORS, draw_outcome

CLINICAL = ["age", "noise"]
P = 150
TRUE = np.random.default_rng(99).laplace(size=P) * 0.06
EARLIER = pd.Series(40 * TRUE + np.random.default_rng(98).standard_normal(P)).add_prefix("g")


def study(family, seed=0, n=60):
    """X with two clinical columns, y, and the true linear predictor."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.standard_normal((n, P))).add_prefix("g")
    X = X.assign(age=rng.normal(60, 10, n), noise=rng.integers(0, 2, n))
    eta = X.to_numpy()[:, :P] @ TRUE + (X["age"].to_numpy() - 60) / 15
    return X, draw_outcome(family, eta, rng), eta


def model_of(family, **parameters):
    defaults = {"covariates": CLINICAL, "prior_effects": EARLIER, "cv": 4}
    return ESTIMATORS[family](**defaults | parameters)
