"""Held-out scores against R's glm and survival, scikit-survival and scikit-learn."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from reference_files import REFERENCE
from sklearn import metrics

from squeezy._math.calibration import calibration_intercept, calibration_slope, net_benefit
from squeezy._math.families import FAMILIES
from squeezy._math.follow_up import FollowUp, default_horizon, end_of_follow_up, observed_risk
from squeezy._math.metrics import concordance, score
from squeezy._math.outcome import Outcome

DATA = pd.read_csv(REFERENCE / "scores.csv", dtype=float)
KNOWN = json.loads((REFERENCE / "scores.json").read_text())
ETA = DATA["eta"].to_numpy()


weightings = pytest.mark.parametrize("weighting", ["plain", "weighted"])
poolings = pytest.mark.parametrize("pooling", ["pooled", "strata"])


def outcome_of(family, weighting="plain", pooling="pooled"):
    y = DATA[["tied_time", "event"] if family == "cox" else family].to_numpy()
    offset = np.log(DATA["exposure"].to_numpy()) if family == "poisson" else None
    weights = DATA["weight"].to_numpy() if weighting == "weighted" else None
    strata = DATA["stratum"].to_numpy(int) if pooling == "strata" else None
    return Outcome(FAMILIES[family], y, offset, weights=weights, strata=strata)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_calibration_matches_glm(family):
    outcome, known = outcome_of(family), KNOWN["glm"]["plain"][family]
    assert calibration_slope(outcome, ETA) == pytest.approx(known["slope"])
    assert calibration_intercept(outcome, ETA) == pytest.approx(known["intercept"], abs=1e-8)
    assert calibration_slope(outcome, 40 + 1e-4 * ETA) == pytest.approx(1e4 * known["slope"])
    assert calibration_intercept(outcome, ETA + 40) == pytest.approx(known["intercept"] - 40)


def test_calibration_slope_matches_coxph():
    known = KNOWN["coxph"]["plain"]["pooled"]["breslow"]
    assert calibration_slope(outcome_of("cox"), ETA) == pytest.approx(known)


def test_no_slope_for_a_constant_or_separating_predictor():
    outcome = outcome_of("binomial")
    assert np.isnan(calibration_slope(outcome, np.full(60, 0.3)))
    assert np.isnan(calibration_slope(outcome, ETA + 20 * outcome.y))
    assert np.isnan(calibration_intercept(outcome[outcome.y == 1], ETA[outcome.y == 1]))


@weightings
@poolings
def test_harrell_and_uno_match_r_with_tied_times(weighting, pooling):
    outcome = outcome_of("cox", weighting, pooling)
    known = KNOWN["concordance"][weighting][pooling]
    assert concordance(outcome, ETA) == pytest.approx(known["n"])
    uno = FollowUp.of(outcome, np.array([9.0])).uno_concordance(ETA)
    assert uno == pytest.approx(known["n/G2"])


@weightings
def test_observed_risk_matches_survfit(weighting):
    outcome = outcome_of("cox", weighting)
    known = 1 - KNOWN["survfit"][weighting]["pooled"]["survival"]
    assert observed_risk(outcome, 9) == pytest.approx(known)
    assert FollowUp.of(outcome, np.array([9.0])).observed_risks() == pytest.approx([known])


def test_scores_over_time_match_scikit_survival():
    known = KNOWN["sksurv"]
    outcome = Outcome(FAMILIES["cox"], DATA[["time", "event"]].to_numpy())
    follow_up = FollowUp.of(outcome, np.array(known["times"]))
    survival = np.exp(-np.outer(np.exp(ETA), follow_up.times / 8))
    assert follow_up.uno_concordance(ETA) == pytest.approx(known["concordance_index_ipcw"])
    assert follow_up.auc(ETA) == pytest.approx(known["cumulative_dynamic_auc"])
    assert follow_up.brier(survival) == pytest.approx(known["brier_score"])
    assert follow_up.integrated_brier(survival) == pytest.approx(known["integrated_brier_score"])


@poolings
def test_whole_weights_are_repeated_rows_over_time(pooling):
    outcome, times = outcome_of("cox", pooling=pooling), np.array([2.0, 5, 9])
    counts = np.random.default_rng(0).integers(1, 4, 60)
    rows, survival = np.repeat(np.arange(60), counts), np.exp(-np.outer(np.exp(ETA), times / 8))
    weighted = FollowUp.of(replace(outcome, weights=counts.astype(float)), times)
    repeated = FollowUp.of(outcome[rows], times)
    assert weighted.auc(ETA) == pytest.approx(repeated.auc(ETA[rows]))
    assert weighted.brier(survival) == pytest.approx(repeated.brier(survival[rows]))


def test_nothing_is_scored_beyond_a_stratums_follow_up():
    y = np.array([[1.0, 1], [2, 1], [3, 0], [2, 1], [4, 1], [6, 1], [9, 0]])
    outcome = Outcome(FAMILIES["cox"], y, strata=np.array([0, 0, 0, 1, 1, 1, 1]))
    assert (end_of_follow_up(outcome), default_horizon(outcome)) == (3, 2)
    follow_up = FollowUp.of(outcome, np.array([2.0, 4]))
    np.testing.assert_allclose(follow_up.observed_risks(), [3 / 7, np.nan])
    np.testing.assert_allclose(follow_up.auc(-y[:, 0]), [1, np.nan])
    assert np.isnan(observed_risk(outcome[:3], 4))


def test_weighted_scores_match_scikit_learn():
    outcome = outcome_of("binomial", "weighted")
    arguments = outcome.y, 1 / (1 + np.exp(-ETA))
    known = {
        "auc": metrics.roc_auc_score(*arguments, sample_weight=outcome.weights),
        "brier": metrics.brier_score_loss(*arguments, sample_weight=outcome.weights),
        "log_loss": metrics.log_loss(*arguments, sample_weight=outcome.weights),
    }
    assert score(outcome, ETA) == pytest.approx(known)


def test_net_benefit_by_hand():
    outcome = Outcome(FAMILIES["binomial"], np.array([1.0, 1, 0, 0]), weights=np.arange(1.0, 5))
    benefit = net_benefit(outcome, np.array([0.9, 0.3, 0.6, 0.1]), np.array([0.2, 0.5, 0.8]))
    assert benefit == pytest.approx([(3 - 3 / 4) / 10, (1 - 3) / 10, 1 / 10])
