import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import ESTIMATORS, FAMILIES
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from squeezy import SqueezyRegressor
from squeezy._math.evidence import optimiser
from squeezy._math.evidence.laplace import Evidence
from squeezy._math.evidence.shrinkage import Shrunk
from squeezy._math.families import family_named
from squeezy.datasets import simulate


@pytest.mark.parametrize("level", [-1.0, 9.0], ids=["inside", "at the wall"])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_gradient_matches_finite_differences(reference, family, level):
    evidence = Evidence(
        reference.X,
        family_named(family).likelihood(reference.y[family]),
        np.ones((60, 1)),
        sparse.csc_array(np.eye(4)[reference.features["group"]]),
        reference.features[["score"]].to_numpy(),
        restricted=True,
    )
    x = np.r_[0.9, 0.1, -2.0, -0.3, 0.4, [2.0] * (family == "gaussian"), level]
    scales = np.array([0.5, 0.5, 0.5, 0.5, 0.2])
    slopes = [
        (Shrunk(evidence, x + h, scales).value - Shrunk(evidence, x - h, scales).value) / 2e-3
        for h in 1e-3 * np.eye(len(x))
    ]
    assert_allclose(Shrunk(evidence, x, scales).gradient, slopes, atol=5e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_number_fixes_the_strength(reference, family):
    models = [
        ESTIMATORS[family](
            groups=reference.features["group"], shrink=shrink, recalibrate=False
        ).fit(reference.X, reference.y[family])
        for shrink in (1e-4, 0.3, 2.0, None)
    ]
    spreads = [np.ptp(np.log(model.group_variances_)) for model in models[:3]]
    assert spreads[0] < 1e-6 < spreads[1] < spreads[2]
    assert np.all(np.diff([model.log_evidence_ for model in models]) > 0)
    assert models[1].shrinkage_ == {"groups": 0.3}
    assert models[3].shrinkage_ is None


def test_one_group_has_nothing_to_shrink(reference):
    X, y = reference.X, reference.y["gaussian"]
    assert_allclose(
        SqueezyRegressor().fit(X, y).coef_, SqueezyRegressor(shrink=None).fit(X, y).coef_
    )


def mean_error(variances, **parameters):
    errors = []
    for seed in range(8):
        data = simulate(n=100, p=300, group_variances=variances, random_state=seed)
        model = SqueezyRegressor(**{"groups": data.groups, **parameters}).fit(data.X, data.y)
        errors.append(np.mean((model.predict(data.X_test) - data.y_test) ** 2))
    return np.mean(errors)


def test_useless_groups_cost_little():
    useless = [0.2] * 30
    assert mean_error(useless) < 1.05 * mean_error(useless, groups=None)
    assert mean_error(useless, shrink=None) > 1.2 * mean_error(useless, groups=None)


def test_one_strong_group_is_not_shrunk_away():
    one_strong = [3.0] + [0.03] * 9
    unshrunk = mean_error(one_strong, shrink=None)
    assert mean_error(one_strong) < 1.03 * unshrunk < 0.8 * mean_error(one_strong, groups=None)


def test_an_unfinished_search_warns(reference, monkeypatch):
    monkeypatch.setattr(optimiser, "_MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="group penalties did not converge"):
        SqueezyRegressor(groups=reference.features["group"]).fit(
            reference.X, reference.y["gaussian"]
        )


def test_one_strong_group_is_found_among_hundreds():
    found = []
    for seed in range(4):
        data = simulate(n=100, p=3000, group_variances=[1.0] + [0.002] * 199, random_state=seed)
        variances = SqueezyRegressor(groups=data.groups).fit(data.X, data.y).group_variances_
        found.append(variances[0] > 30 * np.median(variances))
    assert sum(found) >= 3
