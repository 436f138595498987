import gzip

import numpy as np
import pandas as pd
import pytest
from clean_study import BY_GENE, GENES, read, said, write

from squeezy._io.options import InputError

GMT = "one\thttp://example.org\tTP53\tMYC\tABSENT\t\r\ntwo, b\t\tmyc\tHLA.A\r\nnone\tna\tOTHER\r\n"


@pytest.mark.parametrize(
    ("name", "pack"), [("a.gmt", bytes), ("a.txt", bytes), ("a.gmt.gz", gzip.compress)]
)
def test_gene_sets_overlap_and_match_other_spellings(tmp_path, name, pack):
    study = read(tmp_path, groups=write(tmp_path / name, pack(GMT.encode())))
    assert study.groups == {"one": ["TP53", "MYC"], "two, b": ["MYC", "HLA-A"]}
    assert "Dropped 1 set without a feature here: 'none'" in said(study)
    assert "the other 2 form a group of their own" in said(study)


def test_gene_sets_without_descriptions_are_pointed_out(tmp_path):
    sets = write(tmp_path / "a.gmt", "one\tTP53\tMYC\ntwo\tBID\tMYC\n")
    assert "looks like a member" in read(tmp_path, groups=sets).log.warnings[0]


def test_column_to_match_on(tmp_path):
    matrix = BY_GENE.assign(symbol=["A /// B", "B", "C", "MYC", "D"])
    assert read(tmp_path, matrix, groups="s\tna\tB\tMYC\n").groups == {
        "s": ["TP53", "HLA-A", "BID"]
    }
    assert read(tmp_path, matrix, groups="s\tna\tB\tMYC\n", match_on="gene").groups == {
        "s": ["MYC"]
    }


@pytest.mark.parametrize(
    "content",
    [
        "gene,set\nTP53,10\nMYC,10\nMYC,2\nMYC,2\nBID,2\nHLA-A,NA\nABSENT,3\n",
        "TP53\t10\nMYC\t10\nMYC\t2\nBID\t2\n",
        "set,gene\n10,TP53\n10,MYC\n2,MYC\n2,BID\n",
    ],
    ids=["header", "no header", "group first"],
)
def test_table_with_a_feature_on_several_rows(tmp_path, content):
    groups = read(tmp_path, groups=content).groups
    assert list(groups.items()) == [("2", ["MYC", "BID"]), ("10", ["TP53", "MYC"])]


def test_bins_give_missing_values_their_own_group(tmp_path):
    content = "gene;name;p\nMYC;a;1e-30\nTP53;b;0,5\nBID;c;0,01\nHLA-A;d;NA\nTNFé;e;0,9\n"
    study = read(tmp_path, groups=content, bins=2)
    assert study.groups == {
        "bin 1 (1e-30 to 0.01)": ["BID", "MYC"],
        "bin 2 (0.5 to 0.9)": ["TP53", "TNFé"],
        "missing": ["HLA-A"],
    }
    np.testing.assert_array_equal(study.group_values, [0.5, np.nan, 0.9, 0.01, 1e-30])


def test_codata_has_a_row_for_every_column(tmp_path):
    table = pd.DataFrame({"gene": GENES, "p": [0.1, 0.2, None, 0.4, 0.5], "kind": list("aAbba")})
    codata = read(tmp_path, codata=table[::-1], unpenalized=["age"]).codata
    assert list(codata.index) == [*GENES, "age"]
    np.testing.assert_array_equal(codata["p"], [0.1, 0.2, np.nan, 0.4, 0.5, np.nan])
    assert list(codata["kind"][:5]) == list("aabba")
    assert list(read(tmp_path, codata=table, codata_columns=["kind"]).codata) == ["kind"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"groups": "set\tna\tENSG1\tENSG2\n"}, "'ENSG1', 'ENSG2'.*'TP53', 'HLA-A'"),
        ({"groups": "id,set\nENSG1,a\nENSG2,b\n"}, "'ENSG1', 'ENSG2'.*'TP53', 'HLA-A'"),
        ({"groups": "gene,p\nTP53,0.1\nMYC,0.3\n"}, "--bins"),
        ({"groups": "gene,a,b\nTP53,x,y\nMYC,w,z\n"}, "'a', 'b'.*--group-column"),
        ({"groups": "gene,p\nTP53,0.1\nMYC,0.3\n", "bins": 3}, "from 1 to 2"),
        ({"groups": GMT, "bins": 2}, "holds gene sets"),
        ({"codata": GMT}, "as --groups"),
    ],
)
def test_faulty_codata(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **flags)
