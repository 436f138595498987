"""Finding columns of X by name or by position."""

import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from squeezy._math.linalg import Indices


def preview(items: Iterable[Any], limit: int = 5) -> str:
    """The first few items, for an error message."""
    listed = [item.item() if isinstance(item, np.generic) else item for item in items]
    return ", ".join(map(repr, listed[:limit])) + (", …" if len(listed) > limit else "")


def is_default_index(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and bool((index == np.arange(len(index))).all())


def from_polars(value: Any) -> Any:
    """A polars table or column as pandas, without needing pyarrow. Anything else stays as it is."""
    if type(value).__module__.partition(".")[0] != "polars":
        return value
    if hasattr(value, "get_columns"):
        return pd.DataFrame({column.name: from_polars(column) for column in value.get_columns()})
    column = pd.Series(value.to_list(), name=value.name)
    if type(value.dtype).__name__ == "Enum":
        return column.astype(pd.CategoricalDtype(value.dtype.categories.to_list()))
    return column


class Features:
    """The columns of X. An integer is a position, unless X's columns are labelled by integers.

    Each column is `penalized`, `free` of a penalty, or the exposure, which is no predictor.
    """

    def __init__(
        self,
        count: int,
        names: Any = None,
        unpenalized: Any = None,
        integer_labels: bool = False,
        exposure_position: int | None = None,
    ) -> None:
        self.count, self._names, self.integer_labels = count, names, integer_labels
        self.free, self._predictor = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        if unpenalized is not None:
            self.free[self.find_all(unpenalized, "unpenalized")] = True
        if exposure_position is not None:
            if self.free[exposure_position]:
                raise ValueError(
                    f"{self.describe([exposure_position])} is both exposure_column and in "
                    "unpenalized. To use it as a predictor too, add a copy of it to X."
                )
            self._predictor[exposure_position] = False
        self.penalized = self._predictor & ~self.free

    @cached_property
    def _index(self) -> pd.Index:
        index = pd.Index(self._names)
        if not index.is_unique:
            raise ValueError(
                f"X has repeated column names ({preview(index[index.duplicated()].unique())}), so "
                "features cannot be found by name. Make the names unique."
            )
        return index

    def describe(self, positions: Iterable[int]) -> str:
        return preview(j if self._names is None else self._names[j] for j in positions)

    def _true_labels(self, keys: Any, argument: str) -> Any:
        """A mask that has labels, as the labels at which it is true. Other keys are left alone."""
        if isinstance(keys, pd.DataFrame) and keys.shape == (self.count, 1):
            keys = keys.iloc[:, 0] if keys.dtypes.iloc[0].kind == "b" else keys
        if isinstance(keys, Mapping) and pd.api.types.infer_dtype(list(keys.values())) == "boolean":
            keys = pd.Series(keys)
        if not isinstance(keys, pd.Series) or is_default_index(keys.index):
            return keys
        if pd.api.types.infer_dtype(keys) != "boolean":
            return keys
        if keys.isna().any():
            raise ValueError(f"{argument} is a mask with missing values. Fill them with False.")
        if len(keys) != self.count or self._names_columns(keys.index):
            return keys.index[keys.to_numpy(bool)]
        warnings.warn(
            f"The index of {argument} ({preview(keys.index)}) does not name the columns of X, so "
            "this mask is read by position. Pass it with .to_numpy() if you mean that.",
            stacklevel=2,
        )
        return keys.to_numpy(bool)

    def _names_columns(self, index: pd.Index) -> bool:
        try:
            return bool((self.find(index, "") >= 0).any())
        except ValueError:
            return False

    def find(self, keys: Any, argument: str) -> Indices:
        """Positions of the given names, positions or mask; −1 for a name that X lacks."""
        keys = self._true_labels(keys, argument)
        if isinstance(keys, str) or not isinstance(keys, Iterable):
            keys = [keys]
        keys = np.asarray(keys if hasattr(keys, "dtype") else np.array(list(keys), dtype=object))
        kind = pd.api.types.infer_dtype(keys, skipna=False) if keys.size else "integer"
        if keys.shape == (self.count,) and kind == "boolean":
            return np.flatnonzero(keys)
        if kind == "integer" and 2 < len(keys) == self.count and np.isin(keys, (0, 1)).all():
            raise ValueError(
                f"{argument} has a 0 or 1 for each column, which would be read as the columns 0 "
                "and 1. If it is a mask, convert it with .astype(bool)."
            )
        if keys.size == 0:
            return np.empty(0, np.intp)
        if keys.ndim != 1 or kind not in ("string", "integer", "mixed-integer"):
            raise ValueError(
                f"{argument} must hold column names, integer positions, or a mask with one entry "
                f"per column; got {preview(keys.tolist())}."
            )
        if kind == "mixed-integer":
            return np.concatenate([self.find([key], argument) for key in keys])
        if kind == "integer" and not self.integer_labels:
            positions = keys.astype(np.intp)
            if (outside := (positions < 0) | (positions >= self.count)).any():
                raise ValueError(
                    f"{argument} holds positions that X lacks ({preview(positions[outside])}): "
                    f"its columns are numbered from 0 to {self.count - 1}."
                )
            return positions
        if self._names is None:
            raise ValueError(
                f"{argument} names features ({preview(keys)}), but X has no column names. Pass X "
                "as a DataFrame (in a Pipeline: set_output(transform='pandas')), or go by "
                "position, for a Series or DataFrame with .to_numpy()."
            )
        return self._index.get_indexer(keys.astype(str) if kind == "integer" else keys)

    def find_all(self, keys: Any, argument: str) -> Indices:
        """As `find`, but a name that X lacks is an error."""
        keys = [keys] if isinstance(keys, str | Integral) else self._true_labels(keys, argument)
        positions = self.find(keys, argument)
        if (positions < 0).any():
            unknown = [key for key, found in zip(keys, positions, strict=True) if found < 0]
            raise ValueError(f"{argument} names columns that X lacks: {preview(unknown)}.")
        return positions

    def rows_of(self, table: Any, argument: str) -> Indices:
        """The column that each row of a per-feature table describes; −1 if X lacks it."""
        index = table.index if isinstance(table, pd.Series | pd.DataFrame) else None
        if index is not None and not is_default_index(index):
            positions = self.find(index, f"The index of {argument}")
            self.require_match(positions, index, argument)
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
        if not self.penalized[positions[positions >= 0]].any():
            raise ValueError(
                f"{argument} matches no penalised feature: it names {preview(keys) or 'none'}, and "
                f"X has {self.describe(np.flatnonzero(self.penalized)[:6])}."
            )
