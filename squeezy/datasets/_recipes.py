"""How each study's files become features, an outcome and co-data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from squeezy.datasets import _mirna
from squeezy.datasets._files import read_r

Fields = dict[str, Any]
_FEWEST_TAXA_IN_A_GROUP = 10
_PREVALENCE = 0.02  # the least share of the samples in which a taxon must occur
_GENE_PREFIX = "num_HS_"
# The cohorts name and grade the oestrogen receptor's status in three ways.
_BREAST_COVARIATES = {
    "num_age": "age",
    "fac_er_positive": "er",
    "fac_er_status": "er",
    "num_erlev": "er",
    "fac_node_status": "nodes",
    "fac_grade": "grade",
}


def mirna(*files: Path) -> Fields:
    study = _mirna.prepare(*files)
    indicators = pd.get_dummies(study.clinical, drop_first=True, dtype=float)
    return {**study, "covariates": as_numbers(indicators)}


def farkas(file: Path) -> Fields:
    study = read_r(file)
    data = r_matrix(study["datcenFarkas"]).T
    return {
        "data": data,
        "target": _is(study["respFarkas"], "Precursor"),
        "groups": _labels(study["CpGannFarkas"], data),
    }


def cervical(file: Path) -> Fields:
    study = read_r(file)
    data = r_matrix(study["mirCerv"])
    return {
        "data": data,
        "target": _is(study["respCerv"], "CIN3"),
        "groups": _labels(study["mirCons"], data),
    }


def platelets(file: Path, hallmarks: Path) -> Fields:
    study = read_r(file)
    data = np.sqrt(r_matrix(study["datWurdinger_BC"]).T)
    genes = _labels(study["annotationWurdinger"]["geneSymbols"], data)
    return {
        "data": data,
        "target": _is(study["respWurdinger"], "Breast"),
        "groups": _members(_read_gene_sets(hallmarks), genes),
    }


def p53(file: Path) -> Fields:
    study = read_r(file)["pathway.dat"]
    data = np.log2(r_matrix(study["expression"]).clip(lower=1))
    return {
        "data": data,
        "target": _is(study["mutation"], 1),
        "groups": _members(study["pathways"], data.columns.to_series()),
    }


def leukemia(expression: Path, classes: Path, hallmarks: Path) -> Fields:
    probes = pd.read_csv(expression, sep="\t", index_col="NAME").rename_axis(None)
    genes = probes.pop("Gene")
    labels = classes.read_text().splitlines()[2].split()  # line 3 of a CLS file
    return {
        "data": np.log2(probes.T.clip(lower=20)),
        "target": _is(labels, "AML"),
        "groups": _members(_read_gene_sets(hallmarks), genes),
    }


def kostic(task: Path, taxa: Path) -> Fields:
    samples = pd.read_csv(task, sep="\t", index_col=0)
    counts = pd.read_csv(taxa, sep="\t", index_col=0).rename_axis(None).T.loc[samples.index]
    prevalence = (counts > 0).mean()
    data = centred_log_ratios(counts.loc[:, prevalence >= _PREVALENCE])
    phyla = data.columns.to_series().str.extract(r"p__([^;]+)", expand=False)
    return {
        "data": data.rename_axis(None),
        "target": _is(samples["Var"], "Tumor"),
        "groups": pool_rare(phyla),
        "subjects": samples["ControlVar"].to_numpy(str),
    }


def riboflavin(file: Path) -> Fields:
    study = read_r(file, classes=False)["riboflavin"]  # its data frame holds a matrix
    data = r_matrix(study["x"])
    # In B. subtilis, the genes of unknown function got names that start with y.
    return {
        "data": data,
        "target": np.asarray(study["y"], float),
        "groups": _labels(np.where(data.columns.str.startswith("Y"), "Y", "other"), data),
        "subjects": data.index.str.extract(r"(Fbat\d+)", expand=False).to_numpy(str),
    }


def wheat(file: Path) -> Fields:
    study = read_r(file)
    yields = r_matrix(study["wheat.Y"])
    data = r_matrix(study["wheat.X"]).set_axis(yields.index)
    return {
        "data": data,
        "target": yields.iloc[:, 0].to_numpy(),
        "groups": _labels(data.columns.str.split(".").str[0], data),
    }


def scd14(file: Path) -> Fields:
    study = read_r(file)["sCD14"]
    data = centred_log_ratios(r_matrix(study["x"]))
    families = _labels(study["tax"]["Family"].loc[data.columns], data)
    return {
        "data": data,
        "target": np.log(study["y"]),
        "groups": pool_rare(families).str.split("::").str[-1],
    }


def breast_cohort(file: Path, *others: Path) -> Fields:
    """A cohort whose prior effects come from the other cohorts.

    They are Stouffer's Σz / √k, where z are the gene's Cox score statistics in the k cohorts that
    have it.
    """
    cohort = _read_cohort(file)
    by_cohort = []
    for other in map(_read_cohort, others):
        by_cohort.append(cox_scores(tidy(other["data"]), other["target"]))
    scores = pd.concat(by_cohort, axis=1).reindex(cohort["data"].columns)
    stouffer = scores.mean(axis=1) * np.sqrt(scores.count(axis=1))
    return with_prior_effects(cohort, stouffer)


def with_prior_effects(cohort: Fields, scores: pd.Series) -> Fields:
    """The cohort with an earlier study's normal scores, and their two-sided p-values as co-data."""
    scores = scores.reindex(cohort["data"].columns).rename("z")
    p_values = 2 * special.ndtr(-scores.abs())
    return {**cohort, "prior_effects": scores, "codata": p_values.to_frame("p_value")}


def _read_cohort(file: Path) -> Fields:
    table = pd.read_csv(file, index_col="pid", low_memory=False).rename_axis(None)
    is_gene = table.columns.str.startswith(_GENE_PREFIX)
    genes = table.loc[:, is_gene]
    names = genes.columns.str.removeprefix(_GENE_PREFIX)
    covariates = {name: table[key] for key, name in _BREAST_COVARIATES.items() if key in table}
    return {
        "data": pd.DataFrame(genes.to_numpy(float), table.index, names),
        "target": table[["time", "event"]],
        "clinical": table.loc[:, ~is_gene].drop(columns=["time", "event"]),
        "covariates": as_numbers(covariates),
    }


def subtypes(file: Path) -> Fields:
    study = read_r(file)["breast.TCGA"]["data.train"]
    tables = {kind: r_matrix(study[kind]) for kind in ("mrna", "mirna", "protein")}
    # A gene and its protein can have one name.
    data = pd.concat([table.add_prefix(f"{kind}:") for kind, table in tables.items()], axis=1)
    return {
        "data": data,
        "target": np.asarray(study["subtype"], str),
        "groups": _labels(data.columns.str.split(":").str[0], data),
    }


def tidy(data: pd.DataFrame) -> pd.DataFrame:
    """Gaps filled with the feature's median, and without the constant features."""
    varies = (data.max() > data.min()).to_numpy()
    values = data.to_numpy(float)[:, varies]
    if np.isnan(values).any():
        values = np.where(np.isnan(values), np.nanmedian(values, axis=0), values)
    return pd.DataFrame(values, data.index, data.columns[varies])


def as_numbers(columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Covariates that can be fitted: whatever is no number becomes the column's median."""
    numbers = pd.DataFrame(columns).apply(pd.to_numeric, errors="coerce").astype(float)
    return numbers.fillna(numbers.median())


def centred_log_ratios(counts: pd.DataFrame) -> pd.DataFrame:
    logs = np.log(counts + 0.5)
    return logs.sub(logs.mean(axis=1), axis=0)


def pool_rare(labels: pd.Series) -> pd.Series:
    sizes = labels.map(labels.value_counts())
    return labels.where(sizes >= _FEWEST_TAXA_IN_A_GROUP, "other")


def cox_scores(data: pd.DataFrame, target: pd.DataFrame) -> pd.Series:
    """Each feature's score statistic U / √I at β = 0 in its own Cox model, with Breslow's ties.

    Both are sums over the deaths: U of the feature's value in the sample that died, minus its mean
    among those then at risk, and I of its variance among them.
    """
    time = target["time"].to_numpy()
    died = target["event"].to_numpy() == 1
    X = (data - data.mean()).to_numpy()
    at_risk = time >= time[died, None]  # a row per death
    shares = at_risk / at_risk.sum(axis=1, keepdims=True)
    means = shares @ X
    score = (X[died] - means).sum(axis=0)
    information = (shares @ X**2 - means**2).sum(axis=0)
    with np.errstate(invalid="ignore"):  # a feature that is constant among all at risk has none
        return pd.Series(score / np.sqrt(information), data.columns)


def r_matrix(matrix: Any) -> pd.DataFrame:
    """An R matrix, with its row and column names."""
    rows, columns = (matrix[name].to_numpy().astype(str).tolist() for name in matrix.dims)
    return pd.DataFrame(matrix.to_numpy().astype(float), rows, columns)


def _is(values: Any, positive: object) -> np.ndarray:
    return (np.asarray(values) == positive).astype(int)


def _labels(values: Any, data: pd.DataFrame) -> pd.Series:
    return pd.Series(np.asarray(values, str), data.columns)


def _read_gene_sets(file: Path) -> dict[str, list[str]]:
    rows = (line.split("\t") for line in file.read_text().splitlines())
    return {name: genes for name, _, *genes in rows}


def _members(gene_sets: Mapping[str, Any], genes: pd.Series) -> dict[str, list[str]]:
    """The features of each set, given each feature's gene."""
    return {str(name): genes.index[genes.isin(held)].tolist() for name, held in gene_sets.items()}
