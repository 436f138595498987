"""The test accuracy of each method in the settings of the extensions."""

from typing import TYPE_CHECKING

from squeezy_workflow.drawing.boxes import boxes_by_setting, main_accuracy
from squeezy_workflow.drawing.style import save_figure, styled
from squeezy_workflow.job import Job, run
from squeezy_workflow.tables import read_fits

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake


@styled
def main(job: Job) -> None:
    fits = read_fits(job.input.fits)
    accuracy = main_accuracy(fits)
    figure = boxes_by_setting(accuracy, job.params.titles, job.params.styles)
    save_figure(figure, accuracy, job.output)


if __name__ == "__main__":
    run(main, snakemake)
