from typing import TYPE_CHECKING

from squeezy._workflow.jobs import logged
from squeezy._workflow.prepare import prepare_dataset

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    prepare_dataset(snakemake.params.spec, snakemake.output[0])
