"""Weights and repeated rows must not pass for new patients. Accuracy is judged on fresh samples."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import make_blobs
from sklearn.metrics import log_loss
from sklearn.model_selection import KFold
from sklearn.utils.class_weight import compute_sample_weight

from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy.diagnostics import compare_aic, penalty_intervals, relative_variances
from squeezy.evaluation import evaluate

N = 100


def draw(seed, effect=0.0, p=400):
    """Training and test samples, with noise of variance 1."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((N + 1000, p))
    y = effect * X[:, :10].sum(axis=1) + rng.standard_normal(len(X))
    return X[:N], y[:N], X[N:], y[N:], rng


def with_replicates(X, y, rng, noise=0.2):
    return np.r_[X, X[:20] + noise * rng.standard_normal(X[:20].shape)], np.r_[y, y[:20]]


REPEATS = {
    "three weights of 2": lambda X, y, rng: (X, y, np.r_[2, 2, 2, np.ones(N - 3)]),
    "weights of mean 1": lambda X, y, rng: (X, y, rng.exponential(size=N)),
    "all weights 5": lambda X, y, rng: (X, y, np.full(N, 5)),
    "one row twice": lambda X, y, rng: (np.r_[X, X[:1]], np.r_[y, y[:1]]),
    "all rows twice": lambda X, y, rng: (np.r_[X, X], np.r_[y, y]),
    "technical replicates": with_replicates,
    "noisy replicates": lambda X, y, rng: with_replicates(X, y, rng, noise=0.7),
    "outcomes measured again": lambda X, y, rng: (
        np.r_[X, X[:10]],
        np.r_[y, y[:10] + 0.1 * rng.standard_normal(10)],
    ),
    "both measured again": lambda X, y, rng: (
        np.r_[X, X[:10] + 0.1 * rng.standard_normal(X[:10].shape)],
        np.r_[y, y[:10] + 0.05 * rng.standard_normal(10)],
    ),
}


def mean_score(model, repeat, **setting):
    scores = []
    for seed in range(4):
        X, y, X_test, y_test, rng = draw(seed, **setting)
        scores.append(model.fit(*REPEATS[repeat](X, y, rng)).score(X_test, y_test))
    return np.mean(scores)


@pytest.mark.parametrize("recalibrate", ["auto", False])
@pytest.mark.parametrize("repeat", REPEATS)
def test_noise_is_not_fitted(repeat, recalibrate):
    assert mean_score(SqueezyRegressor(recalibrate=recalibrate, cv=5), repeat) > -0.1


def test_nor_with_somewhat_fewer_features_than_samples():
    assert mean_score(SqueezyRegressor(cv=5), "all weights 5", p=90) > -0.1


@pytest.mark.parametrize("repeat", ["three weights of 2", "one row twice", "technical replicates"])
def test_a_signal_is_kept(repeat):
    assert mean_score(SqueezyRegressor(cv=5), repeat, effect=0.4) > 0.15  # The truth explains 0.62.


def test_the_noise_variance_does_not_collapse():
    estimates = []
    for seed in range(5):
        X, y, *_, rng = draw(seed)
        estimates.append(SqueezyRegressor().fit(*REPEATS["one row twice"](X, y, rng)).dispersion_)
    assert 0.5 < np.median(estimates) < 1.5


def test_slight_weights_all_but_leave_their_samples_out():
    X, y, X_test, *_ = draw(0, effect=0.5)
    spoilt = np.r_[y[:90], np.full(10, 30.0)]
    weighted = SqueezyRegressor(recalibrate=False).fit(X, spoilt, np.r_[np.ones(90), [1e-9] * 10])
    without = SqueezyRegressor(recalibrate=False).fit(X[:90], y[:90])
    assert without.coef_.any()
    assert_allclose(weighted.predict(X_test), without.predict(X_test), atol=0.01)


def test_weights_equal_copies_with_the_default_folds():
    X, y, X_test, y_test, rng = draw(0, effect=0.5)
    weights = rng.integers(1, 3, N)
    weighted = SqueezyRegressor().fit(X, y, weights)
    repeated = SqueezyRegressor().fit(X.repeat(weights, axis=0), y.repeat(weights))
    assert weighted.score(X_test, y_test) > 0.2
    assert_allclose(repeated.coef_, weighted.coef_, atol=1e-6)


@pytest.mark.parametrize("cv", [5, KFold(5, shuffle=True, random_state=0)], ids=["number", "given"])
def test_copies_do_not_leak_between_the_inner_folds(cv):
    X, y, X_test, y_test, _ = draw(0)
    model = SqueezyClassifier(cv=cv).fit(np.tile(X, (3, 1)), np.tile(y > 0, 3))
    assert log_loss(y_test > 0, model.predict_proba(X_test)) < 0.75  # Guessing has 0.69.


def test_nor_between_the_outer_folds():
    X, y, *_ = draw(0)
    model = SqueezyClassifier(recalibrate=False)
    result = evaluate(model, np.tile(X, (3, 1)), np.tile(y > 0, 3), folds=3, repeats=1)
    predictions = result.predictions
    assert (predictions.groupby(predictions["sample"] % N)["fold"].nunique() == 1).all()
    assert result.summary.loc["AUC"].max() < 0.7


@pytest.mark.parametrize("hidden_by", ["one gap", "many gaps", "depth"])
def test_gaps_and_depths_hide_no_replicate_from_the_outer_folds(hidden_by):
    X, y, *_, rng = draw(0, p=200)
    patients = np.tile(np.arange(40), 2)
    X = X[patients]
    model = SqueezyClassifier(recalibrate=False, cv=3)
    if hidden_by == "one gap":
        X += 0.1 * rng.standard_normal(X.shape)
        X[3, 0] = np.nan
    elif hidden_by == "many gaps":
        X[rng.random(X.shape) < 0.01] = np.nan
    else:
        counts = rng.poisson(np.exp(X + 4) * np.repeat([1, 4], 40)[:, None])
        X = np.c_[counts, rng.standard_normal(40)[patients]]  # The covariate may be negative.
        model.set_params(normalize="logcpm", unpenalized=[200])
    predictions = evaluate(model, X, y[patients] > 0, folds=3, repeats=1).predictions
    assert (predictions.groupby(predictions["sample"] % 40)["fold"].nunique() == 1).all()


def test_relatives_whose_outcomes_are_near_by_chance_are_no_replicates():
    X, y, *_, rng = draw(0)
    sisters = X[np.arange(N) // 2] + 0.1 * rng.standard_normal(X.shape)
    assert SqueezyRegressor().fit(sisters, y).cv_results_ is None  # Copies would need folds.


def test_patients_who_coincide_by_chance_are_no_copies():
    """Those without any mutation have equal rows, but not all the same outcome."""
    rng = np.random.default_rng(0)
    X = (rng.random((N, 60)) < 0.1) * (np.arange(N) >= 30)[:, None]
    y = rng.random(N) < 0.5
    result = evaluate(SqueezyClassifier(recalibrate=False), X * 1.0, y, folds=3, repeats=1)
    folds = result.predictions.query("sample < 30").groupby("observed")["fold"].nunique()
    assert (folds == 3).all()


@pytest.mark.parametrize("n", [12, 45])
def test_the_samples_of_a_tight_class_are_no_replicates(n):
    X, y = make_blobs(n + 30, 100, random_state=0, shuffle=False)
    rows = np.argsort(np.arange(n + 30) % (n // 3 + 10), kind="stable")
    model = SqueezyClassifier(cv=3).fit(X[rows[:n]], y[rows[:n]])
    assert model.score(X[rows[n:]], y[rows[n:]]) == 1


def test_a_subjects_samples_do_not_wreck_the_default_linear_fit():
    X, y, *_, rng = draw(0)
    subjects = np.arange(N) // 2
    X = X[subjects] + rng.standard_normal(X.shape)
    y = y[subjects] + 0.1 * rng.standard_normal(N)
    result = evaluate(SqueezyRegressor(cv=5), X, y, subjects=subjects, repeats=1)
    mse = result.summary.loc["MSE"]
    assert mse["without co-data"] < 1.15 * mse["no predictors"]


def test_with_many_samples_per_feature_a_weight_is_a_count():
    X, y, *_ = draw(0, effect=0.5, p=10)
    model = SqueezyRegressor().fit(X, y, np.full(N, 1000))
    assert model.cv_results_ is None
    assert_allclose(model.coef_, np.linalg.lstsq(np.c_[X, np.ones(N)], y)[0][:10], atol=1e-3)


@pytest.mark.parametrize("table", [relative_variances, penalty_intervals, compare_aic])
def test_class_weights_and_oversampling_get_a_warning(table):
    X, y, *_ = draw(0)
    y = y > 0.8
    model = SqueezyClassifier(groups=np.arange(400) // 80, recalibrate=False)
    with pytest.warns(UserWarning, match="intervals are too narrow"):
        table(model.fit(X, y, compute_sample_weight("balanced", y)))
    with pytest.warns(UserWarning, match="intervals are too narrow"):
        table(model.fit(np.r_[X, X[y]], np.r_[y, y[y]]))
    with warnings.catch_warnings(action="error"):
        table(model.fit(X, y))


def test_in_wide_linear_regression_the_intervals_hold_with_weights():
    false_findings = 0
    for seed in range(30):
        X, y, *_, rng = draw(seed)
        model = SqueezyRegressor(groups=np.arange(400) // 80, recalibrate=False)
        with warnings.catch_warnings(action="error"):
            table = relative_variances(model.fit(X, y, rng.exponential(size=N)))
        false_findings += (table["lower"] > 1).any()
    assert false_findings <= 4  # Five one-sided tests at 2.5% expect up to 3.6.
