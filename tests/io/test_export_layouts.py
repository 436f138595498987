"""The habits of portals and instruments: layouts."""

import numpy as np
import pandas as pd
import pytest
from clean_study import read
from export_cohort import (
    GENES,
    NAMES,
    RNG,
    TIME,
    WIDE,
    N,
    X,
    Y,
    assert_plain,
    predicted,
    sheet,
)

from squeezy._io.options import InputError


@pytest.mark.parametrize(
    "top",
    [
        "#SampleID\tresponse\n#q2:types\tcategorical\n",
        "sample-id\tresponse\n#q2:types\tnumeric\n",
        "# made today\n#Probe name\tresponse\n# first\n# second\n",
        "#Lab code\tresponse\n#a comment\twith a tab\n",
        "Sample ID\tResponse to the drug\nSAMPLE_ID\tresponse\n",
        "sample\tresponse\n(text)\t(0 or 1)\n",
    ],
)
def test_header_beside_comments(tmp_path, top):
    assert_plain(read(tmp_path, X, top + sheet().to_csv(sep="\t", index=False, header=False)))


def line(*cells):
    return "\t".join(map(str, cells)) + "\n"


BODY = WIDE.to_csv(sep="\t", header=False)
LABELS = line("response", *np.where(Y, "case", "control"))


@pytest.mark.parametrize(
    "top",
    [
        LABELS + line("subject_id", *NAMES),
        LABELS + line("Compound", *NAMES),
        LABELS,
        line("", *NAMES) + line("response", *Y),
    ],
    ids=["above", "above a plain header", "alone", "numbers"],
)
def test_outcome_in_a_row(tmp_path, top):
    cohort = read(tmp_path, top + BODY, None, outcome="Response")
    assert_plain(cohort)
    assert cohort.X.index.is_unique


def test_survival_and_covariates_in_rows(tmp_path):
    rows = {"id": NAMES, "t": TIME, "dead": Y, "sex": list("ffm") * 8, "kg": TIME % 40}
    content = "".join(line(name, *cells) for name, cells in rows.items()) + BODY
    cohort = read(tmp_path, content, None, outcome="t,dead", unpenalized=["sex", "kg"])
    np.testing.assert_array_equal(cohort.y, np.column_stack([TIME, Y]))
    np.testing.assert_array_equal(cohort.X, X.assign(m=[0, 0, 1] * 8, kg=TIME % 40))
    pd.testing.assert_frame_equal(predicted(tmp_path, cohort, content), cohort.X)


def test_names_in_a_second_header(tmp_path):
    assert_plain(
        read(tmp_path, line("Group", *"ab" * 12) + line("Compound", *NAMES) + BODY, sheet())
    )


def test_names_above_a_header_of_quantities(tmp_path):
    top = line("Hybridization REF", *NAMES) + line("gene_id", *["normalized_count"] * N)
    cohort = read(tmp_path, top + BODY, sheet())
    assert_plain(cohort)
    assert list(predicted(tmp_path, cohort, top + BODY).index) == NAMES


def test_sheet_with_samples_in_columns(tmp_path):
    assert_plain(read(tmp_path, X, line("sample", *NAMES) + LABELS + line("age", *TIME)))


def test_long_tables(tmp_path):
    long = X.assign(response=Y).reset_index().melt(["sample", "response"], var_name="protein")
    assert_plain(read(tmp_path, long, None))
    assert_plain(read(tmp_path, long.rename(columns={"value": "reads", "protein": "otu"}), None))
    long["sd"] = RNG.random(len(long))
    with pytest.raises(InputError, match=r"long table.*--values: 'value', 'sd'"):
        read(tmp_path, long, None)
    cohort = read(tmp_path, long, None, values="value")
    assert_plain(cohort)
    np.testing.assert_array_equal(predicted(tmp_path, cohort, long[long["sample"] == "S2"]), X[1:2])
    with pytest.raises(InputError, match="'S1' more than once"):
        read(tmp_path, pd.concat([long, long[:1]]), sheet(), values="value")
    with pytest.raises(InputError, match="'S1' more than once"):
        read(tmp_path, pd.concat([long, long[:1]]), None, values="value")


def test_patients_by_visits_are_no_long_table(tmp_path):
    visits = X[GENES[:3]].assign(patient=np.repeat(list("abcdef"), 4), visit=list("wxyz") * 6)
    assert read(tmp_path, visits.assign(response=Y).to_csv(index=False), None).X.shape == (N, 3)


def test_geo_characteristics_stay_apart(tmp_path):
    lines = [
        ("ch1", "tissue: {}", Y),
        ("ch2", "tissue: {}", 1 - Y),
        ("ch1", "{}", Y),
        ("ch1", "{}", 1 - Y),
    ]
    content = "".join(line(f"!Sample_characteristics_{c}", *map(f.format, y)) for c, f, y in lines)
    content += f"!series_matrix_table_begin\n{line('ID_REF', *NAMES)}{BODY}!series_matrix_table_end"
    headings = ["tissue:ch1", "tissue:ch2", "characteristics_ch1", "characteristics_ch1.1"]
    for heading, (_, _, y) in zip(headings, lines, strict=True):
        np.testing.assert_array_equal(read(tmp_path, content, None, outcome=heading).y, y)


def test_gct_code_for_missing(tmp_path):
    top = f"#1.3\n12\t{N}\t0\t1\n" + line("id", *NAMES) + line("response", -666, *TIME[1:])
    np.testing.assert_array_equal(read(tmp_path, top + BODY, None).y, TIME[1:])


def test_prediction_reads_with_the_flags_of_the_fit(tmp_path):
    counts = (WIDE * 200).round().rename(index={"GENE1": "Łódź"})
    text = counts.assign(mass=7).to_csv(sep="\t", float_format="{:,.0f}".format)
    flags = {"decimal": ".", "encoding": "cp1250", "ignore": ["mass", "S1"]}
    cohort = read(tmp_path, text.encode("cp1250"), sheet(), **flags)
    np.testing.assert_array_equal(predicted(tmp_path, cohort, text.encode("cp1250")), counts.T)
