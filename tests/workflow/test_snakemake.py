"""The real Snakefile on a miniature config."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from same_tables import without_times

pytest.importorskip("snakemake", reason="the workflow extra is not installed")
REPOSITORY = Path(__file__).parents[2]
MINIATURE = Path(__file__).with_name("miniature.yaml")


def snakemake(folder, *arguments, edit=None, cores=2, succeeds=True):
    """Run without the miRNA data, with `edit` merged into the miniature config."""
    (folder / "edit.yaml").write_text(yaml.safe_dump(edit or {"results": "results"}))
    command = [sys.executable, "-m", "snakemake", "--snakefile", REPOSITORY / "Snakefile"]
    command += [*arguments, "--configfile", MINIATURE, "edit.yaml", "--cores", str(cores)]
    environment = {
        "NUMBA_CACHE_DIR": str(REPOSITORY / ".snakemake" / "numba"),
        **os.environ,
        "SQUEEZY_DATA": "",
        "SQUEEZY_CACHE": str(MINIATURE.with_name("no-cache")),
    }
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (run.returncode == 0) == succeeds, run.stderr
    return run.stdout + run.stderr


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
    assert claims["verdict"].iloc[0] in ("holds", "does not hold")
    page = (finished / "results" / "report.html").read_text()
    assert "The mirna study was not run" in page
    assert "with all methods on one footing" in page
    assert page.count("data:image/png;base64") == 4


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
    page = (copy / "results" / "report.html").read_text()
    assert "2 fits failed" in page
    assert "<b>$5" not in page


def test_without_glmnet_en_runs_and_the_report_says_so(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['glmnet'] = None")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert "not installed" in snakemake(tmp_path, edit={"solver": "glmnet"}, succeeds=False)
    setting = {"methods": ["EN"], "replicates": 2, "sweep": None}
    edit = dict.fromkeys(["transformation", "timing", "datasets"])
    snakemake(tmp_path, edit=edit | {"simulation": {"settings": {"informative": setting}}})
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
    snakemake(copy, "results/tables/claims.tsv", edit=edit, cores=1)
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
    snakemake(tmp_path, edit=edit)
    accuracy = table(tmp_path, "accuracy_example").set_index("method")
    assert len(accuracy) == 10
    assert accuracy["n_failed"].sum() == 0
    assert accuracy.loc["ipf", "note"] == "not applicable"
    assert accuracy.loc["squeezy (multi+reCV)", "auc"] > 0.65
    assert (tmp_path / "results" / "figures" / "times_example.pdf").exists()
