"""The multinomial family: its path, and Newton's exact fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from path_oracle import TIGHT, draw
from scipy.special import softmax

from squeezy._math.multinomial import Multinomial
from squeezy.solver import _dual_system, _fold, elastic_net_cv, elastic_net_path
from squeezy.solver import _newton as newton

FAMILY = {"family": "multinomial"}


def draw_classes(n, p, count=4, seed=0):
    X, rng = draw("gaussian", n, p, seed)[0], np.random.default_rng(seed)
    eta = (X - X.mean(axis=0))[:, :5] @ rng.normal(0, 0.7, (5, count))
    return X, np.argmax(eta + rng.gumbel(size=eta.shape), axis=1)


def optimality_gap(X, y, coef, intercept, l1, l2, weights=1.0, fit_intercept=True):
    """The worst violation of the KKT conditions, relative to the largest finite penalty."""
    residual = (np.eye(len(coef))[y] - softmax(X @ coef.T + intercept, axis=1)).T * weights
    usable = np.isfinite(l1 + l2)
    assert not coef[:, ~usable].any()
    assert fit_intercept or not np.any(intercept)
    l1, l2, coef = l1[usable], l2[usable], coef[:, usable]
    slope = residual @ X[:, usable] - l2 * coef
    gap = np.where(coef == 0, np.abs(slope) - l1, np.abs(slope - l1 * np.sign(coef)))
    return max(gap.max(), fit_intercept * np.abs(residual.sum(axis=1)).max()) / (l1 + l2).max()


@pytest.mark.parametrize(
    ("case", "l1_ratio"), [("", 0.5), ("_weights", 0.5), ("_ridge", 0), ("_lasso", 1)]
)
def test_paths_match_glmnet(reference, from_r, case, l1_ratio):
    data, expected = vars(from_r["data"]), from_r["multinomial" + case]
    options = {"sample_weight": data["weights"], "standardize": True} if case == "_weights" else {}
    options |= {"lambdas": data["lambdas"], "l1_ratio": l1_ratio, "tol": TIGHT}
    fit = elastic_net_cv(
        reference.X[:, :30], data["class"], cv=reference.splits, **FAMILY, **options
    )
    assert expected.coef.any()
    assert_allclose(fit.path.coef.ravel(), expected.coef, atol=2e-5)
    assert_allclose(fit.path.intercept.ravel(), expected.intercept, atol=2e-5)
    assert_allclose(fit.cv_mean, expected.cv_mean, rtol=1e-4)
    assert_allclose(fit.cv_se, expected.cv_se, rtol=1e-4)


def test_the_path_starts_where_glmnets_does(reference, from_r):
    X, labels = reference.X[:, :30], np.array(["a", "b", "c"])[from_r["data"].__dict__["class"]]
    path = elastic_net_path(X, labels, standardize=True, **FAMILY)
    assert_allclose(path.lambdas[:2], vars(from_r["multinomial_start"])["lambda"], rtol=1e-6)
    assert path.n_selected[0] == 0 < path.n_selected[1]
    assert path.n_selected[20] == path.coef_at(20).any(axis=0).sum()
    assert_allclose(path.decision_function(X)[:, 20], X @ path.coef[20].T + path.intercept[20])


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("l1_ratio", [0, 0.05, 0.5, 1])
@pytest.mark.parametrize("shape", [(40, 130), (150, 12)])
def test_every_fit_on_the_path_is_optimal(shape, l1_ratio, fit_intercept):
    X, y = draw_classes(*shape)
    rng = np.random.default_rng(0)
    factors, weights = rng.uniform(0.5, 2, shape[1]), rng.uniform(0.2, 1.8, shape[0])
    factors[[6, 7]] = 0, np.inf
    options = {"l1_ratio": l1_ratio, "fit_intercept": fit_intercept, "tol": TIGHT}
    path = elastic_net_path(
        X, y, penalty_factors=factors, sample_weight=weights, **FAMILY, **options
    )
    assert path.n_selected[-1] > 5
    assert_allclose(path.coef[:, :, 6].sum(axis=1), 0, atol=1e-10)
    assert_allclose(path.intercept.sum(axis=1), 0, atol=1e-10)
    for k in range(0, 100, 9):
        total = weights.sum() * path.lambdas[k] * np.nan_to_num(path.penalty_factors, posinf=0)
        l1, l2 = np.where(np.isinf(factors), np.inf, l1_ratio * total), (1 - l1_ratio) * total
        fit = path.coef_at(k), path.intercept[k]
        assert optimality_gap(X, y, *fit, l1, l2, weights, fit_intercept) < 1e-3


def test_features_beyond_the_first_chunk_and_threads():
    X, y = draw_classes(60, 9000, 3)
    X = X[:, ::-1]
    fit = elastic_net_cv(X, y, l1_ratio=1, cv=3, lambdas=[0.2, 0.1], tol=1e-12, **FAMILY)
    assert fit.path.coef_at(1)[:, 5000:].any()
    penalty = np.full(9000, 60 * 0.1)
    assert (
        optimality_gap(X, y, fit.path.coef[1], fit.path.intercept[1], penalty, 0 * penalty) < 1e-4
    )
    other = elastic_net_cv(
        X, y, l1_ratio=1, cv=3, lambdas=[0.2, 0.1], tol=1e-12, n_jobs=2, **FAMILY
    )
    assert_array_equal(other.cv_mean, fit.cv_mean)


def test_two_classes_are_logistic_regression():
    X, y = draw("binomial", 50, 20)
    lambdas = np.array([0.2, 0.05])
    options = {"l1_ratio": 0, "cv": 3, "measure": "class", "tol": TIGHT}
    both = elastic_net_cv(X, y, lambdas=lambdas, **FAMILY, **options)
    one = elastic_net_cv(X, y, family="binomial", lambdas=lambdas / 2, **options)
    assert_allclose(both.path.coef[:, 1] - both.path.coef[:, 0], one.path.coef, atol=1e-6)
    assert_allclose(both.cv_mean, one.cv_mean)


def test_a_stalled_fit_goes_to_newton(monkeypatch):
    X, y = draw_classes(40, 60, 3)
    options = {"lambdas": [0.3, 0.1], "cv": 2, "tol": TIGHT, "penalty_factors": np.arange(60) > 0}
    expected = elastic_net_cv(X, y, **FAMILY, **options)
    monkeypatch.setattr(_fold, "solve_class_segment", lambda *arguments: 0)
    rescued = elastic_net_cv(X, y, **FAMILY, **options)
    assert_allclose(rescued.path.coef, expected.path.coef, atol=1e-5)
    assert_allclose(rescued.cv_mean, expected.cv_mean, rtol=1e-5)


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("strength", [3.0, 1e-3])
@pytest.mark.parametrize("alpha", [0, 0.3, 1])
@pytest.mark.parametrize("shape", [(40, 150), (120, 15)])
def test_newtons_fits_are_optimal(shape, alpha, strength, stored, monkeypatch):
    monkeypatch.setattr(_dual_system, "_MAX_STORED_ENTRIES", 2**18 * stored)
    X, y = draw_classes(*shape)
    rng = np.random.default_rng(0)
    penalty, weights = strength * rng.uniform(0.5, 2, shape[1]), rng.uniform(0.2, 2, shape[0])
    l1, l2 = alpha * penalty, (1 - alpha) * penalty
    l1[[6, 7]] = l2[[6, 7]] = 0, np.inf
    likelihood = Multinomial(np.eye(4)[y], None, weights)
    coef, intercept = newton.solve_exactly(X, likelihood, l1, l2, fit_intercept=True)
    assert np.count_nonzero(coef) > 6
    assert optimality_gap(X, y, coef, intercept, l1, l2, weights) < 1e-6


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.zeros(20), {}, "two or more classes"),
        (np.arange(20) / 7, {}, "fewer than samples"),
        (np.r_[np.nan, np.arange(19) % 3], {}, "none may be missing"),
        (np.ones((20, 3)), {}, "single 1 in each row"),
        (np.arange(20) % 3, {"offset": np.ones(20)}, r"offset must have shape \(20, 3\)"),
        (np.arange(20) % 3, {"sample_weight": np.arange(20) % 3 != 2}, "no sample of class 2"),
        (np.r_[2, np.arange(19) % 2], {}, "training set of split .* no sample of class 2"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pytest.raises(ValueError, match=message):
        elastic_net_cv(draw_classes(20, 5)[0], y, **FAMILY, **options)
