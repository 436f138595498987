"""Sample weights, Cox strata and Efron's ties, through the estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ESTIMATORS, draw_outcome
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import cross_validate

import squeezy
from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson
from squeezy.diagnostics import compare_aic, relative_variances

KINDS = [*ESTIMATORS, "efron and strata", "classes"]
OPTIONS = [
    {},
    {"recalibrate": "1se", "standardize": False, "shrink": 1.0},
    {"max_features": 6, "restricted": False},
    {"l1_ratio": "auto"},
    {"l1_ratio": "auto", "max_features": 6},
]


def case(kind, reference, from_r):
    """An estimator with every kind of co-data, and the other arguments of its fit."""
    data, rng = vars(from_r["data"]), np.random.default_rng(0)
    codata = pd.DataFrame({"score": np.arange(120) + 30 * rng.standard_normal(120)})
    shared = {"groups": reference.features["group"], "codata": codata, "unpenalized": [3]}
    if kind == "classes":
        return SqueezyClassifier(**shared), {"y": data["class"]}
    if kind == "efron and strata":
        y = np.c_[data["time"], reference.y["cox"][:, 1]]
        return SqueezyCox(ties="efron", **shared), {"y": y, "strata": data["stratum"]}
    exposure = {"exposure": rng.uniform(1, 2, 60)} if kind == "poisson" else {}
    return ESTIMATORS[kind](**shared), {"y": reference.y[kind], **exposure}


def folds(labels):
    return [(np.flatnonzero(labels != k), np.flatnonzero(labels == k)) for k in range(4)]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_whole_weights_equal_repeated_rows(reference, from_r, kind, options):
    model, given = case(kind, reference, from_r)
    X, weights, fold = reference.X, np.arange(60) % 7 % 4, np.arange(60) % 4
    rows = np.repeat(np.arange(60), weights)
    copies = {name: values[rows] for name, values in given.items()}
    repeated = clone(model).set_params(cv=folds(fold[rows]), **options).fit(X[rows], **copies)
    model.set_params(cv=folds(fold), **options).fit(X, sample_weight=weights, **given)

    assert model.log_evidence_ == pytest.approx(repeated.log_evidence_, abs=1e-5)
    assert_allclose(model.feature_variances_, repeated.feature_variances_, rtol=1e-4)
    for table in (compare_aic, relative_variances):
        assert_allclose(table(model), table(repeated), rtol=1e-3)
    if model.l1_ratio == "auto":
        # A blend is as accurate as its paths, and a near tie may then swap two small features.
        assert_allclose(model._blend["coef"], repeated._blend["coef"], atol=1e-3)
        ours, theirs = model._linear_predictor(X), repeated._linear_predictor(X)
        assert np.abs(ours - theirs).mean() < 0.02 * theirs.std()
    else:
        for name in ("coef_", "intercept_", "cumulative_hazard_"):
            assert_allclose(getattr(model, name, 0), getattr(repeated, name, 0), 1e-4, 1e-4)
    expected = model.score(X[rows], **copies)
    assert model.score(X, sample_weight=weights, **given) == pytest.approx(expected)


@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
@pytest.mark.parametrize("kind", KINDS)
def test_saved_models_predict_and_refit_alike(tmp_path, reference, from_r, kind, l1_ratio):
    model, given = case(kind, reference, from_r)
    X, given = reference.X, given | {"sample_weight": from_r["data"].weights}
    model.set_params(l1_ratio=l1_ratio, cv=3).fit(X, **given)
    panel = clone(model).set_params(max_features=4).fit(X, **given)
    assert panel.summary()["selected"].sum() <= 4
    squeezy.save(model, tmp_path / "model.json")
    for copy in (squeezy.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert copy.score(X, **given) == model.score(X, **given)
        assert_array_equal(copy.refit(X, max_features=4, **given).coef_, panel.coef_)
        for name in given.keys() - {"y"}:
            with pytest.raises(ValueError, match=f"{name}: pass it to refit too"):
                copy.refit(X, **(given | {name: None}))


@pytest.mark.parametrize("kind", KINDS)
def test_a_weight_of_zero_leaves_no_trace(reference, from_r, kind):
    model, given = case(kind, reference, from_r)
    expected = clone(model).fit(reference.X, **given)
    # The extra sample is far out, and in a class and a stratum of its own.
    longer = {name: np.r_[values[:1] + 9, values] for name, values in given.items()}
    if model._family.survival:
        longer["y"][0, 1] = 1
    model.fit(np.r_[1e6 * reference.X[:1], reference.X], sample_weight=np.arange(61) > 0, **longer)
    for name in ("coef_", "classes_", "strata_", "cumulative_hazard_"):
        assert_array_equal(getattr(model, name, 0), getattr(expected, name, 0))


@pytest.mark.parametrize(
    ("name", "ties", "weights"),
    [
        ("efron_strata", "efron", None),
        ("breslow_strata_weights", "breslow", "weights"),
        ("efron_repeated", "efron", "copies"),
    ],
)
@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
def test_the_covariates_alone_match_coxph(reference, from_r, name, ties, weights, l1_ratio):
    data, expected = vars(from_r["data"]), from_r[f"coxph_{name}"]
    y, centres = np.c_[data["time"], reference.y["cox"][:, 1]], np.array(["", "c", "a", "b"])
    model = SqueezyCox(ties=ties, l1_ratio=l1_ratio, unpenalized=range(4), max_features=0)
    model.fit(reference.X, y, data.get(weights), centres[data["stratum"]])
    assert_allclose(model.coef_[:4], expected.coef, atol=1e-6)
    assert model.strata_.tolist() == ["a", "b", "c"]
    for k in (1, 2, 3):
        own = expected.stratum == k
        curves = model.predict_survival_function(reference.X, expected.time[own], centres[k])
        risk = np.exp(reference.X[:, :4] @ expected.coef)
        assert_allclose(curves, np.exp(-np.outer(risk, expected.hazard[own])), atol=1e-5)


def centres(seed, batch):
    """Three centres that differ in their hazards and, by `batch`, in their measurements."""
    rng, centre = np.random.default_rng(seed), np.arange(150) % 3
    X = rng.standard_normal((150, 200))
    y = draw_outcome("cox", X[:, :15].sum(axis=1) / 3 + centre, rng)
    return X + batch * rng.standard_normal((3, 200))[centre], y, centre


@pytest.mark.parametrize("options", [{}, {"l1_ratio": "auto", "max_features": 8}], ids=str)
def test_a_shift_of_each_stratum_changes_nothing(options):
    model = SqueezyCox(standardize=False, groups=np.arange(200) // 50, cv=4, **options)
    fits = [clone(model).fit(X, y, strata=s) for X, y, s in (centres(0, 0), centres(0, 3))]
    assert np.count_nonzero(fits[0].coef_) > 5
    assert_allclose(fits[1].coef_, fits[0].coef_, atol=0.02)


def test_the_score_compares_within_strata_also_in_a_search():
    X, y, centre = centres(0, 0)
    (train, test), *_ = cv = folds(np.arange(150) % 4)
    with config_context(enable_metadata_routing=True):
        model = SqueezyCox(cv=3).set_fit_request(strata=True).set_score_request(strata=True)
        found = cross_validate(model, X, y, cv=cv[:1], params={"strata": centre})["test_score"]
    risk = model.fit(X[train], y[train], strata=centre[train]).predict(X[test])
    (time, event), own = y[test].T, centre[test]
    later = (time[:, None] < time) | ((time[:, None] == time) & (event == 0))
    pairs = later & (event == 1)[:, None] & (own[:, None] == own)
    assert found[0] == pytest.approx((risk[:, None] > risk)[pairs].mean())


def test_strata_that_cannot_work_are_refused():
    X, y, centre = centres(0, 0)
    model = SqueezyCox(recalibrate=False).fit(X, y, strata=centre)
    for call, message in [
        (lambda: model.predict_survival_function(X), "pass strata="),
        (lambda: model.predict_survival_function(X, strata=7), "Only a fitted stratum"),
        (lambda: model.fit(X, y, strata=centre[1:]), "one label for each"),
        (lambda: model.fit(X, y, strata=np.where(centre, centre, np.nan)), "missing"),
        (lambda: model.fit(X, y, strata=np.arange(150)), "fewer, larger strata"),
        (lambda: SqueezyCox(unpenalized=[0]).fit(np.c_[centre, X], y, None, centre), "the strata"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("weights", "message"),
    [(-1, "negative"), (np.nan, "finite"), (0, "all zero"), ([1, 2], "each of 60"), ("a", "numb")],
)
def test_bad_weights_are_refused(reference, weights, message):
    with pytest.raises(ValueError, match=message):
        SqueezyPoisson().fit(reference.X, reference.y["poisson"], sample_weight=weights)


def test_weights_that_sum_to_one_get_a_warning(reference):
    with pytest.warns(UserWarning, match="Divide sample_weight by its mean"):
        SqueezyClassifier().fit(reference.X, reference.y["binomial"], np.full(60, 1 / 60))
