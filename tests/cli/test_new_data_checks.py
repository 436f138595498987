"""`predict` and `validate` check new data alike, in Python and on the command line."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from running import run

import squeezy
from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor
from squeezy.evaluation import evaluate, validate


def cohort(seed, n=80):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(8, 1, (n, 20))).add_prefix("g").rename(index="s{}".format)
    X["age"] = rng.normal(60, 10, n)
    X["size"] = rng.gamma(3, 8, n)
    eta = (X.iloc[:, :6].sum(axis=1) - 48) / 2 + (X["age"] - 60) / 20
    years = rng.uniform(1, 3, n)
    outcomes = {
        "linear": 100 + 10 * (eta + rng.standard_normal(n)),
        "binary": eta + rng.logistic(size=n) > 0,
        "counts": rng.poisson(years * np.exp(eta / 2)),
        "survival": np.c_[12 * rng.exponential(np.exp(-eta)), rng.random(n) < 0.8],
        "classes": (X.iloc[:, :3] + rng.gumbel(size=(n, 3)) / 2).idxmax(axis=1),
    }
    return X, outcomes, years


X, Y, YEARS = cohort(0)
NEW_X, NEW_Y, NEW_YEARS = cohort(1)
CLASSES = {"linear": SqueezyRegressor, "counts": SqueezyPoisson, "survival": SqueezyCox}


@cache
def fitted(kind):
    model = CLASSES.get(kind, SqueezyClassifier)(unpenalized=["age", "size"], recalibrate=False)
    return model.fit(X, Y[kind], **exposure(kind, YEARS))


def exposure(kind, years):
    return {"exposure": years} if kind == "counts" else {}


def said(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    return " ".join(str(warning.message) for warning in caught)


def validated(kind, X, y, **options):
    return said(validate, fitted(kind), X, y, n_bootstrap=0, **options)


@pytest.mark.parametrize("n", [1, 3, 10, 80])
def test_ordinary_new_samples_get_no_warning(n):
    for seed in range(1, 20):
        assert not said(fitted("linear").predict, cohort(seed, n)[0])


@pytest.mark.parametrize("kind", Y)
def test_nor_does_an_ordinary_cohort(kind):
    assert not validated(kind, NEW_X, NEW_Y[kind], **exposure(kind, NEW_YEARS))


def test_nor_do_a_rare_variant_and_a_long_list_of_pairs():
    rng = np.random.default_rng(0)
    is_tumour = np.arange(1200) % 2
    pairs = 5 * is_tumour[:, None] + rng.standard_normal((1200, 5))
    X = np.c_[np.arange(1200) == 0, pairs]
    model = SqueezyRegressor(l1_ratio=0).fit(X, X.sum(axis=1) + rng.standard_normal(1200))
    assert not said(model.predict, X)


GENES = list(X.columns[:20])
CHANGES = {
    "not logged": (NEW_X.assign(**2 ** NEW_X[GENES]), "other scales"),
    "centred": (NEW_X.assign(**NEW_X[GENES] - 8), "other scales"),
    "less spread": (NEW_X.assign(**8 + (NEW_X[GENES] - 8) / 10), "other scales"),
    "age in days": (NEW_X.assign(age=NEW_X["age"] * 365), "'age' may be in another unit"),
    "age in decades": (NEW_X.assign(age=NEW_X["age"] / 10), "'age' may be in another unit"),
    "size in cm": (NEW_X.assign(size=NEW_X["size"] / 10), "'size' may be in another unit"),
    "one feature": (NEW_X.assign(g0=NEW_X["g0"] / 1000), "'g0' may be in another unit"),
    "one sample": (NEW_X.mul(np.r_[10, np.ones(79)], axis=0), "Most features of 's0'"),
    "one value": (NEW_X.assign(g1=np.r_[-999, NEW_X["g1"][1:]]), "-999 for 'g1'"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_unit_is_named_wherever_new_data_enter(tmp_path, change):
    changed, message = CHANGES[change]
    model = fitted("linear")
    assert message in said(model.predict, changed)
    assert message in validated("linear", changed, NEW_Y["linear"])

    squeezy.save(model, tmp_path / "model.json")
    changed.rename_axis("id").to_csv(tmp_path / "x.csv")
    NEW_Y["linear"].rename("y").rename_axis("id").to_csv(tmp_path / "y.csv")
    files = (tmp_path / "model.json", tmp_path / "x.csv")
    assert message in run("predict", *files, "--out", "-").output
    flags = ("--samples", tmp_path / "y.csv", "--outcome", "y", "--bootstrap", 0)
    assert message in run("validate", *files, *flags).output


def test_standardising_mends_the_features_but_no_covariate():
    changed = CHANGES["centred"][0].assign(age=NEW_X["age"] * 12)
    text = validated("linear", changed, NEW_Y["linear"], standardize=True)
    assert "'age' may be in another unit" in text
    assert "other scales" not in text


@pytest.mark.parametrize("factor", [30, 1 / 12])
def test_times_outcomes_and_exposures_in_another_unit(factor):
    assert "event times are about" in validated("survival", NEW_X, NEW_Y["survival"] * [factor, 1])
    assert "same unit" in validated("linear", NEW_X, NEW_Y["linear"] * factor)
    other = NEW_YEARS * factor
    assert "exposures are about" in validated("counts", NEW_X, NEW_Y["counts"], exposure=other)
    assert "exposures are about" in said(fitted("counts").predict, NEW_X, other)
    assert not said(fitted("counts").predict, NEW_X, 1)


def test_survival_asked_for_in_another_unit():
    curves = fitted("survival").predict_survival_function
    assert "same unit" in said(curves, NEW_X, [365, 1825])
    assert not said(curves, NEW_X, [0, 12, 60])


@pytest.mark.parametrize("kind", Y)
def test_the_training_samples_are_recognised(kind):
    rows = np.random.default_rng(0).permutation(80)
    for chosen in (rows, rows[2:]):
        y = np.asarray(Y[kind])[chosen]
        text = validated(kind, X.iloc[chosen].round(4), y, **exposure(kind, YEARS[chosen]))
        assert "training samples, or mostly so" in text


def test_cohorts_that_were_each_standardised_are_told_apart():
    first, second = ((table - table.mean()) / table.std() for table in (X, NEW_X))
    model = SqueezyRegressor().fit(first, Y["linear"])
    assert "training samples, or" in said(validate, model, first, Y["linear"], n_bootstrap=0)
    assert not said(validate, model, second, NEW_Y["linear"], n_bootstrap=0)


def test_a_class_that_the_cohort_lacks_is_named():
    kept = NEW_Y["classes"] != "g1"
    y = NEW_Y["classes"][kept]
    with pytest.warns(UserWarning, match="no sample of 'g1'.*undefined the AUC"):
        summary = validate(fitted("classes"), NEW_X[kept], y, n_bootstrap=5).summary
    shares = y.value_counts(normalize=True)
    assert summary.loc["log loss", "no predictors"] == pytest.approx(-shares @ np.log(shares))


@pytest.mark.parametrize("kind", ["linear", "binary", "survival", "classes"])
def test_only_counts_have_an_exposure(kind):
    with pytest.raises(ValueError, match="exposure belongs to SqueezyPoisson"):
        validate(fitted(kind), NEW_X, NEW_Y[kind], exposure=NEW_YEARS)
    with pytest.raises(ValueError, match="exposure belongs to SqueezyPoisson"):
        evaluate(fitted(kind), NEW_X, NEW_Y[kind], exposure=NEW_YEARS)


@pytest.mark.parametrize("years", [NEW_YEARS, 12])
def test_an_exposure_that_the_fit_did_not_have(years):
    model = SqueezyPoisson(recalibrate=False).fit(X, Y["counts"])
    text = said(validate, model, NEW_X, NEW_Y["counts"], exposure=years, n_bootstrap=0)
    assert "fitted without an exposure" in text


@pytest.mark.parametrize("in_fit, later", [(int, float), (float, int), (str, float), (float, str)])
def test_a_stratum_is_the_same_however_its_number_is_written(in_fit, later):
    centre = np.arange(80) % 2 + 1
    model = SqueezyCox(recalibrate=False).fit(X, Y["survival"], strata=centre.astype(in_fit))
    same, other = (
        validate(model, NEW_X, NEW_Y["survival"], strata=centre.astype(kind), n_bootstrap=0).summary
        for kind in (in_fit, later)
    )
    assert 0 < same.loc["integrated Brier score", "estimate"] < 0.25
    pd.testing.assert_frame_equal(other, same)


def test_a_centre_that_shortens_the_horizon_is_named():
    centre = np.where(np.arange(80) < 6, "new", "old")
    y = NEW_Y["survival"].copy()
    y[:6] = [2.0, 0]
    model = SqueezyCox(recalibrate=False, cv=3)
    message = r"horizon is 1\.\d+ and not \d\d.*ends earlier in 'new'"
    with pytest.warns(UserWarning, match=message):
        evaluate(model, NEW_X, y, strata=centre, folds=2, repeats=1)
    model.fit(X, Y["survival"], strata=centre)
    with pytest.warns(UserWarning, match=message):
        validate(model, NEW_X, y, strata=centre, n_bootstrap=0)
    with pytest.raises(ValueError, match="ends earlier in 'new'"):
        validate(model, NEW_X, y, strata=centre, horizon=12)


@pytest.mark.parametrize("in_fit, later", [(True, False), (False, True), (True, True)])
def test_the_training_samples_are_recognised_whatever_their_weights(in_fit, later):
    weights = np.where(Y["linear"] > 110, 6.0, 1.0)
    model = SqueezyRegressor(recalibrate=False).fit(X, Y["linear"], weights if in_fit else None)
    for rows in (slice(None), slice(2, None)):
        options = {"sample_weight": weights[rows] if later else None, "n_bootstrap": 0}
        text = said(validate, model, X[rows], Y["linear"][rows], **options)
        assert "training samples, or mostly so" in text
    assert not said(validate, model, NEW_X, NEW_Y["linear"], n_bootstrap=0)


def test_a_stratum_with_short_follow_up_in_training_is_named():
    centre = np.where(np.arange(80) % 2, "new", "old")
    y = Y["survival"].copy()
    y[(centre == "new") & (y[:, 0] > 2)] = [2.0, 0]
    message = "stratum 'new' had no event after 2,"
    model = SqueezyCox(recalibrate=False).fit(X, y, strata=centre)
    curves = model.predict_survival_function
    assert message in said(validate, model, NEW_X, NEW_Y["survival"], strata=centre, n_bootstrap=0)
    assert message in said(curves, NEW_X, [1, 12], centre)
    assert message in said(curves, NEW_X, strata=centre)
    assert not said(curves, NEW_X, [1, 12], "old")
    assert not said(curves, NEW_X, 2, centre)
    y[y[:, 0] == 2] = [20.0, 0]  # They were followed, and had no event.
    model.fit(X, y, strata=centre)
    assert not said(curves, NEW_X, [1, 12], centre)
    model.fit(X, Y["survival"], strata=centre)
    assert not said(curves, NEW_X, strata=centre)
    assert not said(validate, model, NEW_X, NEW_Y["survival"], strata=centre, n_bootstrap=0)


@pytest.mark.parametrize("value", [0.0, 8.0])
def test_a_feature_that_was_not_measured_is_named_once(value):
    model = fitted("linear")
    effects = (model.coef_ * X.std(ddof=0))[GENES].abs()
    message = f"{effects['g0'] / effects.sum():.0%} of the model's weight have the same value"
    changed = NEW_X.assign(g0=value)
    for text in (said(model.predict, changed), validated("linear", changed, NEW_Y["linear"])):
        assert message in text
        assert text.count("'g0'") == 1
    assert "same value" not in said(model.predict, changed[:7])


def test_a_marker_may_be_constant_as_far_as_chance_allows():
    carriers = np.arange(80) % 4 == 0
    model = SqueezyRegressor().fit(X.assign(g0=1.0 * carriers), Y["linear"] + 30 * carriers)
    without = NEW_X.assign(g0=0.0)
    # Ten samples lack a carrier with the chance 0.75^10 = 0.06, and eighty with 1e-10.
    assert "same value" not in said(
        validate, model, without[:10], NEW_Y["linear"][:10], n_bootstrap=0
    )
    assert "same value" in said(model.predict, without)


def test_a_far_normalised_value_is_called_so_and_only_if_it_matters():
    rng = np.random.default_rng(0)
    counts = np.exp2(rng.normal(8, [1, 1, 0.02], (200, 3)))
    y = np.log2(counts[:, 0]) + 0.001 * rng.standard_normal(200)
    model = SqueezyRegressor(normalize="log", l1_ratio=0).fit(counts, y)
    text = said(model.predict, [[2.0**20, 256, 256]])
    assert "as is 20 for 0 after normalisation" in text
    assert "unit" not in text
    assert model.coef_[2] != 0
    assert not said(model.predict, [[256, 256, 512]])  # 50 SDs of a feature without an effect
