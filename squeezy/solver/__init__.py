"""The elastic net with a penalty per feature: paths and their cross-validation."""

from squeezy.solver._api import elastic_net_cv, elastic_net_path
from squeezy.solver._result import CVPath, Path
from squeezy.solver._splits import make_splits

__all__ = ["CVPath", "Path", "elastic_net_cv", "elastic_net_path", "make_splits"]
