from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import FAMILIES, derivatives, draw_outcome

from squeezy._math.families import family_named
from squeezy._math.outcome import Outcome


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", FAMILIES)
def test_derivatives_match_the_dense_definitions(name, seed):
    rng = np.random.default_rng(seed)
    eta, offset, factor = rng.normal(size=30), rng.normal(size=30), rng.normal(size=(30, 4))
    y = draw_outcome(name, eta, rng)
    family = family_named(name).likelihood(y, offset)
    loss, gradient, hessian = derivatives(name, y, eta + offset)
    curvature = family.curvature(eta)
    root = curvature.whiten(np.eye(30))

    assert_allclose(family.loss(eta), loss)
    assert_allclose(family.residual(eta), -gradient, atol=1e-12)
    assert_allclose(root.T @ root, hessian, atol=1e-12)
    assert_allclose(curvature.unwhiten(np.eye(30)), root.T, atol=1e-12)
    assert_allclose(curvature.unwhiten(curvature.working_residual), -gradient, atol=1e-12)

    def trace(at):
        return np.trace(factor.T @ derivatives(name, y, at + offset)[2] @ factor)

    slopes = [(trace(eta + step) - trace(eta - step)) / 2e-5 for step in 1e-5 * np.eye(30)]
    assert_allclose(curvature.trace_gradient(factor, factor), slopes, atol=1e-6)
    assert_allclose(curvature.trace_gradient(factor @ factor.T, np.eye(30)), slopes, atol=1e-6)


def test_baseline_hazard_is_nelson_aalen_without_covariates():
    y = np.array([[3, 1], [1, 1], [3, 1], [2, 0], [5, 0], [3, 0]])
    times, hazard = family_named("cox").likelihood(y).baseline_hazard(np.zeros(6))
    assert_allclose(times, [1, 3])
    assert_allclose(hazard, [1 / 6, 1 / 6 + 2 / 4])


def test_unknown_family_is_refused():
    with pytest.raises(ValueError, match="family must be one of"):
        family_named("gamma").likelihood(np.ones(3))


def efron_loss(y, eta, weights, strata, ties):
    """From the definition, one event time after the other."""
    loss = -weights * y[:, 1] @ eta
    for stratum, time in {(s, t) for s, (t, event) in zip(strata, y, strict=True) if event}:
        risk = weights * np.exp(eta) * (strata == stratum) * (y[:, 0] >= time)
        dying = (strata == stratum) & (y[:, 0] == time) & (y[:, 1] == 1)
        deaths = weights[dying].sum()
        for gone in range(int(np.ceil(deaths))):
            removed = (ties == "efron") * gone / deaths * risk[dying].sum()
            loss += min(deaths - gone, 1) * np.log(risk.sum() - removed)
    return loss


@pytest.mark.parametrize(
    ("name", "ties", "n_strata"),
    [(name, "breslow", 0) for name in FAMILIES]
    + [("cox", ties, n_strata) for ties in ("breslow", "efron") for n_strata in (1, 3, 12)],
)
def test_weighted_derivatives_match_finite_differences(name, ties, n_strata):
    rng = np.random.default_rng(n_strata)
    eta, offset, factor = rng.normal(size=30), rng.normal(size=30), rng.normal(size=(30, 4))
    y, weights, strata = draw_outcome(name, eta, rng), rng.uniform(0.1, 3, 30), None
    if n_strata:
        y[:, 0], strata = y[:, 0] // 8, rng.integers(0, n_strata, 30)
    outcome = Outcome(family_named(name), y, offset, weights=weights, strata=strata, ties=ties)
    likelihood, copies = outcome.likelihood, rng.integers(0, 4, 30)
    if n_strata:
        assert_allclose(likelihood.loss(eta), efron_loss(y, eta + offset, weights, strata, ties))
    repeated = replace(outcome, weights=None)[np.arange(30).repeat(copies)].likelihood
    whole = replace(outcome, weights=copies.astype(float)).likelihood
    assert_allclose(whole.loss(eta), repeated.loss(eta.repeat(copies)))

    def slopes(function):
        return np.array([function(eta + h) - function(eta - h) for h in 1e-5 * np.eye(30)]) / 2e-5

    curvature = likelihood.curvature(eta)
    root = curvature.whiten(np.eye(30))
    assert_allclose(likelihood.residual(eta), -slopes(likelihood.loss), atol=1e-6)
    assert_allclose(root.T @ root, -slopes(likelihood.residual), atol=1e-6)
    assert_allclose(curvature.unwhiten(np.eye(30)), root.T, atol=1e-12)
    assert_allclose(root.T @ curvature.working_residual, likelihood.residual(eta), atol=1e-12)
    expected = slopes(lambda at: np.sum(likelihood.curvature(at).whiten(factor) ** 2))
    assert_allclose(curvature.trace_gradient(factor, factor), expected, atol=1e-6)
    assert_allclose(curvature.trace_gradient(factor @ factor.T, np.eye(30)), expected, atol=1e-6)


def test_a_stratum_of_high_risk_does_not_drown_the_next():
    rng = np.random.default_rng(0)
    eta, strata = rng.normal(size=30), np.arange(30) % 3
    y = draw_outcome("cox", eta, rng)
    cox = Outcome(family_named("cox"), y, strata=strata, ties="efron").likelihood
    shifted = eta + np.array([200, -200, 0])[strata]
    assert_allclose(cox.loss(shifted), cox.loss(eta))
    assert_allclose(cox.residual(shifted), cox.residual(eta), atol=1e-10)
