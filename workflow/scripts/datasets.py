"""The pooled accuracy, size and time of each method on each real data set."""

from typing import TYPE_CHECKING

from squeezy_workflow.analysis.pooling import summarise_datasets
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_fits, read_predictions, save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


def main(job: Job) -> None:
    fits = read_fits(job.input.fits)
    predictions = read_predictions(job.input.predictions)
    save_table(summarise_datasets(fits, predictions), job.output[0])


if __name__ == "__main__":
    run(main, snakemake)
