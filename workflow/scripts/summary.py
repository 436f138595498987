"""The mean of each metric over the replicates or folds, with its interval."""

from typing import TYPE_CHECKING

from squeezy_workflow.analysis.summaries import summarise
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_fits, save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


def main(job: Job) -> None:
    save_table(summarise(read_fits(job.input), job.params.level), job.output[0])


if __name__ == "__main__":
    run(main, snakemake)
