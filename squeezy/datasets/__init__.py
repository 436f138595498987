"""The paper's data: block-correlated simulations and the miRNA study."""

from squeezy.datasets._mirna import DataUnavailableError, fetch_mirna
from squeezy.datasets._simulation import Simulation, simulate

__all__ = ["DataUnavailableError", "Simulation", "fetch_mirna", "simulate"]
