"""The habits of portals and instruments: co-data."""

import pandas as pd
import pytest
from clean_study import read
from export_cohort import GENES, X, sheet

from squeezy._io.options import InputError

HALVES = {"a": GENES[:6], "b": GENES[6:]}
GMT = "".join("\t".join([name, "na", *members]) + "\n" for name, members in HALVES.items())


@pytest.mark.parametrize(
    "form", ["{0};{0}B", "X{1}Y, {0}", "sp|P{1}|{0}", "{0}_A", "ENSG0{1}_{0}", "{0} (71{1})"]
)
def test_features_go_by_the_names_within_theirs(tmp_path, form):
    names = [form.format(gene, j) for j, gene in enumerate(GENES)]
    groups = read(tmp_path, X.set_axis(names, axis=1), sheet(), groups=GMT).groups
    assert groups == {"a": names[:6], "b": names[6:]}


@pytest.mark.parametrize(
    "content",
    [
        "".join("\t".join([k, "", *(f"{g},1.0" for g in v)]) + "\n" for k, v in HALVES.items()),
        "".join("\t".join([k, "", *(f"{g}_HUMAN" for g in v)]) + "\n" for k, v in HALVES.items()),
        "Term,Genes\n" + "".join(f"{k},{';'.join(v)}\n" for k, v in HALVES.items()),
        "ID,geneID\n" + "".join(f"{k},{'/'.join(v)}\n" for k, v in HALVES.items()),
        pd.DataFrame(HALVES).to_csv(index=False),
        "a\tb\nna\tna\n" + pd.DataFrame(HALVES).to_csv(sep="\t", index=False, header=False),
        "gene,species,set,notes\n"
        + "".join(f"{g},human,{k},\n" for k, v in HALVES.items() for g in v),
    ],
    ids=["weights", "suffix", "lists", "slashes", "columns", "gmx", "useless columns"],
)
def test_forms_of_gene_sets(tmp_path, content):
    assert read(tmp_path, X, sheet(), groups=content).groups == HALVES


def test_chemical_names_are_not_lists(tmp_path):
    matrix = X.rename(columns={"GENE1": "1,3-diol", "GENE2": "2,3-diol"})
    assert read(tmp_path, matrix, sheet(), groups="s\tna\t4,3-diol\tGENE3\n").groups == {
        "s": ["GENE3"]
    }


@pytest.mark.parametrize(
    ("labels", "sizes"),
    [
        (["a;b", "a", "b; c"], {"a": 8, "b": 8, "c": 4}),
        (["Wnt, p53", "Wnt", "p53"], {"p53": 8, "Wnt": 8}),
        (["T cells, CD4", "T cells, CD8", "B"], {"B": 4, "T cells, CD4": 4, "T cells, CD8": 4}),
        (["k__A; p__B", "k__A; p__C", "k__A; p__C"], {"k__A; p__B": 4, "k__A; p__C": 8}),
    ],
)
def test_lists_of_labels(tmp_path, labels, sizes):
    groups = read(
        tmp_path, X, sheet(), groups=pd.DataFrame({"gene": GENES, "set": labels * 4})
    ).groups
    assert {name: len(members) for name, members in groups.items()} == sizes


def test_useless_columns_of_codata_stop_nothing(tmp_path):
    useless = {"empty": "", "taxon": 9606, "chr": [*range(11), "X"], "fold": [*range(11), "big"]}
    table = pd.DataFrame({"gene": GENES, **useless, "region": ["TSS;Body", "Body", "TSS"] * 4})
    codata = read(tmp_path, X, sheet(), codata=table).codata
    assert {name: list(column[:3]) for name, column in codata.items()} == {
        "region=TSS": ["yes", "no", "yes"],
        "region=Body": ["yes", "yes", "no"],
    }
    with pytest.raises(InputError, match="'X' is not a number"):
        read(tmp_path, X, sheet(), codata=table, codata_columns=["chr"])


@pytest.mark.parametrize("first", ["ABSENT\t9.5", "ABSENT\t-3", "GENE99\t3"])
def test_first_line_about_an_absent_feature_is_no_header(tmp_path, first):
    content = first + "".join(f"\n{gene}0\t{j}.5" for j, gene in enumerate(GENES[:9]))
    assert list(read(tmp_path, X.add_suffix("0"), sheet(), codata=content).codata) == ["2"]
