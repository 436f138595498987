"""Run the command in this process, on files that a test makes."""

import numpy as np
import pandas as pd
from click.testing import CliRunner

from squeezy.cli import main


def invoke(*arguments):
    return CliRunner().invoke(main, [str(a) for a in arguments], prog_name="squeezy")


def run(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.output
    return result


def refusal(*arguments):
    """The error of a command that must fail: short, on stderr, and foreseen."""
    result = invoke(*arguments)
    assert result.exit_code != 0, result.output
    assert result.stderr.startswith("Error: ")
    assert len(result.stderr.splitlines()) == 1
    assert "Unexpected" not in result.stderr
    return result.stderr


def table(path):
    return pd.read_csv(path, sep="\t", index_col=0)


def small_study(n=40, p=12):
    """Features, a sheet with an outcome of each family, and two groups of which one matters."""
    rng = np.random.default_rng(1)
    samples = pd.Index([f"s{i}" for i in range(n)], name="sample")
    X = pd.DataFrame(rng.normal(size=(n, p)), samples, [f"g{j}" for j in range(p)])
    signal = X.iloc[:, :3].sum(axis=1)
    sheet = pd.DataFrame(
        {
            "score": signal + rng.normal(size=n) / 2,
            "response": np.where(signal + rng.normal(size=n) > 0, "yes", "no"),
            "count": rng.poisson(2 * np.exp(signal / 2)),
            "time": rng.exponential(np.exp(-signal)),
            "event": rng.binomial(1, 0.8, n),
            "years": rng.uniform(1, 2, n),
            "age": rng.normal(60, 5, n),
            "sex": rng.choice(["f", "m"], n),
        }
    )
    groups = {"first": list(X.columns[:4]), "second": list(X.columns[4:])}
    return X, sheet, {name: members for name, members in groups.items() if members}


def write_study(folder, X, sheet, groups):
    """Write the files, and return the arguments that name them."""
    X.to_csv(folder / "x.csv")
    sheet.to_csv(folder / "sheet.csv")
    lines = ("\t".join([name, "na", *members]) + "\n" for name, members in groups.items())
    (folder / "sets.gmt").write_text("".join(lines), encoding="utf-8")
    return [folder / "x.csv", "--samples", folder / "sheet.csv", "--groups", folder / "sets.gmt"]
