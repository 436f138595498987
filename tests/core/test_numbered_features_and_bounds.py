"""Co-data as `read_csv` gives it: integers for names that X has as text, and bounds as text."""

import numpy as np
import pandas as pd
import pytest

from squeezy import SqueezyRegressor, quantile_groups
from squeezy._model.codata import resolve_codata
from squeezy._model.features import Features
from squeezy._model.groups import resolve_groups

ENTREZ = [7157, 2, 4609, 1, 637, 3]
NAMES = np.array([str(number) for number in ENTREZ], object)


def members(groups):
    names, positions = resolve_groups(groups, Features(6, NAMES))
    return {name: list(each) for name, each in zip(names, positions, strict=True)}


def test_integers_too_large_for_positions_are_names():
    assert list(Features(6, NAMES, unpenalized=[637, "2"]).free) == [0, 1, 0, 0, 1, 0]
    labels = pd.Series(["b", "a", "a"], [637, 999, 7157])
    assert members(labels) == {"a": [0], "b": [4], "ungrouped": [1, 2, 3, 5]}
    # The small numbers of one set are names because those of the other are.
    sets = {"small": [1, 2, 3], "large": [7157, 4609, 637]}
    assert members(sets) == {"small": [1, 3, 5], "large": [0, 2, 4]}


def test_index_of_nothing_but_names():
    codata = pd.DataFrame({"kind": ["x", "x", "y"]}, [1, 2, 3])
    (source,) = resolve_codata(codata, Features(6, NAMES))
    levels = [source.levels[k] for k in source.terms.argmax(axis=1)]
    assert levels == ["(missing)", "x", "(missing)", "x", "(missing)", "y"]


def test_integers_that_may_be_either_stay_positions_with_a_warning():
    with pytest.warns(UserWarning, match=r"read as positions.*astype\(str\)"):
        assert members({"a": [1, 2]})["a"] == [1, 2]
    assert members({"a": [0, 1, 4, 5]})["a"] == [0, 1, 4, 5]
    with pytest.raises(ValueError, match="positions that X lacks"):
        members({"a": [1, 2, 3, 4, 5, 6]})


@pytest.mark.parametrize("key", [3, "3"])
def test_integer_labels_that_are_stored_as_objects(key):
    values = np.random.default_rng(0).normal(size=(20, 7))
    X = pd.DataFrame(values[:, :6], columns=pd.Index(ENTREZ, dtype=object))
    model = SqueezyRegressor(unpenalized=[key]).fit(X, values[:, 6])
    assert list(np.isinf(model.feature_variances_)) == [0, 0, 0, 0, 0, 1]


def test_bounds_are_ranked():
    written = ["0.3", "<0.001", ">0.99", "0.001", None, "0.99"]
    exact = [0.3, 0.0, np.inf, 0.001, np.nan, 0.99]
    (bounded,) = resolve_codata(pd.DataFrame({"p": written}), Features(6))
    (plain,) = resolve_codata(pd.DataFrame({"p": exact}), Features(6))
    np.testing.assert_array_equal(bounded.terms, plain.terms)
    assert list(quantile_groups(written, 5)) == [2, 0, 4, 1, 5, 3]
