import os
import re
import shlex
import shutil
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from running import run, table

from squeezy.cli import main

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for line in "".join(blocks("tutorial.md", "sh")).replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line)
        if program == "cd":
            monkeypatch.chdir(*arguments)
        else:
            result = run(*arguments)
            assert result.stderr == "", line
            printed += result.stdout
    matplotlib.use("agg")
    exec(*blocks("tutorial.md", "python"), {})

    groups = table("results/groups.tsv")
    assert groups["penalty"].idxmin() == "immune_response"
    assert groups["selected"].idxmax() == "immune_response"
    assert "The co-data helps" in printed
    assert groups.query("relative_variance_lower > 1").index.tolist() == ["immune_response"]
    report = Path("results/report.html").read_text(encoding="utf-8")
    assert "Clearly above average: “immune_response”." in report
    assert "to ∞" not in report
    assert 0 < (table("panel/coefficients.tsv")["role"] == "selected").sum() <= 10
    assert table("survival.tsv").eval("survival_12 > survival_24").all()
    assert Path("penalties.pdf").exists()


def test_real_study(tmp_path, monkeypatch):
    if not (Path(os.environ.get("SQUEEZY_DATA", "absent")) / "breast").is_dir():
        pytest.skip("needs the three breast cohorts in $SQUEEZY_DATA/breast")
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks("real-study.md", "python")), {})
    setting, *lines = "".join(blocks("real-study.md", "sh")).replace("\\\n", " ").splitlines()
    study = " ".join(shlex.split(setting.removeprefix("study=(").removesuffix(")")))
    quicker = {"evaluate": ["--folds", 3, "--repeats", 1], "validate": ["--bootstrap", 20]}
    for line in lines:
        _, command, *arguments = shlex.split(line.replace('"${study[@]}"', study))
        run(command, *arguments, *quicker.get(command, []))
    assert (table("panel/coefficients.tsv")["role"] == "selected").sum() == 20
    assert len(table("panel/validation_predictions.tsv")) == 115
    assert table("panel/validation.tsv").loc["concordance", "lower"] > 0.5


def test_from_raw_counts(tmp_path, monkeypatch):
    source = Path(os.environ.get("SQUEEZY_DATA", "absent")).resolve() / "kostic"
    if not source.is_dir():
        pytest.skip("needs the study in $SQUEEZY_DATA/kostic")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(source, tmp_path, dirs_exist_ok=True)  # in place of the download
    exec("".join(blocks("counts.md", "python")), {})
    _download, *commands = blocks("counts.md", "sh")
    for command in commands:
        assert run(*shlex.split(command.replace("\\\n", " "))[1:]).stderr == ""
    predictions = table("patient.tsv")["prediction"]
    assert predictions.to_dict() == table("task.txt")["Var"][predictions.index].to_dict()
    assert len(predictions) == 2
    assert table("model/evaluation.tsv").loc["AUC", "without co-data"] > 0.7


def test_commands_that_example_prints(tmp_path):
    printed = run("example", tmp_path / "a folder").stdout.splitlines()
    fit, _, predict = (shlex.split(line)[1:] for line in printed if line.startswith("squeezy "))
    run(*fit)
    run(*predict)
    assert len(table(tmp_path / "a folder" / "predictions.tsv")) == 10


def test_page_for_r_users():
    names = {}
    exec(*blocks("from-r.md", "python"), names)
    assert np.corrcoef(names["predictions"], names["X2"][:, :20].sum(axis=1))[0, 1] > 0.9


def test_every_flag_has_help_and_the_pages_name_no_other():
    options = [p for c in main.commands.values() for p in c.params if p.opts[0].startswith("--")]
    assert [option.name for option in options if not option.help] == []
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    pages = ["command-line.md", "file-formats.md", "choosing.md", "evaluation.md", "from-r.md"]
    named = set(re.findall(r"(?<![\w-])--[a-z][a-z1-]+", "".join(map(page, pages))))
    assert named - flags == {"--help"}


def test_tutorial_in_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("example", "demo")
    matplotlib.use("agg")
    names = {}
    with warnings.catch_warnings(action="error", category=UserWarning):
        exec("".join(blocks("tutorial-python.md", "python")), names)
    assert names["relative"].query("lower > 1").index.tolist() == ["immune_response"]
    auc = names["result"].summary.loc["AUC"]
    assert auc["with co-data"] > auc["without co-data"] > 0.5
    assert np.count_nonzero(names["panel"].coef_) == 12
    shown = re.findall(r"figures/(tutorial_\w+.png)", page("tutorial-python.md"))
    assert sorted(shown) == sorted(file.name for file in Path().glob("*.png"))
