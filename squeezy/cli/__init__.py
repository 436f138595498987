"""The `squeezy` command. Only click is imported here, so that --help answers at once."""

from pathlib import Path
from typing import Any

import click

from squeezy import __version__
from squeezy.cli import _flags as flags
from squeezy.cli._console import Program


def _model_file(ctx: click.Context, parameter: click.Parameter, path: Path) -> Path:
    return path / "model.json" if path.is_dir() else path


_DATA = click.argument("data", type=click.Path(dir_okay=False))
_FOLDER = click.Path(file_okay=False, path_type=Path)
_MODEL = click.argument(
    "model",
    metavar="DIR",
    type=click.Path(exists=True, path_type=Path),
    callback=_model_file,
)
_REPORT = click.option("--out", type=_FOLDER, metavar="DIR", help="Folder for a report and tables.")
_HORIZON = click.option(
    "--horizon",
    type=float,
    metavar="T",
    help="Cox: judge the predictions up to this time.  [default: near the times' upper quartile]",
)
_THRESHOLD = click.option(
    "--threshold",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="P",
    help="Two classes: call a sample positive from this probability on.",
)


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
    from squeezy.cli._fit import run_fit

    run_fit(data, out, given)


@main.command(cls=flags.Sectioned)
@_DATA
@_REPORT
@click.option("--folds", type=flags.at_least(2), default=5, show_default=True, help="Outer folds.")
@click.option(
    "--repeats",
    type=flags.at_least(1),
    default=3,
    show_default=True,
    help="Times that the folds are drawn anew.",
)
@_HORIZON
@_THRESHOLD
@flags.for_fitting
def evaluate(data: str, out: Path | None, **given: Any) -> None:
    """Cross-validate the model beside simpler ones.

    These are the model without its co-data, a plain elastic net, and the covariates alone. Takes
    the same inputs as fit. Everything is learnt inside each training fold.
    """
    from squeezy.cli._assess import run_evaluate

    run_evaluate(data, out, **given)


@main.command(cls=flags.Sectioned)
@_MODEL
@_DATA
@_REPORT
@click.option(
    "--standardize",
    is_flag=True,
    help="Standardise each feature within this cohort, as another platform needs.",
)
@_HORIZON
@_THRESHOLD
@click.option(
    "--bootstrap",
    type=flags.at_least(0),
    metavar="N",
    default=1000,
    show_default=True,
    help="Resamples for the intervals.",
)
@click.option("--seed", type=flags.at_least(0), metavar="N", default=0, help="Of the resamples.")
@flags.for_validating
def validate(model: Path, data: str, out: Path | None, **given: Any) -> None:
    """Score the model in DIR on another cohort.

    The outcome has the columns that it had in the fit, unless flags name others. Features that
    DATA lacks are named, and held at their training means.
    """
    from squeezy.cli._assess import run_validate

    run_validate(model, data, out, **given)


@main.command(cls=flags.Sectioned)
@_MODEL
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
@_THRESHOLD
@flags.for_predicting
def predict(model: Path, data: str, out: Path, **given: Any) -> None:
    """Predict new samples with the model in DIR (or in a model file).

    Features are matched by name, in any order. Only those that the model uses must be in DATA;
    but after --normalize logcpm or clr, all that were not dropped as rare.
    """
    from squeezy.cli._predict import run_predict

    run_predict(model, data, out, **given)
