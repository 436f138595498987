"""What a typed file knows of a column beyond its cells, which are text in every format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from squeezy._io.names import natural_order


@dataclass(frozen=True)
class ColumnType:
    """The defaults describe a column of a text file.

    With `value_labels`, as SPSS and Stata have them, the cells hold the codes.
    """

    is_factor: bool = False  # its values are categories, even if they look like numbers
    order: tuple[str, ...] = ()  # of its labels, if somebody chose one
    value_labels: Mapping[str, str] = field(default_factory=dict)  # by code
    unit: str | None = None  # of durations
    is_unit_assumed: bool = False  # some cells came from a sheet that gives none
    fault: str | None = None  # why it cannot be used, as the rest of a sentence about it

    def stacked_on(self, other: "ColumnType") -> "ColumnType":
        """The type of a column that has cells of both."""
        if PLAIN in (self, other):
            typed = other if self == PLAIN else self
            return replace(typed, is_unit_assumed=typed.unit is not None)
        labels = {**other.value_labels, **self.value_labels}
        fault = self.fault or other.fault
        if self.unit != other.unit or not other.value_labels.items() <= labels.items():
            fault = "has different units or value labels in the sheets. Make them the same."
        order = tuple(dict.fromkeys(self.order + other.order))
        return ColumnType(
            is_factor=self.is_factor or other.is_factor,
            order=order,
            value_labels=labels,
            unit=self.unit,
            is_unit_assumed=self.is_unit_assumed or other.is_unit_assumed,
            fault=fault,
        )


PLAIN = ColumnType()


def factor_type(levels: Sequence[str], is_ordered: bool) -> ColumnType:
    """Levels that are merely sorted, as R and pandas leave them, say nothing by their order."""
    sortings = (str, str.casefold, natural_order)
    are_sorted = any(list(levels) == sorted(levels, key=key) for key in sortings)
    order = tuple(levels) if is_ordered or not are_sorted else ()
    return ColumnType(is_factor=True, order=order)


def pandas_types(frame: pd.DataFrame) -> dict[str, ColumnType]:
    """The types of a frame's categorical columns, by heading."""
    types = {}
    for heading, dtype in frame.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            levels = [str(level) for level in dtype.categories]
            types[str(heading)] = factor_type(levels, bool(dtype.ordered))
    return types
