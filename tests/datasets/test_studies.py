"""The studies' recipes: on synthetic stand-ins, and on the real files where they are present."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from squeezy import SqueezyClassifier, SqueezyCox
from squeezy.datasets import DataUnavailableError, fetch_study
from squeezy.datasets._citations import CITATIONS
from squeezy.datasets._studies import STUDIES, fetch_farkas_design


def real(fetch, *name):
    try:
        return fetch(*name, download=False)
    except DataUnavailableError:
        pytest.skip("the study's files are not on this machine; set SQUEEZY_DATA")


def cox_score(x, time, event, step=1e-3):
    """U / √I by finite differences of Breslow's partial likelihood."""
    below, at, above = (
        sum(b * x[i] - np.log(np.exp(b * x[time >= time[i]]).sum()) for i in np.flatnonzero(event))
        for b in (-step, 0, step)
    )
    return (above - below) / 2 / np.sqrt(2 * at - above - below)


def test_a_cohorts_codata_comes_from_the_other_two(source):
    rng = np.random.default_rng(0)
    cohorts = {}
    for name, genes in {"gse1992": "BA", "gse3143": "ABCD", "gse4335": "EAD"}.items():
        table = pd.DataFrame(rng.normal(size=(30, len(genes))), columns=list(genes))
        table = table.assign(time=rng.integers(1, 9, 30), event=rng.integers(0, 2, 30))
        if name == "gse3143":
            table.loc[0, "A"], table["D"] = np.nan, 1.0
        cohorts[name] = table
        named = table.rename(columns={gene: f"num_HS_{gene}" for gene in genes}).assign(num_age=60)
        source.publish(f"breast/{name}.csv", named.to_csv(index_label="pid"))

    def score(name, gene):
        return cox_score(*cohorts[name][[gene, "time", "event"]].to_numpy().T)

    study = fetch_study("gse3143")
    assert list(study.data) == list(study.codata.index) == ["A", "B", "C"]
    assert study.data.loc[0, "A"] == pytest.approx(cohorts["gse3143"]["A"].median())
    assert list(study.clinical) == ["num_age"]
    np.testing.assert_array_equal(study.target, cohorts["gse3143"][["time", "event"]])
    z = [
        (score("gse1992", "A") + score("gse4335", "A")) / np.sqrt(2),
        score("gse1992", "B"),
        np.nan,
    ]
    np.testing.assert_allclose(study.prior_effects, z, rtol=1e-4)
    np.testing.assert_allclose(study.codata["p_value"], 2 * stats.norm.sf(np.abs(z)), rtol=1e-4)
    assert study.covariates.to_dict("list") == {"age": [60.0] * 30}
    model = SqueezyCox(groups=study.groups, codata=study.codata, cv=3)
    assert model.fit(study.data, study.target).coef_.shape == (3,)


def test_prior_effects_are_the_earlier_cohorts_signed_tests(source):
    rng = np.random.default_rng(0)
    cohorts = {}
    for name, genera in {"kostic": "ABCD", "he": "DBAE"}.items():
        fractions = pd.DataFrame(rng.dirichlet(np.ones(4), 40), columns=list(genera))
        fractions.loc[1:, "D"] = 0.0  # under 5% of the samples
        sheet = pd.DataFrame({"Age": rng.uniform(0, 900, 40), "Subject": np.arange(40) // 4})
        cohorts[name] = np.log10(fractions + 1e-5).assign(age=sheet["Age"])
        for file, table in {"genera": fractions[::-1], "metadata": sheet}.items():
            source.publish(
                f"infants_{name}/{file}.tsv", table.to_csv(sep="\t", index_label="Sample")
            )

    def normal_score(genus):
        line = stats.linregress(cohorts["he"][genus], cohorts["he"]["age"])
        return stats.norm.ppf(stats.t.cdf(line.slope / line.stderr, df=38))

    study = fetch_study("infants")
    np.testing.assert_allclose(study.data, cohorts["kostic"][["A", "B", "C"]])
    np.testing.assert_allclose(study.target, cohorts["kostic"]["age"])
    np.testing.assert_allclose(study.prior_effects, [normal_score("A"), normal_score("B"), np.nan])
    assert study.covariates is None


def test_taxa_are_filtered_transformed_and_pooled(source):
    taxa = [f"k__B; p__{phylum}; c__{i}" for i, phylum in enumerate("A" * 10 + "B" * 9 + "CB")]
    counts = pd.DataFrame(np.random.default_rng(0).poisson(5, (21, 61)), taxa).add_prefix("s")
    counts.iloc[-1] = [3, 3] + [0] * 59  # In one of the task's 60 samples, and one outside it.
    task = pd.DataFrame(
        {"Var": ["Tumor", "Healthy"] * 30, "ControlVar": np.arange(60) // 2}, counts.columns[:0:-1]
    )
    source.publish("kostic/task.txt", task.to_csv(sep="\t"))
    source.publish("kostic/taxatable.txt", counts.to_csv(sep="\t"))
    study = fetch_study("kostic")
    kept = counts.to_numpy()[:20, :0:-1] + 0.5
    np.testing.assert_allclose(study.data, np.log(kept / stats.gmean(kept)).T, atol=1e-12)
    assert list(study.groups) == ["A"] * 10 + ["other"] * 10
    assert list(study.target) == [1, 0] * 30
    assert list(study.subjects[:4]) == ["0", "0", "1", "1"]


def test_gene_sets_hold_every_varying_probe_of_their_genes(source):
    rows = ["Gene NAME a b", "G1 p1 64 -3", "G1 p2 32 128", "G2 p3 1 19", "G3 p4 256 32"]
    source.publish("leukemia/Leukemia_hgu95av2.trim.txt", "\n".join(rows).replace(" ", "\t"))
    source.publish("leukemia/Leukemia.cls", "2 2 1\n# ALL AML\nAML ALL\n")
    source.publish("leukemia/h.all.v7.0.symbols.gmt", "S1\tG3\tG1\tG2\tG9\nS2\tlink\tG3\n")
    study = fetch_study("leukemia")
    np.testing.assert_allclose(study.data, [[6, 5, 8], [np.log2(20), 7, 5]])
    assert study.groups == {"S1": ["p1", "p2"], "S2": ["p4"]}
    assert list(study.target) == [1, 0]


# n, p, groups, subjects, and the number of positives or of events.
SIZES = {
    "mirna": (88, 2114, 8, 0, 70),
    "farkas": (37, 40_000, 6, 0, 17),
    "cervical": (56, 772, 3, 0, 24),
    "platelets": (81, 18_410, 50, 0, 40),
    "p53": (50, 4301, 308, 0, 33),
    "leukemia": (48, 11_548 - 154, 50, 0, 24),  # 154 probes never pass the floor.
    "kostic": (172, 226, 5, 86, 86),
    "riboflavin": (71, 4088, 2, 28, None),
    "wheat": (599, 1279, 2, 0, None),
    "scd14": (152, 539, 11, 0, None),
    "gse1992": (124, 15_528, 0, 0, 35),
    "gse3143": (158, 8659, 0, 0, 50),
    "gse4335": (115, 12_793, 0, 0, 38),
    "subtypes": (150, 526, 3, 0, None),
    "crc_feng": (107, 309, 0, 0, 46),
    "crc_vogtmann": (104, 269, 0, 0, 52),
    "ibd": (65, 652, 0, 0, 43),
    "mek_lung": (89, 815, 0, 0, None),
    "infants": (103, 178, 0, 19, None),
}


def test_every_study_is_credited():
    assert list(STUDIES) == list(CITATIONS) == list(SIZES)


@pytest.mark.parametrize("name", SIZES)
def test_a_real_study_has_its_published_size(name):
    study = real(fetch_study, name)
    n, p, n_groups, n_subjects, n_positive = SIZES[name]
    assert study.data.shape == (n, p)
    assert len(study.target) == n
    assert study.data.columns.is_unique
    assert np.isfinite(study.data.to_numpy()).all()
    counts = [0 if each is None else len(set(each)) for each in (study.groups, study.subjects)]
    assert counts == [n_groups, n_subjects]
    if n_positive:
        assert (
            study.target["event"] if study.family == "cox" else study.target
        ).sum() == n_positive


@pytest.mark.parametrize(
    ("name", "covariates"),
    [
        ("crc_feng", ["age", "male", "BMI"]),
        ("ibd", ["age"]),
        ("gse4335", ["age", "er", "nodes", "grade"]),
    ],
)
def test_a_real_studys_covariates_and_prior_effects_line_up_with_its_data(name, covariates):
    study = real(fetch_study, name)
    assert list(study.covariates) == covariates
    assert study.covariates.index.equals(study.data.index)
    assert np.isfinite(study.covariates.to_numpy()).all()
    assert study.prior_effects.index.equals(study.data.columns)
    assert study.prior_effects.min() < 0 < study.prior_effects.max()


def test_a_real_study_fits_as_it_comes():
    study = real(fetch_study, "cervical")
    model = SqueezyClassifier(groups=study.groups, codata=study.codata, cv=3)
    assert model.fit(study.data, study.target).coef_.any()


def test_the_farkas_design_counts_from_zero():
    design = real(fetch_farkas_design)
    assert [sorted(np.concatenate(draw)) for draw in design.folds] == [list(range(37))] * 10
    assert {len(draw) for draw in design.folds} == {10}
    assert list(design.subsamples) == [20_000, 5000]
    assert design.subsamples[20_000].max() == 39_999
