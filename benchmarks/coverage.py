"""How often the diagnostics' 95% intervals hold the truth: `python -m benchmarks.coverage`."""

import warnings
from itertools import product
from typing import Any

import click
import numpy as np
import pandas as pd

from squeezy import SqueezyClassifier, SqueezyCox, SqueezyRegressor
from squeezy.datasets import simulate
from squeezy.diagnostics import penalty_intervals, relative_variances

ESTIMATORS = {"gaussian": SqueezyRegressor, "binomial": SqueezyClassifier, "cox": SqueezyCox}
PAPER = np.array([0.02, 0.1, 0.2, 0.8, 1.6])
SETTINGS: dict[str, dict[str, Any]] = {
    "strong": {"group_variances": PAPER},
    "weak": {"group_variances": PAPER / 160},
    "equal": {"group_variances": np.full(5, 0.005)},
    "n > p": {"n": 200, "p": 50, "group_variances": PAPER / 10},
    "40 groups": {"n": 100, "p": 400, "group_variances": [0.12, 0.03] + [0.002] * 28 + [0] * 10},
    "uneven": {"n": 100, "p": 500, "group_variances": [0.2, 0.02, 0.002]}
    | {"group_sizes": [10, 40, 450], "block_variance": 0.5},
    "sparse": {"group_variances": PAPER / 40, "zero_share": 0.9},
}


def one_fit(setting: str, family: str, shrink: str | None, seed: int) -> pd.DataFrame:
    """A row per group: whether each interval covers, and the limits of the relative variance."""
    options = dict(SETTINGS[setting])
    if (setting, family) == ("strong", "cox"):
        options["group_variances"] = PAPER / 16  # survival times would overflow
    data = simulate(family=family, n_test=1, random_state=seed, **options)
    model = ESTIMATORS[family](groups=data.groups, shrink=shrink, l1_ratio=0, recalibrate=False)
    model.fit(data.X, data.y)
    # The model's variances are those of standardised features.
    variances = pd.Series(data.variances * data.X.var(axis=0))
    truth = variances.groupby(data.groups).mean()
    with warnings.catch_warnings(action="ignore"), np.errstate(divide="ignore"):
        penalties, log_penalty = penalty_intervals(model), np.log(data.dispersion / truth)
    table = relative_variances(model).assign(truth=truth / variances.mean())
    return table.assign(
        relative=table["truth"].between(table["lower"], table["upper"]),
        penalty=log_penalty.between(penalties["lower"], penalties["upper"]),
        open=np.isinf(penalties["lower"]),
    )


@click.command()
@click.option("--replicates", default=50, show_default=True)
@click.option("--setting", "settings", multiple=True, type=click.Choice(list(SETTINGS)))
@click.option("--unshrunk", is_flag=True, help="Fit with shrink=None.")
def main(replicates: int, settings: tuple[str, ...], unshrunk: bool) -> None:
    """Print the mean coverage, that of the worst group, and the strongest group's interval."""
    rows = {}
    for case in product(settings or SETTINGS, ESTIMATORS, [None if unshrunk else "auto"]):
        fits = pd.concat(one_fit(*case, seed) for seed in range(replicates))
        means = fits.groupby("group").mean()
        strongest = fits.loc[[means["truth"].idxmax()]]
        rows[case[:2]] = {
            "relative": means["relative"].mean(),
            "worst": means["relative"].min(),
            **strongest[["truth", "lower", "upper"]].median(),
            "above 1": (strongest["lower"] > 1).mean(),
            "penalty": means["penalty"].mean(),
            "its worst": means["penalty"].min(),
            "open": means["open"].mean(),
        }
    click.echo(pd.DataFrame.from_dict(rows, orient="index").round(2).to_string())


if __name__ == "__main__":
    main()
