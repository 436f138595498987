"""The habits of portals and instruments: identifiers."""

import numpy as np
import pandas as pd
import pytest
from clean_study import read, said, write
from export_cohort import (
    NAMES,
    WIDE,
    N,
    X,
    Y,
    assert_plain,
    predicted,
    sheet,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from squeezy._io.cohort import read_cohort
from squeezy._io.cohort.affixes import find_within
from squeezy._io.options import InputError


@pytest.mark.parametrize(
    ("in_matrix", "in_sheet"),
    [
        ("/runs/S{0}/quant.sf", "S{0}"),
        ("D:\\raw\\2024_S{0}.mzML", "S{0}"),
        ("GSM77{0:02}_S{0}_counts.txt.gz", "S{0}"),
        ("S{0}_TAGC_L001", "S{0}"),
        ("Fam{1}_S{0}", "S{0}"),
        ("[{1}] S{0}.raw.PG.Quantity", "S{0}"),
        ("pt_{0:02}", "PT-{0}"),
        ("S{0}", "run7/S{0}_R1.fastq.gz"),
        ("S{0}_counts", "S{0}.fastq.gz"),
        ("Sample_{0}_rep_2", "{0}"),
        ("TCGA.AB.10{0:02}.01A.11R", "TCGA-AB-10{0:02}-01"),
    ],
)
@pytest.mark.parametrize("transpose", [False, True])
def test_names_within_names(tmp_path, in_matrix, in_sheet, transpose):
    ours, theirs = ([f.format(i, 99 - i) for i in range(1, N + 1)] for f in (in_matrix, in_sheet))
    matrix = X.set_axis(pd.Index(ours, name="sample"))
    cohort = read(tmp_path, matrix.T.rename_axis("gene") if transpose else matrix, sheet(theirs))
    assert_plain(cohort)
    assert "by the part that their names share" in said(cohort)


@settings(derandomize=True, database=None, deadline=None)
@given(
    st.permutations(range(1, 15)), st.sampled_from(["", "x ", "/a/"]), st.sampled_from(["", "_z"])
)
def test_no_name_is_found_in_that_of_another(order, before, after):
    finds, rivals = find_within([f"{before}S{i}{after}" for i in order], NAMES)
    assert ([find.short + 1 for find in finds], rivals) == (order, [])


@pytest.mark.parametrize(
    "names",
    [
        [f"{name}-01" for name in NAMES] + ["S3-11"],
        [f"{name}_{other}_L001" for name, other in zip(NAMES, NAMES[::-1], strict=True)],
        [f"{kind} {name}" for kind in ("iBAQ", "Intensity") for name in NAMES],
    ],
    ids=["tumour and normal", "two numbers", "two quantities"],
)
def test_names_that_pair_in_several_ways_are_asked_about(tmp_path, names):
    matrix = pd.concat([WIDE, WIDE + 1], axis=1).iloc[:, : len(names)].set_axis(names, axis=1)
    with pytest.raises(InputError, match=r"do not pair uniquely.*--values"):
        read(tmp_path, matrix, sheet())


def test_numbered_features_are_not_taken_for_numbered_samples(tmp_path):
    matrix = pd.DataFrame(1.5, pd.Index([f"OTU_{j}" for j in range(40)], name="otu"), list("abc"))
    with pytest.raises(InputError, match="No sample"):
        read(tmp_path, matrix, sheet(range(1, N + 1)))


def test_quantity_is_chosen_and_kept_for_prediction(tmp_path):
    blocks = [(WIDE + 1).add_suffix(" Spectral Count"), WIDE.add_suffix(" Intensity")]
    matrix = pd.concat(blocks, axis=1).assign(Intensity=5.5, Peptides=3)
    cohort = read(tmp_path, matrix, sheet(), values="Intensity")
    assert_plain(cohort)
    pd.testing.assert_frame_equal(predicted(tmp_path, cohort, matrix), X, check_names=False)
    with pytest.raises(InputError, match="--values 'Area' is neither"):
        read(tmp_path, matrix, sheet(), values="Area")


def test_sheets_are_joined_or_stacked(tmp_path):
    patients = pd.DataFrame({"who": [f"p{k}" for k in range(12)], "age": range(50, 62)})
    samples = sheet(who=np.repeat(patients["who"], 2).tolist())
    matrix = write(tmp_path / "x.csv", X)

    def joined(*frames, **flags):
        paths = [write(tmp_path / f"{k}.csv", frame) for k, frame in enumerate(frames)]
        return read_cohort(matrix, samples=paths, outcome="response", **flags)

    for frames in ((patients, samples), (samples[:5], samples[5:], patients)):
        cohort = joined(*frames, unpenalized=["age"])
        np.testing.assert_array_equal(cohort.X["age"], np.repeat(range(50, 62), 2))
        np.testing.assert_array_equal(cohort.y, Y)
    with pytest.raises(InputError, match="cannot be joined"):
        joined(sheet(), patients)
    with pytest.raises(InputError, match="several columns called 'response'"):
        joined(samples, sheet(response=1 - Y))
    with pytest.raises(InputError, match="more than once"):
        joined(sheet(), sheet(response=1 - Y))


def test_sheet_with_a_row_for_each_treatment(tmp_path):
    rows = pd.concat([sheet(treatment="drug"), sheet(treatment="radiation")])
    assert_plain(read(tmp_path, X, rows))
