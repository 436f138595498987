import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from squeezy import quantile_groups
from squeezy._model.features import Features
from squeezy._model.groups import membership_matrix, resolve_groups

NAMES = np.array(["a", "b", "c", "d", "age"], dtype=object)


def resolved(groups, names=NAMES):
    labels, members = resolve_groups(groups, Features(5, names, [4]))
    return {label: list(positions) for label, positions in zip(labels, members, strict=True)}


@pytest.mark.parametrize(
    "groups",
    [
        ["x", "y", "x", None, "y"],
        ["x", "y", "x", np.nan],
        pd.Categorical(["x", "y", "x", None], categories=["unused", "x", "y"]),
        pd.Series(["x", "y", "x", None, None]),
        pd.Series({"c": "x", "elsewhere": "z", "b": "y", "a": "x"}),
        pd.Series({2: "x", 1: "y", 0: "x"}),
        {"x": ["c", "a", "a", "elsewhere"], "y": "b", "empty": []},
        {"x": {0, 2}, "y": np.array([1, 4])},
        {"x": ["a", 2], "y": NAMES == "b"},
    ],
)
def test_every_form_gives_the_same_groups(groups):
    assert resolved(groups) == {"x": [0, 2], "y": [1], "ungrouped": [3]}


def test_overlapping_features_share_their_row():
    groups = pd.Series(["x", "y", "y", "ungrouped"], index=["a", "a", "b", "c"])
    names, members = resolve_groups(groups, Features(5, NAMES, ["age"]))
    assert names == ["ungrouped", "x", "y", "ungrouped_"]
    expected = [[0, 0.5, 0.5, 0], [0, 0, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 0, 0]]
    assert_allclose(membership_matrix(members, np.ones(5, bool)).toarray(), expected)


@pytest.mark.parametrize(
    ("groups", "names", "message"),
    [
        ({"x": ["A", "B"]}, NAMES, "it names 'A', 'B', and X has 'a', 'b'"),
        (pd.Series({"A": 1}), NAMES, "matches no penalised feature"),
        ({}, NAMES, "matches no penalised feature"),
        ({"x": ["a"]}, None, "X has no column names"),
        ({"x": [-1]}, NAMES, "numbered from 0 to 4"),
        ({"x": [0.5]}, NAMES, "must hold column names, integer positions"),
        ({"x": ["a"]}, np.array(list("aabcd")), "repeated column names"),
        ([[0, 1], [2, 3]], NAMES, "pass a mapping"),
        (np.ones((5, 2)), NAMES, "pass a mapping"),
        ("pathway", NAMES, "got a str"),
        (3, NAMES, "got a int"),
    ],
)
def test_bad_groups_are_explained(groups, names, message):
    with pytest.raises(ValueError, match=message):
        resolved(groups, names)


def test_quantile_groups_keep_ties_in_order_and_missing_values_apart():
    values = pd.Series([0.5, 0.5, None, 0.1, 0.5, 0.9, 0.5, 1e-300], index=list("abcdefgh"))
    labels = quantile_groups(values, 3)
    assert labels.to_dict() == dict(zip("abcdefgh", [1, 1, 3, 0, 2, 2, 2, 0], strict=True))


@pytest.mark.parametrize("seed", range(20))
def test_quantile_groups_are_ordered_and_equal_in_size(seed):
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 30, rng.integers(10, 200))
    n_groups = int(rng.integers(1, 11))
    labels = quantile_groups(values, n_groups)
    assert np.all(np.diff(labels[np.argsort(values, kind="stable")]) >= 0)
    assert_array_equal(np.bincount(labels)[:-1], len(values) // n_groups)
    assert labels.max() == n_groups - 1


@pytest.mark.parametrize(
    ("values", "n_groups"), [([1, 2], 3), ([1, 2], 0), ([1, 2], 1.5), (["a"], 1)]
)
def test_bad_quantile_arguments(values, n_groups):
    with pytest.raises(ValueError, match="must"):
        quantile_groups(values, n_groups)
