"""Run the benchmark: `make bench`, or `python -m benchmarks --help`."""

import os
from pathlib import Path

import click

# Set before numpy loads, and inherited by every peer and child process.
os.environ.update(
    dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1")
)


@click.command()
@click.option("--only", type=click.Choice(["speed", "scale"]), help="Run one part.")
@click.option("--paper", is_flag=True, help="Also time the whole paper workflow, from nothing.")
@click.option("--install/--no-install", default=True, help="Set up adelie's environment if absent.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="results/bench",
    show_default=True,
    help="Folder for the tables and the plot.",
)
def main(only: str | None, paper: bool, install: bool, output: Path) -> None:
    """Time squeezy against glmnet and adelie, and measure how it scales."""
    from benchmarks import scale, speed
    from benchmarks.report import describe_machine

    if paper and only == "scale":
        raise click.UsageError("--paper is a row of the speed table: drop --only scale.")
    click.echo(describe_machine())
    accurate = only == "scale" or speed.run(output, install=install, paper=paper)
    if only != "speed":
        scale.run(output)
    click.echo(f"\nWritten to {output}.")
    if not accurate:
        raise click.ClickException("A check of the results failed, so those times do not count.")


if __name__ == "__main__":
    main()
