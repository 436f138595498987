import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import kurtosis

from squeezy.datasets import simulate


def test_features_have_the_block_covariance_and_noise_its_variance():
    data = simulate(n=40_000, p=7, n_blocks=3, block_variance=0.25, group_variances=[1, 2])
    blocks = np.array([0, 0, 0, 1, 1, 2, 2])
    expected = np.eye(7) + 0.25 * (blocks[:, None] == blocks)
    np.testing.assert_allclose(np.cov(data.X.T), expected, atol=0.03)
    assert np.var(data.y - data.X @ data.coef) == pytest.approx(2, rel=0.03)
    assert np.bincount(data.groups).tolist() == [4, 3]


@pytest.mark.parametrize("zero_share", [0, 0.5])
@pytest.mark.parametrize(("distribution", "excess"), [("laplace", 3), ("normal", 0)])
def test_coefficients_have_the_stated_variance_and_shape(distribution, excess, zero_share):
    data = simulate(
        n=1,
        n_test=1,
        p=400_000,
        group_variances=[0.1, 2],
        score_effect=0.5,
        distribution=distribution,
        zero_share=zero_share,
    )
    by_group = [data.coef[data.groups == group].var() for group in (0, 1)]
    np.testing.assert_allclose(by_group, [0.1, 2], rtol=0.04)
    assert np.mean(data.coef == 0) == pytest.approx(zero_share, abs=0.01)
    standardized = (data.coef / np.sqrt(data.variances))[data.coef != 0]
    assert kurtosis(standardized) == pytest.approx(excess, abs=0.3)


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_outcomes_solve_their_score_equations_at_the_truth(family):
    data = simulate(n=100_000, p=4, group_variances=[0.1], family=family)
    eta = data.X @ data.coef
    if family == "cox":
        residual = data.y[:, 1] - data.y[:, 0] * np.exp(eta)
    else:
        residual = data.y - (expit(eta) if family == "binomial" else np.exp(eta))
    assert np.abs(data.X.T @ residual / len(eta)).max() < 0.015


def test_a_seed_fixes_the_data_and_n_leaves_the_test_set_alone():
    first, second, other = simulate(), simulate(n=20), simulate(random_state=1)
    np.testing.assert_array_equal(first.y, simulate().y)
    np.testing.assert_array_equal(first.y_test, second.y_test)
    assert not np.array_equal(first.coef, other.coef)


@pytest.mark.parametrize(
    "wrong",
    [
        {"n": 0},
        {"family": "gamma"},
        {"distribution": "cauchy"},
        {"zero_share": 1},
        {"noise_variance": -1},
        {"group_variances": [-1]},
        {"group_sizes": [1, 2, 3, 4, 5]},
    ],
)
def test_bad_arguments_are_named(wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} "):
        simulate(**wrong)


def test_fixed_effects_and_their_twins():
    effects = [{"group": 1, "count": 4, "size": 1}, {"group": 2, "count": 2, "size": 0.5}]
    sizes = {"n": 4000, "p": 30, "group_sizes": [10, 20], "group_variances": [0, 0]}
    data = simulate(**sizes, block_variance=0, effects=effects, twins=3, twin_correlation=0.7)
    assert sorted(data.coef[:10]) == [-1, -1, *[0] * 6, 1, 1]
    assert sorted(data.coef[10:]) == [-0.5, *[0] * 18, 0.5]
    np.testing.assert_allclose(data.variances, np.repeat([4 / 10, 0.5 / 20], [10, 20]))
    covariance = np.cov(data.X.T)
    np.testing.assert_allclose(np.diag(covariance), 1, atol=0.1)
    pairs = np.argwhere(np.triu(np.abs(covariance), 1) > 0.1)
    np.testing.assert_allclose(covariance[*pairs.T], [0.7] * 3, atol=0.06)
    assert list(np.count_nonzero(data.coef[pairs], axis=1)) == [1, 1, 1]
    assert sorted(data.groups[pairs][data.coef[pairs] != 0]) == [0, 0, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"effects": [{"group": 0, "count": 1, "size": 1}]}, "counted from 1"),
        ({"effects": [{"group": 1, "count": 121, "size": 1}]}, "room for 120"),
        ({"effects": [{"group": 1, "count": 1}]}, "a count and a size"),
        ({"twins": 1}, "number of fixed effects"),
        ({"twin_correlation": 2}, "twin_correlation"),
    ],
)
def test_impossible_effects_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        simulate(**arguments)
