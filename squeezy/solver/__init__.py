"""The elastic net with a penalty per feature: paths and their cross-validation."""

from squeezy.solver._api import DEFAULT_TOL as DEFAULT_TOL
from squeezy.solver._api import cv_minimum as cv_minimum
from squeezy.solver._api import elastic_net_cv, elastic_net_path, make_splits
from squeezy.solver._compile import announcing_compilation as announcing_compilation
from squeezy.solver._compile import is_outdated as is_outdated
from squeezy.solver._compile import move_cache as move_cache
from squeezy.solver._engine import workers as workers
from squeezy.solver._newton import solve_exactly as solve_exactly
from squeezy.solver._problem import N_LAMBDAS as N_LAMBDAS
from squeezy.solver._result import CVPath, Path
from squeezy.solver._result import held_out_of as held_out_of
from squeezy.solver._result import n_selected_among as n_selected_among
from squeezy.solver._result import weighted_sum as weighted_sum
from squeezy.solver._scaling import standardise as standardise

# Only these are public. The other names are for the rest of squeezy, and may change.
__all__ = ["CVPath", "Path", "elastic_net_cv", "elastic_net_path", "make_splits"]
