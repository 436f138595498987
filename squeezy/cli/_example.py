"""Small synthetic input files in which the co-data helps."""

import math
import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from squeezy._io.options import FileName, InputError
from squeezy.cli._outputs import write_outputs

_N_SAMPLES, _N_NEW, _SET_SIZE = 120, 10, 40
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
    rng = np.random.default_rng(0)
    n = _N_SAMPLES + _N_NEW
    genes = [f"GENE{j:03}" for j in range(1, _N_GENES + 1)]
    effect_sd = np.zeros(_N_GENES)
    effect_sd[: len(_EFFECT_SD) * _SET_SIZE] = np.repeat(list(_EFFECT_SD.values()), _SET_SIZE)
    coef = effect_sd * rng.standard_normal(_N_GENES)
    scores = rng.standard_normal((n, _N_GENES))
    age = rng.integers(35, 80, n)
    risk = scores @ coef + 0.04 * (age - 57)
    survival, censoring = rng.exponential(24 * np.exp(-risk / 2)), rng.uniform(12, 72, n)
    years = rng.uniform(1, 5, n).round(1)
    sheet = pd.DataFrame(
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
    expression = pd.DataFrame(
        (8 + scores.T).round(3), pd.Index(genes, name="gene"), sheet["sample"]
    )
    earlier_z = 8 * coef + rng.standard_normal(_N_GENES)  # an earlier study of the same genes
    features = pd.DataFrame(
        {
            "gene": genes,
            "earlier_p": [f"{math.erfc(abs(z) / math.sqrt(2)):.3g}" for z in earlier_z],
            "biotype": rng.choice(["coding", "lncRNA"], _N_GENES, p=[0.7, 0.3]),
        }
    )
    gene_sets = [  # each overlaps the next by five genes
        "\t".join([name, "synthetic", *genes[k * _SET_SIZE : (k + 1) * _SET_SIZE + 5]]) + "\n"
        for k, name in enumerate(_EFFECT_SD)
    ]
    new_sheet = sheet.loc[_N_SAMPLES:, ["sample", "years", "age", "sex"]]
    return {
        "expression.tsv": expression.iloc[:, :_N_SAMPLES].to_csv(sep="\t", lineterminator="\n"),
        "samples.csv": sheet[:_N_SAMPLES].to_csv(index=False, lineterminator="\n"),
        "pathways.gmt": "".join(gene_sets),
        "features.tsv": features.to_csv(sep="\t", index=False, lineterminator="\n"),
        "new_expression.tsv": expression.iloc[:, _N_SAMPLES:].to_csv(sep="\t", lineterminator="\n"),
        "new_samples.csv": new_sheet.to_csv(index=False, lineterminator="\n"),
    }


def commands_to_try(folder: Path) -> str:
    def at(name: str) -> str:
        path = str(folder / name)
        return shlex.quote("./" + path if path.startswith("-") else path)

    inputs = (
        f"{at('expression.tsv')} --samples {at('samples.csv')} --outcome response "
        f"--groups {at('pathways.gmt')} --unpenalized age,sex --l1-ratio auto "
        f"--out {at('results')}"
    )
    return (
        f"Wrote a synthetic study of {_N_SAMPLES} samples and {_N_GENES} genes. Try:\n\n"
        f"squeezy fit {inputs}\n\n"
        f"squeezy evaluate {inputs}\n\n"
        f"squeezy predict {at('results')} {at('new_expression.tsv')} "
        f"--samples {at('new_samples.csv')} --out {at('predictions.tsv')}"
    )
