"""What the fitting jobs record, and the measures and targets made of it, without Snakemake."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn import linear_model, metrics
from test_study import load

from squeezy._workflow import held_out, plan, tables
from squeezy._workflow.config import ConfigError
from squeezy._workflow.details import penalties, selection
from squeezy._workflow.figures import draw
from squeezy._workflow.figures.outputs import normality
from squeezy._workflow.figures.simulation import box_plots
from squeezy._workflow.fitting import run_batch
from squeezy._workflow.prepare import load_dataset, prepare_dataset
from squeezy._workflow.report import write_report
from squeezy._workflow.results import Results
from squeezy._workflow.studies import overall, study_targets
from squeezy._workflow.tasks import Dataset, Task, members_of
from squeezy.baselines import Fit, Problem
from squeezy.datasets import simulate

EN = {"name": "EN", "file": "en", "options": {"glmnet": False}}
SQUEEZY = {"name": "squeezy", "file": "estimator", "options": {}}


def cross_validated(data, family, methods, subsamples=None, **fields):
    rows = np.arange(len(data.X))
    splits = [(rows[rows % 3 != k], rows[rows % 3 == k]) for k in range(3)]
    whole = Problem(data.X, data.y, family, members_of(data.groups), splits, **fields)
    spec = {"labels": {"study": "datasets", "case": "a", "run": "main"}, "alphas": [0.5]}
    spec |= {"methods": methods, "seed": 0, "inner_folds": 3, "solver": "squeezy"}
    return run_batch(spec, 1, 3, Dataset(whole, 3, subsamples=subsamples or {}))


def small(family):
    return simulate(n=90, p=20, group_variances=[0.001, 0.15], family=family)


def test_pooled_concordance_ignores_the_origin_of_x():
    data = small("cox")
    found = [
        held_out.metrics(cross_validated(d, "cox", [EN])["predictions"])["concordance"]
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
    assert held_out.deviance_explained(rows) == pytest.approx(expected)


def test_cox_deviance_compares_samples_within_a_fold():
    rows = pd.DataFrame({"family": "cox", "replicate": [1, 1, 2, 2], "y": [1, 2, 1, 2]})
    rows = rows.assign(event=[1, 0, 1, 1], eta=np.log([3, 1, 50, 50]), null_eta=0.0)
    expected = 1 - np.log(3 / 4 * 1 / 2) / np.log(1 / 2 * 1 / 2)
    assert held_out.deviance_explained(rows) == pytest.approx(expected)


def test_the_calibration_slope_is_of_what_the_features_add():
    rng = np.random.default_rng(0)
    added, null = rng.normal(size=60), np.repeat([0.0, 5.0, 9.0], 20)
    rows = pd.DataFrame({"family": "gaussian", "y": null + 0.5 * added, "null_eta": null})
    assert held_out.calibration_slope(rows.assign(eta=null + added)) == pytest.approx(0.5)
    assert np.isnan(held_out.calibration_slope(rows.assign(eta=null + 1e-12 * added)))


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
    table = tables.dataset_summary(run["fits"], run["predictions"]).set_index("method")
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
        assert held_out.deviance_explained(rows) == pytest.approx(expected)


def test_strata_make_the_origin_of_each_ones_time_irrelevant():
    data, strata = small("cox"), np.arange(90) % 2
    later = replace(data, y=data.y + np.outer(strata, [data.y[:, 0].max(), 0]))
    runs = [cross_validated(d, "cox", [EN, SQUEEZY], strata=strata) for d in (data, later)]
    first, second = (tables.dataset_summary(r["fits"], r["predictions"]) for r in runs)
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
    farkas = next(e for e in plan.experiments(config) if e.case == "farkas")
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
    spec = plan.dataset_spec(load(edit={"datasets": {"mine": mine}}), "datasets", "mine")
    prepare_dataset(spec, tmp_path / "mine.pickle")
    whole = load_dataset(tmp_path / "mine.pickle").whole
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
    spec = plan.dataset_spec(load(edit={"datasets": {"mine": mine}}), "datasets", "mine")
    prepare_dataset(spec, tmp_path / "mine.pickle")
    whole = load_dataset(tmp_path / "mine.pickle").whole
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
    prepare_dataset(plan.dataset_spec(config, "datasets", "mine"), tmp_path / "mine.pickle")
    run = run_batch(plan.experiments(config)[0].spec, 1, 1, load_dataset(tmp_path / "mine.pickle"))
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


def benchmark(folder, targets=(), note=""):
    """Three studies, in which `ours` gains 0.3, 0.1 and −0.1 in D²."""
    d2 = {"EN": [0.1, 0.2, 0.3], "oracle": [0.4, 0.3, 0.2]}
    rows = [
        {"study": "studies", "case": case, "method": method, "d2": value, "seconds": value}
        | {"note": note if (case, method) == ("wheat", "oracle") else ""}
        for method, values in d2.items()
        for case, value in zip(("p53", "kostic", "wheat"), values, strict=True)
    ]
    tables.save_table(pd.DataFrame(rows), folder / "tables" / "datasets.tsv")
    studies = {"reference": "EN", "datasets": {r["case"]: {"study": r["case"]} for r in rows}}
    targets = [{"topic": "t", "method": "oracle", "metric": "d2", **target} for target in targets]
    return Results(load(edit={"results": str(folder), "studies": studies | {"targets": targets}}))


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
def test_a_target_across_studies_is_met_and_missed(tmp_path, target, value):
    below, above = value - 0.01, value + 0.01
    bounds = [{"at_least": below, "at_most": above}, {"at_least": above}, {"at_most": below}]
    found = study_targets(benchmark(tmp_path, [target | bound for bound in bounds]))
    np.testing.assert_allclose(found["value"], value)
    assert list(found["verdict"]) == ["met", "missed", "missed"]


def test_a_study_apart_counts_in_no_mean(tmp_path):
    results = benchmark(tmp_path, [{"at_least": 0}], note="1 of 5 failed")
    results.config["studies"]["datasets"]["wheat"]["apart"] = True
    assert overall(results).set_index("method").loc["oracle", "mean_d2"] == pytest.approx(0.35)
    (target,) = study_targets(results).itertuples()
    assert (target.verdict, target.value) == ("met", pytest.approx(0.35))


def test_the_summary_is_paired_and_a_failure_leaves_none(tmp_path):
    row = overall(benchmark(tmp_path)).set_index("method").loc["oracle"]
    assert list(row[:5]) == pytest.approx([3, 0.3, 0.1, 2, -0.1])
    results = benchmark(tmp_path, [{"at_least": 0}], note="1 of 5 failed")
    assert overall(results).set_index("method").loc["oracle"].isna().all()
    (target,) = study_targets(results).itertuples()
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


def test_a_box_is_labelled_with_its_methods_own_alpha(tmp_path):
    fits = {"study": "extensions", "case": "sparse", "run": "main", "family": "gaussian"}
    fits |= {"method": ["oracle", "lasso", "auto"], "alpha": 0.3, "replicate": 1, "mse": 2.0}
    fits |= {"status": "ok", "repeat": None}
    tables.save_table(pd.DataFrame(fits), tmp_path / "tables" / "fits.tsv")
    results = Results(load("studies.yaml", edit={"results": str(tmp_path)}))
    labels = box_plots(results, "extensions", "main")[1].axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["oracle", "lasso (α = 1)", "auto"]


def test_methods_with_the_same_values_are_drawn_once(tmp_path):
    """The third method shares one value with the first, which does not make it a copy."""
    observed = {"squeezy (multi)": [1, 2], "squeezy (multi+reCV)": [1, 2], "ecpcEN squeezy": [1, 3]}
    labels = {"study": "datasets", "case": "farkas", "run": "main", "family": "binomial"}
    labels |= {"alpha": 0.3, "output": "normality", "theoretical": [1, 2]}
    rows = [pd.DataFrame({**labels, "method": m, "observed": v}) for m, v in observed.items()]
    tables.save_table(pd.concat(rows), tmp_path / "tables" / "details.tsv")
    results = Results(load("journal.yaml", edit={"results": str(tmp_path)}))
    table, figure = normality(results, "datasets", "farkas")
    assert len(table) == 6
    assert figure.axes[0].get_legend_handles_labels()[1] == ["squeezy (multi)", "ecpcEN squeezy"]


def test_the_report_leads_with_verdicts_and_names_methods_that_got_fewer_features(tmp_path):
    for name, table in tables.gather([], []).items():
        tables.save_table(table, tmp_path / "tables" / f"{name}.tsv")
    results = Results(load("journal.yaml", edit={"results": str(tmp_path)}))
    target = {"measure": ["D²"], "verdict": "missed", "evidence": "shown"}
    tables.save_table(pd.DataFrame(target), tmp_path / "targets.tsv")
    write_report(results, [], [tmp_path / "targets.tsv"], tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "On farkas, ipf2 has only a subsample of 5,000 features" in page
    assert "<tr><th>verdict</th><th>evidence</th><th>measure</th>" in page


def test_every_output_and_the_benchmark_reach_the_report(tmp_path):
    methods = {"methods": ["lasso", "squeezy (multi)"], "alpha": 1, "folds": 3}
    setting = {"n": 40, "p": 30, "group_variances": [0, 0.2], "alpha": 1, "replicates": 2}
    setting |= {"methods": methods["methods"], "outputs": ["penalties", "selection"]}
    mine = {"study": "p53", "outputs": ["metrics", "penalties", "normality"], **methods}
    config = load(
        edit={
            "results": str(tmp_path),
            "inner_folds": 3,
            "methods": {"lasso": {"file": "en", "options": {"glmnet": False}}},
            "extensions": {"settings": {"sparse": setting}},
            "studies": {"reference": "lasso", "datasets": {"mine": mine}},
        }
    )
    data, rows = small("binomial"), np.arange(90)
    splits = [(rows[rows % 3 != k], rows[rows % 3 == k]) for k in range(3)]
    dataset = Dataset(Problem(data.X, data.y, "binomial", members_of(data.groups), splits), 3)
    files = {"fits": [], "predictions": [], "details": []}
    for e in plan.experiments(config):
        for name, table in run_batch(
            e.spec, 1, e.replicates, None if e.simulated else dataset
        ).items():
            if not table.empty:
                files[name].append(tmp_path / f"{e.case}.{name}.tsv")
                tables.save_table(table, files[name][-1])
    for name, table in tables.gather(*files.values()).items():
        tables.save_table(table, tmp_path / "tables" / f"{name}.tsv")
    results, names = Results(config), plan.figure_names(config, [])
    for name in names:
        draw(name, results, **{kind: tmp_path / f"{name}.{kind}" for kind in ("png", "pdf", "tsv")})
    write_report(results, [tmp_path / f"{name}.png" for name in names], [], tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.count("data:image/png") == len(names) == 8
    assert "Subramanian" in page
    drawn = {name: len(tables.read_table(tmp_path / f"{name}.tsv")) for name in names}
    assert drawn["selection_extensions"] == 2 * 2 * 41
    assert drawn["penalties_studies_mine"] == 2 * 3 * 2
    assert drawn["normality_studies_mine"] == 100
