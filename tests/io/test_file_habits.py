import csv
import re

import numpy as np
import pandas as pd
import pytest
from clean_study import BY_GENE, GENES, MATRIX, SAMPLES, SHEET, VALUES, Y, assert_clean, read, said

from squeezy._io.options import InputError


def as_r(frame, **settings):
    """write.csv: quoted text and an empty first header."""
    return frame.rename_axis(None).to_csv(quoting=csv.QUOTE_NONNUMERIC, **settings)


def padded(frame, line):
    return line + "," * frame.shape[1] + "\n"


def decimal_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


HABITS = {
    "write.csv": as_r,
    "write.table": lambda f: as_r(f, sep=" ", index_label=False),
    "write.table tabs": lambda f: f.to_csv(sep="\t", index_label=False),
    "write.table through Excel": lambda f: f.to_csv(index_label=False).replace("\n", ",\n", 1),
    "write.csv2": lambda f: decimal_commas(as_r(f, sep=";")),
    "row numbers": lambda f: as_r(f.reset_index().set_axis(range(1, len(f) + 1))),
    "pandas index": lambda f: f.reset_index().to_csv(),
    "tabs and decimal commas": lambda f: f.to_csv(sep="\t", decimal=","),
    "quoted decimal commas": lambda f: f.to_csv(decimal=","),
    "thousands": lambda f: f.to_csv(float_format="{:,.2f}".format),
    "sep line": lambda f: "sep=;\n" + f.to_csv(sep=";"),
    "byte-order mark": lambda f: as_r(f).encode("utf-8-sig"),
    "UTF-16": lambda f: f.to_csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without mark": lambda f: f.to_csv().encode("utf-16-be"),
    "Windows-1252": lambda f: f.to_csv().encode("cp1252"),
    "CRLF": lambda f: f.to_csv(lineterminator="\r\n"),
    "CR": lambda f: f.to_csv(lineterminator="\r"),
    "title": lambda f: "Study 7, as exported\n\n" + f.to_csv(),
    "padded title": lambda f: padded(f, "Study 7") + padded(f, "") + f.to_csv(),
    "comments": lambda f: "# made by, say, me\n" + f.to_csv().replace("\n", "\n# a note\n", 2),
    "header as a comment": lambda f: "#" + f.to_csv(),
    "empty rows": lambda f: "\n" + f.to_csv().replace("\n", "\n\n" + padded(f, "")),
    "empty columns": lambda f: f.to_csv().replace("\n", ",,\n"),
    "empty first column": lambda f: "," + f.to_csv().replace("\n", "\n,"),
    "delimiter after rows only": lambda f: f.to_csv().replace("\n", ",\n").replace(",\n", "\n", 1),
    "footnote": lambda f: f.to_csv() + "\nSource: the lab\n",
    "spaces": lambda f: f.to_csv().replace(",", " , "),
    "no-break spaces": lambda f: f.to_csv().replace(",", "\u00a0,"),
    "repeated header": lambda f: f[:3].to_csv() + f[3:].to_csv(),
}


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("frame", [MATRIX, BY_GENE], ids=["rows", "columns"])
def test_habits_in_the_matrix(tmp_path, frame, habit):
    study = read(tmp_path, HABITS[habit](frame))
    assert_clean(study)
    assert study.X.shape == (8, 5)


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("covariates", [[], ["age", "sex"]], ids=["two columns", "four columns"])
def test_habits_in_the_sheet(tmp_path, covariates, habit):
    sheet = SHEET.set_index("sample")[["response", *covariates]]
    study = read(tmp_path, sheet=HABITS[habit](sheet), unpenalized=covariates)
    assert_clean(study)
    if covariates:
        np.testing.assert_array_equal(study.X["age"], sheet["age"][SAMPLES])
        np.testing.assert_array_equal(study.X["sex=m"], sheet["sex"][SAMPLES] == "m")


@pytest.mark.parametrize("habit", HABITS)
def test_habits_in_a_table_of_groups(tmp_path, habit):
    table = pd.DataFrame({"pathway": list("aabab")}, pd.Index(GENES, name="gene"))
    path = tmp_path / "groups.csv"
    content = HABITS[habit](table)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    assert read(tmp_path, groups=path).groups == {
        "a": ["TP53", "HLA-A", "BID"],
        "b": ["TNFé", "MYC"],
    }


def test_write_table_with_decimal_commas_and_escaped_quotes(tmp_path):
    names = [f"s{i}" for i in range(8)]
    matrix = MATRIX.set_axis(names).to_csv(sep=" ", decimal=",", index_label=False)
    rows = (f'"{name}" "a \\"b\\" c" {y}\n' for name, y in zip(names, Y, strict=True))
    assert_clean(read(tmp_path, matrix, '"note" "response"\n' + "".join(rows)), samples=names)


def test_names_as_r_renames_them(tmp_path):
    renamed = BY_GENE.rename(columns={"1A-2": "X1A.2", "Müller 3": "Müller.3"})
    study = read(tmp_path, renamed)
    assert_clean(study)
    assert "'X1A.2' with '1A-2'" in said(study)


def test_case_and_spaces_in_labels(tmp_path):
    labels = ["yes", " No", "no", "YES ", "yes", "no", "Yes", "no"]
    sheet = pd.DataFrame({"ID": [f" {name.lower()}" for name in SAMPLES], " Response": labels})
    assert_clean(read(tmp_path, sheet=sheet), samples=[name.lower() for name in SAMPLES])


def test_names_that_differ_only_in_case_stay_apart(tmp_path):
    names = ["a", "A", "b", "B", "c", "C", "d", "D"]
    sheet = pd.DataFrame({"id": names, "response": Y})[::-1]
    assert_clean(read(tmp_path, BY_GENE.set_axis(names, axis=1), sheet), samples=names)


def test_names_that_differ_in_a_sign_are_not_matched(tmp_path):
    matrix = BY_GENE.rename(index={"BID": "CD4+"})
    assert read(tmp_path, matrix, groups="set\tna\tCD4-\tMYC\n").groups == {"set": ["MYC"]}
    assert "1A-2" not in read(tmp_path, BY_GENE.rename(columns={"1A-2": "1A+2"})).X.index


def test_code_page_is_announced_and_can_be_set(tmp_path):
    genes = ["Łódź", *GENES[1:]]
    content = BY_GENE.set_axis(genes).to_csv().encode("cp1250")
    assert "--encoding" in read(tmp_path, content).log.warnings[0]
    study = read(tmp_path, content, encoding="cp1250")
    assert_clean(study, genes)
    assert not study.log.warnings


@pytest.mark.parametrize(
    ("cell", "delimiter", "as_point", "as_comma"),
    [("1,234", "\t", 1234, 1.234), ("1.234", ";", 1.234, 1234), ("1.234", "\t", 1.234, 1234)],
)
def test_thousands_or_decimals_is_asked_for(tmp_path, cell, delimiter, as_point, as_comma):
    counts = pd.DataFrame("987", BY_GENE.index, SAMPLES)
    counts.loc["BID", "S4"] = cell
    content = counts.to_csv(sep=delimiter)
    with pytest.raises(InputError, match=r"line 5, column 5 .*--decimal"):
        read(tmp_path, content)
    assert read(tmp_path, content, decimal=".").X.loc["S4", "BID"] == as_point
    assert read(tmp_path, content, decimal=",").X.loc["S4", "BID"] == as_comma


def with_cell(frame, cell):
    spoilt = frame.astype(object)
    spoilt.loc[("S4", "BID") if frame is MATRIX else ("BID", "S4")] = cell
    return spoilt


@pytest.mark.parametrize("frame", [MATRIX, BY_GENE], ids=["rows", "columns"])
@pytest.mark.parametrize("cell", ["", "NA", "n/a", "NaN", "#N/A", "null", ".", "-", "?", "None"])
def test_missing_values_are_refused_with_their_place(tmp_path, frame, cell):
    with pytest.raises(
        InputError, match=r"line 5, column 5 \(sample 'S4', feature 'BID'.*--impute"
    ):
        read(tmp_path, with_cell(frame, cell))
    X = read(tmp_path, with_cell(frame, cell), impute=True).X
    assert np.argwhere(X.isna()).tolist() == [[3, 3]]


@pytest.mark.parametrize("frame", [MATRIX, BY_GENE], ids=["rows", "columns"])
@pytest.mark.parametrize("cell", ["<0.1", "1_2", "-Inf", "1,5", "12%"])
def test_other_text_is_refused_even_with_impute(tmp_path, frame, cell):
    with pytest.raises(InputError, match=f"sample 'S4', feature 'BID'.*{cell}"):
        read(tmp_path, with_cell(frame, cell), impute=True)


@pytest.mark.parametrize("cell", ["-999", "<LOD"])
def test_own_spellings_of_missing(tmp_path, cell):
    X = read(tmp_path, with_cell(BY_GENE, cell), impute=True, missing=[cell]).X
    assert np.argwhere(X.isna()).tolist() == [[3, 3]]


def test_gene_names_that_became_dates_are_kept_with_a_warning(tmp_path):
    genes = ["1-Mar", "2-Sep", "SEPT9", "DEC1", "MYC"]
    study = read(tmp_path, BY_GENE.set_axis(genes).to_csv(), groups="set\tna\tSEPT2\tMYC\n")
    np.testing.assert_array_equal(study.X[genes], VALUES)
    assert "look like dates: '1-Mar', '2-Sep'. " in study.log.warnings[0]
    assert study.groups == {"set": ["MYC"]}
