from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ESTIMATORS, assert_optimal

from squeezy import SqueezyCox, SqueezyPoisson
from squeezy._math.families import FAMILIES
from squeezy._math.metrics import concordance
from squeezy._math.outcome import Outcome
from squeezy.datasets import simulate


@pytest.fixture(scope="module")
def cox(reference):
    model = SqueezyCox(groups=reference.features["group"], l1_ratio=0.1, recalibrate=False)
    return model.fit(reference.X, reference.y["cox"])


def test_every_form_of_survival_outcome_gives_the_same_fit(reference, cox):
    time, event = reference.y["cox"].T
    forms = [
        pd.DataFrame({"months": time, "died": event}),
        pd.DataFrame({"event": event, "time": time}),
        pd.DataFrame({"died": event == 1, "months": time}),
        pd.DataFrame({"died": event, "months": time}),
        np.array(list(zip(event, time, strict=True)), dtype=[("cens", "?"), ("days", "f8")]),
        list(zip(time, event, strict=True)),
    ]
    for y in forms:
        assert_array_equal(cox.refit(reference.X, y).coef_, cox.coef_)


def test_survival_curves_are_breslows(reference, cox):
    time, event = reference.y["cox"].T
    risk, times = np.exp(reference.X @ cox.coef_), [0, time[event == 1].min(), 1.234, 1e6]
    jumps = event / (time >= time[:, None]).dot(risk)
    expected = np.exp(-np.outer(risk, [jumps[time <= t].sum() for t in times]))
    assert cox.coef_.any()
    assert_allclose(cox.predict_survival_function(reference.X, times), expected)
    assert_array_equal(
        cox.predict_survival_function(reference.X).columns, np.unique(time[event == 1])
    )


@pytest.mark.parametrize("seed", range(5))
def test_concordance_counts_every_comparable_pair(seed):
    time, event, risk = np.random.default_rng(seed).integers(0, [[6], [2], [5]], (3, 30))
    credits = [
        (np.sign(risk[i] - risk[j]) + 1) / 2
        for i, j in permutations(range(30), 2)
        if event[i] and (time[i] < time[j] or (time[i] == time[j] and not event[j]))
    ]
    outcome = Outcome(FAMILIES["cox"], np.c_[time, event])
    assert concordance(outcome, risk) == pytest.approx(np.mean(credits))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y[:, 0], "columns \\(time, event\\)"),
        (lambda y: y[:, ::-1], "the event column holds"),
        (lambda y: y + np.array([0, 1]), "the event column holds 1.0, 2.0"),
        (lambda y: y * [1, 0], "no event"),
        (lambda y: y * [-1, 1], "negative time"),
        (lambda y: y * [np.nan, 1], "NaN"),
    ],
)
def test_bad_survival_outcomes_are_explained(reference, change, message):
    with pytest.raises(ValueError, match=message):
        SqueezyCox().fit(reference.X, change(reference.y["cox"]))


def test_exposure_is_an_offset(reference):
    X, y = reference.X, reference.y["poisson"]
    exposure = np.random.default_rng(0).uniform(0.5, 2, 60)
    model = SqueezyPoisson(standardize=False).fit(X, y, exposure=exposure)
    half = model.penalty_scale_ * model.feature_penalties_ / 2
    assert model.coef_.any()
    assert_optimal("poisson", y, X, model.coef_, model.intercept_, half, half, np.log(exposure))
    assert_allclose(model.predict(X, exposure), model.predict(X) * exposure)

    in_days = SqueezyPoisson(standardize=False).fit(X, y, exposure=365 * exposure)
    assert_allclose(in_days.predict(X, 365 * exposure), model.predict(X, exposure), rtol=1e-6)
    assert in_days.score(X, y, exposure=365 * exposure) == pytest.approx(
        model.score(X, y, exposure=exposure)
    )
    for method in (model.refit, model.score):
        with pytest.raises(ValueError, match="fitted with an exposure"):
            method(X, y)


@pytest.mark.parametrize("exposure", [np.zeros(60), np.ones(59), np.full(60, np.nan)])
def test_bad_exposures_are_refused(reference, exposure):
    with pytest.raises(ValueError, match="exposure must"):
        SqueezyPoisson().fit(reference.X, reference.y["poisson"], exposure)


@pytest.mark.parametrize("family", ["poisson", "cox"])
def test_informative_groups_help(family):
    gains = []
    for seed in range(4):
        variances = [0.03] + [1e-4] * 7
        data = simulate(n=100, p=240, group_variances=variances, family=family, random_state=seed)
        scores = [
            ESTIMATORS[family](groups=groups).fit(data.X, data.y).score(data.X_test, data.y_test)
            for groups in (data.groups, None)
        ]
        gains.append(scores[0] - scores[1])
    assert np.mean(gains) > 0.03
