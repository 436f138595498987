"""`squeezy.evaluation` against the same steps taken by hand."""

import numpy as np
import pandas as pd
import pytest
from running import small_study
from scipy import sparse, special
from sklearn import metrics
from sklearn.linear_model import ElasticNetCV, LinearRegression, LogisticRegression
from sklearn.model_selection import KFold

import squeezy
from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor
from squeezy._report.wording import describe_comparisons, describe_validation
from squeezy.evaluation import evaluate, validate
from squeezy.solver import elastic_net_cv

FEATURES, SHEET, GROUPS = small_study(n=90)
X, SURVIVAL = FEATURES.assign(age=SHEET["age"]), SHEET[["time", "event"]]
OLD, NEW = slice(0, 50), slice(50, None)
ONCE = {"folds": 3, "repeats": 1}


def folds_of(result):
    """Each fold's training samples, and its predictions by sample."""
    for _, fold in result.predictions.groupby(["repeat", "fold"]):
        yield X.index.drop(fold["sample"]), fold.set_index("sample")


def test_rivals_are_scikit_learns_fits():
    model = SqueezyRegressor(l1_ratio=1.0, cv=KFold(4), standardize=False)
    for train, fold in folds_of(evaluate(model, FEATURES, SHEET["score"], **ONCE)):
        lasso = ElasticNetCV(l1_ratio=1, cv=KFold(4), eps=1e-4, tol=1e-9)
        lasso.fit(FEATURES.loc[train], SHEET["score"][train])
        expected = lasso.predict(FEATURES.loc[fold.index])
        np.testing.assert_allclose(fold["plain elastic net"], expected, atol=2e-3)
    model = SqueezyClassifier(unpenalized=["age", "g0"], cv=3)
    weights = pd.Series(np.linspace(0.5, 2, 90), X.index)
    result = evaluate(model, X, SHEET["response"], sample_weight=weights, **ONCE)
    scores = []
    for train, fold in folds_of(result):
        plain = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-12)
        plain.fit(X.loc[train, ["age", "g0"]], SHEET["response"][train], weights[train])
        expected = plain.predict_proba(X.loc[fold.index, ["age", "g0"]])[:, 1]
        np.testing.assert_allclose(fold["covariates only"], expected, atol=1e-6)
        scores.append(
            [
                metrics.roc_auc_score(fold["observed"], p, sample_weight=weights[fold.index])
                for p in (fold["without co-data"], expected)
            ]
        )
    paired = result.differences.set_index(["metric", "against"]).loc["AUC", "covariates only"]
    assert paired["difference"] == pytest.approx(-np.diff(scores).mean())
    assert not hasattr(model, "coef_")


def test_the_plain_rival_has_the_models_scaling_covariates_and_size():
    wide = X * np.geomspace(0.01, 100, X.shape[1])
    y = SHEET["score"]
    factors = 1.0 * (X.columns != "age")
    model = SqueezyRegressor(l1_ratio="auto", unpenalized=["age"], cv=KFold(3))
    options = {"l1_ratio": 0.5, "penalty_factors": factors, "standardize": True, "cv": KFold(3)}
    for train, fold in folds_of(evaluate(model, wide, y, folds=2, repeats=1)):
        plain = elastic_net_cv(wide.loc[train], y[train], **options)
        expected = wide.loc[fold.index] @ plain.coef + plain.intercept
        np.testing.assert_allclose(fold["plain elastic net"], expected, atol=1e-6)
    scores = evaluate(model.set_params(max_features=3), wide, y, folds=2, repeats=1).scores
    assert list(scores.query("model == 'plain elastic net'")["selected"]) == [3, 3]


def test_risk_scores_and_effects_do_not_depend_on_the_features_units():
    first, second = (
        evaluate(SqueezyCox(recalibrate=False, cv=3), features, SURVIVAL, folds=2, repeats=1)
        for features in (FEATURES, 10 * FEATURES + 50)
    )
    assert first.stability["per_sd"].abs().max() > 0.1
    pd.testing.assert_frame_equal(first.stability, second.stability, atol=1e-4)
    pd.testing.assert_frame_equal(first.predictions, second.predictions, atol=1e-3)


def test_stability_counts_the_folds_own_fits():
    model = SqueezyRegressor(groups=GROUPS, unpenalized=["age"])
    result = evaluate(model, X, -SHEET["score"], folds=4, repeats=2)
    coefs = pd.DataFrame(
        [model.fit(X.loc[train], -SHEET["score"][train]).coef_ for train, _ in folds_of(result)],
        columns=X.columns,
    ).drop(columns="age")
    table = result.stability.set_index("feature")
    assert set(table.index[:3]) == {"g0", "g1", "g2"}
    assert list(table["sign"][:3]) == [-1] * 3
    assert table["frequency"].to_dict() == (coefs != 0).mean().to_dict()
    assert table["negative"].to_dict() == (coefs < 0).mean().to_dict()


@pytest.mark.parametrize("strata", [None, pd.Series(["a", "b"] * 45, X.index)])
def test_survival_is_predicted_from_the_training_fold(strata, tmp_path):
    model, page = SqueezyCox(recalibrate=False, cv=3, ties="efron"), tmp_path / "page.html"
    y = SURVIVAL.assign(time=SURVIVAL["time"].round(1))
    result = evaluate(model, FEATURES, y, strata=strata, horizon=0.8, report=page, **ONCE)
    for train, fold in folds_of(result):
        known, new = ({} if strata is None else {"strata": strata[r]} for r in (train, fold.index))
        model.fit(FEATURES.loc[train], y.loc[train], **known)
        expected = model.predict_survival_function(FEATURES.loc[fold.index], [0.8], **new)
        np.testing.assert_allclose(fold["without co-data: survival"], expected[0.8], atol=1e-9)
    summary = result.summary
    assert summary.loc["Uno's C", "without co-data"] > 0.7
    assert summary.loc["AUC at horizon", "no predictors"] == pytest.approx(0.5)
    assert summary.loc["integrated Brier score"].idxmax() == "no predictors"
    assert "by time 0.8" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_arrays_and_an_exposure_column_give_the_same(store):
    named = evaluate(
        SqueezyPoisson(cv=3), FEATURES, SHEET["count"], exposure=SHEET["years"], **ONCE
    )
    matrix = store(FEATURES.assign(years=SHEET["years"]).to_numpy())
    plain = evaluate(SqueezyPoisson(cv=3, exposure_column=12), matrix, SHEET["count"], **ONCE)
    pd.testing.assert_frame_equal(named.summary, plain.summary, rtol=1e-4)


def test_the_slope_is_of_what_the_features_add_to_each_training_mean():
    y = SHEET["score"]
    result = evaluate(SqueezyRegressor(), FEATURES, y, folds=5, repeats=2)
    parts = [
        fold[["observed", "without co-data"]] - y[train].mean() for train, fold in folds_of(result)
    ]
    centred = pd.concat(parts)
    weights = [np.full(len(part), (part["without co-data"] ** 2).mean() ** -0.5) for part in parts]
    added = centred[["without co-data"]]
    expected = LinearRegression().fit(added, centred["observed"], np.concatenate(weights)).coef_[0]
    assert result.calibration["slope"][0] == pytest.approx(expected)


def test_an_empty_model_ties_with_its_covariates_and_has_no_slope():
    model = SqueezyRegressor(max_features=0, unpenalized=["age"])
    differences = evaluate(model, X, SHEET["score"], **ONCE).differences.set_index("against")
    assert list(differences.loc["covariates only", ["lower", "upper"]]) == [0, 0]
    result = evaluate(model.set_params(unpenalized=None), X, SHEET["score"], **ONCE)
    assert np.isnan(result.calibration["slope"][0])


@pytest.fixture(scope="module")
def linear():
    model = SqueezyRegressor(groups=GROUPS, unpenalized=["age"]).fit(X[OLD], SHEET["score"][OLD])
    assert model.coef_[:3].all()
    return model


def test_validation_scores_the_models_own_predictions(linear):
    y, predicted = SHEET["score"][NEW], linear.predict(X[NEW])
    summary = validate(linear, X[NEW].iloc[:, ::-1].assign(other=1), y, n_bootstrap=400).summary
    slope = LinearRegression().fit(predicted[:, None], y).coef_[0]
    errors = y - predicted
    assert list(summary["estimate"]) == pytest.approx([np.mean(errors**2), slope, errors.mean()])
    assert summary.loc["MSE", "no predictors"] == pytest.approx(y.var(ddof=0))
    width = np.diff(summary.loc["calibration intercept", ["lower", "upper"]])
    assert width == pytest.approx(2 * 1.96 * errors.sem(), rel=0.15)


def test_samples_of_one_subject_are_resampled_together(linear):
    rows = np.repeat(np.arange(50, 90), 4)
    new, y = X.iloc[rows].reset_index(drop=True), SHEET["score"].to_numpy()[rows]
    summary = validate(linear, new, y, subjects=rows, n_bootstrap=200).summary
    errors = SHEET["score"][NEW] - linear.predict(X[NEW])
    width = np.diff(summary.loc["calibration intercept", ["lower", "upper"]])
    assert width == pytest.approx(2 * 1.96 * errors.sem(), rel=0.2)


def test_standardising_a_cohort_uses_its_weights_and_leaves_the_covariates(linear):
    weights = np.resize([1, 4], 40)
    new = X[NEW].assign(age=X["age"][NEW] + 20)
    y = SHEET["score"][NEW]
    result = validate(linear, new, y, sample_weight=weights, standardize=True, n_bootstrap=2)
    expected = X[OLD].mean().to_frame().T.assign(age=np.average(new["age"], weights=weights))
    mean = np.average(result.predictions["model"], weights=weights)
    assert mean == pytest.approx(linear.predict(expected)[0])


def test_validation_pairs_the_model_with_no_predictors(linear):
    # Noise of very unequal size widens each MSE's own interval, but cancels in their difference.
    predicted = linear.predict(X[NEW])
    y = predicted + np.where(np.abs(predicted - predicted.mean()).argsort().argsort() < 2, 9, 0)
    result = validate(linear, X[NEW], y, n_bootstrap=400)
    assert result.summary.loc["MSE", "upper"] > result.summary.loc["MSE", "no predictors"]
    paired = pd.Series((y - predicted) ** 2 - (y - y.mean()) ** 2)
    expected = paired.mean() + np.array([0, -1.96, 1.96]) * paired.sem()
    assert list(result.difference) == pytest.approx(expected, abs=0.6 * paired.sem())
    assert "better than" in describe_validation(result)[0]
    assert "worse than" in describe_validation(validate(linear, X[NEW], -y, n_bootstrap=40))[0]


def test_a_model_that_is_no_clear_gain_is_called_so():
    model = SqueezyRegressor(recalibrate=False)
    result = evaluate(model, FEATURES, SHEET["score"], **ONCE)
    assert "without predictors" not in " ".join(describe_comparisons(result))
    result.differences.loc[result.differences["against"] == "no predictors", "upper"] = 0.1
    assert "not clearly better than one without" in " ".join(describe_comparisons(result))
    result.differences[["lower", "upper"]] = -9.0, 9.0
    result.scores.loc[result.scores["model"] == "plain elastic net", "MSE"] += 1
    assert "better in every fold" in describe_comparisons(result)[0]


def test_slips_in_the_cohort_are_named(linear):
    y, subjects = SHEET["score"], pd.Series(np.arange(90) // 3, X.index)[::-1]
    for assess, options in ((evaluate, ONCE), (validate, {"n_bootstrap": 0})):
        with pytest.warns(UserWarning, match="X and subjects .* different orders"):
            assess(linear, X, y, subjects=subjects, **options)
        with pytest.raises(ValueError, match="column 'age' is not"):
            assess(linear, X.assign(age=SHEET["sex"]), y, **options)
    with pytest.warns(UserWarning, match="same value in every sample.*'g0'"):
        validate(linear, X.assign(g0=0.0), y, standardize=True, n_bootstrap=0)
    model, cases = SqueezyClassifier(cv=3).fit(X, SHEET["response"]), SHEET["response"] == "yes"
    with pytest.raises(ValueError, match="only the class 'yes'"):
        validate(model, X[cases], SHEET["response"][cases])


def test_copies_of_a_subject_do_not_narrow_the_interval(linear):
    rows = np.repeat(np.arange(50, 90), 4)
    single = validate(linear, X[NEW], SHEET["score"][NEW], n_bootstrap=50)
    copied = validate(
        linear, X.iloc[rows], SHEET["score"].iloc[rows], subjects=rows, n_bootstrap=50
    )
    pd.testing.assert_frame_equal(single.summary, copied.summary)


def test_missing_features_are_named_and_held_at_their_means(linear, tmp_path):
    y, page = SHEET["score"][NEW], tmp_path / "page.html"
    with pytest.warns(UserWarning, match="lacks 1 of the model's .* 'g1'"):
        result = validate(linear, X[NEW].drop(columns="g1"), y, n_bootstrap=0, report=page)
    assert result.missing == ["g1"]
    expected = linear.predict(X[NEW].assign(g1=X["g1"][OLD].mean()))
    np.testing.assert_allclose(result.predictions["model"], expected)
    assert "lacks 1 of" in page.read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="lacks the covariate 'age'"):
        validate(linear, FEATURES[NEW], y)
    with pytest.raises(ValueError, match="none of the model's features"):
        validate(linear, X[NEW][["age"]], y)


def test_standardising_undoes_another_platform_but_spares_the_covariates(linear):
    other = (7 + FEATURES[OLD] * np.arange(1, 13)).assign(age=SHEET["age"] + 10)
    with pytest.warns(UserWarning, match="other scales"):
        validate(linear, other, SHEET["score"][OLD], n_bootstrap=0)
    result = validate(linear, other, SHEET["score"][OLD], standardize=True, n_bootstrap=0)
    expected = linear.predict(X[OLD]) + 10 * linear.coef_[-1]
    np.testing.assert_allclose(result.predictions["model"], expected)


def test_validation_of_probabilities():
    model = SqueezyClassifier(cv=3).fit(FEATURES[OLD], SHEET["response"][OLD])
    result = validate(model, FEATURES[NEW], SHEET["response"][NEW], n_bootstrap=0)
    case, risk = SHEET["response"][NEW] == "yes", model.predict_proba(FEATURES[NEW])[:, 1]
    intercept = result.summary.loc["calibration intercept", "estimate"]
    assert special.expit(special.logit(risk) + intercept).mean() == pytest.approx(case.mean())
    benefit = result.decision_curve.query("threshold == 0.2").set_index("model")["net benefit"]
    gains = np.where(case, 1, -0.25)
    assert dict(benefit) == pytest.approx(
        {"model": np.mean(gains * (risk >= 0.2)), "treat all": gains.mean()}
    )
    assert result.calibration_groups.eval("observed * samples").sum() == pytest.approx(case.sum())


def test_validation_in_known_and_unknown_strata():
    centre = np.array(["a", "b", "c"] * 30)
    model = SqueezyCox(recalibrate=False).fit(FEATURES[OLD], SURVIVAL[OLD], strata=centre[OLD])
    new, labels = (FEATURES[NEW], SURVIVAL[NEW]), np.where(centre[NEW] == "a", "c", "b")
    result = validate(model, *new, strata=labels, horizon=0.5, n_bootstrap=0)
    expected = model.predict_survival_function(FEATURES[NEW], [0.5], strata=labels)[0.5]
    np.testing.assert_allclose(result.predictions["model: survival"], expected)
    assert result.summary.loc["predicted risk", "estimate"] == pytest.approx(1 - expected.mean())
    for strata in (None, ["z"] * 40):
        with pytest.warns(UserWarning, match="no baseline hazard"):
            summary = validate(model, *new, strata=strata, n_bootstrap=0).summary
        assert "Uno's C" in summary.index
        assert "integrated Brier score" not in summary.index


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (SqueezyCox(), {"horizon": 1e9}, "end of follow-up"),
        (SqueezyCox(), {"folds": 1}, "folds must be"),
        (SqueezyCox(), {"folds": 91}, r"Use folds=\d+ or fewer"),
        (SqueezyCox(), {"subjects": [1, 2]}, "each of the 90"),
        (SqueezyCox(cv=list(KFold().split(X))), {}, "pass subjects"),
        (SqueezyCox(), {"report": "."}, "is a folder"),
    ],
)
def test_bad_arguments(model, options, words):
    with pytest.raises(ValueError, match=words):
        squeezy.evaluation.evaluate(model, X, SURVIVAL, **options)
