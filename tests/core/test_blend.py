"""The blend of l1_ratio="auto" against a slow version, and the pruning by what it must keep."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import KFold

from squeezy import SqueezyCox, SqueezyRegressor
from squeezy._base import result_of
from squeezy._math import tuning
from squeezy._model.elastic_net import ElasticNet
from squeezy.datasets import simulate
from squeezy.solver import elastic_net_path

DATA = simulate(n=60, p=25, group_variances=[0.3], noise_variance=6, zero_share=0.6, n_test=2000)
SPLITS = list(KFold(3).split(DATA.X))


def auto(**parameters):
    return SqueezyRegressor(**{"l1_ratio": "auto", "cv": SPLITS, **parameters})


def candidates(l1_ratio, lambdas):
    """Each one's coefficients, held-out errors and prior weight, from a fit per training set."""
    options = {"l1_ratio": l1_ratio, "lambdas": lambdas, "scale_y": False, "tol": 1e-12}
    coefs = elastic_net_path(DATA.X, DATA.y, **options).coef
    predicted = np.empty((len(lambdas), len(DATA.y)))
    means = np.empty(len(DATA.y))
    for train, test in SPLITS:
        path = elastic_net_path(DATA.X[train], DATA.y[train], **options)
        predicted[:, test] = path.decision_function(DATA.X[test]).T
        means[test] = DATA.y[train].mean()
    rescalings = (1, *tuning.RESCALINGS) if l1_ratio else (1,)
    path_weight = 1 if l1_ratio else tuning.RIDGE_PRIOR_WEIGHT
    for coef, eta in zip(coefs, predicted, strict=True):
        for r in rescalings:
            errors = DATA.y - means - r * (eta - means)
            prior = path_weight / len(lambdas) / len(rescalings)
            yield {
                "alpha": l1_ratio,
                "r": r,
                "coef": r * coef,
                "rss": errors @ errors,
                "prior": prior,
            }


def test_the_blend_is_the_weighted_mean_of_all_candidates(monkeypatch):
    found = []
    tune = ElasticNet.tune

    def tune_and_list(net, *arguments):
        pieces = tune(net, *arguments)
        found.extend(candidates(net.l1_ratio, np.concatenate([p.lambdas for p in pieces])))
        return pieces

    monkeypatch.setattr(ElasticNet, "tune", tune_and_list)
    monkeypatch.setattr(tuning, "CLEAR_RISE", np.inf)
    model = auto(standardize=False).fit(DATA.X, DATA.y)
    noise = min(each["rss"] for each in found if each["r"] == 1) / len(DATA.y)
    temperature = tuning.BLEND_TEMPERATURE * noise
    weights = [each["prior"] * np.exp(-each["rss"] / temperature) for each in found]
    expected = np.average([each["coef"] for each in found], axis=0, weights=weights)
    assert np.abs(expected).max() > 0.3
    assert_allclose(result_of(model).blend["coef"], expected, atol=2e-3)
    is_ridge = [each["alpha"] == 0 for each in found]
    assert model.blend_weights_[0] == pytest.approx(np.average(is_ridge, weights=weights), abs=1e-3)


def test_folds_that_are_given_twice_are_no_further_evidence():
    once, twice = (auto(cv=k * SPLITS).fit(DATA.X, DATA.y) for k in (1, 2))
    assert np.count_nonzero(once.coef_) > 5
    assert_allclose(twice.coef_, once.coef_, atol=1e-6)


def test_pruning_keeps_the_mean_and_nearly_all_of_the_predictor():
    model = auto().fit(DATA.X + 5, DATA.y + 100)
    blend = result_of(model).blend
    assert model.predict(DATA.X + 5).mean() == pytest.approx(DATA.y.mean() + 100)
    blended = (DATA.X + 5) @ blend["coef"] + blend["intercept"]
    assert blended.mean() == pytest.approx(0, abs=1e-6)  # for the centred outcome
    assert np.corrcoef(DATA.X_test @ model.coef_, DATA.X_test @ blend["coef"])[0, 1] > 0.999


def test_a_panel_spends_no_feature_on_what_a_covariate_says():
    rng = np.random.default_rng(0)
    age, marker, noise = rng.standard_normal((3, 200))
    X = np.column_stack([age, age + 0.05 * noise, marker])
    y = 3 * age + 6 * (X[:, 1] - age) + marker + 0.3 * rng.standard_normal(200)
    model = SqueezyRegressor(l1_ratio="auto", unpenalized=[0], max_features=1).fit(X, y)
    assert_allclose(model.coef_, [3, 0, 1], atol=0.1)


def test_a_panel_is_chosen_on_the_samples_that_have_the_weight():
    """The second feature varies only in samples that barely count."""
    rng = np.random.default_rng(0)
    is_light = np.arange(200) % 2 == 0
    X = rng.standard_normal((200, 2)) * np.where(is_light[:, None], [1, 5], [1, 0.1])
    y = X.sum(axis=1) + 0.05 * rng.standard_normal(200)
    model = SqueezyRegressor(l1_ratio="auto", max_features=1)
    assert np.flatnonzero(model.fit(X, y).coef_) == [1]
    assert np.flatnonzero(model.fit(X, y, np.where(is_light, 0.01, 2)).coef_) == [0]


def test_samples_censored_before_any_event_add_nothing_to_the_total_standard_error():
    data = simulate(n=90, p=40, group_variances=[0.08], family="cox")
    idle = np.column_stack([np.full(270, data.y[:, 0].min() / 2), np.zeros(270)])
    X = np.tile(data.X, (4, 1))
    model = SqueezyCox(l1_ratio="auto", recalibrate="1se")
    errors = []
    for X_all, y in [(data.X, data.y), (X, np.vstack([data.y, idle]))]:
        fold = np.arange(len(y)) % 3
        model.set_params(cv=[(fold != k, fold == k) for k in range(3)]).fit(X_all, y)
        errors.append(result_of(model).blend["standard_error"] * len(y))
    assert errors[1] == pytest.approx(errors[0], rel=0.2)


def test_rescaling_leaves_the_covariates_alone():
    """The features are orthogonal to the covariate, so every fit gives it the same coefficient."""
    age = DATA.X[:, 0] - DATA.X[:, 0].mean()
    features = DATA.X[:, 1:] - np.outer(age, age @ DATA.X[:, 1:]) / (age @ age)
    y = DATA.y + 50 * age
    model = auto(unpenalized=[0], standardize=False).fit(np.column_stack([age, features]), y)
    assert result_of(model).blend["coef"][0] == pytest.approx(age @ y / (age @ age), rel=1e-4)


def test_a_sparse_signal_gives_a_short_model_with_the_sparse_paths_curve():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 400))
    model = auto().fit(X, X[:, :2] @ [2, -2] + 0.3 * rng.standard_normal(60))
    assert model.blend_weights_[0.5] > 0.5
    assert model.cv_results_["n_selected"][:20].max() < 10  # Ridge would have all 400.
    assert np.count_nonzero(model.coef_) < np.count_nonzero(result_of(model).blend["coef"]) / 3
