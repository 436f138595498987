import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2, kstest

from squeezy import SqueezyRegressor
from squeezy.diagnostics import compare_aic, normality_check, penalty_intervals


@pytest.mark.parametrize(("p", "rank"), [(120, 59), (12, 12)])
def test_distances_are_chi_square_under_a_ridge_prior(reference, p, rank):
    X = reference.X[:, :p]
    check = normality_check(SqueezyRegressor(l1_ratio=0).fit(X, reference.y["gaussian"]), X)
    assert check.degrees_of_freedom == rank
    assert kstest(check.observed, chi2(rank).cdf).pvalue > 0.01
    assert_allclose(check.theoretical, chi2(rank).ppf((np.arange(1000) + 0.5) / 1000))


def test_a_lasso_prior_on_few_features_is_seen_not_to_be_normal(reference):
    X = reference.X[:, :12]
    check = normality_check(SqueezyRegressor(l1_ratio=1).fit(X, reference.y["gaussian"]), X)
    assert check.observed.mean() == pytest.approx(12, rel=0.1)
    assert kstest(check.observed, chi2(12).cdf).pvalue < 1e-6


def test_aic_counts_parameters_and_matches_a_separate_single_fit(reference):
    X, y, groups = reference.X, reference.y["gaussian"], reference.features["group"]
    model = SqueezyRegressor(groups=groups, shrink=None).fit(X, y)
    table = compare_aic(model)
    assert_allclose(table["n_parameters"], [3, 6])
    assert model.aic_ == pytest.approx(12 - 2 * model.log_evidence_)
    assert_allclose(table["aic"], [SqueezyRegressor().fit(X, y).aic_, model.aic_], atol=0.01)
    shrunk = SqueezyRegressor(groups=groups, shrink=0.3).fit(X, y)
    assert 3 < compare_aic(shrunk)["n_parameters"].iloc[1] < 5


def test_a_variance_of_zero_has_a_one_sided_interval(reference):
    model = SqueezyRegressor(groups=reference.features["group"], shrink=None)
    row = penalty_intervals(model.fit(reference.X, reference.y["gaussian"])).loc[2]
    assert np.isfinite(row["lower"])
    assert row["log_penalty"] == row["upper"] == np.inf
    with pytest.raises(ValueError, match="level must"):
        penalty_intervals(model, 95)


@pytest.mark.parametrize("seed", range(6))
def test_groups_that_copy_an_unpenalised_column_leave_the_others_alone(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(80, 12))
    y = X @ rng.normal(size=12) + rng.normal(size=80)
    options = {"unpenalized": [0], "shrink": None}
    alone = SqueezyRegressor(**options).fit(X, y)
    copies = np.c_[X, X[:, :1] * [1, 3, -7]]
    model = SqueezyRegressor(groups=[0] * 12 + [1, 2, 3], **options).fit(copies, y)
    assert not model.group_variances_[1:].any()
    assert_allclose(model.predict(copies), alone.predict(X), atol=1e-6)
    assert_allclose(penalty_intervals(model).iloc[0], penalty_intervals(alone).iloc[0], atol=1e-6)
