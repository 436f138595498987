"""Finding columns of X by name or by position."""

from collections.abc import Iterable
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


class Features:
    """The columns of X. An integer is a position, unless X's columns are labelled by integers."""

    def __init__(
        self, count: int, names: Any = None, unpenalized: Any = None, integer_labels: bool = False
    ) -> None:
        self.count, self._names, self._integer_labels = count, names, integer_labels
        self.penalized = np.ones(count, dtype=bool)
        if unpenalized is not None:
            self.penalized[self._find_unpenalized(unpenalized)] = False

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

    def find(self, keys: Any, argument: str) -> Indices:
        """Positions of the given names, positions or mask; −1 for a name that X lacks."""
        if isinstance(keys, str) or not isinstance(keys, Iterable):
            keys = [keys]
        keys = np.asarray(keys if hasattr(keys, "dtype") else np.array(list(keys), dtype=object))
        kind = pd.api.types.infer_dtype(keys, skipna=False) if keys.size else "integer"
        if keys.ndim == 1 and kind == "boolean" and len(keys) == self.count:
            return np.flatnonzero(keys)
        if keys.ndim != 1 or kind not in ("string", "integer", "mixed-integer"):
            raise ValueError(
                f"{argument} must hold column names, integer positions, or a mask with one entry "
                f"per column; got {preview(keys.tolist())}."
            )
        if kind == "mixed-integer":
            return np.concatenate([self.find([key], argument) for key in keys])
        if kind == "integer" and not self._integer_labels:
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

    def _find_unpenalized(self, keys: Any) -> Indices:
        keys = [keys] if isinstance(keys, str | Integral) else keys
        positions = self.find(keys, "unpenalized")
        if (positions < 0).any():
            unknown = [key for key, found in zip(keys, positions, strict=True) if found < 0]
            raise ValueError(f"unpenalized names columns that X lacks: {preview(unknown)}.")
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
        if len(table) == self.penalized.sum():
            return np.flatnonzero(self.penalized)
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
