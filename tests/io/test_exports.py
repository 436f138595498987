"""Small made-up files in the layouts of portals and instruments, each with its right reading."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from clean_study import said
from click.testing import CliRunner

from squeezy._io.cohort import read_cohort
from squeezy._io.options import InputError
from squeezy.cli import main

CASES = Path(__file__).parent / "cases"
PLAIN = pd.read_csv(CASES / "gmx/matrix.tsv", sep="\t", index_col=0).T
CASE = np.arange(36) % 2
GENES = list(PLAIN.columns)


@pytest.fixture
def read(monkeypatch):
    def in_case(case, data="matrix.tsv", **flags):
        monkeypatch.chdir(CASES / case)
        return read_cohort(data, **{"samples": "samples.csv", "outcome": "group"} | flags)

    return in_case


def squeezy(command, *paths):
    result = CliRunner().invoke(main, [*command.split(), *map(str, paths)])
    assert result.exit_code == 0, result.output
    return result


def assert_survival(cohort):
    np.testing.assert_array_equal(cohort.X, PLAIN)
    np.testing.assert_array_equal(cohort.y[:3], [[46, 0], [522, 1], [161, 1]])
    assert cohort.y[:, 1].sum() == 24


def test_predict_remembers_the_code_for_missing(tmp_path, monkeypatch):
    monkeypatch.chdir(CASES / "predict-forgets-missing")
    fit = "fit matrix.tsv --samples samples.csv --outcome group --missing=-999 --impute --out"
    squeezy(fit, tmp_path)
    result = squeezy("predict --out -", tmp_path, "new.tsv")
    sample, label, probability = result.stdout.splitlines()[2].split("\t")
    assert (sample, label, float(probability)) == ("S02", "case", pytest.approx(0.8236, abs=1e-3))
    assert "1 missing value filled" in result.stderr
    other_code = tmp_path / "new.tsv"
    other_code.write_text(Path("new.tsv").read_text().replace("-999", "-99"))
    assert "as is -99 for 'GENE1'" in squeezy("predict --out -", tmp_path, other_code).stderr


@pytest.mark.parametrize(("event", "positive"), [("CNSR", "0"), ("censored", "no")])
def test_column_of_censoring_is_asked_about(read, event, positive):
    with pytest.raises(InputError, match="--positive"):
        read("event-column-censored", outcome="AVAL", event=event)
    assert_survival(read("event-column-censored", outcome="AVAL", event=event, positive=positive))


def test_time_from_two_columns(read):
    columns = ["days_to_death", "days_to_last_follow_up"]
    for column, lost in zip(columns, ["12 of the 12 censored", "24 of the 24 events"], strict=True):
        with pytest.raises(InputError, match=f"{lost}.*give both"):
            read("days-to-death-only", outcome=column, event="vital_status")
    assert_survival(read("days-to-death-only", outcome=",".join(columns), event="vital_status"))
    assert_survival(read("days-to-death-only", outcome=",".join([*columns[::-1], "vital_status"])))


def test_plink(read):
    cohort = read("plink-missing-phenotype", "geno.raw", samples=None, outcome="PHENOTYPE")
    assert (cohort.family, cohort.X.shape, cohort.y.sum()) == ("binomial", (33, 40), 17)
    assert cohort.X.index[0] == "S01"


@pytest.mark.parametrize(("column", "positive"), [("d", "Primary Tumor"), ("g", "AD")])
def test_positive_class_by_its_words(read, column, positive):
    cohort = read("positive-class", outcome=column)
    assert cohort.recipe.classes[1] == positive
    np.testing.assert_array_equal(cohort.y, CASE)


def test_row_counter(read):
    cohort = read("row-counter-feature", "data.csv", samples=None, outcome="Class")
    assert list(cohort.X.columns) == [f"M{j}" for j in range(1, 41)]
    assert "running numbers were left out: 'Idx'" in said(cohort)


@pytest.mark.parametrize("sheet", ["samples.csv", "samples_lfq.csv"])
def test_maxquant(read, sheet):
    cohort = read("maxquant", "proteinGroups.txt", samples=sheet)
    table = pd.read_csv("proteinGroups.txt", sep="\t", index_col=0)
    np.testing.assert_array_equal(cohort.X.T, table.filter(like="LFQ")[:35])
    np.testing.assert_array_equal(cohort.y, CASE)
    assert "'CON__Z90035', 'CON__Z90036', 'CON__Z90037', 'REV__Z90038'" in said(cohort)
    assert cohort.recipe.reading == {"values": "LFQ intensity"}


def test_gdc_words_for_missing(read):
    cohort = read("gdc-missing-covariate", unpenalized=["stage"], impute=True)
    assert (len(cohort.X), cohort.unpenalized) == (36, ["stage=II"])
    assert cohort.X["stage=II"].isna().sum() == 8


@pytest.mark.parametrize(
    ("case", "data", "sets"),
    [
        ("semicolon-gene-lists", "pg_matrix.tsv", "sets.gmt"),
        ("composite-feature-names", "matrix.tsv", "sets.gmt"),
        ("gmx", "matrix.tsv", "sets.gmx"),
    ],
)
def test_two_sets_of_twenty(read, case, data, sets):
    cohort = read(case, data, groups=sets)
    assert list(cohort.groups.values()) == [list(cohort.X)[:20], list(cohort.X)[20:]]


def test_codata_without_a_header(read):
    cohort = read("headerless-codata", groups="map.txt", group_column="4", codata="prior.rnk")
    assert [len(members) for members in cohort.groups.values()] == [10] * 4
    assert (list(cohort.codata), cohort.codata.iloc[0, 0]) == (["2"], 5.01)


def test_several_probes_of_a_gene(read):
    cohort = read("several-probes-per-gene", codata="toptable.tsv", codata_columns=["P.Value"])
    means = pd.read_csv("toptable.tsv", sep="\t").groupby("Gene.symbol")["P.Value"].mean()
    np.testing.assert_allclose(cohort.codata["P.Value"], means[GENES])
    assert "for 8 features" in said(cohort)


@pytest.mark.parametrize("sheets", [["patient"], ["sample", "patient"], ["patient", "sample"]])
def test_cbioportal(read, sheets):
    files = [f"data_clinical_{sheet}.txt" for sheet in sheets]
    flags = {"samples": files, "outcome": "OS_MONTHS", "event": "OS_STATUS"}
    cohort = read("cbioportal-patient-sheet", "data_mrna.txt", **flags)
    patients = pd.read_csv("data_clinical_patient.txt", sep="\t", comment="#")
    np.testing.assert_array_equal(cohort.X, PLAIN)
    np.testing.assert_array_equal(cohort.y[:, 0], patients["OS_MONTHS"])
    assert cohort.y[:, 1].sum() == 24


def test_tcga_barcodes_of_two_lengths(read):
    cohort = read("tcga-barcode-lengths", samples="survival.tsv", outcome="OS.time", event="OS")
    assert_survival(cohort)
    assert "'TCGA-ZZ-9000-01A-11R-Z000-07' with 'TCGA-ZZ-9000-01A'" in said(cohort)


@pytest.mark.parametrize(
    ("case", "flags"),
    [
        ("hash-header-then-comment", {"samples": "map.txt"}),
        ("label-row", {"data": "peaks.csv", "samples": None, "outcome": "Label"}),
        (
            "label-row",
            {"data": "peaks.csv", "samples": None, "outcome": "Label", "samples_in": "columns"},
        ),
    ],
)
def test_headers(read, case, flags):
    cohort = read(case, **flags)
    pd.testing.assert_frame_equal(cohort.X, PLAIN, check_names=False)
    np.testing.assert_array_equal(cohort.y, CASE)
    assert not cohort.log.warnings


def test_geo_series_without_values_is_a_sheet(read):
    flags = {"samples": "series_matrix.txt", "outcome": "disease state"}
    cohort = read("geo-series-as-sheet", "counts.csv", **flags)
    np.testing.assert_array_equal(cohort.X.T, pd.read_csv("counts.csv", index_col=0))
    np.testing.assert_array_equal(cohort.y, CASE)
    with pytest.raises(InputError, match=r"holds no values.*this file as --samples"):
        read("geo-series-as-sheet", "series_matrix.txt", **flags)


def test_olink(read):
    cohort = read("olink-long", "npx.csv", feature_id="Assay")
    wide = pd.read_csv("npx.csv", sep=";").pivot(index="SampleID", columns="Assay", values="NPX")
    pd.testing.assert_frame_equal(cohort.X, wide[GENES], check_names=False)
    np.testing.assert_array_equal(cohort.y, CASE)
