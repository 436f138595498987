"""How a script is run."""

import gc
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from typing import Any, Protocol

from squeezy_workflow import CHECKOUT


class Job(Protocol):
    """The parts of its rule that Snakemake hands to a script."""

    input: Any
    output: Any
    params: Any
    wildcards: Any
    log: Any


def run(main: Callable[[Job], None], job: Job) -> None:
    """Call `main`, and send all that it prints to the log. An error also reaches the terminal."""
    with (
        open(job.log[0], "w", buffering=1, encoding="utf-8") as log,
        redirect_stdout(log),
        redirect_stderr(log),
    ):
        print(f"Python: {sys.executable}")
        print(f"squeezy: {CHECKOUT / 'squeezy'}")
        try:
            main(job)
        except Exception:
            traceback.print_exc()
            raise
    gc.freeze()  # The process ends next, and need not search the libraries' objects for garbage.
