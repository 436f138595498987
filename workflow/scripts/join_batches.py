"""Join the batches' files into fits.tsv, predictions.tsv or details.tsv."""

from typing import TYPE_CHECKING

from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_details, read_fits, read_predictions, save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

READERS = {"fits": read_fits, "predictions": read_predictions, "details": read_details}


def main(job: Job) -> None:
    read = READERS[job.params.table]
    save_table(read(job.input), job.output[0])


if __name__ == "__main__":
    run(main, snakemake)
