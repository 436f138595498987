"""`evaluate` must flatter neither our model nor its faults."""

import numpy as np
import pytest
from sklearn.linear_model import LassoCV, RidgeCV
from sklearn.model_selection import RepeatedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from squeezy import SqueezyRegressor
from squeezy._assessment.slope import calibration_slopes
from squeezy._math.families import FAMILIES
from squeezy._math.outcome import Outcome
from squeezy.baselines import Problem, load_method
from squeezy.evaluation import evaluate
from squeezy.solver import make_splits


def test_on_noise_a_rival_with_a_limit_is_as_good_as_no_predictors():
    excess = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        model = SqueezyRegressor(max_features=40, recalibrate=True, cv=5)
        result = evaluate(model, rng.normal(size=(80, 200)), rng.normal(size=80), repeats=1)
        mse = result.summary.loc["MSE"]
        excess.append(mse["plain elastic net"] / mse["no predictors"] - 1)
    assert np.mean(excess) < 0.08


@pytest.mark.parametrize("limit", [None, 120])
def test_the_rival_goes_past_the_end_of_glmnets_path(limit):
    """A strong common factor makes that path end long before the contrast is learnt."""
    rng = np.random.default_rng(1)
    X = 2 * rng.normal(size=(100, 1)) + rng.normal(size=(100, 120))
    y = X @ np.repeat([1, -1], 60) + 0.3 * rng.normal(size=100)
    l1_ratio = 0 if limit is None else 0.001
    model = SqueezyRegressor(l1_ratio=l1_ratio, max_features=limit, recalibrate=True, cv=5)
    result = evaluate(model, X, y, repeats=1)
    folds = result.predictions.sort_values("sample")["fold"].to_numpy()
    splits = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(1, 6)]
    ridge = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-3, 4, 40)))
    expected = -cross_val_score(ridge, X, y, cv=splits, scoring="neg_mean_squared_error").mean()
    assert result.summary.loc["MSE", "plain elastic net"] == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("limit", [2, 100])
def test_the_rival_is_the_best_cross_validated_fit_within_the_limit(limit):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 80))
    y = X[:, :3] @ [2, 1.5, 1] + 2 * rng.normal(size=60)
    splits = make_splits(5, y)
    problem = Problem(X, y, "gaussian", {"all": np.arange(80)}, splits)
    found = load_method("en").fit(problem, 1.0, max_features=limit, recalibrate=True).coef
    if limit == 2:
        assert np.flatnonzero(found).tolist() == [0, 1]
    else:
        expected = LassoCV(cv=splits, eps=0.01, tol=1e-9, max_iter=10**5).fit(X, y).coef_
        np.testing.assert_allclose(found, expected, atol=1e-3)


def shrunk_regression(X, y):
    """James and Stein's rule, which like our fits shrinks harder where it sees less."""
    n, p = X.shape
    coef = (X - X.mean(axis=0)).T @ y / n
    return coef * max(1 - p * y.var() / n / (coef @ coef), 0)


def test_the_slope_of_a_weak_signal_is_near_the_truth():
    truth = np.r_[np.full(5, 0.2), np.zeros(15)]
    slopes = []
    true_slopes = []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(60, 20))
        y = X @ truth + rng.normal(size=60)
        coef = shrunk_regression(X, y)
        if not coef.any():
            continue
        true_slopes.append(truth @ coef / (coef @ coef))
        rows = []
        for fold, (train, test) in enumerate(RepeatedKFold(n_repeats=3, random_state=0).split(X)):
            added = (X[test] - X[train].mean(axis=0)) @ shrunk_regression(X[train], y[train])
            rows += [(y[i], a, y[train].mean(), fold) for i, a in zip(test, added, strict=True)]
        observed, added, null, folds = np.array(rows).T
        outcome = Outcome(FAMILIES["gaussian"], observed)
        slopes += calibration_slopes(outcome, null + added, null, folds)
    assert np.nanmedian(slopes) == pytest.approx(np.median(true_slopes), abs=0.2)


def test_identical_features_do_not_empty_the_rivals_panel():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 20))
    y = 2 * X[:, 0] + rng.normal(size=60)
    X = np.c_[X, np.outer(X[:, 0], [1, -1, 3, 1])]
    model = SqueezyRegressor(max_features=3, cv=3)
    assert evaluate(model, X, y, folds=3, repeats=1).summary.loc["MSE", "plain elastic net"] < 2
