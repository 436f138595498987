"""The real Snakefile on a miniature config."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import workflow_runs
from same_tables import without_times
from workflow_runs import MINIATURE, REPOSITORY, yaml


def snakemake(folder, *arguments, edit=None, cores=2, succeeds=True):
    """Run with `edit` merged into the miniature config."""
    (folder / "edit.yaml").write_text(yaml.safe_dump(edit or {"results": "results"}))
    arguments += ("--configfile", MINIATURE, "edit.yaml", "--cores", str(cores))
    return workflow_runs.snakemake(folder, *arguments, succeeds=succeeds)


def page_of(folder):
    """The report, without its pictures' bytes, its style and the config."""
    page = (folder / "results" / "report.html").read_text(encoding="utf-8")
    return re.sub(r'base64,[^"]*|<pre>.*</pre>|<style>.*</style>', "", page, flags=re.DOTALL)


def table(folder, name):
    return pd.read_csv(folder / "results" / "tables" / f"{name}.tsv", sep="\t")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow")
    (folder / "output.txt").write_text(snakemake(folder))
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "copy"))


def test_the_tables_hold_the_right_numbers(finished):
    figure1 = table(finished, "figure1")
    np.testing.assert_allclose(figure1["penalty"], [0.5, 2, 8, 1, 2, 4])  # λ, then √(2λ)

    mse = table(finished, "figure3").pivot(index="replicate", columns="method", values="value")
    assert mse.shape == (6, 6)
    assert mse["squeezy (multi)"].mean() < 0.5 * mse["EN"].mean()
    assert mse["squeezy (multi)"].min() > 1.5  # The noise alone has variance 2.
    summary = table(finished, "summary").query("study == 'simulation' and run == 'main'")
    means = summary[summary["metric"] == "mse"].set_index("method")["mean"]
    np.testing.assert_allclose(means[mse.columns], mse.mean())

    times = table(finished, "figure4").set_index(["method", "n_groups"])
    assert times.loc[("ipf2", 3), "note"] == "not run"
    assert times["seconds"].count() == 5
    assert table(finished, "problems").empty


def test_missing_data_are_announced_and_marked(finished):
    assert "set SQUEEZY_DATA" in (finished / "output.txt").read_text()
    claims = table(finished, "claims")
    assert list(claims.columns)[:3] == ["claim", "measured", "verdict"]
    assert set(claims.loc[claims["claim"].str.startswith("miRNA"), "verdict"]) == {"not run"}
    assert claims["verdict"].iloc[0] in ("holds", "too few data")
    assert "The mirna study was not run" in page_of(finished)


def test_each_claim_stands_beneath_its_figure(finished):
    summary, *parts = re.split(r'<h3 id="', page_of(finished))
    beneath = {part.split('"')[0]: part for part in parts}
    assert list(beneath) == ["figure1", "figure2", "figure3", "figure4"]
    assert "This run judges" in summary
    assert beneath["figure2"].index("<img") < beneath["figure2"].index("reCV gains little")
    assert "A larger grid for ipf" in beneath["figure4"]
    assert "Weak groups" not in page_of(finished)  # That setting was not asked for.


def test_snakemakes_own_report_has_the_figures_with_their_captions(copy):
    snakemake(copy, "--report", "snakemake.html")
    page = (copy / "snakemake.html").read_text(encoding="utf-8")
    for name in ("figure1.png", "figure4.png", "claims.tsv", "report.html"):
        assert name in page
    assert "as one size varies at a time" in page


def test_required_data_stop_the_run(tmp_path):
    edit = {"datasets": {"mirna": {"required": True}}}
    assert "set SQUEEZY_DATA" in snakemake(tmp_path, edit=edit, succeeds=False)
    assert not (tmp_path / "results").exists()


def test_a_new_setting_reruns_only_its_own_fits(copy):
    assert "Nothing to be done" in snakemake(copy, "--dry-run")
    before = {path: path.stat().st_mtime_ns for path in copy.glob("results/replicates/**/*.tsv")}
    setting = {
        "title": "<b>$5_$</b>",
        "family": "binomial",
        "group_variances": [0.001, 0.3],
        "replicates": 2,
        "methods": ["gren", "oracle", "ipf"],
        "options": {"ipf": {"factors": ["not a number"]}},
    }
    output = snakemake(copy, edit={"simulation": {"settings": {"added": setting}}})
    assert {path: path.stat().st_mtime_ns for path in before} == before
    added = table(copy, "figure3").query("case == 'added'")
    assert added.query("method == 'oracle'")["value"].mean() > 0.65  # AUC
    assert "ipf failed on added, replicate 2" in output
    page = page_of(copy)
    assert page.index('id="comparison_simulation_added"') < page.index("Figure 1")
    assert "2 fits failed" in page
    assert "<b>$5" not in page


def test_without_glmnet_en_runs_and_the_report_says_so(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['glmnet'] = None")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert "not installed" in snakemake(tmp_path, edit={"solver": "glmnet"}, succeeds=False)
    setting = {"methods": ["EN"], "replicates": 2, "sweep": None}
    edit = dict.fromkeys(["transformation", "timing", "datasets"])
    edit["simulation"] = {"settings": {"informative": setting}}
    snakemake(tmp_path, "write_report", edit=edit)
    assert list(table(tmp_path, "fits")["status"]) == ["ok", "ok"]
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert "EN ran on squeezy's solver in 2 fits" in page


def test_a_mistyped_option_is_named(tmp_path):
    edit = {"methods": {"ipf": {"options": {"factor": [1, 3]}}}}
    batch = "results/replicates/simulation/informative/main/1-4.tsv"
    output = snakemake(tmp_path, batch, edit=edit, succeeds=False)
    assert "Config key methods.ipf.options" in output


def test_cores_batches_and_a_restart_change_nothing(finished, copy):
    shutil.rmtree(copy / "results" / "tables")
    shutil.rmtree(copy / "results" / "replicates" / "simulation" / "informative" / "main")
    edit = {"simulation": {"defaults": {"batch_size": 6}}}
    snakemake(copy, "fits", "summary", "claims", edit=edit, cores=1)
    for name in ("fits", "summary", "claims"):
        tables = (without_times(run / f"results/tables/{name}.tsv") for run in (finished, copy))
        pd.testing.assert_frame_equal(*tables)


def test_own_files_go_through_the_comparison(tmp_path):
    from squeezy.cli._example import write_example

    write_example(tmp_path / "example")
    edit = yaml.safe_load((REPOSITORY / "config/examples/own_data.yaml").read_text())
    edit |= dict.fromkeys(["transformation", "simulation", "timing"]) | {"results": "results"}
    edit["datasets"]["mirna"] = None
    edit["datasets"]["example"] |= {
        "folds": 3,
        "batch_size": 3,
        "options": {"ipf": {"max_grid": 1}},
    }
    again = edit["datasets"]["example"] | {"methods": ["EN", "squeezy (default)"], "options": {}}
    target = {"topic": "t", "method": "EN", "metric": "d2", "at_most": 1}
    edit["studies"] = {"reference": "EN", "datasets": {"again": again}, "targets": [target]}
    snakemake(tmp_path, edit=edit)
    accuracy = table(tmp_path, "accuracy_example").set_index("method")
    assert len(accuracy) == 10
    assert accuracy["n_failed"].sum() == 0
    assert accuracy.loc["ipf", "note"] == "not applicable"
    assert accuracy.loc["squeezy (multi+reCV)", "auc"] > 0.65
    assert (tmp_path / "results" / "figures" / "times_example.pdf").exists()
    differences = table(tmp_path, "comparison_datasets_example").set_index("method")
    ours = differences.loc["squeezy (multi+reCV)"]
    assert ours["lower"] < ours["difference"] < ours["upper"]
    gain = accuracy.loc["squeezy (multi+reCV)", "fold_auc"] - accuracy.loc["EN", "fold_auc"]
    assert ours["difference"] == pytest.approx(gain)
    assert table(tmp_path, "studies")["d2"][0] == pytest.approx(accuracy.loc["EN", "d2"], abs=0.1)
    page = page_of(tmp_path)
    assert re.findall(r'<h3 id="(\w+)"', page) == [
        *("comparison_datasets_example", "accuracy_example", "times_example"),
        *("studies", "studies_overall"),
    ]
    assert "<tr><th>verdict</th><th>topic</th>" in page
    assert "claim" not in page
