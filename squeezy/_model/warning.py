"""A warning that points at the user's own line, however deep in squeezy it arises."""

import inspect
import warnings


def warn_user(message: str) -> None:
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("squeezy."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)
