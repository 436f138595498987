"""Write result tables that a spreadsheet opens as text and numbers, never as formulas."""

import csv
import re
import sys
from pathlib import Path

import pandas as pd

# The labels -1, + and - are no formulas.
_FORMULA = re.compile(r"(?!(-[0-9]+(\.[0-9]+)?|[+-])\Z)\s*[=+@-]")


def write_table(
    table: pd.DataFrame,
    path: Path | None,
    *,
    missing: str = "NA",
    digits: int | None = None,
    guard: str = "'",
) -> None:
    """Tab-separated, unless the name ends in .csv or .xlsx. No path means standard output.

    `guard` goes before any text that a spreadsheet would run as a formula.
    """
    safe = _guarded(table, guard)
    if path and path.suffix.lower() == ".xlsx":
        safe.to_excel(path, index=False, engine="openpyxl")
        return
    last_suffixes = path.suffixes[-2:] if path else []  # as in .csv.gz
    is_csv = ".csv" in [suffix.lower() for suffix in last_suffixes]
    # A spreadsheet may also split at commas and semicolons; quotes keep each name in one cell.
    needs_quotes = safe.select_dtypes(exclude=["number", "bool"]).map(_hides_formula).any(axis=None)
    safe.to_csv(
        path or sys.stdout,
        sep="," if is_csv else "\t",
        index=False,
        na_rep=missing,
        float_format=f"%.{digits}g" if digits else None,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if needs_quotes else csv.QUOTE_MINIMAL,
    )


def _guarded(table: pd.DataFrame, guard: str) -> pd.DataFrame:
    """A copy with `guard` before each cell and heading that starts as a formula."""

    def guard_cell(cell: object) -> object:
        return f"{guard}{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    def guard_column(column: pd.Series) -> pd.Series:
        is_numeric = column.dtype.kind in "biuf"
        return column if is_numeric else column.map(guard_cell)

    safe = table.apply(guard_column)
    safe.columns = [guard_cell(str(name)) for name in table.columns]
    return safe


def _hides_formula(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.search(r"[,;\t]\s*[=+@-]", cell))
