"""Weights, strata and Efron's ties in the path solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from path_oracle import FAMILIES, TIGHT, draw

from squeezy._math.cox import Cox
from squeezy.solver import _fold, elastic_net_cv, elastic_net_path


def tied(reference, from_r):
    return np.column_stack([from_r["data"].time, reference.y["cox"][:, 1]])


@pytest.mark.parametrize("family", FAMILIES)
def test_weighted_paths_match_glmnet(reference, from_r, family):
    data, expected = from_r["data"], from_r[family]
    fit = elastic_net_cv(
        reference.X[:, :30],
        tied(reference, from_r) if family == "cox" else reference.y[family],
        family=family,
        sample_weight=data.weights,
        lambdas=data.lambdas,
        standardize=True,
        cv=reference.splits,
        tol=TIGHT,
    )
    assert expected.coef.any()
    assert_allclose(fit.path.coef.ravel(), expected.coef, atol=1e-5)
    if family != "cox":
        assert_allclose(fit.path.intercept, expected.intercept, atol=1e-5)
        assert_allclose(fit.cv_mean, expected.cv_mean, rtol=1e-4)
        assert_allclose(fit.cv_se, expected.cv_se, rtol=1e-4)


def test_a_stratified_path_matches_glmnet(reference, from_r):
    data, y = from_r["data"], tied(reference, from_r)
    labels = [f"centre {s}" for s in data.stratum]
    path = elastic_net_path(
        reference.X[:, :30], y, family="cox", strata=labels, lambdas=data.lambdas, tol=TIGHT
    )
    assert_allclose(path.coef.ravel(), from_r["strata"].coef, atol=1e-5)


@pytest.mark.parametrize("stalled", [False, True])
@pytest.mark.parametrize(
    ("case", "ties", "weights"),
    [
        ("efron", "efron", None),
        ("efron_strata", "efron", None),
        ("breslow_strata_weights", "breslow", "weights"),
        ("efron_repeated", "efron", "copies"),
    ],
)
def test_unpenalised_fits_match_coxph(reference, from_r, monkeypatch, case, ties, weights, stalled):
    if stalled:  # Newton's solver takes over
        monkeypatch.setattr(_fold, "solve_segment", lambda *arguments: 0)
    data, expected = vars(from_r["data"]), from_r[f"coxph_{case}"]
    X, y, weights = reference.X[:, :4], tied(reference, from_r), data.get(weights)
    strata = None if case == "efron" else data["stratum"] - 1
    options = {"sample_weight": weights, "strata": strata, "ties": ties, "tol": TIGHT}
    path = elastic_net_path(X, y, family="cox", penalty_factors=[0] * 4, lambdas=[1], **options)
    assert_allclose(path.coef[0], expected.coef, atol=1e-6)

    cox, eta = Cox(y, None, weights, strata, ties), X @ expected.coef
    assert_allclose(-cox.loss(eta), expected.loglik, rtol=1e-8)
    times, hazard = cox.baseline_hazard(eta)
    column = times.searchsorted(expected.time, side="right") - 1
    found = hazard[column] if strata is None else hazard[expected.stratum - 1, column]
    assert_allclose(found, expected.hazard, rtol=1e-6)


def test_coxph_weights_efrons_ties_otherwise_than_repeated_rows(from_r):
    """The manual says so. The test above holds us to the repeated rows."""
    gap = from_r["coxph_efron_weighted"].coef - from_r["coxph_efron_repeated"].coef
    assert np.abs(gap).max() > 1e-3


@pytest.mark.parametrize(
    ("family", "shape", "options"),
    [
        *((family, (40, 70), {"standardize": True}) for family in FAMILIES),
        *((family, (30, 200), {"standardize": "once", "l1_ratio": 0}) for family in FAMILIES),
        ("gaussian", (1300, 5), {"standardize": "once"}),
        ("gaussian", (40, 50), {"standardize": "once", "fit_intercept": False}),
        ("binomial", (40, 10), {"measure": "class"}),
        ("cox", (50, 20), {"ties": "efron"}),
    ],
)
def test_whole_weights_are_repeated_rows(family, shape, options):
    X, y = draw(family, *shape)
    rng, n = np.random.default_rng(1), len(X)
    weights, fold = rng.integers(0, 4, n), np.arange(n) % 3
    own = {"offset": rng.normal(0, 0.2, n)} | (
        {"strata": fold % 2 + y[:, 0] // 2} if y.ndim > 1 else {}
    )

    def fit(rows, **more):
        cv = [(fold[rows] != k, fold[rows] == k) for k in range(3)]
        more |= options | {name: values[rows] for name, values in own.items()}
        return elastic_net_cv(X[rows], y[rows], family=family, cv=cv, tol=1e-13, **more)

    weighted, repeated = fit(np.arange(n), sample_weight=weights), fit(np.arange(n).repeat(weights))
    assert_allclose(weighted.lambdas, repeated.lambdas, rtol=1e-6)
    assert repeated.path.coef_at(40).any()
    assert_allclose(weighted.path.coef[:50], repeated.path.coef[:50], atol=1e-4)
    assert_allclose(weighted.path.intercept[:50], repeated.path.intercept[:50], atol=1e-4)
    assert_allclose(weighted.cv_mean[:50], repeated.cv_mean[:50], rtol=1e-4)
    assert_allclose(weighted.cv_se[:50], repeated.cv_se[:50], rtol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_only_the_ratios_of_weights_matter_and_zero_drops_a_row(family):
    X, y = draw(family, 40, 8)
    weights = np.random.default_rng(0).uniform(0.1, 3, 40) * (np.arange(40) % 7 > 0)
    kept, options = weights > 0, {"family": family, "cv": 4, "lambdas": [0.1, 0.02], "tol": 1e-13}
    expected = elastic_net_cv(X[kept], y[kept], sample_weight=weights[kept], **options)
    X[~kept] = 1e30
    for unit in (1e-30, 1e30):
        fit = elastic_net_cv(X, y, sample_weight=unit * weights, **options)
        assert_allclose(fit.path.coef, expected.path.coef, atol=1e-5)
        assert_allclose(fit.cv_mean, expected.cv_mean, rtol=1e-5)


def test_held_out_loss_has_efrons_ties_and_the_strata():
    X, y = draw("cox", 60, 5)
    strata, train = np.arange(60) % 2, np.arange(60) >= 20
    options = {"family": "cox", "ties": "efron", "lambdas": [0.1, 0.01], "tol": TIGHT}
    fit = elastic_net_cv(X, y, strata=strata, cv=[(train, ~train)], **options)
    etas = elastic_net_path(X[train], y[train], strata=strata[train], **options).decision_function(
        X
    )
    every, part = (Cox(y[r], strata=strata[r], ties="efron") for r in (slice(None), train))
    losses = [2 * (every.loss(eta) - part.loss(eta[train])) / y[~train, 1].sum() for eta in etas.T]
    assert_allclose(np.diff(fit.cv_mean), np.diff(losses), rtol=1e-4)


def test_a_column_that_is_constant_in_each_stratum_stays_out():
    X, y = draw("cox", 60, 5)
    X[:, 0] = strata = np.tile([0, -1, 1], 20)
    path = elastic_net_path(X, y, family="cox", strata=strata, penalty_factors=[0, 1, 1, 1, 1])
    assert_array_equal(path.coef_at(-1) != 0, [False, True, True, True, True])


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("gaussian", {"sample_weight": np.ones(19)}, "each of 20 samples"),
        ("gaussian", {"sample_weight": np.arange(20) - 1}, "sample 0 has -1"),
        ("gaussian", {"sample_weight": np.full(20, np.nan)}, "finite"),
        ("gaussian", {"sample_weight": np.zeros(20)}, "not be all zero"),
        ("gaussian", {"sample_weight": ["a"] * 20}, "numbers only"),
        ("binomial", {"sample_weight": np.arange(20) == 3}, "no sample of class"),
        ("poisson", {"strata": np.zeros(20)}, "belong to the cox family"),
        ("binomial", {"ties": "efron"}, "belong to the cox family"),
        ("cox", {"ties": "exact"}, "'breslow' or 'efron'"),
        ("cox", {"strata": np.arange(20)}, "fewer, larger strata"),
        ("cox", {"strata": [None] + ["a"] * 19}, "none may be missing"),
        ("cox", {"strata": [np.nan] + [1] * 19}, "none may be missing"),
        ("cox", {"strata": [1, 2]}, "must have shape"),
        ("cox", {"ties": "efron", "sample_weight": 1e6}, "too many for Efron"),
    ],
)
def test_bad_input_is_named(family, options, message):
    with pytest.raises(ValueError, match=message):
        elastic_net_path(*draw(family, 20, 5), family=family, **options)
