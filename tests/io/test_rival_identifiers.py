"""Columns that match the samples differently, and samples with several rows."""

import numpy as np
import pandas as pd
import pytest
from clean_study import read, write
from export_cohort import NAMES, WIDE, N, X, Y, assert_plain, sheet

from squeezy._io.cohort import read_cohort
from squeezy._io.options import InputError

COUNT = np.arange(1, N + 1)
SHUFFLE = np.random.default_rng(1).permutation(N)
NUMBERED = WIDE.set_axis(COUNT, axis=1)
# Sorted by something else, so that a count of the rows is not the record's number.
RECORDS = pd.DataFrame({"record": COUNT, "response": Y}).iloc[SHUFFLE].reset_index(drop=True)
FROM_101 = RECORDS.assign(record=RECORDS["record"] + 100)


def counted(table, heading, position=0):
    table = table.copy()
    table.insert(position, heading, np.arange(1, len(table) + 1))
    return table


@pytest.mark.parametrize(
    ("counter", "record", "names"),
    [
        ("Obs", "record_id", "{}"),
        ("No.", "Nummer", "Sample_{}"),
        ("id", "tube", "X{}"),
        ("", "rank", "{}"),
    ],
)
def test_counter_does_not_beat_the_identifiers(tmp_path, counter, record, names):
    matrix = WIDE.set_axis([names.format(i) for i in COUNT], axis=1)
    table = RECORDS.rename(columns={"record": record})[["response", record]]
    with pytest.raises(InputError, match=f"two ways.*'{record}'.*--sample-id"):
        read(tmp_path, matrix, counted(table, counter))
    assert_plain(read(tmp_path, matrix, counted(table, counter), sample_id=record))


def test_counter_that_is_written_with_decimals(tmp_path):
    table = counted(RECORDS, "Obs").astype(float)
    with pytest.raises(InputError, match="two ways"):
        read(tmp_path, NUMBERED, table)
    assert_plain(read(tmp_path, NUMBERED, table, sample_id="record"))


def test_unnamed_numbers_can_be_chosen(tmp_path):
    table = counted(pd.DataFrame({"run": SHUFFLE + 1, "response": Y}), "")
    with pytest.raises(InputError, match="'run', 'column 1'"):
        read(tmp_path, NUMBERED, table)
    assert_plain(read(tmp_path, NUMBERED, table, sample_id="column 1"))


@pytest.mark.parametrize(
    ("matrix", "table", "flags"),
    [
        (NUMBERED, RECORDS.assign(record=RECORDS["record"] + 8), {}),
        (pd.concat([NUMBERED, WIDE.set_axis(COUNT + 100, axis=1)], axis=1), FROM_101, {}),
        (NUMBERED, RECORDS.assign(record="P-" + RECORDS["record"].astype(str)), {}),
        (NUMBERED, pd.concat([RECORDS] * 3), {}),
        (NUMBERED, RECORDS, {"subject": "record"}),
    ],
    ids=["fewer pairs", "other samples", "parts of names", "several rows", "subjects"],
)
def test_weaker_rivals_of_a_counter(tmp_path, matrix, table, flags):
    with pytest.raises(InputError, match="two ways, through 'Obs', 'record'"):
        read(tmp_path, matrix, counted(table, "Obs"), **flags)


def test_counter_in_the_matrix(tmp_path):
    rows = X.reset_index(drop=True).iloc[SHUFFLE]
    rows.insert(0, "record", SHUFFLE + 1)
    table = RECORDS.rename(columns={"record": "id"})
    with pytest.raises(InputError, match=r"'Obs', 'record' of matrix\.txt"):
        read(tmp_path, counted(rows, "Obs"), table)
    cohort = read(tmp_path, counted(rows, "Obs"), table, sample_id="record")
    np.testing.assert_array_equal(cohort.X, X.iloc[SHUFFLE])
    np.testing.assert_array_equal(cohort.y, Y[SHUFFLE])


def test_two_columns_that_name_different_samples(tmp_path):
    normals = [f"N{i}" for i in COUNT]
    matrix = pd.concat([WIDE + 1, WIDE], axis=1).set_axis([*normals, *NAMES], axis=1)
    table = pd.DataFrame({"normal": normals, "tumour": NAMES, "response": Y})
    with pytest.raises(InputError, match="two ways"):
        read(tmp_path, matrix, table)
    assert_plain(read(tmp_path, matrix, table, sample_id="tumour"))


def test_harmless_numbers_are_no_rivals(tmp_path):
    others = {"age": 10 + COUNT // 2, "days": 20 * COUNT, "copy": RECORDS["record"]}
    assert_plain(read(tmp_path, NUMBERED, RECORDS.assign(**others)))
    assert_plain(read(tmp_path, NUMBERED, counted(RECORDS.rename(columns={"record": "pid"}), "")))
    assert_plain(read(tmp_path, counted(X.reset_index(), "Obs"), counted(sheet(), "No.", 2)))
    assert_plain(read(tmp_path, counted(X.reset_index(), ""), counted(sheet(), "")))


def test_row_numbers_give_way_to_identifiers_with_a_warning(tmp_path):
    table = counted(RECORDS.rename(columns={"record": "record_id"}), "")
    cohort = read(tmp_path, NUMBERED, table)
    assert_plain(cohort)
    (warning,) = cohort.log.warnings
    assert "two ways, through 'record_id', 'column 1'" in warning
    assert not read(tmp_path, NUMBERED, table, sample_id="record_id").log.warnings


@pytest.mark.parametrize("n_samples", [N, N - 1])
def test_index_of_pandas_does_not_contest_numbers_from_1(tmp_path, n_samples):
    table = pd.DataFrame({"record": COUNT, "response": Y})
    cohort = read(tmp_path, NUMBERED.iloc[:, :n_samples], table.to_csv())
    np.testing.assert_array_equal(cohort.y, Y[:n_samples])
    assert "two ways" not in " ".join(cohort.log.warnings)


def test_measurements_of_a_larger_sheet_are_no_rivals(tmp_path):
    records = np.arange(400)
    registry = pd.DataFrame({"id": records + 1, "response": np.resize(Y, 400)})
    registry["months"] = (records + 5) % 59 + 1
    assert_plain(read(tmp_path, NUMBERED, registry))


def test_measurements_among_the_names_of_a_larger_file_are_no_rivals(tmp_path):
    biobank = pd.DataFrame(1.5, WIDE.index, np.arange(1, 10 * N + 1))
    biobank[10 * COUNT] = WIDE.to_numpy()
    table = pd.DataFrame({"record": 10 * COUNT, "response": Y, "platelets": 7 * SHUFFLE + 1})
    assert_plain(read(tmp_path, biobank, table))
    with pytest.raises(InputError, match="two ways"):
        read(tmp_path, biobank, table.rename(columns={"platelets": "tube_id"}))

    counts = table[["record", "platelets"]].assign(**X.reset_index(drop=True))
    registry = pd.DataFrame({"id": biobank.columns, "response": np.repeat(Y, 10)})
    np.testing.assert_array_equal(read(tmp_path, counts, registry).y, Y)


def test_numbered_centres_do_not_contest_row_numbers(tmp_path):
    table = counted(pd.DataFrame({"centre": COUNT // 2 % 10 + 1, "response": Y}), "")
    assert_plain(read(tmp_path, NUMBERED, table))


def test_records_with_many_rows_contest_a_counter(tmp_path):
    visits = pd.concat([RECORDS] * 3)
    assert_plain(read(tmp_path, NUMBERED, visits))
    with pytest.raises(InputError, match="two ways"):
        read(tmp_path, NUMBERED.iloc[:, : N // 2], counted(visits, "Obs"))
    with pytest.raises(InputError, match="two ways"):
        read(tmp_path, NUMBERED, counted(visits.assign(response=range(3 * N)), "Obs"))


@pytest.mark.parametrize("second_name", ["record", "study"])
def test_sheets_are_not_joined_by_a_counter(tmp_path, second_name):
    def read_both(ages, **flags):
        first = write(tmp_path / "a.csv", counted(FROM_101, "Obs"))
        second = write(tmp_path / "b.csv", counted(ages, "Obs"))
        matrix = write(tmp_path / "x.csv", WIDE.set_axis(COUNT + 100, axis=1))
        flags |= {"outcome": "response", "unpenalized": ["age"]}
        return read_cohort(matrix, samples=[first, second], **flags)

    ages = pd.DataFrame({second_name: COUNT + 100, "age": COUNT + 40.5})
    with pytest.raises(InputError, match=f"two ways.*'record' with '{second_name}'"):
        read_both(ages)
    cohort = read_both(ages.rename(columns={second_name: "record"}), sample_id="record")
    np.testing.assert_array_equal(cohort.X["age"], COUNT + 40.5)


def test_numbered_patients_are_joined_beside_numbered_samples(tmp_path):
    samples = pd.DataFrame({"sample": COUNT, "patient": SHUFFLE + 1, "response": Y})
    patients = pd.DataFrame({"patient": COUNT, "age": COUNT + 40.5})
    paths = [write(tmp_path / "a.csv", samples), write(tmp_path / "b.csv", patients)]
    flags = {"outcome": "response", "unpenalized": ["age"], "sample_id": "sample"}
    cohort = read_cohort(write(tmp_path / "x.csv", NUMBERED), samples=paths, **flags)
    np.testing.assert_array_equal(cohort.X["age"], SHUFFLE + 41.5)


def test_row_numbers_do_not_beat_names_on_the_other_side(tmp_path):
    genes = pd.concat([WIDE, WIDE.add_suffix("b", axis=0)[:10]])
    matrix = counted(genes.set_axis([f"X{i}" for i in COUNT], axis=1).reset_index(), "")
    cohort = read(tmp_path, matrix, RECORDS)
    np.testing.assert_array_equal(cohort.X, genes.T)
    np.testing.assert_array_equal(cohort.y, Y)
    with pytest.raises(InputError, match="--samples-in"):
        read(tmp_path, matrix, RECORDS[RECORDS["record"] <= 20])


@pytest.mark.parametrize("n_repeated", [1, N])
@pytest.mark.parametrize("n_visits", [2, 5])
def test_rows_that_agree_where_filled_are_one_sample(tmp_path, n_repeated, n_visits):
    whole = sheet(age=COUNT + 40.5, visit="end").astype(str)
    some = whole[:n_repeated]
    baseline = some.assign(response="NA", visit="baseline")
    between = some.assign(response="", age=some["age"] + "0", visit="between")
    last = some.assign(age="")
    table = pd.concat([baseline, *[between] * (n_visits - 2), last, whole[n_repeated:]])
    cohort = read(tmp_path, X, table, unpenalized=["age"])
    np.testing.assert_array_equal(cohort.y, Y)
    np.testing.assert_array_equal(cohort.X["age"], COUNT + 40.5)


def test_rows_that_disagree_are_refused_by_their_column(tmp_path):
    table = pd.concat([sheet(age=50), sheet(age=51)[:1]])
    with pytest.raises(InputError, match=r"'S24' more than once.*values of 'age': '50', '51'"):
        read(tmp_path, X, table, unpenalized=["age"])
    assert_plain(read(tmp_path, X, table))


@pytest.mark.parametrize("n_shared", [18, 4])
@pytest.mark.parametrize("pattern", ["P{}", "10{}"])
def test_counter_does_not_win_a_join_by_joining_more(tmp_path, n_shared, pattern):
    patients = [pattern.format(i) for i in range(1, 3 * N)]
    samples = pd.DataFrame({"sample": NAMES, "patient": patients[:N]})
    listed = patients[:n_shared] + patients[N:]
    clinical = pd.DataFrame({"patient": listed, "response": np.resize(Y, len(listed))})[::-1]
    first = write(tmp_path / "a.csv", counted(samples, "Obs"))
    second = write(tmp_path / "b.csv", counted(clinical, "Obs"))
    matrix = write(tmp_path / "x.csv", WIDE)
    flags = {"samples": [first, second], "outcome": "response"}
    with pytest.raises(InputError, match="two ways: 'Obs' with 'Obs', or 'patient' with 'patient'"):
        read_cohort(matrix, **flags)
    write(second, clinical)
    cohort = read_cohort(matrix, **flags)
    np.testing.assert_array_equal(cohort.X, X[:n_shared])
    np.testing.assert_array_equal(cohort.y, Y[:n_shared])


def test_shared_dates_and_counts_do_not_contest_a_join(tmp_path):
    days = pd.date_range("2020-01-01", periods=2 * N).astype(str)
    samples = pd.DataFrame({"No": COUNT, "sample": NAMES, "seen": days[:N], "cells": COUNT + 100})
    clinical = pd.DataFrame({"No": COUNT, "response": Y, "left": days[20:44], "stay": COUNT + 120})
    paths = [write(tmp_path / "a.csv", samples), write(tmp_path / "b.csv", clinical)]
    assert_plain(read_cohort(write(tmp_path / "x.csv", WIDE), samples=paths, outcome="response"))


@pytest.mark.parametrize("n_listed", [22, 14])
def test_counter_does_not_beat_prefixed_records_of_some_samples(tmp_path, n_listed):
    table = counted(RECORDS[:n_listed], "Obs")
    prefixed = table.assign(record=table["record"].map("P{:03}".format))
    with pytest.raises(InputError, match=r"two ways, through 'Obs', 'record'.*alike in both"):
        read(tmp_path, NUMBERED, prefixed)
    cohort = read(tmp_path, NUMBERED, table, sample_id="record")
    np.testing.assert_array_equal(cohort.y, Y[np.sort(SHUFFLE[:n_listed])])


def test_counter_in_the_matrix_does_not_beat_prefixed_records(tmp_path):
    rows = X.set_axis([f"P{i}" for i in COUNT]).rename_axis("record").iloc[SHUFFLE[:20]]
    with pytest.raises(InputError, match="two ways, through 'Obs', 'record'"):
        read(tmp_path, counted(rows.reset_index(), "Obs"), RECORDS.rename(columns={"record": "id"}))


def test_counter_does_not_beat_identifiers_that_match_few_samples(tmp_path):
    table = pd.DataFrame({"record_id": SHUFFLE + 17, "response": Y})
    with pytest.raises(InputError, match="two ways"):
        read(tmp_path, NUMBERED, counted(table, "Obs"))


def test_counter_with_a_prefix_does_not_beat_record_numbers(tmp_path):
    table = RECORDS.rename(columns={"record": "record_id"}).assign(slot=NAMES)
    with pytest.raises(InputError, match="two ways, through 'slot', 'record_id'"):
        read(tmp_path, WIDE, table)
    assert_plain(read(tmp_path, WIDE, table, sample_id="record_id"))


@pytest.mark.parametrize(("names", "numbers"), [("sample", "patient_id"), ("library", "run order")])
def test_samples_in_order_are_not_contested_by_other_numbers(tmp_path, names, numbers):
    table = pd.DataFrame({names: NAMES, numbers: SHUFFLE + 1, "response": Y})
    assert_plain(read(tmp_path, WIDE, table))


@pytest.mark.parametrize("heading", ["record_id", "animal"])
def test_few_samples_with_several_rows_each(tmp_path, heading):
    table = pd.DataFrame({heading: NAMES[:8], "response": Y[:8]})
    cohort = read(tmp_path, WIDE.iloc[:, :8], pd.concat([table[::-1]] * 3))
    np.testing.assert_array_equal(cohort.y, Y[:8])
