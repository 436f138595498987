"""Thresholds, a model's own interval, the covariates alone, Pipelines, and raw counts."""

import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from running import refusal, run, table
from scipy.stats import binomtest
from scipy.stats import t as student
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_score, recall_score, roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

import squeezy
from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor, plots
from squeezy._assessment.intervals import widened_by_folds, wilson_limits
from squeezy.evaluation import evaluate, validate

ONCE = {"folds": 3, "repeats": 1}


def cohort(seed, n=90):
    rng = np.random.default_rng(seed)
    logs = rng.standard_normal((n, 30))
    counts = rng.poisson(np.exp(7 + logs) * rng.uniform(0.1, 10, (n, 1)))
    X = pd.DataFrame(counts).add_prefix("g").rename(index=f"s{seed}_{{}}".format).rename_axis("id")
    X["age"] = rng.normal(60, 10, n).round(1)
    eta = 1.5 * (logs[:, 0] - logs[:, 1]) + (X["age"].to_numpy() - 60) / 10
    survival = np.c_[rng.exponential(np.exp(-eta)), rng.random(n) < 0.8]
    return X, (eta + rng.logistic(size=n) > 0).astype(int), survival


X, Y, SURVIVAL = cohort(0)
NEW_X, NEW_Y, NEW_SURVIVAL = cohort(1)
SETTINGS = {"normalize": "clr", "unpenalized": ["age"], "cv": 3}


@pytest.fixture(scope="module")
def model():
    return SqueezyClassifier(max_features=2, **SETTINGS).fit(X, Y)


def test_a_threshold_in_predict_and_validate(model):
    called = model.predict(NEW_X, threshold=0.3)
    assert called.tolist() == (model.predict_proba(NEW_X)[:, 1] >= 0.3).tolist()
    summary = validate(model, NEW_X, NEW_Y, threshold=0.3, n_bootstrap=0).summary
    for name, score, label, among in [
        ("sensitivity", recall_score, 1, NEW_Y),
        ("specificity", recall_score, 0, NEW_Y),
        ("positive predictive value", precision_score, 1, called),
        ("negative predictive value", precision_score, 0, called),
    ]:
        share = score(NEW_Y, called, pos_label=label)
        n = np.count_nonzero(among == label)
        limits = binomtest(round(share * n), n).proportion_ci(method="wilson")
        assert_allclose(summary.loc[name, ["estimate", "lower", "upper"]], [share, *limits])


def test_a_patients_second_sample_does_not_narrow_the_interval(model):
    once, twice = (
        validate(model, NEW_X.iloc[rows], NEW_Y[rows], subjects=rows, threshold=0.5, n_bootstrap=0)
        for rows in (np.arange(90), np.arange(180) % 90)
    )
    assert_allclose(twice.summary.loc["sensitivity"], once.summary.loc["sensitivity"])


def test_evaluate_gives_the_models_own_scores_with_intervals(model):
    result = evaluate(model, X, Y, threshold=0.4, folds=3, repeats=2)
    own = result.intervals.set_index(["model", "metric"]).loc["without co-data"]
    held_out = result.predictions
    sensitivity = recall_score(held_out["observed"], held_out["without co-data"] >= 0.4)
    assert own.loc["sensitivity", "estimate"] == pytest.approx(sensitivity)
    assert own.eval("0 <= lower < estimate < upper").all()
    large, outcome, _ = cohort(2, n=3000)
    assert own.loc["AUC", "lower"] < roc_auc_score(outcome, model.decision_function(large))
    by_fold = held_out.groupby(["repeat", "fold"])
    aucs = [roc_auc_score(fold["observed"], fold["without co-data"]) for _, fold in by_fold]
    margin = student.ppf(0.975, 5) * np.std(aucs, ddof=1) * np.sqrt(1 / 6 + 1 / 2)
    assert own.loc["AUC", "lower"] == pytest.approx(np.mean(aucs) - margin)


def test_a_perfect_auc_has_an_interval():
    y = np.arange(40) % 2
    separated = np.random.default_rng(0).standard_normal((40, 5)) + 9 * y[:, None]
    found = evaluate(SqueezyClassifier(cv=3), separated, y, **ONCE).intervals.iloc[0]
    assert_allclose(
        found[["lower", "upper"]].astype(float), binomtest(40, 40).proportion_ci(method="wilson")
    )


def test_the_rivals_get_the_normalised_values(model):
    by_hand = SqueezyClassifier(max_features=2, unpenalized=["age"], cv=3)
    expected = evaluate(by_hand, model.normalized(X), Y, **ONCE).summary
    assert_allclose(evaluate(model, X, Y, **ONCE).summary, expected, rtol=1e-6)


@pytest.mark.parametrize("threshold", [0, 1, 50, "0.5"])
def test_a_threshold_must_be_a_probability_of_two_classes(model, threshold):
    with pytest.raises(ValueError, match="between 0 and 1"):
        model.predict(X, threshold=threshold)
    with pytest.raises(ValueError, match="two classes, not for Cox"):
        evaluate(SqueezyCox(), X, SURVIVAL, threshold=0.5)


def test_validate_compares_with_the_covariates_alone(model, tmp_path):
    squeezy.save(model, tmp_path / "m.json")
    result = validate(squeezy.load(tmp_path / "m.json"), NEW_X, NEW_Y, n_bootstrap=100)
    alone = LogisticRegression(C=1e12, tol=1e-10, solver="newton-cg").fit(X[["age"]], Y)
    risks = alone.predict_proba(NEW_X[["age"]])[:, 1]
    assert_allclose(result.predictions["covariates only"], risks, rtol=1e-5)
    gain = roc_auc_score(NEW_Y, model.decision_function(NEW_X)) - roc_auc_score(NEW_Y, risks)
    row = result.differences.set_index(["metric", "against"]).loc["AUC", "covariates only"]
    assert 0 < row["lower"] < row["difference"] == pytest.approx(gain)


def test_for_survival_too_and_the_comparison_is_paired():
    alone = SqueezyCox(max_features=0, **SETTINGS).fit(X, SURVIVAL)
    itself = validate(alone, NEW_X, NEW_SURVIVAL, n_bootstrap=20)
    paired = itself.differences.query("against == 'covariates only'")
    assert_allclose(paired[["difference", "lower", "upper"]], 0, atol=1e-6)
    whole = validate(SqueezyCox(**SETTINGS).fit(X, SURVIVAL), NEW_X, NEW_SURVIVAL, n_bootstrap=0)
    expected = itself.summary["estimate"][:4]
    assert_allclose(whole.summary["covariates only"][:4], expected, atol=1e-6)


def test_a_cohort_that_lacks_a_part_of_the_library_is_refused(model):
    assert model.coef_[9] == 0
    with pytest.raises(ValueError, match=r"lacks 1 of the 30 features.*library size: 'g9'"):
        validate(model, NEW_X.drop(columns="g9"), NEW_Y)


def test_gaps_in_a_library_get_a_warning(model):
    gappy = NEW_X.astype(float)
    gappy.iloc[3, 20:25] = np.nan  # The panel has none of these.
    with pytest.warns(UserWarning, match=r"\(5, in 's1_3'\) count as 0"):
        validate(model, gappy, NEW_Y, n_bootstrap=0)


def test_stability_names_what_a_pipeline_selected():
    steps = [FunctionTransformer(np.log1p), SelectKBest(k=3), SqueezyClassifier(cv=3)]
    features = evaluate(make_pipeline(*steps), X, Y, **ONCE).stability["feature"]
    assert {"g0", "g1"} <= set(features) <= set(X.columns)


def test_a_pipelines_steps_are_learnt_within_the_folds():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((90, 2000))
    pipeline = make_pipeline(SelectKBest(k=10), SqueezyClassifier(recalibrate=False))
    result = evaluate(pipeline, noise, Y, **ONCE)
    assert result.summary.loc["AUC", "without co-data"] < 0.65
    assert 10 < len(result.stability) <= 30
    leaked = evaluate(pipeline[-1], SelectKBest(k=10).fit_transform(noise, Y), Y, **ONCE)
    assert leaked.summary.loc["AUC", "without co-data"] > 0.8


def test_a_pipeline_with_names_text_and_an_exposure():
    rng = np.random.default_rng(0)
    data = X.assign(sex=rng.choice(["f", "m"], 90), years=rng.uniform(1, 9, 90))
    counts = rng.poisson(data["years"] * np.where(data["sex"] == "m", 3, 1))
    columns = make_column_transformer(
        (OneHotEncoder(drop="first", sparse_output=False), ["sex"]),
        (StandardScaler(), list(X)),
        remainder="passthrough",
        verbose_feature_names_out=False,
    ).set_output(transform="pandas")
    last = SqueezyPoisson(unpenalized=["sex_m"], exposure_column="years", cv=3)
    pipeline = make_pipeline(columns, last)
    deviance = evaluate(pipeline, data, counts, **ONCE).summary.loc["deviance"]
    assert deviance["covariates only"] < 1.5 < deviance["no predictors"]
    with pytest.warns(UserWarning, match="training samples, or"):
        result = validate(pipeline.fit(data, counts), data, counts, n_bootstrap=0)
    assert_allclose(result.predictions["model"], pipeline.predict(data))


def test_validate_applies_a_pipelines_steps():
    pipeline = make_pipeline(FunctionTransformer(np.log), SqueezyRegressor()).fit(X.to_numpy(), Y)
    result = validate(pipeline, NEW_X.to_numpy(), NEW_Y, n_bootstrap=0)
    assert_allclose(result.predictions["model"], pipeline.predict(NEW_X.to_numpy()))
    with pytest.raises(TypeError, match="Pipeline that ends in one"):
        validate(make_pipeline(StandardScaler(), LogisticRegression()), X, Y)


def test_the_commands_from_counts_to_one_patient(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.assign(ill=Y).to_csv("x.csv")
    NEW_X.assign(ill=NEW_Y).to_csv("new.csv")
    fit = ["fit", "x.csv", "--outcome=ill", "--unpenalized=age", "--cv=3", "--max-features=2"]
    fit += ["--out", "out"]
    assert "Add --normalize logcpm" in run(*fit).stdout
    printed = run(*fit, "--normalize", "clr").stdout
    assert "raw counts" not in printed
    assert "raw values of all 30" in printed
    assert "auto usually predicts better" in printed

    ratios = table("out/coefficients.tsv")["shrunk_odds_ratio_per_sd"]
    expected = np.exp(model.coef_ * model.normalized(X).std(ddof=0))
    assert_allclose(ratios[X.columns], expected, rtol=1e-4)
    summary = (tmp_path / "out/report.html").read_text("utf-8").split("<h2>")[0]
    assert "predicts whether" in summary
    assert "A higher chance of “1” goes with more “g0”" in summary
    assert "AIC" not in summary

    NEW_X[:1].to_csv("one.csv")
    risk = model.predict_proba(NEW_X[:1])[0, 1]
    for threshold, called in ((risk - 1e-3, 1), (risk + 1e-3, 0)):
        run("predict", "out", "one.csv", "--threshold", threshold, "--out", "p.tsv")
        assert table("p.tsv").iloc[0].tolist() == pytest.approx([called, risk], abs=1e-5)
    NEW_X.drop(columns="g9").to_csv("fewer.csv")
    assert "library size" in refusal("predict", "out", "fewer.csv", "--out", "p.tsv")

    flags = ["--threshold", "0.5", "--bootstrap", "50", "--out", "out"]
    printed = run("validate", "out", "new.csv", *flags).stdout
    assert "The features add to the covariates" in printed
    assert "At the threshold 0.5" in printed
    auc = table("out/validation.tsv").loc["AUC", "estimate"]
    assert auc == pytest.approx(roc_auc_score(NEW_Y, model.decision_function(NEW_X)), abs=1e-5)


def test_a_covariates_ratio_per_unit_and_a_file_without_a_header(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X.drop(columns="age").T.to_csv("counts.csv")
    pd.DataFrame({"y": Y, "old": 1 * (X["age"] > 60)}).to_csv("sheet.csv")
    inputs = ["counts.csv", "--samples", "sheet.csv", "--outcome", "y", "--normalize", "clr"]
    run("fit", *inputs, "--unpenalized", "old", "--max-features", 0, "--out", "model")
    (a, b), (c, d) = pd.crosstab(X["age"] > 60, Y).to_numpy()
    ratio = table("model/coefficients.tsv").loc["old", "ratio_per_unit"]
    assert ratio == pytest.approx(a * d / (b * c), rel=1e-5)

    run("fit", *inputs, "--out", "model")
    NEW_X.iloc[0, :-1].astype(int).to_csv("one.txt", sep="\t", header=False)
    assert "no header" in refusal("predict", "model", "one.txt", "--out", "-")


def test_survival_curves_have_numbers_at_risk_and_censoring_marks():
    time = [1, 2, 3, 4, 5, 6, 7, 8, 10]
    event = [1, 0, 1, 1, 1, 1, 1, 0, 0]
    ax = plots.plot_risk_groups(time, event, np.negative(time), ax=Figure().add_subplot())
    at_six = [text.get_text() for text in ax.texts if text.xy[0] == 6]
    assert at_six == ["3", "1", "0"]
    marks = np.vstack([marks.get_offsets() for marks in ax.collections])
    assert_allclose(marks, [[8, 2 / 3], [10, 2 / 3], [2, 2 / 3]])


def test_folds_that_disagree_widen_a_share_as_fewer_samples_would():
    in_folds = pd.DataFrame({"specificity": [0.0, 0.1, 0.1, 0.2, 0.6], "sensitivity": 1.0})
    limits = binomtest(10, 50).proportion_ci(method="wilson")
    all_found = binomtest(50, 50).proportion_ci(method="wilson")
    shares = pd.DataFrame(
        [[0.2, *limits], [1.0, *all_found]], in_folds.columns, ["estimate", "lower", "upper"]
    )
    widened = widened_by_folds(shares, in_folds, folds=5)
    # Wilson's limits are the p at which |0.2 − p| is the margin, rescaled to a share of p.
    margin = student.ppf(0.975, 4) * np.sqrt(0.055 * (1 / 5 + 1 / 4))
    scale = margin**2 / (0.2 * 0.8)
    expected = np.sort(np.roots([1 + scale, -(0.4 + scale), 0.04]))
    assert_allclose(widened.loc["specificity", ["lower", "upper"]], expected)
    assert_allclose(widened.loc["sensitivity"], shares.loc["sensitivity"])


def test_the_interval_allows_for_a_fit_that_calls_everyone_negative():
    in_folds = pd.DataFrame(
        {"sensitivity": [0.0, 0.0, 0.0, 0.4, 0.6], "specificity": [1.0, 1.0, 1.0, 0.8, 0.7]}
    )
    shares = pd.DataFrame(
        [[0.2, 0.1, 0.4], [0.9, 0.8, 0.95]], in_folds.columns, ["estimate", "lower", "upper"]
    )
    widened = widened_by_folds(shares, in_folds, folds=5)
    assert widened.loc["sensitivity", "lower"] == 0
    assert widened.loc["specificity", "upper"] == 1


def test_the_interval_of_a_share_of_0_or_1_holds_that_share_exactly():
    for n in range(1, 100):
        assert wilson_limits(0.0, n)[0] == 0
        assert wilson_limits(1.0, n)[1] == 1


def test_a_share_with_hits_and_misses_has_limits_between_0_and_1(model):
    intervals = evaluate(model, X, Y, threshold=0.35, **ONCE).intervals
    shares = intervals[intervals["metric"].str.contains("sensitivity|specificity|predictive")]
    mixed = shares.query("0 < estimate < 1")
    assert len(mixed) >= 8
    assert mixed.eval("0 < lower < estimate < upper < 1").all()


@pytest.fixture(scope="module")
def sparse_fit(tmp_path_factory):
    """The folder of a fit on counts. "marker" is seen in 18 of 90 samples, and "stray" in one."""
    folder = tmp_path_factory.mktemp("sparse")
    marker = np.zeros(90, int)
    marker[np.flatnonzero(Y)[:18]] = 5
    data = X.assign(marker=1000 * marker, stray=np.eye(90, dtype=int)[0], ill=Y)
    data.rename(columns={"marker": "<i>marker"}).to_csv(folder / "x.csv")
    flags = ["--outcome=ill", "--unpenalized=age", "--cv=3", "--max-features=3"]
    for name in ("clr", "log"):
        run("fit", folder / "x.csv", *flags, "--normalize", name, "--out", folder / name)
    run("fit", folder / "x.csv", *flags, "--out", folder / "raw")
    return folder


def rows_of_tables(page):
    """Each row's cells as text, for all the tables of a page."""
    rows = re.findall(r"<tr>(.*?)</tr>", page)
    return [[unescape(cell) for cell in re.findall(r"<t[dh].*?>(.*?)</t", row)] for row in rows]


def test_the_report_says_which_features_are_mostly_zeros(sparse_fit):
    page = (sparse_fit / "clr/report.html").read_text("utf-8")
    summary = page.split("<h2>")[0]
    assert "“&lt;i&gt;marker” (seen in only 20.0% of the samples)" in summary
    assert "“g0” (seen" not in summary
    assert "sequencing depth" in summary
    assert "not rare" not in summary
    headings, *rows = rows_of_tables(page.split("</table>")[0])
    seen = {row[0]: row[headings.index("seen in (% of samples)")] for row in rows}
    assert [seen[name] for name in ("<i>marker", "g0", "age")] == ["20.0", "100.0", "–"]
    assert "sequencing depth" not in (sparse_fit / "log/report.html").read_text("utf-8")
    assert "seen in" not in (sparse_fit / "raw/report.html").read_text("utf-8")


def test_the_coefficients_say_which_features_new_data_must_hold(sparse_fit):
    ratios = table(sparse_fit / "clr/coefficients.tsv").drop("(intercept)")
    assert set(ratios.index[ratios["required"].astype(bool)]) == {*X.columns, "<i>marker"}
    logs = table(sparse_fit / "log/coefficients.tsv").drop("(intercept)")
    assert logs["required"].tolist() == (logs["coefficient"] != 0).tolist()
    assert "required" not in table(sparse_fit / "raw/coefficients.tsv")


def decimals_in(figures):
    return {len(figure.partition(".")[2]) for figure in figures if figure != "–"}


def test_the_fits_effects_are_rounded_alike_and_small_units_keep_their_digits(tmp_path):
    X.assign(age=365 * X["age"], ill=Y).to_csv(tmp_path / "x.csv")
    flags = ["--outcome=ill", "--unpenalized=age", "--cv=3", "--normalize=clr", "--l1-ratio=0"]
    run("fit", tmp_path / "x.csv", *flags, "--out", tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    headings, *rows = rows_of_tables(page.split("</table>")[0])
    shown = pd.DataFrame(rows, columns=headings).set_index("feature")
    for column in ("coefficient", "per SD", "odds ratio per SD (shrunk)"):
        assert len(decimals_in(shown[column])) == 1
    per_day = table(tmp_path / "coefficients.tsv").loc["age", "coefficient"]
    assert float(shown.loc["age", "coefficient"]) == pytest.approx(per_day, rel=0.01)


def test_a_validation_rounds_each_measure_alike(tmp_path):
    X.assign(ill=Y).to_csv(tmp_path / "x.csv")
    NEW_X.assign(ill=np.r_[1 - NEW_Y[:10], NEW_Y[10:]]).to_csv(tmp_path / "new.csv")
    flags = ["--outcome=ill", "--unpenalized=age", "--cv=3", "--normalize=clr", "--out", tmp_path]
    run("fit", tmp_path / "x.csv", *flags)
    flags = ["--bootstrap", 50, "--out", tmp_path]
    printed = run("validate", tmp_path, tmp_path / "new.csv", *flags).stdout
    slope = table(tmp_path / "validation.tsv").loc["calibration slope"]
    assert slope["estimate"] < 1 < slope["upper"] < 10
    expected = [f"{value:.2f}" for value in slope[["estimate", "lower", "upper"]]]
    assert re.search("calibration slope(.*)", printed)[1].split() == expected
    page = (tmp_path / "validation.html").read_text("utf-8")
    assert "Calibration slope: {} (95% interval {} to {})".format(*expected) in page
    rows = [row[1:4] for row in rows_of_tables(page) if row[0] in ("calibration slope", "model")]
    assert rows == [expected, expected]


def test_the_first_screen_explains_the_main_score(model, tmp_path):
    cox = SqueezyCox(max_features=2, **SETTINGS).fit(X, SURVIVAL)
    path = tmp_path / "page.html"
    for fitted, y, new_y, meaning in [
        (model, Y, NEW_Y, "The AUC is the chance that"),
        (cox, SURVIVAL, NEW_SURVIVAL, "The concordance is the chance that"),
    ]:
        validate(fitted, NEW_X, new_y, n_bootstrap=0, report=path)
        assert meaning in path.read_text("utf-8").split("<h2>")[0]
        evaluate(fitted, X, y, report=path, **ONCE)
        summary, accuracy, *_ = path.read_text("utf-8").split("<h2>")
        assert meaning in summary
        assert "co-data" not in summary
        assert "Your model is the one named 'without co-data'" in unescape(accuracy)
