"""How often `evaluate`'s interval holds a model's true score: python -m benchmarks.score_coverage.

The truth is the score, on 3,000 new samples, of the model that is fitted to all n samples.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from squeezy import SqueezyClassifier, SqueezyCox, SqueezyRegressor
from squeezy.evaluation import evaluate, validate

REPLICATES = 100
N_FEATURES = 100
N_EFFECTS = 5
N_NEW = 3000
# The model, the number of samples, and the variance of the true linear predictor.
SETTINGS: dict[str, tuple[Any, int, float]] = {
    "linear": (SqueezyRegressor(cv=5), 60, 1.0),
    "logistic, weak": (SqueezyClassifier(cv=5), 60, 1.0),
    "logistic, strong": (SqueezyClassifier(cv=5), 150, 6.0),
    "Cox": (SqueezyCox(cv=5), 100, 1.0),
}


def draw_outcome(model: Any, eta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if isinstance(model, SqueezyClassifier):
        return eta + rng.logistic(size=len(eta)) > 0
    if isinstance(model, SqueezyCox):
        event_times = rng.exponential(np.exp(-eta))
        censoring_times = rng.exponential(1.5, len(eta))
        return np.c_[np.minimum(event_times, censoring_times), event_times < censoring_times]
    return eta + rng.standard_normal(len(eta))


def intervals(model: Any, n: int, signal: float, seed: int) -> pd.DataFrame:
    """By metric: whether the interval holds the truth, and its width."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n + N_NEW, N_FEATURES))
    y = draw_outcome(model, X[:, :N_EFFECTS].sum(axis=1) * np.sqrt(signal / N_EFFECTS), rng)
    options: dict[str, Any] = {}
    if isinstance(model, SqueezyClassifier):
        options["threshold"] = 0.5
    if isinstance(model, SqueezyCox):
        options["horizon"] = 0.7

    found = evaluate(model, X[:n], y[:n], **options).intervals
    found = found[found["model"] == "without co-data"].set_index("metric")
    summary = validate(model.fit(X[:n], y[:n]), X[n:], y[n:], n_bootstrap=0, **options).summary
    found = found.assign(truth=summary["estimate"]).dropna()
    covers = found["truth"].between(found["lower"], found["upper"])
    return pd.DataFrame({"coverage": covers, "width": found["upper"] - found["lower"]})


def main() -> None:
    blocks = {}
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name, setting in tqdm(SETTINGS.items()):
            found = pd.concat(intervals(*setting, seed) for seed in range(REPLICATES))
            blocks[name] = found.groupby("metric", sort=False).mean()
    print(pd.concat(blocks).round(2).to_string())


if __name__ == "__main__":
    main()
