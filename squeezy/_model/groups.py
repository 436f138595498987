"""Groups of features, in any accepted form, as a membership matrix.

Group g has the prior variance τ_g, and feature j gets (Zτ)_j. Each row of the membership matrix Z
sums to 1, so a feature in several groups gets the mean of their variances.
"""

from collections.abc import Iterable, Mapping
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from squeezy._math.linalg import Indices
from squeezy._model.bounds import with_bounds_read
from squeezy._model.durations import as_days
from squeezy._model.features import Features, from_polars, plain_scalar

__all__ = ["quantile_groups"]

_MAX_FRACTIONAL_LABELS = 50


def quantile_groups(values: Any, n_groups: int) -> Any:
    """Cut a number per feature into groups of equal size.

    Ties keep their order, and the last group takes the remainder.

    Parameters
    ----------
    values : array-like of shape (n_features,)
        A number per feature, such as a p-value from another study. Values may be missing.
    n_groups : int
        The number of groups, from 1 to the number of known values.

    Returns
    -------
    ndarray or Series of shape (n_features,)
        A label per feature, for an estimator's ``groups``: from 0 for the smallest values to
        ``n_groups - 1``, and ``n_groups`` for missing ones. A pandas Series gives a Series with
        the same index.

    Examples
    --------
    >>> from squeezy import quantile_groups
    >>> p_values = [0.9, 0.001, 0.4, float("nan"), 0.02, 0.7]
    >>> quantile_groups(p_values, 2).tolist()
    [1, 0, 1, 2, 0, 1]
    """
    values = as_days(values, "values")
    try:
        nullable = with_bounds_read(pd.Series(from_polars(values))).astype("Float64")
        numbers = nullable.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"values must hold one number per feature: {error}") from error
    n_known = int(np.count_nonzero(~np.isnan(numbers)))
    if not isinstance(n_groups, Integral) or not 1 <= int(n_groups) <= n_known:
        raise ValueError(
            f"n_groups must be a whole number from 1 to the number of known values, {n_known}; "
            f"got {n_groups!r}."
        )

    ascending = np.argsort(numbers, kind="stable")[:n_known]  # NaN sorts last.
    group_size = n_known // n_groups
    labels = np.full(len(numbers), n_groups)
    labels[ascending] = np.minimum(np.arange(n_known) // group_size, n_groups - 1)
    if isinstance(values, pd.Series):
        return pd.Series(labels, index=values.index, name=values.name)
    return labels


def resolve_groups(groups: Any, features: Features) -> tuple[list[Any], list[Indices]]:
    """Each group's name and penalised members. Groups without any are left out.

    Penalised features that are in no group form a last one.
    """
    if groups is None:
        return ["all"], [np.flatnonzero(features.penalized)]
    read = _from_mapping if isinstance(groups, Mapping) else _from_labels
    given_names, given_members = read(groups, features)

    names = []
    members = []
    ungrouped = features.penalized.copy()
    all_penalized = _penalized_members(given_members, features.penalized)
    for name, penalized in zip(given_names, all_penalized, strict=True):
        if len(penalized):
            names.append(plain_scalar(name))
            members.append(penalized)
            ungrouped[penalized] = False
    if ungrouped.any():
        name = "ungrouped"
        while name in names:
            name += "_"
        names.append(name)
        members.append(np.flatnonzero(ungrouped))
    return names, members


def _penalized_members(given: list[Indices], penalized: np.ndarray) -> list[Indices]:
    """Each list's penalised features, sorted and without repeats. Lists may be very many."""
    if not given:
        return []
    positions = np.concatenate(given)
    lists = np.repeat(np.arange(len(given)), [len(each) for each in given])
    is_kept = (positions >= 0) & penalized[positions]
    # A sparse matrix sorts each row's entries, and merges those that repeat.
    marks = np.ones(np.count_nonzero(is_kept), dtype=bool)
    entries = (marks, (lists[is_kept], positions[is_kept]))
    table = sparse.csr_array(entries, shape=(len(given), len(penalized)))
    return np.split(table.indices.astype(np.intp), table.indptr[1:-1])


def membership_matrix(members: list[Indices], usable: np.ndarray) -> sparse.csc_array:
    """Z, features × groups. The row of a usable feature sums to 1; other rows are 0."""
    members = [positions[usable[positions]] for positions in members]
    rows = np.concatenate(members)
    column_starts = np.cumsum([0, *map(len, members)])
    groups_per_feature = np.bincount(rows)
    shares = 1.0 / groups_per_feature[rows]
    return sparse.csc_array((shares, rows, column_starts), shape=(len(usable), len(members)))


def _from_mapping(groups: Mapping[Any, Any], features: Features) -> tuple[list[Any], list[Indices]]:
    """Each group's name, and its members' positions in X; −1 for a name that X lacks."""
    lists = {f"groups[{name!r}]": keys for name, keys in groups.items()}
    members = features.find_each(lists, "groups")
    all_positions = np.concatenate([np.empty(0, np.intp), *members])
    keys_by_group = (keys if isinstance(keys, Iterable) else [keys] for keys in groups.values())
    features.require_match(all_positions, chain.from_iterable(keys_by_group), "groups")
    return list(groups), members


def _from_labels(labels: Any, features: Features) -> tuple[list[Any], list[Indices]]:
    """The same from a label per feature, with the groups in the order of their labels."""
    labels = from_polars(labels)
    if isinstance(labels, str | pd.DataFrame | set) or not isinstance(labels, Iterable):
        raise ValueError(
            "groups must be a label per feature, a Series indexed by feature name, or a mapping "
            f"from group name to members; got a {type(labels).__name__}."
        )
    if not hasattr(labels, "dtype"):
        labels = pd.Series(list(labels))
    codes, names = _factorize(labels)
    positions = features.rows_of(labels, "groups")

    order = np.argsort(codes, kind="stable")
    group_starts = codes[order].searchsorted(range(len(names)))
    _unlabelled, *members = np.split(positions[order], group_starts)
    return names, members


def _factorize(labels: Any) -> tuple[Indices, list[Any]]:
    """Each label's place among the distinct ones, or −1 if it is missing; and those, sorted."""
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
    if values.dtype.kind in "mM":  # numpy's own dates would become plain integers
        names = pd.Index(names)
    return codes, list(names)
