import bz2
import csv
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from clean_study import (
    BY_GENE,
    GENES,
    MATRIX,
    SAMPLES,
    SHEET,
    VALUES,
    Y,
    assert_clean,
    read,
    said,
    write,
)
from scipy import sparse

from squeezy._io.cohort import read_cohort
from squeezy._io.formats import text
from squeezy._io.options import InputError
from squeezy._math import memory as _memory

TSV = BY_GENE.to_csv(sep="\t")


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title, index=frame.index.name is not None)
    return content.getvalue()


def gct(size="5\t8"):
    table = BY_GENE.rename_axis("Name").assign(Description=range(5))[["Description", *SAMPLES]]
    return f"#1.2\n{size}\n" + table.to_csv(sep="\t")


def geo():
    def line(key, cells):
        return "\t".join([key, *(f'"{cell}"' for cell in cells)]) + "\n"

    response = [f"response: {'yes' if y else 'no'}" for y in Y]
    age = [f"age: {50 + i}" for i in range(8)]
    response[2], age[2] = age[2], response[2]  # characteristics need not line up
    table = BY_GENE.set_axis([f"GSM{i}" for i in range(8)], axis=1).rename_axis("ID_REF")
    return (
        '!Series_title\t"A 5" disk, and more\n\n'
        + line("!Sample_title", SAMPLES)
        + line("!Sample_characteristics_ch1", response)
        + line("!Sample_characteristics_ch1", age)
        + "!series_matrix_table_begin\n"
        + table.to_csv(sep="\t", quoting=csv.QUOTE_NONNUMERIC)
        + "!series_matrix_table_end\n"
    )


def feature_counts():
    about = {"Chr": "1;1", "Start": range(5), "End": "20;90", "Strand": "+;+", "Length": 7}
    counts = BY_GENE.set_axis([f"/runs/{name}.sorted.bam" for name in SAMPLES], axis=1)
    table = pd.concat([pd.DataFrame(about, BY_GENE.index), counts], axis=1).rename_axis("Geneid")
    return '# Program:featureCounts v2.0.1; Command:"featureCounts" "-a"\n' + table.to_csv(sep="\t")


@pytest.mark.parametrize("frame", [MATRIX, BY_GENE], ids=["rows", "columns"])
@pytest.mark.parametrize("delimiter", ",\t;|")
@pytest.mark.parametrize(
    "compress", [bytes, gzip.compress, lambda text: bz2.compress(text, 5), lzma.compress]
)
def test_delimited_text(tmp_path, frame, delimiter, compress):
    study = read(tmp_path, compress(frame.to_csv(sep=delimiter).encode()))
    assert_clean(study)
    assert not study.log.warnings


@pytest.mark.parametrize(
    "content",
    [workbook(data=MATRIX), workbook(data=BY_GENE), gct(), geo(), feature_counts()],
    ids=["xlsx rows", "xlsx columns", "gct", "geo", "featureCounts"],
)
def test_formats_are_told_by_content(tmp_path, content):
    assert_clean(read(tmp_path, content))


@pytest.mark.parametrize("content", [gct(), feature_counts()], ids=["gct", "featureCounts"])
def test_numeric_annotation_is_no_sample_for_cls(tmp_path, content):
    study = read(tmp_path, content, "8 2 1\n# yes no\nyes no no yes yes no yes no\n")
    np.testing.assert_array_equal(study.X, VALUES)


def test_geo_describes_its_own_samples(tmp_path):
    study = read(tmp_path, gzip.compress(geo().encode()), None, unpenalized=["age"])
    assert_clean(study, samples=[f"GSM{i}" for i in range(8)])
    assert list(study.X["age"]) == list(range(50, 58))


def test_gct_with_rows_on_samples(tmp_path):
    header, *rows = gct().splitlines()[2:]
    response = "\t".join(["response", "na", *np.where(Y, "yes", "no")])
    assert_clean(read(tmp_path, "\n".join(["#1.3", "5\t8\t1\t1", header, response, *rows]), None))


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_matrix])
def test_h5ad(tmp_path, store):
    anndata = pytest.importorskip("anndata", reason="needs the h5ad extra")
    obs = SHEET.set_index("sample").loc[SAMPLES]
    var = pd.DataFrame({"symbol": list("abcde"), "kind": list("xxyyy")}, GENES)
    path = tmp_path / "data.h5ad"
    data = anndata.AnnData(store(VALUES), obs, var, layers={"twice": 2 * VALUES})
    data.raw = anndata.AnnData(store(3 * VALUES[:, 1:]), obs, var[1:])
    data.write_h5ad(path)
    raw = read_cohort(f"{path}::raw", outcome="response").X
    pd.testing.assert_frame_equal(raw, 3 * MATRIX[GENES[1:]], check_names=False)
    assert_clean(read_cohort(path, outcome="response", unpenalized=["age", "sex"]))
    sets = write(tmp_path / "sets.gmt", "set\tna\ta\te\n")
    study = read_cohort(path, samples=write(tmp_path / "s", SHEET), outcome="response", groups=sets)
    assert_clean(study)
    assert study.groups == {"set": ["TP53", "MYC"]}
    study = read_cohort(f"{path}::twice", outcome="response", groups=path, group_column="kind")
    np.testing.assert_array_equal(study.X, 2 * VALUES)
    assert study.groups == {"x": GENES[:2], "y": GENES[2:]}
    with pytest.raises(InputError, match=r"not a readable .h5ad"):
        read_cohort(write(path, path.read_bytes()[:999]), outcome="response")


def test_worksheets_are_named_not_guessed(tmp_path):
    book = write(tmp_path / "book.xlsx", workbook(Data=BY_GENE, Samples=SHEET))
    with pytest.raises(InputError, match=r"'Data', 'Samples'.*book.xlsx::Data"):
        read_cohort(book, outcome="response")
    assert_clean(read_cohort(f"{book}::Data", samples=f"{book}::samples", outcome="response"))


def test_gene_that_became_a_date_cell(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=BY_GENE)))
    book.active["A2"] = datetime.datetime(2024, 3, 1)
    book.save(content := io.BytesIO())
    study = read(tmp_path, content.getvalue())
    assert_clean(study, ["2024-03-01", *GENES[1:]])
    assert "look like dates: '2024-03-01'" in study.log.warnings[0]


def test_outcome_in_the_matrix_itself(tmp_path):
    table = MATRIX.join(SHEET.set_index("sample"))
    study = read(tmp_path, table, None, unpenalized=["sex"], ignore=["age"])
    assert_clean(study)
    assert list(study.X.columns[5:]) == ["sex=m"]


def test_columns_of_the_sheet_do_not_become_features(tmp_path):
    sheet = SHEET.assign(response=SHEET["response"].eq("yes").astype(int))
    study = read(tmp_path, MATRIX.join(sheet.set_index("sample")), sheet)
    assert_clean(study)
    assert study.X.shape == (8, 5)


def test_copy_of_the_outcome_is_pointed_out(tmp_path):
    assert "'leak' equals the outcome" in said(read(tmp_path, MATRIX.assign(leak=3 * Y)))


def test_annotation_columns_and_repeated_symbols(tmp_path):
    table = BY_GENE.reset_index().rename(columns={"gene": "probe"})
    table.insert(0, "symbol", ["A", "A", "B", "C", "NA"])
    table["length"] = [100, 200, 300, 400, 500]
    table["note"] = 'a "quoted", long\ntext'
    study = read(tmp_path, table, groups="set\tna\tA\tC\n")
    assert_clean(study)
    assert study.groups == {"set": ["TP53", "HLA-A", "BID"]}
    assert_clean(read(tmp_path, table, feature_id="symbol"), ["A#1", "A#2", "B", "C", "NA"])
    averaged = read(tmp_path, table, feature_id="symbol", duplicates="mean")
    np.testing.assert_allclose(averaged.X["A"], VALUES[:, :2].mean(axis=1))


@pytest.mark.parametrize("transpose", [False, True])
def test_numeric_identifiers(tmp_path, transpose):
    samples, genes = [f"{i:03}" for i in range(11, 19)], ["7157", "1.10", "1.1", "1e5", "0042"]
    matrix = MATRIX.set_axis(samples).set_axis(genes, axis=1)
    sheet = pd.DataFrame({"patient": range(11, 19), "response": Y})[::-1]
    study = read(tmp_path, (matrix.T if transpose else matrix).to_csv(), sheet)
    assert_clean(study, genes, [str(i) for i in range(11, 19)])


def test_orientation_that_fits_both_ways_is_asked_for(tmp_path):
    matrix = pd.DataFrame(VALUES[:5], pd.Index(range(1, 6), name="id"), range(1, 6))
    sheet = pd.DataFrame({"id": range(1, 6), "response": Y[:5]})
    with pytest.raises(InputError, match="--samples-in"):
        read(tmp_path, matrix, sheet)
    np.testing.assert_array_equal(read(tmp_path, matrix, sheet, samples_in="columns").X, matrix.T)


@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("genes", ["X{}", "{}"])
def test_numbered_samples_beside_numbered_features(tmp_path, transpose, genes):
    values = np.tile(VALUES, 5)
    matrix = pd.DataFrame(values, range(1, 9), [genes.format(j) for j in range(1, 26)])
    sheet = pd.DataFrame({"id": range(1, 9), "response": Y})[::-1]
    study = read(tmp_path, (matrix.T if transpose else matrix).to_csv(), sheet)
    np.testing.assert_array_equal(study.X, values)
    np.testing.assert_array_equal(study.y, Y)


def test_raw_counts_are_pointed_out(tmp_path):
    assert "raw counts" in said(read(tmp_path, BY_GENE.abs().astype(int)))


def test_counter_summaries_are_no_features(tmp_path):
    study = read(tmp_path, TSV + "__no_feature" + "\t9" * 8 + "\n")
    assert study.X.shape == (8, 5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (TSV.splitlines()[0], "no rows"),
        (gzip.compress(TSV.encode())[:-20], "cut short"),
        (TSV[:-20], "line 6 has . fields"),
        (TSV.replace("BID", "BID\t1"), "line 5 has 10 fields"),
        (TSV.replace("BID", '"BID'), "line 5: a quote"),
        (gct("6\t8"), "declares 6 features"),
        (geo().replace("!series_matrix_table_end", ""), "cut short"),
        (workbook(data=MATRIX)[:500], "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or locked Excel"),
        (b"<!DOCTYPE html><p>Not found, sorry", "web page"),
        (gzip.compress(b"X\n\0\0\0\3\0\4\xff"), "not a readable R file"),
        (b"\x89PNG\r\n\0\0\0\xff", "not a text table"),
        (b"PAR1\x15\0", "pyarrow|not a readable Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_damaged_files_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_small_gzip_that_expands_past_the_limit(tmp_path):
    member = gzip.compress(b"0" * 2**24)
    with pytest.raises(InputError, match=r"about 1\d\.\d GiB uncompressed, above the limit"):
        read(tmp_path, member * 1000)


def test_small_gzip_that_is_one_endless_line(tmp_path):
    with pytest.raises(InputError, match="a line above the limit"):
        read(tmp_path, gzip.compress(bytes(2**24)) * 30)


def test_workbook_that_expands_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**22)
    with pytest.raises(InputError, match=r"4\.0 MiB uncompressed"):
        read(tmp_path, content.getvalue())


def test_text_that_cannot_fit_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: 2**26)
    with pytest.raises(MemoryError, match=r"matrix\.txt .* needs about [\d.]+ MiB"):
        read(tmp_path, gzip.compress(b"0," * 2**22))
