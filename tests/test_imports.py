"""Imports point one way, and what looks public is documented."""

import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "squeezy").rglob("*.py"))
}
# A part of the package may import from its own line and from those above it.
LAYERS = [
    ["_math"],
    ["solver"],
    ["_model"],
    ["_base", "estimators"],
    ["_assessment", "diagnostics", "plots"],
    ["_io"],
    ["_report"],
    ["baselines", "datasets"],
    ["evaluation", "cli"],
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
ARRAYS_ONLY = {"pandas", "matplotlib", "csv", "json", "pickle", "openpyxl", "jinja2", "click"}
DOCS = "".join(path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("docs/*.md")))


def part_of(module):
    return module.split(".")[1]


def imports(path):
    """All that the file imports, inside functions too. `from a import b` counts as a.b."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def is_allowed(part, imported):
    package = imported.split(".")[0]
    if package == "glmnet":  # GPL
        return part == "baselines"
    if package in (
        "snakemake",
        "squeezy_workflow",
        "yaml",
        "jsonschema",
        "seaborn",
    ):  # the workflow's
        return False
    if package != "squeezy":
        return not (part in ("_math", "solver") and package in ARRAYS_ONLY)
    if imported == "squeezy":  # It reaches everything, up to `save` and `load`.
        return LEVEL[part] >= LEVEL["_io"]
    target = part_of(imported)
    if target == "baselines":
        return part == target
    if target not in LEVEL:
        return target == "__version__" or LEVEL[part] >= LEVEL["_io"]
    return LEVEL[target] <= LEVEL[part]


def test_imports_point_one_way():
    modules = [module for module in FILES if module != "squeezy"]
    assert {part_of(module) for module in modules} <= LEVEL.keys()
    wrong = [
        (m, name) for m in modules for name in imports(FILES[m]) if not is_allowed(part_of(m), name)
    ]
    assert not wrong


def test_a_package_is_entered_through_what_it_exports():
    """Never through an underscore module or name of its own. ruff checks the attributes."""
    scripts = {str(path): path for path in ROOT.glob("workflow/scripts/**/*.py")}
    wrong = []
    for module, path in (FILES | scripts).items():
        for name in imports(path):
            package, part, *within = [*name.split("."), ""]
            is_own = module.split(".")[:2] == [package, part]
            if package == "squeezy" and not is_own and any(p.startswith("_") for p in within):
                wrong.append((module, name))
    assert not wrong


def public_names(module):
    """Its `__all__`, or else all that it defines without an underscore."""
    if hasattr(loaded := import_module(module), "__all__"):
        return loaded.__all__
    names = []
    for node in ast.parse(FILES[module].read_text(encoding="utf-8")).body:
        targets = getattr(node, "targets", [getattr(node, "target", node)])
        names += [getattr(t, "id", getattr(t, "name", "_")) for t in targets]
    return [name for name in names if not name.startswith("_")]


@pytest.mark.parametrize("module", [module for module in FILES if "._" not in module])
def test_public_names_are_documented(module):
    text = DOCS + (ROOT / "config" / "README.md").read_text(encoding="utf-8")
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL))
    names = [module.split(".")[-1], *public_names(module)]
    undocumented = sorted(set(names) - set(re.findall(r"\w+", code)))
    assert not undocumented
