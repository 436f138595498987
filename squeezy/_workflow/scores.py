"""One scorer for all methods: the accuracy of a linear predictor on held-out samples."""

import numpy as np
from scipy.special import expit, xlogy

MAIN_METRIC = {"gaussian": "mse", "binomial": "auc", "poisson": "deviance", "cox": "concordance"}
METRIC_LABELS = {
    "mse": "MSE",
    "auc": "AUC",
    "brier": "Brier score",
    "log_loss": "log loss",
    "deviance": "deviance",
    "concordance": "concordance",
    "seconds": "time",
    "n_selected": "selected features",
}


def score(family: str, y: np.ndarray, eta: np.ndarray) -> dict[str, float]:
    """The family's metrics. AUC and concordance are NaN if no two samples can be compared."""
    if family == "gaussian":
        return {"mse": np.mean((y - eta) ** 2)}
    if family == "binomial":
        wins = pairwise_wins(eta[y == 1], eta[y == 0])
        return {
            "auc": wins.mean() if wins.size else np.nan,
            "brier": np.mean((y - expit(eta)) ** 2),
            "log_loss": np.mean(np.logaddexp(0, eta) - y * eta),
        }
    if family == "poisson":
        return {"deviance": 2 * np.mean(xlogy(y, y) - y * eta - y + np.exp(eta))}
    from squeezy._model.outcomes import (
        concordance,  # It brings scikit-learn, which summaries can skip.
    )

    return {"concordance": concordance(y, eta)}


def pairwise_wins(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """1 where first[i] > second[j], ½ for a tie, else 0."""
    return (np.sign(first[:, None] - second) + 1) / 2
