"""Run the benchmark: `make bench`, or `python -m benchmarks --help`."""

import os
from pathlib import Path

import click

# Set before numpy loads, and inherited by every peer and child process.
os.environ.update(
    dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1")
)


@click.command()
@click.option("--only", type=click.Choice(["shapes", "speed", "scale"]), help="Run one part.")
@click.option(
    "--shape", "shapes", multiple=True, help="Time whole fits of this shape alone; repeatable."
)
@click.option("--others/--no-others", default=True, help="Time other peers than R on the shapes.")
@click.option("--jobs", type=click.IntRange(1), default=1, help="Shapes to time at once.")
@click.option("--paper", is_flag=True, help="Also time the whole paper workflow, from nothing.")
@click.option("--install/--no-install", default=True, help="Set up adelie's environment if absent.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="results/bench",
    show_default=True,
    help="Folder for the tables and the plot.",
)
def main(
    only: str | None,
    shapes: tuple[str, ...],
    others: bool,
    jobs: int,
    paper: bool,
    install: bool,
    output: Path,
) -> None:
    """Time squeezy against glmnet and adelie, and measure how it scales."""
    from benchmarks import scale, speed, whole_fits
    from benchmarks.report import describe_machine

    if unknown := [name for name in shapes if name not in whole_fits.NAMES]:
        raise click.UsageError(f"No shape {unknown[0]}: choose from {', '.join(whole_fits.NAMES)}.")
    if shapes and only not in (None, "shapes"):
        raise click.UsageError(f"--shape chooses rows of the shapes table: drop --only {only}.")
    parts = ["shapes"] if shapes else [only] if only else ["shapes", "speed", "scale"]
    if paper and "speed" not in parts:
        raise click.UsageError("--paper is a row of the speed table: drop --only and --shape.")
    click.echo(describe_machine())
    if "shapes" in parts:
        names = shapes or whole_fits.NAMES
        whole_fits.run(output, names, install=install, others=others, jobs=jobs)
    accurate = "speed" not in parts or speed.run(output, install=install, paper=paper)
    if "scale" in parts:
        scale.run(output)
    click.echo(f"\nWritten to {output}.")
    if not accurate:
        raise click.ClickException("A check of the results failed, so those times do not count.")


if __name__ == "__main__":
    main()
