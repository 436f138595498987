import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from squeezy._math.prior import penalty_for_variance, prior_variance, sample_prior

L1_RATIOS = [0, 1e-12, 1e-6, 0.01, 0.3, 0.8, 0.999, 1 - 1e-12, 1]


def exact_variance(penalty, alpha):
    with mpmath.workdps(120):
        penalty, alpha = mpmath.mpf(penalty), mpmath.mpf(alpha)
        if alpha == 1:
            return float(2 / penalty**2)
        z = alpha * mpmath.sqrt(penalty / (1 - alpha))
        mills = mpmath.npdf(z) / mpmath.ncdf(-z)
        return float((1 + z**2 - z * mills) / (penalty * (1 - alpha)))


@pytest.mark.parametrize("alpha", L1_RATIOS)
def test_both_directions_match_high_precision_arithmetic(alpha):
    variances = np.logspace(-12, 12, 193)
    penalties = penalty_for_variance(variances, alpha)
    assert_allclose([exact_variance(value, alpha) for value in penalties], variances, rtol=1e-10)
    assert_allclose(prior_variance(penalties, alpha), variances, rtol=1e-10)


@pytest.mark.parametrize("alpha", L1_RATIOS)
def test_penalty_falls_strictly_with_variance(alpha):
    assert np.all(np.diff(penalty_for_variance(np.logspace(-12, 12, 50_001), alpha)) < 0)


def test_variance_is_that_of_the_density():
    def density(b):
        return np.exp(-2.5 * (0.3 * b + 0.7 * b**2 / 2))

    expected = quad(lambda b: b**2 * density(b), 0, np.inf)[0] / quad(density, 0, np.inf)[0]
    assert_allclose(prior_variance(2.5, 0.3), expected)


@pytest.mark.parametrize("alpha", [0, 0.3, 1])
def test_ends_of_the_range(alpha):
    assert list(penalty_for_variance([0, np.inf], alpha)) == [np.inf, 0]
    assert list(prior_variance([0, np.inf], alpha)) == [np.inf, 0]


@pytest.mark.parametrize("alpha", [0, 0.3, 1 - 1e-9, 1])
def test_draws_have_the_prior_variance(alpha):
    variances = np.array([0, 1e-14, 1e-4, 1, 1e4])
    penalties = penalty_for_variance(variances, alpha)
    draws = sample_prior(penalties, alpha, 100_000, np.random.default_rng(0))
    assert_allclose(draws.var(axis=1), variances, rtol=0.03)


@pytest.mark.parametrize(("value", "alpha"), [(-1, 0.5), (np.nan, 0.5), (1, 1.5)])
def test_bad_arguments_are_refused(value, alpha):
    with pytest.raises(ValueError, match="must"):
        penalty_for_variance(value, alpha)
