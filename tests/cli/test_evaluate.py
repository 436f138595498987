from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from running import refusal, run, small_study, table, write_study
from scipy import stats
from sklearn import metrics

from squeezy import SqueezyRegressor
from squeezy._assessment import fold as one_fold

QUICK = "--folds", 3, "--repeats", 2, "--cv", 3


def pairs_in_order(fold, risk):
    rows = zip(fold["observed"], fold["event"], risk, strict=True)
    known = [(a[2], b[2]) for a, b in permutations(rows, 2) if a[1] and a[0] < b[0]]
    return np.mean([(a > b) + (a == b) / 2 for a, b in known])


def of_observed(metric):
    return lambda fold, predicted: metric(fold["observed"], predicted)


@pytest.mark.parametrize(
    ("flags", "name", "metric"),
    [
        (["score"], "MSE", of_observed(metrics.mean_squared_error)),
        (["response"], "AUC", of_observed(metrics.roc_auc_score)),
        (["response"], "Brier score", of_observed(metrics.brier_score_loss)),
        (["count", "--exposure", "years"], "deviance", of_observed(metrics.mean_poisson_deviance)),
        (["time", "--event", "event"], "concordance", pairs_in_order),
    ],
)
def test_summary_follows_from_the_held_out_predictions(tmp_path, flags, name, metric):
    files = write_study(tmp_path, *small_study())
    printed = run("evaluate", *files, "--outcome", *flags, *QUICK, "--out", tmp_path).stdout
    assert name in printed
    predictions = table(tmp_path / "evaluation_predictions.tsv")
    assert set(predictions.index.value_counts()) == {2}
    folds = [fold for _, fold in predictions.groupby(["repeat", "fold"])]
    grouped, plain = (
        np.array([metric(fold, fold[model]) for fold in folds])
        for model in ("with co-data", "without co-data")
    )
    difference = grouped - plain
    margin = stats.t.ppf(0.975, 5) * np.sqrt((1 / 6 + 1 / 2) * difference.var(ddof=1))
    row = table(tmp_path / "evaluation.tsv").loc[name]
    np.testing.assert_allclose(
        row[["with co-data", "without co-data", "sd", "upper"]],
        [grouped.mean(), plain.mean(), difference.std(ddof=1), difference.mean() + margin],
        atol=1e-12,
    )
    if max(grouped.mean(), plain.mean()) < 1 and min(grouped.mean(), plain.mean()) > 0.1:
        assert f"{difference.mean():+z.3f} +/- {margin:.3f}" in printed  # as the means are rounded
    assert (tmp_path / "evaluation.html").read_text(encoding="utf-8").count("<img") >= 2


def test_a_fold_learns_from_its_training_samples_only(tmp_path):
    X, sheet, groups = small_study()
    X = X.mask(np.random.default_rng(0).random(X.shape) < 0.1)
    files = write_study(tmp_path, X, sheet, groups)
    run("evaluate", *files, "--outcome", "score", "--impute", *QUICK, "--out", tmp_path)
    held_out = table(tmp_path / "evaluation_predictions.tsv").query("repeat == 2 and fold == 1")
    train = X.drop(held_out.index)
    for name, codata in (("with co-data", groups), ("without co-data", None)):
        model = SqueezyRegressor(groups=codata)
        model.fit(train.fillna(train.median()), sheet["score"][train.index])
        expected = model.predict(X.loc[held_out.index].fillna(train.median()))
        np.testing.assert_allclose(held_out[name], expected, atol=1e-6)


@pytest.mark.parametrize("outcome", ["score", "response"])
def test_subjects_stay_together_in_outer_and_inner_folds(tmp_path, monkeypatch, outcome):
    X, sheet, groups = small_study()
    sheet["patient"] = [f"p{i // 2}" for i in range(len(sheet))]
    data, _, samples, *_ = write_study(tmp_path, X, sheet, groups)
    fit_copy, inner = one_fold.fit_copy, []

    def watched(model, X, *arguments):
        model, patients = fit_copy(model, X, *arguments), sheet["patient"][X.index].to_numpy()
        inner.extend((patients[a], patients[b]) for a, b in model.cv)
        return model

    monkeypatch.setattr(one_fold, "fit_copy", watched)
    flags = "--subject", "patient", "--folds", 4, "--repeats", 2, "--cv", 3, "--out", tmp_path
    run("evaluate", data, "--samples", samples, "--outcome", outcome, *flags)
    held_out = table(tmp_path / "evaluation_predictions.tsv").reset_index()
    held_out["patient"] = sheet["patient"][held_out["sample"]].to_numpy()
    assert set(held_out.groupby(["repeat", "patient"])["fold"].nunique()) == {1}
    assert len(inner) == 4 * 2 * 3
    assert not any(set(train) & set(test) for train, test in inner)


def test_seed_fixes_the_result(tmp_path):
    files = write_study(tmp_path, *small_study())
    printed = [
        run("evaluate", *files, "--outcome", "score", *QUICK, "--seed", seed).stdout
        for seed in (1, 1, 2)
    ]
    assert printed[0] == printed[1] != printed[2]


def test_without_codata_the_panel_and_its_rivals_are_scored(tmp_path):
    files = write_study(tmp_path, *small_study())[:3]
    flags = "--outcome", "score", "--max-features", 1, "--out", tmp_path
    printed = run("evaluate", *files, *QUICK, *flags).stdout
    assert "Your model is the one named 'without co-data'" in printed
    folds = pd.read_csv(tmp_path / "evaluation_folds.tsv", sep="\t")
    assert folds.groupby("model")["selected"].max().to_dict() == {
        "no predictors": 0,
        "plain elastic net": 1,
        "without co-data": 1,
    }


def test_verdict_passes_over_a_tie_in_every_fold(tmp_path):
    X, sheet, groups = small_study()
    X["g0"] += 20 * (sheet["response"] == "yes")
    files = write_study(tmp_path, X, sheet, groups)
    assert ": Brier score" in run("evaluate", *files, "--outcome", "response", *QUICK).stdout


def test_more_folds_than_samples(tmp_path):
    files = write_study(tmp_path, *small_study())
    assert "--folds 40" in refusal("evaluate", *files, "--outcome", "score", "--folds", 41)
