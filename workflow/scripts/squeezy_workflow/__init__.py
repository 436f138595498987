"""What the Snakefile and several scripts share. It is private: the config is the interface.

The Snakefile and every job import this package before squeezy, and it puts the checkout first on
the path. So all of them run the squeezy beside `workflow/`, whichever copy is installed.
"""

import sys
from pathlib import Path

SCRIPTS = Path(__file__).resolve().parents[1]
CHECKOUT = SCRIPTS.parents[1]


def _use_the_checkout() -> None:
    package = CHECKOUT / "squeezy"
    if not (package / "__init__.py").is_file():
        raise ImportError(
            f"There is no package at {package}. The workflow runs the squeezy of its own "
            "checkout, so it needs the whole repository."
        )
    loaded = sys.modules.get("squeezy")
    if loaded and Path(loaded.__path__[0]).resolve() != package.resolve():
        raise ImportError(
            f"squeezy was already imported from {loaded.__path__[0]}, but the workflow runs the "
            f"one in {package}. Import squeezy_workflow before squeezy, or install the checkout "
            "itself with `pip install -e`."
        )
    sys.path.insert(0, str(CHECKOUT))


_use_the_checkout()
