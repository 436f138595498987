"""The shared Hessian of tall data, and the early end of a cross-validated path."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from path_oracle import draw, kkt_violation

from squeezy import SqueezyClassifier
from squeezy.solver import elastic_net_cv, elastic_net_path
from squeezy.solver._fold import Fold

N, P = 1000, 8
GENERAL = 1e-12  # a tolerance that only the general solver takes


@pytest.fixture
def adopted(monkeypatch):
    """The path values of the fits that the shared Hessian solved."""
    monkeypatch.setattr("squeezy.solver._shared_hessian._MIN_ENTRIES", 0)
    values, adopt = [], Fold.adopt
    monkeypatch.setattr(Fold, "adopt", lambda *args: (values.append(args[1]), adopt(*args)))
    return values


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
@pytest.mark.parametrize(("l1_ratio", "fit_intercept"), [(0, True), (0.5, False), (1, True)])
def test_tall_paths_are_optimal(adopted, family, l1_ratio, fit_intercept):
    X, y = draw(family, N, P)
    X[:, 6], X[:, 7] = 3.0 * fit_intercept, X[:, 1]
    options = {"family": family, "l1_ratio": l1_ratio, "fit_intercept": fit_intercept}
    options["penalty_factors"] = [1, 2, 0, 1, np.inf, 1, 1, 2]
    assert kkt_violation(elastic_net_path(X, y, **options), X, y, **options) < 3e-4
    assert len(adopted) >= 99


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
@pytest.mark.parametrize("standardize", [True, "once"])
def test_tall_folds_with_weights_offsets_and_strata(adopted, family, standardize):
    (X, y), rng = draw(family, N, P), np.random.default_rng(1)
    options = {"sample_weight": rng.uniform(0.2, 3, N), "offset": rng.normal(size=N) / 3}
    if family == "cox":
        options |= {"strata": rng.integers(3, size=N), "ties": "efron"}
    rows = np.arange(N)
    splits = [(rows[:800], rows[800:]), (rng.choice(rows[100:], N), rows[:100])]
    options |= {"family": family, "standardize": standardize, "cv": splits}
    found, exact = elastic_net_cv(X, y, **options), elastic_net_cv(X, y, tol=GENERAL, **options)
    assert_allclose(found.cv_mean, exact.cv_mean, rtol=2e-4)
    assert_allclose(found.path.coef, exact.path.coef, atol=1e-3)
    assert len(adopted) > 200


@pytest.mark.parametrize("trouble", ["rare", "outlier", "separated"])
def test_folds_that_the_hessian_does_not_suit_go_to_the_general_solver(adopted, trouble):
    X, y = draw("binomial", N, P)
    if trouble == "rare":
        X[:, 5] = np.arange(N) == 7
    elif trouble == "outlier":
        X[7, 5] = 300
    else:
        y = (X[:, 0] > X[:, 1]).astype(float)
    found = elastic_net_cv(X, y, family="binomial", cv=4)
    exact = elastic_net_cv(X, y, family="binomial", cv=4, tol=GENERAL)
    assert_allclose(found.cv_mean, exact.cv_mean, rtol=1e-3)
    assert kkt_violation(found.path, X, y, "binomial") < 1e-3
    assert adopted
    assert trouble == "separated" or len(adopted) < 450


def test_threads_change_nothing_in_tall_data(adopted):
    X, y = draw("binomial", N, P)
    one, two = (elastic_net_cv(X, y, family="binomial", cv=3, n_jobs=jobs) for jobs in (1, 2))
    assert_array_equal(one.cv_mean, two.cv_mean)
    assert_array_equal(one.path.coef, two.path.coef)
    assert adopted


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_an_early_end_keeps_the_curve_to_beyond_its_minimum(family):
    X, y = draw(family, 300, 320)
    whole = elastic_net_cv(X, y, family=family, l1_ratio=1, cv=5)
    short = elastic_net_cv(X, y, family=family, l1_ratio=1, cv=5, stop_early=True)
    size = short.lambdas.size
    assert whole.index_min + 10 < size < 100
    assert_array_equal(short.cv_mean, whole.cv_mean[:size])
    assert_array_equal(short.path.coef, whole.path.coef[:size])
    assert (whole.cv_mean[size:] > whole.cv_mean.min() + whole.cv_se[whole.index_min]).all()


@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
def test_an_early_end_changes_no_model(monkeypatch, l1_ratio):
    X, y = draw("binomial", 300, 200)
    whole = SqueezyClassifier(l1_ratio=l1_ratio, cv=5).fit(X, y)
    monkeypatch.setattr("squeezy._model.elastic_net._STOP_EARLY_FROM", 0)
    short = SqueezyClassifier(l1_ratio=l1_ratio, cv=5).fit(X, y)
    assert len(short.cv_results_["n_selected"]) < len(whole.cv_results_["n_selected"])
    assert_allclose(short.coef_, whole.coef_, rtol=1e-4, atol=1e-7)
