"""The snippets of the workflow's manual, as they stand."""

import re

import pandas as pd
import pytest
from workflow_runs import REPOSITORY, copy_checkout, load, snakemake, yaml

from squeezy_workflow.planning.experiments import plan_experiments

from fit_batch import fit_batch


def blocks(page, language):
    text = (REPOSITORY / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


METHOD, SCRIPT, LISTING = blocks("docs/workflow-extending.md", "python")
SETTING, PUBLIC_STUDY, OWN_DATA, OWN_METHOD = blocks("docs/workflow-extending.md", "yaml")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "methods").mkdir()
    (tmp_path / "methods/ridge.py").write_text(METHOD)
    return tmp_path


@pytest.mark.parametrize(
    "snippet", [*blocks("config/README.md", "yaml"), *blocks("README.md", "yaml"), SETTING]
)
def test_every_method_of_a_snippet_fits(snippet):
    (experiment,) = plan_experiments(load(edit=yaml.safe_load(snippet)))
    fits = fit_batch(experiment.spec, range(1, 2))["fits"]
    assert list(fits["status"]) == ["ok"] * len(experiment.methods)


def test_the_snippet_of_own_data_names_the_example_files(folder):
    from squeezy.cli._example import write_example

    write_example(folder)
    (experiment,) = plan_experiments(load(edit=yaml.safe_load(OWN_DATA)))
    assert experiment.replicates == 10


def test_the_snippet_of_a_public_study_is_planned():
    (experiment,) = plan_experiments(load(edit=yaml.safe_load(PUBLIC_STUDY)))
    assert experiment.replicates == 10


def test_the_method_fits_two_classes_too(folder):
    config = yaml.safe_load(OWN_METHOD)
    config["simulation"]["settings"]["mine"]["family"] = "binomial"
    (experiment,) = plan_experiments(load(edit=config))
    assert list(fit_batch(experiment.spec, range(1, 2))["fits"]["status"]) == ["ok", "ok"]


def test_a_setting_a_method_and_a_figure_are_added(folder):
    copy_checkout(folder)
    (folder / "mine.yaml").write_text(OWN_METHOD)
    (folder / "workflow/scripts/sizes.py").write_text(SCRIPT)
    (folder / "workflow/report/sizes.rst").write_text("How many features are selected.")
    with (folder / "workflow/rules/simulation.smk").open("a") as rules:
        rules.write("\n\n" + blocks("docs/workflow-extending.md", "snakemake")[0])
    contents = folder / "workflow/scripts/squeezy_workflow/planning/contents.py"
    before, after = contents.read_text(encoding="utf-8").split("\n\ndef _own_datasets")
    contents.write_text(f"{before}{LISTING}\n\ndef _own_datasets{after}", encoding="utf-8")
    snakemake(folder, "--cores", "2", "--configfile", "mine.yaml", checkout=folder)

    sizes = pd.read_csv(folder / "results/ridge/tables/sizes.tsv", sep="\t")
    assert sizes.set_index("method").loc["ridge", "n_selected"] == 200
    page = (folder / "results/ridge/report.html").read_text(encoding="utf-8")
    headings = re.findall(r"<h[34].*?>(.*?)[,<]", page)
    assert headings == [
        "Accuracy",
        "Means at α = 0.3",
        "Paired differences at α = 0.3",
        "Model size",
    ]
    assert "How many features are selected." in page
    assert not re.search("Figure 3|>not run|paper's claims", page)
