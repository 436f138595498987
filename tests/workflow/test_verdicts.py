"""Every verdict, both ways: on a constructed run that bears the paper out, changed in one thing."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import log_loss, roc_auc_score
from workflow_runs import load

from squeezy_workflow.analysis.comparisons import Comparisons
from squeezy_workflow.analysis.results import Results
from squeezy_workflow.paper import ECPC, EN, FWEN, GREN, IPF, MULTI, MULTI_CV, SINGLE, SINGLE_CV
from squeezy_workflow.planning.config import timing_grid
from squeezy_workflow.tables import read_predictions, select

import claims
import targets

CONFIG = load("config.yaml", edit={"verdicts": {"bootstrap": 200}})
RIVALS, SINGLES, MULTIS = [EN, FWEN, IPF, ECPC], [SINGLE, SINGLE_CV], [MULTI, MULTI_CV]
CONTROLS = ["EN (unscaled y)", "fwEN (unscaled y)", "ipf (unscaled y)", "ecpcEN (unscaled y)"]
BEST, REST = [MULTI_CV, GREN, ECPC], [EN, FWEN, "fwEN (continuous)", IPF, *SINGLES, MULTI]
CENTRE, FEW_GROUPS, MANY_GROUPS = (f"n150_p1200_G{count}" for count in (5, 2, 10))
HOLDS = ("holds", "shown")
CONTRADICTED = ("does not hold", "contradicted")
TOO_FEW = ("too few data", "too few data")
TIE = ("tie", "tie")


def rows(study, case, run, alpha, count, levels, metric):
    """`count` replicates of each method, within 0.1% of its level."""
    labels = {"study": study, "case": case, "run": run, "alpha": alpha, "status": "ok"}
    labels["repeat"] = 1 if case == "mirna" else None
    return [
        {**labels, "method": method, "replicate": replicate, "mse": 100.0}
        | {metric: level * (1 + 0.001 * np.sin(replicate * position))}
        for position, (method, level) in enumerate(levels.items())
        for replicate in range(1, count + 1)
    ]


def predictions(study, run, separations):
    """Held-out predictions for 80 patients, whose classes each method moves so far apart."""
    y, noise = np.arange(80) % 2, np.random.default_rng(0).normal(size=80)
    labels = {"study": study, "case": "mirna", "run": run, "family": "binomial", "alpha": 0.3}
    return pd.concat(
        pd.DataFrame({"sample": range(80), "y": y, "eta": noise + apart * y})
        .assign(method=method, repeat=1, **labels)
        for method, apart in separations.items()
    )  # fmt: skip


def the_papers_run():
    fits = []
    for case, single, multi in [("no_groups", 80, 90), ("weak", 85, 85), ("informative", 95, 70)]:
        ours = dict.fromkeys(SINGLES, single) | dict.fromkeys(MULTIS, multi)
        for run, alpha, level in [("main", 0.3, 120), ("second", 0.8, 100)]:
            levels = dict.fromkeys(RIVALS + CONTROLS, level) | ours
            if (case, run) == ("no_groups", "main"):
                levels[CONTROLS[0]] = 82
            fits += rows("simulation", case, run, alpha, 10, levels, "mse")
    fits += rows("simulation", "informative", "sweep", 1, 10, {MULTI: 70, MULTI_CV: 69}, "mse")
    times = dict.fromkeys([EN, *SINGLES], 1) | dict.fromkeys([IPF, ECPC, *MULTIS], 2) | {"ipf2": 20}
    for case, levels in [(CENTRE, times), (FEW_GROUPS, times), (MANY_GROUPS, times | {IPF: 200})]:
        fits += rows("timing", case, "main", 0.3, 4, levels, "seconds")
    auc = dict.fromkeys(BEST, 0.9) | dict.fromkeys(REST, 0.6)
    times = {MULTI_CV: 10, GREN: 350, ECPC: 5}
    for run in ("main", "sweep"):
        for row in rows("datasets", "mirna", run, 0.3, 10, auc, "auc"):
            fits.append(row | {"seconds": times.get(row["method"], 1.0)})
    apart = dict.fromkeys(BEST, 2) | dict.fromkeys(REST, 0.5)
    held_out = [predictions("datasets", run, apart) for run in ("main", "sweep")]
    labels = dict.fromkeys(["study", "case", "run", "method"], "category")  # for speed
    return pd.DataFrame(fits).astype(labels), pd.concat(held_out, ignore_index=True).astype(labels)


FITS, PREDICTIONS = the_papers_run()


def verdicts(fits=FITS, predictions=PREDICTIONS, words="", unavailable=None):
    results = Results(fits, predictions, CONFIG["verdicts"], CONFIG["seed"], unavailable or {})
    chosen = [claim for claim in claims.CLAIMS if words in claim.text]
    return claims.judge(chosen, Comparisons(results, CENTRE, timing_grid(CONFIG)))


def judge(words, fits=FITS, predictions=PREDICTIONS):
    """The verdict and evidence on the claim with these words: as published, with the controls."""
    (row,) = verdicts(fits, predictions, words).itertuples()
    return (row.verdict, row.evidence), (row.one_footing_verdict, row.one_footing_evidence)


def changed(metric, method, level, spread=0.0, **labels):
    """The fits, with a method's at `level`, alternately `spread` of it above and below."""
    fits = FITS.copy()
    chosen = select(fits, method=method, **labels)
    assert len(chosen)
    fits.loc[chosen.index, metric] = level * (1 + spread * (-1.0) ** chosen["replicate"])
    return fits


def test_every_claim_holds_in_the_papers_run():
    table = verdicts()
    assert list(table)[:3] == ["claim", "measured", "verdict"]
    assert list(table["verdict"]) == ["holds"] * 18
    is_timed = table["claim"].str.contains("time|slower|fast|scales much")
    assert list(table["one_footing_verdict"]) == list(np.where(is_timed, "", "holds"))


# The claim; then a case, run and method, and the MSE at which that method contradicts the claim.
OF_MSE = [
    ("gains little", "informative", "sweep", MULTI_CV, 63),
    *(("No groups", "no_groups", "main", method, 78) for method in RIVALS + MULTIS),
    *(("No groups", "no_groups", "main", method, 92) for method in SINGLES),
    ("EN trails", "no_groups", "main", EN, 80),
    *(("EN trails", "no_groups", "main", CONTROLS[0], level) for level in (74, 86)),
    *(("Informative", "informative", "main", method, 68) for method in RIVALS + SINGLES),
    *(("Informative", "informative", "main", method, 97) for method in MULTIS),
    *(("more alike", "weak", "main", MULTI, level) for level in (55, 115)),
    *(("both beat", "weak", "main", method, 83) for method in RIVALS),
    *(("both beat", "weak", "main", method, 122) for method in (SINGLE, MULTI)),
    *(("moment", case, "main", ECPC, 68) for case in ("no_groups", "weak", "informative")),
    ("lead is smaller", "weak", "second", IPF, 400),
    *(("still wins", "informative", "second", method, 68) for method in RIVALS + SINGLES),
]


@pytest.mark.parametrize(("words", "case", "run", "method", "level"), OF_MSE)
def test_a_claim_of_mse_is_contradicted_or_left_open(words, case, run, method, level):
    where = {"case": case, "run": run}
    assert judge(words, changed("mse", method, level, **where))[0] == CONTRADICTED
    assert judge(words, changed("mse", method, level, spread=0.9, **where))[0] == TOO_FEW


@pytest.mark.parametrize(
    ("words", "case", "run", "level"),
    [
        ("No groups", "no_groups", "main", 78),
        ("Informative", "informative", "main", 68),
        ("both beat", "weak", "main", 83),
        ("lead is smaller", "weak", "second", 400),
        ("still wins", "informative", "second", 68),
    ],
)
def test_on_one_footing_each_control_replaces_its_rival(words, case, run, level):
    for rival, control in zip(RIVALS, CONTROLS, strict=True):
        fits = changed("mse", control, level, case=case, run=run)
        assert judge(words, fits) == (HOLDS, CONTRADICTED)
        assert judge(words, changed("mse", rival, level, case=case, run=run))[1] == HOLDS


def test_a_win_over_moments_can_be_due_to_the_scaling_of_y():
    fits = changed("mse", CONTROLS[3], 90 / 1.015, case="no_groups")
    assert judge("moment", fits) == (HOLDS, CONTRADICTED)
    assert judge("moment", FITS[FITS["method"] != CONTROLS[3]]) == (HOLDS, ("", ""))


def test_a_control_on_fewer_replicates_is_paired_with_those():
    late = FITS["replicate"] > 4
    fits = FITS.assign(mse=FITS["mse"] * np.where(late, 10, 1))
    fits = fits[~(late & (fits["method"] == CONTROLS[2]))]
    assert judge("both beat", fits) == judge("lead is smaller", fits) == (HOLDS, HOLDS)


def test_a_lead_that_is_none_cannot_shrink():
    assert judge("lead is smaller", changed("mse", MULTI, 130))[0] == CONTRADICTED


@pytest.mark.parametrize("ours", [99.9, 99.999, 100.1])
def test_a_trivial_gain_or_loss_is_a_tie(ours):
    fits = changed("mse", ECPC, 100)
    fits.loc[fits["method"] == MULTI_CV, "mse"] = ours
    assert judge("moment", fits)[0] == TIE
    fits.loc[fits["method"].isin(MULTIS), "mse"] = ours
    fits.loc[fits["method"].isin(RIVALS + SINGLES), "mse"] = 100
    assert judge("Informative", fits)[0] == TIE


@pytest.mark.parametrize(("method", "level"), [(IPF, 1.01), (MULTI, 1.01), (EN, 2.1)])
def test_nearly_equal_times_are_a_tie(method, level):
    assert judge("are slower", changed("seconds", method, level, case=CENTRE))[0] == TIE


@pytest.mark.parametrize(
    ("words", "case", "method", "level"),
    [
        ("larger grid", CENTRE, "ipf2", 3.6),
        *(("are slower", CENTRE, method, 0.85) for method in (IPF, ECPC, *MULTIS)),
        *(("are slower", CENTRE, method, 2.3) for method in (EN, *SINGLES)),
        ("scales much", MANY_GROUPS, IPF, 3.6),
        ("scales much", MANY_GROUPS, MULTI_CV, 120),
        *(("35 times", "mirna", GREN, level) for level in (150, 800)),
        *(("twice", "mirna", ECPC, level) for level in (10 / 1.01, 10 / 1.3, 17, 2)),
    ],
)
def test_a_claim_of_time_is_contradicted_or_left_open(words, case, method, level):
    assert judge(words, changed("seconds", method, level, case=case))[0] == CONTRADICTED
    if level != 17:  # which no spread brings near twice as fast
        assert judge(words, changed("seconds", method, level, 0.9, case=case))[0] == TOO_FEW


def test_a_speed_up_is_that_at_the_first_alpha():
    slow = changed("seconds", ECPC, 500).query("case == 'mirna'").assign(alpha=1.0)
    assert judge("twice", pd.concat([FITS, slow]))[0] == HOLDS


# The claim; then a run and method, and the separation and AUC at which it contradicts the claim.
OF_AUC = [
    ("reCV helps", "sweep", MULTI, 3, 0.92),
    ("as accurate", "main", MULTI_CV, 0.5, 0.83),
    ("competitive", "main", ECPC, 0.5, 0.83),
    *(("competitive", "main", method, 9, 0.97) for method in (MULTI_CV, GREN)),
    *(("those three", "main", method, 3, 0.92) for method in REST),
    *(("those three", "main", method, 0, 0.58) for method in BEST),
]


@pytest.mark.parametrize(("words", "run", "method", "apart", "auc"), OF_AUC)
def test_a_claim_of_auc_is_judged_pooled_and_within_folds(words, run, method, apart, auc):
    separations = dict.fromkeys(BEST, 1.1) | dict.fromkeys(REST, 0.5) | {method: apart}
    pooled = predictions("datasets", run, separations)
    assert judge(words, predictions=pooled) == (CONTRADICTED, HOLDS)
    assert judge(words, changed("auc", method, auc, run=run)) == (HOLDS, CONTRADICTED)
    assert judge(words, changed("auc", method, auc, 0.3, run=run)) == (HOLDS, TOO_FEW)


@pytest.mark.parametrize("words", ["reCV helps", "as accurate", "competitive", "those three"])
def test_equal_auc_from_other_predictions_leaves_a_claim_open(words):
    pooled = pd.concat(
        predictions("datasets", run, dict.fromkeys(BEST + REST, 1)) for run in ("main", "sweep")
    ).reset_index(drop=True)
    ours = pooled["method"] == (ECPC if words == "competitive" else MULTI_CV)
    pooled.loc[ours, "sample"] = (pooled.loc[ours, "sample"] + 2) % 80  # The classes stay.
    others = pooled["method"].isin([GREN, ECPC]) & (words == "those three")
    pooled.loc[others, "eta"] += pooled.loc[others, "y"]
    assert judge(words, predictions=pooled)[0] == TOO_FEW


def test_repeats_of_the_same_folds_are_no_further_evidence():
    once = changed("auc", MULTI, 0.88, 0.1).query("case == 'mirna'")
    repeated = pd.concat(
        once.assign(replicate=once["replicate"] + 10 * k, repeat=k) for k in range(20)
    )
    assert judge("reCV helps", repeated)[1] == TOO_FEW


@pytest.mark.parametrize("count", [1, 2])
def test_no_claim_holds_on_one_or_two_replicates(count):
    table = verdicts(FITS[FITS["replicate"] <= count])
    over_patients = table["claim"].str.contains("Figure 5")
    assert set(table.loc[~over_patients, "evidence"]) == {"too few data"}
    assert set(table["one_footing_verdict"]) == {"too few data", ""}


@pytest.mark.parametrize(("alpha", "figures"), [(0.3, "Figure 3|lead is"), (0.8, "Figure B1")])
def test_a_claim_needs_a_run_at_its_own_alpha(alpha, figures):
    fits = FITS.assign(
        alpha=FITS["alpha"].mask(FITS["study"].eq("simulation") & FITS["alpha"].eq(alpha), 0.1)
    )
    every = verdicts()["claim"]
    assert list(verdicts(fits)["claim"]) == list(every[~every.str.contains(figures)])


def test_claims_on_data_that_cannot_be_had_are_not_run():
    table = verdicts(FITS[FITS["case"] != "mirna"], unavailable={"mirna": "no network"})
    is_mirna = table["claim"].str.startswith("miRNA")
    assert list(table["verdict"]) == list(np.where(is_mirna, "not run", "holds"))
    assert is_mirna.sum() == 6


def test_a_failed_fit_leaves_a_claim_not_run():
    fits = FITS.copy()
    fits.loc[fits.query(f"case == 'weak' and method == '{IPF}'").index[0], "status"] = "failed"
    assert judge("both beat", fits) == (("not run", ""), HOLDS)


def measure(target, fits, held_out=None, case="a"):
    held_out = read_predictions([]) if held_out is None else held_out
    results = Results(pd.DataFrame(fits), held_out, CONFIG["verdicts"], CONFIG["seed"])
    (row,) = targets.judge(results, [{"topic": "t", "cases": [case], **target}]).itertuples()
    return row


def assert_judged_both_ways(value, margin, target, *results, **case):
    """Bounds `margin` away from the true value, on either side of it and of either kind."""
    for side, loose in [("at_most", margin), ("at_least", -margin)]:
        met, missed = (
            measure({**target, side: value + d}, *results, **case) for d in (loose, -loose)
        )
        assert met.value == pytest.approx(value, rel=1e-3)
        assert (met.side, met.bound) == (side.replace("_", " "), value + loose)
        assert (met.verdict, met.evidence) == ("met", "shown")
        assert (missed.verdict, missed.evidence) == ("missed", "contradicted")


@pytest.mark.parametrize(
    ("how", "value"),
    [
        ({}, 6),
        ({"over": "theirs"}, 0.6),
        ({"minus": "theirs"}, -4),
        ({"statistic": "max"}, 6.1),
        ({"statistic": "min"}, 5.9),
        ({"run": "second"}, 3),
    ],
)
def test_a_target_over_replicates_is_met_or_missed(how, value):
    fits = rows("extensions", "a", "main", 0.3, 10, {"ours": 6, "theirs": 10}, "mse")
    fits += rows("extensions", "a", "second", 0.8, 10, {"ours": 3}, "mse")
    fits[0]["mse"], fits[1]["mse"] = 6.1, 5.9
    assert_judged_both_ways(value, 0.05, {"method": "ours", "metric": "mse", **how}, fits)


@pytest.mark.parametrize("how", [{}, {"over": "theirs"}, {"minus": "theirs"}])
@pytest.mark.parametrize("metric", ["auc", "log_loss"])
def test_a_target_on_real_data_is_pooled(metric, how):
    fits = rows("extensions", "mirna", "main", 0.3, 1, {"ours": 0.5, "theirs": 0.5}, metric)
    held_out = predictions("extensions", "main", {"ours": 2, "theirs": 0.5})
    score = roc_auc_score if metric == "auc" else log_loss
    ours, theirs = (
        score(part["y"], 1 / (1 + np.exp(-part["eta"])))
        for _, part in held_out.groupby("method", sort=False)
    )
    value = ours / theirs if "over" in how else ours - theirs if how else ours
    target = {"method": "ours", "metric": metric, **how}
    assert_judged_both_ways(value, 0.4, target, fits, held_out, case="mirna")


@pytest.mark.parametrize(("values", "bound"), [([1], 5), ([1, 1], 5), ([1, 5, 9], 5)])
def test_a_target_says_when_the_data_are_too_few(values, bound):
    fits = rows("extensions", "a", "main", 0.3, len(values), {"ours": 1}, "mse")
    fits = [fit | {"mse": value} for fit, value in zip(fits, values, strict=True)]
    row = measure({"method": "ours", "metric": "mse", "at_most": bound}, fits)
    assert (row.verdict, row.evidence) == ("met", "too few data")
    row = measure({"method": "absent", "metric": "mse", "at_most": bound}, fits)
    assert (row.verdict, row.evidence) == ("not run", "")
