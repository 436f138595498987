"""List every fit that failed or gave a warning."""

from typing import TYPE_CHECKING

from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import FIT_LABELS, read_fits, save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


def main(job: Job) -> None:
    fits = read_fits(job.input)
    has_problem = fits["status"].isin(["failed", "warned"])
    save_table(fits.loc[has_problem, FIT_LABELS], job.output[0])


if __name__ == "__main__":
    run(main, snakemake)
