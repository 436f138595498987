"""Scores, means, paired differences and their intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from sklearn import metrics
from workflow_runs import load

from squeezy_workflow.analysis import estimates
from squeezy_workflow.analysis.comparisons import Comparisons
from squeezy_workflow.analysis.results import NotRunError, Results
from squeezy_workflow.analysis.summaries import compare, summarise
from squeezy_workflow.drawing.readable import comparisons
from squeezy_workflow.tables import read_fits, read_predictions, save_table

import targets
from claims import CLAIMS, judge
from squeezy._math.families import FAMILIES
from squeezy._math.metrics import score as held_out_score
from squeezy._math.outcome import Outcome

LABELS = {"study": "simulation", "case": "a", "run": "main", "family": "gaussian", "alpha": 0.3}


def results_of(folder, fits, predictions=()):
    """Results with these rows, whose missing labels are filled in."""
    for name, rows in {"fits": fits, "predictions": predictions}.items():
        rows = [{**LABELS, "repeat": None, "status": "ok", **row} for row in rows]
        save_table(pd.DataFrame(rows), folder / f"{name}.tsv")
    held_out = read_predictions([folder / "predictions.tsv"] if predictions else [])
    return Results(read_fits([folder / "fits.tsv"]), held_out, load("config.yaml")["verdicts"], 1)


def fits_of(folder, **mse):
    rows = [
        {"method": method, "replicate": replicate, "mse": value}
        for method, values in mse.items()
        for replicate, value in enumerate(values, 1)
    ]
    return results_of(folder, rows).fits


def test_means_and_paired_differences_have_scipys_intervals(tmp_path):
    rng = np.random.default_rng(0)
    theirs = rng.gamma(20, size=12)
    ours = theirs[:8] - rng.normal(1, 0.5, 8)  # a method that ran on the first replicates only
    fits = fits_of(tmp_path, ours=ours, theirs=theirs)
    means = summarise(fits, 0.9).set_index("method").loc["theirs", ["lower", "upper"]]
    assert list(means) == pytest.approx(stats.ttest_1samp(theirs, 0).confidence_interval(0.9))
    pair = compare(fits, {"simulation": {"a": ["absent", "theirs"]}}, 0.9).iloc[0]
    expected = stats.ttest_rel(ours, theirs[:8]).confidence_interval(0.9)
    assert list(pair[["method", "reference", "n"]]) == ["ours", "theirs", 8]
    assert list(pair[["lower", "upper"]]) == pytest.approx(expected)
    assert pair["ratio"] == pytest.approx(ours.mean() / theirs[:8].mean())


def test_a_reference_without_results_gives_way_to_the_first_method_with_some(tmp_path):
    fits = fits_of(tmp_path, idle=[np.nan] * 3, first=[1, 2, 3], second=[2, 3, 5])
    fits.loc[fits["method"] == "idle", "status"] = "not applicable"
    pairs = compare(fits, {"simulation": {"a": ["idle"]}}, 0.95).query("metric == 'mse'")
    assert list(pairs["reference"]) == ["first", "first"]
    assert list(pairs["difference"]) == pytest.approx([np.nan, 4 / 3], nan_ok=True)


def test_a_target_over_folds_has_the_widened_interval(tmp_path):
    fits = fits_of(tmp_path, ours=[1.0, 2, 4, 3]).assign(study="extensions", repeat=1)
    results = Results(fits, read_predictions([]), load("config.yaml")["verdicts"], 1)
    target = {"topic": "t", "cases": ["a"], "method": "ours", "metric": "mse", "at_most": 9}
    (row,) = targets.judge(results, [target]).itertuples()
    independent = stats.ttest_1samp(fits["mse"], 0).confidence_interval()
    assert row.upper - 2.5 == pytest.approx((independent.high - 2.5) * (1 + 4 / 3) ** 0.5)


def test_a_reader_is_told_who_is_better_worse_or_tied(tmp_path):
    base = np.linspace(80, 120, 10)
    noise = np.resize([1.0, -1.0], 10)
    factors = {"lower": 0.8, "higher": 1.2, "equal": 1.001, "noisy": 1 + 0.3 * noise}
    fits = fits_of(tmp_path, base=base, **{name: base * f for name, f in factors.items()})
    save_table(compare(fits, {"simulation": {"a": ["base"]}}, 0.95), tmp_path / "pairs.tsv")
    pairs = read_fits([tmp_path / "pairs.tsv"])
    (shown,) = comparisons(summarise(fits, 0.95), pairs, is_real=False, tie_margin=0.01)
    assert list(shown.differences["verdict"]) == ["better", "worse", "tie", "no clear difference"]
    assert shown.means["MSE"][0] == "100.0 [90.4, 109.6]"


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
        (0.99, 0.2, "ok", "too few data"),
        (1.001, 0.001, "ok", "tie"),
        (0.999, 0.001, "ok", "tie"),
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
    (claim,) = judge(CLAIMS, Comparisons(results_of(tmp_path, fits))).itertuples()
    assert claim.claim == "Marginal likelihood estimates beat moment estimates (Figure 3)"
    assert claim.verdict == verdict


def test_a_failed_fit_leaves_no_mean(tmp_path):
    fits = [
        {"case": "a", "method": "EN", "replicate": 1, "mse": 1.0},
        {"case": "a", "method": "EN", "replicate": 2, "status": "failed", "message": "=1+1"},
    ]
    results = results_of(tmp_path, fits)
    (row,) = summarise(results.fits, 0.95).itertuples()
    assert np.isnan(row.mean)
    assert (row.n_fits, row.n_failed) == (2, 1)
    assert "\t=" not in (tmp_path / "fits.tsv").read_text()
    with pytest.raises(NotRunError, match="EN on a: 1 of 2 failed"):
        results.values("simulation", "a", "main", "EN", "mse")


def test_the_interval_of_a_ratio_has_its_coverage():
    rng = np.random.default_rng(0)
    covered = 0
    for _ in range(400):
        level = rng.gamma(5, size=50)
        ratio = estimates.ratio(
            *(pd.Series(level * rng.normal(mean, 0.1, 50)) for mean in (0.8, 1)), 0.95
        )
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
    target = {"topic": "t", "cases": ["mirna"], "method": "squeezy (multi+reCV)", "metric": "auc"}
    wanted = [target | {"at_least": 0.63}, target | {"minus": "EN", "at_least": 0}]
    measured = targets.judge(results_of(tmp_path, fits, predictions), wanted)
    en, ours = (metrics.roc_auc_score(y, values) for values in eta.values())
    np.testing.assert_allclose(measured["value"], [ours, ours - en])
    assert list(measured["verdict"]) == ["met", "met"]
    assert (measured["lower"] < measured["value"]).all()
