"""A random forest (Breiman 2001), which ignores the co-data and treats covariates as features."""

import numpy as np
from scipy.special import logit
from sklearn.ensemble import RandomForestRegressor

from squeezy.baselines._interface import Fit, Problem

FAMILIES = ("gaussian", "binomial", "multinomial")


def fit(problem: Problem, l1_ratio: float, *, trees: int = 500) -> Fit:
    """Untuned: each split tries √p features, and a node of under 5 samples is not split.

    For classes the squared error is a multiple of the Gini index, so this is a probability forest.
    """
    forest = RandomForestRegressor(
        trees, max_features="sqrt", min_samples_split=5, random_state=problem.seed
    ).fit(problem.X, problem.y)

    def predict(X: np.ndarray) -> np.ndarray:
        mean = forest.predict(X)
        if problem.outcome.family.linear:
            return mean
        votes = mean * trees + 0.5  # half a vote for each class keeps the logarithm finite
        return np.log(votes) if votes.ndim > 1 else logit(votes / (trees + 1))

    # A leaf has a negative feature number.
    features = np.concatenate([tree.tree_.feature for tree in forest.estimators_])
    uses = np.bincount(features[features >= 0], minlength=problem.X.shape[1])
    return Fit(uses.astype(float), 0.0, predict=predict)
