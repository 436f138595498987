"""Finding columns of X by name or by position."""

import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_integer_dtype

from squeezy._math.linalg import Indices


def preview(items: Iterable[Any], limit: int = 5) -> str:
    """The first few items, for an error message."""
    listed = list(items)
    text = ", ".join(repr(plain_scalar(item)) for item in listed[:limit])
    return f"{text}, …" if len(listed) > limit else text


def plain_scalar(value: Any) -> Any:
    """A numpy scalar as Python's own. Anything else stays as it is."""
    return value.item() if isinstance(value, np.generic) else value


def is_default_index(index: pd.Index) -> bool:
    """Whether the index is 0, 1, 2, …, which pandas gives to a table without labels."""
    return index.dtype.kind in "iu" and bool((index == np.arange(len(index))).all())


def from_polars(value: Any) -> Any:
    """A polars table or column as pandas, without needing pyarrow. Anything else stays as it is."""
    package = type(value).__module__.partition(".")[0]
    if package != "polars":
        return value
    if hasattr(value, "get_columns"):
        return pd.DataFrame({column.name: from_polars(column) for column in value.get_columns()})
    column = pd.Series(value.to_list(), name=value.name)
    if type(value.dtype).__name__ == "Enum":
        return column.astype(pd.CategoricalDtype(value.dtype.categories.to_list()))
    return column


class Features:
    """The columns of X. An integer is a position, unless it is plainly a column's name.

    Each column is `penalized`, `free` of a penalty, one of the `covariates`, or the exposure, which
    is no predictor. The first three are masks. In the methods, `argument` is what an error message
    calls the user's input.
    """

    def __init__(
        self,
        count: int,
        names: Any = None,
        unpenalized: Any = None,
        integer_labels: bool = False,
        exposure_position: int | None = None,
        covariates: Any = None,
    ) -> None:
        self.count = count
        self._names = names
        self.integer_labels = integer_labels

        self.free = self._mask(unpenalized, "unpenalized")
        self.covariates = self._mask(covariates, "covariates")
        in_both = np.flatnonzero(self.free & self.covariates)
        if len(in_both):
            raise ValueError(
                f"{self.describe(in_both)} is in both covariates and unpenalized. Keep it in one."
            )

        self._predictor = np.ones(count, dtype=bool)
        if exposure_position is not None:
            for argument, mask in (("unpenalized", self.free), ("covariates", self.covariates)):
                if mask[exposure_position]:
                    raise ValueError(
                        f"{self.describe([exposure_position])} is both exposure_column and in "
                        f"{argument}. To use it as a predictor too, add a copy of it to X."
                    )
            self._predictor[exposure_position] = False
        self.penalized = self._predictor & ~self.free & ~self.covariates

    def _mask(self, keys: Any, argument: str) -> np.ndarray:
        mask = np.zeros(self.count, dtype=bool)
        if keys is not None:
            mask[self.find_all(keys, argument)] = True
        return mask

    def describe(self, positions: Iterable[int]) -> str:
        """The first few of these columns for a message, by name if they have names."""
        if self._names is None:
            return preview(positions)
        return preview(self._names[j] for j in positions)

    def find(self, keys: Any, argument: str) -> Indices:
        """Positions of the given names, positions or mask; −1 for a name that X lacks."""
        (positions,) = self.find_each({argument: keys}, argument)
        return positions

    def find_each(self, lists: Mapping[str, Any], argument: str) -> list[Indices]:
        """As `find` for each list, by what a message calls it. An integer means the same in all."""
        resolved = {name: self._resolve_labelled_mask(keys, name) for name, keys in lists.items()}
        arrays = {name: _as_array(keys) for name, keys in resolved.items()}
        is_index = all(isinstance(keys, pd.Index) for keys in resolved.values())
        by_name = self.integer_labels or self._are_names(arrays.values(), is_index, argument)
        return [self._positions(keys, name, by_name) for name, keys in arrays.items()]

    def _are_names(self, lists: Iterable[np.ndarray], is_index: bool, argument: str) -> bool:
        """Whether the integers among the keys name columns, which X has as text.

        That is how `read_csv` gives Entrez numbers: as text in a header, as integers elsewhere.
        Integers that can be positions stay so, except in an index of nothing but names.
        """
        if self._names is None:
            return False
        integers = np.concatenate([np.empty(0, np.int64), *map(_integers_among, lists)])
        texts = integers.astype(str)
        is_name = pd.Index(texts, dtype=object).isin(self._names)
        if not is_name.any():
            return False
        if integers.max() >= self.count:
            # Up to the number of columns, they may be positions that count from 1.
            return bool(integers.max() > self.count or is_name.all())
        if is_index and is_name.all():
            return True
        if is_name.mean() > 0.5 and (np.asarray(self._names)[integers] != texts).any():
            warnings.warn(
                f"{argument} holds integers ({preview(integers)}), which are read as positions, "
                "though X has columns of these names. If you mean those, convert them with "
                ".astype(str); if not, pass X.columns[positions].",
                stacklevel=2,
            )
        return False

    def _positions(self, keys: np.ndarray, argument: str, integers_are_names: bool) -> Indices:
        if keys.size == 0:
            return np.empty(0, np.intp)
        kind = infer_dtype(keys, skipna=False)
        if kind == "boolean" and keys.shape == (self.count,):
            return np.flatnonzero(keys)
        if kind == "integer" and 2 < len(keys) == self.count and np.isin(keys, (0, 1)).all():
            raise ValueError(
                f"{argument} has a 0 or 1 for each column, which would be read as the columns 0 "
                "and 1. If it is a mask, convert it with .astype(bool)."
            )
        if keys.ndim != 1 or kind not in ("string", "integer", "mixed-integer"):
            raise ValueError(
                f"{argument} must hold column names, integer positions, or a mask with one entry "
                f"per column; got {preview(keys.tolist())}."
            )

        if kind == "mixed-integer":  # both names and integers
            each = [self._positions(_as_array([key]), argument, integers_are_names) for key in keys]
            return np.concatenate(each)
        if kind == "integer" and not integers_are_names:
            return self._checked_positions(keys, argument)
        if self._names is None:
            raise ValueError(
                f"{argument} names features ({preview(keys)}), but X has no column names. Pass X "
                "as a DataFrame (in a Pipeline: set_output(transform='pandas')), or go by "
                "position, for a Series or DataFrame with .to_numpy()."
            )
        if kind == "integer":  # Integer labels are kept as text.
            keys = keys.astype(str)
        return self._index.get_indexer(keys)

    def find_all(self, keys: Any, argument: str) -> Indices:
        """As `find`, but a name that X lacks is an error."""
        if isinstance(keys, str | Integral):
            keys = [keys]
        keys = self._resolve_labelled_mask(keys, argument)
        positions = self.find(keys, argument)
        if (positions < 0).any():
            unknown = [key for key, found in zip(keys, positions, strict=True) if found < 0]
            raise ValueError(f"{argument} names columns that X lacks: {preview(unknown)}.")
        return positions

    def rows_of(self, table: Any, argument: str) -> Indices:
        """The column that each row of a per-feature table describes; −1 if X lacks it.

        Rows are matched by their labels. Without any, they must be as many as all the columns,
        the penalised ones, or all but the exposure.
        """
        positions = self._match_rows(table, argument)
        if isinstance(table, pd.DataFrame):
            self._refuse_other_names(table, positions, argument)
        return positions

    def _refuse_other_names(self, table: pd.DataFrame, positions: Indices, argument: str) -> None:
        """Raise if row numbers matched a table against the features' names in a column of it."""
        if self._names is None or not is_integer_dtype(table.index):
            return
        if table.index.astype(str).isin(self._names).all():
            return
        matched_names = np.asarray(self._names)[positions]
        for heading, column in table.items():
            may_be_ranks = is_integer_dtype(column) and column.le(self.count).all()
            texts = column.astype(str)
            n_named = texts[texts.isin(self._names)].nunique()
            if not may_be_ranks and n_named > len(table) / 2 and (texts != matched_names).any():
                raise ValueError(
                    f"{argument} is matched to the features by its index, but their names are in "
                    f"its column {heading!r}. Move them there, as with .set_index({heading!r})."
                )

    def _match_rows(self, table: Any, argument: str) -> Indices:
        if isinstance(table, pd.Series | pd.DataFrame) and not is_default_index(table.index):
            positions = self.find(table.index, f"The index of {argument}")
            self.require_match(positions, table.index, argument)
            return positions
        if len(table) == self.count:
            return np.arange(self.count)
        for described in (self.penalized, self._predictor):
            if len(table) == described.sum():
                return np.flatnonzero(described)
        also = "" if self.penalized.all() else f", of which {self.penalized.sum()} are penalised"
        raise ValueError(
            f"{argument} has {len(table)} entries, but X has {self.count} feature(s){also}. Give "
            "one entry per feature, or index them by feature name."
        )

    def require_match(self, positions: Indices, keys: Iterable[Any], argument: str) -> None:
        """Raise unless the `positions` that `find` gave for `keys` include a penalised feature."""
        found = positions[positions >= 0]
        if not self.penalized[found].any():
            examples = np.flatnonzero(self.penalized)[:6]  # one more than is shown, for the "…"
            raise ValueError(
                f"{argument} matches no penalised feature: it names {preview(keys) or 'none'}, and "
                f"X has {self.describe(examples)}."
            )

    @cached_property
    def _index(self) -> pd.Index:
        """The names, for looking up. Repeated ones are an error only once that is tried."""
        index = pd.Index(self._names)
        if not index.is_unique:
            raise ValueError(
                f"X has repeated column names ({preview(index[index.duplicated()].unique())}), so "
                "features cannot be found by name. Make the names unique."
            )
        return index

    def _checked_positions(self, keys: np.ndarray, argument: str) -> Indices:
        positions = keys.astype(np.intp)
        outside = (positions < 0) | (positions >= self.count)
        if outside.any():
            raise ValueError(
                f"{argument} holds positions that X lacks ({preview(positions[outside])}): "
                f"its columns are numbered from 0 to {self.count - 1}."
            )
        return positions

    def _resolve_labelled_mask(self, keys: Any, argument: str) -> Any:
        """A mask that has labels, as the labels at which it is true. Other keys are left alone.

        If it has an entry per column but no label names one, it becomes a plain mask.
        """
        keys = self._mask_as_series(keys)
        has_labels = isinstance(keys, pd.Series) and not is_default_index(keys.index)
        if not has_labels or infer_dtype(keys) != "boolean":
            return keys
        if keys.isna().any():
            raise ValueError(f"{argument} is a mask with missing values. Fill them with False.")
        if len(keys) != self.count or self._names_any_column(keys.index):
            return keys.index[keys.to_numpy(bool)]
        warnings.warn(
            f"The index of {argument} ({preview(keys.index)}) does not name the columns of X, so "
            "this mask is read by position. Pass it with .to_numpy() if you mean that.",
            stacklevel=2,
        )
        return keys.to_numpy(bool)

    def _mask_as_series(self, keys: Any) -> Any:
        """A mask in a table of one column, or in a mapping, as a Series. Other keys stay."""
        is_one_column = isinstance(keys, pd.DataFrame) and keys.shape == (self.count, 1)
        if is_one_column and keys.dtypes.iloc[0].kind == "b":
            return keys.iloc[:, 0]
        if isinstance(keys, Mapping) and infer_dtype(list(keys.values())) == "boolean":
            return pd.Series(keys)
        return keys

    def _names_any_column(self, index: pd.Index) -> bool:
        try:
            return bool((self.find(index, "") >= 0).any())
        except ValueError:
            return False


def _integers_among(keys: np.ndarray) -> np.ndarray:
    kind = infer_dtype(keys, skipna=False) if keys.ndim == 1 else ""
    if kind == "mixed-integer":
        return np.array([key for key in keys if isinstance(key, Integral)], np.int64)
    return keys.astype(np.int64) if kind == "integer" else np.empty(0, np.int64)


def _as_array(keys: Any) -> np.ndarray:
    """One key or many. Those in a list keep their types, so that integers do not become text."""
    if isinstance(keys, str) or not isinstance(keys, Iterable):
        keys = [keys]
    if hasattr(keys, "dtype"):
        return np.asarray(keys)
    return np.array(list(keys), dtype=object)
