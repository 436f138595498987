import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ESTIMATORS, FAMILIES, PAPER, assert_optimal, laplace_evidence
from reference_files import reference_cases
from scipy import sparse
from sklearn.model_selection import GroupKFold

from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy._math.families import family_named
from squeezy._math.outcome import Outcome
from squeezy._math.prior import penalty_for_variance, prior_variance
from squeezy._model import parameters as _parameters
from squeezy._model.design import Design
from squeezy._model.elastic_net import ElasticNet


def fitted(reference, family, X=None, y=None, **parameters):
    model = ESTIMATORS[family](**{"groups": reference.features["group"], **parameters})
    return model.fit(reference.X if X is None else X, reference.y[family] if y is None else y)


def assert_solves_its_objective(model, family, X, y):
    weights = model.penalty_scale_ * model.dispersion_ * model.feature_penalties_
    finite = np.where(np.isfinite(weights), weights, 0)
    l1 = np.where(np.isfinite(weights), model.l1_ratio * finite, np.inf)
    intercept = model.intercept_ if getattr(model, "fit_intercept", False) else None
    assert model.coef_.any()
    assert_optimal(family, y, X, model.coef_, intercept, l1, (1 - model.l1_ratio) * finite)


@pytest.mark.parametrize(
    "case",
    reference_cases("squeezy_fit"),
    ids=lambda c: f"{c['family']}-{c['design']}-{c['alpha']}",
)
def test_fit_from_ridge_penalties_matches_r(reference, case):
    Z = np.eye(4)[reference.features["group"]]
    if case["design"] == "overlapping":
        also = reference.features["also_in"].dropna().astype(int)
        Z[also.index, also] = 1
    variances = case["dispersion"] / np.array(case["ridge_penalties"])
    design = Design(reference.X, Outcome(family_named(case["family"]), reference.y[case["family"]]))
    by_feature = Z @ variances / Z.sum(axis=1)
    fit = ElasticNet.from_variances(design, by_feature, case["dispersion"], case["alpha"]).fit()
    assert_allclose(penalty_for_variance(variances, case["alpha"]), case["group_penalties"], 1e-5)
    assert_allclose([fit.intercept, *fit.coef], [case["intercept"], *case["coef"]], atol=5e-4)


@pytest.mark.parametrize(
    "case", reference_cases("evidence"), ids=lambda c: c["family"] + c["design"]
)
def test_the_papers_settings_reach_rs_optimum(reference, case):
    groups = {g: list(np.flatnonzero(reference.features["group"] == g)) for g in range(4)}
    X, unpenalized = reference.X, None
    if case["design"] == "overlapping":
        for feature, group in reference.features["also_in"].dropna().items():
            groups[group].append(feature)
    if case["design"] == "unpenalized":
        X, unpenalized = np.c_[X, reference.samples[["u1", "u2"]]], [120, 121]
    model = fitted(reference, case["family"], X, groups=groups, unpenalized=unpenalized, **PAPER)
    assert -model.log_evidence_ <= case["optimum"]["neg_log_evidence"] + 2e-3


@pytest.mark.parametrize("l1_ratio", [0, 0.4, 1])
@pytest.mark.parametrize("recalibrate", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_attributes_describe_the_fit(reference, family, recalibrate, l1_ratio):
    X, y, group = reference.X, reference.y[family], reference.features["group"].to_numpy()
    model = fitted(
        reference,
        family,
        l1_ratio=l1_ratio,
        recalibrate=recalibrate,
        unpenalized=[3],
        standardize=False,
    )
    assert_solves_its_objective(model, family, X, y)
    assert_allclose(prior_variance(model.group_penalties_, l1_ratio), model.group_variances_)
    assert_allclose(model.ridge_penalties_, model.dispersion_ / model.group_variances_)
    assert_allclose(
        np.delete(model.feature_penalties_, 3), np.delete(model.group_penalties_[group], 3)
    )
    assert (model.penalty_scale_ != 1) == recalibrate

    variances = model.group_variances_[group] * (np.arange(120) != 3)
    U = np.c_[X[:, 3], np.ones(60)][:, : 1 if family == "cox" else 2]
    dense = laplace_evidence(family, y, X, U, variances, model.dispersion_, True)
    assert model.log_evidence_ == pytest.approx(-dense, abs=1e-6)
    summary = model.summary()
    assert summary["size"].sum() == 119
    assert summary["selected"].sum() == np.count_nonzero(model.coef_) - 1


@pytest.mark.parametrize("shrink", ["auto", None])
@pytest.mark.parametrize("family", FAMILIES)
def test_units_do_not_matter(reference, family, shrink):
    rng = np.random.default_rng(0)
    units = 10.0 ** rng.uniform(-8, 8, 120)
    X = (reference.X + rng.normal(0, 100, 120)) * units
    y_unit, y_zero = (1e-7, 3e-5) if family == "gaussian" else (1, 0)
    plain = fitted(reference, family, shrink=shrink, unpenalized=[0])
    scaled = fitted(
        reference, family, X, reference.y[family] * y_unit + y_zero, shrink=shrink, unpenalized=[0]
    )
    assert plain.coef_.any()
    assert_allclose(scaled.coef_ * units / y_unit, plain.coef_, atol=1e-7)
    assert_allclose((scaled.predict(X) - y_zero) / y_unit, plain.predict(reference.X), atol=1e-6)
    assert_allclose(scaled.group_penalties_, plain.group_penalties_, rtol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_standardizing_equals_fitting_standardized_data(reference, family):
    X, y = reference.X * np.linspace(0.1, 9, 120) + 4, reference.y[family]
    y_scale = y.std() if family == "gaussian" else 1
    inside = fitted(reference, family, X, recalibrate=True)
    outside = fitted(
        reference,
        family,
        (X - X.mean(0)) / X.std(0),
        y / y_scale,
        recalibrate=True,
        standardize=False,
    )
    assert_allclose(inside.penalty_scale_, outside.penalty_scale_, rtol=1e-6)
    assert_allclose(inside.coef_ * X.std(0) / y_scale, outside.coef_, atol=1e-6)
    assert_allclose(inside.dispersion_, outside.dispersion_ * y_scale**2, rtol=1e-6)
    assert_allclose(inside.log_evidence_, outside.log_evidence_ - 59 * np.log(y_scale))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_order_of_samples_and_features_does_not_matter(reference, family):
    rng = np.random.default_rng(0)
    rows, columns = rng.permutation(60), rng.permutation(120)
    X, groups = reference.X[rows][:, columns], reference.features["group"].to_numpy()[columns]
    shuffled = fitted(
        reference, family, X, reference.y[family][rows], groups=groups, recalibrate=False
    )
    plain = fitted(reference, family, recalibrate=False)
    assert_allclose(shuffled.coef_, plain.coef_[columns], atol=1e-6)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_without_an_intercept(reference, family):
    model = fitted(
        reference, family, fit_intercept=False, standardize=False, recalibrate=False, l1_ratio=0.1
    )
    assert model.intercept_ == 0
    assert_solves_its_objective(model, family, reference.X, reference.y[family])


def test_an_unpenalised_column_of_ones_can_replace_the_intercept(reference):
    X = np.c_[reference.X, np.ones(60)]
    own = fitted(reference, "gaussian", X, fit_intercept=False, unpenalized=[120], **PAPER)
    usual = fitted(reference, "gaussian", **PAPER)
    assert_allclose(own.coef_, [*usual.coef_, usual.intercept_], atol=1e-4)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("family", FAMILIES)
def test_constant_columns_change_nothing(reference, family, standardize):
    X = np.c_[reference.X, np.full(60, 0.1), np.zeros(60), np.full(60, 7.0)]
    groups = [*reference.features["group"], 0, 9, 9]
    options = {"standardize": standardize, "recalibrate": False}
    model = fitted(reference, family, X, groups=groups, unpenalized=[122], **options)
    assert_allclose(model.coef_, [*fitted(reference, family, **options).coef_, 0, 0, 0], atol=1e-7)
    assert model.summary().loc[9].tolist() == [1, 0, np.inf, np.inf, 0]


def test_a_nearly_interpolating_fit_converges():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(50, 200))
    y = X[:, :10] @ rng.normal(size=10)
    for l1_ratio in (0, 0.3, 1):
        model = SqueezyRegressor(groups=np.arange(200) // 10, l1_ratio=l1_ratio, **PAPER).fit(X, y)
        assert model.dispersion_ == pytest.approx(1e-4 * y.var())
        assert_solves_its_objective(model, "gaussian", X, y)


def test_pure_noise_gives_the_empty_model_quietly():
    X = np.tile([[1.0, 2.0], [1.0, -2.0], [-1.0, 2.0], [-1.0, -2.0]], (10, 1))
    y = X[:, 0] * X[:, 1] > 0
    model = SqueezyClassifier(groups=[0, 1], shrink=None).fit(X, y)
    assert_array_equal(model.group_variances_, 0)
    assert_array_equal(model.coef_, 0)
    assert_allclose(model.predict_proba(X), 0.5)


def test_separable_classes_get_a_finite_fit():
    X = np.random.default_rng(0).normal(size=(40, 3))
    model = SqueezyClassifier(groups=[0, 1, 1]).fit(X, X[:, 0] > 0)
    assert model.score(X, X[:, 0] > 0) == 1
    assert model.group_variances_.max() < 2e3


def test_single_precision_is_kept_for_large_input(reference, monkeypatch):
    X = reference.X.astype(np.float32)
    double = fitted(reference, "poisson", X)
    monkeypatch.setattr(_parameters, "_KEEP_FLOAT32_FROM", 0)
    assert_allclose(fitted(reference, "poisson", X).coef_, double.coef_, atol=1e-5)


def test_integer_column_labels_are_names(reference):
    X = pd.DataFrame(reference.X, columns=np.arange(120)[::-1] + 1)
    model = fitted(reference, "gaussian", X, groups={"top": [120, 119]}, unpenalized=[1])
    assert np.isinf(model.feature_variances_[119])
    assert_allclose(model.feature_variances_[:2], model.group_variances_[0])
    with pytest.raises(ValueError, match="same order"):
        model.predict(X.iloc[:, ::-1])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"l1_ratio": 1.5}, "l1_ratio must be"),
        ({"l1_ratio": np.nan}, "l1_ratio must be"),
        ({"shrink": -1}, "shrink must be"),
        ({"shrink": True}, "shrink must be"),
        ({"recalibrate": "yes"}, "recalibrate must be"),
        ({"standardize": "False"}, "standardize must be"),
        ({"cv": 1}, "cv must be"),
        ({"cv": GroupKFold(3)}, "To keep a patient's samples together"),
        ({"groups": np.linspace(0, 1, 120)}, "Pass them as codata="),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"random_state": -1}, "random_state must be"),
        ({"unpenalized": [120]}, "unpenalized holds positions that X lacks"),
        ({"unpenalized": ["age"]}, "X has no column names"),
        ({"unpenalized": range(120)}, "every feature of X is listed in unpenalized"),
        ({"unpenalized": range(59), "groups": None}, "too many for 60 samples"),
        ({"groups": [0, 1]}, "groups has 2 entries, but X has 120"),
    ],
)
def test_bad_parameters_are_named(reference, parameters, message):
    with pytest.raises(ValueError, match=message):
        fitted(reference, "gaussian", **parameters)


@pytest.mark.parametrize(
    ("family", "column", "message"),
    [
        ("gaussian", lambda X, y: 2 * X[:, 0] + 1, "collinear: 120"),
        ("gaussian", lambda X, y: y, "explain y exactly"),
        ("binomial", lambda X, y: y + X[:, 1] / 100, "separate the outcome"),
        ("binomial", lambda X, y: y * (X[:, 1] > 1), "separate the outcome"),
        ("poisson", lambda X, y: y == 0, "separate the outcome"),
        ("cox", lambda X, y: 1 - y[:, 1], "separate the outcome"),
    ],
)
def test_unusable_unpenalised_columns_are_refused(reference, family, column, message):
    X = np.c_[reference.X, column(reference.X, reference.y[family])]
    with pytest.raises(ValueError, match=message):
        fitted(reference, family, X, groups=None, unpenalized=[0, 120])


def test_a_text_column_is_named(reference):
    with pytest.raises(ValueError, match="column 'sex' is not"):
        SqueezyRegressor().fit(pd.DataFrame({"a": [1, 2], "sex": ["f", "m"]}), [1, 2])


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, sparse.csc_matrix])
def test_a_missing_value_is_located(reference, container):
    X = reference.X.copy()
    X[4, 9] = np.nan
    with pytest.raises(ValueError, match="first in row 4 of column 9"):
        fitted(reference, "gaussian", container(X))


def test_a_transposed_matrix_is_recognised(reference):
    with pytest.raises(ValueError, match="Transpose X"):
        fitted(reference, "gaussian", reference.X.T)


def test_rows_in_another_order_get_a_warning(reference):
    X, y = pd.DataFrame(reference.X), pd.Series(reference.y["gaussian"])
    with pytest.warns(UserWarning, match="paired by position"):
        fitted(reference, "gaussian", X, y.sort_values())
