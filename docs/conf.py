"""The manual as a site, for `make docs`.

The pages are plain Markdown, so that they also read well in the repository. What only the site has
is added here: the table of contents, the docstrings, and the commands' help.
"""

import re
import shutil
from pathlib import Path
from typing import Any

import click
from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.python import PythonLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import squeezy
from squeezy.cli import main as commands

CONTENTS = {
    "Start here": [
        "docs/install",
        "docs/workflow",
        "docs/tutorial",
        "docs/tutorial-python",
        "docs/choosing",
        "docs/terms",
    ],
    "How-to": [
        "docs/workflow-extending",
        "docs/workflow-clusters",
        "docs/counts",
        "docs/real-study",
        "docs/estimators",
        "docs/from-r",
        "docs/upgrading",
    ],
    "Reference": [
        "docs/api",
        "docs/command-line",
        "docs/reports",
        "docs/evaluation",
        "docs/file-formats",
        "config/README",
        "docs/studies",
    ],
    "Background": [
        "docs/reproduction",
        "docs/accuracy",
        "docs/performance",
        "docs/method",
        "CONTRIBUTING",
    ],
}

project = "squeezy"
release = squeezy.__version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "config/README.md", "docs/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # Quotes and double hyphens are code here.
default_role = "literal"
autodoc_typehints = "none"  # The docstrings give the types, in words.
autodoc_member_order = "bysource"
napoleon_use_ivar = True
strip_signature_backslash = True  # Without it, an attribute loses its trailing underscore.
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"squeezy {release}"
html_show_copyright = False
html_show_sphinx = False
html_show_sourcelink = False
html_math_renderer = "mathml"  # Browsers typeset it themselves, so no script is fetched.

_PLACEHOLDER = re.compile(r"^<!-- docstrings: (\S+) -->$", re.MULTILINE)
_CALL_FOR_HELP = re.compile(r"^Run `squeezy (\w+) --help`\.$", re.MULTILINE)


def _help_of(name: str) -> str:
    command = commands.commands[name]
    context = click.Context(command, info_name=f"squeezy {name}", terminal_width=88)
    return f"```text\n{command.get_help(context)}\n```"


def _docstrings_of(module: str) -> str:
    options = [
        ":members:",
        ":imported-members:",
        ":inherited-members: BaseEstimator, tuple, BaseException, OSError",
    ]
    return "\n   ".join([f"```{{eval-rst}}\n.. automodule:: {module}", *options]) + "\n```"


def _complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = _PLACEHOLDER.sub(lambda found: _docstrings_of(found[1]), source[0])
    source[0] = _CALL_FOR_HELP.sub(lambda found: _help_of(found[1]), source[0])
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def _is_from_scikit_learn(
    app: Sphinx, kind: str, name: str, member: object, *_: object
) -> bool | None:
    """Such members are left out, as their docstrings link to scikit-learn's own manual."""
    module = getattr(member, "__module__", None) or ""
    return True if module.startswith("sklearn") else None


def _drop_module_docstring(app: Sphinx, kind: str, *more: Any) -> None:
    """The page introduces each module itself. The last argument holds the docstring's lines."""
    if kind == "module":
        more[-1].clear()


def _write_inline_formula(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _write_formula(writer: HTML5Translator, node: nodes.math_block) -> None:
    formula = convert(node.astext(), display="block")
    writer.body.append(f'<div style="overflow-x: auto; padding: 0.3em 0">{formula}</div>')
    raise nodes.SkipNode


def _add_index_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_inline_formula, None), (_write_formula, None))
    app.add_lexer("snakemake", PythonLexer)
    app.connect("source-read", _complete_page)
    app.connect("autodoc-skip-member", _is_from_scikit_learn)
    app.connect("autodoc-process-docstring", _drop_module_docstring)
    app.connect("build-finished", _add_index_page)
