from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import refusal, run, small_study, table, write_study

import squeezy
from squeezy.evaluation import validate

X, SHEET, GROUPS = small_study(n=90)
OLD, NEW = slice(0, 50), slice(50, None)


def cohorts(folder, new=None, sheet=SHEET):
    """The arguments that name the first cohort, and the second, whose samples are in columns."""
    (X[NEW] if new is None else new).T.to_csv(folder / "new.tsv", sep="\t")
    sheet[NEW].iloc[::-1].to_csv(folder / "new_sheet.csv")
    second = folder / "new.tsv", "--samples", folder / "new_sheet.csv"
    return write_study(folder, X[OLD], sheet[OLD], GROUPS), second


@pytest.mark.parametrize(
    ("flags", "y", "extra"),
    [
        (["score"], SHEET["score"], {}),
        (["response", "--positive", "no"], SHEET["response"] == "no", {}),
        (["count", "--exposure", "years"], SHEET["count"], {"exposure": SHEET["years"][NEW]}),
        (["time", "--event", "event"], SHEET[["time", "event"]], {}),
    ],
)
def test_command_gives_the_functions_answers(tmp_path, flags, y, extra):
    new = 3 + 2 * X[NEW].drop(columns="g1")
    first, second = cohorts(tmp_path, new)
    run("fit", *first, "--outcome", *flags, "--unpenalized", "age", "--cv", 3, "--out", tmp_path)
    result = run(
        "validate", tmp_path, *second, "--standardize", "--bootstrap", 30, "--out", tmp_path
    )
    assert "lacks 1 of the model's" in result.stderr
    assert table(tmp_path / "validation_features.tsv").query("missing == 1").index.tolist() == [
        "g1"
    ]
    with pytest.warns(UserWarning, match="'g1'"):
        expected = validate(
            squeezy.load(tmp_path),
            new.assign(age=SHEET["age"]),
            y[NEW] * 1,
            standardize=True,
            n_bootstrap=30,
            **extra,
        )
    pd.testing.assert_frame_equal(table(tmp_path / "validation.tsv"), expected.summary)
    assert "95% interval" in (tmp_path / "validation.html").read_text(encoding="utf-8")


def test_another_scale_and_other_column_names(tmp_path):
    first, second = cohorts(tmp_path, X[NEW] + 8)
    run("fit", *first, "--outcome", "response", "--out", tmp_path)
    quick = "validate", tmp_path, *second, "--bootstrap", 0
    assert "use --standardize." in (before := run(*quick)).stderr
    renamed = SHEET[NEW].rename(columns={"response": "pcr"}).replace({"yes": "CR", "no": "PD"})
    renamed.to_csv(second[-1])
    assert "no column 'response'" in refusal(*quick)
    assert "not among the model's classes" in refusal(*quick, "--outcome", "pcr")
    after = run(*quick, "--outcome", "pcr", "--positive", "CR")
    assert after.stdout.split("In this cohort")[1] == before.stdout.split("In this cohort")[1]
    SHEET[NEW].to_csv(other := tmp_path / "same_labels.csv")
    reversed_ = run(*quick[:3], "--samples", other, "--bootstrap", 0, "--positive", "no")
    assert "the model predicts the probability of 'yes'" in reversed_.stderr
    assert "for cox models" in refusal(
        *quick, "--outcome", "pcr", "--positive", "CR", "--horizon", 1
    )


def test_gaps_are_filled_after_standardising(tmp_path):
    new = 100 + X[NEW]
    new.iloc[0] = np.nan
    new.iloc[0, -1] = new.iloc[1:, -1].mean()
    first, second = cohorts(tmp_path, new)
    run("fit", *first, "--outcome", "score", "--out", tmp_path)
    arguments = "validate", tmp_path, *second, "--standardize", "--bootstrap", 0, "--out", tmp_path
    assert "--impute" in refusal(*arguments)
    run(*arguments, "--impute")
    average = table(tmp_path / "validation_predictions.tsv")["model"]["s50"]
    assert average == pytest.approx(SHEET["score"][OLD].mean())


@pytest.mark.parametrize("as_list", [False, True])
def test_fit_on_the_features_of_a_second_file(tmp_path, as_list):
    shared = X.columns.drop(["g1", "g7"])
    first, second = cohorts(tmp_path, X[NEW][shared[::-1]].assign(other=1.5))
    if as_list:
        second[0].write_text("\n".join([*shared, "other"]))
    flags = "--outcome", "score", "--features-of", second[0], "--out", tmp_path
    assert "10 of the 12 features" in run("fit", *first, *flags).stdout
    expected = squeezy.SqueezyRegressor(groups=GROUPS).fit(X[OLD][shared], SHEET["score"][OLD])
    model = squeezy.load(tmp_path)
    assert list(model.feature_names_in_) == list(shared)
    np.testing.assert_allclose(model.coef_, expected.coef_, atol=1e-7)
    X[NEW].add_prefix("probe").to_csv(second[0])
    assert "none of" in refusal("fit", *first, *flags)


RARE = Path(__file__).parent / "rare_category"
RARE_FLAGS = "--outcome", "time", "--event", "status", "--unpenalized", "age,sex,grade"


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_category_without_events_is_named(tmp_path, command):
    files = RARE / "matrix.tsv", "--samples", RARE / "samples.csv"
    message = refusal(command, *files, *RARE_FLAGS, "--out", tmp_path)
    assert "'grade=GX' = 1 (2 samples) has no event" in message
    assert "fold" not in message


def test_one_fold_without_a_categorys_event_does_not_end_the_evaluation(tmp_path):
    files = RARE / "matrix.tsv", "--samples", RARE / "samples_b.csv"
    result = run("evaluate", *files, *RARE_FLAGS, "--repeats", 1, "--out", tmp_path)
    predictions = table(tmp_path / "evaluation_predictions.tsv")
    assert len(predictions) == 36
    assert predictions.notna().all(axis=None)
    fold = predictions["fold"]["S08"]  # the only event of grade GX
    assert f"In fold {fold} all models do without 'grade=GX'" in result.stderr
    assert result.stderr.count("do without") == 1
    assert "do without" in (tmp_path / "evaluation.html").read_text(encoding="utf-8")
