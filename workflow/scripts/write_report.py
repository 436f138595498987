from typing import TYPE_CHECKING

from squeezy._workflow.jobs import logged
from squeezy._workflow.report import write_report
from squeezy._workflow.results import Results

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    results = Results(snakemake.params.config, snakemake.params.unavailable)
    write_report(results, snakemake.input.figures, snakemake.input.verdicts, snakemake.output[0])
