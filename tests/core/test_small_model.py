"""`covariates=` and `prior_effects=`."""

import warnings

import numpy as np
import pandas as pd
import pytest
from clinical_study import CLINICAL, EARLIER, TRUE, P, model_of, study
from numpy.testing import assert_allclose
from oracles import ESTIMATORS, FAMILIES, derivatives, laplace_evidence
from scipy import stats
from scipy.special import logsumexp, softmax
from sklearn.linear_model import LogisticRegression

from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy._math import tuning
from squeezy._math.families import family_named
from squeezy._math.outcome import Outcome
from squeezy._math.small_ridge import ridge_posterior
from squeezy._model.design import Design
from squeezy._model.small_model import fit_small_model
from squeezy.solver import elastic_net_path


def accuracy(model):
    new, _, eta = study("gaussian", seed=1, n=1000)
    return np.corrcoef(new.to_numpy() @ model.coef_, eta)[0, 1]


# Against independent answers


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_the_evidence_is_laplaces(family):
    X, y, _ = study(family)
    columns = X.to_numpy()[:, :3]
    free = np.ones((60, 1 if family == "binomial" else 0))
    outcome = Outcome(family_named(family), y)
    found, expected = [], []
    for variances in np.array([[0.1, 2, 0], [3, 3, 3], [0, 0, 0.01]]):
        with_free = np.r_[variances, np.full(free.shape[1], np.inf)]
        found.append(ridge_posterior(outcome, np.c_[columns, free], with_free).log_evidence)
        expected.append(-laplace_evidence(family, y, columns, free, variances, 1.0, True))
    assert_allclose(np.diff(found), np.diff(expected), atol=1e-6)


def test_linear_covariates_get_their_exact_posterior_mean():
    X, y, _ = study("gaussian")
    U = stats.zscore(X[CLINICAL].to_numpy())
    centred = y - y.mean()
    means, log_evidences = [], []
    for signal in tuning.KNOWN_SIGNALS:
        covariance = np.eye(60) + signal / 2 * U @ U.T
        solved = np.linalg.solve(covariance, centred)
        means.append(signal / 2 * U.T @ solved)
        # σ² is integrated out, and the intercept takes one of the 60 dimensions.
        log_evidences.append(
            -np.linalg.slogdet(covariance)[1] / 2 - 29.5 * np.log(centred @ solved)
        )
    expected = softmax(log_evidences) @ means / X[CLINICAL].std(ddof=0)
    model = SqueezyRegressor(covariates=CLINICAL, max_features=0).fit(X, y)
    assert_allclose(model.coef_[-2:], expected, rtol=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_scores_coefficient_is_near_that_of_quadrature(sign, monkeypatch):
    monkeypatch.setattr(tuning, "UNCUBED_SCORE_SHARE", 1e-12)
    X, y, _ = study("cox", seed=3)
    X = X.to_numpy()[:, :P]
    z = sign * (EARLIER.to_numpy() + 6 * np.random.default_rng(0).standard_normal(P))
    score = stats.zscore(stats.zscore(X) @ z**3)
    outcome = Outcome(family_named("cox"), y)
    noise = 1 / outcome.curvature_per_sample(np.zeros(60))

    grid = np.arange(0.002, 2, 0.004)
    log_likelihood = np.array([-derivatives("cox", y, b * score)[0] for b in [0, *grid]])
    sds = np.sqrt(noise * np.array(tuning.KNOWN_SIGNALS))
    prior = stats.halfnorm.pdf(grid[:, None], scale=sds).mean(axis=1) * 0.004
    posterior = softmax(log_likelihood + np.log([1, *prior]))

    nothing = np.zeros(P, dtype=bool)
    with warnings.catch_warnings(action="ignore"):
        small = fit_small_model(Design(X, outcome), nothing, nothing, z)
    assert 0.02 < posterior[0] < 0.98
    assert small.score_probability == pytest.approx(1 - posterior[0], abs=0.01)
    # With reversed signs the mean is all but 0, and comes from the far tail of Laplace's normal.
    standard_error = np.sqrt(noise / 60)
    expected = pytest.approx(posterior[1:] @ grid, rel=0.05, abs=0.002 * standard_error)
    assert np.std(X @ small.score_coef) == expected


def test_a_strong_reversed_score_has_the_probability_of_quadrature(monkeypatch):
    monkeypatch.setattr(tuning, "UNCUBED_SCORE_SHARE", 1e-12)
    rng = np.random.default_rng(0)
    X = stats.zscore(rng.standard_normal((100, 2)))
    y = (X[:, 0] + 0.3 * rng.logistic(size=100) > 0).astype(float)

    slopes = np.arange(0.001, 1, 0.002)
    intercepts = np.linspace(-2, 2, 81)[:, None, None]
    eta = intercepts - np.r_[0, slopes][:, None] * X[:, 0]
    log_likelihood = logsumexp((y * eta - np.logaddexp(0, eta)).sum(axis=2), axis=0)
    sds = np.sqrt(np.array(tuning.KNOWN_SIGNALS) / y.var())
    prior = stats.halfnorm.pdf(slopes[:, None], scale=sds).mean(axis=1) * 0.002
    expected = 1 - softmax(log_likelihood + np.log([1, *prior]))[0]

    with pytest.warns(UserWarning, match="look reversed"):
        model = SqueezyClassifier(prior_effects=[-1, 0], cv=3).fit(X, y)
    assert expected / 3 < model.prior_effects_weight_ < 3 * expected < 0.1
    assert_allclose(model.coef_, SqueezyClassifier(cv=3).fit(X, y).coef_)


def test_a_path_of_several_classes_takes_an_offset():
    rng = np.random.default_rng(0)
    X, offset = rng.standard_normal((80, 10)), 2 * rng.standard_normal((80, 3))
    y = np.argmax(offset + X[:, :3] + rng.gumbel(size=(80, 3)), axis=1)
    options = {"family": "multinomial", "l1_ratio": 0, "standardize": False, "tol": 1e-12}
    path = elastic_net_path(X, y, offset=offset, lambdas=[0.05], **options)
    coef = path.coef_at(0)
    residuals = np.eye(3)[y] - softmax(X @ coef.T + path.intercept[0] + offset, axis=1)
    assert_allclose(residuals.T @ X / 80, 0.05 * coef, atol=1e-5)


@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
def test_covariates_of_several_classes_approach_maximum_likelihood(l1_ratio):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1500, 6)) + 5
    y = np.argmax((X[:, :2] - 5) @ [[1, 0, -1], [0, 1, -1]] + rng.gumbel(size=(1500, 3)), axis=1)
    model = SqueezyClassifier(covariates=[0, 1], l1_ratio=l1_ratio, cv=3).fit(X, y)
    expected = LogisticRegression(C=1e9, max_iter=999).fit(X[:, :2], y).predict_proba(X[:, :2])
    assert np.abs(model.predict_proba(X) - expected).mean() < 0.01


# What they are for


@pytest.mark.parametrize("l1_ratio", [0, 0.5, "auto"])
@pytest.mark.parametrize("family", FAMILIES)
def test_good_prior_effects_help(family, l1_ratio):
    X, y, _ = study(family, n=140)
    model = model_of(family, l1_ratio=l1_ratio).fit(X, y)
    without = model_of(family, l1_ratio=l1_ratio, prior_effects=None).fit(X, y)
    assert accuracy(model) > accuracy(without) + 0.02
    assert model.summary()["prior_effects_weight"].iloc[0] > 0.9
    assert 0.1 < model.prior_effects_share_ <= 1
    assert not hasattr(without, "prior_effects_weight_")


@pytest.mark.parametrize("l1_ratio", [0, 0.5, "auto"])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_predictions_are_right_on_average(family, l1_ratio):
    X, y, _ = study(family)
    model = model_of(family, l1_ratio=l1_ratio).fit(X + 7, y)
    predicted = model.predict_proba(X + 7)[:, 1] if family == "binomial" else model.predict(X + 7)
    assert predicted.mean() == pytest.approx(y.mean(), abs=1e-5)


def test_reversed_signs_get_a_warning_and_are_not_flipped():
    X, y, _ = study("gaussian")
    with pytest.warns(UserWarning, match="look reversed"):
        model = model_of("gaussian", prior_effects=-EARLIER, l1_ratio="auto").fit(X, y)
    without = model_of("gaussian", prior_effects=None, l1_ratio="auto").fit(X, y)
    assert model.prior_effects_weight_ < 0.15
    assert accuracy(model) == pytest.approx(accuracy(without), abs=0.01)


def test_one_large_wrong_effect_does_not_make_the_signs_look_reversed():
    X, _, eta = study("gaussian", n=300)
    y = eta + np.random.default_rng(0).standard_normal(300)
    effects = TRUE.copy()
    effects[np.abs(TRUE).argmax()] *= -2
    with warnings.catch_warnings(action="error"):
        model = model_of("gaussian", prior_effects=effects).fit(X, y)
    assert model.prior_effects_weight_ > 0.9


def test_a_sparse_fit_follows_a_true_signature_in_full():
    rng = np.random.default_rng(0)
    signature = np.r_[rng.choice([-0.4, 0.4], 12), np.zeros(488)]
    slopes = []
    for _ in range(5):
        X = rng.standard_normal((100, 500))
        y = X @ signature + 1.5 * rng.standard_normal(100)
        coef = SqueezyRegressor(prior_effects=signature).fit(X, y).coef_
        slopes.append(coef @ signature / (signature @ signature))
    assert np.mean(slopes) == pytest.approx(1, abs=0.15)


def test_one_standard_error_gives_a_sparser_model_and_an_idle_limit_the_same():
    X, y, _ = study("gaussian", n=100)
    model = model_of("gaussian", recalibrate=True).fit(X, y)
    size = np.count_nonzero(model.coef_[:P])
    sparser = model_of("gaussian", recalibrate="1se").fit(X, y)
    assert 0 < np.count_nonzero(sparser.coef_[:P]) < size / 2
    for limit in (size, size + 5, size + 20):
        assert_allclose(model.refit(X, y, max_features=limit).coef_, model.coef_)


def test_exact_coefficients_are_not_cubed():
    X, _, eta = study("gaussian")
    y = eta + 0.2 * np.random.default_rng(0).standard_normal(60)
    model = model_of("gaussian", prior_effects=TRUE, l1_ratio="auto").fit(X, y)
    assert accuracy(model) > 0.97


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("l1_ratio", [0, 0.5, "auto"])
def test_a_covariate_loses_the_credit_for_a_feature_that_goes_with_it(l1_ratio, standardize):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((4000, 30))
    X[:, 0] = 10 * (X[:, 0] + X[:, 1])  # Alone, its coefficient would be 0.05.
    y = X[:, 1] + 0.5 * rng.standard_normal(4000)
    model = SqueezyRegressor(covariates=[0], l1_ratio=l1_ratio, standardize=standardize, cv=3)
    assert_allclose(model.fit(X, y).coef_[:2] * [10, 1], [0, 1], atol=0.08)


def test_a_covariates_odds_ratio_is_adjusted_for_the_features():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((2000, 10))
    y = X[:, 0] + 3 * X[:, 1] + rng.logistic(size=2000) > 0
    expected = LogisticRegression(C=1e9).fit(X[:, :2], y).coef_[0, 0]
    found = SqueezyClassifier(covariates=[0], cv=3).fit(X, y).coef_[0]
    assert found == pytest.approx(expected, rel=0.1)  # Unadjusted, it is half as large.


@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
def test_an_empty_panel_is_the_model_of_the_covariates_alone(l1_ratio):
    X, y, _ = study("binomial", n=140)
    panel = model_of("binomial", l1_ratio=l1_ratio, max_features=0).fit(X, y)
    alone = SqueezyClassifier(covariates=CLINICAL, max_features=0).fit(X[["g0", *CLINICAL]], y)
    assert_allclose(panel.coef_[P:], alone.coef_[1:])
    assert panel.prior_effects_share_ == 0


def test_useless_covariates_are_shrunk():
    X, y, _ = study("gaussian")
    useless = np.random.default_rng(5).standard_normal((60, 12))
    X = np.c_[useless, X]
    shrunk = SqueezyRegressor(covariates=range(12)).fit(X, y).coef_[:12]
    least_squares = np.linalg.lstsq(np.c_[useless, np.ones(60)], y)[0][:12]
    assert shrunk.all()
    assert np.linalg.norm(shrunk) < 0.4 * np.linalg.norm(least_squares)


@pytest.mark.parametrize("family", FAMILIES)
def test_collinear_separating_and_constant_covariates_are_no_error(family):
    X, y, _ = study(family)
    separating = -stats.rankdata(y[:, 0]) if family == "cox" else y > 0
    X = X.assign(months=12 * X["age"], separating=separating, constant=3.0)
    names = [*CLINICAL, "months", "separating", "constant"]
    with warnings.catch_warnings(action="error"):
        model = ESTIMATORS[family](covariates=names, l1_ratio="auto", cv=4).fit(X, y)
    coef = pd.Series(model.coef_, X.columns)
    assert coef["age"] == pytest.approx(12 * coef["months"])
    assert 0 < coef["separating"] < 50
    assert coef["constant"] == 0


@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
@pytest.mark.parametrize("size", [0, 5])
def test_covariates_do_not_count_toward_a_panel(size, l1_ratio):
    X, y, _ = study("binomial", n=100)
    with warnings.catch_warnings(action="ignore"):
        direct = model_of("binomial", l1_ratio=l1_ratio, max_features=size).fit(X, y)
        cut = model_of("binomial", l1_ratio=l1_ratio).fit(X, y).refit(X, y, max_features=size)
    assert np.count_nonzero(direct.coef_[:P]) == size
    assert direct.coef_[P:].all()
    assert_allclose(cut.coef_, direct.coef_)


# Invariances


@pytest.mark.parametrize("family", FAMILIES)
def test_scales_order_and_gaps_do_not_matter(family):
    X, y, _ = study(family)
    expected = model_of(family, prior_effects=EARLIER.where(EARLIER.abs() > 1, 0)).fit(X, y).coef_
    units = np.geomspace(1e-3, 1e3, P + 2)
    effects = 1e-200 * EARLIER[EARLIER.abs() > 1][::-1]
    effects["absent"] = 1.0
    effects["age"] = 1.0
    effects[np.nan] = 1.0
    found = model_of(family, prior_effects=effects).fit((X + 3) * units, y).coef_
    assert_allclose(found * units, expected, atol=1e-5)


@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
@pytest.mark.parametrize("family", FAMILIES)
def test_weights_count_as_copies(family, l1_ratio):
    X, y, _ = study(family)
    weights = np.random.default_rng(0).integers(0, 3, 60)
    rows = np.repeat(np.arange(60), weights)
    weighted = model_of(family, l1_ratio=l1_ratio).fit(X, y, sample_weight=weights)
    repeated = model_of(family, l1_ratio=l1_ratio).fit(X.iloc[rows], y[rows])
    assert_allclose(weighted.coef_, repeated.coef_, atol=1e-5)


def test_strata_absorb_what_differs_between_them():
    X, y, _ = study("cox", n=100)
    centre = np.arange(100) % 2
    expected = model_of("cox").fit(X, y, strata=centre).coef_
    later = y * np.c_[1 + 9 * centre, np.ones(100)]
    assert_allclose(model_of("cox").fit(X, later, strata=centre).coef_, expected, atol=1e-8)


def test_an_exposure_is_kept_beside_the_small_model():
    X, _, eta = study("poisson", n=100)
    years = np.exp(X["noise"].to_numpy() * 3.0)
    y = np.random.default_rng(0).poisson(years * np.exp(eta))
    model = model_of("poisson", l1_ratio="auto").fit(X, y, exposure=years)
    assert abs(model.coef_[-1]) < 0.7
    assert model.predict(X, exposure=years).sum() == pytest.approx(y.sum())


def test_with_normalize_covariates_stay_and_the_score_is_of_the_normalised_values():
    X, y, _ = study("gaussian")
    X["age"] -= 60
    raw = X.assign(**np.exp2(X.drop(columns=CLINICAL) + 9))
    expected = model_of("gaussian").fit(X, y).coef_
    assert_allclose(model_of("gaussian", normalize="log").fit(raw, y).coef_, expected, atol=1e-6)


def test_beside_unpenalized_columns_and_without_an_intercept():
    X, y, _ = study("gaussian")
    model = model_of("gaussian", covariates=["noise"], unpenalized=["age"], l1_ratio="auto")
    for fit_intercept in (True, False):
        residuals = y - model.set_params(fit_intercept=fit_intercept).fit(X, y).predict(X)
        assert residuals @ X["age"] == pytest.approx(0, abs=1e-6)
    assert model.intercept_ == 0
