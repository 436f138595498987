"""Exports that could be read in a wrong way without any error."""

import numpy as np
import pandas as pd
import pytest
from clean_study import read, said
from export_cohort import GENES, NAMES, TIME, WIDE, N, X, Y, assert_plain, sheet, warned

from squeezy._io.options import InputError

SETS = {"A": GENES[:7], "B": GENES[4:]}


def lines(*rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def survival(folder, heading, labels=(0, 1), time=TIME, **flags):
    columns = {"time": time, heading: np.take(labels, Y)}
    return read(folder, WIDE, sheet(**columns), outcome="time", event=heading, **flags)


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("alive (0=no, 1=yes)", (1, 0)),
        ("in_remission", ("yes", "no")),
        ("lost_to_followup", (1, 0)),
        ("Dead (1=no)", (1, 0)),
        ("status", ("1:DiseaseFree", "0:Recurred")),
    ],
)
def test_status_that_may_be_reversed_is_asked_about(tmp_path, heading, labels):
    with pytest.raises(InputError, match="--positive"):
        survival(tmp_path, heading, labels)


@pytest.mark.parametrize(
    ("heading", "labels"), [("status_0dead_1alive", (1, 0)), ("dead (0=no, 1=yes)", (0, 1))]
)
def test_legend_in_a_heading(tmp_path, heading, labels):
    np.testing.assert_array_equal(survival(tmp_path, heading, labels).y[:, 1], Y)


def test_status_under_a_heading_that_says_nothing(tmp_path):
    assert "taken as the event" in warned(survival(tmp_path, "survival"))
    assert not warned(survival(tmp_path, "survival", positive="1"))
    assert not warned(survival(tmp_path, "PFI"))


def test_times_that_only_censored_samples_lack(tmp_path):
    time = np.where(np.arange(N) % 6 == 0, np.nan, TIME)
    assert "empty for 4 of the 12 censored" in warned(survival(tmp_path, "event", time=time))


@pytest.mark.parametrize("form", ["S{:02}", "S_{}"])
def test_some_names_match_and_others_are_respelled(tmp_path, form):
    names = [form.format(i) for i in range(1, 10)] + NAMES[9:]
    assert_plain(read(tmp_path, WIDE, sheet(names)))


def test_sample_that_is_commented_out(tmp_path):
    assert list(read(tmp_path, WIDE, sheet(["#S1", *NAMES[1:]])).X.index) == NAMES[1:]


def test_names_that_only_start_like_decoys(tmp_path):
    names = ["cont_age", "rev_strand", "Cont_P00761", "rev_sp|P04637|P53", *GENES[4:]]
    assert list(read(tmp_path, X.set_axis(names, axis=1), sheet()).X) == names[:2] + names[4:]


def test_barcodes_of_a_few_patients_and_of_normal_tissue(tmp_path):
    barcodes = [f"TCGA-AB-{1000 + i}-{'01' if i else '11'}A" for i in range(N)]
    patients = [f"TCGA-{'AB' if i < 11 else 'ZZ'}-{1000 + i}" for i in range(N)]
    cohort = read(tmp_path, WIDE.set_axis(barcodes, axis=1), sheet(patients))
    np.testing.assert_array_equal(cohort.X, X[:11])
    assert "'TCGA-AB-1000-11A' are of normal tissue" in warned(cohort)


def test_zero_as_missing_spares_any_status(tmp_path):
    flags = {"outcome": "time", "event": "cause", "positive": "1", "missing": ["0"]}
    cohort = read(tmp_path, WIDE, sheet(time=TIME, cause=np.arange(N) % 3), **flags)
    np.testing.assert_array_equal(cohort.y[:, 1], np.arange(N) % 3 == 1)


@pytest.mark.parametrize(
    "cells",
    [
        ["['GO:1', 'GO:2']", "['GO:2']", "[]"],
        ['c("GO:1", "GO:2")', "GO:2", ""],
        ["GO:1 GO:2", "GO:2", ""],
    ],
)
def test_lists_as_programs_write_them(tmp_path, cells):
    cohort = read(tmp_path, WIDE, sheet(), groups=pd.DataFrame({"gene": GENES, "go": cells * 4}))
    assert cohort.groups == {"GO:1": GENES[::3], "GO:2": [g for g in GENES if g not in GENES[2::3]]}


def test_sample_id_with_its_hash(tmp_path):
    table = sheet().rename(columns={"sample": "#SampleID"})
    assert_plain(read(tmp_path, WIDE, table, sample_id="#SampleID"))


def test_perseus_has_names_last(tmp_path):
    matrix = lines(
        [*(f"LFQ intensity {name}" for name in NAMES), "C: Reverse", "Protein IDs"],
        ["#!{Type}E", *"E" * (N - 1), "C", "T"],
        *([*X[gene], "", gene] for gene in GENES),
        [*range(N), "+", "P99"],
    )
    cohort = read(tmp_path, matrix, sheet())
    assert_plain(cohort)
    assert list(cohort.X) == GENES


def test_res(tmp_path):
    matrix = lines(
        ["Description", "Accession", "\t\t".join(NAMES)],
        ["", "\t\t".join(["scan"] * N)],
        [len(GENES)],
        *(["a gene", gene, *(f"{value}\tP" for value in X[gene])] for gene in GENES),
    )
    cohort = read(tmp_path, matrix, f"{N} 2 1\n# a b\n{' '.join(map(str, Y))}\n")
    assert_plain(cohort)
    assert (list(cohort.X.index), list(cohort.X)) == (NAMES, GENES)


def test_plink_saved_again_with_row_numbers(tmp_path):
    pedigree = {"FID": NAMES, "IID": NAMES, "PAT": 0, "MAT": 0, "SEX": 1, "PHENOTYPE": Y + 1.0}
    table = pd.concat([pd.DataFrame(pedigree), X.reset_index(drop=True)], axis=1)
    table.loc[0, "PHENOTYPE"] = -9
    cohort = read(tmp_path, table.to_csv(), None, outcome="PHENOTYPE")
    np.testing.assert_array_equal(cohort.X, X[1:])
    np.testing.assert_array_equal(cohort.y, Y[1:])


def test_long_table_of_peptides_is_read_by_protein(tmp_path):
    rows = (
        [name, gene, f"PEP{j}K{k}", X.at[name, gene]]
        for name in NAMES
        for j, gene in enumerate(GENES)
        for k in range(1 + j % 3)
    )
    table = lines(["Run", "Protein.Group", "Precursor.Id", "PG.MaxLFQ"], *rows)
    assert_plain(read(tmp_path, table, sheet(), values="PG.MaxLFQ"))


def test_long_table_with_a_mistyped_name(tmp_path):
    table = X.stack().rename_axis(["SampleID", "OlinkID"]).rename("NPX").reset_index()
    table = table.assign(Assay=["other", *table["OlinkID"][1:]])
    assert_plain(read(tmp_path, table, sheet()))


@pytest.mark.parametrize("wide", [X, WIDE])
def test_long_table_whose_headings_say_nothing(tmp_path, wide):
    table = wide.stack().rename_axis(["Var1", "Var2"]).rename("value").reset_index()
    assert_plain(read(tmp_path, table, sheet()))


@pytest.mark.parametrize("sets", [SETS, {"C": GENES[:3], "D": GENES}, {"E": GENES[:6]} | SETS])
def test_gmt_under_another_name(tmp_path, sets):
    text = lines(*([name, f"the set {name}", *members] for name, members in sets.items()))
    cohort = read(tmp_path, WIDE, sheet(), groups=text)
    assert (cohort.groups, cohort.log.warnings) == (sets, [])


@pytest.mark.parametrize(
    "form", ["{0} AL{1}", "NM_{1} // {0} // a gene // 1p36", "{0} AL{1}|ab{1}"]
)
def test_lists_among_the_names_of_features(tmp_path, form):
    names = [form.format(gene, j) for j, gene in enumerate(GENES)]
    table = pd.DataFrame({"gene": GENES, "set": ["a", "b"] * 6})
    cohort = read(tmp_path, WIDE.set_axis(pd.Index(names, name="id")), sheet(), groups=table)
    assert cohort.groups == {"a": names[::2], "b": names[1::2]}


@pytest.mark.parametrize("form", ["LPC O-{}", "k__A; g__G{0:.1}; s__{0}"])
def test_absent_feature_lends_no_codata_to_its_kin(tmp_path, form):
    names = [form.format(str(j)) for j in range(10, 62, 4)]
    table = pd.DataFrame({"name": names, "p": np.arange(13) / 20})
    matrix = WIDE.set_axis(pd.Index(names[1:], name="id"))
    np.testing.assert_array_equal(
        read(tmp_path, matrix, sheet(), codata=table).codata.p, table.p[1:]
    )


def test_variants_named_by_position(tmp_path):
    variants = [f"1:{900 + j}:A:G" for j in range(12)]
    matrix = X.set_axis([f"{variant}_A" for variant in variants], axis=1)
    table = pd.DataFrame({"SNP": variants, "p": np.arange(12) / 20})
    np.testing.assert_array_equal(read(tmp_path, matrix, sheet(), codata=table).codata.p, table.p)


def test_gene_of_many_probes_is_no_tag(tmp_path):
    matrix = WIDE.set_axis(pd.Index([f"{'AB'[j // 6]}X1;LOC{j}" for j in range(12)], name="id"))
    cohort = read(tmp_path, matrix, sheet(), groups="gene,set\nAX1,a\nBX1,b\n")
    assert [len(members) for members in cohort.groups.values()] == [6, 6]


@pytest.mark.parametrize(
    ("numbers", "is_named"),
    [
        (np.repeat(np.arange(12) * 37 + 300, [1, 2, 3] * 4), True),
        (np.repeat(np.arange(12) + 1, [1, 2, 3] * 4), True),
        (np.random.default_rng(0).normal(60, 9, N).astype(int), False),
    ],
)
def test_patients_by_number(tmp_path, numbers, is_named):
    assert ("--subject" in warned(read(tmp_path, WIDE, sheet(RID=numbers)))) == is_named


@pytest.mark.parametrize(("form", "is_named"), [("P{0}_t{1}", True), ("t{1}_{0}", False)])
def test_patients_in_the_names_of_samples(tmp_path, form, is_named):
    names = [form.format(*divmod(i, 2)) for i in range(N)]
    cohort = read(tmp_path, WIDE.set_axis(names, axis=1), sheet(names))
    assert ("--subject" in warned(cohort)) == is_named


@pytest.mark.parametrize("name", ["record_id", "PFI.time", "QC Deviation", "Unnamed: 0.1"])
def test_bookkeeping_by_its_name(tmp_path, name):
    cohort = read(tmp_path, X.assign(**{name: TIME}), sheet())
    assert f"{name!r} may be bookkeeping" in said(cohort)


@pytest.mark.parametrize("code", [-1, -7, -99.9])
def test_code_for_missing_among_ages(tmp_path, code):
    cohort = read(tmp_path, WIDE, sheet(age=[code, *range(41, 40 + N)]), unpenalized=["age"])
    assert f"--missing={code}." in warned(cohort)
