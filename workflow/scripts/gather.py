from typing import TYPE_CHECKING

from squeezy._workflow.jobs import logged
from squeezy._workflow.tables import gather, save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    files = snakemake.input
    for name, table in gather(files.fits, files.predictions, files.details).items():
        save_table(table, snakemake.output[name])
