"""Prior effects and covariates in `evaluate` and `validate`, and on the command line."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from running import refusal, run, table
from scipy import stats

import squeezy
from squeezy import SqueezyClassifier
from squeezy.evaluation import evaluate, validate

FIT = ["fit", "expression.tsv", "--samples", "samples.csv", "--outcome", "response", "--cv", 3]


@pytest.fixture
def study(tmp_path, monkeypatch):
    run("example", tmp_path)
    monkeypatch.chdir(tmp_path)
    sheet = pd.read_csv("samples.csv", index_col=0)
    X = table("expression.tsv").T.assign(age=sheet["age"], male=1 * (sheet["sex"] == "male"))
    return X, sheet["response"], table("earlier_study.tsv")["t"]


def test_the_command_gives_the_estimators_fit_and_says_how_far_it_followed(study, tmp_path):
    X, y, t = study
    flags = ["--covariates", "age,sex", "--prior-effects", "earlier_study.tsv", "--out", "out"]
    printed = run(*FIT, *flags).stdout
    expected = SqueezyClassifier(covariates=["age", "male"], prior_effects=t, cv=3).fit(X, y)
    assert_allclose(squeezy.load("out").coef_, expected.coef_, atol=1e-8)
    assert "Prior effects: the column 't', for 400 features." in printed
    for text in (printed, (tmp_path / "out/report.html").read_text("utf-8").split("<h2>")[0]):
        assert "The prior effects were followed: " in text
    assert table("out/coefficients.tsv").loc["sex=male", "role"] == "covariate"
    run("predict", "out", "new_expression.tsv", "--samples", "new_samples.csv", "--out", "p.tsv")
    assert len(table("p.tsv")) == 10

    printed = run(*FIT, "--prior-effects", "out", "--out", "second").stdout
    assert "coefficients per standard deviation, which point toward its class 'yes'" in printed
    assert "input" in refusal(*FIT, "--prior-effects", "out", "--out", "out")


def test_tables_as_r_saves_them(study):
    *_, t = study
    p = 2 * stats.norm.sf(t.abs())
    edger = pd.DataFrame({"logFC": np.sign(t), "logCPM": 3.5, "F": t**2, "PValue": p})
    deseq = pd.DataFrame({"baseMean": 9.5, "log2FoldChange": -t, "stat": t, "pvalue": p})
    deseq.loc["GENE400"] = np.nan
    edger[::-1].to_csv("edger.txt", sep="\t", index_label=False)  # write.table
    deseq.rename_axis("").to_csv("deseq.csv", na_rep="NA")  # write.csv
    for file, origin in {"edger.txt": "'PValue', signed by 'logFC'", "deseq.csv": "'stat'"}.items():
        assert origin in run(*FIT, "--prior-effects", file, "--out", "out").stdout
        found = table("out/coefficients.tsv")["prior_effect"]
        assert_allclose(found[t.index[:-1]], t[:-1], atol=1e-6)
    flags = ["--prior-effects", "deseq.csv", "--prior-effects-column", "log2FoldChange"]
    assert "look reversed" in run(*FIT, *flags, "--out", "out").stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--prior-effects", "pathways.gmt"], "Give it as --groups"),
        (["--prior-effects", "expression.tsv"], "Name it with --prior-effects-column"),
        (["--prior-effects-column", "t"], "needs --prior-effects"),
        (["--covariates", "age", "--unpenalized", "Age"], "'age' is in both"),
        (["--covariates", "response"], "Take it out of --covariates"),
        (["--covariates", "weight"], "--covariates 'weight' is neither"),
    ],
)
def test_what_the_command_refuses(study, flags, message):
    assert message in refusal(*FIT, *flags, "--out", "out")


def test_evaluate_also_scores_the_model_without_the_prior_effects(study):
    X, y, t = study
    once = {"folds": 3, "repeats": 1}
    model = SqueezyClassifier(covariates=["age", "male"], cv=3)
    plain = evaluate(model, X, y, **once).summary
    summary = evaluate(model.set_params(prior_effects=t), X, y, **once).summary
    assert_allclose(summary["without prior effects"], plain["without co-data"])
    assert_allclose(summary["covariates only"], plain["covariates only"])
    assert summary.loc["AUC", "with prior effects"] > plain.loc["AUC", "without co-data"] + 0.05
    both = evaluate(model.set_params(codata=t.abs()), X, y, **once).summary
    assert_allclose(both["without co-data"], summary["with prior effects"])
    assert "without prior effects" in both


def test_covariates_without_a_maximum_likelihood_fit_have_their_rivals(study):
    X, y, _ = study
    X = X.assign(female=1 - X["male"], rare=1 * ((y == "yes") & (X["age"] > 70)))
    model = SqueezyClassifier(covariates=["age", "male", "female", "rare"], cv=3)
    summary = evaluate(model, X, y, folds=3, repeats=1).summary
    assert summary[["plain elastic net", "covariates only"]].notna().all(axis=None)

    result = validate(model.fit(X[:80], y[:80]), X[80:], y[80:], n_bootstrap=0)
    alone = model.refit(X[:80], y[:80], max_features=0).predict_proba(X[80:])[:, 1]
    assert_allclose(result.predictions["covariates only"], alone, atol=0.005)
    assert result.features.set_index("feature").loc["age", "covariate"]
