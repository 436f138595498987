"""Write a command's results together, and never over its inputs."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from squeezy._io.atomic import atomic_path
from squeezy._io.formats import split_part
from squeezy._io.options import FileName, InputError
from squeezy._io.table_writer import write_table


def check_outputs(outputs: Iterable[Path], inputs: Iterable[FileName | None]) -> None:
    """Refuse before the work starts what would fail, or lose an input, after it."""
    sources = [split_part(path)[0] for path in inputs if path]
    for source in sources:
        os.stat(source)  # raises if it is missing
    for output in outputs:
        if output.is_dir():
            raise InputError(f"{output} is a folder, where a file must go. Choose another --out.")
        if output.exists() and any(map(output.samefile, sources)):
            raise InputError(
                f"{output} is an input, and would be overwritten. Choose another --out."
            )
        folder = next(parent for parent in output.absolute().parents if parent.exists())
        may_write = output.exists() or os.access(folder, os.W_OK)
        if not (folder.is_dir() and may_write):
            raise InputError(f"Cannot write in {folder}. Choose another --out.")


def write_outputs(results: Mapping[Path, str | pd.DataFrame | None]) -> str:
    """Write the files, and list their names. None removes an earlier run's file of that name.

    No earlier file is touched until every new one has been written.
    """
    present = {path: content for path, content in results.items() if content is not None}
    with ExitStack() as stack:
        for path, content in present.items():
            temporary = stack.enter_context(atomic_path(path))
            if isinstance(content, str):
                temporary.write_text(content, encoding="utf-8", errors="replace", newline="\n")
            else:
                write_table(content, temporary)
    for path in results.keys() - present.keys():
        path.unlink(missing_ok=True)
    return ", ".join(path.name for path in present)
