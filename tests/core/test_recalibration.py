import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ESTIMATORS, FAMILIES

from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy._math.families import family_named
from squeezy._model import ridge_step
from squeezy._model.elastic_net import _still_falling
from squeezy.datasets import simulate
from squeezy.solver import solve_exactly as solve


def test_the_curve_matches_separate_fits_in_each_fold(reference):
    X, y = reference.X, reference.y["gaussian"]
    model = SqueezyRegressor(
        groups=reference.features["group"], recalibrate=True, standardize=False, cv=reference.splits
    ).fit(X, y)
    curve = model.cv_results_
    best = curve["mean_deviance"].argmin()
    assert model.penalty_scale_ == curve["penalty_scale"][best]
    for index in (10, best):
        errors = np.zeros(60)
        for train, test in reference.splits:
            # The penalty per sample is the same in every training set.
            half = curve["penalty_scale"][index] * model.dispersion_ * model.feature_penalties_ / 2
            half *= len(train) / 60
            coef, intercept = solve(
                X[train],
                family_named("gaussian").likelihood(y[train]),
                half,
                half,
                fit_intercept=True,
            )
            errors[test] = y[test] - X[test] @ coef - intercept
        assert curve["mean_deviance"][index] == pytest.approx(np.mean(errors**2), rel=2e-3)


def test_the_grid_is_extended_to_an_inner_minimum():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 60))
    y = X[:, :3] @ [100, 0.3, -0.3] + rng.normal(0, 0.05, 50)
    curve = SqueezyRegressor(recalibrate=True, l1_ratio=1).fit(X, y).cv_results_
    assert 100 <= curve["mean_deviance"].argmin() < len(curve["mean_deviance"]) - 1
    assert np.all(np.diff(curve["penalty_scale"]) < 0)


def test_the_grid_is_not_chased_down_for_separated_classes():
    rng = np.random.default_rng(0)
    y = np.arange(40) % 2
    model = SqueezyClassifier().fit(rng.normal(size=(40, 100)) + 3 * y[:, None], y)
    assert len(model.cv_results_["mean_deviance"]) == 100


def test_a_path_that_has_fitted_nothing_yet_is_extended():
    """Near ridge, with one variance far above the rest, the first decades are all but empty."""
    flat = 1 - 1e-8 * np.arange(100)
    assert _still_falling(flat, family_named("gaussian"), fits_per_decade=25)
    assert not _still_falling(np.r_[1, flat / 2], family_named("gaussian"), fits_per_decade=25)


def test_with_codata_a_flat_curve_does_not_decide_by_its_minimum():
    data = simulate(n=60, p=200, group_variances=[0.001, 0.02], family="binomial", random_state=1)
    model = SqueezyClassifier(groups=data.groups).fit(data.X, data.y)
    curve = pd.DataFrame(model.cv_results_)
    chosen = np.abs(np.log(curve["penalty_scale"] / model.penalty_scale_)).argmin()
    excess = curve["mean_deviance"] - curve["mean_deviance"].min()
    assert 0 < excess[chosen] < curve["se_deviance"][chosen]


@pytest.fixture(params=FAMILIES)
def problem(request, reference):
    model = ESTIMATORS[request.param](groups=reference.features["group"], unpenalized=[7])
    return (
        model.fit(reference.X, reference.y[request.param]),
        reference.X,
        reference.y[request.param],
    )


def test_refit_equals_a_new_fit_without_the_ridge_step(problem, monkeypatch):
    model, X, y = problem
    before = model.coef_.copy()
    fresh = type(model)(**{**model.get_params(), "l1_ratio": 0.9}).fit(X, y)
    monkeypatch.delattr(ridge_step, "estimate_ridge")
    again = model.refit(X, y, l1_ratio=0.9)
    assert (again.l1_ratio, model.l1_ratio) == (0.9, 0.5)
    assert_array_equal(again.coef_, fresh.coef_)
    assert_array_equal(again.group_penalties_, fresh.group_penalties_)
    assert_array_equal(model.coef_, before)


@pytest.mark.parametrize("size", [0, 1, 7, 20])
def test_a_panel_has_the_size_asked_for(problem, size):
    model, X, y = problem
    panel = model.refit(X, y, max_features=size)
    assert panel.coef_[7] != 0
    assert np.count_nonzero(panel.coef_) - 1 == panel.summary()["selected"].sum() == size
    assert_allclose(panel.feature_penalties_, model.feature_penalties_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_features": -1}, "whole number"),
        ({"max_features": 2.5}, "whole number"),
        ({"max_features": 5, "l1_ratio": 0}, "ridge keeps every feature"),
        ({"l1_ratio": 2}, "l1_ratio must be"),
    ],
)
def test_bad_refits_are_refused(reference, options, message):
    X, y = reference.X, reference.y["gaussian"]
    with pytest.raises(ValueError, match=message):
        SqueezyRegressor().fit(X, y).refit(X, y, **options)


def test_the_grid_stops_once_the_fit_interpolates():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 5)) @ rng.normal(size=(5, 200)) + rng.normal(0, 0.3, (40, 200))
    y = X.sum(axis=1)
    model = SqueezyRegressor(l1_ratio=0.05, recalibrate=True).fit(X, y)
    errors = model.cv_results_["mean_deviance"]
    assert 100 < len(errors) <= 200
    assert np.mean((model.predict(X) - y) ** 2) > 1e-7 * errors.min()
