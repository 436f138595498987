"""How methods are fitted and scored on real data."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn import metrics
from sklearn.model_selection import KFold
from small_batches import EN, SQUEEZY, cross_validated, small
from workflow_runs import load

from squeezy_workflow.analysis import pooling
from squeezy_workflow.analysis.summaries import compare
from squeezy_workflow.planning.experiments import dataset_spec, plan_experiments

from fit_batch import fit_batch
from prepare_dataset import prepare
from squeezy import SqueezyClassifier
from squeezy.evaluation import evaluate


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
    rows["replicate"] = np.arange(60) // 20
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
