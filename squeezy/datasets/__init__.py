"""The paper's block-correlated simulations, its miRNA study, and other public studies."""

from squeezy.datasets._files import DataUnavailableError
from squeezy.datasets._mirna import fetch_mirna
from squeezy.datasets._simulation import Simulation, simulate
from squeezy.datasets._studies import fetch_study

__all__ = ["DataUnavailableError", "Simulation", "fetch_mirna", "fetch_study", "simulate"]
