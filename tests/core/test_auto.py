"""l1_ratio="auto", its panels, and the shortening behind both."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ESTIMATORS, FAMILIES, derivatives
from sklearn.base import clone
from sklearn.linear_model import LassoCV, RidgeCV

import squeezy
from squeezy import SqueezyClassifier, SqueezyPoisson, SqueezyRegressor
from squeezy._math.pruning import shorter_copies
from squeezy._model import solution
from squeezy.datasets import simulate
from squeezy.diagnostics import normality_check
from squeezy.solver import elastic_net_cv, elastic_net_path


def auto(family, reference, **parameters):
    groups = reference.features["group"]
    return ESTIMATORS[family](
        **{"groups": groups, "l1_ratio": "auto", "cv": reference.splits, **parameters}
    )


def error(model, X, y):
    return np.mean((model.predict(X) - y) ** 2)


def unit_columns(rng, shape, correlation):
    shared = rng.standard_normal((shape[0], 1))
    A = (1 - correlation) ** 0.5 * rng.standard_normal(shape) + correlation**0.5 * shared
    return A / np.linalg.norm(A, axis=0)


def shrinkage_of(copies, A, coef):
    """The ρ for which the empty copy's error is (1 − ρ)·‖A·coef‖² + ρ·‖coef‖²."""
    in_sample = np.sum((A @ coef) ** 2)
    return (copies[-1].error - in_sample) / (np.sum(coef**2) - in_sample)


@pytest.mark.parametrize("shape", [(40, 150), (80, 30)])
def test_each_copy_is_the_best_on_its_columns(shape):
    n, p = shape
    rng = np.random.default_rng(0)
    A = unit_columns(rng, shape, correlation=0.5)
    coef = rng.laplace(size=(p, 2))
    copies = list(shorter_copies(A, coef, A @ coef, np.sum(coef**2), n, via=17))
    assert {p, 17, 1, 0} <= {len(copy.columns) for copy in copies}
    rho = shrinkage_of(copies, A, coef)
    metric = (1 - rho) * A.T @ A + rho * np.eye(p)
    for columns, found, loss in copies:
        best = np.zeros_like(coef)
        best[columns] = np.linalg.solve(metric[columns][:, columns], metric[columns] @ coef)
        assert_allclose(found, best[columns], atol=1e-9)
        assert loss == pytest.approx(np.trace((best - coef).T @ metric @ (best - coef)), abs=1e-9)


@pytest.mark.parametrize("correlation", [0.0, 0.5])
def test_a_copy_knows_its_error_on_new_samples(correlation):
    """On the 40 training samples, any 40 features would copy the predictor without error."""
    rng = np.random.default_rng(0)
    A = unit_columns(rng, (40, 150), correlation)
    coef = rng.laplace(size=(150, 1))
    copies = shorter_copies(A, coef, A @ coef, np.sum(coef**2), 40, via=50)
    copy = next(copy for copy in copies if len(copy.columns) == 50)
    change = coef[:, 0].copy()
    change[copy.columns] -= copy.coef[:, 0]
    true_error = (1 - correlation) * change @ change + correlation * change.sum() ** 2
    assert 0.5 < copy.error / true_error < 2


def test_of_two_twins_one_stands_in_for_both():
    A = np.random.default_rng(0).standard_normal((2000, 3))
    A[:, 1] = A[:, 0]
    A /= np.linalg.norm(A, axis=0)
    coef = np.array([[1.0], [1.1], [0.5]])
    pair = list(shorter_copies(A, coef, A @ coef, np.sum(coef**2), 2000, via=2))[1]
    assert_array_equal(pair.columns, [1, 2])
    assert_allclose(pair.coef[:, 0], [2.1, 0.5], atol=0.01)


@pytest.mark.parametrize("family", FAMILIES)
def test_held_out_predictors_are_those_of_separate_fits(reference, family):
    X, y = reference.X - reference.X.mean(axis=0), reference.y[family]
    options = {"family": family, "lambdas": [0.3, 0.1], "tol": 1e-12}
    expected = [
        elastic_net_path(X[train], y[train], **options).decision_function(X[test])
        for train, test in reference.splits
    ]
    found = elastic_net_cv(X, y, cv=reference.splits, **options)._held_out
    assert np.ptp(found[1]) > 0.5
    assert_allclose(found.T, np.vstack(expected), atol=1e-4)


def test_it_matches_ridge_on_a_dense_signal_and_the_lasso_on_a_sparse_one():
    errors = np.zeros((2, 3))
    for seed in range(4):
        data, rng = (
            simulate(n=100, p=200, group_variances=[0.1], random_state=seed),
            np.random.default_rng(seed),
        )
        few = np.r_[rng.choice([-1, 1], 6), np.zeros(194)]
        sparse = [X @ few + rng.standard_normal(len(X)) for X in (data.X, data.X_test)]
        for row, (y, y_test) in zip(errors, [(data.y, data.y_test), sparse], strict=True):
            rivals = RidgeCV(np.geomspace(0.1, 1e4, 30)), LassoCV(tol=1e-3)
            models = SqueezyRegressor(l1_ratio="auto"), *rivals
            row += [error(model.fit(data.X, y), data.X_test, y_test) for model in models]
    assert np.all(errors[:, 0] < 1.08 * errors[:, 1:].min(axis=1))
    assert np.all(errors[:, 0] < 0.85 * errors[:, 1:].max(axis=1))


@pytest.mark.parametrize("family", FAMILIES)
def test_units_and_threads_never_matter(reference, family):
    X, y = reference.X, reference.y[family]
    units, stretch = np.geomspace(1e-3, 1e3, 120), 50.0 if family == "gaussian" else 1.0
    plain = auto(family, reference, unpenalized=[0]).fit(X, y)
    other = auto(family, reference, unpenalized=[0], n_jobs=2).fit(X * units + 7, y * stretch)
    assert np.count_nonzero(plain.coef_) > 5
    assert_allclose(other.coef_ * units / stretch, plain.coef_, atol=1e-3 * abs(plain.coef_).max())


@pytest.mark.parametrize("family", FAMILIES)
def test_the_result_is_an_ordinary_model(tmp_path, reference, family):
    X, y = reference.X, reference.y[family]
    model = auto(family, reference).fit(X, y)
    assert sum(model.blend_weights_.values()) == pytest.approx(1)
    assert model.summary()["selected"].sum() == np.count_nonzero(model.coef_)
    assert model.cv_results_["penalty_scale"].min() < model.penalty_scale_
    assert normality_check(model, X, 20).observed.min() > 0
    squeezy.save(model, tmp_path / "model.json")
    for copy in (squeezy.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.predict(X), model.predict(X))
        assert copy.blend_weights_ == model.blend_weights_
        assert_array_equal(*(m.refit(X, y, max_features=4).coef_ for m in (copy, model)))
    plain = model.refit(X, y, l1_ratio=0.5)
    assert not hasattr(plain, "blend_weights_")
    assert_array_equal(plain.refit(X, y, l1_ratio="auto").coef_, model.coef_)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_panel_of_none_is_the_covariates_alone(reference, family):
    rng, y = np.random.default_rng(0), reference.y[family]
    X = np.c_[reference.X[:, :2] + 3, rng.standard_normal((60, 50))]
    model = ESTIMATORS[family](l1_ratio="auto", unpenalized=[0, 1], max_features=0).fit(X, y)
    assert_array_equal(np.flatnonzero(model.coef_), [0, 1])
    gradient = derivatives(family, y, X @ model.coef_ + model.intercept_)[1]
    assert_allclose(np.c_[X[:, :2], np.ones(60)].T @ gradient, 0, atol=1e-5)


@pytest.mark.parametrize("l1_ratio", ["auto", 0.5])
def test_a_panel_survives_clone(reference, l1_ratio):
    X, y = reference.X, reference.y["binomial"]
    whole = auto("binomial", reference, l1_ratio=l1_ratio, unpenalized=[0]).fit(X, y)
    panel = whole.refit(X, y, max_features=5)
    assert np.count_nonzero(panel.coef_) == 6
    again = clone(panel).fit(X, y)
    assert_array_equal(again.coef_, panel.coef_)
    # The constructor's size binds a refit; that of an earlier refit does not.
    assert np.count_nonzero(again.refit(X, y, l1_ratio=0.9).coef_) == 6
    assert_array_equal(panel.refit(X, y).coef_, whole.coef_)


def test_a_panel_reuses_the_blend_only_for_the_same_folds(reference, monkeypatch):
    X, y = reference.X, reference.y["gaussian"]
    model = SqueezyRegressor(l1_ratio="auto").fit(X, y)
    expected = SqueezyRegressor(l1_ratio="auto", cv=3, max_features=5).fit(X, y).coef_
    assert_array_equal(model.set_params(cv=3).refit(X, y, max_features=5).coef_, expected)
    monkeypatch.delattr(solution, "blend_fits")
    assert np.count_nonzero(model.set_params(cv=10).refit(X, y, max_features=5).coef_) == 5


def test_one_strong_feature_is_found_where_the_evidence_sees_nothing():
    rng = np.random.default_rng(3)
    X = rng.standard_normal((60, 3000))
    y = X[:, 7] + 0.3 * rng.standard_normal(60)
    model = SqueezyRegressor(l1_ratio="auto").fit(X, y)
    assert model.coef_[7] == pytest.approx(1, abs=0.15)


def test_noise_is_not_mistaken_for_signal():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((460, 300)), np.arange(460) % 2
    model = SqueezyClassifier(l1_ratio="auto").fit(X[:60], y[:60])
    assert -model.predict_log_proba(X[60:])[np.arange(400), y[60:]].mean() < 1.1 * np.log(2)


def test_exposure_scales_the_rate(reference):
    X, y = reference.X, reference.y["poisson"]
    model = SqueezyPoisson(l1_ratio="auto")
    days, weeks = (clone(model).fit(X, y, exposure=np.full(60, t)) for t in (7.0, 1.0))
    assert_allclose(7 * days.predict(X, exposure=1), weeks.predict(X, exposure=1), rtol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_one_standard_error_rule(reference, family):
    X, y = reference.X, reference.y[family]
    model = auto(family, reference, l1_ratio=0.9, recalibrate="1se").fit(X, y)
    scales, mean, se = (
        model.cv_results_[key] for key in ("penalty_scale", "mean_deviance", "se_deviance")
    )
    within = scales[mean <= mean.min() + se[mean.argmin()]]
    assert model.penalty_scale_ == pytest.approx(within.max(), rel=1e-5)
    assert np.count_nonzero(model.coef_) <= model.cv_results_["n_selected"][mean.argmin()]
    short, whole = (auto(family, reference, recalibrate=r).fit(X, y) for r in ("1se", "auto"))
    assert np.count_nonzero(short.coef_) < np.count_nonzero(whole.coef_)


def test_auto_needs_cross_validation(reference):
    with pytest.raises(ValueError, match="recalibrate=False"):
        auto("gaussian", reference, recalibrate=False).fit(reference.X, reference.y["gaussian"])


def test_a_blend_of_other_data_is_not_reused(reference):
    X, y = reference.X, reference.y["gaussian"]
    model = SqueezyRegressor(l1_ratio="auto", cv=3).fit(X, y)
    with pytest.warns(UserWarning, match="other data"):
        other = model.refit(X, -y)
    assert_array_equal(other.refit(X, y).coef_, model.coef_)


def test_the_exposure_is_no_predictor_where_the_evidence_sees_nothing():
    rng = np.random.default_rng(0)
    years = rng.uniform(1, 2, 80)
    X, y = np.c_[years, 1e-3 * np.cos(np.arange(80))], np.round(years**3)
    model = SqueezyPoisson(l1_ratio="auto", exposure_column=0, cv=3).fit(X, y)
    assert not model.feature_variances_.any()
    assert model.coef_[0] == 0


def test_a_size_set_after_a_refit_is_kept(reference):
    X, y = reference.X, reference.y["gaussian"]
    panel = SqueezyRegressor().fit(X, y).refit(X, y, max_features=5)
    assert np.count_nonzero(panel.set_params(max_features=3).refit(X, y).coef_) == 3


@pytest.mark.parametrize("family", FAMILIES)
def test_the_order_of_samples_and_features_does_not_matter(reference, family):
    X, y, rng = reference.X, reference.y[family], np.random.default_rng(0)
    rows, columns = rng.permutation(60), rng.permutation(120)
    splits = [[np.argsort(rows)[part] for part in split] for split in reference.splits]
    other = auto(family, reference, groups=reference.features["group"].values[columns], cv=splits)
    expected = auto(family, reference).fit(X, y).coef_[columns]
    assert_allclose(other.fit(X[rows][:, columns], y[rows]).coef_, expected, atol=1e-3)


def test_unstandardised_features_in_tiny_units_get_a_warning():
    X = np.random.default_rng(0).standard_normal((60, 80))
    with pytest.warns(UserWarning, match="tries no sparse model"):
        SqueezyRegressor(l1_ratio="auto", standardize=False, cv=3).fit(X / 100, X[:, 0])
