"""Small synthetic input files in which the co-data helps."""

import math
import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from squeezy._io.options import FileName, InputError
from squeezy.cli._outputs import write_outputs

_N_SAMPLES = 120
_N_NEW = 10  # further samples, to predict
_SET_SIZE = 40
_SET_OVERLAP = 5  # genes that a set shares with the next
_EFFECT_SD = {  # of the true coefficients in each gene set; the last genes are in no set
    "immune_response": 0.4,
    "cell_cycle": 0.12,
    "metabolism": 0.0,
    "dna_repair": 0.0,
    "adhesion": 0.0,
    "transport": 0.0,
}
_N_GENES = 400


def write_example(folder: FileName) -> None:
    """Write the files. One that exists with other content is never replaced."""
    results = {Path(folder) / name: text for name, text in _example_files().items()}
    for path, text in results.items():
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists and would be overwritten. Choose another folder.")
    write_outputs(results)


def _example_files() -> dict[str, str]:
    """The text of each file, by its name."""
    rng = np.random.default_rng(0)
    genes = [f"GENE{j:03}" for j in range(1, _N_GENES + 1)]
    effect_sd = np.zeros(_N_GENES)
    effect_sd[: len(_EFFECT_SD) * _SET_SIZE] = np.repeat(list(_EFFECT_SD.values()), _SET_SIZE)
    coef = effect_sd * rng.standard_normal(_N_GENES)
    X = rng.standard_normal((_N_SAMPLES + _N_NEW, _N_GENES))
    sheet = _sample_sheet(rng, X @ coef)
    earlier_z = 8 * coef + rng.standard_normal(_N_GENES)
    features = _feature_table(rng, genes, earlier_z)
    earlier_study = pd.DataFrame({"gene": genes, "t": earlier_z.round(2)})
    expression = pd.DataFrame(
        (8 + X.T).round(3), index=pd.Index(genes, name="gene"), columns=sheet["sample"]
    )
    new_sheet = sheet.loc[_N_SAMPLES:, ["sample", "years", "age", "sex"]]
    return {
        "expression.tsv": expression.iloc[:, :_N_SAMPLES].to_csv(sep="\t", lineterminator="\n"),
        "samples.csv": sheet[:_N_SAMPLES].to_csv(index=False, lineterminator="\n"),
        "pathways.gmt": _gene_sets(genes),
        "features.tsv": features.to_csv(sep="\t", index=False, lineterminator="\n"),
        "earlier_study.tsv": earlier_study.to_csv(sep="\t", index=False, lineterminator="\n"),
        "new_expression.tsv": expression.iloc[:, _N_SAMPLES:].to_csv(sep="\t", lineterminator="\n"),
        "new_samples.csv": new_sheet.to_csv(index=False, lineterminator="\n"),
    }


def _sample_sheet(rng: np.random.Generator, effect_of_genes: np.ndarray) -> pd.DataFrame:
    """Covariates, and a binary, a numeric, a survival and a count outcome from one risk score."""
    n = len(effect_of_genes)
    age = rng.integers(35, 80, n)
    risk = effect_of_genes + 0.04 * (age - 57)
    survival = rng.exponential(24 * np.exp(-risk / 2))
    censoring = rng.uniform(12, 72, n)
    years = rng.uniform(1, 5, n).round(1)
    return pd.DataFrame(
        {
            "sample": [f"S{i:03}" for i in range(1, n + 1)],
            "response": np.where(risk + rng.logistic(size=n) / 2 > 0, "yes", "no"),
            "score": (50 + 4 * (risk + rng.standard_normal(n))).round(1),
            "months": np.ceil(10 * np.minimum(survival, censoring)) / 10,
            "died": (survival <= censoring).astype(int),
            "relapses": rng.poisson(years * np.exp(risk / 3)),
            "years": years,
            "age": age,
            "sex": rng.choice(["female", "male"], n),
        }
    )


def _feature_table(
    rng: np.random.Generator, genes: list[str], earlier_z: np.ndarray
) -> pd.DataFrame:
    """Co-data: the p-values of an earlier study of the same genes, and a label that is noise."""
    two_sided_p = [math.erfc(abs(z) / math.sqrt(2)) for z in earlier_z]
    return pd.DataFrame(
        {
            "gene": genes,
            "earlier_p": [f"{p:.3g}" for p in two_sided_p],
            "biotype": rng.choice(["coding", "lncRNA"], _N_GENES, p=[0.7, 0.3]),
        }
    )


def _gene_sets(genes: list[str]) -> str:
    """The text of a GMT file."""
    lines = []
    for k, name in enumerate(_EFFECT_SD):
        start = k * _SET_SIZE
        members = genes[start : start + _SET_SIZE + _SET_OVERLAP]
        lines.append("\t".join([name, "synthetic", *members]) + "\n")
    return "".join(lines)


def commands_to_try(folder: Path) -> str:
    def at(name: str) -> str:
        path = str(folder / name)
        return shlex.quote("./" + path if path.startswith("-") else path)

    inputs = (
        f"{at('expression.tsv')} --samples {at('samples.csv')} --outcome response "
        f"--groups {at('pathways.gmt')} --covariates age,sex --l1-ratio auto "
        f"--out {at('results')}"
    )
    return (
        f"Wrote a synthetic study of {_N_SAMPLES} samples and {_N_GENES} genes. Try:\n\n"
        f"squeezy fit {inputs}\n\n"
        f"squeezy evaluate {inputs}\n\n"
        f"squeezy predict {at('results')} {at('new_expression.tsv')} "
        f"--samples {at('new_samples.csv')} --out {at('predictions.tsv')}"
    )
