"""A column's type keeps its meaning, or is refused by name. r_files/make.R has the R values."""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from clean_study import said

from squeezy._io.cohort import read_cohort
from squeezy._io.cohort.other_cohort import read_other_cohort
from squeezy._io.cohort.outcome import read_outcome
from squeezy._io.formats.column_types import ColumnType
from squeezy._io.formats.table import Table
from squeezy._io.options import InputError, ReadLog, ReadOptions

FOLDER = Path(__file__).parent / "r_files"
OBJECTS = FOLDER / "objects.RData"
DAYS = np.array([7, 14, 21, 35, 70, 140, 210, 700])
EVENT = np.array([1, 0, 0, 1, 1, 0, 1, 0])
SAMPLES = [f"s{i}" for i in range(1, 9)]


def in_r(name):
    return f"{FOLDER}/typed.RData::{name}"


def read(data="x", samples="typed", outcome="event", **flags):
    return read_cohort(in_r(data), samples=samples and in_r(samples), outcome=outcome, **flags)


def covariate(name, **flags):
    return read(unpenalized=[name], **flags).X.iloc[:, 3:].to_dict("list")


def as_in_fit(cohort, samples):
    """The columns and the outcome that `validate` reads for a model of this cohort."""
    used = pd.Series(True, cohort.X.columns)
    options = ReadOptions(samples=in_r(samples), family=cohort.family)
    X, outcome, _ = read_other_cohort(in_r("x"), used, cohort.recipe, options, ReadLog())
    return X, outcome


def saved(frame, folder, ending):
    path = folder / f"sheet.{ending}"
    if ending == "parquet":
        pytest.importorskip("pyarrow", reason="needs the parquet extra")
        frame.to_parquet(path)
    elif ending == "h5ad":
        anndata = pytest.importorskip("anndata", reason="needs the h5ad extra")
        obs = frame.set_index(pd.Index(frame["sample"].tolist(), dtype=object))
        anndata.AnnData(np.ones((8, 1)), obs=obs.drop(columns="sample")).write_h5ad(path)
    elif ending == "xlsx":
        import openpyxl

        book = openpyxl.Workbook()  # pandas would write durations as plain numbers.
        for row in [frame.columns, *frame.itertuples(index=False)]:
            book.active.append(list(row))
        book.save(path)
    else:
        frame.to_csv(path, index=False)
    return path


@pytest.mark.parametrize("name", ["date", "idate", "stamp"])
@pytest.mark.parametrize("flag", ["outcome", "time", "exposure", "weights", "unpenalized"])
def test_dates_are_no_numbers(name, flag):
    flags = {"time": {"outcome": f"{name},event"}, "unpenalized": {"unpenalized": [name]}}
    with pytest.raises(InputError, match=rf"'{name}'.*(2013-06-19.*dates|dates.*2013-06-19)"):
        read(**flags.get(flag, {flag: name}))


def test_vector_of_dates_is_no_outcome():
    with pytest.raises(InputError, match="dates"):
        read(samples="dates", outcome=None)


def test_dates_may_name_batches():
    assert covariate("batch") == {"batch=2020-02-01": list(EVENT)}


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_dates_and_durations_are_alike_in_every_format(tmp_path, ending):
    days = [0.5, 1, 2.25, *DAYS[3:]]
    durations = [datetime.timedelta(days=float(each)) for each in days]
    dates = [datetime.datetime(2013, 6, 1 + k) for k in range(8)]
    frame = pd.DataFrame({"sample": SAMPLES, "event": EVENT, "time": durations, "date": dates})
    sheet = saved(frame, tmp_path, ending)
    cohort = read_cohort(in_r("x"), samples=sheet, outcome="time,event")
    np.testing.assert_array_equal(cohort.y[:, 0], days)
    assert "are read as days" in said(cohort)
    with pytest.raises(InputError, match=r"'date': '2013-06-01' .* dates, not durations"):
        read_cohort(in_r("x"), samples=sheet, outcome="date,event")


@pytest.mark.parametrize(
    ("name", "per_day", "unit"),
    [("days", 1, "days"), ("weeks", 1 / 7, "weeks"), ("hms", 86400, "secs")],
)
def test_difftime_keeps_and_names_its_unit(name, per_day, unit):
    cohort = read(outcome=f"{name},event")
    np.testing.assert_allclose(cohort.y[:, 0], DAYS * per_day)
    assert f"are read as {unit}" in said(cohort)


def test_two_times_are_brought_to_one_unit():
    np.testing.assert_allclose(read(outcome="days,weeks", event="event").y[:, 0], DAYS)


def test_another_cohort_is_brought_to_the_units_of_the_fit():
    _, outcome = as_in_fit(read(outcome="days,event"), "in_weeks")
    np.testing.assert_allclose(outcome.y[:, 0], DAYS)
    _, outcome = as_in_fit(read(exposure="days"), "in_weeks")
    np.testing.assert_allclose(np.exp(outcome.offset), DAYS)
    X, _ = as_in_fit(read(unpenalized=["days"]), "in_weeks")
    np.testing.assert_allclose(X["days"], DAYS)


def test_sheets_in_different_units_are_not_stacked():
    with pytest.raises(InputError, match="different units"):
        read_cohort(in_r("x"), samples=[in_r("in_days"), in_r("in_weeks")], outcome="days,event")


@pytest.mark.parametrize(
    ("name", "classes"),
    [
        ("risk", ["low", "high"]),
        ("drug", ["sensitive", "resistant"]),
        ("group", ["control", "case"]),
        ("sex", ["woman", "man"]),
    ],
)
def test_positive_class_follows_levels_and_value_labels(name, classes):
    cohort = read(outcome=name)
    assert cohort.recipe.classes == classes
    np.testing.assert_array_equal(cohort.y, EVENT)


def test_class_without_a_value_label_gets_a_warning():
    cells = {"group": [str(2 - event) for event in EVENT]}
    types = {"group": ColumnType(value_labels={"1": "case"})}
    sheet = replace(Table.from_columns("sheet", cells), types=types)
    log = ReadLog()
    read_outcome(sheet, ReadOptions(outcome="group"), log)
    assert "1 = case" in " ".join(log.warnings)


def test_labelled_vector():
    assert read(samples="group", outcome="y").recipe.classes == ["control", "case"]


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("grade", ["mild", "fair", "bad"]),
        ("smoking", ["never", "current", "former"]),
        ("centre", ["1", "2", "10"]),
    ],
)
def test_classes_keep_their_order(name, levels):
    assert read(outcome=name, family="multinomial").recipe.classes == levels


def test_factors_and_labelled_codes_are_categories():
    assert covariate("smoking") == {
        "smoking=current": [0, 1, 0, 0, 1, 0, 1, 1],
        "smoking=former": [0, 0, 1, 0, 0, 1, 0, 0],
    }
    assert list(covariate("grade")) == ["grade=fair", "grade=bad"]
    assert list(covariate("centre")) == ["centre=1", "centre=2"]
    assert read(outcome="days,event", strata="sex").recipe.stratum_names == ["man", "woman"]
    assert read(groups=in_r("genes"), group_column="kind").groups == {
        "kinase": ["MYC"],
        "factor": ["TP53", "BID"],
    }


@pytest.mark.parametrize("ending", ["parquet", "h5ad"])
def test_categories_of_pandas_are_factors(tmp_path, ending):
    risk = pd.Categorical.from_codes(EVENT, pd.Index(["low", "high"], dtype=object), ordered=True)
    cluster = pd.Categorical.from_codes([0, 1, 2, 0, 1, 2, 0, 0], pd.Index(list("012"), object))
    frame = pd.DataFrame({"sample": SAMPLES, "risk": risk, "cluster": cluster})
    sheet = saved(frame, tmp_path, ending)
    cohort = read_cohort(in_r("x"), samples=sheet, outcome="risk", unpenalized=["cluster"])
    np.testing.assert_array_equal(cohort.y, EVENT)
    assert cohort.unpenalized == ["cluster=1", "cluster=2"]


def test_status_goes_by_its_labels_before_its_codes():
    np.testing.assert_array_equal(read(outcome="days,vital").y[:, 1], EVENT)
    np.testing.assert_array_equal(read(outcome="days,recurrence").y[:, 1], EVENT)
    with pytest.raises(InputError, match="--positive"):
        read(outcome="days,reversed")


@pytest.mark.parametrize("positive", ["0", "local recurrence"])
def test_positive_names_a_code_or_a_label(positive):
    np.testing.assert_array_equal(read(outcome="reversed", positive=positive).y, EVENT)
    np.testing.assert_array_equal(read(outcome="days,reversed", positive=positive).y[:, 1], EVENT)


def test_model_that_knows_the_codes_reads_a_labelled_file():
    cohort = read(outcome="group", unpenalized=["smoking"])
    cohort.recipe = replace(
        cohort.recipe, classes=["1", "2"], covariates={"smoking": ["1", "2", "3"]}
    )
    cohort.X.columns = [*cohort.X.columns[:3], "smoking=2", "smoking=3"]
    X, outcome = as_in_fit(cohort, "typed")
    np.testing.assert_array_equal(outcome.y, 1 - EVENT)
    assert list(X["smoking=3"]) == [0, 0, 1, 0, 0, 1, 0, 0]


def test_codes_for_no_value():
    np.testing.assert_array_equal(covariate("bmi", impute=True)["bmi"][4:], [25, *[np.nan] * 3])
    assert "777 = refused" in " ".join(read(unpenalized=["age"]).log.warnings)
    ages = covariate("age", missing=["refused"], impute=True)["age"]
    np.testing.assert_array_equal(ages, [*range(61, 68), np.nan])


def test_big_integers():
    reads = covariate("reads", impute=True)["reads"]
    np.testing.assert_array_equal(reads, [*(2**33 + np.arange(1, 8)), np.nan])
    np.testing.assert_array_equal(read("x_big").X, 2**33 + np.arange(1, 25).reshape(3, 8).T)


@pytest.mark.parametrize("name", ["asis", "scaled"])
def test_wrapped_numbers_stay_numbers(name):
    assert covariate(name) == {name: list(DAYS)}


@pytest.mark.parametrize(
    ("name", "r_class"),
    [
        ("lists", "list"),
        ("parts", "POSIXlt"),
        ("complex", "complex"),
        ("chron", "dates"),
        ("late.stop", "Surv, type counting"),
        ("left.time", "Surv, type left"),
    ],
)
def test_other_classes_are_refused_by_name_when_used(name, r_class):
    message = f"'{name}' in typed.RData is of R's class '{r_class}'"
    with pytest.raises(InputError, match=message):
        read(outcome=f"{name},event")
    with pytest.raises(InputError, match=message):
        covariate(name)


def test_other_classes_in_codata_and_whole_files():
    with pytest.raises(InputError, match="class 'list'"):
        read(groups=in_r("genes"), group_column="lists")
    with pytest.raises(InputError, match="Surv, type interval"):
        read(samples="interval", outcome="time1,status")
    with pytest.raises(InputError, match="class 'raw'"):
        read_cohort(in_r("x"), samples=FOLDER / "raw.rds", outcome="bytes")
    assert "class 'otu_table' is read as plain numbers" in said(read("x_classed"))


def test_classes_among_the_features():
    cohort = read("with_features", samples=None)
    assert list(cohort.X) == ["smoking", "TP53", "MYC", "BID"]
    assert "categories in 'smoking'" in said(cohort)
    assert "'chron' is of R's class 'dates'" in said(cohort)


@pytest.mark.parametrize("data", ["x", "x_bare"])
@pytest.mark.parametrize("samples", ["surv", "pair"])
def test_survival_without_names_follows_the_matrix(data, samples):
    cohort = read(data, samples, "time,status")
    np.testing.assert_array_equal(cohort.y, np.column_stack([DAYS, EVENT]))
    np.testing.assert_allclose(cohort.X, np.sqrt(np.arange(1, 25)).reshape(3, 8).T)


def test_matrix_follows_the_order_only_if_no_column_could_name_its_rows():
    np.testing.assert_array_equal(read(samples="one_column", outcome=None).y, EVENT)
    np.testing.assert_array_equal(read("x_numbered", "numbered", "y").y, EVENT)


def test_plain_numbers_stacked_on_durations_get_a_warning(tmp_path):
    frame = pd.DataFrame({"sample": ["s9"], "event": [1], "days": [350]})
    sheets = [in_r("in_weeks"), saved(frame, tmp_path, "csv")]
    cohort = read_cohort(in_r("x"), samples=sheets, outcome="days,event")
    assert "in weeks in one sheet, and has no unit in another" in " ".join(cohort.log.warnings)
    assert "no unit" not in said(read_cohort(in_r("x"), samples=sheets, outcome="event"))


def test_labels_that_repeat_their_codes_are_none():
    cohort = read_cohort(in_r("x"), samples=f"{OBJECTS}::scores", outcome="grade")
    assert cohort.family == "gaussian"
    np.testing.assert_array_equal(cohort.y, [0, 1, 2, 3] * 2)


def test_array_of_one_dimension_is_a_vector():
    cohort = read_cohort(in_r("x"), samples=f"{OBJECTS}::means", outcome="value")
    np.testing.assert_array_equal(cohort.y, DAYS)


@pytest.mark.parametrize("name", ["results", "unnamed"])
def test_data_frame_of_bioconductor(name):
    np.testing.assert_array_equal(
        read(prior_effects=f"{OBJECTS}::{name}").prior_effects, [3, np.nan, -2]
    )


def test_other_s4_object_is_refused_with_its_cure():
    with pytest.raises(InputError, match=r"as\.data\.frame\(x\)"):
        read(prior_effects=f"{OBJECTS}::other")


def test_surv_of_another_type_is_refused_under_the_usual_names():
    with pytest.raises(InputError, match="Surv, type counting"):
        read(outcome="late.time,late.status")
