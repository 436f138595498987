"""Files that R itself wrote (r_files/make.R), and Parquet."""

from pathlib import Path

import numpy as np
import pytest
from clean_study import BY_GENE, MATRIX, SHEET, assert_clean

from squeezy._io.cohort import read_cohort
from squeezy._io.options import InputError

COUNTS = np.array([*range(1, 12), np.nan]).reshape(4, 3)


@pytest.fixture(autouse=True)
def in_folder(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "r_files")


def test_matrix_data_frame_sets_and_named_vector():
    files = {
        "samples": "work.RData::clinical",
        "groups": "work.RData::sets",
        "codata": "work.RData::p",
    }
    cohort = read_cohort(
        "counts.rds", outcome="responded", unpenalized=["arm", "age"], impute=True, **files
    )
    assert list(cohort.X) == ["TP53", "MYC", "Müller", "arm=a", "age"]
    expected = np.column_stack([COUNTS, [0, 1, np.nan, 0], [40, np.nan, 1 / 3, 61.5]])
    np.testing.assert_array_equal(cohort.X, expected)
    assert (list(cohort.y), cohort.recipe.classes) == ([0, 1, 0, 1], ["FALSE", "TRUE"])
    assert cohort.groups == {"one": ["TP53", "MYC"], "two": ["Müller"]}
    np.testing.assert_array_equal(cohort.codata["value"][:3], [0.5, 0.25, np.nan])


def test_vector_without_names_follows_the_matrix():
    cohort = read_cohort("counts.rds", samples="classes.rds", impute=True)
    assert list(cohort.y) == [1, 0, 0, 1]
    assert "by position" in " ".join(cohort.log.notes)


def test_members_of_a_list():
    flags = {"samples": "list.rds::samples", "outcome": "y.time,y.status", "impute": True}
    cohort = read_cohort("list.rds::counts", **flags)
    np.testing.assert_array_equal(cohort.X, COUNTS / 2)
    np.testing.assert_array_equal(cohort.y, [[8, 1], [7, 1], [6, 0], [5, 1]])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("work.RData", "'counts', 'clinical'.*work.RData::counts"),
        ("work.RData::x", "no object 'x'"),
        ("work.RData::helper", "no matrix or data frame"),
        ("work.RData::sets", "as --groups"),
        ("counts.rds", "several columns called 'twice'"),
    ],
)
def test_objects_are_named_not_guessed(data, message):
    with pytest.raises(InputError, match=message):
        read_cohort(data, samples="list.rds::samples", outcome="twice")


@pytest.mark.parametrize("frame", [MATRIX, BY_GENE, MATRIX.reset_index()])
def test_parquet(tmp_path, frame):
    pytest.importorskip("pyarrow", reason="needs the parquet extra")
    frame.to_parquet(tmp_path / "x")
    SHEET.to_parquet(tmp_path / "sheet")
    assert_clean(read_cohort(tmp_path / "x", samples=tmp_path / "sheet", outcome="response"))
