from typing import TYPE_CHECKING

from squeezy._study.jobs import logged
from squeezy._study.tasks import prepare_dataset

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    prepare_dataset(snakemake.params.spec, snakemake.output[0])
