"""A small study, to be saved in many ways and read back."""

import numpy as np
import pandas as pd

from squeezy._io.cohort import read_cohort

SAMPLES = ["1A-2", "S2", "Müller 3", "S4", "S5", "S6", "S7", "S8"]
GENES = ["TP53", "HLA-A", "TNFé", "BID", "MYC"]
VALUES = (np.random.default_rng(0).normal(size=(8, 5)) * [1, 10, 3000, 1, 1]).round(2)
MATRIX = pd.DataFrame(VALUES, pd.Index(SAMPLES, name="sample"), GENES)
BY_GENE = MATRIX.T.rename_axis("gene").rename_axis(None, axis=1)
Y = np.array([1, 0, 0, 1, 1, 0, 1, 0])
SHEET = pd.DataFrame(
    {
        "sample": SAMPLES,
        "response": np.where(Y, "yes", "no"),
        "age": [61.5, 47.25, 70.0, 55.5, 39.0, 66.75, 58.0, 49.5],
        "sex": ["f", "m", "f", "f", "m", "f", "m", "f"],
    }
).iloc[[3, 0, 7, 1, 6, 2, 5, 4]]


def write(path, content):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=content.index.name is not None)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, matrix=BY_GENE, sheet=SHEET, name="matrix.txt", **flags):
    """Write the files (frames, text or bytes) and read them as the command line does."""
    for flag in ("groups", "codata"):
        if isinstance(flags.get(flag), str | pd.DataFrame):
            flags[flag] = write(folder / f"{flag}.txt", flags[flag])
    if sheet is not None:
        flags["samples"] = write(folder / "sheet.txt", sheet)
    return read_cohort(write(folder / name, matrix), **{"outcome": "response"} | flags)


def assert_clean(study, genes=GENES, samples=SAMPLES):
    assert list(study.X.columns[:5]) == genes
    assert list(study.X.index) == samples
    np.testing.assert_array_equal(study.X.iloc[:, :5], VALUES)
    np.testing.assert_array_equal(study.y, Y)


def said(study):
    return " ".join(study.log.notes + study.log.warnings)
