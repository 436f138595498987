import sys
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from reference_files import reference_cases
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lasso_path

from squeezy.baselines import NotApplicableError, Problem, load_method, method_files
from squeezy.baselines._paths import fit_path, least_loss, tune_path
from squeezy.datasets import simulate
from squeezy.solver import make_splits

needs_glmnet = pytest.mark.skipif(not find_spec("glmnet"), reason="python-glmnet is not installed")
SOLVERS = ["squeezy", pytest.param("glmnet", marks=needs_glmnet)]


def problem_for(reference, family, solver="squeezy"):
    labels = reference.features["group"].to_numpy()
    groups = {str(label): np.flatnonzero(labels == label) for label in np.unique(labels)}
    score = reference.features["score"].to_numpy()
    return Problem(
        reference.X, reference.y[family], family, groups, reference.splits, score, solver=solver
    )


def assert_same_coefficients(actual, expected, atol):
    assert np.abs(expected).max() > 5 * atol
    np.testing.assert_allclose(actual, expected, atol=atol)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "case", [c for c in reference_cases("glmnet") if c["family"] in ("gaussian", "binomial")]
)
def test_cross_validation_matches_r_glmnet(reference, case, solver):
    tuned = tune_path(
        problem_for(reference, case["family"], solver),
        l1_ratio=case["alpha"],
        penalty_factors=reference.features["factor"].to_numpy(),
        lambdas=np.array(case["lambdas"]),
    )
    assert tuned.penalty == pytest.approx(case["lambdas"][case["index_min"]])
    assert tuned.loss == pytest.approx(min(case["cv_mean"]), rel=2e-3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", reference_cases("fwelnet"))
def test_fwen_matches_r(reference, case, solver):
    problem = problem_for(reference, case["family"], solver)
    codata = problem.membership if case["codata"] == "groups" else problem.score[:, None]
    lambdas, theta, path = load_method("fwen")._weighted_path(problem, codata, case["alpha"])
    np.testing.assert_allclose(lambdas, case["lambdas"], rtol=1e-6)
    np.testing.assert_allclose(theta, case["theta"], atol=1e-3)
    assert_same_coefficients(path.coef[case["at"]], case["coef"], atol=5e-3)


@pytest.mark.parametrize("case", reference_cases("gren"))
def test_gren_multipliers_match_r(reference, case):
    found = load_method("gren")._multipliers(
        problem_for(reference, "binomial"), case["alpha"], case["lambda"], tol=1e-7, max_rounds=999
    )
    np.testing.assert_allclose(found, case["multipliers"], atol=1e-4)


def test_gren_warns_when_it_runs_out_of_rounds(reference):
    with pytest.warns(ConvergenceWarning, match="max_rounds"):
        load_method("gren").fit(problem_for(reference, "binomial"), 0.3, max_rounds=2)


@pytest.mark.parametrize("case", reference_cases("ecpc"))
def test_ecpc_variances_match_r(reference, case):
    found = load_method("ecpc").group_variances(
        problem_for(reference, case["family"]), case["ridge_penalty"], case["dispersion"]
    )
    np.testing.assert_allclose(found, case["group_variances"], atol=1e-5)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_ipf_picks_the_best_of_the_whole_grid(reference, family):
    halves = {"first": np.arange(60), "second": np.arange(60, 120)}
    problem = replace(problem_for(reference, family), groups=halves)
    candidates = []
    for first in (1, 2, 4):
        for second in (1, 2, 4):
            options = {"l1_ratio": 0.3, "penalty_factors": np.repeat([first, second], 60) * 1.0}
            path = fit_path(problem, **options)
            loss = 0
            for train, test in problem.splits:
                part = replace(problem, X=problem.X[train], y=problem.y[train])
                eta = fit_path(part, lambdas=path.lambdas, **options).decision_function(
                    problem.X[test]
                )
                y = problem.y[test, None]
                loss += ((y - eta) ** 2 if family == "gaussian" else (eta > 0) != y).sum(axis=0)
            candidates.append((loss.min(), path.coef[loss.argmin()]))
    expected = min(candidates, key=lambda candidate: candidate[0])[1]
    found = load_method("ipf").fit(problem, 0.3, factors=[1, 2, 4])
    assert_same_coefficients(found.coef, expected, atol=3e-3)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
@pytest.mark.parametrize(("n", "p", "l1_ratio"), [(50, 120, 0.3), (50, 120, 0), (1000, 6, 0.3)])
def test_the_least_loss_needs_no_fit_to_all_samples(family, n, p, l1_ratio):
    data = simulate(n=n, p=p, group_variances=[0.001, 0.2], family=family)
    problem = Problem(data.X, data.y, family, {}, make_splits(3, data.y, family))
    tuned = tune_path(problem, l1_ratio=l1_ratio)
    assert least_loss(problem, l1_ratio=l1_ratio) == pytest.approx((tuned.loss, tuned.penalty))


@pytest.mark.parametrize("seed", range(6))
def test_ipfs_coarse_paths_rule_out_no_winner(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(30, 28)) + 1.5 * rng.normal(size=(30, 1))  # hard for coordinate descent
    y = X @ rng.normal(size=28) + rng.normal(size=30)
    groups = dict(zip("abc", np.array_split(np.arange(28), 3), strict=True))
    problem = Problem(X, y, "gaussian", groups, make_splits(5, y))
    ipf = load_method("ipf")
    screened = ipf.fit(problem, 1.0)
    monkeypatch.setattr(ipf, "_MARGIN", np.inf)
    np.testing.assert_array_equal(screened.coef, ipf.fit(problem, 1.0).coef)


def test_ipf_skips_only_multiples_and_refuses_huge_grids(reference):
    ipf = load_method("ipf")
    assert len(ipf._distinct_vectors([1, 2], 5)) == 2**5 - 1
    assert len(ipf._distinct_vectors([1, 2, 4], 5)) == 3**5 - 2**5
    with pytest.raises(NotApplicableError, match="max_grid"):
        ipf.fit(problem_for(reference, "gaussian"), 0.3, max_grid=15)


@pytest.mark.parametrize(
    ("file", "family"),
    [
        *((file, family) for file in ("fwen", "ipf") for family in ("gaussian", "binomial")),
        ("gren", "binomial"),
        ("ecpc", "binomial"),
    ],
)
@needs_glmnet
def test_our_solver_and_glmnet_agree(file, family):
    data = simulate(n=80, p=100, group_variances=[0.001, 0.3], family=family)
    groups = {"weak": np.arange(50), "strong": np.arange(50, 100)}
    problem = Problem(data.X, data.y, family, groups, make_splits(5, data.y, family, 0))
    ours, theirs = (
        load_method(file).fit(p, 0.3) for p in (problem, replace(problem, solver="glmnet"))
    )
    # On a flat CV curve the solvers may stop at neighbouring penalties, which are 4.5% apart.
    assert np.linalg.norm(ours.coef - theirs.coef) < 0.02 * np.linalg.norm(theirs.coef)
    assert ours.intercept == pytest.approx(theirs.intercept, abs=0.02)


@needs_glmnet
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_en_is_the_same_model_without_glmnet(family, monkeypatch):
    data = simulate(n=80, p=100, group_variances=[0.001, 0.3], family=family)
    splits = make_splits(5, data.y, family, 0)
    problem = Problem(data.X, data.y, family, {"all": np.arange(100)}, splits)
    theirs = load_method("en").fit(problem, 0.3)
    monkeypatch.setitem(sys.modules, "glmnet", None)
    ours = load_method("en").fit(problem, 0.3)
    assert np.linalg.norm(ours.coef - theirs.coef) < 0.02 * np.linalg.norm(theirs.coef)
    assert theirs.statistics is None
    assert ours.statistics() == {"without_glmnet": 1}


def test_en_and_its_control_differ_only_by_the_scaling_of_y(reference):
    problem = problem_for(reference, "gaussian")
    unit = replace(problem, y=problem.y / problem.y.std())
    en = load_method("en")
    assert_same_coefficients(en.fit(unit, 0.3, scale_y=False).coef, en.fit(unit, 0.3).coef, 2e-3)
    large = replace(problem, y=10 * problem.y)
    assert np.count_nonzero(en.fit(large, 0.3, scale_y=False).coef) > np.count_nonzero(
        en.fit(large, 0.3).coef
    )


@pytest.mark.parametrize("standardize", [False, True])
def test_ridge_oracle_is_the_posterior_mean(reference, standardize):
    variances = np.linspace(0.01, 0.5, 120)
    problem = replace(problem_for(reference, "gaussian"), variances=variances, dispersion=3.0)
    X, y = problem.X - problem.X.mean(axis=0), problem.y - problem.y.mean()
    expected = np.linalg.solve(X.T @ X + np.diag(3.0 / variances), X.T @ y)
    found = load_method("oracle").fit(problem, 0.0, standardize=standardize)
    assert_same_coefficients(found.coef, expected, atol=1e-6)


@pytest.mark.parametrize(
    "file", [file for file in method_files() if file not in ("oracle", "forest")]
)
def test_covariates_are_unpenalised_and_constant_columns_get_zero(reference, file):
    problem = problem_for(reference, "binomial")
    X = np.column_stack([problem.X, reference.samples["u1"]])
    X[:, 5] = 2.5
    overlapping = {"a": np.arange(70), "b": np.arange(50, 120)}
    fit = load_method(file).fit(replace(problem, X=X, groups=overlapping, score=None), 0.3)
    residual = problem.y - expit(X @ fit.coef + fit.intercept)
    assert fit.coef[5] == 0
    assert fit.coef[-1] != 0
    assert abs(residual.mean()) < 1e-3
    assert abs(np.mean(residual * X[:, -1])) < 1e-3


@pytest.mark.parametrize("file", ["estimator", "ecpc"])
def test_refit_equals_a_fit_from_scratch(reference, file):
    problem, method = problem_for(reference, "gaussian"), load_method(file)
    assert_same_coefficients(
        method.fit(problem, 0.3).refit(0.8).coef, method.fit(problem, 0.8).coef, atol=1e-6
    )


def test_an_unknown_method_is_named():
    with pytest.raises(ValueError, match="no method 'lasso'"):
        load_method("lasso")


@pytest.mark.parametrize("file", ["fwen", "ipf", "ecpc"])
def test_a_control_differs_only_by_the_scaling_of_y(reference, file):
    halves = {"first": np.arange(60), "second": np.arange(60, 120)}
    problem, method = replace(problem_for(reference, "gaussian"), groups=halves), load_method(file)
    large = replace(problem, y=30 * problem.y)
    # The lasso has no L2 term for the scaling to change.
    lasso = method.fit(large, 1.0).coef
    assert_same_coefficients(method.fit(large, 1.0, scale_y=False).coef, lasso, 0.1)
    scaled, unscaled = (method.fit(large, 0.3, scale_y=flag).coef for flag in (True, False))
    assert np.count_nonzero(unscaled) > np.count_nonzero(scaled)


def test_the_lassos_panel_is_its_last_fit_within_the_size(reference):
    problem = problem_for(reference, "gaussian")
    found = load_method("en").fit(problem, 1.0, glmnet=False, max_features=7)
    X, y = problem.X - problem.X.mean(axis=0), problem.y - problem.y.mean()
    path = lasso_path(X, y, eps=0.01, tol=1e-10, max_iter=10**5)[1].T
    assert_same_coefficients(found.coef, path[np.count_nonzero(path, axis=1) <= 7][-1], 2e-3)


def test_the_forest_finds_what_no_line_can():
    X = np.random.default_rng(0).uniform(-1, 1, (400, 3))
    X[:, 2], y = 1.0, (np.abs(X[:, 0]) > 0.5) * 1.0
    problem = Problem(X[:200], y[:200], "binomial", {"all": np.arange(3)}, [])
    fit = load_method("forest").fit(problem, 0.5, trees=20)
    eta = fit.decision_function(X[200:])
    assert np.isfinite(eta).all()
    assert np.mean((eta > 0) == y[200:]) > 0.9
    assert list(fit.coef != 0) == [True, True, False]


def test_shuffled_codata_keeps_its_groups_sizes_and_loses_their_meaning():
    data = simulate(n=100, p=200, group_variances=[0.0001, 1], group_sizes=[170, 30])
    groups = {"weak": np.arange(1, 170), "strong": np.arange(170, 200)}
    problem = Problem(
        data.X, data.y, "gaussian", groups, make_splits(5, data.y, "gaussian", 0), seed=1
    )
    real, shuffled = (
        load_method("estimator").fit(problem, 0.5, shuffle=flag, standardize=False)
        for flag in (False, True)
    )
    assert real.variances[170:].mean() > 20 * real.variances[1:170].mean()
    assert shuffled.variances[170:].mean() < 3 * shuffled.variances[1:170].mean()
    assert shuffled.variances[0] == np.inf  # It stays unpenalised.
    assert sorted(np.unique(shuffled.variances, return_counts=True)[1]) == [1, 30, 169]


@pytest.mark.parametrize("file", ["en", "ipf", "estimator"])
def test_the_unit_of_the_exposure_moves_only_the_intercept(reference, file):
    offset = np.linspace(-0.5, 0.5, 60)
    halves = {"first": np.arange(60), "second": np.arange(60, 120)}
    problem = replace(problem_for(reference, "poisson"), groups=halves)
    days, weeks = (
        load_method(file).fit(replace(problem, offset=offset - shift), 0.5)
        for shift in (0, np.log(7))
    )
    assert_same_coefficients(weeks.coef, days.coef, 1e-3)
    assert weeks.intercept - days.intercept == pytest.approx(np.log(7), abs=1e-3)
