"""The forms that `prior_effects` takes, and those that are refused."""

import warnings

import numpy as np
import pandas as pd
import pytest
from clinical_study import CLINICAL, EARLIER, P, model_of, study
from numpy.testing import assert_allclose, assert_array_equal
from oracles import FAMILIES
from scipy import stats
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import squeezy
from squeezy import SqueezyCox, SqueezyPoisson, SqueezyRegressor


def test_tables_of_limma_edger_and_deseq2():
    X, y, _ = study("gaussian")
    expected = model_of("gaussian").fit(X, y).coef_
    p = 2 * stats.norm.sf(EARLIER.abs())
    change = np.sign(EARLIER) * np.random.default_rng(0).exponential(size=P)
    for columns in [
        {"logFC": change, "AveExpr": 5.0, "t": EARLIER, "P.Value": 0.5, "B": -change},
        {"logFC": change, "logCPM": 5.0, "F": EARLIER**2, "PValue": p, "FDR": 0.5},
        {"baseMean": 5.0, "log2FoldChange": change, "stat": EARLIER, "pvalue": 0.5},
        {"baseMean": 5.0, "log2FoldChange": change, "stat": EARLIER**2, "pvalue": p},
        {"log2FoldChange": change, "stat": (EARLIER**2).mask(p == p.max(), -1e-4), "pvalue": p},
        {"anything": EARLIER},
        {"HR": np.exp(EARLIER)},
        {"coefficient": change, "per_sd": EARLIER},
    ]:
        found = model_of("gaussian", prior_effects=pd.DataFrame(columns)).fit(X, y).coef_
        assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize("heading", ["adj.HR", "Hazard Ratio (95% CI)", "OR (logistic)"])
def test_ratios_under_a_longer_heading_are_logged_with_a_warning(heading):
    X, y, _ = study("gaussian")
    with pytest.warns(UserWarning, match="taken for ratios"):
        found = model_of("gaussian", prior_effects=np.exp(EARLIER).to_frame(heading)).fit(X, y)
    assert_allclose(found.coef_, model_of("gaussian").fit(X, y).coef_, atol=1e-7)


@pytest.mark.parametrize("heading", ["weight (HR+)", "beta (p<0.05)", "log HR"])
def test_positive_coefficients_are_neither_ratios_nor_p_values(heading):
    X, y, _ = study("gaussian")
    effects = EARLIER.nlargest(4) / 10
    found = model_of("gaussian", prior_effects=effects.to_frame(heading)).fit(X, y)
    assert_allclose(found.coef_, model_of("gaussian", prior_effects=effects).fit(X, y).coef_)


def test_a_p_value_of_0_counts_as_the_strongest_of_the_others():
    X, y, _ = study("gaussian")
    table = pd.DataFrame({"logFC": EARLIER, "PValue": 2 * stats.norm.sf(EARLIER.abs())})
    table.loc["g0", "PValue"] = 0.0
    effects = EARLIER.copy()
    effects["g0"] = np.sign(EARLIER["g0"]) * EARLIER.drop("g0").abs().max()
    expected = model_of("gaussian", prior_effects=effects).fit(X, y).coef_
    assert_allclose(model_of("gaussian", prior_effects=table).fit(X, y).coef_, expected, atol=1e-7)


@pytest.mark.parametrize("argument", ["prior_effects", "codata"])
@pytest.mark.parametrize("names", [EARLIER.index, np.arange(P) + 1000], ids=["text", "Entrez"])
def test_a_table_with_names_in_a_column_is_not_matched_by_row_numbers(argument, names):
    X, y, _ = study("gaussian")
    X = X.iloc[:, :P].set_axis(names.astype(str), axis=1)
    table = pd.DataFrame({"gene": names, "t": EARLIER.to_numpy()})
    for rows in (table.sort_values("t", ignore_index=True), table[::-1].reset_index(drop=True)[1:]):
        with pytest.raises(ValueError, match=r"set_index\('gene'\)"):
            SqueezyRegressor(**{argument: rows}).fit(X, y)


def test_a_short_signature_without_signs_gets_a_warning():
    X, y, _ = study("gaussian")
    with pytest.warns(UserWarning, match="none of the prior effects is negative"):
        model_of("gaussian", prior_effects=EARLIER.abs().nlargest(12)).fit(X, y)


def test_a_series_of_log_ratios_is_not_logged_again():
    X, y, _ = study("gaussian")
    risk_genes = EARLIER.nlargest(10) / 10
    expected = model_of("gaussian", prior_effects=risk_genes).fit(X, y).coef_
    with pytest.warns(UserWarning, match="named 'HR' and none is negative"):
        found = model_of("gaussian", prior_effects=risk_genes.rename("HR")).fit(X, y).coef_
    assert_array_equal(found, expected)


def test_a_fitted_model_as_the_source(tmp_path):
    earlier_X, earlier_y, _ = study("cox", seed=7, n=150)
    earlier_X = earlier_X * np.linspace(1, 9, P + 2)
    source = SqueezyCox(covariates=CLINICAL, l1_ratio="auto", cv=3).fit(earlier_X, earlier_y)
    per_sd = (source.coef_ * earlier_X.std(ddof=0)).drop(CLINICAL)
    X, y, _ = study("gaussian")
    expected = model_of("gaussian", prior_effects=per_sd).fit(X, y).coef_
    for given in (FrozenEstimator(source), source):
        model = clone(model_of("gaussian", prior_effects=given)).fit(X, y)
        assert_allclose(model.coef_, expected, atol=1e-8)
        with warnings.catch_warnings(action="error"):
            squeezy.save(model, tmp_path / "model.json")
        assert_array_equal(squeezy.load(tmp_path / "model.json").refit(X, y).coef_, model.coef_)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_saved_model_predicts_and_refits_alike(family, tmp_path):
    X, y, _ = study(family)
    model = model_of(family, l1_ratio="auto").fit(X, y)
    squeezy.save(model, tmp_path / "model.json")
    loaded = squeezy.load(tmp_path / "model.json")
    assert_array_equal(loaded.predict(X), model.predict(X))
    assert loaded.summary().equals(model.summary())
    assert_allclose(loaded.refit(X, y, l1_ratio=0.5).coef_, model_of(family).fit(X, y).coef_)
    for name, value in {"prior_effects": EARLIER.abs() - 1, "covariates": ["age"]}.items():
        with pytest.raises(ValueError, match=f"{name} has changed"):
            squeezy.load(tmp_path / "model.json").set_params(**{name: value}).refit(X, y)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"prior_effects": 0 * EARLIER}, "0 or missing for every feature"),
        ({"prior_effects": EARLIER.add_prefix("x")}, "matches no penalised feature"),
        ({"prior_effects": pd.concat([EARLIER, EARLIER[:1]])}, "several values for 'g0'"),
        ({"prior_effects": [1, -1]}, "has 2 entries"),
        ({"prior_effects": "limma.tsv"}, "must be a signed number per feature"),
        ({"prior_effects": EARLIER.reset_index()}, r"set_index\('index'\)"),
        ({"prior_effects": pd.DataFrame({"a": EARLIER, "b": 1})}, "not plain which column"),
        ({"prior_effects": SqueezyPoisson()}, "not fitted"),
        ({"prior_effects": make_pipeline(SqueezyPoisson())}, "a Pipeline's last step"),
        ({"prior_effects": EARLIER.abs().rename("P.Value")}, "are p-values"),
        ({"prior_effects": EARLIER.abs().to_frame("P.adj.value")}, "are p-values"),
        ({"unpenalized": ["age"]}, "'age' is in both covariates and unpenalized"),
        ({"covariates": ["weight"]}, "covariates names columns that X lacks"),
    ],
)
def test_what_is_refused(parameters, message):
    X, y, _ = study("gaussian")
    with pytest.raises(ValueError, match=message):
        model_of("gaussian", **parameters).fit(X, y)


def test_several_classes_and_p_values_do_not_pass_silently():
    X, y, _ = study("gaussian")
    with pytest.raises(ValueError, match="prior_effects cannot be used with three or more"):
        model_of("binomial").fit(X, np.arange(60) % 3)
    with pytest.warns(UserWarning, match="none of the prior effects is negative"):
        model_of("gaussian", prior_effects=stats.norm.sf(EARLIER.abs())).fit(X, y)
