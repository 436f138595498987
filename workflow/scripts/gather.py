from typing import TYPE_CHECKING

from squeezy._workflow.jobs import logged
from squeezy._workflow.tables import gather, save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    for name, table in gather(snakemake.input.fits, snakemake.input.predictions).items():
        save_table(table, snakemake.output[name])
