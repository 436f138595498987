"""Variations on the habits of portals and instruments, by the kind of mistake that they invite."""

import numpy as np
import pandas as pd
import pytest
from clean_study import read, said, write
from hypothesis import given, settings
from hypothesis import strategies as st

from squeezy._io.cohort import read_cohort
from squeezy._io.cohort.affixes import find_within
from squeezy._io.cohort.new_samples import read_new_samples
from squeezy._io.cohort.samples import read_samples, with_outcome
from squeezy._io.options import InputError, ReadLog, ReadOptions
from squeezy._io.table_writer import write_table

N = 24
RNG = np.random.default_rng(3)
NAMES = [f"S{i}" for i in range(1, N + 1)]
GENES = [f"GENE{j}" for j in range(1, 13)]
X = pd.DataFrame(RNG.normal(8, 1, (N, 12)).round(2), pd.Index(NAMES, name="sample"), GENES)
WIDE = X.T.rename_axis("gene").rename_axis(None, axis=1)
Y = np.arange(N) % 2
TIME = RNG.permutation(np.arange(30, 3000, 7))[:N]


def sheet(sample=NAMES, **columns):
    return pd.DataFrame({"sample": sample, "response": Y, **columns})[::-1]


def assert_plain(cohort):
    np.testing.assert_array_equal(cohort.X, X)
    np.testing.assert_array_equal(cohort.y, Y)


def warned(cohort):
    return " ".join(cohort.log.warnings)


def predicted(folder, cohort, content, **flags):
    """What a model that uses every column would be given for the samples in `content`."""
    coef, log = pd.Series(1.0, cohort.X.columns), ReadLog()
    cohort.recipe.medians = cohort.X.median().to_dict()
    new = write(folder / "new.txt", content)
    return read_new_samples(new, coef, cohort.recipe, ReadOptions(**flags), log).X


# Identifiers


@pytest.mark.parametrize(
    ("in_matrix", "in_sheet"),
    [
        ("/runs/S{0}/quant.sf", "S{0}"),
        ("D:\\raw\\2024_S{0}.mzML", "S{0}"),
        ("GSM77{0:02}_S{0}_counts.txt.gz", "S{0}"),
        ("S{0}_TAGC_L001", "S{0}"),
        ("Fam{1}_S{0}", "S{0}"),
        ("[{1}] S{0}.raw.PG.Quantity", "S{0}"),
        ("pt_{0:02}", "PT-{0}"),
        ("S{0}", "run7/S{0}_R1.fastq.gz"),
        ("S{0}_counts", "S{0}.fastq.gz"),
        ("Sample_{0}_rep_2", "{0}"),
        ("TCGA.AB.10{0:02}.01A.11R", "TCGA-AB-10{0:02}-01"),
    ],
)
@pytest.mark.parametrize("transpose", [False, True])
def test_names_within_names(tmp_path, in_matrix, in_sheet, transpose):
    ours, theirs = ([f.format(i, 99 - i) for i in range(1, N + 1)] for f in (in_matrix, in_sheet))
    matrix = X.set_axis(pd.Index(ours, name="sample"))
    cohort = read(tmp_path, matrix.T.rename_axis("gene") if transpose else matrix, sheet(theirs))
    assert_plain(cohort)
    assert "by the part that their names share" in said(cohort)


@settings(derandomize=True, database=None, deadline=None)
@given(
    st.permutations(range(1, 15)), st.sampled_from(["", "x ", "/a/"]), st.sampled_from(["", "_z"])
)
def test_no_name_is_found_in_that_of_another(order, before, after):
    finds, rivals = find_within([f"{before}S{i}{after}" for i in order], NAMES)
    assert ([find.short + 1 for find in finds], rivals) == (order, [])


@pytest.mark.parametrize(
    "names",
    [
        [f"{name}-01" for name in NAMES] + ["S3-11"],
        [f"{name}_{other}_L001" for name, other in zip(NAMES, NAMES[::-1], strict=True)],
        [f"{kind} {name}" for kind in ("iBAQ", "Intensity") for name in NAMES],
    ],
    ids=["tumour and normal", "two numbers", "two quantities"],
)
def test_names_that_pair_in_several_ways_are_asked_about(tmp_path, names):
    matrix = pd.concat([WIDE, WIDE + 1], axis=1).iloc[:, : len(names)].set_axis(names, axis=1)
    with pytest.raises(InputError, match=r"do not pair uniquely.*--values"):
        read(tmp_path, matrix, sheet())


def test_numbered_features_are_not_taken_for_numbered_samples(tmp_path):
    matrix = pd.DataFrame(1.5, pd.Index([f"OTU_{j}" for j in range(40)], name="otu"), list("abc"))
    with pytest.raises(InputError, match="No sample"):
        read(tmp_path, matrix, sheet(range(1, N + 1)))


def test_quantity_is_chosen_and_kept_for_prediction(tmp_path):
    blocks = [(WIDE + 1).add_suffix(" Spectral Count"), WIDE.add_suffix(" Intensity")]
    matrix = pd.concat(blocks, axis=1).assign(Intensity=5.5, Peptides=3)
    cohort = read(tmp_path, matrix, sheet(), values="Intensity")
    assert_plain(cohort)
    pd.testing.assert_frame_equal(predicted(tmp_path, cohort, matrix), X, check_names=False)
    with pytest.raises(InputError, match="--values 'Area' is neither"):
        read(tmp_path, matrix, sheet(), values="Area")


def test_sheets_are_joined_or_stacked(tmp_path):
    patients = pd.DataFrame({"who": [f"p{k}" for k in range(12)], "age": range(50, 62)})
    samples = sheet(who=np.repeat(patients["who"], 2).tolist())
    matrix = write(tmp_path / "x.csv", X)

    def joined(*frames, **flags):
        paths = [write(tmp_path / f"{k}.csv", frame) for k, frame in enumerate(frames)]
        return read_cohort(matrix, samples=paths, outcome="response", **flags)

    for frames in ((patients, samples), (samples[:5], samples[5:], patients)):
        cohort = joined(*frames, unpenalized=["age"])
        np.testing.assert_array_equal(cohort.X["age"], np.repeat(range(50, 62), 2))
        np.testing.assert_array_equal(cohort.y, Y)
    with pytest.raises(InputError, match="cannot be joined"):
        joined(sheet(), patients)
    with pytest.raises(InputError, match="several columns called 'response'"):
        joined(samples, sheet(response=1 - Y))
    with pytest.raises(InputError, match="more than once"):
        joined(sheet(), sheet(response=1 - Y))


def test_sheet_with_a_row_for_each_treatment(tmp_path):
    rows = pd.concat([sheet(treatment="drug"), sheet(treatment="radiation")])
    assert_plain(read(tmp_path, X, rows))


# Outcomes


@pytest.mark.parametrize(
    ("heading", "labels", "plain"),
    [
        ("OS_CENSOR", "01", False),
        ("alive", ("no", "yes"), False),
        ("disease_free", "01", False),
        ("status", ("Alive", "Lost"), False),
        ("censoring", ("censored", "event"), True),
        ("status (1=alive, 0=dead)", "10", True),
        ("status", ("1:LIVING", "0:DECEASED"), True),
        ("Disease Free Status", ("0:DiseaseFree", "1:Recurred/Progressed"), True),
        ("DSS", ("0:ALIVE OR DEAD TUMOR FREE", "1:DEAD WITH TUMOR"), True),
    ],
)
def test_status_is_read_from_its_words_or_asked_for(tmp_path, heading, labels, plain):
    table = sheet(response=TIME, **{heading: [labels[y] for y in Y]})
    if plain:
        np.testing.assert_array_equal(read(tmp_path, X, table, event=heading).y[:, 1], Y)
    else:
        with pytest.raises(InputError, match="--positive"):
            read(tmp_path, X, table, event=heading)


def test_every_censored_label_and_dropped_sample_is_named(tmp_path):
    status = ["DOD", "DOC", "NED", "lost", "Not Reported", "'--"] * 4
    table = sheet(response=TIME, status=status)
    cohort = read(tmp_path, X, table, event="status", positive="DOD,DOC")
    np.testing.assert_array_equal(cohort.y[:, 1], [1, 1, 0, 0] * 4)
    assert "'NED' (4), 'lost' (4) is censored" in warned(cohort)
    assert "'S17', 'S18', 'S23', 'S24'." in warned(cohort)
    with pytest.raises(InputError, match=r"'age' is neither.*Dropped 8 samples"):
        read(tmp_path, X, table, event="status", positive="DOD", unpenalized=["age"])


def test_event_takes_its_own_time_whichever_column_is_first(tmp_path):
    table = sheet(seen=TIME + 9, relapse=np.where(Y, TIME, np.nan))
    cohort = read(tmp_path, X, table, outcome="seen,relapse", event="response")
    np.testing.assert_array_equal(cohort.y[:, 0], TIME + 9 * (1 - Y))


def test_zero_as_missing_spares_columns_of_zero_and_one(tmp_path):
    table = sheet(time=TIME, male=Y[::-1], nodes=np.arange(N) % 7)
    flags = {"outcome": "time,response", "missing": ["0"], "impute": True}
    cohort = read(tmp_path, X.mask(X > 10, 0), table, unpenalized=["male", "nodes"], **flags)
    np.testing.assert_array_equal(cohort.y[:, 1], Y)
    np.testing.assert_array_equal(cohort.X[[*GENES, "male"]], X.mask(X > 10).assign(male=Y[::-1]))
    assert "also blanks 4 cells in 'nodes'" in warned(cohort)


@pytest.mark.parametrize("code", [-9, 99, -666])
def test_two_classes_and_a_code(tmp_path, code):
    table = sheet(response=[code, *Y[1:] + 1])
    with pytest.raises(InputError, match=f"--missing={code}"):
        read(tmp_path, X, table)
    np.testing.assert_array_equal(read(tmp_path, X, table, missing=[str(code)]).y, Y[1:])


@pytest.mark.parametrize(
    "classes",
    [
        ("tumor-adjacent normal", "HCC"),
        ("no relapse", "early relapse"),
        ("disease free", "Recurred"),
        ("Tumor-adjacent", "Tumor"),
        ("Smoker, healthy", "Non-small cell carcinoma"),
        ("NonResponder", "CR"),
    ],
)
def test_positive_class_by_its_words(tmp_path, classes):
    assert_plain(read(tmp_path, X, sheet(response=np.array(classes)[Y])))


@pytest.mark.parametrize(
    "classes",
    [("Mut", "WT"), ("ER+", "ER-"), ("AD", "CTL"), ("drug", "placebo"), ("tumor free", "tumor")],
)
def test_other_labels_keep_the_class_that_the_first_release_gave(tmp_path, classes):
    assert_plain(read(tmp_path, X, sheet(response=np.array(classes)[Y])))


def test_a_doubtful_positive_class_is_explained(tmp_path):
    for classes, words in {
        ("ER+", "ER-"): "'ER-' is positive by the alphabet alone",
        ("healthy control", "AD"): "'AD' is positive by the labels' words",
    }.items():
        notes = read(tmp_path, X, sheet(response=np.array(classes)[Y])).log.notes
        assert any(words in note and "--positive" in note for note in notes)


@pytest.mark.parametrize(("label", "count"), [("QC", 8), ("Pooled_QC", 8), ("other", 3)])
def test_a_third_label_may_be_no_class(tmp_path, label, count):
    table = sheet(response=[label] * count + (["case", "control"] * 12)[count:])
    (warning,) = read(tmp_path, X, table).log.warnings
    assert f"'{label}'" in warning
    assert "--missing" in warning
    assert not read(tmp_path, X, table, family="multinomial").log.warnings
    assert read(tmp_path, X, table, missing=[label]).family == "binomial"


def test_three_classes(tmp_path):
    labels = ["G10", "G2", "G1"] * 8
    cohort = read(tmp_path, X, sheet(response=["NA", *labels[1:]]))
    assert (cohort.family, cohort.recipe.classes) == ("multinomial", ["G1", "G2", "G10"])
    np.testing.assert_array_equal(cohort.y, np.tile(np.eye(3)[::-1], (8, 1))[1:])
    assert read(tmp_path, X, sheet(response=[1, 2, 3] * 8)).family == "gaussian"
    assert read(tmp_path, X, sheet(response=[1, 2, 3] * 8), family="multinomial").y.shape == (N, 3)
    for labels in (["yes", "no", "unknown"] * 8, ["yes", "no"] * 11 + ["yse", "no"]):
        with pytest.raises(InputError, match="--family multinomial"):
            read(tmp_path, X, sheet(response=labels))


def test_another_cohort_is_coded_like_the_fit(tmp_path):
    recipe = read(tmp_path, X, sheet(response=np.array(["b", "a"])[Y]), positive="a").recipe
    other = write(tmp_path / "other.csv", sheet(response="A"))
    options, log = recipe.options(ReadOptions(samples=other)), ReadLog()
    outcome = with_outcome(*read_samples(tmp_path / "matrix.txt", options, log), log, recipe)[2]
    np.testing.assert_array_equal(outcome.y, 1)


def test_weights_and_strata_follow_their_samples(tmp_path):
    table = X.assign(t=[np.nan, *TIME[1:]], dead=Y, w=TIME % 5, site=[7, 3, 3] * 8)
    cohort = read(tmp_path, table, None, outcome="t,dead", weights="w", strata="site")
    np.testing.assert_array_equal(cohort.X, X[1:])
    np.testing.assert_array_equal(cohort.outcome.weights, TIME[1:] % 5)
    np.testing.assert_array_equal(cohort.outcome.strata, ([1, 0, 0] * 8)[1:])
    assert cohort.recipe.stratum_names == ["3", "7"]
    for frame, strata in ((table[:2], ["7", "3"]), (X, None)):
        arguments = pd.Series(1.0, GENES), cohort.recipe, ReadOptions(), ReadLog()
        found = read_new_samples(write(tmp_path / "new.csv", frame), *arguments).strata
        np.testing.assert_array_equal(found, strata)


def test_negative_class_is_written_as_a_number(tmp_path):
    write_table(pd.DataFrame({"label": ["-1", "-", "-1+A1", "-A1"]}), tmp_path / "t.tsv")
    assert (tmp_path / "t.tsv").read_text().split() == ["label", "-1", "-", "'-1+A1", "'-A1"]


# Bookkeeping


@pytest.mark.parametrize(
    "column",
    [np.arange(N) + 101, np.sort(TIME), RNG.permutation(N) + 1],
    ids=["from 101", "with gaps", "shuffled"],
)
def test_numbering_is_named(tmp_path, column):
    assert "'Nr'" in warned(read(tmp_path, X.assign(Nr=column), sheet()))


@pytest.mark.parametrize(
    "copy",
    [
        np.where(np.arange(N) == 3, np.nan, Y),
        np.where(Y, TIME, np.nan),
        (TIME / 30.4).round(1),
        np.log(TIME),
    ],
    ids=["event with a gap", "time of events", "months", "logarithm"],
)
def test_copies_of_time_and_event(tmp_path, copy):
    cohort = read(tmp_path, X.assign(leak=copy), sheet(t=TIME), outcome="t,response", impute=True)
    assert warned(cohort).count("'leak' equals") == 1
    assert "GENE" not in warned(cohort)


def test_code_for_missing_in_the_matrix(tmp_path):
    assert "--missing=-999" in warned(read(tmp_path, X.mask(X > 10, -999), sheet()))
    genotypes = (X.round() % 3).mask(X > 10, -1)
    assert "--missing=-1" in warned(read(tmp_path, genotypes, sheet()))
    assert not read(tmp_path, X.round() % 3 - 1, sheet()).log.warnings


@pytest.mark.parametrize(
    ("columns", "is_named"),
    [
        ({"bcr_patient_barcode": [*range(N - 1), 0]}, True),
        ({"Proband": [f"k{i // 2}" for i in range(N)]}, True),
        ({"Tier": np.arange(N) // 3}, True),
        ({"batch": list("abc") * 8, "case_control": Y, "age": TIME % 30}, False),
    ],
)
def test_repeated_patients_under_any_heading(tmp_path, columns, is_named):
    assert ("--subject" in warned(read(tmp_path, X, sheet(**columns)))) == is_named


def test_genes_named_like_columns_stay_genes(tmp_path):
    matrix = X.rename(columns={"GENE2": "IDS", "GENE3": "AGE", "GENE4": "MET"})
    cohort = read(tmp_path, matrix, sheet(age=TIME, met=Y), outcome="met", unpenalized=["AGE"])
    assert_plain(cohort)
    assert cohort.unpenalized == ["AGE"]


def test_plink_columns_are_no_features_beside_a_sheet(tmp_path):
    own = pd.DataFrame(
        {"FID": 0, "IID": NAMES, "PAT": 0, "MAT": 0, "SEX": 1, "PHENOTYPE": Y + 1}, NAMES
    )
    raw = own.join(X).to_csv(sep=" ", index=False)
    assert_plain(read(tmp_path, raw, sheet()))
    own.loc["S1", "PHENOTYPE"] = 0
    fam = write(tmp_path / "a.fam", own.to_csv(sep=" ", index=False, header=False))
    np.testing.assert_array_equal(
        read(tmp_path, raw, None, samples=fam, outcome="PHENOTYPE").y, Y[1:]
    )


def test_decoys_by_their_flag(tmp_path):
    matrix = pd.concat([WIDE, WIDE[:2].set_axis(["P1", "P2"])]).rename_axis("protein")
    flags = {"Reverse": [""] * 12 + ["+", ""], "Only identified by site": [""] * 13 + ["+"]}
    assert_plain(read(tmp_path, matrix.assign(**flags), sheet()))


# Co-data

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
    useless = {"empty": "", "taxon": 9606, "chr": [*range(11), "X"], "fold": [*range(11), "Inf"]}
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


# Layouts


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
