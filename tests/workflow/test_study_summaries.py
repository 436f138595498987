"""The summary over the real studies, and its targets."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from workflow_runs import load

from squeezy_workflow.planning.config import ConfigError, reference_of_set, studies_in

import study_targets
from studies_overall import overall

STUDIES = ["p53", "kostic", "wheat"]


def benchmark(note=""):
    """Three studies, in which the oracle gains 0.3, 0.1 and −0.1 in D²."""
    d2 = {"EN": [0.1, 0.2, 0.3], "oracle": [0.4, 0.3, 0.2]}
    rows = [
        {"case": case, "method": method, "d2": value, "seconds": value}
        | {"note": note if (case, method) == ("wheat", "oracle") else ""}
        for method, values in d2.items()
        for case, value in zip(STUDIES, values, strict=True)
    ]
    return pd.DataFrame(rows).assign(discrimination=np.nan, calibration_slope=1.0, n_selected=1.0)


def judged(by_study, targets, averaged=STUDIES):
    targets = [{"topic": "t", "method": "oracle", "metric": "d2", **target} for target in targets]
    return study_targets.judge(by_study, targets, averaged, 0.95)


def oracle_over(by_study, averaged=STUDIES):
    return overall(by_study, "EN", averaged, 0.95).set_index("method").loc["oracle"]


@pytest.mark.parametrize(
    ("target", "value"),
    [
        ({"minus": "EN"}, 0.1),
        ({"minus": "EN", "statistic": "min"}, -0.1),
        ({"minus": "EN", "statistic": "wins"}, 2),
        ({"over": "EN", "statistic": "median", "metric": "seconds"}, 1.5),
        ({"over": "EN", "statistic": "max", "metric": "seconds"}, 4),
        ({"cases": ["p53"]}, 0.4),
    ],
)
def test_a_target_across_studies_is_met_and_missed(target, value):
    below, above = value - 0.01, value + 0.01
    bounds = [{"at_least": below, "at_most": above}, {"at_least": above}, {"at_most": below}]
    found = judged(benchmark(), [target | bound for bound in bounds])
    np.testing.assert_allclose(found["value"], value)
    assert list(found["verdict"]) == ["met", "missed", "missed"]


def test_a_study_apart_counts_in_no_mean():
    by_study = benchmark(note="1 of 5 failed")
    assert oracle_over(by_study, STUDIES[:2])["mean_d2"] == pytest.approx(0.35)
    (target,) = judged(by_study, [{"at_least": 0}], STUDIES[:2]).itertuples()
    assert (target.verdict, target.value) == ("met", pytest.approx(0.35))


def test_the_summary_is_paired_and_a_failure_leaves_none():
    row = oracle_over(benchmark())
    assert list(row[:5]) == pytest.approx([3, 0.3, 0.1, 2, -0.1])
    interval = stats.ttest_1samp([0.3, 0.1, -0.1], 0).confidence_interval()
    assert list(row[["d2_gain_lower", "d2_gain_upper"]]) == pytest.approx(interval)
    by_study = benchmark(note="1 of 5 failed")
    assert oracle_over(by_study).isna().all()
    (target,) = judged(by_study, [{"at_least": 0}]).itertuples()
    assert (target.verdict, target.note) == ("not run", "no result on wheat")


@pytest.mark.parametrize(
    ("farkas", "key"),
    [
        ({"study": "farkass"}, "study: .*did you mean 'farkas'"),
        ({"study": "p53"}, "published_design: only farkas"),
        ({"repeats": 11}, "repeats"),
        ({"outcome": "x"}, "outcome: applies only to your own files"),
        ({"published_design": False}, "subsamples"),
    ],
)
def test_a_wrong_study_is_named(farkas, key):
    with pytest.raises(ConfigError, match=f"datasets.farkas.{key}"):
        load("journal.yaml", edit={"datasets": {"farkas": farkas}})


def test_each_set_of_studies_has_its_own_members_and_reference():
    config = load("studies.yaml")
    assert len(studies_in(config, None)) == 14
    assert list(studies_in(config, "further"))[-2:] == ["mek_lung", "infants"]
    references = [reference_of_set(config, name) for name in (None, "further", "covariates")]
    assert references == ["elastic net", "elastic net", "auto, unpenalised"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"set": "furthr"}, "set: .*did you mean 'further'"),
        ({"reference": "lasso"}, "reference: must be the same throughout its `set`"),
        ({"prior_effects": "limma.tsv"}, "prior_effects: must be true or false"),
    ],
)
def test_a_wrong_member_of_a_set_is_named(keys, message):
    with pytest.raises(ConfigError, match=f"studies.datasets.ibd.{message}"):
        load("studies.yaml", edit={"studies": {"datasets": {"ibd": keys}}})
