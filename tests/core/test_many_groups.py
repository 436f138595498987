"""The devices for large problems give the answers of the plain computation."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import ESTIMATORS

from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy._math import pruning
from squeezy._math.evidence import kernels, laplace, mode
from squeezy._math.evidence.hessian import Dense, Factored
from squeezy.datasets import simulate

RIDGE = {"l1_ratio": 0, "recalibrate": False}


def with_sets(family, n_sets, n=60, p=600):
    """Overlapping sets of all sizes. The first holds the large effects."""
    data = simulate(
        n=n, p=p, family=family, group_sizes=[15, p - 15], group_variances=[0.3, 0.001], n_test=1
    )
    rng = np.random.default_rng(0)
    sets = {k: rng.choice(p, rng.integers(5, 40), replace=False) for k in range(1, n_sets)}
    return data.X, data.y, {0: np.arange(15)} | sets


@pytest.mark.parametrize("seed", range(5))
def test_factors_act_as_their_matrix(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(6, 30)) * 10.0 ** rng.uniform(-3, 3, 30)
    own = np.append(rng.uniform(0.1, 10, 28) * root[0, :28] ** 2, [0, 0])  # two flat priors
    matrix, vector = np.diag(own) + root.T @ root, rng.normal(size=30) * root[0]
    factored, kept = Factored(own, [(root, root)]), np.delete(np.arange(30), [3, 28])
    assert_allclose(factored @ vector, matrix @ vector)
    solved = np.linalg.solve(matrix[kept][:, kept], vector[kept])
    assert_allclose(factored.solve(vector[kept], kept), solved, rtol=1e-6)
    expected = Dense(matrix).covariance([28]).diagonal()
    assert_allclose(factored.covariance([28]).diagonal(), expected, rtol=1e-5, atol=1e-20)


@pytest.mark.parametrize("shrink", [0.7, "auto"])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox", "classes", "codata"])
def test_factored_search_finds_the_dense_optimum(family, shrink, monkeypatch):
    X, y, sets = with_sets(family if family in ESTIMATORS else "gaussian", 200)
    estimator = ESTIMATORS.get(family, SqueezyRegressor)
    options = RIDGE | {"groups": sets, "shrink": shrink}
    if family == "classes":
        estimator, y = SqueezyClassifier, np.argsort(np.argsort(y)) // 20
    if family == "codata":
        options["codata"] = np.arange(600) + 200 * np.random.default_rng(1).normal(size=600)
    dense = estimator(**options).fit(X, y)
    monkeypatch.setattr(laplace, "_MANY_GROUPS", 100)
    factored = estimator(**options).fit(X, y)
    # A learnt scale rests on other random probes; a given one leaves the same problem.
    close = 0.2 if shrink == "auto" else 2e-3
    assert_allclose([*factored.shrinkage_.values()], [*dense.shrinkage_.values()], rtol=close)
    assert_allclose(factored.log_evidence_, dense.log_evidence_, atol=close)
    assert_allclose(factored.aic_, dense.aic_, atol=0.1 + 2 * close)
    assert np.ptp(np.log(dense.group_variances_)) > 0.01 or shrink == "auto"
    assert_allclose(
        np.log(factored.group_variances_), np.log(dense.group_variances_), atol=2 * close
    )


def test_many_groups_need_no_square_matrix_and_no_order():
    X, y, sets = with_sets("gaussian", 4000, n=40)
    tracemalloc.start()
    model = SqueezyRegressor(groups=sets, **RIDGE).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000**2 / 2
    backward = SqueezyRegressor(groups=dict(reversed(sets.items())), **RIDGE).fit(X, y)
    assert_allclose(backward.coef_, model.coef_, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("units", [1.0, 1e30])
@pytest.mark.parametrize("n_sets", [5, 150])
def test_single_precision_leaves_the_optimum(n_sets, units, monkeypatch):
    X, y, sets = with_sets("gaussian", n_sets)
    options = RIDGE | {"groups": sets, "codata": X.std(axis=0), "standardize": False}
    double = SqueezyRegressor(**options).fit(X, y * units)
    monkeypatch.setattr(kernels, "_SINGLE_PAYS_FROM", 0)
    single = SqueezyRegressor(**options).fit(X, y * units)
    assert_allclose(single.log_evidence_, double.log_evidence_, atol=1e-3, rtol=0)
    assert_allclose(single.feature_variances_, double.feature_variances_, rtol=2e-3)


@pytest.mark.parametrize("factor", [0, 1000])
def test_slopes_stay_accurate_when_one_factor_dwarfs_the_rest(factor, monkeypatch):
    monkeypatch.setattr(kernels, "_SINGLE_PAYS_FROM", 0)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40, 200)) + factor * np.outer(rng.normal(size=40), rng.normal(size=200))
    atoms = kernels.FeatureKernels(X)
    precision = np.linalg.inv(np.eye(40) + atoms.total(np.ones(200)))
    assert_allclose(atoms.traces(precision), np.diag(X.T @ precision @ X), rtol=1e-4)


@pytest.mark.parametrize("p", [30, 300])
@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_steps_with_an_old_factor_reach_the_same_mode(family, p, monkeypatch):
    data = simulate(n=100, p=p, family=family, group_variances=[0.2 / p, 4 / p], n_test=1)
    plain = ESTIMATORS[family](groups=data.groups, **RIDGE).fit(data.X, data.y)
    monkeypatch.setattr(mode, "_CHORDS_PAY_FROM", 0)
    chords = ESTIMATORS[family](groups=data.groups, **RIDGE).fit(data.X, data.y)
    assert_allclose(chords.log_evidence_, plain.log_evidence_, atol=1e-5, rtol=0)
    assert_allclose(chords.group_variances_, plain.group_variances_, rtol=1e-4)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox", "codata"])
def test_the_search_for_costly_problems_ends_near_the_exact_one(family, monkeypatch):
    X, y, sets = with_sets(family if family in ESTIMATORS else "gaussian", 700)
    options = RIDGE | {"groups": sets, "shrink": 0.7}
    if family == "codata":
        options["codata"] = np.arange(600) + 200 * np.random.default_rng(1).normal(size=600)
    estimator = ESTIMATORS.get(family, SqueezyRegressor)
    exact = estimator(**options).fit(X, y)
    monkeypatch.setattr(laplace, "_COSTLY", 0)
    quick = estimator(**options).fit(X, y)
    assert quick.log_evidence_ == pytest.approx(exact.log_evidence_, abs=0.05)
    assert np.linalg.norm(quick.coef_ - exact.coef_) < 0.02 * np.linalg.norm(exact.coef_)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_shortening_in_single_precision_keeps_the_same_features(family, monkeypatch):
    X, y, _ = with_sets(family, 1)
    exact = ESTIMATORS[family](l1_ratio="auto", cv=3).fit(X, y)
    monkeypatch.setattr(pruning, "_SINGLE_PAYS_FROM", 0)
    assert_allclose(ESTIMATORS[family](l1_ratio="auto", cv=3).fit(X, y).coef_, exact.coef_)


def test_many_strong_groups_do_not_slow_the_search_for_costly_problems(monkeypatch):
    rng = np.random.default_rng(0)
    modules = rng.standard_normal((100, 600))
    X = np.repeat(modules, 2, axis=1) + 0.3 * rng.standard_normal((100, 1200))
    y = modules[:, :25] @ rng.choice([-1, 1], 25) + 0.1 * rng.standard_normal(100)
    calls = []
    at = laplace.Evidence.at
    monkeypatch.setattr(laplace.Evidence, "at", lambda *given: calls.append(1) or at(*given))
    model = SqueezyRegressor(groups=np.arange(1200) // 2, **RIDGE)
    expected = model.fit(X, y).log_evidence_
    n_exact = len(calls)
    monkeypatch.setattr(laplace, "_COSTLY", 0)
    assert model.fit(X, y).log_evidence_ == pytest.approx(expected, abs=0.5)
    assert len(calls) - n_exact < 2 * n_exact
