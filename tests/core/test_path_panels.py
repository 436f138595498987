"""`max_features` with a numeric `l1_ratio`."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import log_loss

import squeezy
from squeezy import SqueezyClassifier, SqueezyRegressor

RNG = np.random.default_rng(0)
X_ALL = RNG.standard_normal((1100, 400))
Y_ALL = X_ALL[:, :5].sum(axis=1) * 0.7 + RNG.logistic(size=1100)
X, Y = X_ALL[:100], Y_ALL[:100]


def test_a_limit_that_does_not_bind_changes_no_cross_validated_fit():
    free = SqueezyClassifier(recalibrate=True, cv=5).fit(X, Y > 0)
    limited = SqueezyClassifier(recalibrate=True, cv=5, max_features=300).fit(X, Y > 0)
    assert log_loss(Y_ALL[100:] > 0, limited.predict_proba(X_ALL[100:])) < np.log(2)
    assert_array_equal(limited.coef_, free.coef_)
    assert_array_equal(free.refit(X, Y > 0, max_features=300).coef_, free.coef_)
    assert np.count_nonzero(free.refit(X, Y > 0, max_features=2).coef_) == 2


@pytest.mark.parametrize("recalibrate", ["auto", False])
def test_a_panel_far_past_the_cross_validated_fit_gets_a_warning(recalibrate):
    model = SqueezyClassifier(recalibrate=recalibrate, cv=5, max_features=300)
    with pytest.warns(UserWarning, match="overfitted.*recalibrate=True") as caught:
        model.fit(X, Y > 0)
    assert caught[0].filename == __file__
    assert log_loss(Y_ALL[100:] > 0, model.predict_proba(X_ALL[100:])) > np.log(2)
    with warnings.catch_warnings(action="error"):
        model.set_params(max_features=3).fit(X, Y > 0)


def test_the_models_own_limit_outlasts_that_of_a_refit(tmp_path):
    model = SqueezyRegressor(max_features=8).fit(X, Y)
    squeezy.save(model.refit(X, Y, max_features=5).refit(X, Y, max_features=3), tmp_path / "m")
    again = squeezy.load(tmp_path / "m").refit(X, Y, l1_ratio=0.9)
    assert again.max_features == np.count_nonzero(again.coef_) == 8
    assert model.refit(X, Y, max_features=8).refit(X, Y).max_features == 8


@pytest.mark.parametrize("place", [0, 1], ids=["strongest", "second"])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_identical_features_count_once_where_they_would_pass_the_limit(family, place):
    y = 3 * X[:, 0] + 2 * X[:, 1] + X[:, 2]
    tied = np.c_[X[:, :30], np.outer(X[:, place], [1, 1, -1, 2, 1, 1])]
    if family == "gaussian":
        model = SqueezyRegressor(max_features=3).fit(tied, y + RNG.standard_normal(100) / 10)
    else:
        model = SqueezyClassifier(max_features=3, cv=3).fit(tied, y > 0)
    assert np.flatnonzero(model.coef_).tolist() == [0, 1, 2]
