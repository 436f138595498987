"""`normalize=`, against edgeR and against the same steps by hand."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ESTIMATORS, draw_outcome
from reference_files import reference_cases
from scipy import sparse, stats

import squeezy
from squeezy import SqueezyPoisson, SqueezyRegressor
from squeezy._math.tmm import _within_trimmed_ranks
from squeezy.diagnostics import normality_check

METHODS = ["logcpm", "clr", "log"]


def sequence(seed, n=60, p=80):
    """Counts at various depths, and a signal in the logarithms of five genes."""
    rng = np.random.default_rng(seed)
    levels = np.random.default_rng(0).normal(5, 1, p)
    logs = rng.standard_normal((n, p)) * np.where(np.arange(p) < 5, 1, 0.3)
    counts = rng.poisson(np.exp(levels + logs) * rng.uniform(0.2, 5, (n, 1)))
    return pd.DataFrame(counts).add_prefix("g"), logs[:, :5].sum(axis=1), rng


def fitted(method, X, weights=None, **parameters):
    y = np.random.default_rng(0).standard_normal(len(X)) + np.log1p(np.asarray(X)[:, 0])
    return SqueezyRegressor(normalize=method, recalibrate=False, **parameters).fit(X, y, weights)


@pytest.mark.parametrize("case", reference_cases("edger"), ids=["deep", "shallow", "mostly zero"])
def test_logcpm_is_that_of_edger(case):
    counts, expected = (np.reshape(case[name], (8, -1)) for name in ("counts", "logcpm"))
    assert_allclose(fitted("logcpm", counts).normalized(counts), expected, rtol=1e-6)


def test_trimming_treats_ties_as_ranks_do():
    rng = np.random.default_rng(0)
    for n in range(1, 60):
        values = rng.integers(0, 6, n).astype(float)
        ranks = stats.rankdata(values)
        cut = np.floor(n * 0.3)
        assert_array_equal(
            _within_trimmed_ranks(values, 0.3), (cut + 1 <= ranks) & (ranks <= n - cut)
        )


def test_clr_adds_half_of_a_samples_least_count():
    counts = np.array([[1, 0, 9, 90], [0, 1, 49, 50], [98, 1, 1, 0], [2, 2, 0, 196]])
    logs = np.log(counts / [[1], [1], [1], [2]] + 0.5)
    expected = logs - logs.mean(axis=1, keepdims=True)
    shares = counts / counts.sum(axis=1, keepdims=True)
    for X in (counts, shares, 100 * shares):
        with warnings.catch_warnings(action="error"):
            assert_allclose(fitted("clr", X).normalized(X), expected, atol=1e-12)


def test_a_stray_fraction_among_counts_does_not_move_the_zeros():
    rng = np.random.default_rng(0)
    X = rng.poisson(rng.lognormal(0, 2, 80), (60, 80)).astype(float)
    model = fitted("clr", X, min_prevalence=0)
    sample = X[:1].copy()
    sample[0, np.flatnonzero((sample[0] == 0) & X.any(axis=0))[0]] = 0.1
    logs = np.log(sample[:, X.any(axis=0)] + 0.5)
    assert_allclose(model.normalized(sample)[:, X.any(axis=0)], logs - logs.mean())


def test_log_puts_a_zero_at_half_the_features_least_value():
    X = np.array([[0, 64], [8, 0], [16, 256], [32, 128]])
    assert_array_equal(fitted("log", X).normalized([[0, 0], [1, 1024]]), [[2, 5], [2, 10]])


@pytest.mark.parametrize("method", ["logcpm", "clr"])
@pytest.mark.parametrize("family", ESTIMATORS)
def test_raw_counts_are_predicted_as_well_as_their_truth_allows(family, method):
    X, signal, rng = sequence(1, n=120)
    new, new_signal, _ = sequence(2)
    model = ESTIMATORS[family](normalize=method, cv=3).fit(X, draw_outcome(family, signal / 2, rng))
    assert np.corrcoef(model._linear_predictor(new), new_signal)[0, 1] > 0.7


@pytest.mark.parametrize("method", METHODS)
def test_a_prediction_depends_on_its_own_sample_alone(method, tmp_path):
    X, signal, _ = sequence(1)
    new, *_ = sequence(2)
    model = SqueezyRegressor(normalize=method).fit(X, signal + np.sin(np.arange(60)))
    together = model.predict(new)
    assert together.std() > 1
    assert_allclose([model.predict(new[k : k + 1])[0] for k in range(60)], together)
    squeezy.save(model, tmp_path / "model.json")
    for copy in (squeezy.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.predict(new), together)
    with pytest.warns(UserWarning, match="feature names"):
        assert_allclose(model.predict(sparse.csr_array(new.to_numpy())), together)


@pytest.mark.parametrize("method", ["logcpm", "clr"])
def test_half_the_depth_barely_moves_a_prediction(method):
    X, signal, rng = sequence(1)
    new, *_ = sequence(2)
    model = SqueezyRegressor(normalize=method).fit(X, signal + rng.standard_normal(60))
    thinned = pd.DataFrame(rng.binomial(new, 0.5), columns=new.columns)
    assert np.abs(model.predict(thinned) - model.predict(new)).mean() < 0.1 * signal.std()
    assert_allclose(model.predict(new / 2), model.predict(new), atol=0.01)


def test_clr_warns_of_a_cohort_of_another_depth():
    rng = np.random.default_rng(0)
    X, new = rng.poisson(rng.lognormal(0, 2, 80), (2, 60, 80))
    model = fitted("clr", X)
    with warnings.catch_warnings(action="error"):
        model.predict(new)
    with pytest.warns(UserWarning, match="about 0.5 times as deeply"):
        model.predict(rng.binomial(new, 0.5))
    with_a_sparse_sample = rng.binomial(new, 0.5)
    with_a_sparse_sample[3] = new[3] * (np.arange(80) < 10)
    with pytest.warns(UserWarning) as caught:
        model.predict(with_a_sparse_sample)
    assert "In 3, far fewer" in str(caught[0].message)
    assert "about 0.5 times as deeply" in str(caught[1].message)
    new[7] = rng.binomial(new[7], 0.4)
    with pytest.warns(UserWarning, match="depth of 7 is far"):
        model.predict(new)


def test_without_zeros_the_depth_gets_no_warning():
    rng = np.random.default_rng(0)
    X, new = rng.poisson(rng.lognormal(7, 1, 80), (2, 60, 80))
    new[:, :5] = 3  # That would pass for one read.
    model = fitted("clr", X)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.predict(new)
    assert not any("depth" in str(each.message) for each in caught)


@pytest.mark.parametrize("method", ["logcpm", "clr"])
def test_a_sample_with_only_a_panel_measured_gets_a_warning(method):
    X, *_ = sequence(1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fitted(method, X).predict(X[:1] * (np.arange(80) < 10))
    assert "far fewer features are above 0" in str(caught[0].message)


@pytest.mark.parametrize("total", [1, 100])
def test_logcpm_refuses_relative_abundances(total):
    X, *_ = sequence(1)
    with pytest.raises(ValueError, match=r"fractions or percentages .* 'clr'"):
        fitted("logcpm", total * X.div(X.sum(axis=1), axis=0))


@pytest.mark.parametrize("method", METHODS)
def test_rare_features_are_dropped_and_count_for_nothing(method):
    X, *_ = sequence(1)
    X["once"] = 10**5 * (np.arange(60) < 1)
    X["twice"] = 1 * (np.arange(60) < 2)
    normalized = fitted(method, X).normalized(X)
    assert not normalized["once"].any()
    assert normalized["twice"].nunique() > 1
    fewer = X.drop(columns="once")
    assert_allclose(normalized[fewer.columns], fitted(method, fewer).normalized(fewer))
    assert fitted(method, X, min_prevalence=0).normalized(X)["once"].nunique() > 1


@pytest.mark.parametrize("method", METHODS)
def test_covariates_and_the_exposure_stay_as_they_are(method):
    X, signal, rng = sequence(1)
    more = X.assign(z=rng.standard_normal(60), years=rng.uniform(1, 1e4, 60))
    model = SqueezyPoisson(normalize=method, unpenalized=["z"], exposure_column="years", cv=3)
    normalized = model.fit(more, rng.poisson(more["years"] * np.exp(signal / 9))).normalized(more)
    assert_array_equal(normalized[["z", "years"]], more[["z", "years"]])
    assert_allclose(normalized[X.columns], fitted(method, X).normalized(X))


@pytest.mark.parametrize("method", METHODS)
def test_weights_count_as_copies(method):
    X, _, rng = sequence(1)
    weights = rng.integers(0, 4, 60)
    repeated = fitted(method, X.loc[X.index.repeat(weights)])
    assert_allclose(fitted(method, X, weights).normalized(X), repeated.normalized(X))


@pytest.mark.parametrize(("method", "required"), [("logcpm", 80), ("clr", 80), ("log", 3)])
def test_a_panel_says_what_new_data_must_hold(method, required):
    X, signal, rng = sequence(1)
    y = signal + rng.standard_normal(60)
    model = SqueezyRegressor(normalize=method).fit(X, y)
    with warnings.catch_warnings(action="error"):
        panel = model.refit(X, y, max_features=3)
    # "log" leaves the depth in the data, and the panel spends a feature on measuring it.
    assert np.count_nonzero(panel.coef_[:5]) == (2 if method == "log" else 3)
    assert panel.required_features_.sum() == required
    plain = SqueezyRegressor().fit(model.normalized(X), y)
    assert_allclose(
        normality_check(model, X).observed,
        normality_check(plain, model.normalized(X)).observed,
        rtol=1e-4,
    )
    with pytest.raises(ValueError, match="normalize has changed"):
        model.set_params(normalize=None).refit(X, y)


@pytest.mark.parametrize("method", METHODS)
def test_values_that_are_no_counts(method):
    X, *_ = sequence(1)
    model = fitted(method, X)
    negative = X.assign(g7=np.r_[1, 1, -3, np.ones(57)])
    for call in (lambda: fitted(method, negative), lambda: model.predict(negative)):
        with pytest.raises(ValueError, match="'g7' is -3 in sample 2"):
            call()
    with pytest.warns(UserWarning, match="look like logarithms already"):
        fitted(method, np.log2(X + 1))
    with pytest.warns(UserWarning) as caught:
        model.predict(np.log2(X + 1))
    assert "normalises its data itself" in str(caught[0].message)


def test_an_empty_sample_and_wrong_parameters_are_refused():
    X, *_ = sequence(1)
    with pytest.raises(ValueError, match="sample 4 has no counts"):
        fitted("clr", X.mul(np.arange(60) != 4, axis=0))
    with pytest.raises(ValueError, match="normalize must be None, 'logcpm'"):
        fitted("cpm", X)
    with pytest.raises(ValueError, match="min_prevalence belongs to normalize"):
        fitted(None, X, min_prevalence=0.1)
