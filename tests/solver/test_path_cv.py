import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from path_oracle import FAMILIES, TIGHT, cox_deviance, draw
from scipy.special import expit
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import LeaveOneOut, StratifiedKFold

from squeezy.datasets import simulate
from squeezy.solver import _columns, elastic_net_cv, elastic_net_path, make_splits


def held_out_loss(family, y, eta, train, test):
    if family == "gaussian":
        return np.sum((y - eta)[test] ** 2)
    if family == "binomial":
        return -2 * np.log(expit((2 * y - 1) * eta)[test].clip(1e-5, 1 - 1e-5)).sum()
    if family == "poisson":
        return len(test) * mean_poisson_deviance(y[test], np.exp(eta[test]))
    both = np.concatenate([train, test])
    return cox_deviance(y[both], eta[both]) - cox_deviance(y[train], eta[train])


@pytest.mark.parametrize(
    ("family", "n", "p"), [(family, 45, 100) for family in FAMILIES] + [("gaussian", 1100, 10)]
)
@pytest.mark.parametrize(("l1_ratio", "standardize"), [(0.4, False), (0.4, True), (0, False)])
def test_equals_separate_fits_on_irregular_splits(family, n, p, l1_ratio, standardize):
    """The splits overlap, omit rows and repeat rows; column 5 is constant in the first."""
    X, y = draw(family, n, p)
    X[:30, 5] = 2.5
    rng = np.random.default_rng(2)
    offset, factors = rng.normal(0, 0.2, n), rng.uniform(0.5, 2, p)
    factors[5] = 0
    rows = np.arange(n)
    splits = [
        (rows[:30], rows[30:40]),
        (rows[10:], rows[:8]),
        (np.concatenate([rows[15:], rows[20:28]]), rows[3:15]),
    ]
    options = {"family": family, "l1_ratio": l1_ratio, "standardize": standardize, "tol": TIGHT}
    options |= {"penalty_factors": factors, "lambdas": [1.0, 0.3, 0.1]}
    fit = elastic_net_cv(X, y, cv=splits, offset=offset, **options)

    total = np.zeros(3)
    for train, test in splits:
        path = elastic_net_path(X[train], y[train], offset=offset[train], **options)
        etas = path.decision_function(X).T + offset
        total += [held_out_loss(family, y, eta, train, test) for eta in etas]
    size = sum(y[test, 1].sum() if family == "cox" else len(test) for _, test in splits)
    assert_allclose(fit.cv_mean, total / size, rtol=2e-5)
    assert fit.path.n_selected[-1] > 1
    assert_array_equal(fit.coef, fit.path.coef[np.argmin(total)])
    assert fit.intercept == fit.path.intercept[np.argmin(total)]


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(("n", "p", "l1_ratio"), [(30, 80, 0.5), (30, 80, 0), (1100, 10, 0.5)])
def test_standardising_once_equals_scaling_x(n, p, l1_ratio, fit_intercept):
    X, y = draw("gaussian", n, p)
    scales = X.std(axis=0) if fit_intercept else np.sqrt(np.mean(X**2, axis=0))
    options = {"l1_ratio": l1_ratio, "fit_intercept": fit_intercept, "cv": 3, "tol": TIGHT}
    once = elastic_net_cv(X, y, standardize="once", **options)
    scaled = elastic_net_cv(X / scales, y, **options)
    assert once.coef.any()
    assert_allclose(once.cv_mean, scaled.cv_mean, rtol=2e-5)
    assert_allclose(once.path.coef * scales, scaled.path.coef, atol=2e-5)


def test_misclassification_by_leave_one_out():
    X, y = draw("binomial", 24, 10)
    options = {"family": "binomial", "lambdas": [5, 0.1, 0.05], "tol": TIGHT}
    fit = elastic_net_cv(X, y, cv=LeaveOneOut(), measure="class", **options)
    errors = [
        (elastic_net_path(X[train], y[train], **options).decision_function(X[test])[0] > 0)
        != y[test]
        for train, test in LeaveOneOut().split(X)
    ]
    assert_allclose(fit.cv_mean, np.mean(errors, axis=0))
    assert fit.index_min == np.argmin(np.sum(errors, axis=0)) > 0


@pytest.mark.parametrize("family", FAMILIES)
def test_threads_change_nothing(family, monkeypatch):
    monkeypatch.setattr(_columns, "_CHUNK_ENTRIES", 2000)
    X, y = draw(family, 40, 300)
    one, two = (elastic_net_cv(X, y, family=family, n_jobs=jobs) for jobs in (None, 2))
    assert one.path.n_selected[-1] > 0
    assert_array_equal(one.cv_mean, two.cv_mean)
    assert_array_equal(one.path.coef, two.path.coef)


@pytest.mark.parametrize(
    ("n", "p", "dtype"),
    [(200, 40_000, np.float64), (200, 40_000, np.float32), (40_000, 100, float)],
)
def test_peak_memory_is_within_two_and_a_half_times_x(n, p, dtype):
    X, y = draw("gaussian", n, p)
    X = X.astype(dtype)
    lambdas = elastic_net_cv(X[:, :50], y, cv=2).lambdas[:20]  # also compiles the kernels
    tracemalloc.start()
    elastic_net_cv(X, y, lambdas=lambdas)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert X.nbytes + peak < 2.5 * X.nbytes


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_folds_are_seeded_balanced_and_stratified(family):
    labels = (np.arange(53) < 13).astype(float)
    y = labels if family == "binomial" else np.column_stack([np.arange(53), labels])
    splits = make_splits(5, y, family, 3)
    assert_array_equal(np.sort(np.concatenate([test for _, test in splits])), np.arange(53))
    for train, test in splits:
        assert_array_equal(train, np.setdiff1d(np.arange(53), test))
        assert len(test) in (10, 11)
        assert labels[test].sum() in (2, 3)
    assert_array_equal(splits[0][1], make_splits(5, y, family, 3)[0][1])
    assert not np.array_equal(splits[0][1], make_splits(5, y, family, 4)[0][1])
    theirs = next(StratifiedKFold(4).split(labels, labels))
    assert_array_equal(make_splits(StratifiedKFold(4), y, family)[0][1], theirs[1])


def test_a_class_smaller_than_the_number_of_folds():
    X, _ = draw("binomial", 30, 20)
    y = (X[:, 0] >= np.sort(X[:, 0])[-3]).astype(float)
    fit = elastic_net_cv(X, y, family="binomial")
    assert np.isfinite(fit.cv_mean).all()
    assert fit.coef[0] > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cv": 1}, "between 2 and n_samples=12"),
        ({"cv": 13}, "between 2 and n_samples=12"),
        ({"cv": "five"}, "cv must be a number of folds"),
        ({"cv": 2.5}, "cv must be a number of folds"),
        ({"cv": []}, "no split"),
        ({"cv": [1, 2]}, "not a .train, test. pair"),
        ({"cv": [([0, 1], [])]}, "test set of split 0 is empty"),
        ({"cv": [([0, 12], [1])]}, "row positions from 0 to 11"),
        ({"family": "binomial"}, "has no sample of class 1"),
        ({"measure": "auc"}, "measure must be"),
        ({"measure": "class"}, "needs the binomial family"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_cross_validation_settings(options, message):
    with pytest.raises(ValueError, match=message):
        elastic_net_cv(draw("gaussian", 12, 3)[0], np.eye(12)[0], **options)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_coarser_path_has_every_third_fit(family):
    data = simulate(n=60, p=200, group_variances=[0.01, 0.2], family=family)
    options = {"family": family, "cv": 3, "tol": 1e-12}
    fine = elastic_net_cv(data.X, data.y, **options)
    coarse = elastic_net_cv(data.X, data.y, n_lambdas=34, **options)
    np.testing.assert_allclose(coarse.lambdas, fine.lambdas[::3])
    np.testing.assert_allclose(coarse.cv_mean, fine.cv_mean[::3], rtol=1e-4)
    with pytest.raises(ValueError, match="n_lambdas must be"):
        elastic_net_cv(data.X, data.y, n_lambdas=1)
