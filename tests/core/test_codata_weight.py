"""Under shrink="auto", co-data must do no harm, and keep its gains."""

import numpy as np
import pytest
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from squeezy import SqueezyClassifier, SqueezyRegressor
from squeezy._math.evidence.codata_weight import codata_weight
from squeezy.datasets import DataUnavailableError, fetch_study, simulate


def test_the_hurdles():
    no_scores, even = np.zeros((1000, 1)), np.ones(1000)
    # On a hundredth of the features, the hurdle is log(100)² = 21.2.
    few = np.r_[np.ones(10), np.full(990, 1e-12)]
    rest = np.log1p(10**-0.5)  # the evidence for single features, when all score 0
    assert codata_weight(rest - 1.5, even, no_scores) == pytest.approx(0.5)
    assert codata_weight(np.log(100) ** 2 + rest - 1.5, few, no_scores) == pytest.approx(
        0.5, abs=1e-3
    )
    assert codata_weight(8 - 1.5, even, np.r_[[[100.0]], no_scores[1:]]) == pytest.approx(0.5)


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
