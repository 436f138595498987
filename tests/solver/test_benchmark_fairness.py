"""The benchmark's peers must solve the problem that we solve, or its ratios mean nothing."""

import pytest
from numpy.testing import assert_allclose
from path_oracle import TIGHT, draw

from benchmarks.cases import L1_RATIO, Case
from benchmarks.peers import R_GLMNET, find_peers, run_peer
from benchmarks.shapes import Shape
from benchmarks.whole_fits import time_peers
from squeezy.solver import elastic_net_path


@pytest.fixture(scope="module")
def peers():
    return find_peers(install=False)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("name", ["python-glmnet", "adelie", "R glmnet"])
def test_peer_reaches_our_optimum(peers, name, family):
    if name not in peers:
        pytest.skip(f"{name} is not installed")
    X, y = draw(family, 60, 80)
    case = Case(X, y, family, groups=None, repeats=1)
    exact = elastic_net_path(X, y, family=family, l1_ratio=L1_RATIO, tol=TIGHT)
    optimum = case.objective(exact.coef, exact.intercept)
    _, objective = run_peer(peers[name], case)
    assert optimum[-1] < optimum[0] / 2
    assert (objective >= optimum * (1 - 1e-9)).all()
    assert_allclose(objective, optimum, rtol=1e-3)


def test_glmnet_is_timed_at_its_defaults(peers):
    if R_GLMNET not in peers:
        pytest.skip("R's glmnet is not installed")
    X, y, options = Shape(100, 20, "cox").draw()
    assert time_peers((X, y, "cox", options), {R_GLMNET: peers[R_GLMNET]})["T"] > 0
