"""The bias of `evaluate`'s calibration slope: python -m benchmarks.slope.

The truth is the slope, on 5,000 new samples, of the model that is fitted to all n samples. Data
sets on which that model is empty have no true slope, and are left out.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy.evaluation import evaluate, validate

N_FEATURES = 100
N_EFFECTS = 5
N_NEW = 5000
# The default linear fit uses no folds. These only tune its rival, so the fewest will do.
LINEAR = SqueezyRegressor(cv=2)
# The model, the number of samples, the variance of the true linear predictor, and the number of
# data sets, which is largest where the estimates vary most.
SETTINGS: dict[str, tuple[Any, int, float, int]] = {
    "linear, weak": (LINEAR, 60, 0.4, 300),
    "linear, weak, auto": (SqueezyRegressor(l1_ratio="auto", cv=5), 60, 0.4, 60),
    "logistic, weak": (SqueezyClassifier(cv=5), 60, 2.0, 100),
    "linear, strong": (LINEAR, 60, 3.0, 60),
    "linear, weak, n = 200": (LINEAR, 200, 0.4, 60),
}


def slopes(model: Any, n: int, signal: float, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n + N_NEW, N_FEATURES))
    eta = X[:, :N_EFFECTS].sum(axis=1) * np.sqrt(signal / N_EFFECTS)
    if isinstance(model, SqueezyClassifier):
        y = eta + rng.logistic(size=len(X)) > 0
    else:
        y = eta + rng.standard_normal(len(X))
    if not model.fit(X[:n], y[:n]).coef_.any():
        return {}
    true = validate(model, X[n:], y[n:], n_bootstrap=0).calibration["slope"][0]
    return {"true": true, "estimate": evaluate(model, X[:n], y[:n]).calibration["slope"][0]}


def main() -> None:
    rows = {}
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name, (model, n, signal, count) in tqdm(SETTINGS.items()):
            found = pd.DataFrame([slopes(model, n, signal, seed) for seed in range(count)]).dropna()
            rows[name] = {
                "data sets": len(found),
                "median true": found["true"].median(),
                "median estimate": found["estimate"].median(),
                "lower quartile": found["estimate"].quantile(0.25),
                "upper quartile": found["estimate"].quantile(0.75),
                "share below 0": (found["estimate"] < 0).mean(),
            }
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
