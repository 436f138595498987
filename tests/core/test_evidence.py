import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import FAMILIES, derivatives, draw_outcome, laplace_evidence
from reference_files import reference_cases
from scipy import sparse

from squeezy._math.cox import Cox
from squeezy._math.evidence import laplace, sample_space
from squeezy._math.evidence.laplace import Evidence
from squeezy._math.evidence.search import fit_common_variance, fit_free_variances
from squeezy._math.families import family_named

NO_EFFECTS = np.empty(0)
CASES = reference_cases("evidence")


def reference_evidence(reference, case):
    Z = np.eye(4)[reference.features["group"]]
    if case["design"] == "overlapping":
        also = reference.features["also_in"].dropna().astype(int)
        Z[also.index, also] = 1
    free = np.ones((60, 1))
    if case["design"] == "unpenalized":
        free = np.c_[free, reference.samples[["u1", "u2"]]]
    family = family_named(case["family"]).likelihood(reference.y[case["family"]])
    membership = sparse.csc_array(Z / Z.sum(axis=1, keepdims=True))
    return Evidence(reference.X, family, free, membership, restricted=False)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['family']}-{case['design']}")
class TestAgainstR:
    def test_value_and_gradient(self, reference, case):
        variances = case["dispersion"] / np.array(case["ridge_penalties"])
        point = reference_evidence(reference, case).at(variances, NO_EFFECTS, case["dispersion"])
        assert point.value == pytest.approx(case["neg_log_evidence"], abs=2e-3)
        assert_allclose(-variances * point.gradient[:4], case["gradient_log_penalties"], atol=1e-4)

    def test_optimum_is_as_good(self, reference, case):
        evidence, optimum = reference_evidence(reference, case), case["optimum"]
        found = fit_free_variances(evidence, fit_common_variance(evidence.tied_copy()))
        variances = optimum["dispersion"] / np.array(optimum["ridge_penalties"])
        assert found.converged
        assert found.trial.value <= optimum["neg_log_evidence"] + 2e-3
        assert found.trial.value <= evidence.at(variances, NO_EFFECTS, optimum["dispersion"]).value


class Problem:
    """Overlapping groups, an unpenalised covariate and, in some layouts, continuous co-data."""

    def __init__(self, family, layout, restricted, monkeypatch):
        if "many" in layout:
            monkeypatch.setattr(laplace, "_MAX_STORED_KERNELS", 0)
            monkeypatch.setattr(laplace, "_FEW_GROUPS", 0)
        rng = np.random.default_rng(1)
        n, p = (45, 12) if "tall" in layout else (25, 40)
        self.X = rng.normal(size=(n, p)) + 0.5
        self.U = np.c_[rng.normal(size=n), np.ones(n)][:, : 1 if family == "cox" else 2]
        self.y = draw_outcome(family, self.X[:, :4] @ [0.6, -0.6, 0.3, -0.3], rng)
        Z = np.maximum(np.eye(3)[np.arange(p) % 3], rng.random((p, 3)) < 0.2)
        self.Z = Z / Z.sum(axis=1, keepdims=True)
        self.B = rng.normal(size=(p, 2 if "codata" in layout else 0))
        self.family, self.restricted = family, restricted
        self.x = np.r_[
            0.2, 0.03, 0.08, [0.3, -0.2][: self.B.shape[1]], [1.7] * (family == "gaussian")
        ]
        self.evidence = Evidence(
            self.X,
            family_named(family).likelihood(self.y),
            self.U,
            sparse.csc_array(self.Z),
            self.B,
            restricted=restricted,
        )

    def split(self, x):
        return x[:3], x[3 : 3 + self.B.shape[1]], x[-1] if self.family == "gaussian" else 1.0

    def variances(self, x):
        tau, theta, _ = self.split(x)
        return self.Z @ tau * np.exp(self.B @ theta)

    def dense(self, x):
        return laplace_evidence(
            self.family,
            self.y,
            self.X,
            self.U,
            self.variances(x),
            self.split(x)[2],
            self.restricted,
        )


@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize(
    "layout", ["wide", "wide many", "wide codata", "wide many codata", "tall", "tall many codata"]
)
@pytest.mark.parametrize("family", FAMILIES)
class TestAgainstDenseLaplace:
    @pytest.fixture
    def problem(self, family, layout, restricted, monkeypatch):
        return Problem(family, layout, restricted, monkeypatch)

    def test_value_and_finite_differences(self, problem):
        x = problem.x
        point = problem.evidence.at(*problem.split(x))
        assert point.value == pytest.approx(problem.dense(x), abs=1e-6)
        slopes = [
            (problem.dense(x + h) - problem.dense(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))
        ]
        assert_allclose(point.gradient, slopes, rtol=1e-5, atol=1e-5)

    def test_a_variance_of_zero(self, problem):
        x = problem.x * (np.arange(len(problem.x)) != 1)
        point = problem.evidence.at(*problem.split(x))
        assert point.value == pytest.approx(problem.dense(x), abs=1e-6)

    def test_information_matrices(self, problem):
        x, X, U = problem.x, problem.X, problem.U
        tau, theta, phi = problem.split(x)
        point = problem.evidence.at(tau, theta, phi)
        _, gradient, H = derivatives(problem.family, problem.y, point._mode.iterate.eta)
        a, H = -gradient / phi, H / phi
        P = H @ np.linalg.inv(np.eye(len(X)) + X * problem.variances(x) @ X.T @ H)
        Q = P - P @ U @ np.linalg.solve(U.T @ P @ U, U.T @ P)
        T = Q if problem.restricted else P
        slopes = [*problem.Z.T * np.exp(problem.B @ theta), *problem.B.T * problem.variances(x)]
        K = [X * slope @ X.T for slope in slopes] + [np.eye(len(X))] * (
            problem.family == "gaussian"
        )
        average = [[a @ g @ Q @ h @ a / 2 for g in K] for h in K]
        expected = [[np.trace(T @ g @ T @ h) / 2 for g in K] for h in K]
        assert_allclose(point.average_information, average, rtol=1e-5, atol=1e-6)
        assert_allclose(point.expected_information, expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize("layout", ["wide", "wide codata", "tall"])
@pytest.mark.parametrize("family", FAMILIES)
def test_whole_weights_are_repeated_rows(family, layout, restricted, monkeypatch):
    problem = Problem(family, layout, restricted, monkeypatch)
    X, y, U, x = problem.X, problem.y, problem.U, problem.x
    weights, membership = 1.0 + np.arange(len(X)) % 3, sparse.csc_array(problem.Z)
    likelihood = family_named(family).likelihood
    weighted = Evidence(
        X, likelihood(y, None, weights), U, membership, problem.B, restricted=restricted
    )
    problem.X, problem.y, problem.U = X, y, U = [
        a.repeat(weights.astype(int), 0) for a in (X, y, U)
    ]
    repeated = Evidence(X, likelihood(y), U, membership, problem.B, restricted=restricted)

    point, other = weighted.at(*problem.split(x)), repeated.at(*problem.split(x))
    assert point.value == pytest.approx(problem.dense(x), abs=1e-6)
    assert weighted.unit == pytest.approx(repeated.unit)
    for name in ("gradient", "average_information", "expected_information"):
        assert_allclose(getattr(point, name), getattr(other, name), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("p", [8, 50])
def test_evidence_with_strata_efrons_ties_and_weights(p):
    rng = np.random.default_rng(p)
    X, labels = rng.normal(size=(40, p)), np.arange(p) % 2
    y = draw_outcome("cox", X[:, 0], rng) // [5, 1]
    cox = Cox(y, None, rng.uniform(0.2, 3, 40), np.arange(40) % 3, "efron")
    membership = sparse.csc_array(np.eye(2)[labels])
    evidence = Evidence(X, cox, np.empty((40, 0)), membership, restricted=True)

    def dense(variances):
        A, coef = X * np.sqrt(variances[labels]), np.zeros(p)
        for _ in range(12):
            root = cox.curvature(A @ coef).whiten(A)
            hessian = root.T @ root + np.eye(p)
            coef += np.linalg.solve(hessian, cox.residual(A @ coef) @ A - coef)
        return cox.loss(A @ coef) + coef @ coef / 2 + np.linalg.slogdet(hessian)[1] / 2

    x = np.array([0.1, 0.02])
    point = evidence.at(x, NO_EFFECTS)
    assert point.value == pytest.approx(dense(x), abs=1e-6)
    slopes = [(dense(x + h) - dense(x - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    assert_allclose(point.gradient, slopes, rtol=1e-5)


def test_probes_estimate_the_expected_information(reference, monkeypatch):
    evidence, variances = reference_evidence(reference, CASES[0]), np.array([0.5, 0.1, 0.05, 0.01])
    estimate = evidence.at(variances, NO_EFFECTS, 2.0).expected_information
    monkeypatch.setattr(sample_space, "_PROBES", 60)
    evidence = reference_evidence(reference, CASES[0])
    exact = evidence.at(variances, NO_EFFECTS, 2.0).expected_information
    # A Monte Carlo error scales with the diagonal entries, not with the entry itself.
    error = (estimate - exact) / np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
    assert 0 < np.abs(error).max() < 0.15


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_optimum_satisfies_its_conditions(family, seed):
    rng = np.random.default_rng(seed)
    n, p, n_groups = rng.integers(20, 80), rng.integers(10, 200), rng.integers(2, 10)
    X, labels = rng.normal(size=(n, p)), np.arange(p) % n_groups
    y = draw_outcome(family, X @ (rng.normal(size=p) * (labels == 0)) * 3 / p**0.5, rng)
    free = np.ones((n, 0 if family == "cox" else 1))
    membership = sparse.csc_array(np.eye(n_groups)[labels])
    evidence = Evidence(X, family_named(family).likelihood(y), free, membership, restricted=True)
    found = fit_free_variances(evidence, fit_common_variance(evidence.tied_copy()))

    def dense(x):
        dispersion = x[-1] if family == "gaussian" else 1.0
        return laplace_evidence(family, y, X, free, x[labels], dispersion, True)

    assert found.converged
    best = dense(found.x)
    for step in np.diag(0.02 * np.maximum(found.x, 1e-3)):
        for moved in (found.x + step, found.x - step):
            if moved.min() >= 0 and (family != "gaussian" or moved[-1] >= 1e-4 * y.var()):
                assert dense(moved) >= best - 1e-7
