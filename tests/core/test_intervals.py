"""The intervals of `squeezy.diagnostics`, against the truth of simulations."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import squeezy
from benchmarks.coverage import ESTIMATORS, one_fit
from squeezy import SqueezyClassifier, SqueezyCox, SqueezyRegressor
from squeezy._math.evidence.uncertainty import MAX_GROUPS
from squeezy.datasets import simulate
from squeezy.diagnostics import penalty_intervals, relative_variances

pytestmark = pytest.mark.filterwarnings("ignore:The data do not determine")
RIDGE = {"l1_ratio": 0, "recalibrate": False}


@pytest.mark.parametrize("family", ESTIMATORS)
def test_intervals_cover_the_truth_and_find_the_strongest_group(family):
    fits = pd.concat(one_fit("strong", family, "auto", seed) for seed in range(40))
    covered = fits.groupby("group")[["relative", "penalty"]].mean()
    assert np.all(covered.mean() >= 0.9)
    assert np.all(covered >= 0.8)
    assert (fits.loc[4, "lower"] > 1).mean() > 0.5


def test_well_measured_coefficients_give_a_little_more_than_the_f_interval():
    data = simulate(n=2000, p=200, group_variances=[1, 3], block_variance=0, distribution="normal")
    model = SqueezyRegressor(groups=data.groups, standardize=False, **RIDGE).fit(data.X, data.y)
    weak, strong = (data.coef.reshape(2, -1) ** 2).sum(axis=1)
    exact = strong / weak * stats.f(100, 100).ppf([0.025, 0.975])
    limits = relative_variances(model).loc[1, ["lower", "upper"]].to_numpy()
    found = np.log(limits / (2 - limits))  # against the other group, not the mean
    assert found.mean() == pytest.approx(np.log(exact).mean(), abs=0.1)
    # Laplace coefficients' squares vary 5 / 2 times as much as normal ones'.
    assert np.ptp(found) / np.ptp(np.log(exact)) == pytest.approx(2.5**0.5, rel=0.1)


def test_it_is_said_when_the_noise_is_not_determined():
    wide, tall = simulate(), simulate(p=20)
    with pytest.warns(UserWarning, match="do not determine σ²"):
        table = penalty_intervals(SqueezyRegressor(groups=wide.groups).fit(wide.X, wide.y))
    assert np.all(table["lower"] == -np.inf)
    with warnings.catch_warnings(action="error"):
        table = penalty_intervals(SqueezyRegressor(groups=tall.groups).fit(tall.X, tall.y))
    assert np.isfinite(table["lower"]).all()


@pytest.mark.parametrize("p", [20, 200])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_weights_act_as_repeats(family, p):
    data = simulate(n=60, p=p, group_variances=[0.1 / p, 4 / p], family=family)
    weights = np.arange(60) % 3
    rows = np.repeat(np.arange(60), weights)
    weighted, repeated = (ESTIMATORS[family](groups=data.groups, **RIDGE) for _ in range(2))
    weighted.fit(data.X, data.y, sample_weight=weights)
    repeated.fit(data.X[rows], data.y[rows])
    assert_allclose(relative_variances(weighted), relative_variances(repeated), atol=1e-3)


@pytest.mark.parametrize("kind", ["classes", "strata"])
def test_several_classes_and_strata_cover_too(kind):
    groups, covered, found = np.arange(90) % 3, [], []
    truth = np.array([0.2, 0.4, 2.4])
    for seed in range(20):
        rng = np.random.default_rng(seed)
        X, strata = rng.normal(size=(120, 90)), np.arange(120) % 3
        eta = X @ (rng.normal(size=(90, 3)) * np.sqrt(truth[groups, None] / 30))
        eta += rng.gumbel(size=eta.shape)
        if kind == "classes":
            model = SqueezyClassifier(groups=groups, **RIDGE).fit(X, eta.argmax(axis=1))
        else:
            y = np.c_[np.exp(3 * strata - eta[:, 0]), np.ones(120)]
            model = SqueezyCox(groups=groups, **RIDGE).fit(X, y, strata=strata)
        table = relative_variances(model)
        assert table["ratio"].between(table["lower"], table["upper"]).all()
        covered.append((table["lower"] <= truth) & (truth <= table["upper"]))
        found.append(table["lower"][2] > 1)
    assert np.mean(covered) >= 0.9
    assert np.mean(found) > 0.5


def test_intervals_survive_a_file_a_refit_and_other_units(reference, tmp_path):
    X, y, groups = reference.X, reference.y["gaussian"], reference.features["group"]
    model = SqueezyRegressor(groups=groups).fit(X, y)
    squeezy.save(model, tmp_path / "model.json")
    rescaled = SqueezyRegressor(groups=groups).fit(X * 1e3, y * 1e-4)
    for other in (squeezy.load(tmp_path / "model.json"), model.refit(X, y, l1_ratio=1), rescaled):
        for table in (relative_variances, penalty_intervals):
            assert_frame_equal(table(other), table(model), atol=1e-5)


def test_one_group_is_the_average(reference):
    model = SqueezyRegressor(**RIDGE).fit(reference.X, reference.y["gaussian"])
    assert_allclose(relative_variances(model), 1.0)


def test_too_many_groups_get_estimates_and_a_reason():
    data = simulate(n=30, p=MAX_GROUPS + 1)
    model = SqueezyRegressor(groups=np.arange(MAX_GROUPS + 1), **RIDGE).fit(data.X, data.y)
    for function in (penalty_intervals, relative_variances):
        with pytest.warns(UserWarning, match=f"at most {MAX_GROUPS} groups"):
            table = function(model)
        assert table[["lower", "upper"]].isna().all(axis=None)
    assert table["ratio"].mean() == pytest.approx(1.0)
