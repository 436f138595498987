"""The paper's block-correlated simulations, its miRNA study, and other public studies."""

from squeezy.datasets._citations import CITATIONS as CITATIONS
from squeezy.datasets._files import SOURCES as SOURCES
from squeezy.datasets._files import DataUnavailableError
from squeezy.datasets._files import locate_files as locate_files
from squeezy.datasets._mirna import fetch_mirna
from squeezy.datasets._simulation import Simulation, simulate
from squeezy.datasets._studies import FARKAS_DESIGN_FILES as FARKAS_DESIGN_FILES
from squeezy.datasets._studies import STUDIES as STUDIES
from squeezy.datasets._studies import fetch_farkas_design as fetch_farkas_design
from squeezy.datasets._studies import fetch_study

# Only these are public. The other names are for the workflow, and may change.
__all__ = ["DataUnavailableError", "Simulation", "fetch_mirna", "fetch_study", "simulate"]
