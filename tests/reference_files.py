"""Not in conftest.py: a folder's own conftest would hide it from `import conftest`."""

import json
from pathlib import Path

REFERENCE = Path(__file__).parent / "reference"


def reference_cases(name):
    """The R packages' answers in tests/reference/<name>.json."""
    return json.loads((REFERENCE / f"{name}.json").read_text())["cases"]
