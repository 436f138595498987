import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import FAMILIES, derivatives, draw_outcome

from squeezy._math.families import family_named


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
