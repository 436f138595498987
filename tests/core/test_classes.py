"""SqueezyClassifier on three or more classes."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from squeezy import SqueezyClassifier, plots
from squeezy.diagnostics import normality_check

GROUPS = np.arange(400) // 80


def draw(seed, variances=(0.1, 0.01, 0.001, 0.001, 0.001), n=120):
    """Training and test samples of three classes, whose coefficients share their variances."""
    rng = np.random.default_rng(seed)
    coef = rng.standard_normal((3, 400)) * np.sqrt(variances)[GROUPS]
    X = rng.standard_normal((n + 2000, 400))
    y = (X @ coef.T + rng.gumbel(size=(len(X), 3))).argmax(axis=1)
    return X[:n], y[:n], X[n:], y[n:]


def test_ridge_matches_scikit_learn():
    X, y, X_test, _ = draw(0)
    weights = 0.5 + np.arange(120) % 3
    model = SqueezyClassifier(groups=GROUPS, l1_ratio=0, recalibrate=False, standardize=False)
    sds = np.sqrt(model.fit(X, y, weights).feature_variances_)
    expected = LogisticRegression(tol=1e-10, max_iter=1000).fit(X * sds, y, weights)
    assert_allclose(model.coef_, expected.coef_ * sds, atol=1e-5)
    assert_allclose(model.predict_proba(X_test), expected.predict_proba(X_test * sds), atol=1e-4)


@pytest.mark.parametrize("recalibrate", [False, True, "1se"])
def test_the_fit_is_optimal(recalibrate):
    X, y, *_ = draw(1)
    model = SqueezyClassifier(
        groups=GROUPS, unpenalized=[0], standardize=False, recalibrate=recalibrate, cv=3
    ).fit(X, y)
    residual = np.eye(3)[y] - softmax(X @ model.coef_.T + model.intercept_, axis=1)
    half, coef = model.penalty_scale_ * model.feature_penalties_ / 2, model.coef_
    excess = residual.T @ X - half * (coef + np.sign(coef))
    assert_allclose(excess[coef != 0], 0, atol=1e-5)
    assert np.all((np.abs(excess) <= half + 1e-5)[coef == 0])
    assert_allclose(residual.sum(axis=0), 0, atol=1e-6)


@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
def test_co_data_helps(l1_ratio):
    losses = np.zeros(2)
    for seed in range(3):
        X, y, X_test, y_test = draw(seed)
        models = (SqueezyClassifier(groups=g, l1_ratio=l1_ratio, cv=5) for g in (GROUPS, None))
        losses += [log_loss(y_test, model.fit(X, y).predict_proba(X_test)) for model in models]
    assert losses[0] < 0.93 * losses[1]


@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
def test_the_order_of_the_classes_and_the_units_do_not_matter(l1_ratio):
    X, y, *_ = draw(0)
    cv = [(np.arange(120) % 3 != k, np.arange(120) % 3 == k) for k in range(3)]
    names, units = np.array(["LumA", "Basal", "Her2"]), np.geomspace(1e-3, 1e3, 400)
    plain, other = (
        SqueezyClassifier(groups=GROUPS, unpenalized=[1], l1_ratio=l1_ratio, cv=cv).fit(*data)
        for data in ((X, y), (X * units + 5, names[y]))
    )
    assert_allclose((other.coef_ * units)[[2, 0, 1]], plain.coef_, atol=1e-3)
    assert plain.coef_[:, 1].sum() == pytest.approx(0, abs=1e-12)
    assert_array_equal(other.predict(X * units + 5), names[plain.predict(X)])


def test_a_feature_counts_once_in_tables_and_plots():
    X, y, *_ = draw(0)
    codata = pd.DataFrame({"rank": np.arange(400)})
    model = SqueezyClassifier(groups=GROUPS, codata=codata, l1_ratio="auto", max_features=7, cv=3)
    model.fit(X, y)
    assert model.summary()["selected"].sum() == model.coef_.any(axis=0).sum() == 7
    names = plots.plot_coefficients(model, X, ax=Figure().subplots()).get_yticklabels()
    assert len({name.get_text().split(":")[0] for name in names}) == 7
    assert len(plots.plot_group_penalties(model, ax=Figure().subplots()).get_yticks()) == 5
    assert normality_check(model, X, 20).degrees_of_freedom == 119


def test_a_class_of_one_sample_is_named():
    X, y, *_ = draw(0)
    with pytest.raises(ValueError, match="'rare'"):
        SqueezyClassifier().fit(X, np.r_[["rare"], y[1:].astype(str)])


@pytest.mark.parametrize("is_dummy", [True, False])
def test_a_covariate_that_parts_two_classes_from_two_is_refused(is_dummy):
    rng = np.random.default_rng(0)
    y = np.array(list("ABCD") * 20)
    X = rng.standard_normal((80, 10))
    X[:, 0] = np.isin(y, ["C", "D"]) + (0 if is_dummy else rng.random(80) / 2)
    X[:, 1] = rng.random(80)
    with pytest.raises(ValueError, match="separate the outcome: 0 "):
        SqueezyClassifier(unpenalized=[0, 1]).fit(X, y)
    X[:4, 0] = X[[2, 3, 0, 1], 0]  # One exception in each class makes the estimates finite.
    model = SqueezyClassifier(unpenalized=[0, 1], recalibrate=False).fit(X, y)
    assert 1 < np.abs(model.coef_[:, 0]).max() < 10
