import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from path_oracle import FAMILIES, TIGHT, draw, kkt_violation
from reference_files import reference_cases
from sklearn.exceptions import ConvergenceWarning

from squeezy.solver import _columns, elastic_net_cv, elastic_net_path
from squeezy.solver import _newton as newton


def assert_optimal(X, y, lambdas=None, limit=2e-6, **options):
    path = elastic_net_path(X, y, lambdas=lambdas, tol=TIGHT, **options)
    assert path.n_selected[-1] > 0
    assert kkt_violation(path, X, y, **options) < limit
    return path


@pytest.mark.parametrize(
    "case", reference_cases("glmnet"), ids=lambda case: f"{case['family']}-{case['alpha']}"
)
def test_matches_glmnet(reference, case):
    data = reference.X, reference.y[case["family"]]
    options = {
        "family": case["family"],
        "l1_ratio": case["alpha"],
        "penalty_factors": reference.features["factor"],
    }
    default = elastic_net_path(*data, **options)
    assert_allclose(default.lambdas[:60], case["lambdas"], rtol=1e-6)
    assert default.n_selected[0] == 0 < default.n_selected[1]
    assert_allclose(default.coef[case["at"]], case["coef"], atol=3e-3)

    fit = elastic_net_cv(*data, cv=reference.splits, lambdas=case["lambdas"], tol=TIGHT, **options)
    assert np.any(case["coef"])
    assert_allclose(fit.path.coef[case["at"]], case["coef"], atol=2e-6)
    assert_allclose(fit.path.intercept[case["at"]], case["intercept"] or 0, atol=2e-6)
    assert_allclose(fit.cv_mean, case["cv_mean"], rtol=5e-6)
    assert_allclose(fit.cv_se, case["cv_se"], rtol=1e-5)
    assert (fit.index_min, fit.index_1se) == (case["index_min"], case["index_1se"])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("l1_ratio", [0, 0.01, 0.3, 1])
@pytest.mark.parametrize("shape", [(40, 150), (120, 12)])
def test_optimal_with_free_and_excluded_features(family, l1_ratio, shape):
    X, y = draw(family, *shape)
    factors = np.random.default_rng(1).uniform(0.2, 3, shape[1])
    factors[[5, 6]], factors[[1, 7]] = 0, np.inf
    path = assert_optimal(X, y, family=family, l1_ratio=l1_ratio, penalty_factors=factors)
    assert path.coef[:, [5, 6]].all()
    assert_allclose(path.penalty_factors[np.isfinite(factors)].mean(), 1)
    assert_allclose(path.lambdas[-1] / path.lambdas[0], 0.01 if shape[0] < shape[1] else 1e-4)


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(12, 50),
    p=st.integers(1, 110),
    options=st.fixed_dictionaries(
        {
            "family": st.sampled_from(FAMILIES),
            "l1_ratio": st.sampled_from([0, 1e-4, 0.1, 0.5, 0.99, 1]),
            "scale_y": st.booleans(),
            "standardize": st.booleans(),
            "fit_intercept": st.booleans(),
        }
    ),
    decades=st.sampled_from([0, 1, 6]),
)
def test_optimal_for_any_options(seed, n, p, options, decades):
    X, y = draw(options["family"], n, p, seed)
    assume(np.ptp(y) > 0)
    rng = np.random.default_rng(seed)
    factors, offset = 10 ** rng.uniform(-decades, decades, p), rng.normal(0, 0.3, n)
    assert_optimal(X, y, penalty_factors=factors, offset=offset, limit=1e-5, **options)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("l1_ratio", [0.05, 0.3, 1])
@pytest.mark.parametrize("seed", range(3))
def test_default_tolerance_is_as_accurate_as_glmnet(family, l1_ratio, seed):
    glmnet = pytest.importorskip("glmnet", reason="python-glmnet is not installed")
    X, y = draw(family, 60, 300, seed)
    ours = elastic_net_path(X, y, family=family, l1_ratio=l1_ratio)
    theirs = (glmnet.ElasticNet if family == "gaussian" else glmnet.LogitNet)(
        alpha=l1_ratio, lambda_path=ours.lambdas, standardize=False, n_splits=0
    ).fit(X, y)

    def objective(coef, intercept):
        eta = coef @ X.T + intercept[:, None]
        gaussian = family == "gaussian"
        loss = (y - eta) ** 2 / 2 if gaussian else np.logaddexp(0, eta) - y * eta
        ridge = (1 - l1_ratio) / (y.std() if gaussian else 1) * coef**2 / 2
        return loss.mean(axis=1) + ours.lambdas * (l1_ratio * abs(coef) + ridge).sum(axis=1)

    limit = objective(theirs.coef_path_.squeeze().T, theirs.intercept_path_.squeeze())
    assert np.all(objective(ours.coef, ours.intercept) <= limit * (1 + 1e-6))


def test_ridge_equals_the_normal_equations():
    X, y = draw("gaussian", 30, 400)
    factors = np.linspace(0.5, 1.5, 400)
    path = elastic_net_path(
        X, y, l1_ratio=0, penalty_factors=factors, lambdas=[3, 1e-3], scale_y=False, tol=TIGHT
    )
    centred = X - X.mean(axis=0)
    for lam, coef in zip(path.lambdas, path.coef, strict=True):
        exact = np.linalg.solve(centred.T @ centred + np.diag(30 * lam * factors), centred.T @ y)
        assert_allclose(coef, exact, atol=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("l1_ratio", [0.3, 1])
def test_lambdas_far_below_the_first_entry(family, l1_ratio):
    X, y = draw(family, 30, 80)
    path = assert_optimal(X, y, [1e-5, 1e-4], limit=1e-4, family=family, l1_ratio=l1_ratio)
    assert_array_equal(path.lambdas, [1e-4, 1e-5])


@pytest.mark.parametrize("family", FAMILIES)
def test_features_that_screening_misses_are_found(family, monkeypatch):
    """Column 10 has no marginal signal, but matters once the noise that it cancels is in."""
    monkeypatch.setattr(_columns, "_CHUNK_ENTRIES", 1000)
    X, y = draw(family, 50, 200)
    X[:, 10] *= 2
    X[:, 0] = 3 * X[:, 0] + X[:, 10]
    assert assert_optimal(X, y, family=family, l1_ratio=0.9).coef[:, 10].any()


@pytest.mark.parametrize("l1_ratio", [0, 0.5])
@pytest.mark.parametrize("shape", [(30, 90), (1200, 8)])
def test_constant_and_repeated_columns(l1_ratio, shape):
    X, y = draw("gaussian", *shape)
    X[:, 4], X[:, 5], X[:, 6] = 0.1, 0, X[:, 0]
    factors = np.ones(shape[1])
    factors[4] = 0
    coef = assert_optimal(X, y, l1_ratio=l1_ratio, penalty_factors=factors).coef
    assert not coef[:, [4, 5]].any()
    assert_allclose(coef[:50, 6], coef[:50, 0], atol=1e-4)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("standardize", [True, False])
def test_tall_gaussian_data(fit_intercept, standardize):
    X, y = draw("gaussian", 1500, 20)
    offset = np.linspace(0, 1, 1500)
    assert_optimal(X, y, offset=offset, fit_intercept=fit_intercept, standardize=standardize)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("order", ["C", "F"])
def test_any_layout_of_x_is_read_and_left_alone(dtype, order):
    X, y = draw("binomial", 40, 100)
    X = np.array(X, dtype, order=order)
    before = X.copy()
    X.flags.writeable = y.flags.writeable = False
    path = assert_optimal(X, y, family="binomial")
    assert_array_equal(X, before)
    assert_allclose(path.decision_function(X), X @ path.coef.T + path.intercept, atol=1e-12)
    assert_array_equal(path.coef_at(-1), path.coef[-1])


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_extreme_units(unit):
    X, y = draw("gaussian", 40, 60)
    plain = assert_optimal(X, y, l1_ratio=1)
    assert_allclose(assert_optimal(X * unit, y * unit, l1_ratio=1).coef, plain.coef, atol=1e-4)


@pytest.mark.parametrize("factor", [1, np.inf])
def test_nothing_to_explain_gives_the_intercept(factor):
    X, _ = draw("gaussian", 20, 30)
    fit = elastic_net_cv(X, np.full(20, 0.3), penalty_factors=np.full(30, factor))
    assert not fit.path.coef.any()
    assert_allclose(fit.path.intercept, 0.3)


def test_a_stalled_fit_goes_to_newton_and_warns_only_if_that_fails(monkeypatch):
    X, y = draw("gaussian", 40, 6)
    X[:, 1] = X[:, 0] + 1e-3 * X[:, 1]
    options = {"penalty_factors": [0, 0, 1, 1, 1, 1], "lambdas": [0.1]}
    assert_optimal(X, y, **options)
    monkeypatch.setattr(newton, "_MAX_STEPS", 0)
    with pytest.warns(ConvergenceWarning):
        elastic_net_path(X, y, tol=TIGHT, **options)


def test_separation_by_unpenalised_features_warns():
    X, _ = draw("binomial", 30, 50)
    y, factors = X[:, 0] > np.median(X[:, 0]), np.arange(50) > 0
    with pytest.warns(ConvergenceWarning) as caught:
        path = elastic_net_path(X, y, family="binomial", penalty_factors=factors)
    assert "predict the outcome perfectly" in str(caught[-1].message)
    assert_array_equal(path.decision_function(X)[:, -1] > 0, y)
    assert np.all(path.n_selected == 1)


X_OK, Y_OK = draw("gaussian", 12, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": X_OK[:, 0]}, "X must be a matrix"),
        ({"X": X_OK * [1, np.nan, 1]}, "X contains NaN or infinity in column 1"),
        ({"X": X_OK * [1, 1, np.inf]}, "in column 2"),
        ({"X": np.full((1000, 2), np.inf), "y": np.arange(1000)}, "in column 0"),
        ({"X": np.full((12, 3), "a")}, "X must hold numbers"),
        ({"X": X_OK * 1j}, "X must hold real numbers"),
        ({"y": Y_OK[1:]}, "y must have shape"),
        ({"y": Y_OK * np.nan}, "y contains NaN"),
        ({"family": "gamma"}, "family must be one of"),
        ({"family": "binomial"}, "only 0 and 1"),
        ({"family": "binomial", "y": np.ones(12)}, "no sample of class 0"),
        ({"family": "poisson", "y": -np.ones(12)}, "must not be negative"),
        ({"family": "poisson", "y": np.zeros(12)}, "no positive count"),
        ({"family": "cox", "y": X_OK[:, :2]}, "event 0 or 1"),
        ({"family": "cox", "y": X_OK[:, :2] * [1, 0]}, "no event"),
        ({"l1_ratio": 1.5}, "l1_ratio must be"),
        ({"standardize": "yes"}, "standardize must be"),
        ({"tol": 0}, "tol must be"),
        ({"penalty_factors": [1, 1]}, "one entry per column"),
        ({"penalty_factors": [1, -1, np.nan]}, "not negative or NaN"),
        ({"lambdas": [1, 0]}, "lambdas must be"),
        ({"offset": [1.0]}, "offset must have shape"),
    ],
)
def test_bad_input_names_the_cause(change, message):
    with pytest.raises(ValueError, match=message):
        elastic_net_path(**{"X": X_OK, "y": Y_OK, **change})
