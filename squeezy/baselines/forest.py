"""A random forest (Breiman 2001), which ignores the co-data and treats covariates as features."""

import numpy as np
from scipy.special import logit
from sklearn.ensemble import RandomForestRegressor

from squeezy.baselines._interface import Fit, Problem

FAMILIES = ("gaussian", "binomial", "multinomial")


def fit(problem: Problem, l1_ratio: float, *, trees: int = 500) -> Fit:
    """Grow an untuned forest: a split tries √p features, and a node of under 5 samples is a leaf.

    For classes the squared error is a multiple of the Gini index, so this is a probability forest.

    Parameters
    ----------
    problem : Problem
        The training set, and the seed.
    l1_ratio : float
        Not used.
    trees : int
        The number of trees.

    Returns
    -------
    Fit
        With `predict`. Its `coef` counts the splits on each feature.
    """
    forest = RandomForestRegressor(
        trees, max_features="sqrt", min_samples_split=5, random_state=problem.seed
    ).fit(problem.X, problem.y)

    def predict(X: np.ndarray) -> np.ndarray:
        mean = forest.predict(X)
        if problem.outcome.family.linear:
            return mean
        votes = mean * trees + 0.5  # half a vote for each class keeps the logarithm finite
        if votes.ndim > 1:
            return np.log(votes)
        return logit(votes / (trees + 1))

    node_features = np.concatenate([tree.tree_.feature for tree in forest.estimators_])
    split_features = node_features[node_features >= 0]  # A leaf has a negative number.
    n_splits = np.bincount(split_features, minlength=problem.X.shape[1])
    return Fit(n_splits.astype(float), 0.0, predict=predict)
