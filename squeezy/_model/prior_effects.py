"""Reading `prior_effects`: a signed number per feature, or a table of results that implies one."""

import re
from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.base import BaseEstimator

from squeezy._math.linalg import Array
from squeezy._model.features import Features, from_polars, is_default_index, preview
from squeezy._model.warning import warn_user

# Headings as limma, edgeR, DESeq2, Seurat, R's models and GWAS tools write them, in lower case and
# without punctuation. The earlier in a list goes first.
_STATISTICS = ("t", "z", "stat", "statistic", "tvalue", "zvalue", "tstat", "zstat", "zscore")
_FOLD_CHANGES = ("logfc", "log2foldchange", "log2fc", "avglog2fc")
_COEFFICIENTS = ("persd", "beta", "coef", "coefficient", "estimate", "effect", "weight")
_RATIOS = ("hr", "or", "rr", "hazardratio", "oddsratio", "riskratio", "expcoef", "foldchange", "fc")
_LOGARITHMS = ("log", "ln", "log2", "log10")
_P_VALUES = ("pvalue", "pval", "p")
_ADJUSTED_P_VALUES = ("adjpval", "padj", "fdr", "qvalue", "pvaladj")
_MANY_OF_ONE_SIGN = 5  # distinct values; a very short signature may well have no negative one
_HARDLY_ANY = 0.02  # a share of negative values, which may be rounding errors around 0


class Effects(NamedTuple):
    """An effect for each row of a table, and the words for where they came from."""

    values: pd.Series
    origin: str
    headings: tuple[Any, ...] = ()  # of the columns that were used


def resolve_prior_effects(given: Any, features: Features) -> Array | None:
    """An entry per column of X: 0 for a covariate, and for a feature without a prior effect."""
    if given is None:
        return None
    given = from_polars(given)
    series = _as_series(given)
    table = given if isinstance(given, pd.DataFrame) else series
    has_label = pd.notna(series.index.to_numpy())  # A probe may have no gene symbol.
    series = series[has_label]
    positions = features.rows_of(table[has_label], "prior_effects")
    is_found = (positions >= 0) & series.notna().to_numpy()
    found = pd.Index(positions[is_found])
    if not found.is_unique:
        repeated = features.describe(found[found.duplicated()].unique())
        raise ValueError(f"prior_effects has several values for {repeated}. Keep one per feature.")

    effects = np.zeros(features.count)
    effects[found] = series[is_found]
    effects[~features.penalized] = 0.0
    if not effects.any():
        raise ValueError("prior_effects is 0 or missing for every feature of X. Leave it out.")
    nonzero = effects[effects != 0]
    negative_share = np.mean(nonzero < 0)
    if negative_share < _HARDLY_ANY and len(np.unique(nonzero)) >= _MANY_OF_ONE_SIGN:
        warn_user(
            "Next to none of the prior effects is negative, but their signs are taken as "
            "directions. Give a ratio as its logarithm, a size with the sign of its direction, "
            "and unsigned values such as p-values as co-data."
        )
    return with_finite_values(effects)


def with_finite_values(effects: Array) -> Array:
    """An infinite effect, as from p = 0, counts as the largest of the others."""
    largest = np.abs(effects[np.isfinite(effects)]).max(initial=0.0) or 1.0
    return effects.clip(-largest, largest)


def _as_series(given: Any) -> pd.Series:
    if isinstance(given, pd.DataFrame):
        return _of_data_frame(given)
    if isinstance(given, BaseEstimator):
        raise ValueError(
            f"prior_effects cannot be a {type(given).__name__}. Pass the fitted squeezy model "
            "itself: a Pipeline's last step, or a search's best_estimator_."
        )
    try:
        if not isinstance(given, pd.Series | Mapping):
            given = np.atleast_1d(np.squeeze(given))
        series = pd.Series(given)
        if series.dtype.kind in "mMb":
            raise TypeError(f"its type is {series.dtype}")
        numbers = pd.Series(series.to_numpy(np.float64, na_value=np.nan), series.index)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "prior_effects must be a signed number per feature, a table of results, or a fitted "
            f"squeezy model: {error}."
        ) from None
    # A Series keeps its name through np.log, so unlike a table's column it is taken as it is.
    numbers = numbers.rename(series.name)
    _refuse_p_values(numbers)
    if _looks_like_ratios(numbers):
        warn_user(
            f"The prior effects are named {series.name!r} and none is negative. If they are "
            "ratios, give their logarithms. If they are logarithms already, rename the Series."
        )
    return numbers


def _of_data_frame(table: pd.DataFrame) -> pd.Series:
    numeric = table.infer_objects().select_dtypes("number", exclude="timedelta")
    others = table.columns.difference(numeric.columns)
    if is_default_index(table.index) and len(others):
        raise ValueError(
            "prior_effects is matched to the features by its index. Move their names there, as "
            f"with .set_index({others[0]!r})."
        )
    effects = effects_in(numeric.astype(np.float64))
    if effects is None:
        raise ValueError(
            f"It is not plain which column of prior_effects holds them ({preview(table.columns)}). "
            "Pass that column alone."
        )
    return effects.values


def effects_in(table: pd.DataFrame) -> Effects | None:
    """From a table of numbers; None if its headings do not tell.

    A test statistic allows for each effect's precision, so it goes before a fold change.
    """
    if table.shape[1] == 1:
        return effects_of_column(table.iloc[:, 0])
    statistic = _heading(table, _STATISTICS)
    heading = _heading(table, _FOLD_CHANGES + _COEFFICIENTS + _RATIOS)
    effects = None if heading is None else effects_of_column(table[heading])
    if statistic is not None and (effects is None or _is_signed(table[statistic], effects.values)):
        return effects_of_column(table[statistic])
    p_value = _heading(table, _P_VALUES)
    if effects is not None and p_value is not None and table[p_value].dropna().between(0, 1).all():
        sizes = -ndtri(table[p_value] / 2)  # ∞ for p = 0
        z_scores = sizes.where(effects.values != 0, 0.0) * np.sign(effects.values)
        origin = f"z scores from the column {p_value!r}, signed by {heading!r}"
        return Effects(z_scores, origin, (p_value, heading))
    return effects


def effects_of_column(column: pd.Series) -> Effects:
    """Its values, or their logarithms if the heading says that they are ratios."""
    _refuse_p_values(column)
    origin = f"the column {column.name!r}"
    if _looks_like_ratios(column):
        if _plain(column.name) not in _RATIOS:
            warn_user(
                f"The prior effects {column.name!r} are taken for ratios, and so as logarithms. If "
                "they are no ratios, rename that column."
            )
        with np.errstate(divide="ignore"):
            return Effects(np.log(column), f"the logarithm of {origin}", (column.name,))
    return Effects(column, origin, (column.name,))


def _looks_like_ratios(column: pd.Series) -> bool:
    return _is_named_as(column, _RATIOS) and not _mentions(column.name, _LOGARITHMS)


def _is_named_as(column: pd.Series, kinds: tuple[str, ...]) -> bool:
    """Whether its heading says so, and no value is negative, as none of these kinds can be.

    A word for a coefficient goes first: "beta (p < 0.05)" and "weight (HR+)" are coefficients.
    """
    if (column < 0).any():
        return False
    if _plain(column.name) in kinds:
        return True
    return _mentions(column.name, kinds) and not _mentions(column.name, _COEFFICIENTS)


def _refuse_p_values(column: pd.Series) -> None:
    if _is_named_as(column, _P_VALUES + _ADJUSTED_P_VALUES):
        raise ValueError(
            f"The prior effects {column.name!r} are p-values, which have no direction. Give test "
            "statistics or log fold changes, as plain numbers. Or give the p-values as co-data."
        )


def _is_signed(statistics: pd.Series, effects: pd.Series) -> bool:
    """That of a likelihood ratio test, which DESeq2 calls "stat" too, is hardly ever negative."""
    return bool(np.mean(statistics < 0) >= np.mean(effects < 0) / 4)


def _heading(table: pd.DataFrame, wanted: tuple[str, ...]) -> Any:
    """The table's heading for the first of the wanted names that it has just once."""
    plain = [_plain(heading) for heading in table.columns]
    for name in wanted:
        if plain.count(name) == 1:
            return table.columns[plain.index(name)]
    return None


def _mentions(heading: object, names: tuple[str, ...]) -> bool:
    """Whether some consecutive words of the heading spell one of the names, as in "adj. HR"."""
    words = re.split(r"[\W_]+", str(heading).lower())
    spans = combinations(range(len(words) + 1), 2)
    return any("".join(words[start:stop]) in names for start, stop in spans)


def _plain(heading: object) -> str:
    return re.sub(r"[\W_]", "", str(heading).lower())
