"""Degenerate data gives a correct fit or a clear error, from Python and the command line alike."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from running import refusal, run, small_study, table, write_study
from scipy import sparse

import squeezy

OUTCOMES = {"score": "SqueezyRegressor", "response": "SqueezyClassifier"}
both_families = pytest.mark.parametrize("outcome", OUTCOMES)


class Python:
    def fit(self, X, sheet, groups, outcome, unpenalized=()):
        estimator = getattr(squeezy, OUTCOMES[outcome])
        model = estimator(groups=groups, unpenalized=list(unpenalized) or None)
        model.fit(X, sheet[outcome])
        predicted = model.predict(X) if outcome == "score" else model.predict_proba(X)[:, 1]
        return checked(pd.Series(model.coef_, X.columns), predicted, model.summary())

    def refusal(self, *arguments):
        with pytest.raises(ValueError) as error:
            self.fit(*arguments)
        return str(error.value)


class CommandLine:
    def __init__(self, folder):
        self.folder = folder

    def arguments(self, X, sheet, groups, outcome, unpenalized=()):
        files = write_study(self.folder, X, sheet, groups)
        flags = "--outcome", outcome, "--unpenalized", ",".join(unpenalized)
        return "fit", *files, *flags, "--out", self.folder

    def fit(self, X, *arguments):
        run(*self.arguments(X, *arguments))
        run("predict", self.folder, self.folder / "x.csv", "--out", self.folder / "p.tsv")
        assert ">nan<" not in (self.folder / "report.html").read_text(encoding="utf-8")
        coef = table(self.folder / "coefficients.tsv")["coefficient"][X.columns]
        predicted = table(self.folder / "p.tsv").iloc[:, -1].to_numpy()
        return checked(coef, predicted, table(self.folder / "groups.tsv"))

    def refusal(self, *arguments):
        return refusal(*self.arguments(*arguments))


def checked(coef, predicted, groups):
    assert np.isfinite(coef).all()
    assert np.isfinite(predicted).all()
    assert groups[["size", "variance", "penalty", "selected"]].notna().all(axis=None)
    return SimpleNamespace(coef=coef, predicted=predicted, groups=groups)


@pytest.fixture(params=["python", "command line"])
def user(request, tmp_path):
    return Python() if request.param == "python" else CommandLine(tmp_path)


@both_families
def test_constant_feature_and_wholly_constant_group(user, outcome):
    X, sheet, groups = small_study()
    X = X.assign(g3=0.1, c1=7.0, c2=0.0)
    fit = user.fit(X, sheet, groups | {"constant": ["c1", "c2"]}, outcome)
    assert list(fit.coef[["g3", "c1", "c2"]]) == [0, 0, 0]
    assert (fit.coef[:3] > 0).all()


@both_families
def test_one_feature_group(user, outcome):
    X, sheet, _ = small_study()
    fit = user.fit(X, sheet, {"alone": ["g0"], "others": list(X.columns[1:])}, outcome)
    assert fit.groups.loc["alone", "size"] == 1
    assert fit.coef["g0"] > 0


@both_families
def test_one_feature(user, outcome):
    X, sheet, groups = small_study(p=1)
    assert user.fit(X, sheet, groups, outcome).coef["g0"] > 0.5


@both_families
def test_duplicate_columns_share_the_effect(user, outcome):
    X, sheet, groups = small_study()
    fit = user.fit(X.assign(g3=X["g0"]), sheet, groups, outcome)
    assert fit.coef["g0"] > 0
    assert fit.coef["g3"] == pytest.approx(fit.coef["g0"], rel=0.01)


def test_separable_classes(user):
    X, sheet, groups = small_study()
    positive = sheet["response"] == "yes"
    fit = user.fit(X.assign(g0=X["g0"] + 20 * positive), sheet, groups, "response")
    assert list(fit.predicted > 0.5) == list(positive)


def test_classes_separated_by_an_unpenalised_column(user):
    X, sheet, groups = small_study()
    X["g0"] += 20 * (sheet["response"] == "yes")
    assert "separat" in user.refusal(X, sheet, groups, "response", ["g0"])


def test_class_with_fewer_members_than_folds(user):
    X, sheet, groups = small_study()
    rare = sheet["score"].rank(ascending=False) <= 4
    fit = user.fit(X, sheet.assign(response=np.where(rare, "yes", "no")), groups, "response")
    assert fit.predicted.mean() == pytest.approx(0.1, abs=1e-3)  # the intercept's score equation
    assert fit.predicted[rare].mean() >= fit.predicted[~rare].mean()


def test_class_with_fewer_members_than_outer_folds(tmp_path):
    X, sheet, groups = small_study()
    files = write_study(tmp_path, X, sheet.assign(response=["yes"] * 3 + ["no"] * 37), groups)
    message = refusal("evaluate", *files, "--outcome", "response")
    assert "Class 'yes' has only 3 samples" in message
    assert "--folds 3" in message


@both_families
def test_constant_outcome(user, outcome):
    X, sheet, groups = small_study()
    message = user.refusal(X, sheet.assign(score=1.5, response="yes"), groups, outcome)
    assert any(words in message for words in ("constant", "one class", "for every sample"))


@both_families
def test_collinear_unpenalised_columns(user, outcome):
    X, sheet, groups = small_study()
    X["g5"] = 2 * X["g4"] + 1
    message = user.refusal(X, sheet, groups, outcome, ["g4", "g5"])
    assert "collinear" in message
    assert "g5" in message


@both_families
def test_unpenalised_feature_that_is_also_in_a_group(user, outcome):
    X, sheet, groups = small_study()
    fit = user.fit(X, sheet, groups, outcome, ["g7"])
    y = sheet["score"] if outcome == "score" else sheet["response"] == "yes"
    assert X["g7"] @ (y - fit.predicted) == pytest.approx(0, abs=1e-2)  # no penalty pulls on it
    assert fit.groups.loc["second", "size"] == 7


@both_families
def test_everything_unpenalised(user, outcome):
    X, sheet, groups = small_study(p=2)
    assert "unpenali" in user.refusal(X, sheet, groups, outcome, X.columns)


def read_only(values):
    values = values.astype(float)
    values.flags.writeable = False
    return values


@both_families
@pytest.mark.parametrize("store", [read_only, np.asarray, sparse.csr_array, sparse.csc_matrix])
def test_read_only_integer_and_sparse_arrays(outcome, store):
    X, sheet, _ = small_study()
    integers = (2 * X).to_numpy().astype(int)
    estimator = getattr(squeezy, OUTCOMES[outcome])
    expected = estimator().fit(integers.astype(float), sheet[outcome])
    model = estimator().fit(store(integers), sheet[outcome])
    assert expected.coef_.any()
    np.testing.assert_allclose(model.coef_, expected.coef_, atol=1e-6)
    assert model.score(store(integers), sheet[outcome]) == pytest.approx(
        expected.score(integers, sheet[outcome])
    )


def test_columns_reordered_at_prediction():
    X, sheet, groups = small_study()
    model = squeezy.SqueezyRegressor(groups=groups).fit(X, sheet["score"])
    with pytest.raises(ValueError, match="same order"):
        model.predict(X.iloc[:, ::-1])
