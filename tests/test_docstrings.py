"""Every public function, class and method has a numpydoc docstring, and its examples run."""

import doctest
import inspect
import re
from importlib import import_module

import pytest
from test_imports import FILES, public_names

WITH_EXAMPLES = {
    *("SqueezyRegressor", "SqueezyClassifier", "SqueezyPoisson", "SqueezyCox", "refit"),
    *("save", "load", "quantile_groups", "evaluate", "validate", "compare_aic"),
    *("relative_variances", "elastic_net_path", "elastic_net_cv", "simulate"),
}


def public_objects():
    """By the name of its definition. The commands have their own help."""
    found = []
    for module in (name for name in FILES if "._" not in name and name != "squeezy.cli"):
        for name in public_names(module):
            member = getattr(import_module(module), name)
            found.append(member)
            if inspect.isclass(member):
                names = [name for name in dir(member) if not name.startswith("_")]
                found += [inspect.getattr_static(member, name) for name in names]
    found = [getattr(each, "fget", each) for each in found]  # a property by its function
    defined = [each for each in found if inspect.isfunction(each) or inspect.isclass(each)]
    ours = [each for each in defined if each.__module__.startswith("squeezy")]
    return {f"{each.__module__}.{each.__qualname__}": each for each in ours}


PUBLIC = public_objects()


def sections(documented):
    """The text under each numpydoc heading."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(documented), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def parameters(documented):
    if inspect.isclass(documented) and issubclass(documented, Exception):
        return set()
    return {name for name in inspect.signature(documented).parameters if name[0] != "_"} - {"self"}


@pytest.mark.parametrize("name", PUBLIC)
def test_parameters_and_results_are_documented(name):
    documented = PUBLIC[name]
    assert documented.__doc__
    found = sections(documented)
    text = found.get("Parameters") or found.get("Attributes", "")  # those of a class of results
    headings = re.findall(r"^\*{0,2}(\w[\w, ]*?)(?: :|$)", text, re.MULTILINE)
    listed = {each for heading in headings for each in heading.split(", ")}
    assert parameters(documented) <= listed
    if "Parameters" in found:
        assert listed <= parameters(documented)
    if inspect.isfunction(documented) and parameters(documented):
        returns_nothing = inspect.signature(documented).return_annotation is None
        assert returns_nothing or "Returns" in found
    if documented.__name__ in WITH_EXAMPLES:
        assert ">>>" in found["Examples"]


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
def test_an_example_runs_as_it_stands(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0
