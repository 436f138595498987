"""Numeric and categorical co-data as a basis B, in which log variance is additive.

Feature j has the prior variance v_j = (Zτ)_j · exp(Bθ)_j, where Zτ comes from its groups
(groups.py). B has a row per feature and a block of columns, the terms, for each source of co-data.
The effects θ are learnt. Every term has mean 0 over the penalised features, which leaves the
overall level of the variances to τ. See "Co-data sources" in docs/method.md.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from squeezy._math import tuning
from squeezy._math.linalg import Array
from squeezy._math.memory import require_memory
from squeezy._model.bounds import with_bounds_read
from squeezy._model.durations import as_days
from squeezy._model.features import Features, from_polars, preview

_CURVE_POINTS = 60  # the most at which a numeric source's effect is reported
_FEW_CATEGORIES = 20  # so many are accepted however few features there are
_MISSING = "(missing)"
_NUMERIC_KINDS = ("floating", "integer", "mixed-integer-float", "decimal")  # as pandas infers them
_Z_95 = 1.959963984540054


@dataclass
class Source:
    """One column of co-data. Its effect is reported at each category, or at some of its values."""

    name: Any
    terms: Array  # features × terms: its block of B
    report_terms: Array  # the same terms for each row of the report
    levels: list[str | None]  # each such row's category, or None for a number
    values: Array  # each such row's number, or NaN for a category


def resolve_codata(codata: Any, features: Features) -> list[Source]:
    """The sources in `codata`. Their terms have a row per column of X, 0 if it is unpenalised."""
    if codata is None:
        return []
    table = _indexed_by_position(_as_table(codata), features)
    return [_source(name, column, features) for name, column in table.items()]


def effects_table(sources: list[Source], effects: Array, covariance: Array) -> pd.DataFrame:
    """Each source's effect on the log variance, with pointwise 95% intervals.

    `effects` is θ, with the terms of one source after another, and `covariance` is that of θ.
    """
    parts = []
    start = 0
    for source in sources:
        own = slice(start, start + source.terms.shape[1])
        parts.append(_effects_of(source, effects[own], covariance[own, own]))
        start = own.stop
    return pd.concat(parts, ignore_index=True)


def _effects_of(source: Source, effects: Array, covariance: Array) -> pd.DataFrame:
    rows = source.report_terms
    effect = rows @ effects
    variance = ((rows @ covariance) * rows).sum(axis=1)  # the diagonal of rows·covariance·rowsᵀ
    margin = _Z_95 * np.sqrt(np.maximum(variance, 0))
    return pd.DataFrame(
        {
            "source": str(source.name),
            "level": pd.Series(source.levels, dtype=object),
            "value": source.values,
            "effect": effect,
            "lower": effect - margin,
            "upper": effect + margin,
        }
    )


def _as_table(codata: Any) -> pd.DataFrame:
    try:
        table = pd.DataFrame(from_polars(codata)).infer_objects()
    except (TypeError, ValueError) as error:
        raise ValueError(f"codata must be a table with a row per feature: {error}") from error
    if table.shape[1] == 0 or not table.columns.is_unique:
        raise ValueError("codata needs at least one column, and a different name for each.")
    return table


def _indexed_by_position(table: pd.DataFrame, features: Features) -> pd.DataFrame:
    """The rows that describe a column of X, indexed by that column's position."""
    positions = features.rows_of(table, "codata")
    found = positions >= 0
    table = table[found].set_axis(positions[found])
    if not table.index.is_unique:
        repeated = features.describe(table.index[table.index.duplicated()].unique())
        raise ValueError(f"codata has several rows for {repeated}. Keep one row per feature.")
    return table


def _source(name: Any, column: pd.Series, features: Features) -> Source:
    """Code a column that is indexed by position. A feature that it lacks has a missing value."""
    column = with_bounds_read(column)
    if column.dtype.kind == "m":
        column = as_days(column, f"codata column {name!r}")
    # Take the type before aligning, which would turn booleans into objects.
    is_numeric = pd.api.types.infer_dtype(column, skipna=True) in _NUMERIC_KINDS
    column = column.reindex(np.flatnonzero(features.penalized))
    if column.isna().all():
        raise ValueError(f"codata column {name!r} has no value for any feature. Drop it.")
    if is_numeric and column.nunique() > 2:
        source = _smooth(name, column.to_numpy(np.float64, na_value=np.nan))
    else:
        source = _categorical(name, column)

    for_all_columns = np.zeros((features.count, source.terms.shape[1]))
    for_all_columns[features.penalized] = source.terms
    source.terms = for_all_columns
    return source


def _categorical(name: Any, column: pd.Series) -> Source:
    """A centred indicator for each level. Missing values are a last level."""
    codes, levels = pd.factorize(column, sort=True)
    if len(levels) > max(_FEW_CATEGORIES, len(column) // 2):
        as_days(levels, f"codata column {name!r}")  # It has the message for dates.
        raise ValueError(
            f"codata column {name!r} has {len(levels)} categories ({preview(levels)}) for "
            f"{len(column)} features. Convert numbers with pandas.to_numeric, and move "
            "identifiers to the index."
        )
    labels: list[str | None] = [str(level) for level in levels]
    missing = codes < 0
    if missing.any():
        codes = np.where(missing, len(levels), codes)
        labels.append(_MISSING)
    require_memory(32 * len(column) * len(labels), f"Coding codata column {name!r}")

    indicators = np.eye(len(labels))
    indicators -= np.bincount(codes) / len(codes)
    return Source(
        name=name,
        terms=indicators[codes],
        report_terms=indicators,
        levels=labels,
        values=np.full(len(labels), np.nan),
    )


def _smooth(name: Any, numbers: Array) -> Source:
    """A smooth function of the normal scores of the ranks.

    Ranks make the fit the same for p-values as for their logarithms, and normal scores keep the
    extreme values apart.
    """
    known = ~np.isnan(numbers)
    distinct, codes, counts = np.unique(numbers[known], return_inverse=True, return_counts=True)
    shares = counts / counts.sum()
    mid_quantiles = np.cumsum(shares) - shares / 2.0
    scores = ndtri(mid_quantiles)
    unit_scores = (scores - scores[0]) / (scores[-1] - scores[0])
    basis = _smooth_basis(unit_scores, shares)

    terms = np.zeros((len(numbers), basis.shape[1]))
    terms[known] = basis[codes]
    reported = np.unique(unit_scores.searchsorted(np.linspace(0.0, 1.0, _CURVE_POINTS)))
    source = Source(
        name=name,
        terms=terms,
        report_terms=basis[reported],
        levels=[None] * len(reported),
        values=distinct[reported],
    )
    return source if known.all() else _with_missing_level(source, known)


def _smooth_basis(x: Array, shares: Array) -> Array:
    """A line and then cos(kπx) for k = 2, 3, …, at the points x in [0, 1]: a column for each.

    The columns are made orthonormal, and orthogonal to a constant, with each point weighted by its
    share of the features. Then the k-th is scaled down by a power of k, so that under one prior
    for all effects smooth functions are the likelier.
    """
    n_terms = min(tuning.SMOOTH_TERMS, len(x) - 1)
    orders = np.arange(1, n_terms + 1)
    cosines = np.cos(np.pi * np.outer(x, orders[1:]))
    columns = np.column_stack([np.ones_like(x), x, cosines])
    root_shares = np.sqrt(shares)[:, None]
    orthonormal = np.linalg.qr(root_shares * columns).Q / root_shares
    return orthonormal[:, 1:] * orders**-tuning.ROUGHNESS_DECAY


def _with_missing_level(source: Source, known: np.ndarray) -> Source:
    """Add a term, the centred indicator of a missing value, and a row for it in the report."""
    share_known = known.mean()
    report_terms = np.pad(source.report_terms, ((0, 1), (0, 1)))
    report_terms[:, -1] = share_known - 1.0
    report_terms[-1, -1] += 1.0
    return Source(
        name=source.name,
        terms=np.column_stack([source.terms, share_known - known]),
        report_terms=report_terms,
        levels=[*source.levels, _MISSING],
        values=np.append(source.values, np.nan),
    )
