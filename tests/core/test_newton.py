import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import FAMILIES, assert_optimal, draw_outcome
from sklearn.exceptions import ConvergenceWarning

from squeezy._math.families import family_named
from squeezy.solver import _newton as newton


@pytest.mark.parametrize("strength", [3.0, 1e-2, 1e-5])
@pytest.mark.parametrize("alpha", [0, 0.3, 1])
@pytest.mark.parametrize("shape", [(40, 150), (120, 15)])
@pytest.mark.parametrize("family", FAMILIES)
def test_fits_are_optimal(family, shape, alpha, strength):
    rng = np.random.default_rng(shape[1])
    X = rng.normal(size=shape) + rng.normal(size=(shape[0], 1)) + 2
    X[:, 5] = X[:, 4]
    y = draw_outcome(family, (X[:, 2:8] - 2) @ rng.normal(0, 0.4, 6), rng)
    penalty = strength * rng.uniform(0.5, 2, shape[1])
    l1, l2 = alpha * penalty, (1 - alpha) * penalty
    l1[0] = l2[0] = 0
    l1[1] = l2[1] = np.inf
    coef, intercept = newton.solve_exactly(
        X, family_named(family).likelihood(y), l1, l2, fit_intercept=True
    )
    assert np.count_nonzero(coef) > 1
    assert_optimal(family, y, X, coef, None if family == "cox" else intercept, l1, l2)


def test_single_precision_input_is_solved_in_double(reference):
    X, y, ones = reference.X.astype(np.float32), reference.y["binomial"], np.ones(120)
    coef, intercept = newton.solve_exactly(
        X, family_named("binomial").likelihood(y), ones, ones, fit_intercept=False
    )
    assert intercept == 0
    assert coef.any()
    assert_optimal("binomial", y, X.astype(float), coef, None, ones, ones)


def test_no_penalised_column_gives_least_squares(reference):
    X, y = reference.X[:, :5], reference.y["gaussian"]
    coef, intercept = newton.solve_exactly(
        X, family_named("gaussian").likelihood(y), np.zeros(5), np.zeros(5), fit_intercept=True
    )
    assert_allclose([*coef, intercept], np.linalg.lstsq(np.c_[X, np.ones(60)], y)[0])


def test_an_unfinished_fit_warns(reference, monkeypatch):
    monkeypatch.setattr(newton, "_MAX_STEPS", 1)
    family = family_named("binomial").likelihood(reference.y["binomial"])
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        newton.solve_exactly(reference.X, family, np.ones(120), np.ones(120), fit_intercept=True)
