"""A refusal names its cause, and the cure that it offers works."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from clean_study import read, said
from export_cohort import GENES, NAMES, TIME, WIDE, N, X, Y, assert_plain, predicted, sheet

from squeezy._io.options import InputError


def with_rare(label, size):
    return sheet(response=[label] * size + (["CR", "PR", "PD"] * N)[: N - size])


@pytest.mark.parametrize(("label", "size"), [("NE", 2), ("not done", 1), ("unknown", 5)])
def test_rare_class_is_singled_out(tmp_path, label, size):
    with pytest.raises(InputError, match=f"'{label}' has {size} sample") as refusal:
        read(tmp_path, X, with_rare(label, size))
    message = str(refusal.value)
    assert "logistic" not in message
    assert ("--family multinomial" in message) == (size > 1)
    offered = shlex.split(re.search(r"--missing ('.*?'|\w+)", message)[1])
    cohort = read(tmp_path, X, with_rare(label, size), missing=offered)
    assert (cohort.recipe.classes, len(cohort.y)) == (["CR", "PD", "PR"], N - size)


@pytest.mark.parametrize("flags", [{"strata": "region"}, {"unpenalized": ["region"]}])
def test_label_that_is_a_word_for_missing(tmp_path, flags):
    table = sheet(time=TIME, region=["EU", "NA", "APAC"] * (N // 3))
    with pytest.raises(InputError, match=r"'NA' is missing.*If it is a label, rename it"):
        read(tmp_path, X, table, outcome="time,response", **flags)
    cohort = read(tmp_path, X, table.replace("NA", "N.Am"), outcome="time,response", **flags)
    assert "N.Am" in said(cohort)
    assert "'NA' is read as no value" in said(read(tmp_path, X, table, outcome="region"))


@pytest.mark.parametrize("event", [None, "response"])
def test_column_named_twice_for_the_outcome(tmp_path, event):
    with pytest.raises(InputError, match="'t' is named twice"):
        read(tmp_path, X, sheet(t=TIME), outcome="t,t", event=event)


def test_long_table_whose_keys_share_a_heading(tmp_path):
    rows = X.stack().reset_index().to_csv(index=False, header=["id", "id", "value"])
    assert_plain(read(tmp_path, rows, sheet()))


@pytest.mark.parametrize("name", ["value", None])
@pytest.mark.parametrize("wide", [X, WIDE], ids=["by sample", "by feature"])
def test_long_table_whose_keys_have_no_heading(tmp_path, wide, name):
    rows = wide.stack().rename_axis([None, None]).rename(name).to_csv()
    assert_plain(read(tmp_path, rows, sheet()))


def adat():
    lines = ["!Checksum\t0", "^HEADER", "!Version\t1.2", "^COL_DATA", "!Name\tSeqId\tTarget"]
    lines += ["^ROW_DATA", "!Name\tSampleId\tBarcode\tScale\tresponse", "^TABLE_BEGIN"]
    lines.append("\t" * 4 + "\t".join(["SeqId", *(f"{j}-1" for j in range(len(GENES)))]))
    lines.append("\t" * 4 + "\t".join(["Target", *GENES]))
    lines.append("SampleId\tBarcode\tScale\tresponse")
    for i, name in enumerate(NAMES):
        own = [name, "none left" if i == 3 else str(900 + i), str(1 + i / 100), str(Y[i]), ""]
        lines.append("\t".join([*own, *map(str, X.loc[name])]))
    return "\r\n".join(lines)


@pytest.mark.parametrize("table", [None, sheet()], ids=["alone", "with a sheet"])
def test_adat(tmp_path, table):
    cohort = read(tmp_path, adat(), table, groups=f"set\tna\t{GENES[2]}\n")
    assert_plain(cohort)
    assert cohort.groups == {"set": ["2-1"]}
    pd.testing.assert_frame_equal(predicted(tmp_path, cohort, adat()), cohort.X)


@pytest.mark.parametrize(
    ("content", "format_name"),
    [
        ('{"id": null, "rows": [{"id": "a"}, {"id": "b"}]}', "JSON"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5\n", "Matrix Market"),
        ("% by Weka\n\n@RELATION x\n@attribute a numeric\n@data\n1,2\n", "ARFF"),
        ("<Header>\nFileVersion,1.7\n</Header>\n", "RCC"),
        ("##fileformat=VCFv4.2\n#CHROM\tPOS\tFORMAT\tS1\n1\t5\tGT\t0/1\n", "VCF"),
    ],
)
def test_formats_that_are_not_read_are_named(tmp_path, content, format_name):
    with pytest.raises(InputError, match=f"{format_name}.*Export"):
        read(tmp_path, content, sheet())


def codata(cells):
    return pd.DataFrame({"gene": GENES, "p": cells})


@pytest.mark.parametrize(
    ("cells", "ranks"),
    [
        (["<0.001", "0.001", "< 2.2e-16", ">0.99", "0.99", "0.5"], [2, 3, 1, 6, 5, 4]),
        (["p<.0001", "0.2", "<0.01", "0.5", "0.01", "≤0.2"], [1, 4, 2, 5, 3, 4]),
        (["Inf", "300", "2.5", "-Inf", "0", "inf"], [5, 4, 3, 1, 2, 5]),
    ],
)
def test_bounds_and_infinities_keep_their_ranks(tmp_path, cells, ranks):
    table = codata(cells * 2)
    values = read(tmp_path, WIDE, sheet(), codata=table).codata["p"]
    np.testing.assert_array_equal(values.rank(method="dense"), ranks * 2)
    binned = read(tmp_path, WIDE, sheet(), groups=table, bins=6)
    assert next(iter(binned.groups.values())) == GENES[ranks.index(1) :: 6]


def test_column_that_is_mostly_bounds(tmp_path):
    table = codata(["<0.001"] * 9 + ["0.3", "0.02", "0.7"])
    values = read(tmp_path, WIDE, sheet(), codata=table).codata["p"]
    assert list(values.rank(method="dense")) == [1] * 9 + [3, 2, 4]
    with pytest.raises(InputError, match="--bins"):
        read(tmp_path, WIDE, sheet(), groups=table)


def test_bounds_alone_are_categories(tmp_path):
    table = codata(["<0.05", ">0.05"] * 6)
    assert list(read(tmp_path, WIDE, sheet(), codata=table).codata["p"]) == list(table["p"])


def test_lists_of_one_label_and_of_none(tmp_path):
    groups = read(tmp_path, WIDE, sheet(), groups=codata(["['a']", "[]", "['b']"] * 4)).groups
    assert groups == {"a": GENES[::3], "b": GENES[2::3]}
