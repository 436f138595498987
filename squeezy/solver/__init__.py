"""The elastic net with a penalty per feature: paths and their cross-validation."""

from squeezy.solver._api import elastic_net_cv, elastic_net_path, make_splits
from squeezy.solver._result import CVPath, Path

__all__ = ["CVPath", "Path", "elastic_net_cv", "elastic_net_path", "make_splits"]
