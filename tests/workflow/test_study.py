"""The config, the scorer and the verdicts, without Snakemake."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from scipy.special import expit
from sklearn import metrics

from squeezy._math.families import FAMILIES
from squeezy._math.metrics import score as held_out_score
from squeezy._math.outcome import Outcome
from squeezy._workflow import plan, tables
from squeezy._workflow.claims import claims
from squeezy._workflow.comparisons import UNSCALED
from squeezy._workflow.config import ConfigError, check_config
from squeezy._workflow.results import NotRunError, Results
from squeezy._workflow.targets import targets
from squeezy._workflow.tasks import Dataset, fold_task, simulated_task
from squeezy.baselines import Problem

utils = pytest.importorskip("snakemake.utils", reason="the workflow extra is not installed")
REPOSITORY = Path(__file__).parents[2]
SCHEMA = REPOSITORY / "workflow/schemas/config.schema.yaml"


def load(*files, edit=None):
    config = {}
    for file in ("defaults.yaml", *files):
        utils.update_config(config, yaml.safe_load((REPOSITORY / "config" / file).read_text()))
    utils.update_config(config, edit or {})
    return check_config(config, SCHEMA)


def results_of(config, folder, fits, predictions=()):
    """Results with these rows, whose missing labels are filled in."""
    labels = {"study": "simulation", "run": "main", "family": "gaussian", "alpha": 0.3}
    for name, rows in {"fits": fits, "predictions": predictions}.items():
        rows = [{**labels, "status": "ok", **row} for row in rows]
        tables.save_table(pd.DataFrame(rows), folder / "tables" / f"{name}.tsv")
    return Results({**config, "results": str(folder)})


@pytest.mark.parametrize(
    "files",
    [
        ["demo.yaml"],
        ["extensions.yaml"],
        ["studies.yaml"],
        ["journal.yaml"],
        ["config.yaml", "examples/authors.yaml"],
        ["config.yaml", "examples/logistic.yaml"],
    ],
)
def test_shipped_configs_generate_their_data(files):
    simulated = [e for e in plan.experiments(load(*files)) if e.simulated]
    assert simulated
    for experiment in simulated:
        size = tuple(experiment.spec["generator"][key] for key in "np")
        assert simulated_task(experiment.spec, 1).problem.X.shape == size


def test_the_default_config_plans_the_papers_experiments():
    planned = {(e.case, e.run): e for e in plan.experiments(load("config.yaml"))}
    informative = planned["informative", "main"]
    assert informative.spec["generator"]["group_variances"] == [0.02, 0.1, 0.2, 0.8, 1.6]
    assert (informative.replicates, planned["weak", "second"].replicates) == (100, 50)
    assert len(planned["mirna", "sweep"].spec["alphas"]) == 100
    with_ipf2 = {
        case for (case, _), e in planned.items() if "ipf2" in [m["name"] for m in e.spec["methods"]]
    }
    assert with_ipf2 == {"n150_p1200_G5", "n75_p1200_G5", "n150_p600_G5", "n150_p1200_G2"}


def test_every_key_is_documented():
    def keys(node):
        if isinstance(node, dict):
            yield from node.get("properties", {})
            for child in node.values():
                yield from keys(child)

    manual = (REPOSITORY / "config/README.md").read_text()
    assert [k for k in keys(yaml.safe_load(SCHEMA.read_text())) if f"`{k}`" not in manual] == []


@pytest.mark.parametrize(
    ("key", "value", "detail"),
    [
        ("seed", -1, "minimum"),
        ("simulation.defaults.replicats", 3, "did you mean 'replicates'"),
        ("simulation.settings.weak.alpha", 1.5, "maximum"),
        ("simulation.settings.weak.n", "many", "integer"),
        ("simulation.settings.weak.methods", ["ENN"], "did you mean 'EN'"),
        ("simulation.settings.weak.group_sizes", [1, 2, 3, 4, 5], "add up to p = 600"),
        ("methods.EN.file", "lasso", "not one of"),
        ("datasets.mirna.data", "mine.tsv", "another name"),
        ("datasets.mine.data", "absent.tsv", "no file"),
    ],
)
def test_errors_name_the_key(key, value, detail):
    for part in reversed(key.split(".")):
        value = {part: value}
    with pytest.raises(ConfigError, match=f"Config key {key}: .*{detail}"):
        load("config.yaml", edit=value)


def test_a_replicate_depends_on_the_seed_the_name_and_its_number():
    spec = plan.experiments(load("demo.yaml"))[0].spec
    renamed = copy.deepcopy(spec)
    renamed["labels"]["case"] = "other"
    variants = [(spec, 1), (spec, 2), (renamed, 1), ({**spec, "seed": 1}, 1)]
    assert len({simulated_task(*variant).problem.y[0] for variant in variants}) == 4
    same = simulated_task({**spec, "alphas": [1], "methods": []}, 1)
    assert same.problem.y[0] == simulated_task(spec, 1).problem.y[0]


def test_a_fold_learns_nothing_from_its_test_samples():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 4)), rng.normal(size=30)
    X[0, 0] = np.nan
    shifted = X + 100 * (np.arange(30) >= 24)[:, None]
    spec = {"seed": 0, "labels": {"case": "a"}, "inner_folds": 3, "solver": "squeezy"}
    splits, subjects = [(np.arange(24), np.arange(24, 30))], np.arange(30) // 3
    first, second = (
        fold_task(spec, 1, Dataset(Problem(data, y, "gaussian", {}, splits), 1, True, subjects))
        for data in (X, shifted)
    )
    np.testing.assert_array_equal(first.problem.X, second.problem.X)
    np.testing.assert_allclose(first.problem.X.std(axis=0), 1)
    for train, test in first.problem.splits:
        assert not set(subjects[train]) & set(subjects[test])


def test_scores_match_scikit_learn_and_scipy():
    def score(family, y, eta):
        return held_out_score(Outcome(FAMILIES[family], y), eta)

    rng = np.random.default_rng(0)
    eta, y, counts = rng.normal(size=50).round(1), rng.integers(0, 2, 50), rng.poisson(2, 50)
    assert score("binomial", y, eta) == pytest.approx(
        {
            "auc": metrics.roc_auc_score(y, eta),
            "brier": metrics.brier_score_loss(y, expit(eta)),
            "log_loss": metrics.log_loss(y, expit(eta)),
        }
    )
    deviance = metrics.mean_poisson_deviance(counts, np.exp(eta))
    assert score("poisson", counts, eta)["deviance"] == pytest.approx(deviance)
    time = rng.exponential(np.exp(-eta))
    concordance = score("cox", np.column_stack([time, np.ones(50)]), eta)["concordance"]
    assert concordance == pytest.approx((1 + stats.somersd(-time, eta).statistic) / 2)


@pytest.mark.parametrize(
    ("ratio", "noise", "status", "verdict"),
    [
        (0.8, 0.01, "ok", "holds"),
        (1.2, 0.01, "ok", "does not hold"),
        (0.99, 0.2, "ok", "does not hold"),
        (0.8, 0.01, "failed", "not run"),
    ],
)
def test_a_verdict_follows_the_results(tmp_path, ratio, noise, status, verdict):
    fits = [
        {"case": case, "method": method, "replicate": replicate, "mse": 100.0 + replicate}
        for case in ("no_groups", "weak", "informative")
        for method in ("ecpcEN squeezy", "squeezy (multi+reCV)")
        for replicate in range(20)
    ]
    for fit in fits:
        if fit["method"] != "ecpcEN squeezy":
            fit["mse"] *= ratio + noise * (-1) ** fit["replicate"]
    fits[-1]["status"] = status
    verdicts = claims(results_of(load("config.yaml"), tmp_path, fits)).set_index("claim")["verdict"]
    assert verdicts.pop("Marginal likelihood estimates beat moment estimates (Figure 3)") == verdict
    assert set(verdicts) == {"not run"}


def test_a_failed_fit_leaves_no_mean(tmp_path):
    fits = [
        {"case": "a", "method": "EN", "replicate": 1, "mse": 1.0},
        {"case": "a", "method": "EN", "replicate": 2, "status": "failed", "message": "=1+1"},
    ]
    results = results_of(load("config.yaml"), tmp_path, fits)
    (row,) = tables.summary(results.fits).itertuples()
    assert np.isnan(row.mean)
    assert (row.n_fits, row.n_failed) == (2, 1)
    assert "\t=" not in (tmp_path / "tables" / "fits.tsv").read_text()
    with pytest.raises(NotRunError, match="EN on a: 1 of 2 failed"):
        results.values("simulation", "a", "main", "EN", "mse")


def test_the_interval_of_a_ratio_has_its_coverage():
    results, rng = Results(load("config.yaml")), np.random.default_rng(0)
    covered = 0
    for _ in range(400):
        level = rng.gamma(5, size=50)
        ratio = results.ratio(*(pd.Series(level * rng.normal(mean, 0.1, 50)) for mean in (0.8, 1)))
        covered += ratio.lower < 0.8 < ratio.upper
    assert covered / 400 == pytest.approx(0.95, abs=0.03)


def test_targets_on_real_data_use_pooled_predictions(tmp_path):
    rng = np.random.default_rng(0)
    y = np.arange(40) % 2
    eta = {"EN": rng.normal(size=40), "squeezy (multi+reCV)": 2 * y + rng.normal(size=40)}
    labels = {"study": "extensions", "case": "mirna", "family": "binomial", "repeat": 1}
    fits = [{**labels, "method": method, "replicate": 1} for method in eta]
    predictions = [
        {**fit, "sample": i, "y": y[i], "eta": eta[fit["method"]][i]}
        for fit in fits
        for i in range(40)
    ]
    found = targets(results_of(load("extensions.yaml"), tmp_path, fits, predictions))
    measured = found[found["verdict"] != "not run"]
    en, ours = (metrics.roc_auc_score(y, values) for values in eta.values())
    np.testing.assert_allclose(measured["value"], [ours, ours - en])
    assert list(measured["verdict"]) == ["met", "met"]
    assert (measured["lower"] < measured["value"]).all()


@pytest.mark.parametrize("file", ["config.yaml", "demo.yaml"])
def test_every_rival_that_scales_y_runs_beside_its_control(file):
    for experiment in plan.experiments(load(file)):
        if experiment.section == "simulation" and experiment.run != "sweep":
            options = {method["name"]: method["options"] for method in experiment.spec["methods"]}
            assert all(options[control]["scale_y"] is False for control in UNSCALED.values())
