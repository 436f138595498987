"""Assert that two runs gave the same tables, times aside: same_tables.py RESULTS RESULTS."""

import sys
from pathlib import Path

import pandas as pd


def without_times(path):
    table = pd.read_csv(path, sep="\t", dtype=str)
    if "metric" in table:
        table = table[table["metric"] != "seconds"]
    if "claim" in table:
        table = table[~table["claim"].str.contains("Figure 4|Table 1")]
    if path.stem.startswith(("table1", "times_")):
        table = table.sort_values("method")
    return table.drop(columns=["seconds", "seconds_sd"], errors="ignore").reset_index(drop=True)


def assert_same_tables(first, second):
    names = [
        sorted(path.name for path in Path(run, "tables").glob("*.tsv")) for run in (first, second)
    ]
    assert "fits.tsv" in names[0]
    assert names[0] == names[1]
    for name in names[0]:
        tables = (without_times(Path(run, "tables", name)) for run in (first, second))
        pd.testing.assert_frame_equal(*tables, obj=name)


if __name__ == "__main__":
    assert_same_tables(*sys.argv[1:])
