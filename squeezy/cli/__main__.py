"""The `squeezy` program, and `python -m squeezy.cli`."""

import gc

from squeezy.cli import main

_OBJECTS_PER_COLLECTION = 200_000  # Python's default is 700 or 2,000.


def run() -> None:
    """The libraries make a great many objects that stay. Searching those for garbage is slow."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        main(prog_name="squeezy")
    finally:
        gc.freeze()  # Python would search them once more as it ends.


if __name__ == "__main__":
    run()
