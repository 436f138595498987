"""The habits of portals and instruments: outcomes."""

import numpy as np
import pandas as pd
import pytest
from clean_study import read, write
from export_cohort import (
    GENES,
    TIME,
    N,
    X,
    Y,
    assert_plain,
    sheet,
    warned,
)

from squeezy._io.cohort.new_samples import read_new_samples
from squeezy._io.cohort.samples import read_samples, with_outcome
from squeezy._io.options import InputError, ReadLog, ReadOptions
from squeezy._io.table_writer import write_table


@pytest.mark.parametrize(
    ("heading", "labels", "plain"),
    [
        ("OS_CENSOR", "01", False),
        ("alive", ("no", "yes"), False),
        ("disease_free", "01", False),
        ("status", ("Alive", "Lost"), False),
        ("censoring", ("censored", "event"), True),
        ("status (1=alive, 0=dead)", "10", True),
        ("status", ("1:LIVING", "0:DECEASED"), True),
        ("Disease Free Status", ("0:DiseaseFree", "1:Recurred/Progressed"), True),
        ("DSS", ("0:ALIVE OR DEAD TUMOR FREE", "1:DEAD WITH TUMOR"), True),
    ],
)
def test_status_is_read_from_its_words_or_asked_for(tmp_path, heading, labels, plain):
    table = sheet(response=TIME, **{heading: [labels[y] for y in Y]})
    if plain:
        np.testing.assert_array_equal(read(tmp_path, X, table, event=heading).y[:, 1], Y)
    else:
        with pytest.raises(InputError, match="--positive"):
            read(tmp_path, X, table, event=heading)


def test_every_censored_label_and_dropped_sample_is_named(tmp_path):
    status = ["DOD", "DOC", "NED", "lost", "Not Reported", "'--"] * 4
    table = sheet(response=TIME, status=status)
    cohort = read(tmp_path, X, table, event="status", positive="DOD,DOC")
    np.testing.assert_array_equal(cohort.y[:, 1], [1, 1, 0, 0] * 4)
    assert "'NED' (4), 'lost' (4) is censored" in warned(cohort)
    assert "'S17', 'S18', 'S23', 'S24'." in warned(cohort)
    with pytest.raises(InputError, match=r"'age' is neither.*Dropped 8 samples"):
        read(tmp_path, X, table, event="status", positive="DOD", unpenalized=["age"])


def test_event_takes_its_own_time_whichever_column_is_first(tmp_path):
    table = sheet(seen=TIME + 9, relapse=np.where(Y, TIME, np.nan))
    cohort = read(tmp_path, X, table, outcome="seen,relapse", event="response")
    np.testing.assert_array_equal(cohort.y[:, 0], TIME + 9 * (1 - Y))


def test_zero_as_missing_spares_columns_of_zero_and_one(tmp_path):
    table = sheet(time=TIME, male=Y[::-1], nodes=np.arange(N) % 7)
    flags = {"outcome": "time,response", "missing": ["0"], "impute": True}
    cohort = read(tmp_path, X.mask(X > 10, 0), table, unpenalized=["male", "nodes"], **flags)
    np.testing.assert_array_equal(cohort.y[:, 1], Y)
    np.testing.assert_array_equal(cohort.X[[*GENES, "male"]], X.mask(X > 10).assign(male=Y[::-1]))
    assert "also blanks 4 cells in 'nodes'" in warned(cohort)


@pytest.mark.parametrize("code", [-9, 99, -666])
def test_two_classes_and_a_code(tmp_path, code):
    table = sheet(response=[code, *Y[1:] + 1])
    with pytest.raises(InputError, match=f"--missing={code}"):
        read(tmp_path, X, table)
    np.testing.assert_array_equal(read(tmp_path, X, table, missing=[str(code)]).y, Y[1:])


@pytest.mark.parametrize(
    "classes",
    [
        ("tumor-adjacent normal", "HCC"),
        ("no relapse", "early relapse"),
        ("disease free", "Recurred"),
        ("Tumor-adjacent", "Tumor"),
        ("Smoker, healthy", "Non-small cell carcinoma"),
        ("NonResponder", "CR"),
    ],
)
def test_positive_class_by_its_words(tmp_path, classes):
    assert_plain(read(tmp_path, X, sheet(response=np.array(classes)[Y])))


@pytest.mark.parametrize(
    "classes",
    [("Mut", "WT"), ("ER+", "ER-"), ("AD", "CTL"), ("drug", "placebo"), ("tumor free", "tumor")],
)
def test_other_labels_keep_the_class_that_the_first_release_gave(tmp_path, classes):
    assert_plain(read(tmp_path, X, sheet(response=np.array(classes)[Y])))


def test_a_doubtful_positive_class_is_explained(tmp_path):
    for classes, words in {
        ("ER+", "ER-"): "'ER-' is positive by the alphabet alone",
        ("healthy control", "AD"): "'AD' is positive by the labels' words",
    }.items():
        notes = read(tmp_path, X, sheet(response=np.array(classes)[Y])).log.notes
        assert any(words in note and "--positive" in note for note in notes)


@pytest.mark.parametrize(("label", "count"), [("QC", 8), ("Pooled_QC", 8), ("other", 3)])
def test_a_third_label_may_be_no_class(tmp_path, label, count):
    table = sheet(response=[label] * count + (["case", "control"] * 12)[count:])
    (warning,) = read(tmp_path, X, table).log.warnings
    assert f"'{label}'" in warning
    assert "--missing" in warning
    assert not read(tmp_path, X, table, family="multinomial").log.warnings
    assert read(tmp_path, X, table, missing=[label]).family == "binomial"


def test_three_classes(tmp_path):
    labels = ["G10", "G2", "G1"] * 8
    cohort = read(tmp_path, X, sheet(response=["NA", *labels[1:]]))
    assert (cohort.family, cohort.recipe.classes) == ("multinomial", ["G1", "G2", "G10"])
    np.testing.assert_array_equal(cohort.y, np.tile(np.eye(3)[::-1], (8, 1))[1:])
    assert read(tmp_path, X, sheet(response=[1, 2, 3] * 8)).family == "gaussian"
    assert read(tmp_path, X, sheet(response=[1, 2, 3] * 8), family="multinomial").y.shape == (N, 3)
    for labels in (["yes", "no", "unknown"] * 8, ["yes", "no"] * 11 + ["yse", "no"]):
        with pytest.raises(InputError, match=r"--missing (unknown|yse)"):
            read(tmp_path, X, sheet(response=labels))


def test_another_cohort_is_coded_like_the_fit(tmp_path):
    recipe = read(tmp_path, X, sheet(response=np.array(["b", "a"])[Y]), positive="a").recipe
    other = write(tmp_path / "other.csv", sheet(response="A"))
    options, log = recipe.options(ReadOptions(samples=other)), ReadLog()
    outcome = with_outcome(*read_samples(tmp_path / "matrix.txt", options, log), log, recipe)[2]
    np.testing.assert_array_equal(outcome.y, 1)


def test_weights_and_strata_follow_their_samples(tmp_path):
    table = X.assign(t=[np.nan, *TIME[1:]], dead=Y, w=TIME % 5, site=[7, 3, 3] * 8)
    cohort = read(tmp_path, table, None, outcome="t,dead", weights="w", strata="site")
    np.testing.assert_array_equal(cohort.X, X[1:])
    np.testing.assert_array_equal(cohort.outcome.weights, TIME[1:] % 5)
    np.testing.assert_array_equal(cohort.outcome.strata, ([1, 0, 0] * 8)[1:])
    assert cohort.recipe.stratum_names == ["3", "7"]
    for frame, strata in ((table[:2], ["7", "3"]), (X, None)):
        arguments = pd.Series(1.0, GENES), cohort.recipe, ReadOptions(), ReadLog()
        found = read_new_samples(write(tmp_path / "new.csv", frame), *arguments).strata
        np.testing.assert_array_equal(found, strata)


def test_negative_class_is_written_as_a_number(tmp_path):
    write_table(pd.DataFrame({"label": ["-1", "-", "-1+A1", "-A1"]}), tmp_path / "t.tsv")
    assert (tmp_path / "t.tsv").read_text().split() == ["label", "-1", "-", "'-1+A1", "'-A1"]
