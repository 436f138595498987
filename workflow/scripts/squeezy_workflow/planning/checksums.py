"""Checksums of the code that a job runs.

Snakemake watches a rule's script, but not what the script imports. So every rule has a checksum of
all that as a parameter, and Snakemake reruns a job whose parameters have changed. Imports are read
from the source, within squeezy, the workflow and the folder of a user's method.
"""

import ast
import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from squeezy_workflow import CHECKOUT, SCRIPTS

_VERSION = re.compile(rb"^__version__ = .*", re.MULTILINE)  # A new number changes no result.


class _Import(NamedTuple):
    """`from module import name as alias`. For `import module`, the name is None."""

    module: str
    name: str | None = None
    alias: str | None = None


@cache
def checksum(file: Path) -> str:
    """A checksum of a Python file and of all that it imports, directly or not."""
    contents = sorted(_VERSION.sub(b"", path.read_bytes()) for path in files_used_by(file))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:12]


def method_source(file: str) -> Path:
    """The Python file behind a method's `file` in the config."""
    if file.endswith(".py"):
        return Path(file).resolve()
    module = CHECKOUT / "squeezy" / "baselines" / file
    return module / "__init__.py" if module.is_dir() else module.with_suffix(".py")


def name_clash(method: Path, all_methods: Iterable[Path]) -> tuple[Path, Path] | None:
    """A file that a user's method imports from its folder, and another of the same name.

    A job has one module per name, so the method could get the other file without a word.
    """
    own_folder = method.parent
    other_folders = {SCRIPTS, CHECKOUT, *(each.parent for each in all_methods)} - {own_folder}
    for helper in sorted(files_used_by(method) - {method}):
        if not helper.is_relative_to(own_folder):
            continue
        name = helper.relative_to(own_folder).parts[0].removesuffix(".py")
        other = _locate(name, tuple(sorted(other_folders)))
        if other and _locate(name, (own_folder,)):
            return helper, other
    return None


def files_used_by(file: Path) -> set[Path]:
    """The file, those that it imports directly or not, and their packages' `__init__.py`."""
    folders = (file.parent, SCRIPTS, CHECKOUT)
    read = set()
    packages = set()
    waiting = [(file, "")]
    while waiting:
        current, module = waiting.pop()
        if current in read:
            continue
        read.add(current)
        for statement in _imports(current, module):
            for source, source_module, is_used in _sources(statement, folders):
                if is_used:
                    waiting.append((source, source_module))
                else:
                    packages.add(source)
    return read | packages


def _sources(statement: _Import, folders: tuple[Path, ...]) -> Iterator[tuple[Path, str, bool]]:
    """Each file that an import passes through, with its module, and whether its code is used.

    A package that only hands a name on is not used: `from squeezy.datasets import simulate` does
    not depend on the readers of the public studies.
    """
    module, name, _ = statement
    parts = module.split(".")
    for end in range(1, len(parts) + 1):
        package = ".".join(parts[:end])
        source = _locate(package, folders)
        if source:
            yield source, package, False

    submodule = _locate(f"{module}.{name}", folders) if name else None
    if submodule:
        yield submodule, f"{module}.{name}", True
        return
    source = _locate(module, folders)
    if source is None or name == "__version__":  # a library, or no code
        return
    is_package = source.name == "__init__.py"
    handed_on = [each for each in _imports(source, module) if name and each.alias == name]
    if is_package and handed_on and handed_on[0].module != module:
        for origin in handed_on:
            yield from _sources(origin, folders)
    else:
        yield source, module, True


@cache
def _locate(module: str, folders: tuple[Path, ...]) -> Path | None:
    for folder in folders:
        stem = folder.joinpath(*module.split("."))
        for candidate in (stem / "__init__.py", stem.parent / f"{stem.name}.py"):
            if candidate.is_file():
                return candidate
    return None


@cache
def _imports(file: Path, module: str) -> list[_Import]:
    """All imports of a file, those inside functions too."""
    package = module.split(".") if file.name == "__init__.py" else module.split(".")[:-1]
    found = []
    for node in ast.walk(ast.parse(file.read_bytes(), str(file))):
        if isinstance(node, ast.Import):
            found += [_Import(each.name) for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else []
            origin = ".".join(filter(None, [*start, node.module]))
            found += [_Import(origin, each.name, each.asname or each.name) for each in node.names]
    return [statement for statement in found if statement.module]
