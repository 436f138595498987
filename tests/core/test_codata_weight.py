"""Under shrink="auto", co-data must do no harm, and keep its gains."""

import numpy as np
import pytest
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy._math.evidence.codata_weight import codata_weight
from squeezy.datasets import DataUnavailableError, fetch_study, simulate


def weight(gain, favoured, stands_out=None):
    """For co-data that favours the first of 1,000 features, of which one may stand out alone."""
    variances = np.where(np.arange(1000) < favoured, 1.0, 1e-3)
    squared_scores = np.ones((1000, 1))
    if stands_out is not None:
        squared_scores[stands_out] = 25.0
    return codata_weight(gain, variances, squared_scores)


def test_more_evidence_earns_more_weight():
    weights = [weight(gain, favoured=500) for gain in (-8, -2, 0, 2, 8)]
    assert weights == sorted(set(weights))
    assert weights[0] < 0.01 and weights[-1] > 0.99


def test_a_small_set_needs_more_evidence_than_a_large_one():
    assert weight(4, favoured=500) > 0.9
    assert weight(4, favoured=10) < 0.01
    assert weight(40, favoured=10) > 0.99


def test_a_feature_that_stands_out_counts_against_codata_that_would_shut_it_out():
    inside = weight(4, favoured=200, stands_out=0)
    outside = weight(4, favoured=200, stands_out=999)
    assert outside + 0.1 < inside < weight(4, favoured=200) - 0.1


def test_overwhelming_evidence_outweighs_any_single_feature():
    variances = np.resize([1.0, 0.1], 1000)
    assert codata_weight(25, variances, np.full((1000, 1), 1e4)) > 0.99


def test_the_weight_ignores_the_units_of_the_variances():
    rng = np.random.default_rng(0)
    variances = rng.gamma(0.5, size=200)
    squared_scores = rng.chisquare(1, size=(200, 2))
    found = [codata_weight(1, unit * variances, squared_scores) for unit in (1, 1e6)]
    assert 0.1 < found[0] < 0.9
    assert found[1] == pytest.approx(found[0])


def test_groups_that_only_echo_a_strong_feature_are_set_aside():
    errors = np.zeros(3)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((400, 2000))
        y = (6 * X[:, 0] + rng.logistic(size=400) > 0).astype(int)
        X[:, 1:21] += 0.2 * X[:, :1]  # the first set echoes the one feature that matters
        groups = {f"set {k}": range(1 + 20 * k, 21 + 20 * k) for k in range(30)}
        for k, options in enumerate([{}, {"groups": groups}, {"groups": groups, "shrink": 3.0}]):
            model = SqueezyClassifier(cv=5, **options).fit(X[:100], y[:100])
            errors[k] += log_loss(y[100:], model.predict_proba(X[100:]))
    assert errors[1] < 1.1 * errors[0] < 0.8 * errors[2]


def test_clear_codata_is_followed_in_full():
    data = simulate()
    model = SqueezyRegressor(groups=data.groups).fit(data.X, data.y)
    assert model.codata_weight_ > 0.99
    assert not hasattr(model.set_params(shrink=0.5).fit(data.X, data.y), "codata_weight_")


def held_out(name, with_codata):
    try:
        study = fetch_study(name, download=False)
    except DataUnavailableError:
        pytest.skip(f"the {name} study is not in $SQUEEZY_DATA")
    model = SqueezyClassifier(groups=study.groups if with_codata else None)
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    X, y = study.data, study.target
    return y, cross_val_predict(model, X, y, cv=folds, method="predict_proba")[:, 1]


def test_gene_sets_do_not_harm_the_platelet_study():
    assert log_loss(*held_out("platelets", True)) < 1.05 * log_loss(*held_out("platelets", False))


def test_conservation_helps_the_cervical_study():
    assert roc_auc_score(*held_out("cervical", True)) > 0.8
