"""`refit` reuses the ridge estimate, so it must notice when that no longer applies."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import ESTIMATORS
from scipy import sparse

import squeezy
from squeezy import SqueezyPoisson, SqueezyRegressor

GROUPS = np.arange(120) % 3
SCORE = pd.DataFrame({"score": np.cos(np.arange(120.0))})


@pytest.fixture(scope="module", params=ESTIMATORS)
def fitted(request, reference):
    X, y = reference.X + 10, reference.y[request.param]
    settings = {"groups": GROUPS, "codata": SCORE, "unpenalized": [7], "recalibrate": False}
    return ESTIMATORS[request.param](l1_ratio=0, **settings).fit(X, y), X, y


def test_the_same_data_in_another_form_get_no_warning(fitted, tmp_path):
    model, X, y = fitted
    squeezy.save(model, tmp_path / "model.json")
    order = np.random.default_rng(0).permutation(60)
    forms = [
        (X[order], y[order]),
        (X.astype(np.float32), y.astype(np.float32)),
        (pd.DataFrame(X), y.tolist()),
        (sparse.csr_array(X), y),
    ]
    with warnings.catch_warnings(action="error"):
        for data in forms:
            again = squeezy.load(tmp_path / "model.json").refit(*data)
            assert_allclose(again.coef_, model.coef_, atol=1e-4)


def test_other_data_get_a_warning(fitted):
    model, X, y = fitted
    one_sample, one_outcome = X.copy(), y.copy()
    one_sample[0] = X[1]
    other = np.flatnonzero((y != y[0]).reshape(60, -1).any(axis=1))[0]
    one_outcome[[0, other]] = y[[other, 0]]
    changes = [(one_sample, y), (X, one_outcome), (X[:, ::-1], y), (2 * X, y), (X - 10, y)]
    for data in changes:
        with pytest.warns(UserWarning, match=r"other data than fit \(other values"):
            model.refit(*data)
    with pytest.warns(UserWarning, match="40 samples, not 60"):
        subset = model.refit(X[:40], y[:40])
    with pytest.warns(UserWarning, match="40 samples, not 60"):
        subset.refit(X[:40], y[:40])


@pytest.mark.parametrize(
    "change",
    [
        {"groups": GROUPS[::-1]},
        {"groups": GROUPS + 1},
        {"groups": None},
        {"codata": SCORE**2},
        {"codata": None},
        {"unpenalized": [8]},
        {"unpenalized": None},
        {"shrink": None},
        {"restricted": False},
        {"standardize": False},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_change_that_would_be_ignored_is_refused(fitted, change):
    model, X, y = fitted
    with pytest.raises(ValueError, match=f"{next(iter(change))} has changed"):
        copy.copy(model).set_params(**change).refit(X, y)


def test_another_way_to_say_the_same_is_accepted(fitted):
    model, X, y = fitted
    same = {
        "groups": {g: g == GROUPS for g in range(3)},
        "unpenalized": np.arange(120) == 7,
        "codata": np.exp(SCORE),
    }
    assert_allclose(copy.copy(model).set_params(**same).refit(X, y).coef_, model.coef_)


def test_an_exposure_must_be_that_of_the_fit(reference):
    X, y, exposure = reference.X, reference.y["poisson"], np.linspace(1, 2, 60)
    model = SqueezyPoisson(recalibrate=False)
    with pytest.raises(ValueError, match="learnt without an exposure"):
        model.fit(X, y).refit(X, y, exposure)
    with pytest.warns(UserWarning, match="other data"):
        model.fit(X, y, exposure).refit(X, y, exposure[::-1])


def test_the_model_keeps_nothing_per_sample(reference):
    X, y = reference.X[:, :5], reference.y["gaussian"]
    sizes = [
        SqueezyRegressor().fit(X[:n], y[:n])._result.fingerprint["moments"].size for n in (30, 60)
    ]
    assert sizes[0] == sizes[1] < 20
