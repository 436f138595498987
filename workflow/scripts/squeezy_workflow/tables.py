"""The workflow's tidy tables: their label columns, and how they are read and written."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from squeezy._io.atomic import atomic_path
from squeezy._io.table_writer import write_table

# "study" holds the section of the config, and "case" the name of a setting or data set.
CASE = ["study", "case", "run", "family"]
CELL = [*CASE, "method", "alpha"]
FIT_LABELS = [*CASE, "repeat", "replicate", "method", "alpha", "status", "message"]
PREDICTION_COLUMNS = [*CELL, "repeat", "replicate", "sample", "y", "event", "eta", "null_eta"]
DETAIL_LABELS = [*CELL, "repeat", "replicate", "output"]
_TEXT_COLUMNS = [*CASE, "method", "reference", "status", "message", "output", "group"]


def save_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write atomically. A text that a spreadsheet would run as a formula gets a leading space."""
    with atomic_path(path) as temporary:
        write_table(table, temporary, missing="", digits=10, guard=" ")


def read_table(path: str | Path) -> pd.DataFrame:
    """Read what `save_table` wrote. Names such as "1" and "NA" stay text."""
    return pd.read_csv(
        path,
        sep="\t",
        dtype=dict.fromkeys(_TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        skipinitialspace=True,
    )


def read_fits(paths: Iterable[str]) -> pd.DataFrame:
    """Join batches' fits: a row per replicate, method and α."""
    return _join(paths, FIT_LABELS)


def read_predictions(paths: Iterable[str]) -> pd.DataFrame:
    """Join batches' held-out predictions: a row per fit and test sample."""
    return _join(paths, PREDICTION_COLUMNS)


def read_details(paths: Iterable[str]) -> pd.DataFrame:
    """Join the rows that batches recorded for the figures of `outputs`."""
    return _join(paths, DETAIL_LABELS)


def select(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    """The rows with these labels."""
    for column, label in labels.items():
        table = table[table[column] == label]
    return table


def at_first_alpha(table: pd.DataFrame) -> pd.DataFrame:
    """Each case's rows at its `alpha`, without those at its `more_alphas`."""
    first = table.groupby("case")["alpha"].transform("first")
    return table[table["alpha"] == first]


def _join(paths: Iterable[str], columns_if_empty: Sequence[str]) -> pd.DataFrame:
    parts = [read_table(path) for path in paths]
    parts = [part for part in parts if len(part)]
    if not parts:
        return pd.DataFrame(columns=list(columns_if_empty))
    return pd.concat(parts, ignore_index=True)
