"""From the config as people type it to the plan of experiments."""

import copy
import re

import numpy as np
import pytest
from workflow_runs import REPOSITORY, load, snakemake, yaml

from squeezy_workflow.fitting.dataset import Dataset
from squeezy_workflow.fitting.tasks import fold_task, simulated_task
from squeezy_workflow.paper import CONTROLS
from squeezy_workflow.planning.config import ConfigError
from squeezy_workflow.planning.contents import plan_figures
from squeezy_workflow.planning.experiments import plan_experiments
from squeezy_workflow.planning.reading import refuse_repeated_keys

from squeezy.baselines import Problem

SCHEMA = REPOSITORY / "workflow/schemas/config.schema.yaml"


def typed(setting, *files):
    """The one experiment of a setting that is written with these keys."""
    text = "simulation: {settings: {mine: {p: 20, replicates: 1, " + setting + "}}}"
    planned = plan_experiments(load(*files, edit=yaml.safe_load(text)))
    return next(experiment.spec for experiment in planned if experiment.case == "mine")


def test_numbers_may_be_scientific_but_a_title_stays_text():
    spec = typed("n: 1e2, group_variances: [1e-3, 2.5E1], options: {EN: {max_features: 1e1}}")
    assert spec["generator"]["group_variances"] == [0.001, 25]
    assert simulated_task(spec, 1).problem.X.shape == (100, 20)
    assert spec["methods"][0]["options"] == {"max_features": 10}
    titled = load("config.yaml", edit={"simulation": {"settings": {"weak": {"title": "1e3"}}}})
    assert titled["simulation"]["settings"]["weak"]["title"] == "1e3"


@pytest.mark.parametrize(("word", "family"), [("logistic", "binomial"), ("linear", "gaussian")])
def test_a_family_has_its_everyday_name(word, family):
    assert typed(f"n: 30, group_variances: [1], family: {word}")["generator"]["family"] == family


@pytest.mark.parametrize("files", [[], ["config.yaml"], ["config.yaml", "examples/authors.yaml"]])
def test_features_of_a_block_have_the_correlation_asked_for(files):
    spec = typed("n: 20000, group_variances: [1], n_blocks: 2, correlation: 0.6", *files)
    correlations = np.corrcoef(simulated_task(spec, 1).problem.X.T)
    assert correlations[0, 1:10] == pytest.approx(0.6, abs=0.02)
    assert correlations[0, 10:] == pytest.approx(0, abs=0.03)


def test_correlation_and_block_variance_are_not_both_taken():
    with pytest.raises(ConfigError, match=r"mine.correlation: .*only one"):
        typed("n: 30, group_variances: [1], correlation: 0.6, block_variance: 1")


def test_a_setting_that_is_defined_twice_is_named(tmp_path):
    setting = "    mine: {n: 30, p: 9, group_variances: [1], replicates: 1}\n"
    (tmp_path / "twice.yaml").write_text("simulation:\n  settings:\n" + 2 * setting)
    printed = snakemake(tmp_path, "--dry-run", "--configfile", "twice.yaml", succeeds=False)
    assert re.search(r"simulation.settings.mine: is defined twice in .*lines 3 and 4", printed)


@pytest.mark.parametrize("file", sorted(REPOSITORY.glob("config/**/*.yaml")), ids=lambda f: f.name)
def test_our_configs_repeat_no_key_and_set_no_targets(file):
    refuse_repeated_keys(file)
    assert "targets:" not in file.read_text(encoding="utf-8")


def test_only_the_papers_experiments_get_its_numbers():
    mine = {"n": 30, "p": 9, "group_variances": [1], "replicates": 1, "second_run": {"alpha": 1}}
    edit = {"simulation": {"settings": {"mine": mine}}}
    alone = [figure.title for figure in plan_figures(load(edit=edit)) if figure.chapter]
    assert alone == ["Accuracy", "Accuracy at the second α"]
    beside = plan_figures(load("config.yaml", edit=edit))
    assert [figure.name for figure in beside] == [
        *("comparison_simulation_mine", "figure1", "figure2", "figure3", "figure4", "figure5"),
        *("table1", "figureB1", "controls"),
    ]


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
    simulated = [e for e in plan_experiments(load(*files)) if e.simulated]
    assert simulated
    for experiment in simulated:
        size = tuple(experiment.spec["generator"][key] for key in "np")
        assert simulated_task(experiment.spec, 1).problem.X.shape == size


def test_the_default_config_plans_the_papers_experiments():
    planned = {(e.case, e.run): e for e in plan_experiments(load("config.yaml"))}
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
        ("simulation.settings.weak.reference", "oracle", "none of the `methods`"),
        ("simulation.settings.weak.correlation", 1, "maximum"),
        ("simulation.settings.weak.n", "1e-3", "integer"),
        ("methods.EN.file", "lasso", "not one of"),
        ("methods.EN.file", "absent/lasso.py", "no file"),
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
    spec = plan_experiments(load("demo.yaml"))[0].spec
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


@pytest.mark.parametrize("file", ["config.yaml", "demo.yaml"])
def test_every_rival_that_scales_y_runs_beside_its_control(file):
    for experiment in plan_experiments(load(file)):
        if experiment.section == "simulation" and experiment.run != "sweep":
            options = {method["name"]: method["options"] for method in experiment.spec["methods"]}
            assert all(options[control]["scale_y"] is False for control in CONTROLS.values())
