"""Numeric and categorical co-data as a basis B, in which log variance is additive."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from squeezy._math import tuning
from squeezy._math.linalg import Array
from squeezy._math.memory import require_memory
from squeezy._model.features import Features, from_polars, preview

_CURVE_POINTS = 60
_MISSING = "(missing)"
_Z_95 = 1.959963984540054


@dataclass
class Source:
    """One column of co-data: its terms for every feature, and for the rows of its report."""

    name: Any
    terms: Array
    report_terms: Array
    levels: list[str | None]
    values: Array


def _categorical(name: Any, column: pd.Series) -> Source:
    codes, levels = pd.factorize(column, sort=True)
    if len(levels) > max(20, len(column) // 2):
        raise ValueError(
            f"codata column {name!r} has {len(levels)} categories ({preview(levels)}) for "
            f"{len(column)} features. Convert numbers with pandas.to_numeric, and move "
            "identifiers to the index."
        )
    labels = [*map(str, levels), *[_MISSING] * bool((codes < 0).any())]
    require_memory(32 * len(column) * len(labels), f"Coding codata column {name!r}")
    report_terms = np.eye(len(labels))
    report_terms -= np.bincount(codes % len(labels)) / len(codes)
    return Source(name, report_terms[codes], report_terms, [*labels], np.full(len(labels), np.nan))


def _smooth(name: Any, numbers: Array) -> Source:
    """A smooth function of the normal scores of the ranks.

    Ranks make the fit the same for p-values as for their logarithms, and normal scores keep the
    extreme values apart. The terms are a line, then ever faster and smaller cosines.
    """
    known = ~np.isnan(numbers)
    distinct, codes, counts = np.unique(numbers[known], return_inverse=True, return_counts=True)
    shares = counts / counts.sum()
    scores = ndtri(np.cumsum(shares) - shares / 2.0)
    position = (scores - scores[0]) / (scores[-1] - scores[0])
    orders = np.arange(1, min(tuning.SMOOTH_TERMS, len(distinct) - 1) + 1)
    raw = np.column_stack(
        [np.ones_like(position), position, np.cos(np.pi * np.outer(position, orders[1:]))]
    )
    root = np.sqrt(shares)[:, None]
    curve = (np.linalg.qr(root * raw)[0] / root)[:, 1:] * orders**-tuning.ROUGHNESS_DECAY
    shown = np.unique(position.searchsorted(np.linspace(0.0, 1.0, _CURVE_POINTS)))

    terms = np.zeros((len(numbers), len(orders)))
    terms[known] = curve[codes]
    source = Source(name, terms, curve[shown], [None] * len(shown), distinct[shown])
    if not known.all():
        # Features without a value get a level of their own.
        source.terms = np.column_stack([terms, known.mean() - known])
        source.report_terms = np.pad(source.report_terms, ((0, 1), (0, 1)))
        source.report_terms[:, -1] = known.mean() - 1.0
        source.report_terms[-1, -1] += 1.0
        source.levels, source.values = [*source.levels, _MISSING], np.append(source.values, np.nan)
    return source


def _as_table(codata: Any) -> pd.DataFrame:
    try:
        table = pd.DataFrame(from_polars(codata)).infer_objects()
    except (TypeError, ValueError) as error:
        raise ValueError(f"codata must be a table with a row per feature: {error}") from error
    if table.shape[1] == 0 or not table.columns.is_unique:
        raise ValueError("codata needs at least one column, and a different name for each.")
    return table


def resolve_codata(codata: Any, features: Features) -> list[Source]:
    """The sources in `codata`. Their terms have a row per column of X, 0 if it is unpenalised."""
    if codata is None:
        return []
    table = _as_table(codata)
    positions = features.rows_of(table, "codata")
    table = table[positions >= 0].set_axis(positions[positions >= 0])
    if not table.index.is_unique:
        repeated = features.describe(table.index[table.index.duplicated()].unique())
        raise ValueError(f"codata has several rows for {repeated}. Keep one row per feature.")
    sources = []
    for name, column in table.items():
        # Take the type before aligning, which would turn booleans into objects.
        kind = pd.api.types.infer_dtype(column, skipna=True)
        column = column.reindex(np.flatnonzero(features.penalized))
        numeric = kind in ("floating", "integer", "mixed-integer-float", "decimal")
        if column.isna().all():
            raise ValueError(f"codata column {name!r} has no value for any feature. Drop it.")
        if numeric and column.nunique() > 2:
            source = _smooth(name, column.to_numpy(np.float64, na_value=np.nan))
        else:
            source = _categorical(name, column)
        terms = np.zeros((features.count, source.terms.shape[1]))
        terms[features.penalized] = source.terms
        source.terms = terms
        sources.append(source)
    return sources


def effects_table(sources: list[Source], effects: Array, covariance: Array) -> pd.DataFrame:
    """Each source's effect on the log variance, with pointwise 95% intervals."""
    parts, start = [], 0
    for source in sources:
        own = slice(start, start := start + source.terms.shape[1])
        rows = source.report_terms
        effect = rows @ effects[own]
        margin = _Z_95 * np.sqrt(np.maximum(((rows @ covariance[own, own]) * rows).sum(axis=1), 0))
        parts.append(
            pd.DataFrame(
                {
                    "source": str(source.name),
                    "level": pd.Series(source.levels, dtype=object),
                    "value": source.values,
                    "effect": effect,
                    "lower": effect - margin,
                    "upper": effect + margin,
                }
            )
        )
    return pd.concat(parts, ignore_index=True)
