"""Each method's paired difference from its case's references, and their ratio, with intervals."""

from typing import TYPE_CHECKING

from squeezy_workflow.analysis.summaries import compare
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_fits, save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


def main(job: Job) -> None:
    table = compare(read_fits(job.input), job.params.references, job.params.level)
    save_table(table, job.output[0])


if __name__ == "__main__":
    run(main, snakemake)
