"""The `squeezy` command. Only click is imported here, so that --help answers at once."""

from pathlib import Path
from typing import Any

import click

from squeezy import __version__
from squeezy.cli import _flags as flags
from squeezy.cli._console import Program

_DATA = click.argument("data", type=click.Path(dir_okay=False))
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="squeezy", message="%(prog)s %(version)s")
def main() -> None:
    """Elastic net that learns from co-data which features deserve a lighter penalty.

    To try it: squeezy example demo
    """


@main.command()
@click.argument("folder", metavar="DIR", type=_FOLDER)
def example(folder: Path) -> None:
    """Write small synthetic input files, and print commands to try."""
    from squeezy.cli._example import commands_to_try, write_example

    write_example(folder)
    click.echo(commands_to_try(folder))


@main.command(cls=flags.Sectioned)
@_DATA
@click.option("--out", required=True, type=_FOLDER, metavar="DIR", help="Folder for the results.")
@flags.for_fitting
def fit(data: str, out: Path, **given: Any) -> None:
    """Fit a model; write it, its tables and a report.

    DATA is the matrix, with samples in rows or in columns: CSV, TSV (also gzipped), xlsx, GCT, GEO
    series matrix, featureCounts or PLINK output, h5ad, .rds, .RData or Parquet.
    """
    from squeezy.cli._commands import run_fit

    run_fit(data, out, given)


@main.command(cls=flags.Sectioned)
@_DATA
@click.option("--out", type=_FOLDER, metavar="DIR", help="Folder for a report and tables.")
@click.option("--folds", type=flags.at_least(2), default=5, show_default=True, help="Outer folds.")
@click.option(
    "--repeats",
    type=flags.at_least(1),
    default=3,
    show_default=True,
    help="Times that the folds are drawn anew.",
)
@flags.for_fitting
def evaluate(data: str, out: Path | None, folds: int, repeats: int, **given: Any) -> None:
    """Cross-validate the model with and without the co-data.

    Takes the same inputs as fit. Everything is learnt inside each training fold.
    """
    from squeezy.cli._commands import run_evaluate

    run_evaluate(data, out, folds, repeats, given)


@main.command(cls=flags.Sectioned)
@click.argument("model", metavar="DIR", type=click.Path(exists=True, path_type=Path))
@_DATA
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="Table to write: TSV, unless it ends in .csv or .xlsx; - for standard output.",
)
@click.option(
    "--times",
    type=float,
    cls=flags.ListOption,
    metavar="T,...",
    help="Cox: also give the probability of surviving past these times.",
)
@flags.for_predicting
def predict(model: Path, data: str, out: Path, times: tuple[float, ...], **given: Any) -> None:
    """Predict new samples with the model in DIR (or in a model file).

    Features are matched by name, in any order. Only those that the model uses must be in DATA.
    """
    from squeezy.cli._commands import run_predict

    run_predict(model, data, out, times, given)
