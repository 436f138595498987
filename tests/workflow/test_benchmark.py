"""What the fitting jobs record, and the measures and targets made of it, without Snakemake."""

from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax
from sklearn import linear_model, metrics
from sklearn.model_selection import KFold
from workflow_runs import draw, load

from squeezy_workflow.analysis import pooling
from squeezy_workflow.analysis.summaries import compare
from squeezy_workflow.drawing.boxes import row_names
from squeezy_workflow.drawing.outputs import distinct
from squeezy_workflow.drawing.style import panels, save_figure
from squeezy_workflow.fitting.dataset import Dataset, members_of
from squeezy_workflow.fitting.details import penalties, selection
from squeezy_workflow.fitting.tasks import Task
from squeezy_workflow.planning.config import ConfigError
from squeezy_workflow.planning.experiments import dataset_spec, plan_experiments
from squeezy_workflow.planning.styles import method_styles
from squeezy_workflow.tables import save_table

import study_targets
from fit_batch import fit_batch
from prepare_dataset import prepare
from squeezy import SqueezyClassifier
from squeezy.baselines import Fit, Problem
from squeezy.datasets import simulate
from squeezy.evaluation import evaluate
from studies_overall import overall

EN = {"name": "EN", "file": "en", "options": {"glmnet": False}}
SQUEEZY = {"name": "squeezy", "file": "estimator", "options": {}}


def cross_validated(data, family, methods, subsamples=None, **fields):
    rows = np.arange(len(data.X))
    splits = [(rows[rows % 3 != k], rows[rows % 3 == k]) for k in range(3)]
    whole = Problem(data.X, data.y, family, members_of(data.groups), splits, **fields)
    spec = {"labels": {"study": "datasets", "case": "a", "run": "main"}, "alphas": [0.5]}
    spec |= {"methods": methods, "seed": 0, "inner_folds": 3, "solver": "squeezy"}
    return fit_batch(spec, range(1, 4), Dataset(whole, 3, subsamples=subsamples or {}))


def small(family):
    return simulate(n=90, p=20, group_variances=[0.001, 0.15], family=family)


def test_pooled_concordance_ignores_the_origin_of_x():
    data = small("cox")
    found = [
        pooling.pooled_metrics(cross_validated(d, "cox", [EN])["predictions"])["concordance"]
        for d in (data, replace(data, X=data.X + 8))
    ]
    assert found[0] > 0.65
    assert found[1] == pytest.approx(found[0], abs=1e-3)


def test_deviance_explained_is_against_each_folds_training_mean():
    data = small("binomial")
    rows = cross_validated(data, "binomial", [EN])["predictions"].sort_values("sample")
    fold = np.arange(90) % 3
    means = [data.y[fold != k].mean() for k in fold]
    model = metrics.log_loss(data.y, 1 / (1 + np.exp(-rows["eta"])))
    expected = 1 - model / metrics.log_loss(data.y, means)
    assert expected > 0.01
    assert pooling.deviance_explained(rows) == pytest.approx(expected)


def test_cox_deviance_compares_samples_within_a_fold():
    rows = pd.DataFrame({"family": "cox", "replicate": [1, 1, 2, 2], "y": [1, 2, 1, 2]})
    rows = rows.assign(event=[1, 0, 1, 1], eta=np.log([3, 1, 50, 50]), null_eta=0.0)
    expected = 1 - np.log(3 / 4 * 1 / 2) / np.log(1 / 2 * 1 / 2)
    assert pooling.deviance_explained(rows) == pytest.approx(expected)


def test_the_calibration_slope_is_of_what_the_features_add():
    rng = np.random.default_rng(0)
    added, null = rng.normal(size=60), np.repeat([0.0, 5.0, 9.0], 20)
    rows = pd.DataFrame({"family": "gaussian", "y": null + 0.5 * added, "null_eta": null})
    assert pooling.calibration_slope(rows.assign(eta=null + added)) == pytest.approx(0.5)
    assert np.isnan(pooling.calibration_slope(rows.assign(eta=null + 1e-12 * added)))


def test_counts_are_scored_with_their_exposure_or_not_at_all():
    data, exposure = small("poisson"), np.geomspace(1, 300, 90)
    y = np.random.default_rng(0).poisson(exposure * np.exp(data.X @ data.coef)) * 1.0
    methods = [EN, {"name": "oracle", "file": "oracle", "options": {}}]
    run = cross_validated(replace(data, y=y), "poisson", methods, offset=np.log(exposure))
    fits, rows = run["fits"].set_index("method"), run["predictions"].query("method == 'EN'")
    assert set(fits.loc["oracle", "message"]) == {"it takes no offset"}
    assert fits.loc["EN", "deviance"].mean() < 3  # 1 for the true model
    first = rows[rows["replicate"] == 1]
    rate = np.delete(y, first["sample"]).sum() / np.delete(exposure, first["sample"]).sum()
    np.testing.assert_allclose(np.exp(first["null_eta"]), rate * exposure[first["sample"]])


def test_several_classes_are_scored_against_each_folds_shares(tmp_path):
    data = small("gaussian")
    labels, fold = np.searchsorted(np.quantile(data.y, [0.25, 0.6]), data.y), np.arange(90) % 3
    data = replace(data, X=np.column_stack([data.X[:, 1:], data.y]), y=np.eye(3)[labels])
    panel = {**EN, "name": "panel", "options": {"max_features": 2}}
    forest = {"name": "forest", "file": "forest", "options": {"trees": 20}}
    gren = {"name": "gren", "file": "gren", "options": {}}
    run = cross_validated(data, "multinomial", [EN, panel, SQUEEZY, forest, gren])
    table = pooling.summarise_datasets(run["fits"], run["predictions"]).set_index("method")
    assert table.loc["gren", "note"] == "not applicable"
    assert 1 <= table.loc["panel", "n_selected"] <= 2
    shares = [data.y[fold != k].mean(axis=0) for k in fold]
    for method in ("EN", "squeezy", "forest"):
        rows = run["predictions"].query(f"method == {method!r}").sort_values("sample")
        chances = softmax(rows[["eta_0", "eta_1", "eta_2"]].to_numpy(), axis=1)
        d2 = 1 - metrics.log_loss(labels, chances) / metrics.log_loss(labels, shares)
        areas = [metrics.roc_auc_score(data.y[fold == k], chances[fold == k]) for k in range(3)]
        assert d2 > 0.2
        assert list(table.loc[method, ["d2", "fold_auc"]]) == pytest.approx([d2, np.mean(areas)])


def test_weights_count_in_the_fit_and_in_the_score():
    data = small("gaussian")
    weights = np.resize([1e-6, 1.0, 3.0, 2.0], 90)
    data = replace(data, y=np.where(weights < 1, 50.0, data.y))
    fwen = {"name": "fwEN", "file": "fwen", "options": {}}
    methods = [{**EN, "options": {}}, SQUEEZY, fwen]
    run = cross_validated(data, "gaussian", methods, weights=weights)
    assert set(run["fits"].query("method == 'fwEN'")["message"]) == {"it takes no weights"}
    fold = np.arange(90) % 3
    means = [np.average(data.y[fold != k], weights=weights[fold != k]) for k in fold]
    for method in ("EN", "squeezy"):
        rows = run["predictions"].query(f"method == {method!r}").sort_values("sample")
        expected = 1 - weights @ (data.y - rows["eta"]) ** 2 / (weights @ (data.y - means) ** 2)
        assert expected > 0.05
        assert pooling.deviance_explained(rows) == pytest.approx(expected)


def test_strata_make_the_origin_of_each_ones_time_irrelevant():
    data, strata = small("cox"), np.arange(90) % 2
    later = replace(data, y=data.y + np.outer(strata, [data.y[:, 0].max(), 0]))
    runs = [cross_validated(d, "cox", [EN, SQUEEZY], strata=strata) for d in (data, later)]
    first, second = (pooling.summarise_datasets(r["fits"], r["predictions"]) for r in runs)
    measures = ["concordance", "d2", "calibration_slope"]
    assert (first["concordance"] > 0.6).all()
    np.testing.assert_allclose(first[measures], second[measures], rtol=1e-4)


def test_a_methods_own_alpha_replicates_and_features():
    data = small("gaussian")
    methods = [{**EN, "alpha": 0.0, "max_replicates": 2}, {**EN, "name": "few", "alpha": 0.0}]
    run = cross_validated(data, "gaussian", methods, subsamples={"few": np.array([3, 15, 15])})
    sizes = run["fits"].groupby("method")["n_selected"].agg(list)
    assert dict(sizes) == {"EN": [20, 20], "few": [3, 3, 3]}
    config = load("journal.yaml", edit={"methods": {"ipf": {"max_replicates": 11}}})
    farkas = next(e for e in plan_experiments(config) if e.case == "farkas")
    limits = {m["name"]: m.get("max_replicates") for m in farkas.spec["methods"]}
    assert (farkas.replicates, limits["ipf"], limits["ipf2"], limits["EN"]) == (100, 20, None, None)


def test_a_panel_cut_from_an_earlier_fit_equals_one_from_scratch():
    data = small("gaussian")
    panel = {**SQUEEZY, "name": "panel", "options": {"max_features": 3}}
    other = {**SQUEEZY, "name": "other", "options": {"source": "none"}}
    shared = cross_validated(data, "gaussian", [SQUEEZY, other, panel])["fits"].set_index("method")
    alone = cross_validated(data, "gaussian", [panel])["fits"]
    np.testing.assert_allclose(shared.loc["panel", "mse"], alone["mse"])
    assert list(alone["n_selected"]) == [3, 3, 3]
    assert (shared.loc["panel", "seconds"].values >= shared.loc["squeezy", "seconds"].values).all()


def test_own_files_bring_their_codata_and_exposure(tmp_path):
    data = small("poisson")
    X = pd.DataFrame(data.X).add_prefix("g").rename(index="s{}".format).rename_axis("id")
    X.to_csv(tmp_path / "x.csv")
    years = np.linspace(1, 2, 90)
    pd.DataFrame({"falls": data.y, "years": years}, X.index).to_csv(tmp_path / "samples.csv")
    pd.DataFrame({"gene": X.columns, "p": data.score})[::-1].to_csv(tmp_path / "p.csv", index=False)
    files = {"data": "x.csv", "samples": "samples.csv", "codata": "p.csv"}
    mine = {key: str(tmp_path / name) for key, name in files.items()}
    mine |= {"outcome": "falls", "exposure": "years", "family": "poisson"}
    spec = dataset_spec(load(edit={"datasets": {"mine": mine}}), "datasets", "mine")
    whole = prepare(spec).whole
    np.testing.assert_allclose(whole.offset, np.log(years))
    np.testing.assert_allclose(whole.codata["p"], data.score)
    np.testing.assert_allclose(whole.score, data.score)


def test_own_files_may_be_long_with_several_sheets_weights_and_strata(tmp_path):
    data, ids = small("cox"), pd.Index([f"s{i}" for i in range(90)], name="sample")
    X = pd.DataFrame(data.X, ids).add_prefix("g").rename_axis(columns="gene").stack()
    pd.DataFrame({"raw": X * 0, "level": X}).to_csv(tmp_path / "long.csv")
    time, dead = data.y[:, 0], data.y[:, 1] == 1
    times = {"death": np.where(dead, time, np.nan), "seen": np.where(dead, np.nan, time)}
    pd.DataFrame({**times, "dead": dead * 1}, ids).to_csv(tmp_path / "a.csv")
    weights, centres = np.minimum(np.arange(90), 2), np.arange(90) % 2
    pd.DataFrame({"w": weights, "centre": centres}, ids).to_csv(tmp_path / "b.csv")
    sheets = [str(tmp_path / name) for name in ("a.csv", "b.csv")]
    mine = {"data": str(tmp_path / "long.csv"), "values": "level", "samples": sheets}
    mine |= {"outcome": "death,seen", "event": "dead", "weights": "w", "strata": "centre"}
    spec = dataset_spec(load(edit={"datasets": {"mine": mine}}), "datasets", "mine")
    whole = prepare(spec).whole
    expected = {"X": data.X, "y": data.y, "weights": weights, "strata": centres}
    for name, values in expected.items():  # The first sample has no weight.
        np.testing.assert_allclose(getattr(whole, name), values[1:])
    with pytest.raises(ConfigError, match="samples: there is no file absent"):
        load(edit={"datasets": {"mine": mine | {"samples": [sheets[0], "absent"]}}})


def test_own_files_may_have_several_classes_and_every_output(tmp_path):
    data = small("gaussian")
    X = pd.DataFrame(data.X).add_prefix("g").rename(index="s{}".format).rename_axis("id")
    X.assign(kind=pd.qcut(data.y, 3, ["a", "b", "c"])).to_csv(tmp_path / "x.csv")
    mine = {"data": str(tmp_path / "x.csv"), "outcome": "kind", "family": "multinomial"}
    mine |= {"methods": ["estimator"], "outputs": ["penalties", "normality"], "folds": 3}
    config = load(edit={"datasets": {"mine": mine}, "inner_folds": 3})
    dataset = prepare(dataset_spec(config, "datasets", "mine"))
    run = fit_batch(plan_experiments(config)[0].spec, range(1, 2), dataset)
    assert dict(run["predictions"]["y"].value_counts()) == {0: 10, 1: 10, 2: 10}
    assert set(run["details"]["output"]) == {"penalties", "normality"}


def simulated(**arguments):
    data = simulate(**arguments)
    problem = Problem(
        data.X, data.y, "gaussian", members_of(data.groups), [], variances=data.variances
    )
    return Task(problem, data.X_test, None, coef=data.coef)


def test_recovered_penalties_stand_beside_the_truth():
    task = simulated(n=10, p=8, group_variances=[0.5, 2])
    table = penalties(Fit(task.coef, 0, variances=np.repeat([0, 0.02], 4)), task, 1.0)
    np.testing.assert_allclose(table["penalty"], [np.inf, 10])  # a Laplace variance is 2 / λ²
    np.testing.assert_allclose(table["true_penalty"], [2, 1])
    np.testing.assert_allclose(table["sample_variance"], task.coef.reshape(2, 4).var(1, ddof=1))


def test_selection_follows_the_weighted_lasso_path():
    effects = [{"group": 1, "count": 4, "size": 0.5}, {"group": 2, "count": 4, "size": 0.5}]
    task = simulated(n=40, p=88, group_variances=[0, 0], effects=effects)
    factors, real = np.repeat([1.0, 1.5], 44), task.coef != 0
    found = selection(Fit(task.coef, 0, variances=2 / factors**2), task, 1.0)
    X, y = (values - values.mean(axis=0) for values in (task.problem.X, task.problem.y))
    path = linear_model.lasso_path(X / factors, y, eps=0.01, tol=1e-10, max_iter=10**6)[1] != 0
    np.testing.assert_allclose(found["false_positive_rate"], np.arange(41) / 80)
    expected = [path[real][:, path[~real].sum(axis=0) <= k].mean(axis=0).max() for k in range(41)]
    assert len(set(expected)) > 2
    np.testing.assert_allclose(found["true_positive_rate"], expected)


STUDIES = ["p53", "kostic", "wheat"]


def benchmark(note=""):
    """Three studies, in which the oracle gains 0.3, 0.1 and −0.1 in D²."""
    d2 = {"EN": [0.1, 0.2, 0.3], "oracle": [0.4, 0.3, 0.2]}
    rows = [
        {"case": case, "method": method, "d2": value, "seconds": value}
        | {"note": note if (case, method) == ("wheat", "oracle") else ""}
        for method, values in d2.items()
        for case, value in zip(STUDIES, values, strict=True)
    ]
    return pd.DataFrame(rows).assign(discrimination=np.nan, calibration_slope=1.0, n_selected=1.0)


def judged(by_study, targets, averaged=STUDIES):
    targets = [{"topic": "t", "method": "oracle", "metric": "d2", **target} for target in targets]
    return study_targets.judge(by_study, targets, averaged, 0.95)


def oracle_over(by_study, averaged=STUDIES):
    return overall(by_study, "EN", averaged, 0.95).set_index("method").loc["oracle"]


@pytest.mark.parametrize(
    ("target", "value"),
    [
        ({"minus": "EN"}, 0.1),
        ({"minus": "EN", "statistic": "min"}, -0.1),
        ({"minus": "EN", "statistic": "wins"}, 2),
        ({"over": "EN", "statistic": "median", "metric": "seconds"}, 1.5),
        ({"over": "EN", "statistic": "max", "metric": "seconds"}, 4),
        ({"cases": ["p53"]}, 0.4),
    ],
)
def test_a_target_across_studies_is_met_and_missed(target, value):
    below, above = value - 0.01, value + 0.01
    bounds = [{"at_least": below, "at_most": above}, {"at_least": above}, {"at_most": below}]
    found = judged(benchmark(), [target | bound for bound in bounds])
    np.testing.assert_allclose(found["value"], value)
    assert list(found["verdict"]) == ["met", "missed", "missed"]


def test_a_study_apart_counts_in_no_mean():
    by_study = benchmark(note="1 of 5 failed")
    assert oracle_over(by_study, STUDIES[:2])["mean_d2"] == pytest.approx(0.35)
    (target,) = judged(by_study, [{"at_least": 0}], STUDIES[:2]).itertuples()
    assert (target.verdict, target.value) == ("met", pytest.approx(0.35))


def test_the_summary_is_paired_and_a_failure_leaves_none():
    row = oracle_over(benchmark())
    assert list(row[:5]) == pytest.approx([3, 0.3, 0.1, 2, -0.1])
    interval = stats.ttest_1samp([0.3, 0.1, -0.1], 0).confidence_interval()
    assert list(row[["d2_gain_lower", "d2_gain_upper"]]) == pytest.approx(interval)
    by_study = benchmark(note="1 of 5 failed")
    assert oracle_over(by_study).isna().all()
    (target,) = judged(by_study, [{"at_least": 0}]).itertuples()
    assert (target.verdict, target.note) == ("not run", "no result on wheat")


@pytest.mark.parametrize(
    ("farkas", "key"),
    [
        ({"study": "farkass"}, "study: .*did you mean 'farkas'"),
        ({"study": "p53"}, "published_design: only farkas"),
        ({"repeats": 11}, "repeats"),
        ({"outcome": "x"}, "outcome: applies only to your own files"),
        ({"published_design": False}, "subsamples"),
    ],
)
def test_a_wrong_study_is_named(farkas, key):
    with pytest.raises(ConfigError, match=f"datasets.farkas.{key}"):
        load("journal.yaml", edit={"datasets": {"farkas": farkas}})


def test_a_box_is_labelled_with_its_own_alpha_and_number_of_replicates():
    methods = ["oracle", "oracle", "lasso", "lasso", "auto"]
    fits = pd.DataFrame({"method": methods, "alpha": 0.3, "replicate": [1, 2, 1, 2, 1]})
    styles = method_styles(load("studies.yaml"), methods)
    assert row_names(fits, styles) == ["oracle", "lasso (α = 1)", "auto (first 1)"]


def test_a_logarithmic_axis_is_labelled_in_plain_text(tmp_path):
    figure, (axes,) = panels(1, 1, 2)
    axes.loglog([0.05, 0.09], [1, 1000])
    files = {kind: tmp_path / f"figure.{kind}" for kind in ("png", "pdf", "tsv")}
    save_figure(figure, pd.DataFrame({"a": [1]}), SimpleNamespace(**files))
    labels = {
        label.get_text() for label in axes.get_yticklabels() + axes.get_xticklabels(which="both")
    }
    assert {"10¹", "10²", "0.06"} <= labels
    assert "$" not in "".join(labels)


def test_methods_with_the_same_values_are_drawn_once():
    """The third method shares one value with the first, which does not make it a copy."""
    observed = {"multi": [1, 2], "multi+reCV": [1, 2], "ecpc": [1, 3]}
    rows = [pd.DataFrame({"case": "a", "method": m, "observed": v}) for m, v in observed.items()]
    assert list(distinct(pd.concat(rows))["method"].unique()) == ["multi", "ecpc"]


@pytest.mark.parametrize("is_real", [False, True])
def test_every_output_is_drawn_from_what_the_fits_record(tmp_path, is_real):
    methods = ["lasso", "squeezy (multi)"]
    setting = {"n": 40, "p": 30, "group_variances": [0, 0.2], "alpha": 1, "replicates": 3}
    setting |= {"methods": methods, "outputs": ["penalties", "selection", "normality"]}
    lasso = {"file": "en", "options": {"glmnet": False}}
    config = load(edit={"methods": {"lasso": lasso}, "simulation": {"settings": {"a": setting}}})
    spec = plan_experiments(config)[0].spec | {"inner_folds": 3}
    data = small("binomial")
    splits = list(KFold(3).split(data.X))
    dataset = Dataset(Problem(data.X, data.y, "binomial", members_of(data.groups), splits), 3)
    files = {"predictions": []}
    for name, table in fit_batch(spec, range(1, 4), dataset if is_real else None).items():
        if not table.empty:
            files[name] = [tmp_path / f"{name}.tsv"]
            save_table(table, *files[name])
    params = {"titles": {"a": "A"}, "styles": method_styles(config, methods)}
    rows = {
        script: len(draw(script, tmp_path, files, **params))
        for script in ("metrics", "penalties", "selection", "normality")
    }
    assert rows["metrics"] == 2 * (3 + 3 * 2)  # three values of accuracy, and size and time by fit
    assert rows["penalties"] == 2 * 3 * 2
    assert rows["selection"] == (0 if is_real else 2 * 3 * 41)
    assert rows["normality"] == 100


def test_the_workflow_and_evaluate_agree(tmp_path):
    """On the same folds: the null model, the plain elastic net, the slope and the intervals."""
    data = small("binomial")
    X = pd.DataFrame(data.X).add_prefix("g").rename(index="s{}".format).rename_axis("id")
    X.assign(y=data.y).to_csv(tmp_path / "x.csv")
    mine = {"data": str(tmp_path / "x.csv"), "outcome": "y", "folds": 3, "repeats": 2, "alpha": 0.5}
    mine |= {"standardize": False, "methods": ["en", "estimator"]}
    mine["options"] = {"en": {"glmnet": False, "standardize": True}}
    config = load(edit={"datasets": {"mine": mine}})
    dataset = prepare(dataset_spec(config, "datasets", "mine"))
    inner = list(KFold(3).split(range(60)))
    with mock.patch("squeezy_workflow.fitting.tasks.inner_folds", return_value=inner):
        run = fit_batch(plan_experiments(config)[0].spec, range(1, 7), dataset)
    model = SqueezyClassifier(cv=KFold(3))
    result = evaluate(model, X, data.y, folds=3, repeats=2, random_state=config["seed"])

    table = pooling.summarise_datasets(run["fits"], run["predictions"]).set_index("method")
    slopes = result.calibration.set_index("model")["slope"]
    expected = list(slopes[["plain elastic net", "without co-data"]])
    assert list(table["calibration_slope"]) == pytest.approx(expected, rel=1e-4)
    assert 0.3 < expected[0] < 3
    losses = result.summary.loc["log loss"]
    d2 = 1 - losses["plain elastic net"] / losses["no predictors"]
    assert table.loc["en", "d2"] == pytest.approx(d2, rel=1e-4)
    ours = compare(run["fits"], {"datasets": {"mine": ["en"]}}, 0.95).set_index("metric")
    theirs = result.differences.set_index(["metric", "against"]).loc[
        "log loss", "plain elastic net"
    ]
    ends = ["difference", "lower", "upper"]
    assert list(ours.loc["log_loss", ends]) == pytest.approx(list(theirs[ends]), abs=1e-6)


def own_method(tmp_path, body, families='("gaussian",)'):
    head = f"from squeezy.baselines import Fit\nFAMILIES = {families}\n"
    (tmp_path / "mine.py").write_text(f"{head}def fit(problem, l1_ratio):\n    {body}\n")
    method = {"name": "mine", "file": str(tmp_path / "mine.py"), "options": {}}
    return cross_validated(small("gaussian"), "gaussian", [method])["fits"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return problem.X[0], 0.0", "returned a tuple"),
        ("return Fit(problem.X[0, :3], 0.0)", "shape (3,), and must have (20,)"),
        ("return Fit(problem.X[0] / 0, 0.0)", "not finite"),
        (
            "return Fit(problem.X[0], 0.0, predict=lambda X: X[:, :1])",
            "(30, 1), and must have (30,)",
        ),
        ("return Fit(problem.X[0], 0.0, predict=lambda X: X.absent)", "AttributeError"),
    ],
)
def test_a_wrong_result_of_ones_own_method_is_a_failed_fit(tmp_path, body, message):
    fits = own_method(tmp_path, body)
    assert set(fits["status"]) == {"failed"}
    assert message in fits["message"][0]


def test_an_unknown_family_in_ones_own_method_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"FAMILIES in the method .* has 'linear'; choose from"):
        own_method(tmp_path, "pass", families='["linear"]')
