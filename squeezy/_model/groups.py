"""Groups of features, in any accepted form, as a membership matrix."""

from collections.abc import Iterable, Mapping
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from squeezy._math.linalg import Indices
from squeezy._model.features import Features, from_polars

__all__ = ["quantile_groups"]

_MAX_FRACTIONAL_LABELS = 50


def quantile_groups(values: Any, n_groups: int) -> Any:
    """Cut a number per feature into groups of equal size.

    Returns a label per feature, from 0 for the smallest values to ``n_groups - 1``: a Series with
    the same index for a Series, else an array. Ties keep their order, the last group takes the
    remainder, and missing values form a further group, labelled ``n_groups``.
    """
    try:
        numbers = (
            pd.Series(from_polars(values)).astype("Float64").to_numpy(np.float64, na_value=np.nan)
        )
    except (TypeError, ValueError) as error:
        raise ValueError(f"values must hold one number per feature: {error}") from error
    n_known = int(np.count_nonzero(~np.isnan(numbers)))
    if not isinstance(n_groups, Integral) or not 1 <= int(n_groups) <= n_known:
        raise ValueError(
            f"n_groups must be a whole number from 1 to the number of known values, {n_known}; "
            f"got {n_groups!r}."
        )
    labels = np.full(len(numbers), n_groups)
    ascending = np.argsort(numbers, kind="stable")[:n_known]
    labels[ascending] = np.minimum(np.arange(n_known) // (n_known // n_groups), n_groups - 1)
    if isinstance(values, pd.Series):
        return pd.Series(labels, index=values.index, name=values.name)
    return labels


def _from_labels(labels: Any, features: Features) -> tuple[list[Any], list[Indices]]:
    labels = from_polars(labels)
    if isinstance(labels, str | pd.DataFrame | set) or not isinstance(labels, Iterable):
        raise ValueError(
            "groups must be a label per feature, a Series indexed by feature name, or a mapping "
            f"from group name to members; got a {type(labels).__name__}."
        )
    if not hasattr(labels, "dtype"):
        labels = pd.Series(list(labels))
    try:
        codes, names = pd.factorize(labels, sort=True)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "groups must have a single label per feature. For overlapping groups, pass a mapping "
            "from group name to members."
        ) from error
    values = np.asarray(names)
    if values.dtype.kind == "f" and len(values) > _MAX_FRACTIONAL_LABELS and (values % 1).any():
        raise ValueError(
            f"groups has {len(values)} distinct fractional values, which look like measurements "
            "and not labels. Pass them as codata=, or bin them with quantile_groups."
        )
    positions = features.rows_of(labels, "groups")
    order = np.argsort(codes, kind="stable")
    if values.dtype.kind in "mM":  # numpy's own dates would become plain integers
        names = pd.Index(names)
    return list(names), np.split(positions[order], codes[order].searchsorted(range(len(names))))[1:]


def _from_mapping(groups: Mapping[Any, Any], features: Features) -> tuple[list[Any], list[Indices]]:
    members = [features.find(keys, f"groups[{name!r}]") for name, keys in groups.items()]
    listed = (keys if isinstance(keys, Iterable) else [keys] for keys in groups.values())
    everyone = np.concatenate([np.empty(0, np.intp), *members])
    features.require_match(everyone, chain.from_iterable(listed), "groups")
    return list(groups), members


def resolve_groups(groups: Any, features: Features) -> tuple[list[Any], list[Indices]]:
    """Each group's name and penalised members. Groups without any are left out."""
    if groups is None:
        return ["all"], [np.flatnonzero(features.penalized)]
    read = _from_mapping if isinstance(groups, Mapping) else _from_labels
    names, members, ungrouped = [], [], features.penalized.copy()
    for name, positions in zip(*read(groups, features), strict=True):
        positions = np.unique(positions[(positions >= 0) & features.penalized[positions]])
        if len(positions):
            names.append(name.item() if isinstance(name, np.generic) else name)
            members.append(positions)
            ungrouped[positions] = False
    if ungrouped.any():
        name = "ungrouped"
        while name in names:
            name += "_"
        names.append(name)
        members.append(np.flatnonzero(ungrouped))
    return names, members


def membership_matrix(members: list[Indices], usable: np.ndarray) -> sparse.csc_array:
    """Z, features × groups. The row of a usable feature sums to 1; other rows are 0."""
    members = [positions[usable[positions]] for positions in members]
    rows = np.concatenate(members)
    bounds = np.cumsum([0, *map(len, members)])
    shares = 1.0 / np.bincount(rows)[rows]
    return sparse.csc_array((shares, rows, bounds), shape=(len(usable), len(members)))
