from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ESTIMATORS, assert_optimal
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.model_selection import KFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import squeezy
from squeezy import SqueezyCox, SqueezyPoisson
from squeezy._math.families import FAMILIES
from squeezy._math.metrics import concordance
from squeezy._math.outcome import Outcome
from squeezy.datasets import simulate


@pytest.fixture(scope="module")
def cox(reference):
    model = SqueezyCox(groups=reference.features["group"], l1_ratio=0.1, recalibrate=False)
    return model.fit(reference.X, reference.y["cox"])


def test_every_form_of_survival_outcome_gives_the_same_fit(reference, cox):
    time, event = reference.y["cox"].T
    forms = [
        pd.DataFrame({"months": time, "died": event}),
        pd.DataFrame({"event": event, "time": time}),
        pd.DataFrame({"died": event == 1, "months": time}),
        pd.DataFrame({"died": event, "months": time}),
        np.array(list(zip(event, time, strict=True)), dtype=[("cens", "?"), ("days", "f8")]),
        list(zip(time, event, strict=True)),
    ]
    for y in forms:
        assert_array_equal(cox.refit(reference.X, y).coef_, cox.coef_)


def test_survival_curves_are_breslows(reference, cox):
    time, event = reference.y["cox"].T
    risk, times = np.exp(reference.X @ cox.coef_), [0, time[event == 1].min(), 1.234, 1e6]
    jumps = event / (time >= time[:, None]).dot(risk)
    expected = np.exp(-np.outer(risk, [jumps[time <= t].sum() for t in times]))
    assert cox.coef_.any()
    assert_allclose(cox.predict_survival_function(reference.X, times), expected)
    assert_array_equal(
        cox.predict_survival_function(reference.X).columns, np.unique(time[event == 1])
    )


@pytest.mark.parametrize("seed", range(5))
def test_concordance_counts_every_comparable_pair(seed):
    time, event, risk = np.random.default_rng(seed).integers(0, [[6], [2], [5]], (3, 30))
    credits = [
        (np.sign(risk[i] - risk[j]) + 1) / 2
        for i, j in permutations(range(30), 2)
        if event[i] and (time[i] < time[j] or (time[i] == time[j] and not event[j]))
    ]
    outcome = Outcome(FAMILIES["cox"], np.c_[time, event])
    assert concordance(outcome, risk) == pytest.approx(np.mean(credits))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y[:, 0], "columns \\(time, event\\)"),
        (lambda y: y[:, ::-1], "the event column holds"),
        (lambda y: y + np.array([0, 1]), "the event column holds 1.0, 2.0"),
        (lambda y: y * [1, 0], "no event"),
        (lambda y: y * [-1, 1], "negative time"),
        (lambda y: y * [np.nan, 1], "NaN"),
    ],
)
def test_bad_survival_outcomes_are_explained(reference, change, message):
    with pytest.raises(ValueError, match=message):
        SqueezyCox().fit(reference.X, change(reference.y["cox"]))


def test_exposure_is_an_offset(reference):
    X, y = reference.X, reference.y["poisson"]
    exposure = np.random.default_rng(0).uniform(0.5, 2, 60)
    model = SqueezyPoisson(standardize=False).fit(X, y, exposure=exposure)
    half = model.penalty_scale_ * model.feature_penalties_ / 2
    assert model.coef_.any()
    assert_optimal("poisson", y, X, model.coef_, model.intercept_, half, half, np.log(exposure))
    assert_allclose(model.predict(X, exposure), model.predict(X, 1) * exposure)

    in_days = SqueezyPoisson(standardize=False).fit(X, y, exposure=365 * exposure)
    assert_allclose(in_days.predict(X, 365 * exposure), model.predict(X, exposure), rtol=1e-6)
    assert in_days.score(X, y, exposure=365 * exposure) == pytest.approx(
        model.score(X, y, exposure=exposure)
    )
    for method in (model.refit, model.score):
        with pytest.raises(ValueError, match="fitted with an exposure"):
            method(X, y)


@pytest.mark.parametrize("exposure", [np.zeros(60), np.ones(59), np.full(60, np.nan)])
def test_bad_exposures_are_refused(reference, exposure):
    with pytest.raises(ValueError, match="exposure must"):
        SqueezyPoisson().fit(reference.X, reference.y["poisson"], exposure)


@pytest.mark.parametrize("family", ["poisson", "cox"])
def test_informative_groups_help(family):
    gains = []
    for seed in range(4):
        variances = [0.03] + [1e-4] * 7
        data = simulate(n=100, p=240, group_variances=variances, family=family, random_state=seed)
        scores = [
            ESTIMATORS[family](groups=groups).fit(data.X, data.y).score(data.X_test, data.y_test)
            for groups in (data.groups, None)
        ]
        gains.append(scores[0] - scores[1])
    assert np.mean(gains) > 0.03


@pytest.fixture(scope="module")
def counts(reference):
    """Features with a column of exposures among them, and the counts."""
    years = np.random.default_rng(0).uniform(1, 20, 60)
    X = pd.DataFrame(reference.X[:, :12]).add_prefix("f")
    X.insert(5, "years", years)
    return X, np.random.default_rng(1).poisson(years * np.exp(X["f0"] / 2 - X["f9"] / 3))


@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray, sparse.coo_array])
def test_an_exposure_column_is_the_exposure_and_no_predictor(counts, form, tmp_path):
    (X, y), settings = counts, {"groups": np.arange(12) % 2, "recalibrate": False}
    features, years = X.drop(columns="years"), X["years"]
    expected = SqueezyPoisson(**settings).fit(features, y, exposure=years)
    column, X = "years" if form is pd.DataFrame else 5, form(X)
    squeezy.save(SqueezyPoisson(exposure_column=column, **settings).fit(X, y), tmp_path / "m.json")
    model = squeezy.load(tmp_path / "m.json").refit(X, y)
    assert expected.coef_.any()
    assert_allclose(model.coef_, np.insert(expected.coef_, 5, 0), atol=1e-7)
    assert_allclose(model.summary(), expected.summary(), rtol=1e-6)
    assert_allclose(model.predict(X), expected.predict(features, years))
    assert_allclose(model.predict(X, exposure=1), expected.predict(features, 1))
    assert model.score(X, y) == pytest.approx(expected.score(features, y, exposure=years))


def test_scikit_learn_compares_counts_with_counts(counts):
    (X, y), model = counts, SqueezyPoisson(recalibrate=False)
    features, years = X.drop(columns="years"), X["years"]
    expected = np.concatenate(
        [
            model.fit(features.iloc[a], y[a], years[a]).predict(features.iloc[b], years[b])
            for a, b in KFold(3).split(X)
        ]
    )
    with pytest.warns(UserWarning, match="predicts rates.*exposure_column"):
        cross_val_predict(model, features, y, cv=3, params={"exposure": years})
    model.set_params(exposure_column="years")
    scale = make_column_transformer(
        (StandardScaler(), features.columns),
        remainder="passthrough",
        verbose_feature_names_out=False,
    )
    pipeline = make_pipeline(scale, model).set_output(transform="pandas")
    assert_allclose(cross_val_predict(pipeline, X, y, cv=3), expected, rtol=1e-5)
    assert cross_val_score(model, X, y, cv=3, scoring="r2").min() > 0.5
    with pytest.raises(ValueError, match="pass through unscaled"):
        make_pipeline(StandardScaler(), model).set_output(transform="pandas").fit(X, y)
    # A later fit forgets the column.
    model.fit(X, y).set_params(exposure_column=None).fit(X, y)
    assert_allclose(model.predict(X), model.predict(X, exposure=1))


@pytest.mark.parametrize(
    ("parameters", "exposure", "message"),
    [
        ({"exposure_column": "days"}, None, "exposure_column names columns that X lacks"),
        ({"exposure_column": np.ones(60)}, None, "exposures themselves go to fit"),
        ({"exposure_column": "years"}, np.ones(60), "given twice"),
        ({"exposure_column": "years", "unpenalized": ["years"]}, None, "is both"),
    ],
)
def test_a_bad_exposure_column_is_explained(counts, parameters, exposure, message):
    with pytest.raises(ValueError, match=message):
        SqueezyPoisson(**parameters).fit(*counts, exposure)


def test_weights_in_a_cox_score_act_as_repeats(reference, cox):
    X, y, repeats = reference.X, reference.y["cox"], np.arange(60) % 4
    expected = cox.score(X.repeat(repeats, axis=0), y.repeat(repeats, axis=0))
    assert expected != pytest.approx(cox.score(X, y))
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), clone(cox))
        assert np.isfinite(cross_val_score(pipeline, X, y, cv=2, error_score="raise")).all()
        pipeline = make_pipeline(clone(cox).set_score_request(sample_weight=True)).fit(X, y)
        assert pipeline.score(X, y, sample_weight=repeats) == pytest.approx(expected)
    with pytest.raises(ValueError, match="sample_weight must"):
        cox.score(X, y, -repeats)


def test_curves_are_functions_for_scikit_survival(reference, cox):
    time, event = reference.y["cox"].T
    model = clone(cox).fit(reference.X, np.rec.fromarrays([event == 1, time], names="cens,days"))
    table, times = model.predict_survival_function(reference.X), [0, 0.3, time[0], 1e6]
    # This is how its integrated Brier scorer reads them.
    assert_allclose(
        [curve(times) for curve in table], cox.predict_survival_function(reference.X, times)
    )
    plain = cox.predict_survival_function(reference.X)
    pd.testing.assert_frame_equal(table, plain)
    assert list(plain) == list(plain.columns)


def test_curves_for_scikit_survival_print_as_any_table(reference):
    y = np.rec.fromarrays([reference.y["cox"][:, 1] > 0, reference.y["cox"][:, 0]])
    model = SqueezyCox(l1_ratio=0, recalibrate=False).fit(reference.X, y)
    curves = model.predict_survival_function(reference.X[:3])
    assert repr(curves) == repr(pd.DataFrame(curves))


def test_risk_scores_are_against_the_average_training_sample(reference):
    X = reference.X + 10
    risk = (
        SqueezyCox(groups=reference.features["group"], cv=3).fit(X, reference.y["cox"]).predict(X)
    )
    assert risk.std() > 0.1
    assert risk.mean() == pytest.approx(0, abs=1e-9)
