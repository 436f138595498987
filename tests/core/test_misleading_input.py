"""Input that could be read in two ways is read in the right one, or refused."""

import copy
import datetime
import enum
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ESTIMATORS

import squeezy
from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor

GROUPS = np.arange(120) % 3


@pytest.fixture(scope="module")
def X(reference):
    return pd.DataFrame(reference.X).add_prefix("f")


@pytest.fixture(scope="module")
def y(reference):
    return reference.y["gaussian"]


@pytest.mark.parametrize(
    "form",
    [
        lambda mask: mask.sort_index(),
        lambda mask: mask.sort_index().astype("boolean"),
        lambda mask: mask.sort_index().astype(object),
        lambda mask: mask[["f9", "f2"]],
        lambda mask: mask.to_dict(),
        lambda mask: mask.sort_index().to_frame(),
        lambda mask: mask.reset_index(drop=True)[::-1],
        lambda mask: mask.reset_index(drop=True),
    ],
)
def test_a_mask_is_aligned_by_its_index(X, y, form):
    mask = form(pd.Series(X.columns == "f2", X.columns))
    freed = SqueezyRegressor(unpenalized=mask).fit(X, y)
    assert list(X.columns[np.isinf(freed.feature_variances_)]) == ["f2"]
    grouped = SqueezyRegressor(groups={"one": mask}).fit(X, y)
    expected = SqueezyRegressor(groups={"one": ["f2"]}).fit(X, y)
    assert_array_equal(grouped.feature_variances_, expected.feature_variances_)


def test_a_mask_that_cannot_be_aligned_is_not_taken_in_silence(X, y):
    mask = pd.Series(X.columns == "f2", X.columns)
    with pytest.warns(UserWarning, match="read by position"):
        model = SqueezyRegressor(unpenalized=mask).fit(X.to_numpy(), y)
    assert list(np.flatnonzero(np.isinf(model.feature_variances_))) == [2]
    for bad, message in [
        (mask.astype(int), r"astype\(bool\)"),
        (mask.astype("boolean").mask(mask.index == "f3"), "missing values"),
        (mask.rename({"f2": "age"}), "X lacks: 'age'"),
    ]:
        with pytest.raises(ValueError, match=message):
            SqueezyRegressor(unpenalized=bad).fit(X, y)


@pytest.mark.parametrize(
    "name", ["censored", "CNSR", "is_censored", "isAlive", "survived", "event-free", "no_event"]
)
def test_a_status_named_for_the_lack_of_an_event_is_refused(reference, name):
    time, event = reference.y["cox"].T
    table = pd.DataFrame({"time": time, name: event == 0})
    for y in (table, table.iloc[:, ::-1], table.iloc[:, ::-1].to_records(index=False)):
        with pytest.raises(ValueError, match=f"named '{name}', which says that 1 means no event"):
            SqueezyCox().fit(reference.X, y)


def test_other_status_names_are_the_event(reference):
    time, event = reference.y["cox"].T
    model = SqueezyCox(l1_ratio=0, recalibrate=False).fit(reference.X, reference.y["cox"])
    expected = model.score(reference.X, reference.y["cox"])
    with warnings.catch_warnings(action="error"):
        endpoints = ("OS_STATUS", "relapse", "Progression-free survival status")
        for name in ("uncensored", "not_censored", "dead_or_alive", *endpoints):
            assert model.score(reference.X, pd.DataFrame({"t": time, name: event})) == expected
    for name in ("cens", "censor", "status (0 = censored)"):
        with pytest.warns(UserWarning, match="is taken as the event"):
            assert model.score(reference.X, pd.DataFrame({"t": time, name: event})) == expected


def with_grade(X, rare, reference_level):
    """Age, and the dummies of a grade whose level GX holds the samples `rare`."""
    grade = np.where(np.isin(np.arange(60), rare), "GX", np.tile(["G1", "G2"], 30))
    dummies = pd.get_dummies(grade).drop(columns=reference_level).add_prefix("grade=")
    return X.join(dummies), ["f0", *dummies]


@pytest.mark.parametrize(
    ("family", "lack"),
    [("cox", "no event"), ("binomial", "one class only"), ("poisson", "no positive count")],
)
@pytest.mark.parametrize(
    ("reference_level", "category", "columns"),
    [("G1", "'grade=GX' = 1", [121]), ("GX", "'grade=G1', 'grade=G2' = 0", [120, 121])],
)
def test_a_category_that_separates_is_named(
    reference, X, family, lack, reference_level, category, columns
):
    y = reference.y[family]
    X, free = with_grade(X, np.flatnonzero(y.reshape(60, -1)[:, -1] == 0)[-2:], reference_level)
    with pytest.raises(ValueError, match=rf"outcome: {category} \(2 samples\) has {lack}") as info:
        ESTIMATORS[family](unpenalized=free).fit(X, y)
    assert "f0" not in str(info.value)
    assert pickle.loads(pickle.dumps(info.value)).columns == columns


def test_measurements_that_separate_are_named(reference, X, y):
    classes = X["f1"] + X["f2"] > 0
    with pytest.raises(ValueError, match="outcome: 'f1', 'f2' together put"):
        SqueezyClassifier(unpenalized=["f0", "f1", "f2", "f3"]).fit(X, classes)
    with pytest.raises(ValueError, match=r"explain y exactly \('copy'\)"):
        SqueezyRegressor(unpenalized=["f0", "copy"]).fit(X.assign(copy=y), y)


def test_polars_gives_what_pandas_gives(reference, X, y, tmp_path):
    pl = pytest.importorskip("polars")
    labels = [["low", "high", None][g] for g in GROUPS]
    codata = {"p": [None, *np.cos(np.arange(119.0))], "kind": list("ab") * 60}
    expected = SqueezyRegressor(
        groups=pd.Categorical(labels, ["low", "high"]), codata=pd.DataFrame(codata)
    ).fit(X, y)
    model = SqueezyRegressor(
        groups=pl.Series(labels, dtype=pl.Enum(["low", "high"])), codata=pl.DataFrame(codata)
    )
    table = pl.DataFrame(X.to_dict("list"))
    squeezy.save(model.fit(table, pl.Series(y)), tmp_path / "model.json")
    for ours in (model, squeezy.load(tmp_path / "model.json").refit(table, y)):
        pd.testing.assert_frame_equal(ours.summary(), expected.summary())
        pd.testing.assert_frame_equal(ours.codata_effects_, expected.codata_effects_)
    time, event = reference.y["cox"].T
    with pytest.raises(ValueError, match="named 'censored'"):
        SqueezyCox().fit(table, pl.DataFrame({"time": time, "censored": 1 - event}))


DAYS = pd.date_range("2020-01-01", periods=3, freq="40D")


@pytest.mark.parametrize(
    "labels",
    [
        DAYS,
        DAYS.to_numpy(),
        DAYS.tz_localize("Europe/Amsterdam"),
        DAYS.date,
        DAYS.to_pydatetime(),
        DAYS - DAYS[0] + datetime.timedelta(seconds=1.5),
        DAYS.to_period("M"),
        pd.Categorical(DAYS),
    ],
    ids=range(8),
)
def test_dates_as_group_labels_are_saved(X, y, labels, tmp_path):
    with warnings.catch_warnings(action="error"):
        model = SqueezyRegressor(groups=labels[GROUPS]).fit(X, y)
        squeezy.save(model, tmp_path / "model.json")
    loaded = squeezy.load(tmp_path / "model.json")
    assert list(loaded.group_names_) == list(labels)
    assert_allclose(loaded.refit(X, y).coef_, model.coef_)


def test_any_other_label_is_saved_as_text(X, y, tmp_path):
    kinds = enum.Enum("Kind", ["A", "B", "C"])
    groups = {kind: g == GROUPS for g, kind in enumerate(kinds)}
    model = SqueezyRegressor(groups=groups).fit(X, y)
    with pytest.warns(UserWarning, match="saved as text|groups is not saved"):
        squeezy.save(model, tmp_path / "model.json")
    loaded = squeezy.load(tmp_path / "model.json")
    assert list(loaded.group_names_) == ["Kind.A", "Kind.B", "Kind.C"]
    assert_allclose(loaded.set_params(groups=groups).refit(X, y).coef_, model.coef_)


@pytest.mark.parametrize("standardize", [True, False])
def test_the_training_moments_of_selected_features_are_kept(X, y, standardize):
    X, y = X * np.linspace(1, 3, 120) + 5, y + X.iloc[:, :9].sum(axis=1)
    model = SqueezyRegressor(standardize=standardize).fit(X, y).refit(X, y, max_features=6)
    selected = X.loc[:, model.coef_ != 0]
    assert selected.shape[1] == 6
    assert_allclose(model._result.selected_means, selected.mean())
    assert_allclose(model._result.selected_sds, selected.std(ddof=0))


def test_new_outcomes_are_coded_by_the_classes_of_the_fit(reference, X):
    labels = np.where(reference.y["binomial"], "yes", "no")
    model = SqueezyClassifier(recalibrate=False).fit(X, labels)
    assert list(model._outcome(X[:2], ["yes", "yes"]).y) == [1, 1]
    with pytest.raises(ValueError, match="classes 'yes', 'maybe', but the model 'no', 'yes'"):
        model._outcome(X[:2], ["yes", "maybe"])


@pytest.mark.parametrize("l1_ratio", [0.5, "auto"])
def test_a_dummy_that_separates_within_an_inner_fold_is_named(X, l1_ratio):
    counts = np.random.default_rng(0).poisson(np.exp(X["f0"] / X["f0"].std() / 2))
    zeros = np.flatnonzero(counts == 0)[:6]
    positives = np.flatnonzero(counts > 0)
    # The fold that holds out its only positive count is left with zeros.
    rare = X.assign(dummy=np.isin(np.arange(len(X)), [*zeros, positives[0]]) * 1.0)
    common = X.assign(dummy=np.arange(len(X)) % 2)
    model = SqueezyPoisson(unpenalized=["dummy"], l1_ratio=l1_ratio, cv=3)
    with pytest.warns(UserWarning, match="'dummy' has no finite estimate.*covariates="):
        model.fit(rare, counts)
    with warnings.catch_warnings(action="error"):
        model.fit(common, counts)
        model.set_params(unpenalized=None, covariates=["dummy"]).fit(rare, counts)


def test_the_check_of_the_folds_draws_no_random_numbers_of_its_own(X):
    counts = np.random.default_rng(0).poisson(np.exp(X["f1"] / X["f1"].std() + 1))
    states = []
    for unpenalized in (None, ["f0"]):
        np.random.seed(0)  # noqa: NPY002
        SqueezyPoisson(unpenalized=unpenalized, cv=3, random_state=None).fit(X, counts)
        states.append(np.random.random())  # noqa: NPY002
    assert states[0] == states[1]


def test_the_exposure_column_is_required(X):
    rng = np.random.default_rng(0)
    table = X.assign(years=rng.uniform(1, 3, len(X)))
    counts = rng.poisson(table["years"] * np.exp(X["f0"] / X["f0"].std()))
    model = SqueezyPoisson(exposure_column="years", recalibrate=False).fit(table, counts)
    required_alone = table.mul(model.required_features_).replace({"years": {0: 1}})
    assert_allclose(model.predict(required_alone), model.predict(table))


def test_a_model_is_not_its_own_prior_effects(X, y):
    model = SqueezyRegressor().fit(X, y)
    for source in (model, SqueezyRegressor(prior_effects=model)):
        with pytest.raises(ValueError, match=r"its own prior_effects.*copy"):
            model.set_params(prior_effects=source)
    assert repr(model) == "SqueezyRegressor()"
    model.set_params(prior_effects=copy.deepcopy(model)).fit(X, y)
    model.prior_effects = model
    with pytest.raises(ValueError, match="its own prior_effects"):
        model.fit(X, y)
