"""Weights, strata and several classes, with co-data and a blend; and what a failure says."""

import numpy as np
import pandas as pd
import pytest
from running import invoke, run, small_study, table, write_study

import squeezy
from squeezy.evaluation import evaluate

X, SHEET, GROUPS = small_study(n=60)
SHEET["w"] = 1 + np.arange(60) % 3
SHEET["kind"] = np.array(["luminal", "basal", "her2"])[X.iloc[:, :3].to_numpy().argmax(axis=1)]
CODATA = pd.DataFrame({"rank": np.arange(12) / 7}, X.columns.rename("gene"))


@pytest.mark.parametrize(
    ("flags", "model", "y", "extra"),
    [
        (["kind"], squeezy.SqueezyClassifier(), SHEET["kind"], {}),
        (
            ["time,event", "--strata", "sex", "--ties", "efron", "--recalibrate", "1se"],
            squeezy.SqueezyCox(ties="efron", recalibrate="1se"),
            SHEET[["time", "event"]],
            {"strata": SHEET["sex"]},
        ),
        (
            ["score", "--max-features", 2],
            squeezy.SqueezyRegressor(max_features=2),
            SHEET["score"],
            {},
        ),
    ],
)
def test_every_command_agrees_with_python(tmp_path, flags, model, y, extra):
    files = write_study(tmp_path, X, SHEET, GROUPS)
    CODATA.to_csv(tmp_path / "codata.csv")
    weights, out = ("--weights", "w"), ("--out", tmp_path)
    inputs = *files, "--codata", tmp_path / "codata.csv", "--outcome", *flags, *weights, *out
    inputs += "--l1-ratio", "auto", "--cv", 3
    model.set_params(groups=GROUPS, codata=CODATA, l1_ratio="auto", cv=3)
    extra = extra | {"sample_weight": SHEET["w"]}

    run("fit", *inputs)
    assert model.fit(X, y, **extra).coef_.any()
    np.testing.assert_allclose(squeezy.load(tmp_path).coef_, model.coef_, atol=1e-5)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"{model.blend_weights_[0.0]:.0%} ridge" in report
    assert "The co-data was" in report

    run("evaluate", *inputs, "--folds", 2, "--repeats", 1)
    expected = evaluate(model, X, y, folds=2, repeats=1, **extra)
    pd.testing.assert_frame_equal(table(tmp_path / "evaluation.tsv"), expected.summary, atol=1e-4)
    if model.max_features:
        assert expected.scores["selected"].max() == model.max_features

    # A whole weight counts as copies of the sample.
    run("validate", tmp_path, *files[:3], *weights, "--bootstrap", 0, *out)
    weighted, rows = table(tmp_path / "validation.tsv"), np.repeat(np.arange(60), SHEET["w"])
    copies = (t.iloc[rows].set_axis([f"c{i}" for i in range(len(rows))]) for t in (X, SHEET))
    run("validate", tmp_path, *write_study(tmp_path, *copies, {})[:3], "--bootstrap", 0, *out)
    pd.testing.assert_frame_equal(weighted, table(tmp_path / "validation.tsv"), atol=1e-4)


@pytest.mark.parametrize(
    ("command", "fault", "error"),
    [
        ("fit", ["--unpenalized", "nothing"], "neither a column"),
        ("fit", ["--unpenalized", "age,twice"], "collinear"),
        ("evaluate", ["--unpenalized", "nothing"], "neither a column"),
        ("validate", [], "none of the model's features"),
    ],
)
def test_a_failure_still_names_the_censored_and_the_dropped(tmp_path, command, fault, error):
    status = np.where(SHEET["event"], "dead", np.resize(["lost", "alive"], 60))
    sheet = SHEET.assign(status=status, twice=2 * SHEET["age"], time=SHEET["time"].drop("s7"))
    files = write_study(tmp_path, X, sheet, GROUPS)[:3]
    flags = "--outcome", "time,status", "--positive", "dead", "--out", tmp_path
    if command == "validate":
        run("fit", *files, *flags, "--unpenalized", "age", "--no-recalibrate")
        X.rename(columns="probe{}".format).to_csv(files[0])
        files = [tmp_path, *files]
    result = invoke(command, *files, *flags, *fault)
    assert result.exit_code == 1
    assert error in result.stderr.splitlines()[-1]
    assert result.stderr.count("'lost'") == result.stderr.count("'s7'") == 1
