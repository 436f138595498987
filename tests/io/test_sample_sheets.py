import numpy as np
import pandas as pd
import pytest
from clean_study import BY_GENE, MATRIX, SAMPLES, SHEET, VALUES, Y, assert_clean, read, said

from squeezy._io.options import InputError


def sheet(**columns):
    return pd.DataFrame({"sample": SAMPLES, **columns})[::-1]


def test_samples_without_outcome_or_partner_are_dropped_and_counted(tmp_path):
    table = sheet(response=["yes", "NA", "", "yes", "yes", "no", "yes", "no"])
    study = read(tmp_path, sheet=table.replace({"S5": "S55"}))
    kept = [0, 3, 5, 6, 7]
    np.testing.assert_array_equal(study.X, VALUES[kept])
    np.testing.assert_array_equal(study.y, Y[kept])
    assert "Dropped 2 samples without an outcome: 'S2', 'Müller 3'" in said(study)
    assert "does not list: 'S5'" in said(study)
    assert "does not have: 'S55'" in said(study)


def test_row_order_never_matches_samples(tmp_path):
    other_names = SHEET.assign(sample=list("abcdefgh")).reset_index(drop=True)
    with pytest.raises(InputError, match=r"No sample of sheet.txt \('a'.*'1A-2'"):
        read(tmp_path, MATRIX.reset_index().to_csv(), other_names.to_csv())
    with pytest.raises(InputError, match="never matched by row order"):
        read(tmp_path, sheet=SHEET[["response", "sex"]])


def test_repeated_samples_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"sheet.txt has the sample 'S4' more than once"):
        read(tmp_path, sheet=pd.concat([SHEET, SHEET[:1].assign(response="no")]))
    with pytest.raises(InputError, match=r"matrix.txt has the sample 'S4' more than once"):
        read(tmp_path, BY_GENE.rename(columns={"S5": "S4"}))


def test_two_columns_that_match_differently(tmp_path):
    table = sheet(partner=SAMPLES[::-1], response=Y)
    with pytest.raises(InputError, match="--sample-id"):
        read(tmp_path, sheet=table)
    assert_clean(read(tmp_path, sheet=table, sample_id="sample"))


@pytest.mark.parametrize(
    "classes",
    [
        *[("no", "yes"), ("control", "case"), ("0", "1"), ("2", "10"), ("FALSE", "TRUE")],
        *[("ALL", "AML"), ("-", "+"), ("None", "Severe"), ("non-responder", "Responder")],
    ],
)
def test_positive_class(tmp_path, classes):
    table = sheet(response=np.array(classes)[Y])
    study = read(tmp_path, sheet=table)
    assert (study.family, study.recipe.classes) == ("binomial", list(classes))
    assert_clean(study)
    np.testing.assert_array_equal(read(tmp_path, sheet=table, positive=classes[0]).y, 1 - Y)


def test_family_is_inferred_and_can_be_set(tmp_path):
    counts = [0, 3, 1, 7, 2, 2, 9, 4]
    table = sheet(response=counts, years=np.arange(1, 9) / 2, status=np.where(Y, "Dead", "Alive"))
    assert read(tmp_path, sheet=table).family == "gaussian"
    assert read(tmp_path, sheet=sheet(response=Y), family="linear").family == "gaussian"
    study = read(tmp_path, sheet=table, exposure="years")
    assert (study.family, list(study.y), study.outcome.offset[2]) == (
        "poisson",
        counts,
        np.log(1.5),
    )
    for flags in ({"event": "status"}, {"outcome": "response,status"}):
        study = read(tmp_path, sheet=table, **flags)
        assert study.family == "cox"
        np.testing.assert_array_equal(study.y, np.column_stack([counts, Y]))


def test_events_coded_one_and_two_are_asked_for(tmp_path):
    table = sheet(response=range(1, 9), status=Y + 1)
    with pytest.raises(InputError, match="--positive"):
        read(tmp_path, sheet=table, event="status")
    np.testing.assert_array_equal(
        read(tmp_path, sheet=table, event="status", positive="2").y[:, 1], Y
    )


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ({"response": list("abcabcab")}, {}, "3 different values.*--missing"),
        ({"response": "a"}, {}, "'a' for every sample"),
        ({"response": [1, 2, 3, 4, 5, 6, 7, ">8"]}, {}, "line 2, column 'response': '>8'"),
        ({"response": Y}, {"positive": "yes"}, "'yes' is not a value"),
        ({"result": Y}, {}, "no column 'response'.*'result'"),
        ({"response": VALUES[:, 0]}, {"family": "poisson"}, "is not a count"),
        ({"response": range(8)}, {"family": "cox"}, "needs --event"),
        ({"response": range(8), "t": Y}, {"exposure": "t"}, "above zero"),
        ({"response": range(8)}, {"positive": "1"}, "--positive is for"),
        ({"response": Y}, {"unpenalized": ["weight"]}, "'weight' is neither"),
        ({"response": Y}, {"unpenalized": ["response"]}, "cannot be a covariate"),
        ({"response": Y, "age": [*range(7), ""]}, {"unpenalized": ["age"]}, "line 2.*--impute"),
        ({"response": Y, "kg": [f"{k} kg" for k in range(8)]}, {"unpenalized": ["kg"]}, "plain"),
        ({"response": Y}, {"categorical": ["stage"]}, "'stage' is not among the covariates"),
        ({"response": range(8), "e": 0}, {"event": "e"}, "No sample has an event"),
        ({"response": Y, "w": Y - 1}, {"weights": "w"}, "'-1' is no weight"),
        ({"response": Y, "site": Y}, {"strata": "site"}, "--strata is for the cox"),
        ({"response": Y}, {"bins": 3}, "--bins needs --groups"),
        ({"response": Y}, {"ignore": ["nothing"]}, "no row or column"),
    ],
)
def test_faulty_sheets_and_flags(tmp_path, columns, flags, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, sheet=sheet(**columns), **flags)


def test_covariates_are_dummy_coded(tmp_path):
    table = sheet(response=Y, site=list("bbabcBac"), stage=[1, 2, 3, 1, 1, 2, 3, 1])
    study = read(tmp_path, sheet=table, unpenalized=["site", "stage", "MYC"], categorical=["stage"])
    assert study.unpenalized == ["MYC", "site=a", "site=c", "stage=2", "stage=3"]
    assert list(study.X["site=a"]) == [0, 0, 1, 0, 0, 0, 1, 0]
    assert list(study.X["stage=2"]) == [0, 1, 0, 0, 0, 1, 0, 0]


def test_repeated_patients_are_pointed_out(tmp_path):
    table = sheet(response=Y, Patient_ID=list("aabbccdd"))
    assert "--subject" in read(tmp_path, sheet=table).log.warnings[0]
    study = read(tmp_path, sheet=table, subject="patient_id")
    assert (list(study.outcome.subjects), study.log.warnings) == (list("aabbccdd"), [])


def test_code_for_missing_is_pointed_out(tmp_path):
    table = sheet(response=[1.5, 2, 3, -999, 5, 6, 7, 8])
    assert "--missing=-999" in read(tmp_path, sheet=table).log.warnings[0]
    assert len(read(tmp_path, sheet=table, missing=["-999"]).y) == 7


@pytest.mark.parametrize("matrix", [MATRIX, BY_GENE], ids=["rows", "columns"])
@pytest.mark.parametrize(
    ("content", "classes"),
    [
        ("8 2 1\r\n# AML ALL\r\nAML ALL ALL AML AML ALL AML ALL\r\n", ["ALL", "AML"]),
        ("8\t2\t1\t\t\n#AML\tALL\t\t\n0\t1\t1\t0\t0\t1\t0\t1\n", ["ALL", "AML"]),
        ("8 2 1\n# ALL AML\n1 0 0 1 1 0 1 0\n", ["0", "1"]),  # GSEA and GenePattern disagree here
    ],
)
def test_cls_is_positional(tmp_path, matrix, content, classes):
    study = read(tmp_path, matrix, content, outcome=None)
    assert_clean(study)
    assert study.recipe.classes == classes
    assert bool(study.log.warnings) == (classes == ["0", "1"])


def test_numeric_cls(tmp_path):
    content = "#numeric\n#dose\n1 2 3 4 5 6 7 8.5\n#response\n1 0 0 1 1 0 1 0\n"
    assert_clean(read(tmp_path, sheet=content))
    assert read(tmp_path, sheet=content, outcome="dose").y[-1] == 8.5


@pytest.mark.parametrize(
    ("content", "message"),
    [("8 2 1\n# a b\na b a\n", "declares 8"), ("3 2 1\n# a b\na b a\n", "3 labels.*8 columns")],
)
def test_cls_of_the_wrong_length(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, sheet=content)


def test_constant_category_is_dropped_from_the_covariates(tmp_path):
    sheet = SHEET.assign(site="Leiden")
    study = read(tmp_path, sheet=sheet, covariates=["site", "age"])
    assert study.covariates == ["age"]
    assert list(study.recipe.covariates) == ["age"]
    assert "'site' does not vary" in " ".join(study.log.warnings)
    with pytest.raises(InputError, match="does not vary"):
        read(tmp_path, sheet=sheet, unpenalized=["site"])
