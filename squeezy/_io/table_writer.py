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

    def as_text(cell: object) -> object:
        return f"{guard}{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    safe = table.apply(
        lambda column: column if column.dtype.kind in "biuf" else column.map(as_text)
    )
    safe.columns = [as_text(str(name)) for name in table.columns]
    if path and path.suffix.lower() == ".xlsx":
        safe.to_excel(path, index=False, engine="openpyxl")
        return
    is_csv = path and ".csv" in [suffix.lower() for suffix in path.suffixes[-2:]]
    # A spreadsheet may also split at commas and semicolons; quotes keep each name in one cell.
    splittable = safe.select_dtypes(exclude=["number", "bool"]).map(_hides_formula).any(axis=None)
    safe.to_csv(
        path or sys.stdout,
        sep="," if is_csv else "\t",
        index=False,
        na_rep=missing,
        float_format=f"%.{digits}g" if digits else None,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if splittable else csv.QUOTE_MINIMAL,
    )


def _hides_formula(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.search(r"[,;\t]\s*[=+@-]", cell))
