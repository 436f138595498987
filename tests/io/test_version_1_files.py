"""Every release must open the files in version_1/. Never write them again."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import squeezy
from squeezy.cli import main

FOLDER = Path(__file__).parent / "version_1"
pytestmark = pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])


def test_predictions_are_those_of_the_release_that_wrote_it(family):
    times = ["--times", "1"] if family == "cox" else []
    files = [str(FOLDER / f"{family}.json"), str(FOLDER / "samples.csv")]
    result = CliRunner().invoke(main, ["predict", *files, *times, "--out", "-"])
    assert result.exit_code == 0, result.output
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(result.stdout), sep="\t"),
        pd.read_csv(FOLDER / f"{family}.tsv", sep="\t"),
        rtol=1e-12,
    )


def test_plain_json_gives_the_linear_predictor(family):
    fitted = json.loads((FOLDER / f"{family}.json").read_text())["fitted"]
    samples = pd.get_dummies(pd.read_csv(FOLDER / "samples.csv", index_col=0), prefix_sep="=")
    X = samples[fitted["feature_names_in_"]["data"]].to_numpy(float)
    linear = X @ fitted["coef_"]["data"] + fitted["intercept_"]
    expected = {"binomial": 1 / (1 + np.exp(-linear)), "poisson": np.exp(linear) * samples["years"]}
    written = pd.read_csv(FOLDER / f"{family}.tsv", sep="\t").select_dtypes("number").iloc[:, 0]
    np.testing.assert_allclose(written, expected.get(family, linear), rtol=1e-12)


def test_summary_and_diagnostics_still_work(family):
    model = squeezy.load(FOLDER / f"{family}.json")
    assert list(model.summary()["size"]) == [4, 8]
    assert np.isfinite(squeezy.diagnostics.compare_aic(model)["aic"]).all()
    with pytest.warns(UserWarning, match="from squeezy 0.1.0"):
        intervals = squeezy.diagnostics.penalty_intervals(model).loc["first"]
        ratios = squeezy.diagnostics.relative_variances(model)["ratio"]
    assert ratios @ [4, 8] == pytest.approx(12)
    assert intervals["lower"] < intervals["log_penalty"] < intervals["upper"]
