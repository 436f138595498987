"""The habits of portals and instruments: bookkeeping."""

import numpy as np
import pandas as pd
import pytest
from clean_study import read, write
from export_cohort import (
    NAMES,
    RNG,
    TIME,
    WIDE,
    N,
    X,
    Y,
    assert_plain,
    sheet,
    warned,
)


@pytest.mark.parametrize(
    "column",
    [np.arange(N) + 101, np.sort(TIME), RNG.permutation(N) + 1],
    ids=["from 101", "with gaps", "shuffled"],
)
def test_numbering_is_named(tmp_path, column):
    assert "'Nr'" in warned(read(tmp_path, X.assign(Nr=column), sheet()))


@pytest.mark.parametrize(
    "copy",
    [
        np.where(np.arange(N) == 3, np.nan, Y),
        np.where(Y, TIME, np.nan),
        (TIME / 30.4).round(1),
        np.log(TIME),
    ],
    ids=["event with a gap", "time of events", "months", "logarithm"],
)
def test_copies_of_time_and_event(tmp_path, copy):
    cohort = read(tmp_path, X.assign(leak=copy), sheet(t=TIME), outcome="t,response", impute=True)
    assert warned(cohort).count("'leak' equals") == 1
    assert "GENE" not in warned(cohort)


def test_code_for_missing_in_the_matrix(tmp_path):
    assert "--missing=-999" in warned(read(tmp_path, X.mask(X > 10, -999), sheet()))
    genotypes = (X.round() % 3).mask(X > 10, -1)
    assert "--missing=-1" in warned(read(tmp_path, genotypes, sheet()))
    assert not read(tmp_path, X.round() % 3 - 1, sheet()).log.warnings


@pytest.mark.parametrize(
    ("columns", "is_named"),
    [
        ({"bcr_patient_barcode": [*range(N - 1), 0]}, True),
        ({"Proband": [f"k{i // 2}" for i in range(N)]}, True),
        ({"Tier": np.arange(N) // 3}, True),
        ({"batch": list("abc") * 8, "case_control": Y, "age": TIME % 30}, False),
    ],
)
def test_repeated_patients_under_any_heading(tmp_path, columns, is_named):
    assert ("--subject" in warned(read(tmp_path, X, sheet(**columns)))) == is_named


def test_genes_named_like_columns_stay_genes(tmp_path):
    matrix = X.rename(columns={"GENE2": "IDS", "GENE3": "AGE", "GENE4": "MET"})
    cohort = read(tmp_path, matrix, sheet(age=TIME, met=Y), outcome="met", unpenalized=["AGE"])
    assert_plain(cohort)
    assert cohort.unpenalized == ["AGE"]


def test_plink_columns_are_no_features_beside_a_sheet(tmp_path):
    own = pd.DataFrame(
        {"FID": 0, "IID": NAMES, "PAT": 0, "MAT": 0, "SEX": 1, "PHENOTYPE": Y + 1}, NAMES
    )
    raw = own.join(X).to_csv(sep=" ", index=False)
    assert_plain(read(tmp_path, raw, sheet()))
    own.loc["S1", "PHENOTYPE"] = 0
    fam = write(tmp_path / "a.fam", own.to_csv(sep=" ", index=False, header=False))
    np.testing.assert_array_equal(
        read(tmp_path, raw, None, samples=fam, outcome="PHENOTYPE").y, Y[1:]
    )


def test_decoys_by_their_flag(tmp_path):
    matrix = pd.concat([WIDE, WIDE[:2].set_axis(["P1", "P2"])]).rename_axis("protein")
    flags = {"Reverse": [""] * 12 + ["+", ""], "Only identified by site": [""] * 13 + ["+"]}
    assert_plain(read(tmp_path, matrix.assign(**flags), sheet()))
