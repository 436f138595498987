"""Held-out scores against R's glm and survival, scikit-survival and scikit-learn."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE

from squeezy._math.calibration import calibration_intercept, calibration_slope
from squeezy._math.families import FAMILIES
from squeezy._math.outcome import Outcome

DATA = pd.read_csv(REFERENCE / "scores.csv", dtype=float)
KNOWN = json.loads((REFERENCE / "scores.json").read_text())
ETA = DATA["eta"].to_numpy()


def outcome_of(family):
    y = DATA[["tied_time", "event"] if family == "cox" else family].to_numpy()
    offset = np.log(DATA["exposure"].to_numpy()) if family == "poisson" else None
    return Outcome(FAMILIES[family], y, offset)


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
